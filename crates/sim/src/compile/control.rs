//! Picks, from the netlist alone, the cells that steer the circuit.
//!
//! The choice decides speed only. Programs are specialised on these cells, so a missed one costs gates
//! and a needless one costs programs, until the automaton drops it again.

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::{Driver, Net, Trigger};

use super::{Cell, CellKind, Circuit};

/// A select is looked for this many gates before a data pin: enough for a scan cell of NANDs.
const SELECT_DEPTH: usize = 3;
const NETS_BEFORE_A_DATA_PIN: usize = 32;
/// A net steers when it is near this many data pins, or a third as many as the busiest net.
const MANY_FLOPS: u32 = 64;
const FEW_FLOPS: u32 = 6;
/// Bounds on a controller: the sources of one select, the inputs among them, and all its flip-flops.
const SOURCES_OF_A_SELECT: usize = 48;
const INPUTS_OF_A_SELECT: usize = 4;
const FLOPS_OF_A_CONTROLLER: usize = 160;
const NETS_OF_A_CONE: usize = 4096;

/// A cell whose value the automaton follows while it is the same in all lanes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Control {
    pub cell: Cell,
    /// Worth stopping for, to see whether a computed value is the same in all lanes.
    pub checked: bool,
    /// How many flip-flops it steers.
    pub weight: u32,
}

pub(super) fn choose(circuit: &Circuit) -> Vec<Control> {
    let mut chooser = Chooser { circuit, chosen: FxHashMap::default(), in_controller: FxHashMap::default() };
    let mut clocks: FxHashMap<Net, u32> = FxHashMap::default();
    for domain in &circuit.domains {
        for net in [Some(domain.clock), domain.clear, domain.set].into_iter().flatten() {
            *clocks.entry(circuit.netlist.unbuffered(net).0).or_default() += domain.flops.len() as u32;
        }
    }
    clocks.into_iter().for_each(|(clock, weight)| chooser.add_clock(clock, weight));
    let selects = select_weights(circuit);
    let threshold = (selects.values().max().unwrap_or(&0) / 3).clamp(FEW_FLOPS, MANY_FLOPS);
    for (select, weight) in selects.into_iter().filter(|&(_, weight)| weight >= threshold) {
        chooser.add_select(select, weight);
    }
    let control = |(cell, kind): (usize, &CellKind)| {
        let (checked, weight) = match *kind {
            CellKind::Input(net) | CellKind::Flop(net) => *chooser.chosen.get(&net)?,
            CellKind::LastClock => (false, u32::MAX),
            CellKind::Internal => return None,
        };
        Some(Control { cell: cell as Cell, checked, weight })
    };
    circuit.cells.iter().enumerate().filter_map(control).collect()
}

/// For each net, how many data pins it is just in front of.
fn select_weights(circuit: &Circuit) -> FxHashMap<Net, u32> {
    let mut weights: FxHashMap<Net, u32> = FxHashMap::default();
    let mut near: Vec<(Net, usize)> = Vec::new();
    for (_, flop) in circuit.netlist.flops() {
        near.clear();
        near.push((circuit.netlist.unbuffered(flop.data).0, 0));
        let mut next = 0;
        while let Some(&(net, depth)) = near.get(next).filter(|(_, depth)| *depth < SELECT_DEPTH) {
            next += 1;
            for &input in circuit.netlist.driver(net).gate_inputs() {
                let input = circuit.netlist.unbuffered(input).0;
                if near.len() < NETS_BEFORE_A_DATA_PIN && near.iter().all(|&(seen, _)| seen != input) {
                    near.push((input, depth + 1));
                    *weights.entry(input).or_default() += 1;
                }
            }
        }
    }
    weights
}

struct Chooser<'a> {
    circuit: &'a Circuit,
    chosen: FxHashMap<Net, (bool, u32)>,
    in_controller: FxHashMap<Net, bool>,
}

impl Chooser<'_> {
    fn add_clock(&mut self, clock: Net, weight: u32) {
        for source in self.sources(clock).unwrap_or_default() {
            match self.data_of(source) {
                Some(_) if weight >= FEW_FLOPS && self.is_in_controller(source) => self.add(source, weight),
                Some(_) => self.note(source, false, weight),
                None => self.note(source, false, u32::MAX),
            }
        }
    }

    fn add_select(&mut self, select: Net, weight: u32) {
        let Some(sources) = self.sources(select) else { return };
        let (inputs, flops): (Vec<Net>, Vec<Net>) =
            sources.iter().partition(|&&net| self.data_of(net).is_none());
        if inputs.len() <= INPUTS_OF_A_SELECT && flops.iter().all(|&flop| self.is_in_controller(flop)) {
            sources.into_iter().for_each(|source| self.add(source, weight));
        }
    }

    /// Adds a source, and the inputs that decide its next state, as TMS does for a TAP.
    fn add(&mut self, source: Net, weight: u32) {
        let data = self.data_of(source);
        self.note(source, data.is_some(), weight);
        let mut inputs = data.and_then(|data| self.sources(data)).unwrap_or_default();
        inputs.retain(|&net| self.data_of(net).is_none());
        if inputs.len() <= INPUTS_OF_A_SELECT {
            inputs.into_iter().for_each(|input| self.note(input, false, weight));
        }
    }

    fn note(&mut self, source: Net, checked: bool, weight: u32) {
        let entry = self.chosen.entry(source).or_default();
        *entry = (entry.0 || checked, entry.1.max(weight));
    }

    fn data_of(&self, net: Net) -> Option<Net> {
        match self.circuit.netlist.driver(net) {
            Driver::Flop(flop) => Some(flop.data),
            _ => None,
        }
    }

    /// The inputs and flip-flops that `net` is a function of, unless they are many or in another lane.
    fn sources(&self, net: Net) -> Option<Vec<Net>> {
        let (mut pending, mut seen, mut sources) = (vec![net], FxHashSet::default(), Vec::new());
        while let Some(net) = pending.pop() {
            if !seen.insert(net) {
                continue;
            }
            if !self.circuit.cells_of(net).is_empty() {
                sources.push(net);
            }
            if self.circuit.links.contains_key(&net)
                || sources.len() > SOURCES_OF_A_SELECT
                || seen.len() > NETS_OF_A_CONE
            {
                return None;
            }
            pending.extend_from_slice(self.circuit.operands(net));
        }
        Some(sources)
    }

    /// Whether all that can ever affect this flip-flop's data is a small machine. The search ends at a
    /// falling-edge stage, which is where one device of a chain hands its data to the next.
    fn is_in_controller(&mut self, flop: Net) -> bool {
        if let Some(&answer) = self.in_controller.get(&flop) {
            return answer;
        }
        let (mut pending, mut seen, mut flops) = (vec![flop], FxHashSet::default(), 0);
        while let Some(net) = pending.pop() {
            if seen.insert(net) {
                let is_retimed = matches!(self.circuit.netlist.driver(net), Driver::Flop(stage) if stage.trigger == Trigger::Falling);
                let data = self.data_of(net).filter(|_| net == flop || !is_retimed);
                flops += usize::from(data.is_some());
                pending.extend(data.iter().chain(self.circuit.operands(net)));
            }
            if flops > FLOPS_OF_A_CONTROLLER || seen.len() > NETS_OF_A_CONE {
                self.in_controller.insert(flop, false);
                return false;
            }
        }
        self.in_controller.insert(flop, true);
        true
    }
}
