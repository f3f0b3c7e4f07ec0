//! What a wafer's self-test found, beside what was really wrong.

use serde::Serialize;
use wafersim_netlist::Logic;
use wafersim_wafer::{Defect, Status, Wafer};

/// The result of a wafer's self-test.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WaferReport {
    /// TCK cycles in all.
    pub cycles: u64,
    /// TCK cycles before the read-out. They do not depend on the wafer's size.
    pub compare_cycles: u64,
    /// Patterns applied.
    pub patterns: u64,
    /// The seed of the patterns and the defects.
    pub seed: u64,
    /// The counts.
    pub summary: Summary,
    /// Every die, row by row.
    pub dies: Vec<DieReport>,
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
}

/// A stuck net.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultReport {
    /// The net's path inside the die.
    pub site: String,
    /// 0 or 1.
    pub stuck: u8,
}

/// What the wafer said of a die.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Its status indicator was 0.
    Good,
    /// Its status indicator was not.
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

/// A verdict set against the truth.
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
        match (self.faults.is_empty(), self.verdict) {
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

/// Sets the statuses that were read out beside the defects, which are sorted by die.
pub(super) fn dies(wafer: &Wafer, mut defects: &[Defect], statuses: &[Status]) -> (Vec<DieReport>, Summary) {
    let fault = |defect: &Defect| FaultReport {
        site: wafer.die.netlist.path(defect.net),
        stuck: defect.stuck.into(),
    };
    let mut dies = Vec::with_capacity(statuses.len());
    for (site, status) in wafer.layout.sites().zip(statuses) {
        let own;
        (own, defects) = defects.split_at(defects.iter().take_while(|defect| defect.site == site).count());
        let [north, west] = [status.mismatch_north, status.mismatch_west].map(|latch| latch != Logic::Zero);
        dies.push(DieReport {
            row: site.row,
            col: site.col,
            faults: own.iter().map(fault).collect(),
            verdict: if status.si == Logic::Zero { Verdict::Good } else { Verdict::Bad },
            mismatch: Some(Mismatch { north, west }),
        });
    }
    let count = |outcome| dies.iter().filter(|die| die.outcome() == outcome).count();
    let (good_passed, good_rejected) = (count(Outcome::GoodPassed), count(Outcome::GoodRejected));
    let summary = Summary {
        dies: dies.len(),
        good_passed,
        bad_failed: count(Outcome::BadFailed),
        good_rejected,
        bad_escaped: count(Outcome::BadEscaped),
        die_yield: (good_passed + good_rejected) as f64 / dies.len() as f64,
    };
    (dies, summary)
}
