//! The default route, by simulated annealing in stages.
//!
//! Hot stages make very many small changes, which settles the parts of the substrate that the tour visits.
//! Cold ones remove and reinsert nets, as GLNS does (Smith and Imeson, 2017), or cut a double bridge, with a
//! local search after each. Every stage renews the neighbour lists and ends with the best pads for its order.

use libm::{log, pow};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::best_pads::best_pads;
use super::candidates::Candidates;
use super::descent::Descent;
use super::exact::exact;
use super::moves::{LONGEST_REVERSAL, Moves};
use super::tour::Tour;
use super::{Pad, Substrate};

/// The steps at an effort of 1, where a step is about one distance. They grow with the nets, except from
/// 500 to 800, so that a usual module takes about a second.
const STEPS_FOR_A_NET: f64 = 2e5;
const PLATEAU: [usize; 2] = [500, 800];
const FEWEST_STEPS: f64 = 1e7;
const MOST_STEPS: f64 = 6e8;
/// Short runs from different first tours take this share of the steps, and the best goes on.
const TRIAL_SHARE: f64 = 0.15;
const TRIAL_STEPS_FOR_A_NET: f64 = 4000.0;
const MOST_TRIALS: usize = 24;
/// Temperatures, in mean edges: of a trial, and at both ends of the hot and of the cold stages.
const TRIAL_HEAT: f64 = 0.2;
const HOT: [f64; 2] = [0.9, 0.3];
const COLD: [f64; 2] = [0.7, 0.07];
/// Above this many nets, renewing the lists would take much of the time, so there are half the stages.
const MANY_NETS: usize = 10_000;
const BRIDGE_CHANCE: f64 = 0.3;
/// A reinsertion that is more mean edges than this too long gets no local search.
const HOPELESS: f64 = 3.0;
/// Changes sweep over the substrate, in a window of this many pads.
const WINDOW: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Hot,
    Cold,
}

/// A short closed tour through one pad of each net. `effort` scales the steps, which alone end the
/// search, so a seed always gives the same tour. `progress` is told the stages done and their number.
pub fn search(substrate: &Substrate<2>, seed: u64, effort: f64, progress: &dyn Fn(u64, u64)) -> Vec<Pad> {
    anneal(substrate, seed, effort, progress)
}

/// The same for two probes. Neither is generic, so both are compiled here, with this crate's optimisation.
pub fn search_for_two(
    substrate: &Substrate<4>,
    seed: u64,
    effort: f64,
    progress: &dyn Fn(u64, u64),
) -> Vec<Pad> {
    anneal(substrate, seed, effort, progress)
}

fn anneal<const D: usize>(
    substrate: &Substrate<D>,
    seed: u64,
    effort: f64,
    progress: &dyn Fn(u64, u64),
) -> Vec<Pad> {
    let nets = substrate.nets();
    if let Some(tour) = exact(substrate) {
        return tour;
    }
    if nets <= 3 {
        return best_pads(substrate, &Vec::from_iter((0..nets).map(|net| substrate.pads(net).start)));
    }
    let counted = nets.min(PLATEAU[0]) + nets.saturating_sub(PLATEAU[1]);
    let steps = effort * (STEPS_FOR_A_NET * counted as f64).clamp(FEWEST_STEPS, MOST_STEPS);
    let moves = Moves { random: ChaCha8Rng::seed_from_u64(seed), candidates: Candidates::new(substrate) };
    let mut search = Search { substrate, moves, edge: 0.0 };
    let shorter = |a: Vec<Pad>, b: Vec<Pad>| if substrate.cost(&b) < substrate.cost(&a) { b } else { a };

    let trials = ((TRIAL_SHARE * steps / TRIAL_STEPS_FOR_A_NET) as usize / nets).clamp(1, MOST_TRIALS);
    let trial = |_| {
        let first = search.first_tour();
        search.stage(first, Stage::Cold, TRIAL_HEAT, TRIAL_SHARE * steps / trials as f64)
    };
    let mut order = (0..trials).map(trial).reduce(shorter).unwrap_or_default();

    // With no pads to choose among, small changes do less than the cold stages' own.
    let has_choice = 5 * substrate.places.len() > 6 * nets;
    let counts = if has_choice { [14, 6] } else { [0, 16] }
        .map(|count| if nets > MANY_NETS { count / 2 } else { count });
    let cooling = |stage, [first, last]: [f64; 2], count: u32| {
        (0..count)
            .map(move |index| (stage, first * pow(last / first, f64::from(index) / f64::from(count - 1))))
    };
    let (mut best, stages) = (order.clone(), u64::from(counts[0] + counts[1]));
    for (done, (stage, heat)) in
        (1..).zip(cooling(Stage::Hot, HOT, counts[0]).chain(cooling(Stage::Cold, COLD, counts[1])))
    {
        order = search.stage(order, stage, heat, (1.0 - TRIAL_SHARE) * steps / stages as f64);
        best = shorter(best, order.clone());
        progress(done, stages);
    }
    search.stage(best, Stage::Cold, 0.0, 0.0)
}

