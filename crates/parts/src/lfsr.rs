//! Linear feedback shift registers with internal XORs, as pattern generators and as MISRs.
//!
//! Bit `i` of the state is the coefficient of xⁱ. Each step multiplies the state by x modulo the
//! polynomial and adds the inputs, so a MISR's signature is the remainder of a polynomial division.

use wafersim_netlist::{Builder, Direction, Flop, Net};

use crate::Polynomial;

/// What a register does on a rising edge of `clock`: restart, else step if enabled, else hold.
#[derive(Clone, Copy, Debug)]
pub struct Stepping {
    /// The clock.
    pub clock: Net,
    /// Go to the first state.
    pub restart: Net,
    /// Go to the next state.
    pub enable: Net,
}

impl Stepping {
    pub(crate) fn declare_ports(&self, b: &mut Builder) {
        b.port("clock", self.clock);
        b.port("restart", self.restart);
        b.port("enable", self.enable);
    }

    /// Drives `state` as flip-flops that step to `next`, and restart at the low bits of `first`.
    pub(crate) fn drive(&self, b: &mut Builder, state: &[Net], next: &[Net], first: u64) {
        let keep = b.not(self.restart);
        for (bit, (&q, &next)) in state.iter().zip(next).enumerate() {
            let stepped = b.mux(self.enable, q, next);
            let data = if bit < 64 && first >> bit & 1 == 1 {
                b.or([stepped, self.restart])
            } else {
                b.and([stepped, keep])
            };
            b.drive(q, Flop::rising(self.clock, data));
        }
    }
}

/// Adds a pattern generator as the part `name`, and returns its state, which restarts at `seed`.
pub fn lfsr(b: &mut Builder, name: &str, polynomial: &Polynomial, seed: u64, stepping: Stepping) -> Vec<Net> {
    b.part(name, "lfsr", |b| divider(b, polynomial, seed, &[], stepping))
}

/// Adds a multiple-input signature register as the part `name`, and returns its state, which restarts
/// at 0. Input `i` goes to stage `i` modulo the degree.
pub fn misr(
    b: &mut Builder,
    name: &str,
    polynomial: &Polynomial,
    inputs: &[Net],
    stepping: Stepping,
) -> Vec<Net> {
    b.part(name, "misr", |b| {
        b.vector("data", inputs, Some(Direction::Input));
        divider(b, polynomial, 0, inputs, stepping)
    })
}

fn divider(
    b: &mut Builder,
    polynomial: &Polynomial,
    first: u64,
    inputs: &[Net],
    stepping: Stepping,
) -> Vec<Net> {
    stepping.declare_ports(b);
    let degree = polynomial.degree();
    let state = b.wires(degree);
    b.vector("state", &state, Some(Direction::Output));
    let next = divider_step(b, polynomial, &state, inputs);
    stepping.drive(b, &state, &next, first);
    state
}

/// The state times x, plus the inputs.
pub(crate) fn divider_step(
    b: &mut Builder,
    polynomial: &Polynomial,
    state: &[Net],
    inputs: &[Net],
) -> Vec<Net> {
    let degree = polynomial.degree();
    let stage = |bit: usize| {
        let feedback = polynomial.exponents().contains(&bit).then_some(state[degree - 1]);
        let before = bit.checked_sub(1).map(|before| state[before]);
        b.xor(before.into_iter().chain(feedback).chain(inputs.iter().skip(bit).step_by(degree).copied()))
    };
    (0..degree).map(stage).collect()
}

/// Adds a counter from 0 to `last` and round again as the part `name`. Returns the net that is 1 at `last`.
pub(crate) fn counter(b: &mut Builder, name: &str, last: u64, stepping: Stepping) -> Net {
    b.part(name, "counter", |b| {
        stepping.declare_ports(b);
        let count = b.wires(last.max(1).ilog2() as usize + 1);
        b.vector("count", &count, None);
        // Counting up, the ones of `last` are first all there at `last` itself.
        let at_last = b.and((0..count.len()).filter(|bit| last >> bit & 1 == 1).map(|bit| count[bit]));
        let goes_on = b.not(at_last);
        let next: Vec<Net> = incremented(b, &count).into_iter().map(|sum| b.and([sum, goes_on])).collect();
        stepping.drive(b, &count, &next, 0);
        b.output("at_last", at_last)
    })
}

/// `count` plus one.
pub(crate) fn incremented(b: &mut Builder, count: &[Net]) -> Vec<Net> {
    let sum = |bit: usize| {
        let carry = b.and(count[..bit].iter().copied());
        b.xor([count[bit], carry])
    };
    (0..count.len()).map(sum).collect()
}
