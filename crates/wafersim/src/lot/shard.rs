//! The shard file, version 1: JSON that holds a lot's description, its sums and their checksum.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use wafersim_formats::{Diagnostic, PendingFile, Source};
use wafersim_sim::PowerUp;
use wafersim_wafer::{Defects, Scheme, Tally};

use super::{Lot, predict};
use crate::Error;
use crate::wafer::WaferDesign;

const FORMAT: &str = "wafersim shard";
const VERSION: u32 = 1;
const LARGEST_SHARD: u64 = 1 << 28;
const NAMED_SHARDS: usize = 10;

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    version: u32,
    /// Of the text of `shard`.
    sha256: String,
    shard: Box<RawValue>,
}

/// What any version of the file starts with.
#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Shard {
    index: u64,
    lot: Description,
    /// One for each point.
    pub tallies: Vec<Tally>,
}

/// What all shards of one lot have in common.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    shards: u64,
    wafers: u64,
    seed: u64,
    /// A digest of the gates, the layout, the defects and the power-up state.
    design: String,
    points: Vec<Setup>,
}

/// What a point's figures need besides its sums.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Setup {
    pub scheme: Scheme,
    pub patterns: u64,
    pub dies: usize,
    pub cycles: u64,
    /// None for listed defects.
    pub die_yield: Option<f64>,
    /// None for no clustering.
    pub alpha: Option<f64>,
    pub region: Option<usize>,
    /// The fault sites of the test hardware over those of the core.
    pub area_ratio: f64,
}

struct Hasher(Sha256);

impl Write for Hasher {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.0.update(text);
        Ok(())
    }
}

fn digest(write: impl FnOnce(&mut Hasher) -> std::fmt::Result) -> String {
    let mut hasher = Hasher(Sha256::new());
    let _ = write(&mut hasher);
    format!("{:x}", hasher.0.finalize())
}

impl Shard {
    pub fn empty(
        designs: &[WaferDesign],
        wafers: u64,
        seed: u64,
        power_up: PowerUp,
        (index, shards): (u64, u64),
    ) -> Shard {
        let setup = |design: &WaferDesign| {
            let (wafer, model) =
                (&design.wafer, if let Defects::Drawn(model) = &design.defects { Some(model) } else { None });
            Setup {
                scheme: wafer.scheme,
                patterns: wafer.patterns,
                dies: wafer.layout.dies(),
                cycles: design.cycles(),
                die_yield: model.map(|model| model.die_yield),
                alpha: model.map(|model| model.alpha).filter(|alpha| alpha.is_finite()),
                region: model.and_then(|model| model.region),
                area_ratio: model.map_or(0, |model| model.test_hardware.len()) as f64
                    / wafer.die.core_nets.len().max(1) as f64,
            }
        };
        let design = digest(|out| {
            let shares_gates =
                |a: &WaferDesign, b: &WaferDesign| Arc::ptr_eq(&a.wafer.die.netlist, &b.wafer.die.netlist);
            designs.chunk_by(shares_gates).try_for_each(|alike| {
                let (netlist, layout) = (&alike[0].wafer.die.netlist, &alike[0].wafer.layout);
                write!(out, "{layout:?}{power_up:?}")?;
                netlist.nets().try_for_each(|net| write!(out, "{:?}", netlist.driver(net)))?;
                alike.iter().try_for_each(|design| write!(out, "{:?}", design.defects))
            })
        });
        let lot = Description { shards, wafers, seed, design, points: designs.iter().map(setup).collect() };
        Shard { index, lot, tallies: vec![Tally::default(); designs.len()] }
    }

    /// The indices of its wafers.
    pub fn wafers(&self) -> Range<u64> {
        let start = |index: u64| {
            (u128::from(self.lot.wafers) * u128::from(index)).div_ceil(self.lot.shards.into()) as u64
        };
        start(self.index)..start(self.index + 1)
    }

    pub fn is_same_work(&self, other: &Shard) -> bool {
        (self.index, &self.lot) == (other.index, &other.lot)
    }

    pub fn report(&self, notes: Vec<String>) -> Lot {
        let points = self.lot.points.iter().zip(&self.tallies);
        Lot {
            points: points.map(|(setup, tally)| predict::point(setup, self.lot.seed, tally)).collect(),
            notes,
        }
    }

    pub fn save(&self, path: &Path) -> Result<(), Diagnostic> {
        let write = |out: &mut dyn std::io::Write| {
            let shard = serde_json::value::to_raw_value(self)?;
            let sha256 = digest(|out| out.write_str(shard.get()));
            serde_json::to_writer(
                &mut *out,
                &File { format: FORMAT.into(), version: VERSION, sha256, shard },
            )?;
            writeln!(out)
        };
        PendingFile::with(path, write)?.commit()
    }

