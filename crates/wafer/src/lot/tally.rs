//! All that is kept of a lot: sums that do not grow with it.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};
use wafersim_analysis::Ratio;
use wafersim_netlist::Logic;

use crate::{Defect, Distances, Scheme, Status, Wafer};

/// Verdicts against the truth. A die is bad if its core has a defect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shares {
    /// Good dies among all.
    pub die_yield: Ratio,
    /// Passed dies among the good.
    pub good_identified: Ratio,
    /// Failed dies among the bad.
    pub bad_identified: Ratio,
    /// Good dies that failed, among all.
    pub yield_loss: Ratio,
    /// Bad dies among those that passed.
    pub defect_level: Ratio,
}

/// The sums of some wafers. What a scheme does not measure stays empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tally {
    /// The wafers.
    pub wafers: u64,
    /// All their dies.
    pub all: Shares,
    /// Their dies at least two from the edge.
    pub interior: Shares,
    /// Mismatches between a good and a bad die; or tests that expose a bad die; or core faults that a
    /// sound BIST finds.
    pub coverage: Ratio,
    /// Matches between two bad dies; or between two wrong signatures.
    pub beta: Ratio,
    /// Inquiries over groups of the probing tree.
    pub inquiries: Ratio,
    /// Distances over the requests that were served, among nine unit types.
    pub distance: Ratio,
    /// Requests that were not served, among all.
    pub unserved: Ratio,
    /// BIST faults that fail a good core, among all.
    pub catastrophic: Ratio,
    /// Core faults that are found in spite of such a fault.
    pub found_with_catastrophic: Ratio,
    /// Core faults that are found in spite of any other BIST fault.
    pub found_with_benign: Ratio,
}

impl Shares {
    /// One wafer, from whether each die is bad and whether it passed.
    fn of(dies: impl Iterator<Item = (bool, bool)>) -> Shares {
        let mut counts = [[0; 2]; 2];
        dies.for_each(|(is_bad, passed)| counts[usize::from(is_bad)][usize::from(passed)] += 1);
        let [[rejected, passed], [failed, escaped]] = counts;
        let (good, bad) = (rejected + passed, failed + escaped);
        Shares {
            die_yield: Ratio::of(good, good + bad),
            good_identified: Ratio::of(passed, good),
            bad_identified: Ratio::of(failed, bad),
            yield_loss: Ratio::of(rejected, good + bad),
            defect_level: Ratio::of(escaped, passed + escaped),
        }
    }
}

impl AddAssign for Shares {
    fn add_assign(&mut self, other: Shares) {
        self.die_yield += other.die_yield;
        self.good_identified += other.good_identified;
        self.bad_identified += other.bad_identified;
        self.yield_loss += other.yield_loss;
        self.defect_level += other.defect_level;
    }
}

impl Tally {
    pub(super) fn add_wafer(
        &mut self,
        wafer: &Wafer,
        defects: &[Defect],
        statuses: &[Status],
        inquiries: u64,
    ) {
        let layout = &wafer.layout;
        let mut is_bad = vec![false; layout.dies()];
        for defect in defects.iter().filter(|defect| wafer.die.is_in_core(defect.net)) {
            is_bad[layout.index(defect.site)] = true;
        }
        let dies = || is_bad.iter().zip(statuses).map(|(&is_bad, status)| (is_bad, status.passes()));
        self.wafers += 1;
        self.all += Shares::of(dies());
        self.interior +=
            Shares::of(dies().zip(layout.sites()).filter(|die| layout.is_interior(die.1)).map(|die| die.0));

        // Pairs by how many of the two are bad, and by whether they matched.
        let mut pairs = [[0; 2]; 3];
        for ((site, status), &own) in layout.sites().zip(statuses).zip(&is_bad) {
            for (side, latch) in wafer.scheme.sides().iter().zip(status.mismatch) {
                if let Some(other) = layout.offset(site, side.south, side.east) {
                    pairs[usize::from(own) + usize::from(is_bad[layout.index(other)])]
                        [usize::from(latch == Logic::Zero)] += 1;
                }
            }
        }
        let [_, [exposed, hidden], [unlike, alike]] = pairs;
        self.coverage += Ratio::of(exposed, exposed + hidden);
        self.beta += Ratio::of(alike, alike + unlike);

        if let Some((group, _)) = wafer.scheme.tree() {
            self.inquiries += Ratio::of(inquiries, layout.dies().div_ceil(group) as u64);
        }
        if matches!(wafer.scheme, Scheme::Voting(voting) if voting.unit_types > 1) {
            let Distances { served, total, unserved } = Distances::of(layout, statuses);
            self.distance += Ratio::of(total, served);
            self.unserved += Ratio::of(unserved, served + unserved);
        }
    }
}

impl AddAssign<&Tally> for Tally {
    fn add_assign(&mut self, other: &Tally) {
        self.wafers = self.wafers.saturating_add(other.wafers);
        self.all += other.all;
        self.interior += other.interior;
        self.coverage += other.coverage;
        self.beta += other.beta;
        self.inquiries += other.inquiries;
        self.distance += other.distance;
        self.unserved += other.unserved;
        self.catastrophic += other.catastrophic;
        self.found_with_catastrophic += other.found_with_catastrophic;
        self.found_with_benign += other.found_with_benign;
    }
}
