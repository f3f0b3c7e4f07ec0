//! Simulates many patterns at once, one to a bit: the good circuit, and what flipping a node changes.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use crate::Circuit;
use crate::circuit::{Function, Node};

/// One bit for each pattern of a block. The loops become vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Word<const W: usize>(pub [u64; W]);

impl<const W: usize> Word<W> {
    pub const ZERO: Word<W> = Word([0; W]);
    pub const BITS: usize = 64 * W;

    #[inline(always)]
    pub fn splat(level: bool) -> Word<W> {
        Word([u64::from(level).wrapping_neg(); W])
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) != 0
    }

    pub fn set(&mut self, bit: usize, level: bool) {
        self.0[bit / 64] |= u64::from(level) << (bit % 64);
    }

    pub fn ones(self) -> impl Iterator<Item = usize> {
        self.0.into_iter().enumerate().flat_map(|(index, word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
                .take_while(|&rest| rest != 0);
            rests.map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }

    /// `when_1` where this is 1, else `when_0`.
    #[inline(always)]
    pub fn select(self, when_0: Word<W>, when_1: Word<W>) -> Word<W> {
        when_0 & !self | when_1 & self
    }
}

macro_rules! bitwise {
    ($($trait:ident $method:ident),+) => {$(
        impl<const W: usize> $trait for Word<W> {
            type Output = Word<W>;

            #[inline(always)]
            fn $method(mut self, other: Word<W>) -> Word<W> {
                for (word, other) in self.0.iter_mut().zip(other.0) {
                    *word = word.$method(other);
                }
                self
            }
        }
    )+};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<const W: usize> Not for Word<W> {
    type Output = Word<W>;

    #[inline(always)]
    fn not(self) -> Word<W> {
        self ^ Word::splat(true)
    }
}

/// A value for every node.
pub(crate) struct Values<const W: usize> {
    pub of: Vec<Word<W>>,
    /// One bit for each node that waits to be evaluated.
    waiting: Vec<u64>,
    /// The nodes that the last flip changed, and their good values.
    changed: Vec<(Node, Word<W>)>,
}

impl<const W: usize> Values<W> {
    pub fn new(circuit: &Circuit) -> Values<W> {
        let nodes = circuit.functions.len();
        Values { of: vec![Word::ZERO; nodes], waiting: vec![0; nodes.div_ceil(64)], changed: Vec::new() }
    }

    #[inline(always)]
    fn evaluate(&self, circuit: &Circuit, node: Node) -> Word<W> {
        let ((function, inverts), fanins) = (circuit.functions[node as usize], circuit.fanins(node));
        let mut value = Word::splat(function == Function::And);
        match function {
            Function::Source => return self.of[node as usize],
            Function::Mux => {
                return self.of[fanins[0] as usize]
                    .select(self.of[fanins[1] as usize], self.of[fanins[2] as usize]);
            }
            Function::And => {
                for &fanin in fanins {
                    value = value & self.of[fanin as usize]
                }
            }
            Function::Or => {
                for &fanin in fanins {
                    value = value | self.of[fanin as usize]
                }
            }
            Function::Xor => {
                for &fanin in fanins {
                    value = value ^ self.of[fanin as usize]
                }
            }
        }
        value ^ Word::splat(inverts)
    }

    /// Sets the inputs and flip-flops, and evaluates the good circuit.
    #[inline(always)]
    pub fn simulate(&mut self, circuit: &Circuit, inputs: &[Word<W>], state: &[Word<W>]) {
        circuit.input_nodes.iter().zip(inputs).for_each(|(&node, &value)| self.of[node as usize] = value);
        circuit.cells.iter().zip(state).for_each(|(cell, &value)| self.of[cell.state as usize] = value);
        for node in 0..self.of.len() {
            self.of[node] = self.evaluate(circuit, node as Node);
        }
    }

    /// The patterns in which flipping `node` flips `reader`.
    #[inline(always)]
    pub fn sensitivity(&mut self, circuit: &Circuit, node: Node, reader: Node) -> Word<W> {
        self.of[node as usize] = !self.of[node as usize];
        let flipped = self.evaluate(circuit, reader);
        self.of[node as usize] = !self.of[node as usize];
        flipped ^ self.of[reader as usize]
    }

    /// Flips a node in some patterns, and lists each observed place that differs, with where it does.
    #[inline(always)]
    pub fn flip(
        &mut self,
        circuit: &Circuit,
        stem: Node,
        patterns: Word<W>,
        errors: &mut Vec<(u32, Word<W>)>,
    ) {
        errors.clear();
        let (mut node, mut value) = (stem, self.of[stem as usize] ^ patterns);
        let (mut first_word, mut last_word) = (stem as usize / 64, 0);
        loop {
            let good = self.of[node as usize];
            if (value ^ good).any() {
                self.changed.push((node, good));
                self.of[node as usize] = value;
                errors.extend(circuit.observed_as[node as usize].map(|place| (place, value ^ good)));
                for &reader in circuit.fanouts(node) {
                    self.waiting[reader as usize / 64] |= 1 << (reader % 64);
                    last_word = last_word.max(reader as usize / 64);
                }
            }
            // Nodes follow their inputs, so the lowest one that waits is ready.
            while first_word <= last_word && self.waiting[first_word] == 0 {
                first_word += 1;
            }
            if first_word > last_word {
                break;
            }
            node = 64 * first_word as Node + self.waiting[first_word].trailing_zeros();
            self.waiting[first_word] &= self.waiting[first_word] - 1;
            value = self.evaluate(circuit, node);
        }
        for (node, good) in self.changed.drain(..) {
            self.of[node as usize] = good;
        }
    }
}
