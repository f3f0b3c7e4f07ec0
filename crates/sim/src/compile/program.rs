//! Straight-line programs, the same for every block of lanes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use wafersim_netlist::Net;

use super::{Cell, Literal, Node};

/// One step of a ring: each member takes the value of the one before.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Turn {
    pub ring: u32,
    /// The faults that a value meets as it leaves a position: that position, the net, and whether
    /// the net is the complement of what is stored. In the order met.
    pub forces: Vec<(u32, Net, bool)>,
}

/// Flips `mask` in word `word` of a frame if `value` is 1 in `lane`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sample {
    pub value: Literal,
    pub lane: usize,
    pub word: u32,
    pub mask: u64,
}

/// Computes its nodes from the cells, takes its samples, turns its rings and then makes its stores.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Program {
    pub nodes: Vec<Node>,
    pub samples: Vec<Sample>,
    /// Room for the time, then all of the frame that was known when compiling.
    pub frame: Vec<u64>,
    pub turns: Vec<Turn>,
    pub stores: Vec<(Cell, Literal)>,
}

impl Program {
    /// Drops the nodes that no store or sample needs.
    pub fn pruned(mut self) -> Program {
        let mut live = vec![false; self.nodes.len()];
        live[0] = true;
        self.results_mut().for_each(|result| live[result.node()] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if live[index] {
                node.operands().iter().for_each(|operand| live[operand.node()] = true);
            }
        }
        let mut moved = vec![Literal::FALSE; live.len()];
        let mut kept = Vec::new();
        for (index, mut node) in std::mem::take(&mut self.nodes).into_iter().enumerate() {
            if live[index] {
                node.operands_mut().iter_mut().for_each(|old| *old = moved[old.node()] ^ old.is_inverted());
                moved[index] = Literal::of(kept.len());
                kept.push(node);
            }
        }
        self.results_mut().for_each(|old| *old = moved[old.node()] ^ old.is_inverted());
        Program { nodes: kept, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.stores.is_empty() && self.turns.is_empty() && self.frame.is_empty()
    }

    fn results_mut(&mut self) -> impl Iterator<Item = &mut Literal> {
        let stored = self.stores.iter_mut().map(|(_, value)| value);
        stored.chain(self.samples.iter_mut().map(|sample| &mut sample.value))
    }
}

/// Every program so far, each once: many control states come to the same one.
#[derive(Default)]
pub(crate) struct Programs {
    pub list: Vec<Arc<Program>>,
    pub total_nodes: usize,
    index: FxHashMap<Arc<Program>, u32>,
}

impl Programs {
    pub fn intern(&mut self, program: Program) -> u32 {
        *self.index.entry(Arc::new(program)).or_insert_with_key(|program| {
            self.total_nodes += program.nodes.len();
            self.list.push(program.clone());
            self.list.len() as u32 - 1
        })
    }
}
