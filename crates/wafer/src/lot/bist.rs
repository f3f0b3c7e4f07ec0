//! F and ρ of Nakamura, Savir and Fujiwara (2005), from RUNBIST's signatures under one or two faults.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use wafersim_analysis::Ratio;
use wafersim_netlist::{Logic, Net};
use wafersim_sim::{Fault, Options, SimError};

use super::{Lot, Tally};
use crate::draws::{Purpose, stream};
use crate::{Defects, Tester};

/// Longer lists of faults are sampled.
const MOST_FAULTS: usize = 8192;
const PAIRS: usize = 4096;

type Stuck = (Net, bool);

impl Lot<'_> {
    pub(super) fn measure_bist(&self, tally: &mut Tally) -> Result<(), SimError> {
        let random = &mut stream(self.seed, Purpose::Sampling, 0);
        let share = |fails: &[bool]| {
            Ratio::of(fails.iter().filter(|&&fails| fails).count() as u64, fails.len() as u64)
        };
        let core = sample(&self.wafer.die.core_nets, random);
        tally.coverage = share(&self.fails(core.iter().map(|&fault| [fault]))?);
        let Defects::Drawn(model) = self.defects else { return Ok(()) };

        let hardware = sample(&model.test_hardware, random);
        let is_catastrophic = self.fails(hardware.iter().map(|&fault| [fault]))?;
        tally.catastrophic = share(&is_catastrophic);
        for (kind, found) in
            [(true, &mut tally.found_with_catastrophic), (false, &mut tally.found_with_benign)]
        {
            let these = hardware.iter().zip(&is_catastrophic).filter(|fault| *fault.1 == kind);
            // Both lists are shuffled, so going round them pairs every fault about equally often.
            let pairs =
                these.cycle().zip(core.iter().cycle()).map(|((&hardware, _), &core)| [hardware, core]);
            *found = share(&self.fails(pairs.take(PAIRS.max(core.len())))?);
        }
        Ok(())
    }

    /// For each die with such faults, whether it fails RUNBIST.
    fn fails<const N: usize>(&self, dies: impl Iterator<Item = [Stuck; N]>) -> Result<Vec<bool>, SimError> {
        let in_lane =
            |(lane, faults): (usize, [Stuck; N])| faults.map(|(net, stuck)| Fault { net, lane, stuck });
        let faults: Vec<Fault> = dies.enumerate().flat_map(in_lane).collect();
        let lanes = faults.len() / N;
        if lanes == 0 {
            return Ok(Vec::new());
        }
        let mut tester = Tester::power_up(self.wafer, faults, Options { lanes, ..self.options.clone() })?;
        tester.apply_test(self.seed)?;
        Ok(tester.judge_signatures()?.into_iter().map(|differs| differs != Logic::Zero).collect())
    }
}

/// The stuck-at faults on these nets in random order, as many as are simulated.
fn sample(nets: &[Net], random: &mut ChaCha8Rng) -> Vec<Stuck> {
    let mut faults: Vec<Stuck> = nets.iter().flat_map(|&net| [(net, false), (net, true)]).collect();
    let kept = faults.len().min(MOST_FAULTS);
    for place in 0..kept {
        let other = random.random_range(place as u32..faults.len() as u32);
        faults.swap(place, other as usize);
    }
    faults.truncate(kept);
    faults
}
