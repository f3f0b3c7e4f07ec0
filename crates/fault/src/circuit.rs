//! The combinational circuit between scan cells, with a node for each stem and each branch.

use rustc_hash::FxHashMap;
use wafersim_netlist::{
    Direction, Driver, GateKind, LatchHandling, Net, Netlist, ScopeId, topological_order,
};

/// Where faults are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sites {
    /// On every net, and on each branch of one with several readers. Clocks have none.
    #[default]
    Lines,
    /// On every port, and on every connected pin of every gate or cell, clock pins included.
    Pins,
}

pub(crate) type Node = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// Set by the pattern, or else 0.
    Source,
    And,
    Or,
    /// With one input, a buffer.
    Xor,
    Mux,
}

/// What reads a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reader {
    /// The gate or flip-flop that drives this net, at this one of its inputs.
    Driver(Net, u32),
    Cell(ScopeId),
    /// This one of the observed outputs.
    Output(u32),
}

/// A place for faults: a net's stem, or its branch to one reader.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub node: Node,
    pub net: Net,
    pub branch: Option<Reader>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanCell {
    pub state: Node,
    pub next: Node,
    pub clock: Node,
}

/// Nodes, each after those that it reads.
#[derive(Debug)]
pub struct Circuit<'a> {
    /// The inputs that a pattern sets, in order.
    pub inputs: Vec<Net>,
    /// The outputs that are observed. A three-state pin counts as its data and then its enable.
    pub outputs: Vec<Net>,
    /// The flip-flops that a pattern sets and observes, in order.
    pub flops: Vec<Net>,
    pub(crate) netlist: &'a Netlist,
    /// Each net, looking through assignments.
    pub(crate) roots: Vec<Net>,
    pub(crate) functions: Vec<(Function, bool)>,
    pub(crate) sites: Vec<Site>,
    pub(crate) input_nodes: Vec<Node>,
    pub(crate) output_nodes: Vec<Node>,
    pub(crate) cells: Vec<ScanCell>,
    /// For each node, its place among the outputs and then the flip-flops, if it is observed.
    pub(crate) observed_as: Vec<Option<u32>>,
    fanins: Lists,
    fanouts: Lists,
}

#[derive(Debug, Default)]
struct Lists {
    items: Vec<Node>,
    ends: Vec<u32>,
}

impl Lists {
    #[inline(always)]
    fn of(&self, node: Node) -> &[Node] {
        &self.items[self.ends[node as usize] as usize..self.ends[node as usize + 1] as usize]
    }
}

impl<'a> Circuit<'a> {
    /// The view of a netlist. Unless `resets_act`, asynchronous resets are held off, as on a die under test.
    pub fn new(netlist: &'a Netlist, sites: Sites, resets_act: bool) -> Circuit<'a> {
        let (plain, bidirectional): (Vec<_>, Vec<_>) =
            netlist.ports().partition(|port| port.port == Some(Direction::Input));
        let pads = || bidirectional.iter().flat_map(|port| &port.bits).map(|&net| (net, netlist.pad(net)));
        let inputs = pads()
            .filter_map(|(_, pad)| pad?.outside)
            .chain(plain.iter().flat_map(|port| port.bits.iter().copied()))
            .collect();
        let outputs =
            pads().flat_map(|(net, pad)| pad.map_or(vec![net], |pad| vec![pad.data, pad.enable])).collect();
        let mut is_open = vec![false; netlist.nets().len()];
        let latches = netlist.latches_under_test();
        latches
            .iter()
            .for_each(|&(latch, handling)| is_open[latch.index()] = handling == LatchHandling::Transparent);
        let flops = netlist.flops().filter(|(_, flop)| flop.trigger.is_edge()).map(|(net, _)| net).collect();

        let (functions, input_nodes, output_nodes, cells, observed_as, fanouts) = Default::default();
        let fanins = Lists { items: Vec::new(), ends: vec![0] };
        let circuit = Circuit {
            inputs,
            outputs,
            flops,
            netlist,
            roots: netlist.nets().collect(),
            functions,
            sites: Vec::new(),
            input_nodes,
            output_nodes,
            cells,
            observed_as,
            fanins,
            fanouts,
        };
        let stems = vec![0; is_open.len()];
        let mut builder = ViewBuilder {
            circuit,
            sites,
            is_open,
            stems,
            branches: FxHashMap::default(),
            reader_counts: Vec::new(),
            has_faults: Vec::new(),
        };
        builder.build(resets_act);
        builder.circuit
    }

    #[inline(always)]
    pub(crate) fn fanins(&self, node: Node) -> &[Node] {
        self.fanins.of(node)
    }

    #[inline(always)]
    pub(crate) fn fanouts(&self, node: Node) -> &[Node] {
        self.fanouts.of(node)
    }

    fn add(&mut self, function: Function, inverts: bool, fanins: impl IntoIterator<Item = Node>) -> Node {
        self.functions.push((function, inverts));
        self.fanins.items.extend(fanins);
        self.fanins.ends.push(self.fanins.items.len() as u32);
        self.functions.len() as Node - 1
    }

    fn link(&mut self) {
        let count = self.functions.len();
        let mut ends = vec![0u32; count + 2];
        self.fanins.items.iter().for_each(|&node| ends[node as usize + 2] += 1);
        (1..ends.len()).for_each(|index| ends[index] += ends[index - 1]);
        let mut items = vec![0; self.fanins.items.len()];
        for (reader, &node) in
            (0..count as Node).flat_map(|reader| self.fanins(reader).iter().map(move |node| (reader, node)))
        {
            items[ends[node as usize + 1] as usize] = reader;
            ends[node as usize + 1] += 1;
        }
        self.fanouts = Lists { items, ends };
        self.observed_as = vec![None; count];
        for (index, node) in
            (0..).zip(self.output_nodes.iter().copied().chain(self.cells.iter().map(|cell| cell.next)))
        {
            self.observed_as[node as usize] = Some(index);
        }
    }
}

struct ViewBuilder<'a> {
    circuit: Circuit<'a>,
    sites: Sites,
    is_open: Vec<bool>,
    stems: Vec<Node>,
    /// A cell's pin is one branch, however many of its gates read it.
    branches: FxHashMap<(ScopeId, Net), Node>,
    reader_counts: Vec<u32>,
    has_faults: Vec<bool>,
}

