//! Testing by voting, after Rangarajan, Fussell and Malek (1987).

use libm::{exp, expm1, lgamma, log, log1p, pow};
use serde::Serialize;

use super::{OutOfRange, require, require_share};

const MOST_VOTERS: usize = 1024;
const LARGEST_GROUP: usize = 1 << 20;
/// Units of one type repeat every three rows and columns.
const TYPE_PITCH: f64 = 3.0;

/// Units that fail independently and vote on each other. Start from [`new`](VotingModel::new) and set fields.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct VotingModel {
    /// p, the chance that a unit is faulty.
    pub failure: f64,
    /// c, the chance that one test exposes a faulty unit.
    pub coverage: f64,
    /// n, the other units that vote on each. 5 at first.
    pub voters: usize,
    /// k, how many of them must agree with it. 1 at first.
    pub threshold: usize,
    /// f, the equally likely wrong answers to a test. Infinity at first: wrong answers never agree.
    pub modes: f64,
    /// t, the number of tests. 100 at first.
    pub tests: u64,
    /// ε, the chance that a conventional tester errs. 0.01 at first.
    pub tester_error: f64,
    /// N, the units on the wafer. 1,024 at first.
    pub dies: u64,
    /// The units under one root of the probing tree, a power of two. At first, the size that needs the
    /// fewest inquiries.
    pub group: Option<usize>,
    /// The clusters within a unit's reach in each direction. 10 at first.
    pub reach: u32,
}

/// What the voting model predicts.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct VotingAccuracy {
    /// L, the share of good units that are declared good.
    pub locatability: f64,
    /// I, the share of all units that are judged rightly.
    pub identifiability: f64,
    /// The share of good units that are declared bad.
    pub pessimistic_error: f64,
    /// The share of bad units that are declared good, if each test draws their failure modes anew.
    pub optimistic_error: f64,
    /// The same, if each unit keeps its failure mode.
    pub optimistic_error_persistent: f64,
    /// The mean number of tests until a faulty unit is found, unless that may never happen.
    pub test_length: Option<f64>,
    /// The fewest voters that lose no more good units than the tester does, if 1,024 are enough.
    pub voters_needed: Option<usize>,
    /// The same for a threshold of 1, as the root of its equation.
    pub voters_root: Option<f64>,
    /// The same as the paper's Table 1 estimates it.
    pub voters_estimate: Option<f64>,
    /// The time of probing die by die over that of voting.
    pub speed_up: f64,
    /// The units under one root of the probing tree.
    pub group: usize,
    /// The mean inquiries that find the faulty units of a group.
    pub inquiries: f64,
    /// The mean inquiries that find its working units instead.
    pub inquiries_for_working: f64,
    /// The mean distance to a working unit of a wanted type on an endless wafer, unless none works.
    pub distance: Option<f64>,
    /// The part of that sum that lies within reach.
    pub distance_within_reach: f64,
}

impl VotingModel {
    /// The model with these p and c.
    pub fn new(failure: f64, coverage: f64) -> VotingModel {
        VotingModel {
            failure,
            coverage,
            voters: 5,
            threshold: 1,
            modes: f64::INFINITY,
            tests: 100,
            tester_error: 0.01,
            dies: 1024,
            group: None,
            reach: 10,
        }
    }

    /// What it predicts.
    ///
    /// # Errors
    /// If a parameter is out of its range.
    pub fn predict(&self) -> Result<VotingAccuracy, OutOfRange> {
        self.check()?;
        let VotingModel { failure: p, coverage: c, threshold, modes, .. } = *self;
        let (tests, locatability) = (self.tests as f64, self.locatability());
        let echo_by_count: Vec<f64> = (0..=self.voters).map(|alike| at_least(threshold, alike, c)).collect();
        let (mut optimistic_error, mut optimistic_error_persistent, mut test_length) = (0.0, 0.0, 0.0);
        for (faulty, weight, upheld) in self.by_faulty_voters() {
            let escapes = |echoed: f64| pow((1.0 - c) * upheld + c * echoed, tests);
            optimistic_error += weight * escapes(at_least(threshold, faulty, c / modes));
            let alike = binomial(faulty, 1.0 / modes).zip(&echo_by_count);
            optimistic_error_persistent +=
                weight * alike.map(|(share, &echoed)| share * escapes(echoed)).sum::<f64>();
            test_length += weight / (1.0 - (1.0 - c) * upheld);
        }
        let sizes = (0..=LARGEST_GROUP.ilog2()).map(|levels| 1 << levels);
        let cost = |&group: &usize| inquiries(group, p.max(1.0 - p)) / group as f64;
        let group = self.group.or(sizes.min_by(|a, b| cost(a).total_cmp(&cost(b)))).unwrap_or(1);
        let estimate = (log(self.tester_error) - log(tests)) / log(p * c);
        let (ring_fails, reach) = (pow(p, 4.0), f64::from(self.reach));
        let distance = |rings: f64| 1.0 - p + TYPE_PITCH * p * rings;
        let beyond = pow(ring_fails, reach);
        Ok(VotingAccuracy {
            locatability,
            identifiability: (1.0 - p) * locatability + p * (1.0 - optimistic_error),
            pessimistic_error: 1.0 - locatability,
            optimistic_error: optimistic_error.min(1.0),
            optimistic_error_persistent: optimistic_error_persistent.min(1.0),
            test_length: Some(test_length).filter(|length| length.is_finite()),
            voters_needed: self.voters_needed(),
            voters_root: self.voters_root(),
            voters_estimate: Some(estimate).filter(|voters| voters.is_finite() && *voters >= 0.0),
            speed_up: self.dies as f64 / (1 + self.voters) as f64,
            group,
            inquiries: inquiries(group, 1.0 - p),
            inquiries_for_working: inquiries(group, p),
            distance: (p < 1.0).then(|| distance(1.0 / (1.0 - ring_fails))),
            distance_within_reach: distance(if p < 1.0 {
                (1.0 - beyond) / (1.0 - ring_fails) - reach * beyond
            } else {
                0.0
            }),
        })
    }

