//! What never changes about a simulation: its storage cells, clock domains and links.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use wafersim_netlist::{Driver, GateKind, Net, Netlist, Trigger, topological_order};

use crate::{Link, Options, PowerUp, SimError};

/// One stored bit in every lane.
pub(crate) type Cell = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellKind {
    /// Owned by the engine: a constant, a link's mask or a flag.
    Internal,
    Input(Net),
    Flop(Net),
    /// Whether a domain's clock was at its active level in the pass before.
    LastClock,
}

/// Flip-flops that share their clock, trigger and resets, so that they are skipped together.
pub(crate) struct Domain {
    pub clock: Net,
    pub trigger: Trigger,
    pub clear: Option<Net>,
    pub set: Option<Net>,
    pub last_clock: Cell,
    /// Each flip-flop's output and data.
    pub flops: Vec<(Net, Net)>,
}

/// A [`Link`] as lane shifts.
pub(crate) struct Shifts {
    pub from: Net,
    /// Each distance, with the cell that marks the lanes that read from that far below.
    pub terms: Vec<(i32, Cell)>,
    /// The cell that marks every lane with a source.
    pub connected: Cell,
}

pub(crate) struct Circuit {
    pub netlist: Arc<Netlist>,
    pub lanes: usize,
    /// Cells for each value: 1, or 2 when a value is a lower and an upper bound so that it can be X.
    pub rails: u32,
    pub cells: Vec<CellKind>,
    pub domains: Vec<Domain>,
    pub links: FxHashMap<Net, Shifts>,
    /// The lanes that are 1 in each mask cell.
    pub masks: Vec<(Cell, Vec<usize>)>,
    /// Nets whose change can trigger a flip-flop or pass through a latch in the same step.
    pub sensitive: Vec<bool>,
    first_known: Option<Net>,
    first_cell: Vec<Cell>,
    operands: Vec<Net>,
    operand_starts: Vec<u32>,
}

impl Circuit {
    /// Always 0.
    pub const ZERO: Cell = 0;
    /// Set by a pass in the lanes where it changed a sensitive net.
    pub const CHANGED: Cell = 1;

    pub fn new(netlist: Arc<Netlist>, options: &Options) -> Result<Circuit, SimError> {
        let nets = netlist.nets().len();
        let mut circuit = Circuit {
            netlist,
            lanes: options.lanes.max(1),
            rails: if options.power_up == PowerUp::Unknown { 2 } else { 1 },
            first_known: options.first_known,
            cells: vec![CellKind::Internal; 2],
            domains: Vec::new(),
            links: FxHashMap::default(),
            masks: Vec::new(),
            sensitive: vec![false; nets],
            first_cell: vec![Circuit::ZERO; nets],
            operands: Vec::new(),
            operand_starts: vec![0],
        };
        options.links.iter().for_each(|link| circuit.add_link(link));
        circuit.add_storage();
        circuit.order_operands();
        circuit.refuse_link_loops()?;
        circuit.mark_sensitive();
        Ok(circuit)
    }

    /// Whether a source of X on this net gives X, and not 0.
    #[inline]
    pub fn may_be_unknown(&self, net: Net) -> bool {
        self.rails == 2 && self.first_known.is_none_or(|first| net < first)
    }

    /// The cells of an input or flip-flop.
    #[inline]
    pub fn cells_of(&self, net: Net) -> std::ops::Range<Cell> {
        let first = self.first_cell[net.index()];
        first..if first == Circuit::ZERO { first } else { first + self.rails }
    }

    /// What `net` reads with no storage between, links included.
    pub fn operands(&self, net: Net) -> &[Net] {
        &self.operands
            [self.operand_starts[net.index()] as usize..self.operand_starts[net.index() + 1] as usize]
    }

    fn add_cells(&mut self, kind: CellKind) -> Cell {
        let first = self.cells.len() as Cell;
        self.cells.extend((0..self.rails).map(|_| kind));
        first
    }

