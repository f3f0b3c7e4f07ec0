//! The voting model's c and f, from the signature registers of bad dies beside a good one.

use wafersim_analysis::Ratio;
use wafersim_netlist::Logic;
use wafersim_sim::{Fault, Options, Point, SimError};

use super::{BLOCK_LANES, Lot, Tally};
use crate::{Defect, Operation, Tester};

/// The bad dies come from at most this many of the lot's first wafers.
const MOST_WAFERS: u64 = 256;
const DIES_FROM_A_WAFER: usize = 32;
const MOST_TESTS: usize = 200;

impl Lot<'_> {
    pub(super) fn measure_signatures(&self, tally: &mut Tally) -> Result<(), SimError> {
        let (die, mut faults, mut lanes, mut seen) = (&self.wafer.die, Vec::new(), 1, 0usize);
        // One wafer's density may be far from the mean, so each gives only a few dies.
        let stride = self.wafer.layout.dies().div_ceil(DIES_FROM_A_WAFER);
        for index in 0..MOST_WAFERS {
            let mut defects = self.defects.of(self.wafer, self.seed, index);
            defects.retain(|defect| die.is_in_core(defect.net));
            let is_taken = |_: &&[Defect]| {
                seen += 1;
                (seen - 1).is_multiple_of(stride)
            };
            for own in defects.chunk_by(|a, b| a.site == b.site).filter(is_taken).take(BLOCK_LANES - lanes) {
                faults.extend(own.iter().map(|defect| Fault {
                    net: defect.net,
                    lane: lanes,
                    stuck: defect.stuck,
                }));
                lanes += 1;
            }
            if lanes == BLOCK_LANES {
                break;
            }
        }
        let state: Vec<_> =
            (0..).map_while(|bit| die.netlist.find(&format!("signature.state[{bit}]"))).collect();
        let mut tester = Tester::power_up(self.wafer, faults, Options { lanes, ..self.options.clone() })?;
        let points = (0..lanes).flat_map(|lane| state.iter().map(move |&net| Point { net, lane }));
        let (registers, mut tests) = (tester.driver.simulator.probe(points), 0);
        for operation in self.wafer.operations(self.seed) {
            // Where the vote would begin, the signatures are complete.
            if !matches!(operation, Operation::Idle(_)) {
                tester.apply(&operation)?;
                continue;
            }
            let as_number =
                |bits: &[Logic]| bits.iter().fold(0, |sum, &bit| sum << 1 | u64::from(bit == Logic::One));
            let mut wrong: Vec<u64> =
                tester.driver.simulator.read(registers)?.chunks(state.len()).map(as_number).collect();
            let good = wrong[0];
            wrong.retain(|&signature| signature != good);
            wrong.sort_unstable();
            let pairs = |dies: usize| (dies * dies.saturating_sub(1) / 2) as u64;
            tally.coverage += Ratio::of(wrong.len() as u64, lanes as u64 - 1);
            tally.beta +=
                Ratio::of(wrong.chunk_by(u64::eq).map(|alike| pairs(alike.len())).sum(), pairs(wrong.len()));
            tests += 1;
            if tests == MOST_TESTS {
                break;
            }
        }
        Ok(())
    }
}
