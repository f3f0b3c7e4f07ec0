//! Parallel-pattern fault simulation by fanout-free regions.
//!
//! Inside a region each fault has one path, so its effect is traced to the region's stem with no events.
//! Each stem is then flipped once for all its faults. A fault that is detected is dropped, unless its
//! signature is wanted.

use wafersim_sim::Simd;

use crate::circuit::Node;
use crate::propagate::{Values, Word};
use crate::{Circuit, Compactor, FaultList, Model, Patterns};

/// What became of one class of faults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Detection {
    /// The first pattern that shows it at an output or flip-flop, counted from 0.
    pub first_pattern: Option<u64>,
    /// How its final signature differs from the good one. With 0, the MISR does not show it.
    pub signature_error: u64,
}

/// What to grade, and how.
#[derive(Clone, Copy)]
pub struct Grading<'a> {
    /// The circuit.
    pub circuit: &'a Circuit<'a>,
    /// Its faults.
    pub faults: &'a FaultList,
    /// The patterns.
    pub patterns: &'a Patterns,
    /// The MISR, if signatures are wanted.
    pub compactor: Option<&'a Compactor>,
    /// The most threads to use.
    pub threads: usize,
    /// The instruction set, which the processor must have.
    pub simd: Simd,
}

/// A fault that is still simulated.
#[derive(Clone, Copy)]
struct Live {
    stem: Node,
    node: Node,
    value: bool,
    class: u32,
}

/// Grades every class. `progress` is told how many patterns are done.
pub fn grade(grading: &Grading, progress: &dyn Fn(u64)) -> Vec<Detection> {
    grade_some(grading, &|_| true, progress)
}

/// The same for the classes that `is_wanted` picks. The rest come out as not detected.
pub fn grade_some(
    grading: &Grading,
    is_wanted: &dyn Fn(usize) -> bool,
    progress: &dyn Fn(u64),
) -> Vec<Detection> {
    if grading.patterns.count() <= 128 {
        grade_in_blocks::<2>(grading, is_wanted, progress)
    } else {
        grade_in_blocks::<8>(grading, is_wanted, progress)
    }
}

fn grade_in_blocks<const W: usize>(
    grading: &Grading,
    is_wanted: &dyn Fn(usize) -> bool,
    progress: &dyn Fn(u64),
) -> Vec<Detection> {
    let Grading { circuit, faults, patterns, .. } = *grading;
    let mut stems: Vec<Node> = (0..circuit.functions.len() as Node).collect();
    for node in (0..stems.len()).rev() {
        if let &[reader] = circuit.fanouts(node as Node) {
            stems[node] = stems[reader as usize];
        }
    }
    let live = |&index: &usize| {
        let (fault, node) = (faults.faults[index], circuit.sites[faults.faults[index].site].node);
        Live { stem: stems[node as usize], node, value: fault.value, class: fault.class as u32 }
    };
    let mut live: Vec<Live> =
        faults.representatives.iter().map(live).filter(|fault| is_wanted(fault.class as usize)).collect();
    live.sort_unstable_by_key(|fault| fault.stem);

    let blocks = patterns.count().div_ceil(Word::<W>::BITS as u64);
    let mut workers: Vec<Worker<W>> =
        (0..grading.threads.clamp(1, 64)).map(|_| Worker::new(grading)).collect();
    let (mut detections, mut done) = (vec![Detection::default(); faults.representatives.len()], 0);
    while done < blocks && !live.is_empty() {
        // The first block meets every fault, so the threads share its regions. Later, each takes its own block.
        let threads = workers.len();
        let shares_block = done == 0 || blocks - done < threads as u64;
        let job = |index: usize| {
            if shares_block { (done, (index, threads)) } else { (done + index as u64, (0, 1)) }
        };
        std::thread::scope(|scope| {
            for (index, worker) in workers.iter_mut().enumerate().rev() {
                let ((block, share), live) = (job(index), &live);
                let mut work = move || {
                    grading.simd.run(Job {
                        grading,
                        worker,
                        live,
                        first: block * Word::<W>::BITS as u64,
                        share,
                    })
                };
                if index == 0 { work() } else { drop(scope.spawn(work)) }
            }
        });
        for (class, found) in workers.iter_mut().flat_map(|worker| worker.found.drain(..)) {
            let detection = &mut detections[class as usize];
            detection.first_pattern = detection.first_pattern.or(found.first_pattern);
            detection.signature_error ^= found.signature_error;
        }
        live.retain(|fault| {
            grading.compactor.is_some() || detections[fault.class as usize].first_pattern.is_none()
        });
        done += if shares_block { 1 } else { threads as u64 };
        progress(done.saturating_mul(Word::<W>::BITS as u64).min(patterns.count()));
    }
    detections
}

struct Worker<const W: usize> {
    values: Values<W>,
    earlier: Option<Values<W>>,
    found: Vec<(u32, Detection)>,
}

impl<const W: usize> Worker<W> {
    fn new(grading: &Grading) -> Worker<W> {
        let earlier = (grading.faults.model == Model::Transition).then(|| Values::new(grading.circuit));
        Worker { values: Values::new(grading.circuit), earlier, found: Vec::new() }
    }
}

/// One block of patterns against every `share.1`th region, from number `share.0`.
struct Job<'a, const W: usize> {
    grading: &'a Grading<'a>,
    worker: &'a mut Worker<W>,
    live: &'a [Live],
    first: u64,
    share: (usize, usize),
}

impl<const W: usize> pulp::WithSimd for Job<'_, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let (Grading { circuit, patterns, compactor, .. }, Worker { values, earlier, found }) =
            (*self.grading, self.worker);
        let observed = patterns.simulate(circuit, self.first, values, earlier.as_mut());
        let count = (patterns.count() - self.first).min(Word::<W>::BITS as u64) as usize;
        let ageing = compactor.map(|compactor| compactor.ageing(self.first, count, patterns.count()));
        let (mut reaching, mut errors) = (Vec::new(), Vec::new());
        for region in self.live.chunk_by(|a, b| a.stem == b.stem).skip(self.share.0).step_by(self.share.1) {
            let mut flipped = Word::ZERO;
            reaching.clear();
            for fault in region {
                let (mut node, stuck) = (fault.node, Word::splat(fault.value));
                let mut active = values.of[node as usize] ^ stuck;
                if let Some(earlier) = earlier {
                    active = active & !(earlier.of[node as usize] ^ stuck);
                }
                while node != fault.stem && active.any() {
                    let reader = circuit.fanouts(node)[0];
                    (active, node) = (active & values.sensitivity(circuit, node, reader), reader);
                }
                flipped = flipped | active;
                reaching.push(active);
            }
            values.flip(circuit, region[0].stem, flipped, &mut errors);
            let mut seen = Word::ZERO;
            for (place, differs) in &mut errors {
                *differs = *differs & observed[*place as usize];
                seen = seen | *differs;
            }
            let effects = compactor
                .zip(ageing.as_ref())
                .filter(|_| seen.any())
                .map(|(compactor, ageing)| compactor.effects(&errors, ageing));
            for (fault, &active) in region.iter().zip(&reaching).filter(|&(_, &active)| (active & seen).any())
            {
                let first_pattern = (active & seen).ones().next().map(|pattern| self.first + pattern as u64);
                let error = |effects: &Vec<u64>| {
                    (active & seen).ones().fold(0, |error, pattern| error ^ effects[pattern])
                };
                found.push((
                    fault.class,
                    Detection { first_pattern, signature_error: effects.as_ref().map_or(0, error) },
                ));
            }
        }
    }
}