struct Search<'a, const D: usize> {
    substrate: &'a Substrate<D>,
    moves: Moves,
    /// The mean edge of the last first tour, which is the unit of heat.
    edge: f64,
}

impl<const D: usize> Search<'_, D> {
    /// Inserts the nets in random order. The lists are renewed each time the tour has grown by half.
    fn first_tour(&mut self) -> Vec<Pad> {
        let (moves, mut nets) = (&mut self.moves, Vec::from_iter(0..self.substrate.nets()));
        moves.shuffle(&mut nets);
        let mut turns = vec![0; nets.len()];
        nets.iter().enumerate().for_each(|(turn, &net)| turns[net] = turn);
        let pads = self.substrate.pads(nets[0]);
        let first = pads.start + moves.below(pads.len()) as Pad;
        let (mut tour, mut batch) = (Tour::new(self.substrate, &[first]), 1..2);
        while !batch.is_empty() {
            moves.candidates.refresh(&tour, |net| batch.contains(&turns[net]));
            nets[batch.clone()].iter().for_each(|&net| moves.insert(&mut tour, net, first));
            tour.keep();
            batch = batch.end..nets.len().min(batch.end + batch.end.div_ceil(2));
        }
        self.edge = tour.cost / nets.len() as f64;
        tour.order()
    }

    fn stage(&mut self, order: Vec<Pad>, stage: Stage, heat: f64, steps: f64) -> Vec<Pad> {
        let (moves, mut tour) = (&mut self.moves, Tour::new(self.substrate, &order));
        let (edge, pads) = (self.edge, self.substrate.places.len());
        let mut descent = Descent::new(pads, 1e-9 * tour.cost.abs());
        moves.candidates.refresh(&tour, |_| true);
        tour.touched = order;
        descent.run(&mut tour, &moves.candidates, usize::MAX);
        tour.keep();
        tour.steps = 0;
        // What a change may add and still be kept: the quantiles of an exponential distribution.
        let allowances = std::array::from_fn(|quantile| -heat * edge * log((quantile as f64 + 0.5) / 256.0));
        for net in (0..self.substrate.nets()).cycle() {
            if stage == Stage::Cold || tour.steps as f64 >= steps {
                break;
            }
            moves.nudge(&mut tour, net, &allowances);
        }
        // Two sweeps a stage, or the whole of a small substrate at once.
        let pads_for_a_step = if pads > WINDOW { 2.0 * pads as f64 / steps } else { 0.0 };
        while (tour.steps as f64) < steps {
            let place = (tour.steps as f64 * pads_for_a_step) as usize + moves.below(WINDOW.min(pads));
            let pad = moves.candidates.by_place[(place as u32 % pads as u32) as usize];
            tour.steps += 1;
            if !tour.visits(pad) {
                continue;
            }
            let (limit, is_bridge) =
                (tour.cost + allowances[moves.below(256)], moves.random.random_bool(BRIDGE_CHANCE));
            if is_bridge {
                moves.bridge(&mut tour, pad)
            } else {
                moves.remove_and_reinsert(&mut tour, pad)
            }
            if is_bridge || tour.cost < limit + HOPELESS * edge {
                descent.run(&mut tour, &moves.candidates, LONGEST_REVERSAL);
            }
            if tour.cost < limit { tour.keep() } else { tour.undo() }
        }
        best_pads(self.substrate, &tour.order())
    }
}
