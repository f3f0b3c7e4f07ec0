//! What an error does to a MISR's signature. The MISR is linear, so the error alone decides.

use crate::Circuit;
use crate::propagate::Word;

/// Polynomials over GF(2) modulo one of degree 1 to 64, which is given with its top term.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ring(pub u128);

impl Ring {
    pub fn degree(self) -> u32 {
        self.0.ilog2()
    }

    pub fn times_x(self, value: u64) -> u64 {
        let shifted = u128::from(value) << 1;
        shifted.min(shifted ^ self.0) as u64
    }

    pub fn product(self, a: u64, b: u64) -> u64 {
        (0..self.degree()).rev().fold(0, |sum, bit| self.times_x(sum) ^ a & (b >> bit & 1).wrapping_neg())
    }

    pub fn power_of_x(self, exponent: u128) -> u64 {
        (0..128 - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.product(power, power);
            if exponent >> bit & 1 == 1 { self.times_x(square) } else { square }
        })
    }
}

/// A MISR wired as RUNBIST's is: at each capture, output `j` goes to stage `j + 1` modulo the degree, and
/// then the chain shifts into stage 0, last flip-flop first.
#[derive(Clone, Debug)]
pub struct Compactor {
    ring: Ring,
    /// What an error at each output and flip-flop has become by the next capture.
    weights: Vec<u64>,
    clocks_in_a_pattern: u128,
}

impl Compactor {
    /// A MISR with this polynomial, top term included, behind a circuit.
    pub fn new(circuit: &Circuit, polynomial: u128) -> Compactor {
        let (ring, inputs) = (Ring(polynomial), circuit.inputs.len().max(1));
        let shifts = inputs + circuit.flops.len();
        let outputs = (1..=circuit.outputs.len()).map(|input| shifts + input % ring.degree() as usize);
        let weights =
            outputs.chain(inputs..shifts).map(|exponent| ring.power_of_x(exponent as u128)).collect();
        Compactor { ring, weights, clocks_in_a_pattern: shifts as u128 + 1 }
    }

    /// For each pattern of a block, what the patterns after it multiply its error by.
    pub(crate) fn ageing(&self, first: u64, count: usize, total: u64) -> Vec<u64> {
        let step = self.ring.power_of_x(self.clocks_in_a_pattern);
        let last = self.ring.power_of_x(u128::from(total - first - count as u64) * self.clocks_in_a_pattern);
        let mut factors: Vec<u64> =
            std::iter::successors(Some(last), |&factor| Some(self.ring.product(factor, step)))
                .take(count)
                .collect();
        factors.reverse();
        factors
    }

    /// For each pattern, what these errors add to the final signature.
    pub(crate) fn effects<const W: usize>(&self, errors: &[(u32, Word<W>)], ageing: &[u64]) -> Vec<u64> {
        let mut effects = vec![0; ageing.len()];
        for &(place, patterns) in errors {
            patterns.ones().for_each(|pattern| effects[pattern] ^= self.weights[place as usize]);
        }
        let aged = effects.iter_mut().zip(ageing).filter(|(effect, _)| **effect != 0);
        aged.for_each(|(effect, &factor)| *effect = self.ring.product(*effect, factor));
        effects
    }
}
