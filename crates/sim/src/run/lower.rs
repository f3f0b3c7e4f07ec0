//! Turns a program into code for one block: its faults go in, and temporaries share slots.

use std::ops::Range;

use rustc_hash::FxHashMap;
use wafersim_netlist::Net;

use super::Plan;
use super::code::{BitSample, Code, FrameWord, Mask, Op, Slot};
use crate::compile::{Cell, Literal, Node, Program};

const AT_THE_END: usize = usize::MAX;

pub(super) fn lower(program: &Program, plan: Plan, lanes: &Range<usize>, cells: usize, width: usize) -> Code {
    let count = program.nodes.len();
    let mut lowering = Lowering {
        program,
        plan,
        lanes,
        cells,
        resolved: Vec::with_capacity(count),
        last_use: (0..count).collect(),
        slots: vec![Slot::new(0, false); count],
        free: Vec::new(),
        code: Code { frame_words: program.frame.len(), slots: cells, ..Code::default() },
    };
    lowering.find_lifetimes();
    lowering.emit_nodes();
    lowering.emit_samples(width);
    lowering.emit_results();
    lowering.code
}

struct Lowering<'a> {
    program: &'a Program,
    plan: Plan<'a>,
    lanes: &'a Range<usize>,
    cells: usize,
    /// Each node, looking through faults that lie in other blocks.
    resolved: Vec<Literal>,
    last_use: Vec<usize>,
    slots: Vec<Slot>,
    free: Vec<u32>,
    code: Code,
}

