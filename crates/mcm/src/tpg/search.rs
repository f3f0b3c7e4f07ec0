//! MatchProfile: the best component for each segment in turn.
//!
//! A candidate is a mask with an input, and its usage is worked out once. All candidates are tried with the
//! thesis's fixed networks. The 8⁸ orders of the AND network are too many for that, so a genetic search
//! breeds candidate and order together.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use wafersim_parts::{Component, Network, WEIGHT_STEPS};

use super::markov::{Usage, activity, alone, next_state, taps};
use super::{Activity, predict};

/// The thesis's configurations C1 and C2.
const ORDERS: [[u8; 8]; 2] = [[7, 6, 5, 4, 3, 2, 1, 0], [5, 3, 4, 4, 2, 6, 1, 0]];
/// Input probabilities from 0.2 to 0.9, in sixteenths.
const WEIGHTS: [u8; 12] = [6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28];
const ISLANDS: usize = 12;
const POPULATION: usize = 60;
const GENERATIONS: usize = 100;
/// A cascaded candidate's chain has 65,536 states, so candidates are ranked on a short run of their
/// recurrence, the best of them again on a long one, and only the best few of those are solved.
const FIRST_SCREENING: usize = 8_000;
const SHORTLIST: usize = 40;
const SECOND_SCREENING: usize = 400_000;
const SOLVED_FINALISTS: usize = 3;
/// A cascade ties two segments together, so it must be better by more than rounding.
const CASCADE_MARGIN: f64 = 1e-4;

const FEEDERS: usize = 14;
/// How much worse than the best a feeder may match its own segment.
const FEEDER_SLACK: f64 = 1.05;

type Solved = (Component, Activity);
type Candidates = Vec<(Component, Usage)>;
/// A candidate's place, and its network.
type Genes = (usize, Network);

/// A component for each segment, with its activity. With `prefers_cascade`, a component takes its input
/// from the one before wherever it can, and otherwise only where that matches better.
pub fn match_profile(targets: &[Activity], prefers_cascade: bool, seed: u64) -> Vec<(Component, Activity)> {
    let solved =
        |(mask, weight)| Some((Component::new(mask, Network::Flat, weight), alone(mask, weight, 1e-6)?));
    let library: Candidates =
        (0..=u8::MAX).flat_map(|mask| WEIGHTS.map(|weight| (mask, weight))).filter_map(solved).collect();
    let (random, mut chosen) = (&mut ChaCha8Rng::seed_from_u64(seed), Vec::<Solved>::new());
    let mut runners_up: Vec<(f64, Component)> = Vec::new();
    for (index, target) in targets.iter().enumerate() {
        let ranked = rank(&library, target, Some(random));
        let own = solve(&ranked, target, None, 1);
        // The chain of three components would be too large to solve, so a cascaded one feeds no other.
        let before = chosen.last().copied().filter(|before| before.0.cascade.is_none());
        let before = before.map(|before| {
            if prefers_cascade { best_feeder(&runners_up, target, seed).unwrap_or(before) } else { before }
        });
        let cascaded = before.and_then(|(before, _)| {
            solve(
                &rank(&screen(&before, target, seed), target, Some(random)),
                target,
                Some(&before),
                SOLVED_FINALISTS,
            )
        });
        let is_better = |cascaded: &Solved| {
            prefers_cascade
                || own.is_none_or(|own| target.cost(&cascaded.1) + CASCADE_MARGIN < target.cost(&own.1))
        };
        match before.zip(cascaded.filter(is_better)) {
            Some((before, cascaded)) => {
                chosen[index - 1] = before;
                chosen.push(cascaded);
            }
            None => {
                // An odd mask with an even input always has a long run.
                let plain = Component::new(1, Network::Flat, WEIGHT_STEPS / 2);
                chosen.push(own.unwrap_or_else(|| (plain, predict(&plain, None).unwrap_or_default())));
            }
        }
        runners_up = ranked;
    }
    chosen
}

/// The best of the first few that have a long run.
fn solve(
    ranked: &[(f64, Component)],
    target: &Activity,
    before: Option<&Component>,
    finalists: usize,
) -> Option<Solved> {
    let solved = ranked
        .iter()
        .take(20 * SOLVED_FINALISTS)
        .filter_map(|(_, component)| Some((*component, predict(component, before)?)));
    solved.take(finalists).min_by(|a, b| target.cost(&a.1).total_cmp(&target.cost(&b.1)))
}

/// The best match for one segment may feed the next badly. Of those that match nearly as well, this is
/// the one with the least cost for both.
fn best_feeder(ranked: &[(f64, Component)], next: &Activity, seed: u64) -> Option<Solved> {
    let mut seen = BTreeSet::new();
    let close = ranked.iter().take_while(|(cost, _)| *cost <= FEEDER_SLACK * ranked[0].0);
    let feeders =
        close.filter(|(_, component)| seen.insert((component.mask, component.weight))).take(FEEDERS);
    let total = |(cost, feeder): &(f64, Component)| {
        Some((
            cost + rank(&screen(feeder, next, seed), next, None).first()?.0,
            (*feeder, predict(feeder, None)?),
        ))
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = feeders.map(|feeder| scope.spawn(move || total(feeder))).collect();
        let totals = threads
            .into_iter()
            .filter_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        totals.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    })
}

