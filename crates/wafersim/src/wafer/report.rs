//! What a wafer's self-test found, beside what was really wrong.

use serde::Serialize;
use wafersim_netlist::Logic;
use wafersim_wafer::{Defect, Distances, Readings, Scheme, Site, Status, Wafer};

use super::scheme_name;
use crate::syndrome::Syndrome;

/// The result of a wafer's self-test.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WaferReport {
    /// TCK cycles in all.
    pub cycles: u64,
    /// TCK cycles before the read-out. They do not depend on the wafer's size.
    pub compare_cycles: u64,
    /// `faction`, `runbist`, or `voting` with its cluster and threshold, as in `voting:2x3:1`.
    pub scheme: String,
    /// Patterns applied.
    pub patterns: u64,
    /// The seed of the patterns and the defects.
    pub seed: u64,
    /// The counts.
    pub summary: Summary,
    /// Every die, row by row.
    pub dies: Vec<DieReport>,
    /// The stuck wires that whole rows share.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub wire_faults: Vec<WireFault>,
    /// The inquiries into the probing tree, if the status was read that way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inquiries: Option<u64>,
    /// Among nine unit types, the mean distance from a unit that passed to one of another type.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_distance: Option<f64>,
    /// Where an X got to, if [`RunOptions::unknowns`](crate::RunOptions::unknowns) asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unknowns: Option<Vec<crate::Unknown>>,
    /// What the user should know about the trace.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// One die's verdict and defects.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DieReport {
    /// From 0 in the north.
    pub row: usize,
    /// From 0 in the west.
    pub col: usize,
    /// The defects that it was given.
    pub faults: Vec<FaultReport>,
    /// What the wafer said of it.
    pub verdict: Verdict,
    /// Its comparators' latches, where the scheme has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mismatch: Option<Mismatch>,
    /// A number that it shares with the rest of its faction, or of its voting cluster.
    #[serde(skip)]
    pub group: Option<usize>,
}

/// A stuck net.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultReport {
    /// The net's path inside the die.
    pub site: String,
    /// 0 or 1.
    pub stuck: u8,
    /// Whether it is in the test hardware, which leaves the die a good one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub test_hardware: bool,
}

/// A stuck wire that feeds one pin of every die in a row.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WireFault {
    /// From 0 in the north.
    pub row: usize,
    /// The pin, such as `tdi`.
    pub site: String,
    /// 0 or 1.
    pub stuck: u8,
}

/// What the wafer said of a die.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Its status bit was 0, or its signature right.
    Good,
    /// It was not.
    Bad,
}

/// A die's two comparator latches. The latch towards a missing neighbour is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Mismatch {
    /// It differed from the die to the north.
    pub north: bool,
    /// It differed from the die to the west.
    pub west: bool,
}

/// A verdict set against the truth. Only a defect in the core counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// No defect, declared good.
    GoodPassed,
    /// A defect, declared bad.
    BadFailed,
    /// No defect, declared bad: lost yield.
    GoodRejected,
    /// A defect, declared good: an escape.
    BadEscaped,
}

impl DieReport {
    /// Its verdict set against its defects.
    pub fn outcome(&self) -> Outcome {
        match (self.faults.iter().all(|fault| fault.test_hardware), self.verdict) {
            (true, Verdict::Good) => Outcome::GoodPassed,
            (true, Verdict::Bad) => Outcome::GoodRejected,
            (false, Verdict::Bad) => Outcome::BadFailed,
            (false, Verdict::Good) => Outcome::BadEscaped,
        }
    }
}

/// How many dies had each [`Outcome`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// All dies.
    pub dies: usize,
    /// No defect, declared good.
    pub good_passed: usize,
    /// A defect, declared bad.
    pub bad_failed: usize,
    /// No defect, declared bad.
    pub good_rejected: usize,
    /// A defect, declared good.
    pub bad_escaped: usize,
    /// The share of dies with no defect.
    #[serde(rename = "yield")]
    pub die_yield: f64,
}

impl WaferReport {
    /// Sets what was read out beside the defects, which are sorted by die. The cycles are left at 0.
    pub(crate) fn of(wafer: &Wafer, seed: u64, defects: &[Defect], readings: &Readings) -> WaferReport {
        let (layout, path) = (&wafer.layout, |defect: &Defect| wafer.die.netlist.path(defect.net));
        let factions = matches!(wafer.scheme, Scheme::Faction { .. })
            .then(|| Syndrome::read_out(wafer, &readings.statuses).factions());
        let die = |(index, (site, status)): (usize, (Site, &Status))| {
            let [north, west, ..] = status.mismatch.map(|latch| latch != Logic::Zero);
            let cluster = if let Scheme::Voting(voting) = wafer.scheme {
                Some(voting.members(site, layout)[0])
            } else {
                None
            };
            DieReport {
                row: site.row,
                col: site.col,
                faults: Vec::new(),
                verdict: if status.passes() { Verdict::Good } else { Verdict::Bad },
                mismatch: factions.is_some().then_some(Mismatch { north, west }),
                group: factions
                    .as_ref()
                    .map(|factions| factions.of(index))
                    .or(cluster.map(|first| layout.index(first))),
            }
        };
        let mut dies: Vec<DieReport> = layout.sites().zip(&readings.statuses).enumerate().map(die).collect();
        let mut wire_faults = Vec::new();
        for defect in defects {
            let (site, stuck) = (defect.site, defect.stuck.into());
            if !defect.is_on_row_wire {
                let test_hardware = !wafer.die.is_in_core(defect.net);
                dies[layout.index(site)].faults.push(FaultReport {
                    site: path(defect),
                    stuck,
                    test_hardware,
                });
            } else if site == layout.row_end(site.row) {
                wire_faults.push(WireFault { row: site.row, site: path(defect), stuck });
            }
        }
        let has_types = matches!(wafer.scheme, Scheme::Voting(voting) if voting.unit_types > 1);
        let distances =
            has_types.then(|| Distances::of(layout, &readings.statuses)).filter(|all| all.served > 0);
        WaferReport {
            cycles: 0,
            compare_cycles: 0,
            scheme: scheme_name(wafer.scheme),
            patterns: wafer.patterns,
            seed,
            summary: Summary::of(&dies),
            dies,
            wire_faults,
            inquiries: wafer.scheme.tree().map(|_| readings.inquiries),
            mean_distance: distances.map(|all| all.total as f64 / all.served as f64),
            unknowns: None,
            notes: Vec::new(),
        }
    }
}

impl Summary {
    pub(crate) fn of(dies: &[DieReport]) -> Summary {
        let count = |outcome| dies.iter().filter(|die| die.outcome() == outcome).count();
        let (good_passed, good_rejected) = (count(Outcome::GoodPassed), count(Outcome::GoodRejected));
        Summary {
            dies: dies.len(),
            good_passed,
            bad_failed: count(Outcome::BadFailed),
            good_rejected,
            bad_escaped: count(Outcome::BadEscaped),
            die_yield: (good_passed + good_rejected) as f64 / dies.len() as f64,
        }
    }
}
