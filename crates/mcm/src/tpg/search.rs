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
/// Input probabilities from 0.2 to 0.9, a sixteenth apart.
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
/// Genes behind their cost.
type Score = (f64, Genes);

/// A component for each segment, with its activity. With `prefers_cascade`, a component takes its input
/// from the one before wherever it can, and otherwise only where that matches better.
pub fn match_profile(
    targets: &[Activity],
    prefers_cascade: bool,
    seed: u64,
    threads: usize,
) -> Vec<(Component, Activity)> {
    let solved =
        |(mask, weight)| Some((Component::new(mask, Network::Flat, weight), alone(mask, weight, 1e-6)?));
    let library: Candidates =
        (0..=u8::MAX).flat_map(|mask| WEIGHTS.map(|weight| (mask, weight))).filter_map(solved).collect();
    let (random, mut chosen) = (&mut ChaCha8Rng::seed_from_u64(seed), Vec::<Solved>::new());
    let mut runners_up: Vec<(f64, Component)> = Vec::new();
    for (index, target) in targets.iter().enumerate() {
        let ranked = rank_with_bred(&library, target, random);
        let own = solve(&ranked, target, None, 1);
        // The chain of three components would be too large to solve, so a cascaded one feeds no other.
        let before = chosen.last().copied().filter(|before| before.0.cascade.is_none());
        let before = before.map(|before| {
            if prefers_cascade {
                best_feeder(&runners_up, target, seed, threads).unwrap_or(before)
            } else {
                before
            }
        });
        let cascaded = before.and_then(|(before, _)| {
            solve(
                &rank_with_bred(&screen(&before, target, seed), target, random),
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
fn best_feeder(ranked: &[(f64, Component)], next: &Activity, seed: u64, threads: usize) -> Option<Solved> {
    let mut seen = BTreeSet::new();
    let close = ranked.iter().take_while(|(cost, _)| *cost <= FEEDER_SLACK * ranked[0].0);
    let feeders =
        close.filter(|(_, component)| seen.insert((component.mask, component.weight))).take(FEEDERS);
    let total = |(cost, feeder): &(f64, Component)| {
        Some((cost + rank(&screen(feeder, next, seed), next).first()?.0, (*feeder, predict(feeder, None)?)))
    };
    let feeders: Vec<_> = feeders.collect();
    std::thread::scope(|scope| {
        let shares = feeders.chunks(feeders.len().div_ceil(threads.max(1)).max(1));
        let threads: Vec<_> = shares
            .map(|share| scope.spawn(move || Vec::from_iter(share.iter().filter_map(|feeder| total(feeder)))))
            .collect();
        let totals = threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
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
    let best = rank(&all.collect(), target)
        .into_iter()
        .filter_map(|(_, component)| Some((component.cascade?, component.mask)));
    best.filter(|&pick| seen.insert(pick))
        .take(SHORTLIST)
        .map(|pick| candidate(pick, SECOND_SCREENING))
        .collect()
}

/// Each candidate with each fixed network, and its cost, best first.
fn rank(candidates: &Candidates, target: &Activity) -> Vec<(f64, Component)> {
    let contest = Contest { candidates, target };
    contest.ranked(contest.fixed())
}

/// The same, with the networks that the genetic search finds as well.
fn rank_with_bred(
    candidates: &Candidates,
    target: &Activity,
    random: &mut ChaCha8Rng,
) -> Vec<(f64, Component)> {
    let contest = Contest { candidates, target };
    let mut scores = contest.fixed();
    let founders: Vec<Score> = scores
        .iter()
        .filter(|score| score.1.1 != Network::Flat)
        .take(ISLANDS * POPULATION)
        .copied()
        .collect();
    for island in 0..ISLANDS.min(founders.len()) {
        let network = contest.breed(founders.iter().skip(island).step_by(ISLANDS).copied().collect(), random);
        // A good order often suits other masks too.
        scores.extend((0..candidates.len()).map(|candidate| contest.score((candidate, network))));
    }
    best_first(&mut scores);
    contest.ranked(scores)
}

fn best_first(scores: &mut Vec<Score>) {
    scores.sort_by(|a, b| a.0.total_cmp(&b.0));
    scores.dedup_by(|a, b| a.1 == b.1);
}

/// Candidates, and the activity that they are to match.
struct Contest<'a> {
    candidates: &'a Candidates,
    target: &'a Activity,
}

impl Contest<'_> {
    fn score(&self, (candidate, network): Genes) -> Score {
        let (component, usage) = &self.candidates[candidate];
        (self.target.cost(&activity(usage, component.mask, network)), (candidate, network))
    }

    /// Each candidate with each fixed network, best first.
    fn fixed(&self) -> Vec<Score> {
        let ordered =
            ORDERS.into_iter().flat_map(|order| [Network::Increasing(order), Network::Decreasing(order)]);
        let networks: Vec<Network> = ordered.chain([Network::Flat]).collect();
        let mut scores: Vec<Score> = (0..self.candidates.len())
            .flat_map(|candidate| networks.iter().map(move |&network| self.score((candidate, network))))
            .collect();
        best_first(&mut scores);
        scores
    }

    /// The best network that one island comes to. Its population starts best first.
    fn breed(&self, mut population: Vec<Score>, random: &mut ChaCha8Rng) -> Network {
        for _ in 0..GENERATIONS {
            let size = population.len() as u32;
            // The better of two that are drawn.
            let mut parent =
                || population[random.random_range(..size).min(random.random_range(..size)) as usize].1;
            let couples: Vec<[Genes; 2]> = (0..POPULATION).map(|_| [parent(), parent()]).collect();
            let children = couples.into_iter().map(|couple| child(couple, self.candidates.len(), random));
            population.extend(children.map(|genes| self.score(genes)));
            best_first(&mut population);
            population.truncate(POPULATION);
        }
        let (_, (_, network)) = population[0];
        network
    }

    /// The components that these scores stand for.
    fn ranked(&self, scores: Vec<Score>) -> Vec<(f64, Component)> {
        let component = |(cost, (candidate, network)): Score| {
            let mut component = self.candidates[candidate].0;
            component.network = network;
            (cost, component)
        };
        scores.into_iter().map(component).collect()
    }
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
