//! All that makes a wafer design, from which a sweep builds its variants.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;

use serde::Deserialize;
use wafersim_formats::ron_file::Step::{self, Field, Item};
use wafersim_formats::{Diagnostic, did_you_mean};
use wafersim_netlist::Netlist;
use wafersim_wafer::{Defect, DefectModel, Defects, Layout, Readout, Scheme, Site, Voting, Wafer};

use super::WaferDesign;

/// The length of a RUNBIST signature that a file does not give.
pub(crate) const SIGNATURE_BITS: usize = 32;
pub(crate) const MOST_BIST_PATTERNS: u64 = 1 << 24;
const MOST_PATTERNS: u64 = 1_000_000_000;
/// Dies times flip-flops in a die: each takes a bit of memory, or two where unknowns are simulated.
const MOST_FLOPS_ON_A_WAFER: u64 = 1 << 33;
/// The scale of the defect density is Y^(-1/α), which overflows a little beyond e to this power.
const LARGEST_EXPONENT: f64 = 700.0;
const LARGEST_CLUSTER: usize = 64;
/// Dies times the size of a cluster: each pair on a bus is a link.
const MOST_BUS_LINKS: usize = 1 << 23;
/// The tree takes scans in proportion to the dies, and each scan clocks them all.
const MOST_PROBED_DIES: usize = 1 << 16;

#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub core: Arc<Netlist>,
    pub layout: Layout,
    pub scheme: Scheme,
    pub patterns: u64,
    pub seed: u64,
    pub defects: DefectRecipe,
}

#[derive(Clone, Debug)]
pub(crate) enum DefectRecipe {
    Listed(Vec<ListedDefect>),
    Drawn(Draw),
}

/// With no column, it is in the wire that feeds this pin of the whole row.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListedDefect {
    pub row: usize,
    pub col: Option<usize>,
    pub site: String,
    pub stuck: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub die_yield: f64,
    pub alpha: f64,
    pub region: Option<usize>,
    /// Names of parts, each of which may end in `*`.
    pub test_hardware: Vec<String>,
    pub row_wires: f64,
}

/// What is wrong with a recipe, and where a design file would have it.
pub(crate) struct Flaw {
    pub place: Vec<Step<'static>>,
    pub cause: Diagnostic,
}

impl Flaw {
    fn new(place: &[Step<'static>], message: impl Into<String>, help: impl Into<String>) -> Flaw {
        Flaw { place: place.into(), cause: Diagnostic::new(message).help(help) }
    }
}

impl From<Flaw> for crate::Error {
    fn from(flaw: Flaw) -> crate::Error {
        flaw.cause.into()
    }
}

fn require(
    is_valid: bool,
    place: &[Step<'static>],
    value: impl Display,
    range: impl Display,
) -> Result<(), Flaw> {
    match place {
        [.., Field(name)] if !is_valid => {
            Err(Flaw::new(place, format!("`{name}` cannot be {value}"), format!("it must be {range}")))
        }
        _ => Ok(()),
    }
}

fn names_part(pattern: &str, part: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == part, |start| part.starts_with(start))
}

impl Recipe {
    pub fn build(self) -> Result<WaferDesign, Flaw> {
        self.check_test()?;
        let wafer =
            Wafer::new(&self.core, self.layout.clone(), self.scheme, self.patterns).map_err(|error| {
                Flaw { place: vec![Field("core")], cause: Diagnostic::new(error.to_string()) }
            })?;
        if wafer.layout.lanes() as u64 * wafer.die.netlist.census().flops as u64 > MOST_FLOPS_ON_A_WAFER {
            let message = format!("this wafer is over the limit of {MOST_FLOPS_ON_A_WAFER} flip-flops");
            return Err(Flaw::new(&[Field("shape")], message, "use fewer dies"));
        }
        self.on(wafer)
    }

