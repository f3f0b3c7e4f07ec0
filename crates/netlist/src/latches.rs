//! Latches under a scan test.

use rustc_hash::FxHashMap;

use crate::{Net, Netlist, topological_order};

/// What becomes of a latch, which cannot be a scan cell, while the core is tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LatchHandling {
    /// It is held open, so the logic around it is tested through it.
    Transparent,
    /// Held open it would close a loop, so it is held at 0 and the logic before it is not seen.
    Cleared,
}

impl Netlist {
    /// The latches, and what a scan test does with each.
    pub fn latches_under_test(&self) -> Vec<(Net, LatchHandling)> {
        /// Each loop costs a search, so after this many all latches are cleared.
        const MOST_LOOPS: usize = 64;
        let latches = self.flops().filter(|(_, flop)| !flop.trigger.is_edge());
        let mut open: FxHashMap<usize, Net> =
            latches.map(|(latch, flop)| (latch.index(), flop.data)).collect();
        let nets: Vec<Net> = self.nets().collect();
        let all: Vec<Net> = nets.iter().copied().filter(|net| open.contains_key(&net.index())).collect();
        for loops in 0.. {
            let input = |net: usize, n: usize| {
                open.get(&net)
                    .map_or(self.driver(nets[net]).gate_inputs(), std::slice::from_ref)
                    .get(n)
                    .map(|net| net.index())
            };
            let Some(Err(cycle)) = (!open.is_empty()).then(|| topological_order(nets.len(), input)) else {
                break;
            };
            let closing = cycle.into_iter().find(|net| open.contains_key(net));
            open.retain(|&latch, _| Some(latch) != closing && loops < MOST_LOOPS);
        }
        let handling = |latch: Net| {
            if open.contains_key(&latch.index()) {
                LatchHandling::Transparent
            } else {
                LatchHandling::Cleared
            }
        };
        all.into_iter().map(|latch| (latch, handling(latch))).collect()
    }
}
