//! A component as a Markov chain: its long-run distribution gives its activity with no simulation.

use wafersim_parts::{Component, Network, PRIMITIVE_TAPS, WEIGHT_STEPS};

use super::Activity;

/// How often a component is in each state with each input bit.
pub(super) type Usage = [[f64; 2]; 256];

const SEED: usize = 1;
/// A chain that is slower than this to settle would not show its long-run activity within a test.
const MOST_STEPS: usize = 600;

pub(super) fn next_state(state: u8, mask: u8, input: bool) -> u8 {
    let taps = if input { PRIMITIVE_TAPS } else { mask };
    (state << 1) ^ if state >= 0x80 { taps } else { 0 } ^ u8::from(input)
}

/// The outputs in every state.
pub(super) fn outputs(network: Network) -> [u8; 256] {
    let (Network::Increasing(order) | Network::Decreasing(order)) = network else {
        return std::array::from_fn(|state| state as u8);
    };
    let is_increasing = matches!(network, Network::Increasing(_));
    let (mut outputs, mut needed) = ([0; 256], 0u8);
    for (step, stage) in order.into_iter().enumerate() {
        needed |= 1 << stage;
        let bit = if is_increasing { 0x80 >> step } else { 1 << step };
        outputs
            .iter_mut()
            .zip(0..=u8::MAX)
            .for_each(|(output, state)| *output |= if state & needed == needed { bit } else { 0 });
    }
    outputs
}

/// What a cascade multiplexer can take, in every state: the outputs, then the stages.
pub(super) fn taps(network: Network) -> [u16; 256] {
    let outputs = outputs(network);
    std::array::from_fn(|state| u16::from_be_bytes([state as u8, outputs[state]]))
}

/// A chain in which a coin picks one of two successors.
#[derive(Clone, Debug)]
pub struct Markov {
    /// Each state's successors for 0 and for 1.
    pub successors: Vec<[u32; 2]>,
    /// The probability of 1.
    pub probability: f64,
}

impl Markov {
    /// The distribution one clock later.
    pub fn step(&self, shares: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; shares.len()];
        for (&[low, high], share) in self.successors.iter().zip(shares) {
            next[low as usize] += share * (1.0 - self.probability);
            next[high as usize] += share * self.probability;
        }
        next
    }

    /// The long-run distribution from a state, to within `tolerance`. There is none to rely on if the
    /// chain settles slowly, locks up, or can end in more than one class of states.
    fn stationary(&self, start: usize, tolerance: f64) -> Option<Vec<f64>> {
        let mut shares = vec![0.0; self.successors.len()];
        shares[start] = 1.0;
        for _ in 0..MOST_STEPS {
            // Staying put a little of the time removes any period and changes nothing else.
            let next = self.step(&self.step(&shares));
            let later = self.step(&next);
            let mut change = 0.0;
            for (share, (next, later)) in shares.iter_mut().zip(next.into_iter().zip(later)) {
                change += (later - next).abs();
                *share = 0.9 * later + 0.1 * next;
            }
            if change < tolerance {
                return self.is_one_class(&shares).then_some(shares);
            }
        }
        None
    }

    fn is_one_class(&self, shares: &[f64]) -> bool {
        let likeliest = (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0);
        let (mut is_reached, mut pending, mut reached) = (vec![false; shares.len()], vec![likeliest], 0.0);
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut is_reached[state], true) {
                reached += shares[state];
                pending.extend(self.successors[state].map(|next| next as usize));
            }
        }
        reached > 0.9999 && shares[likeliest] < 0.99
    }
}

fn probability(weight: u8) -> f64 {
    f64::from(weight) / f64::from(WEIGHT_STEPS)
}

/// The usage of a component on its own input generator.
pub(super) fn alone(mask: u8, weight: u8, tolerance: f64) -> Option<Usage> {
    let successors =
        (0..=u8::MAX).map(|state| [false, true].map(|input| next_state(state, mask, input).into())).collect();
    let chain = Markov { successors, probability: probability(weight) };
    let shares = chain.stationary(SEED, tolerance)?;
    Some(std::array::from_fn(|state| {
        [1.0 - chain.probability, chain.probability].map(|input| input * shares[state])
    }))
}

/// The usage of a component that takes tap `bit` of `before`, from the chain of both together.
pub(super) fn behind(before: &Component, bit: u8, mask: u8, tolerance: f64) -> Option<Usage> {
    let feeds = taps(before.network).map(|taps| taps >> bit & 1 == 1);
    let successors = (0..=u16::MAX).map(u16::to_be_bytes).map(|[first, second]| {
        [false, true].map(|input| {
            u16::from_be_bytes([
                next_state(first, before.mask, input),
                next_state(second, mask, feeds[usize::from(first)]),
            ])
            .into()
        })
    });
    let shares = Markov { successors: successors.collect(), probability: probability(before.weight) }
        .stationary(SEED << 8 | SEED, tolerance)?;
    let mut usage = [[0.0; 2]; 256];
    shares
        .iter()
        .enumerate()
        .for_each(|(both, share)| usage[both & 0xFF][usize::from(feeds[both >> 8])] += share);
    Some(usage)
}

pub(super) fn activity(usage: &Usage, mask: u8, network: Network) -> Activity {
    let (outputs, mut switches) = (outputs(network), [0.0; 256]);
    for (state, shares) in (0..=u8::MAX).zip(usage) {
        for (input, share) in [false, true].into_iter().zip(shares) {
            switches[usize::from(
                outputs[usize::from(state)] ^ outputs[usize::from(next_state(state, mask, input))],
            )] += share;
        }
    }
    Activity::of_switches(&switches)
}

/// A component's long-run activity. A cascaded one needs the one `before`, which must be on its own
/// generator. There is none for a component that locks up or has no single long run.
pub fn predict(component: &Component, before: Option<&Component>) -> Option<Activity> {
    const TOLERANCE: f64 = 1e-10;
    let usage = match component.cascade {
        None => alone(component.mask, component.weight, TOLERANCE)?,
        Some(bit) => {
            behind(before.filter(|before| before.cascade.is_none())?, bit, component.mask, TOLERANCE)?
        }
    };
    Some(activity(&usage, component.mask, component.network))
}