    /// The design, on a wafer that this recipe's core, layout, scheme and patterns have made.
    pub fn on(self, wafer: Wafer) -> Result<WaferDesign, Flaw> {
        let defects = match &self.defects {
            DefectRecipe::Listed(listed) => Defects::Listed(find_defects(&wafer, listed)?),
            DefectRecipe::Drawn(draw) => Defects::Drawn(draw.model(&wafer)?),
        };
        Ok(WaferDesign { wafer, defects, recipe: self })
    }

    fn check_test(&self) -> Result<(), Flaw> {
        let most =
            if matches!(self.scheme, Scheme::Runbist { .. }) { MOST_BIST_PATTERNS } else { MOST_PATTERNS };
        let range = format!("from 1 to the limit of {most}");
        require((1..=most).contains(&self.patterns), &[Field("patterns")], self.patterns, range)?;
        let at = |field| [Field("scheme"), Field(field)];
        if let Scheme::Runbist { signature_bits } | Scheme::Voting(Voting { signature_bits, .. }) =
            self.scheme
        {
            require(
                (2..=64).contains(&signature_bits),
                &at("signature_bits"),
                signature_bits,
                "from 2 to 64",
            )?;
        }
        let Scheme::Voting(Voting { cluster, threshold, unit_types, readout, .. }) = self.scheme else {
            return Ok(());
        };
        let size = cluster.0.saturating_mul(cluster.1);
        let range = format!("rows and columns for 2 to the limit of {LARGEST_CLUSTER} dies");
        require((2..=LARGEST_CLUSTER).contains(&size), &at("cluster"), format!("{cluster:?}"), range)?;
        let range = format!("such that its size times the dies is within the limit of {MOST_BUS_LINKS}");
        require(size * self.layout.dies() <= MOST_BUS_LINKS, &at("cluster"), format!("{cluster:?}"), range)?;
        let range = format!("from 1 to {}, the other dies of a cluster", size - 1);
        require((1..size).contains(&threshold), &at("threshold"), threshold, range)?;
        require([1, 9].contains(&unit_types), &at("unit_types"), unit_types, "1 or 9")?;
        let Readout::Tree { group, .. } = readout else { return Ok(()) };
        let range = format!("a power of two up to {MOST_PROBED_DIES}");
        let place = [Field("scheme"), Field("readout"), Field("group")];
        require(group.is_power_of_two() && group <= MOST_PROBED_DIES, &place, group, range)?;
        if self.layout.dies() > MOST_PROBED_DIES {
            let message = format!("this wafer is over the probing tree's limit of {MOST_PROBED_DIES} dies");
            return Err(Flaw::new(&at("readout"), message, "use `Serial`"));
        }
        Ok(())
    }
}

impl Draw {
    /// Unclustered defects, in the core alone.
    pub fn uniform(die_yield: f64) -> Draw {
        Draw { die_yield, alpha: f64::INFINITY, region: None, test_hardware: Vec::new(), row_wires: 0.0 }
    }

