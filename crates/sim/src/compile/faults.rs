//! The stuck-at faults that programs are compiled with.

use std::ops::Range;

use rustc_hash::FxHashMap;
use wafersim_netlist::Net;

use crate::Fault;

/// The injected faults: for each net, its stuck lanes in order.
#[derive(Default)]
pub(crate) struct Faults(FxHashMap<Net, Vec<(usize, bool)>>);

impl Faults {
    /// Adds a fault, in place of any on the same net and lane.
    pub fn insert(&mut self, fault: Fault) {
        let lanes = self.0.entry(fault.net).or_default();
        match lanes.binary_search_by_key(&fault.lane, |&(lane, _)| lane) {
            Ok(at) => lanes[at].1 = fault.stuck,
            Err(at) => lanes.insert(at, (fault.lane, fault.stuck)),
        }
    }

    pub fn remove(&mut self, net: Net, lane: usize) {
        if let Some(lanes) = self.0.get_mut(&net) {
            lanes.retain(|&(stuck_lane, _)| stuck_lane != lane);
        }
    }

    pub fn on(&self, net: Net) -> &[(usize, bool)] {
        self.0.get(&net).map_or(&[], Vec::as_slice)
    }

    pub fn within(&self, net: Net, lanes: &Range<usize>) -> &[(usize, bool)] {
        let all = self.on(net);
        let before = |bound: usize| all.partition_point(|&(lane, _)| lane < bound);
        &all[before(lanes.start)..before(lanes.end)]
    }
}