/// The most promising masks and taps behind `before`, with their usage estimated.
fn screen(before: &Component, target: &Activity, seed: u64) -> Candidates {
    let (mut random, taps, mut state) = (ChaCha8Rng::seed_from_u64(seed), taps(before.network), 1);
    let clock = |_| {
        state = next_state(state, before.mask, random.random_range(..WEIGHT_STEPS) < before.weight);
        taps[usize::from(state)]
    };
    let fed: Vec<u16> = (0..SECOND_SCREENING).map(clock).collect();
    let candidate = |(tap, mask): (u8, u8), clocks: usize| {
        let (mut counts, mut state) = ([[0u32; 2]; 256], 1);
        for input in fed[..clocks].iter().map(|taps| taps >> tap & 1) {
            counts[usize::from(state)][usize::from(input)] += 1;
            state = next_state(state, mask, input == 1);
        }
        let mut component = Component::new(mask, Network::Flat, WEIGHT_STEPS / 2);
        component.cascade = Some(tap);
        (component, counts.map(|counts| counts.map(|count| f64::from(count) / clocks as f64)))
    };
    // A tap that hardly ever changes would leave the next component with one polynomial.
    let is_lively = |tap: &u8| fed.iter().filter(|&taps| taps >> tap & 1 == 1).count() > fed.len() / 20;
    let all = (0..16)
        .filter(is_lively)
        .flat_map(|tap| (0..=u8::MAX).map(move |mask| candidate((tap, mask), FIRST_SCREENING)));
    let mut seen = BTreeSet::new();
    let best = rank(&all.collect(), target, None)
        .into_iter()
        .filter_map(|(_, component)| Some((component.cascade?, component.mask)));
    best.filter(|&pick| seen.insert(pick))
        .take(SHORTLIST)
        .map(|pick| candidate(pick, SECOND_SCREENING))
        .collect()
}

/// Components with their costs, best first. Without `random`, only the fixed networks are tried.
fn rank(
    candidates: &Candidates,
    target: &Activity,
    mut random: Option<&mut ChaCha8Rng>,
) -> Vec<(f64, Component)> {
    let scored = |(candidate, network): Genes| {
        let (component, usage) = &candidates[candidate];
        (target.cost(&activity(usage, component.mask, network)), (candidate, network))
    };
    let best_first = |scores: &mut Vec<(f64, Genes)>| {
        scores.sort_by(|a, b| a.0.total_cmp(&b.0));
        scores.dedup_by(|a, b| a.1 == b.1);
    };
    let fixed = ORDERS.into_iter().flat_map(|order| [Network::Increasing(order), Network::Decreasing(order)]);
    let networks: Vec<Network> = fixed.chain([Network::Flat]).collect();
    let mut all: Vec<_> = (0..candidates.len())
        .flat_map(|candidate| networks.iter().map(move |&network| (candidate, network)))
        .map(scored)
        .collect();
    best_first(&mut all);

    let founders: Vec<_> =
        all.iter().filter(|score| score.1.1 != Network::Flat).take(ISLANDS * POPULATION).copied().collect();
    for island in 0..ISLANDS.min(founders.len()) {
        let Some(random) = random.as_deref_mut() else { break };
        let mut population: Vec<_> = founders.iter().skip(island).step_by(ISLANDS).copied().collect();
        for _ in 0..GENERATIONS {
            let mut parent = || {
                population[random
                    .random_range(..population.len() as u32)
                    .min(random.random_range(..population.len() as u32)) as usize]
                    .1
            };
            let couples: Vec<[Genes; 2]> = (0..POPULATION).map(|_| [parent(), parent()]).collect();
            population
                .extend(couples.into_iter().map(|couple| scored(child(couple, candidates.len(), random))));
            best_first(&mut population);
            population.truncate(POPULATION);
        }
        // A good order often suits other masks too.
        let (_, (_, network)) = population[0];
        all.extend((0..candidates.len()).map(|candidate| scored((candidate, network))));
    }
    best_first(&mut all);
    let component = |(cost, (candidate, network)): (f64, Genes)| {
        let mut component = candidates[candidate].0;
        component.network = network;
        (cost, component)
    };
    all.into_iter().map(component).collect()
}

/// One-point crossover of two orders, then a mutation of the order or the candidate.
fn child(
    [(mut candidate, mother), (_, father)]: [Genes; 2],
    candidates: usize,
    random: &mut ChaCha8Rng,
) -> Genes {
    let [mut order, other] = [mother, father].map(|network| {
        if let Network::Increasing(order) | Network::Decreasing(order) = network { order } else { ORDERS[0] }
    });
    let mut below = |bound: usize| random.random_range(..bound as u32) as usize;
    let point = below(2 * order.len()).min(order.len());
    order[point..].copy_from_slice(&other[point..]);
    match below(6) {
        0 => candidate = below(candidates),
        1 => candidate = (candidate + candidates + below(5) - 2) % candidates,
        2 => order.swap(below(8), below(8)),
        3 => order[below(7) + 1..].fill(below(8) as u8),
        _ => (0..=below(2)).for_each(|_| order[below(8)] = below(8) as u8),
    }
    (
        candidate,
        if matches!(mother, Network::Increasing(_)) {
            Network::Increasing(order)
        } else {
            Network::Decreasing(order)
        },
    )
}