    fn model(&self, wafer: &Wafer) -> Result<DefectModel, Flaw> {
        let (&Draw { die_yield, alpha, region, row_wires, .. }, at) =
            (self, |field| [Field("defects"), Field(field)]);
        require(
            (0.0..=1.0).contains(&die_yield),
            &at("yield"),
            die_yield,
            "a share from 0 to 1, such as 0.5",
        )?;
        require(alpha > 0.0, &at("alpha"), alpha, "above 0; `inf` means no clustering")?;
        let least_alpha = if die_yield > 0.0 { -libm::log(die_yield) / LARGEST_EXPONENT } else { 0.0 };
        require(
            alpha >= least_alpha,
            &at("alpha"),
            alpha,
            format!("at least {least_alpha:.1e} at this yield"),
        )?;
        require(region != Some(0), &at("region"), 0, "1 or more, or left out for the whole wafer")?;
        require((0.0..=1.0).contains(&row_wires), &at("row_wires"), row_wires, "a chance from 0 to 1")?;
        let is_hit = |part: &str| self.test_hardware.iter().any(|pattern| names_part(pattern, part));
        let test_hardware = wafer.die.test_hardware().filter(|net| is_hit(net.1)).map(|net| net.0).collect();
        Ok(DefectModel { die_yield, alpha, region, test_hardware, row_wires })
    }
}

impl WaferDesign {
    /// A warning, if some clusters are too small for any of their dies to pass.
    pub fn doomed_dies(&self) -> Option<Flaw> {
        let (Scheme::Voting(voting), layout) = (self.wafer.scheme, &self.wafer.layout) else { return None };
        let count =
            layout.sites().filter(|&site| voting.members(site, layout).len() <= voting.threshold).count();
        let message = format!("the wafer's edge leaves {count} of its dies too few voters to pass");
        (count > 0)
            .then(|| Flaw::new(&[Field("scheme")], message, "try another cluster, or a lower threshold"))
    }
}

/// Fails if defects are to fall in a part that none of these variants of a design has.
pub(crate) fn check_parts(designs: &[WaferDesign]) -> Result<(), Flaw> {
    let Some(DefectRecipe::Drawn(draw)) = designs.first().map(|design| &design.recipe.defects) else {
        return Ok(());
    };
    let nets = designs.iter().flat_map(|design| design.wafer.die.test_hardware());
    let parts: BTreeSet<&str> = nets.map(|net| net.1).collect();
    let Some(name) = draw.test_hardware.iter().find(|name| !parts.iter().any(|part| names_part(name, part)))
    else {
        return Ok(());
    };
    let all = format!("its parts are {}", Vec::from_iter(parts.iter().copied()).join(", "));
    let place = [Field("defects"), Field("test_hardware")];
    Err(Flaw::new(&place, format!("the die has no part `{name}`"), did_you_mean(name, parts, &all)))
}

fn find_defects(wafer: &Wafer, listed: &[ListedDefect]) -> Result<Vec<Defect>, Flaw> {
    let (netlist, layout) = (&wafer.die.netlist, &wafer.layout);
    let mut defects: BTreeMap<_, Defect> = BTreeMap::new();
    for (index, &ListedDefect { row, col, ref site, stuck }) in listed.iter().enumerate() {
        let (at, cols) = (|field| [Field("defects"), Item(0), Item(index), Field(field)], layout.row(row));
        require(row < layout.rows(), &at("row"), row, format!("from 0 to {}", layout.rows() - 1))?;
        require(stuck <= 1, &at("stuck"), stuck, "0 or 1")?;
        let net = netlist.find(site).ok_or_else(|| {
            let help = did_you_mean(site, netlist.paths(), "the net NAME of the core is `core.NAME`");
            Flaw::new(&at("site"), format!("the die has no net `{site}`"), help)
        })?;
        let found: Vec<Defect> = match col {
            Some(col) => {
                let range = format!("from {} to {} in this row", cols.start, cols.end - 1);
                require(cols.contains(&col), &at("col"), col, range)?;
                vec![Defect::new(Site { row, col }, net, stuck == 1)]
            }
            None if Wafer::BROADCAST_PINS.contains(&site.as_str()) => {
                Defect::along_row(layout, row, net, stuck == 1).collect()
            }
            None => {
                let help = format!("add `col`; a row shares only {}", Wafer::BROADCAST_PINS.join(", "));
                return Err(Flaw::new(&at("site"), format!("`{site}` needs a column"), help));
            }
        };
        for defect in found {
            if defects.insert((defect.site, net), defect).is_some_and(|earlier| earlier.stuck != defect.stuck)
            {
                return Err(Flaw::new(
                    &at("site"),
                    format!("`{site}` of this die is stuck at both 0 and 1"),
                    "remove one of them",
                ));
            }
        }
    }
    Ok(defects.into_values().collect())
}