    fn check(&self) -> Result<(), OutOfRange> {
        require_share("the failure probability", self.failure)?;
        require_share("the coverage", self.coverage)?;
        require_share("the tester's error", self.tester_error)?;
        let range = format!("from 1 to the limit of {MOST_VOTERS}");
        require(
            (1..=MOST_VOTERS).contains(&self.voters),
            "the number of voters",
            self.voters as f64,
            &range,
        )?;
        let range = format!("from 1 to the number of voters, {}", self.voters);
        require((1..=self.voters).contains(&self.threshold), "the threshold", self.threshold as f64, &range)?;
        require(self.modes >= 1.0, "the number of failure modes", self.modes, "1 or more, or `inf`")?;
        require(self.tests > 0, "the number of tests", 0.0, "1 or more")?;
        let (group, range) = (self.group.unwrap_or(1), format!("a power of two up to {LARGEST_GROUP}"));
        require(group.is_power_of_two() && group <= LARGEST_GROUP, "the group", group as f64, &range)
    }

    /// Each possible count m of faulty voters, its chance wₘ, and the chance Aₘ that a right answer is upheld.
    fn by_faulty_voters(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let possible = binomial(self.voters, self.failure).enumerate().filter(|&(_, weight)| weight > 0.0);
        possible.map(|(faulty, weight)| {
            let wanting = (self.threshold + faulty).saturating_sub(self.voters);
            (faulty, weight, at_least(wanting, faulty, 1.0 - self.coverage))
        })
    }

    fn locatability(&self) -> f64 {
        self.by_faulty_voters()
            .map(|(_, weight, upheld)| weight * pow(upheld, self.tests as f64))
            .sum::<f64>()
            .min(1.0)
    }

    fn voters_needed(&self) -> Option<usize> {
        let counts: Vec<usize> = (self.threshold..=MOST_VOTERS).collect();
        let is_too_few =
            |&voters: &usize| 1.0 - VotingModel { voters, ..*self }.locatability() > self.tester_error;
        counts.get(counts.partition_point(is_too_few)).copied()
    }

    /// The n at which pⁿ(1 − (1 − cⁿ)ᵗ) = ε.
    fn voters_root(&self) -> Option<f64> {
        let is_too_few = |n: f64| {
            -pow(self.failure, n) * expm1(self.tests as f64 * log1p(-pow(self.coverage, n)))
                > self.tester_error
        };
        let halve = |(low, high): (f64, f64), _| {
            let middle = f64::midpoint(low, high);
            if is_too_few(middle) { (middle, high) } else { (low, middle) }
        };
        (!is_too_few(MOST_VOTERS as f64)).then(|| (0..60).fold((0.0, MOST_VOTERS as f64), halve).0)
    }
}

/// The mean inquiries into a group whose units each keep quiet with this chance.
fn inquiries(group: usize, quiet: f64) -> f64 {
    let sizes = (1..=group.ilog2()).map(|level| f64::from(1 << level));
    1.0 + sizes.map(|size| 2.0 * group as f64 / size * (1.0 - pow(quiet, size))).sum::<f64>()
}

/// The chances of 0 to `trials` successes.
fn binomial(trials: usize, chance: f64) -> impl Iterator<Item = f64> {
    let log_factorial = |n: usize| lgamma(n as f64 + 1.0);
    let log_power =
        |base: f64, exponent: usize| if exponent == 0 { 0.0 } else { exponent as f64 * log(base) };
    (0..=trials).map(move |hits| {
        let ways = log_factorial(trials) - log_factorial(hits) - log_factorial(trials - hits);
        exp(ways + log_power(chance, hits) + log_power(1.0 - chance, trials - hits))
    })
}

/// The chance of `wanted` or more successes. It is raised to high powers, so near 1 it is found from its complement.
fn at_least(wanted: usize, trials: usize, chance: f64) -> f64 {
    match binomial(trials, chance).take(wanted).sum::<f64>() {
        fewer if fewer < 0.5 => 1.0 - fewer,
        _ => binomial(trials, chance).skip(wanted).fold(0.0, |sum, share| sum + share),
    }
}
