//! The `defects` of a module or a chain.

use serde::Deserialize;
use wafersim_formats::ron_file::Step::{self, Field, Item};
use wafersim_formats::{Diagnostic, Source, did_you_mean, ron_file};
use wafersim_parts::{NetDefect, ShortKind};

use crate::loader::require;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum DefectEntry {
    StuckAt {
        net: String,
        value: u8,
    },
    Open {
        net: String,
        chip: Option<String>,
    },
    Short {
        nets: Vec<String>,
        #[serde(default)]
        kind: ShortKind,
    },
    Slow {
        net: String,
    },
    Crosstalk {
        victim: String,
        aggressors: Vec<String>,
        threshold: Option<usize>,
    },
    GroundBounce {
        chip: String,
        threshold: usize,
        victims: Option<Vec<String>>,
    },
}

/// What a file's names stand for.
pub(crate) struct Names<'a> {
    pub source: &'a Source,
    pub nets: Vec<String>,
    pub chips: Vec<String>,
}

impl Names<'_> {
    fn find(&self, place: &[Step], what: &str, name: &str, known: &[String]) -> Result<usize, Diagnostic> {
        known.iter().position(|known| known == name).ok_or_else(|| {
            let range =
                known.first().zip(known.last()).map_or(format!("declare the {what}"), |(first, last)| {
                    format!("the {what}s run from `{first}` to `{last}`")
                });
            let help = did_you_mean(name, known.iter().map(String::as_str), &range);
            self.source
                .error(ron_file::locate(self.source, place), format!("there is no {what} `{name}`"))
                .help(help)
        })
    }

    pub fn chip(&self, place: &[Step], name: &str) -> Result<usize, Diagnostic> {
        self.find(place, "chip", name, &self.chips)
    }

    /// The nets of `bus[3]`, of `bus[7:4]` or of a whole `bus`.
    fn range(&self, place: &[Step], name: &str) -> Result<Vec<usize>, Diagnostic> {
        let net = |name: &str| self.find(place, "net", name, &self.nets);
        if let Some((bus, (from, to))) = name
            .strip_suffix(']')
            .and_then(|name| name.split_once('['))
            .and_then(|(bus, bits)| Some((bus, bits.split_once(':')?)))
        {
            let (from, to) = (net(&format!("{bus}[{from}]"))?, net(&format!("{bus}[{to}]"))?);
            return Ok(if from <= to { (from..=to).collect() } else { (to..=from).rev().collect() });
        }
        let bus: Vec<usize> = (0..self.nets.len())
            .filter(|&net| self.nets[net].split_once('[').is_some_and(|(bus, _)| bus == name))
            .collect();
        if bus.is_empty() { Ok(vec![net(name)?]) } else { Ok(bus) }
    }

    fn net(&self, place: &[Step], name: &str) -> Result<usize, Diagnostic> {
        let nets = self.range(place, name)?;
        require(self.source, nets.len() == 1, place, &format!("one net, such as `{}`", self.nets[nets[0]]))
            .map(|()| nets[0])
    }

    /// The nets of a list, each once.
    pub fn list(&self, place: &[Step], names: &[String]) -> Result<Vec<usize>, Diagnostic> {
        let (mut nets, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
        for (item, name) in names.iter().enumerate() {
            nets.extend(
                self.range(&[place, &[Item(item)]].concat(), name)?
                    .into_iter()
                    .filter(|&net| seen.insert(net)),
            );
        }
        Ok(nets)
    }

    /// `drives` and `receives` each take a net and a chip.
    pub fn defects(
        &self,
        entries: &[DefectEntry],
        drives: &dyn Fn(usize, usize) -> bool,
        receives: &dyn Fn(usize, usize) -> bool,
    ) -> Result<Vec<NetDefect>, Diagnostic> {
        let defect = |(index, entry): (usize, &DefectEntry)| {
            let place = |field| [Field("defects"), Item(index), Field(field)];
            let reachable = |threshold: usize, nets: usize| {
                require(
                    self.source,
                    (1..=nets).contains(&threshold),
                    &place("threshold"),
                    &format!("from 1 to the {nets} nets that can switch"),
                )
                .map(|()| threshold)
            };
            Ok(match entry {
                DefectEntry::StuckAt { net, value } => {
                    require(self.source, *value <= 1, &place("value"), "0 or 1")?;
                    NetDefect::StuckAt(self.net(&place("net"), net)?, *value == 1)
                }
                DefectEntry::Open { net, chip } => {
                    let (net, chip) = (
                        self.net(&place("net"), net)?,
                        chip.as_ref().map(|chip| self.chip(&place("chip"), chip)).transpose()?,
                    );
                    require(
                        self.source,
                        chip.is_none_or(|chip| receives(net, chip)),
                        &place("chip"),
                        "one that receives the net",
                    )?;
                    NetDefect::Open(net, chip)
                }
                DefectEntry::Short { nets, kind } => {
                    let nets = self.list(&place("nets"), nets)?;
                    require(self.source, nets.len() > 1, &place("nets"), "two or more different nets")?;
                    NetDefect::Short(nets, *kind)
                }
                DefectEntry::Slow { net } => NetDefect::Slow(self.net(&place("net"), net)?),
                DefectEntry::Crosstalk { victim, aggressors, threshold } => {
                    let (victim, mut aggressors) =
                        (self.net(&place("victim"), victim)?, self.list(&place("aggressors"), aggressors)?);
                    aggressors.retain(|&net| net != victim);
                    require(
                        self.source,
                        !aggressors.is_empty(),
                        &place("aggressors"),
                        "one or more nets besides the victim",
                    )?;
                    NetDefect::Crosstalk {
                        victim,
                        threshold: reachable(threshold.unwrap_or(aggressors.len()), aggressors.len())?,
                        aggressors,
                    }
                }
                DefectEntry::GroundBounce { chip, threshold, victims } => {
                    let chip = self.chip(&place("chip"), chip)?;
                    let drivers: Vec<usize> = (0..self.nets.len()).filter(|&net| drives(net, chip)).collect();
                    require(self.source, !drivers.is_empty(), &place("chip"), "one that drives a net")?;
                    let victims = victims.as_ref().map_or_else(
                        || Ok(drivers.clone()),
                        |victims| self.list(&place("victims"), victims),
                    )?;
                    NetDefect::GroundBounce {
                        threshold: reachable(*threshold, drivers.len())?,
                        drivers,
                        victims,
                    }
                }
            })
        };
        entries.iter().enumerate().map(defect).collect()
    }
}
