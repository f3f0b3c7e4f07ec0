//! Programs that sample nets into a frame.

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::Net;

use super::expression::Value;
use super::program::Sample;
use super::{Literal, Node, Program, Specialiser};
use crate::{Frame, Point};

/// For this few lanes, picking more bits costs less than a gate over all lanes.
const FEW_LANES: usize = 9;
const GATES_LOOKED_THROUGH: usize = 3;

impl Specialiser<'_> {
    /// The program that samples `points`.
    pub fn probe(mut self, points: &[Point]) -> Program {
        let mut program = Program { frame: vec![0; 1 + Frame::words(points.len())], ..Program::default() };
        let lanes: FxHashSet<usize> = points.iter().map(|point| point.lane).collect();
        let depth =
            if lanes.len() <= FEW_LANES && self.circuit.lanes > 64 { GATES_LOOKED_THROUGH } else { 0 };
        let mut shown = FxHashMap::default();
        for (index, point) in points.iter().enumerate() {
            let value = *shown.entry(point.net).or_insert_with(|| self.shown(point.net));
            let (word, shift) = Frame::place(index);
            let rails: &[_] =
                if value.is_exact() { &[(value.low, 3)] } else { &[(value.low, 1), (value.high, 2)] };
            for &(value, bits) in rails {
                let sample = Sample { value, lane: point.lane, word: 1 + word as u32, mask: bits << shift };
                self.add_sample(&mut program, sample, depth);
            }
        }
        Program { nodes: self.graph.nodes, ..program }.pruned()
    }

    /// Samples add modulo 2, so an XOR is its two inputs, and a shift is another lane of its input.
    fn add_sample(&self, program: &mut Program, sample: Sample, depth: usize) {
        program.frame[sample.word as usize] ^= if sample.value.is_inverted() { sample.mask } else { 0 };
        let value = Literal::of(sample.value.node());
        match self.graph.nodes[value.node()] {
            _ if value == Literal::FALSE => {}
            Node::Xor(inputs) if depth > 0 => {
                inputs
                    .into_iter()
                    .for_each(|value| self.add_sample(program, Sample { value, ..sample }, depth - 1));
            }
            Node::Shift([value], distance, mask) if depth > 0 => {
                if self
                    .circuit
                    .masks
                    .iter()
                    .any(|(cell, lanes)| *cell == mask && lanes.contains(&sample.lane))
                {
                    let lane = sample.lane.wrapping_add_signed(-distance as isize);
                    self.add_sample(program, Sample { value, lane, ..sample }, depth - 1);
                }
            }
            _ => program.samples.push(Sample { value, ..sample }),
        }
    }

    /// A net's bounds, crossed over to mean Z where its pad is released.
    fn shown(&mut self, net: Net) -> Value {
        let Some(pad) = self.circuit.netlist.pad(net) else { return self.net(net) };
        let (enable, value) = (self.net(pad.enable), self.net(net));
        let driven_low = self.graph.and(enable.low, value.low);
        let driven_high = self.graph.or(!enable.low, value.high);
        Value { low: self.graph.or(!enable.high, driven_low), high: self.graph.and(enable.high, driven_high) }
    }
}