    /// The shard in a file that is about to be written, and so is no input.
    pub fn earlier(path: &Path) -> Option<Shard> {
        let mut bytes = Vec::new();
        std::fs::File::open(path).ok()?.take(LARGEST_SHARD).read_to_end(&mut bytes).ok()?;
        Shard::parse(&Source::decode(path, bytes).ok()?).ok()
    }

    fn parse(source: &Source) -> Result<Shard, Diagnostic> {
        let path = source.path();
        let refuse = |cause: &str| {
            Diagnostic::new(format!("{} {cause}", path.display()))
                .help("run that shard again with `wafersim lot --shard I/N --out FILE`")
        };
        let heading: Heading = serde_json::from_str(source.text())
            .map_err(|error| refuse(if error.is_eof() { "is cut off" } else { "is not a shard" }))?;
        if heading.format != FORMAT {
            return Err(refuse("is not a shard"));
        }
        if heading.version != u64::from(VERSION) {
            let cause = format!("has version {}, and this wafersim reads version {VERSION}", heading.version);
            return Err(refuse(&cause).help("upgrade wafersim"));
        }
        let file = serde_json::from_str::<File>(source.text()).ok();
        let whole = file.filter(|file| digest(|out| out.write_str(file.shard.get())) == file.sha256);
        let is_consistent = |shard: &Shard| {
            shard.index < shard.lot.shards
                && shard.tallies.len() == shard.lot.points.len()
                && shard.tallies.iter().all(|tally| tally.wafers == shard.wafers().end - shard.wafers().start)
        };
        let shard = whole.and_then(|file| serde_json::from_str(file.shard.get()).ok()).filter(is_consistent);
        shard.ok_or_else(|| refuse("has been damaged or edited"))
    }
}

impl Description {
    fn difference(&self, other: &Description) -> String {
        let numbers = [
            ("seed", self.seed, other.seed),
            ("number of wafers", self.wafers, other.wafers),
            ("number of shards", self.shards, other.shards),
        ];
        match numbers.into_iter().find(|(_, own, other)| own != other) {
            Some((name, own, other)) => format!("its {name} is {own} and not {other}"),
            None => "its design, options or release of wafersim differ".into(),
        }
    }
}

impl Lot {
    /// Joins the shard files of one lot, in any order, into exactly what the whole lot gives.
    ///
    /// # Errors
    /// If one is missing, repeated, damaged or of another lot. The message names it.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Lot, Error> {
        let load = |path| Shard::parse(&Source::read(path)?).map(|shard| (path, shard));
        let shards: Vec<(&Path, Shard)> =
            paths.iter().map(AsRef::as_ref).map(load).collect::<Result<_, _>>()?;
        // Boyer and Moore's vote finds the lot that most files are of, so that the odd one is blamed.
        let (mut common, mut lead) =
            (shards.first().ok_or_else(|| Diagnostic::new("there is no shard to merge"))?, 0);
        for file in &shards {
            if lead == 0 {
                common = file;
            }
            lead += if file.1.lot == common.1.lot { 1 } else { -1 };
        }
        let mut by_index = BTreeMap::new();
        for (path, shard) in &shards {
            let (name, count) = (path.display(), common.1.lot.shards);
            let message = if shard.lot != common.1.lot {
                format!(
                    "{name} is of another lot than {}: {}",
                    common.0.display(),
                    shard.lot.difference(&common.1.lot)
                )
            } else if let Some(earlier) = by_index.insert(shard.index, path) {
                format!("shard {}/{count} is repeated: in {} and in {name}", shard.index, earlier.display())
            } else {
                continue;
            };
            return Err(Diagnostic::new(message).help("give each shard of one lot once").into());
        }
        let count = common.1.lot.shards;
        let missing = (0..count).filter(|index| !by_index.contains_key(index));
        let mut names: Vec<String> =
            missing.take(NAMED_SHARDS).map(|index| format!("{index}/{count}")).collect();
        if !names.is_empty() {
            let more = count - (by_index.len() + names.len()) as u64;
            names.extend((more > 0).then(|| format!("and {more} more")));
            let message = match &names[..] {
                [only] => format!("shard {only} is missing"),
                _ => format!("shards {} are missing", names.join(", ")),
            };
            return Err(Diagnostic::new(message)
                .help("run the shards again; those that are finished are skipped")
                .into());
        }
        let mut shards = shards.into_iter().map(|file| file.1);
        let mut whole = shards.next().expect("there is a shard");
        shards.for_each(|shard| {
            whole.tallies.iter_mut().zip(&shard.tallies).for_each(|(sum, tally)| *sum += tally)
        });
        Ok(whole.report(Vec::new()))
    }
}