impl Lowering<'_> {
    fn resolve(&self, literal: Literal) -> Literal {
        self.resolved[literal.node()] ^ literal.is_inverted()
    }

    fn slot(&self, literal: Literal) -> Slot {
        let literal = self.resolve(literal);
        self.slots[literal.node()].inverted_if(literal.is_inverted())
    }

    fn use_at(&mut self, literal: Literal, time: usize) {
        let node = self.resolve(literal).node();
        self.last_use[node] = time;
    }

    fn find_lifetimes(&mut self) {
        let program = self.program;
        for (index, node) in program.nodes.iter().enumerate() {
            match *node {
                Node::Force([source], net) if self.plan.faults.within(net, self.lanes).is_empty() => {
                    self.resolved.push(self.resolve(source));
                }
                _ => {
                    self.resolved.push(Literal::of(index));
                    node.operands().iter().for_each(|&operand| self.use_at(operand, index));
                }
            }
        }
        program.stores.iter().for_each(|&(_, value)| self.use_at(value, AT_THE_END));
        for sample in program.samples.iter().filter(|sample| self.lanes.contains(&sample.lane)) {
            self.use_at(sample.value, AT_THE_END);
        }
    }

    /// For each stored cell outside the rings, the last node that needs its old value.
    fn last_reads(&self) -> FxHashMap<Cell, usize> {
        let stored = self.program.stores.iter().filter(|store| self.plan.rings.place(store.0).is_none());
        let mut last_reads: FxHashMap<Cell, usize> = stored.map(|store| (store.0, 0)).collect();
        for (index, node) in self.program.nodes.iter().enumerate() {
            if let Node::Cell(cell) = node
                && let Some(last_read) = last_reads.get_mut(cell)
            {
                *last_read = self.last_use[index];
            }
        }
        last_reads
    }

    fn emit_nodes(&mut self) {
        let program = self.program;
        let last_reads = self.last_reads();
        // A value goes straight to its cell once nothing needs what the cell held.
        let mut homes: FxHashMap<usize, Slot> = FxHashMap::default();
        for &(cell, value) in &program.stores {
            let value = self.resolve(value);
            if last_reads.get(&cell).is_some_and(|&last_read| last_read <= value.node()) {
                homes.insert(value.node(), Slot::new(cell, value.is_inverted()));
            }
        }
        for (index, node) in program.nodes.iter().enumerate() {
            if self.resolved[index].node() != index {
                continue;
            }
            if let Node::Cell(cell) = *node
                && self.plan.rings.place(cell).is_none()
                && last_reads.get(&cell) != Some(&AT_THE_END)
            {
                self.slots[index] = Slot::new(cell, false);
                continue;
            }
            node.operands().iter().for_each(|&operand| self.release(self.resolve(operand).node(), index));
            let home = if self.last_use[index] == AT_THE_END { homes.get(&index).copied() } else { None };
            let to = home.unwrap_or_else(|| self.temporary());
            self.slots[index] = self.emit(node, to, home.is_none());
            self.release(index, index);
        }
    }

    /// Frees a node's temporary if `now` is its last use. The slot freed last is the next one taken.
    fn release(&mut self, node: usize, now: usize) {
        if self.last_use[node] == now && self.slots[node].index() >= self.cells {
            self.free.push(self.slots[node].index() as u32);
            self.last_use[node] = 0;
        }
    }

    fn temporary(&mut self) -> Slot {
        let index = self.free.pop().unwrap_or_else(|| {
            self.code.slots += 1;
            self.code.slots as u32 - 1
        });
        Slot::new(index, false)
    }

    /// Emits one node and returns where its value is.
    fn emit(&mut self, node: &Node, to: Slot, is_temporary: bool) -> Slot {
        let op = match *node {
            Node::Cell(cell) => match self.plan.rings.place(cell) {
                Some((ring, position)) => Op::Load { to, ring, position },
                None => Op::Copy { to, from: Slot::new(cell, false) },
            },
            Node::And([a, b]) => Op::And { to, a: self.slot(a), b: self.slot(b) },
            Node::Xor([a, b]) => Op::Xor { to, a: self.slot(a), b: self.slot(b) },
            Node::Mux(operands) => {
                let [select, when_0, when_1] = operands.map(|operand| self.slot(operand));
                Op::Mux { to, select, when_0, when_1 }
            }
            Node::Shift([from], distance, mask) => Op::Shift { to, from: self.slot(from), distance, mask },
            Node::Force([source], net) => {
                let from = self.slot(source);
                let to = if is_temporary && from.index() == to.index() { from } else { to };
                if to != from {
                    self.code.ops.push(Op::Copy { to, from });
                }
                let masks = self.add_masks([(0, net, to.is_inverted())]);
                self.code.ops.push(Op::Force { to, masks });
                return to;
            }
        };
        self.code.ops.push(op);
        to
    }

    fn add_masks(&mut self, forces: impl IntoIterator<Item = (u32, Net, bool)>) -> Range<u32> {
        let start = self.code.masks.len();
        for (position, net, inverted) in forces {
            for &(lane, stuck) in self.plan.faults.within(net, self.lanes) {
                let (word, bit) = (((lane - self.lanes.start) / 64) as u32, 1 << (lane % 64));
                let set = if stuck != inverted { bit } else { 0 };
                match self.code.masks[start..].last_mut() {
                    Some(mask) if (mask.position, mask.word) == (position, word) => {
                        (mask.keep, mask.set) = (mask.keep & !bit, mask.set & !bit | set);
                    }
                    _ => self.code.masks.push(Mask { position, word, keep: !bit, set }),
                }
            }
        }
        start as u32..self.code.masks.len() as u32
    }

    fn emit_samples(&mut self, width: usize) {
        for group in self.program.samples.chunk_by(|a, b| a.word == b.word) {
            let (mut word, mut samples) =
                (FrameWord { index: group[0].word as usize, inverted: 0 }, Vec::<BitSample>::new());
            for sample in group.iter().filter(|sample| self.lanes.contains(&sample.lane)) {
                let (lane, from) = (sample.lane - self.lanes.start, self.slot(sample.value));
                let place = ((from.index() * width + lane / 64) as u32, (lane % 64) as u32);
                word.inverted ^= sample.mask & from.polarity();
                match samples.iter_mut().find(|other| (other.word, other.bit) == place) {
                    Some(same_bit) => same_bit.mask ^= sample.mask,
                    None => samples.push(BitSample { word: place.0, bit: place.1, mask: sample.mask }),
                }
            }
            if !samples.is_empty() {
                self.code.samples.push((word, samples));
            }
        }
        if !self.code.samples.is_empty() {
            self.code.ops.push(Op::Sample);
        }
    }

    fn emit_results(&mut self) {
        let program = self.program;
        for turn in &program.turns {
            let first = self.add_masks(turn.forces.iter().copied()).start as usize;
            self.code.ops.push(Op::Turn { ring: turn.ring, masks: self.code.turn_masks.len() as u32 });
            self.code.turn_masks.push(self.code.masks.drain(first..).collect());
        }
        for &(cell, value) in &program.stores {
            let (from, to) = (self.slot(value), Slot::new(cell, false));
            match self.plan.rings.place(cell) {
                Some((ring, position)) => self.code.ops.push(Op::Store { from, ring, position }),
                None if from != to => self.code.ops.push(Op::Copy { to, from }),
                None => {}
            }
        }
    }
}
