//! Many wafers under one test, several at a time in the lanes and on every thread.

mod bist;
mod signatures;
mod tally;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::Rng;
use wafersim_sim::{Options, PowerUp, SimError};

pub use self::tally::{Shares, Tally};
use crate::draws::{Purpose, stream};
use crate::{Defect, Defects, Scheme, Tester, Wafer};

/// The lanes of one block of the engine. A cluster's bus runs both ways, which is slow between blocks.
const BLOCK_LANES: usize = 1024;
/// Four blocks share the cost of compiling, and are nearly full whatever the wafer's size.
const BATCH_LANES: usize = 4 * BLOCK_LANES;

/// Wafers that differ only in their defects and their power-up state.
pub struct Lot<'a> {
    /// The wafer and its test.
    pub wafer: &'a Wafer,
    /// What is wrong with each.
    pub defects: &'a Defects,
    /// The seed of the patterns, and with a wafer's index that of its defects.
    pub seed: u64,
    /// The threads, the SIMD path and the power-up state.
    pub options: &'a Options,
}

impl Lot<'_> {
    /// Tests the wafers with these indices, and calls `done` with each number of them that is finished.
    /// Tallies of ranges add up to the tally of the whole; what is measured once goes with wafer 0.
    ///
    /// # Errors
    /// If a simulation fails.
    pub fn test(&self, wafers: Range<u64>, done: &(dyn Fn(u64) + Sync)) -> Result<Tally, SimError> {
        let mut tally = Tally::default();
        if wafers.is_empty() {
            return Ok(tally);
        }
        match self.wafer.scheme {
            Scheme::Voting(_) if wafers.start == 0 => self.measure_signatures(&mut tally)?,
            Scheme::Runbist { .. } if wafers.start == 0 => self.measure_bist(&mut tally)?,
            _ => {}
        }
        let size = self.batch_size();
        let (next, end) = (AtomicU64::new(wafers.start / size), wafers.end.div_ceil(size));
        let workers = (self.options.threads as u64).clamp(1, end - wafers.start / size) as usize;
        let work = || {
            let mut tally = Tally::default();
            loop {
                let first = next.fetch_add(1, Ordering::Relaxed).min(end) * size;
                let batch = first.max(wafers.start)..wafers.end.min(first + size);
                if batch.is_empty() {
                    return Ok(tally);
                }
                let tested =
                    self.test_batch(first, batch.clone(), self.options.threads / workers, &mut tally);
                tested.inspect_err(|_| next.store(end, Ordering::Relaxed))?;
                done(batch.end - batch.start);
            }
        };
        std::thread::scope(|scope| {
            let others: Vec<_> = (1..workers).map(|_| scope.spawn(work)).collect();
            let own = work();
            let joined = others
                .into_iter()
                .map(|other| other.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause)));
            joined.chain([own]).try_for_each(|part: Result<Tally, SimError>| part.map(|part| tally += &part))
        })?;
        Ok(tally)
    }

    /// The wafers that share one simulation. A tree's inquiries depend on the wafer, so it shares none.
    fn batch_size(&self) -> u64 {
        let lanes = match self.wafer.scheme {
            scheme if scheme.tree().is_some() => 1,
            Scheme::Voting(_) => BLOCK_LANES,
            _ => BATCH_LANES,
        };
        (lanes / self.wafer.layout.lanes()).max(1) as u64
    }

    /// Tests some wafers of the batch that starts at `first`. Each keeps its lanes and so its power-up
    /// state, wherever a shard begins.
    fn test_batch(
        &self,
        first: u64,
        wafers: Range<u64>,
        threads: usize,
        tally: &mut Tally,
    ) -> Result<(), SimError> {
        let draw = |index| {
            if wafers.contains(&index) { self.defects.of(self.wafer, self.seed, index) } else { Vec::new() }
        };
        let defects: Vec<Vec<Defect>> = (first..wafers.end).map(draw).collect();
        let power_up = match self.options.power_up {
            PowerUp::Random(seed) if first > 0 => {
                PowerUp::Random(stream(seed, Purpose::PowerUp, first).next_u64())
            }
            other => other,
        };
        let copies: Vec<&[Defect]> = defects.iter().map(Vec::as_slice).collect();
        let mut tester =
            Tester::of_copies(self.wafer, &copies, Options { power_up, threads, ..self.options.clone() })?;
        tester.apply_test(self.seed)?;
        let readings = tester.read_out()?;
        let tested = copies.iter().zip(readings.statuses.chunks(self.wafer.layout.dies()));
        for (defects, statuses) in tested.skip((wafers.start - first) as usize) {
            tally.add_wafer(self.wafer, defects, statuses, readings.inquiries);
        }
        Ok(())
    }
}