impl<'a> ViewBuilder<'a> {
    /// What a net is computed from in the view.
    fn operands(&self, net: Net) -> &'a [Net] {
        match self.circuit.netlist.driver(net) {
            Driver::Flop(latch) if self.is_open[net.index()] => std::slice::from_ref(&latch.data),
            driver => driver.gate_inputs(),
        }
    }

    /// The reader that the driver of `net` is to `source`, or `None` inside one cell.
    fn reader(&self, net: Net, input: usize, source: Net) -> Option<Reader> {
        let (netlist, home) = (self.circuit.netlist, self.circuit.netlist.home(net));
        match netlist.scope(home).is_cell {
            true => (netlist.home(source) != home).then_some(Reader::Cell(home)),
            false => Some(Reader::Driver(net, input as u32)),
        }
    }

    fn is_alias(&self, net: Net) -> bool {
        let netlist = self.circuit.netlist;
        matches!(netlist.driver(net), Driver::Gate(gate) if gate.kind == GateKind::Assign)
            && !netlist.scope(netlist.home(net)).is_cell
    }

    fn build(&mut self, resets_act: bool) {
        let netlist = self.circuit.netlist;
        let nets: Vec<Net> = netlist.nets().collect();
        let order: Vec<Net> = match self.is_open.contains(&true) {
            true => {
                topological_order(nets.len(), |net, n| self.operands(nets[net]).get(n).map(|net| net.index()))
                    .unwrap_or_default()
                    .into_iter()
                    .map(|net| nets[net])
                    .collect()
            }
            false => netlist.evaluation_order().into(),
        };
        for &net in order.iter().filter(|&&net| self.is_alias(net)).collect::<Vec<_>>() {
            self.circuit.roots[net.index()] = self.circuit.roots[self.operands(net)[0].index()];
        }
        self.count_readers();
        order.into_iter().for_each(|net| self.add_stem(net));

        self.circuit.input_nodes =
            self.circuit.inputs.iter().map(|input| self.stems[input.index()]).collect();
        for (index, output) in self.circuit.outputs.clone().into_iter().enumerate() {
            let branch = self.branch(output, Some(Reader::Output(index as u32)));
            let node = self.circuit.add(Function::Xor, false, [branch]);
            self.circuit.output_nodes.push(node);
        }
        self.circuit.flops.clone().into_iter().for_each(|flop| self.add_scan_cell(flop, resets_act));
        self.circuit.link();
    }

    fn count_readers(&mut self) {
        let netlist = self.circuit.netlist;
        let data = netlist.flops().flat_map(|(_, flop)| [Some(flop.data), flop.clear, flop.set]).flatten();
        let (is_data, is_clock) =
            (netlist.cone(data.chain(self.circuit.outputs.iter().copied())), netlist.clock_cone());
        let has_faults = |net: Net| match netlist.driver(net) {
            Driver::Constant(_) | Driver::Unknown if !netlist.scope(netlist.home(net)).is_cell => false,
            _ if Some(net) == netlist.implicit_clock() || netlist.is_inside_cell(net) => false,
            _ => self.sites == Sites::Pins || is_data[net.index()] || !is_clock[net.index()],
        };
        self.has_faults = netlist.nets().map(has_faults).collect();
        let (mut counts, mut cell_pins) =
            (vec![0; self.circuit.roots.len()], rustc_hash::FxHashSet::default());
        for net in netlist.nets().filter(|&net| !self.is_alias(net)) {
            let is_flop = matches!(netlist.driver(net), Driver::Flop(_));
            for (input, source) in netlist
                .driver(net)
                .inputs()
                .into_iter()
                .enumerate()
                .filter(|&(input, _)| !is_flop || input != CLOCK)
            {
                let source = self.circuit.roots[source.index()];
                counts[source.index()] += match self.reader(net, input, source) {
                    Some(Reader::Cell(cell)) => u32::from(cell_pins.insert((cell, source))),
                    reader => u32::from(reader.is_some()),
                };
            }
        }
        self.circuit
            .outputs
            .iter()
            .for_each(|output| counts[self.circuit.roots[output.index()].index()] += 1);
        self.reader_counts = counts;
    }

    fn add_stem(&mut self, net: Net) {
        if self.is_alias(net) {
            return;
        }
        let operands = self.operands(net);
        let operand = |(input, &source): (usize, &Net)| self.pin(net, input, source);
        let fanins: smallvec::SmallVec<[Node; 4]> = operands.iter().enumerate().map(operand).collect();
        let (function, inverts) = match self.circuit.netlist.driver(net) {
            Driver::Gate(gate) => match gate.kind {
                GateKind::And | GateKind::Nand if fanins.len() > 1 => (Function::And, gate.kind.inverts()),
                GateKind::Or | GateKind::Nor if fanins.len() > 1 => (Function::Or, gate.kind.inverts()),
                GateKind::Mux => (Function::Mux, false),
                kind => (Function::Xor, kind.inverts()),
            },
            Driver::Constant(level) => (Function::Xor, *level),
            _ => (if fanins.is_empty() { Function::Source } else { Function::Xor }, false),
        };
        let node = self.circuit.add(function, inverts, fanins);
        self.stems[net.index()] = node;
        if self.has_faults[net.index()] {
            self.circuit.sites.push(Site { node, net, branch: None });
        }
    }

    fn pin(&mut self, net: Net, input: usize, source: Net) -> Node {
        self.branch(source, self.reader(net, input, self.circuit.roots[source.index()]))
    }

    /// The node that a reader sees of a net.
    fn branch(&mut self, source: Net, reader: Option<Reader>) -> Node {
        let net = self.circuit.roots[source.index()];
        let stem = self.stems[net.index()];
        if reader.is_none()
            || !self.has_faults[net.index()]
            || self.sites == Sites::Lines && self.reader_counts[net.index()] < 2
        {
            return stem;
        }
        let mut add = || {
            let node = self.circuit.add(Function::Xor, false, [stem]);
            self.circuit.sites.push(Site { node, net, branch: reader });
            node
        };
        match reader {
            Some(Reader::Cell(cell)) => *self.branches.entry((cell, net)).or_insert_with(add),
            _ => add(),
        }
    }

    fn add_scan_cell(&mut self, net: Net, resets_act: bool) {
        let Driver::Flop(flop) = *self.circuit.netlist.driver(net) else { return };
        let mut next = self.pin(net, 0, flop.data);
        let clock = if self.sites == Sites::Pins {
            self.pin(net, CLOCK, flop.clock)
        } else {
            self.branch(flop.clock, None)
        };
        let [clear, set] = [(2, flop.clear), (2 + usize::from(flop.clear.is_some()), flop.set)]
            .map(|(input, reset)| Some(self.pin(net, input, reset?)));
        if let Some(set) = set.filter(|_| resets_act) {
            next = self.circuit.add(Function::Or, false, [next, set]);
        }
        if let Some(clear) = clear.filter(|_| resets_act) {
            let keep = self.circuit.add(Function::Xor, true, [clear]);
            next = self.circuit.add(Function::And, false, [next, keep]);
        }
        let next = self.circuit.add(Function::Xor, false, [next]);
        self.circuit.cells.push(ScanCell { state: self.stems[net.index()], next, clock });
    }
}

/// The clock's place among a flip-flop's inputs.
pub(crate) const CLOCK: usize = 1;