    fn add_mask(&mut self, lanes: Vec<usize>) -> Cell {
        let cell = self.cells.len() as Cell;
        self.cells.push(CellKind::Internal);
        self.masks.push((cell, lanes));
        cell
    }

    fn add_link(&mut self, link: &Link) {
        let mut by_distance: BTreeMap<i32, Vec<usize>> = BTreeMap::new();
        for &(from, to) in &link.lanes {
            by_distance.entry(to as i32 - from as i32).or_default().push(to);
        }
        let terms =
            by_distance.into_iter().map(|(distance, lanes)| (distance, self.add_mask(lanes))).collect();
        let connected = self.add_mask(link.lanes.iter().map(|&(_, to)| to).collect());
        self.links.insert(link.to, Shifts { from: link.from, terms, connected });
    }

    fn add_storage(&mut self) {
        let netlist = self.netlist.clone();
        let mut domain_of = FxHashMap::default();
        for net in netlist.nets() {
            match *netlist.driver(net) {
                Driver::Input if !self.links.contains_key(&net) => {
                    self.first_cell[net.index()] = self.add_cells(CellKind::Input(net));
                }
                Driver::Flop(flop) => {
                    self.first_cell[net.index()] = self.add_cells(CellKind::Flop(net));
                    let (clock, trigger, clear, set) = (flop.clock, flop.trigger, flop.clear, flop.set);
                    let domain = *domain_of.entry((clock, trigger, clear, set)).or_insert_with(|| {
                        let last_clock = self.add_cells(CellKind::LastClock);
                        self.domains.push(Domain {
                            clock,
                            trigger,
                            clear,
                            set,
                            last_clock,
                            flops: Vec::new(),
                        });
                        self.domains.len() - 1
                    });
                    self.domains[domain].flops.push((net, flop.data));
                }
                _ => {}
            }
        }
    }

    /// Puts each gate's shallow inputs first: a control input then cuts off a deep cone unvisited.
    fn order_operands(&mut self) {
        let mut depths = vec![0u32; self.sensitive.len()];
        for &net in self.netlist.evaluation_order() {
            let inputs = self.netlist.driver(net).gate_inputs();
            let deepest = inputs.iter().map(|input| depths[input.index()]).max().unwrap_or(0);
            depths[net.index()] = deepest + u32::from(inputs.len() > 1);
        }
        for net in self.netlist.nets() {
            let start = self.operands.len();
            match self.netlist.driver(net) {
                Driver::Gate(gate) => {
                    self.operands.extend_from_slice(&gate.inputs);
                    if gate.kind != GateKind::Mux {
                        self.operands[start..].sort_by_key(|input| depths[input.index()]);
                    }
                }
                _ => self.operands.extend(self.links.get(&net).map(|link| link.from)),
            }
            self.operand_starts.push(self.operands.len() as u32);
        }
    }

    fn refuse_link_loops(&self) -> Result<(), SimError> {
        if self.links.is_empty() {
            return Ok(());
        }
        let nets: Vec<Net> = self.netlist.nets().collect();
        topological_order(nets.len(), |net, n| self.operands(nets[net]).get(n).map(|net| net.index()))
            .map(drop)
            .map_err(|cycle| SimError::LinkLoop(self.netlist.path(nets[cycle[0]])))
    }

    fn mark_sensitive(&mut self) {
        let mut pending = Vec::new();
        for domain in &self.domains {
            pending.extend([Some(domain.clock), domain.clear, domain.set].into_iter().flatten());
            if !domain.trigger.is_edge() {
                pending.extend(domain.flops.iter().map(|&(_, data)| data));
            }
        }
        while let Some(net) = pending.pop() {
            if !std::mem::replace(&mut self.sensitive[net.index()], true) {
                pending.extend_from_slice(self.operands(net));
            }
        }
    }
}
