//! Finds the scan chains that a netlist already has.
//!
//! With the scan enable held, a scan cell's data is a plain or inverted copy of the cell before. So the
//! held levels are pushed through the gates, and the copies that remain are followed.

use rustc_hash::FxHashMap;

use crate::{Driver, GateKind, Net, Netlist};

const GATES_IN_A_SCAN_CELL: u8 = 2;
/// The inputs with the most readers near data pins are tried as enables, and at most this many are held at once.
const CANDIDATES: usize = 8;
const MOST_HELD: usize = 4;

/// A run of flip-flops that shift into each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScanChain {
    /// The input that feeds it. With none, the chain breaks at its first cell.
    pub scan_in: Option<Net>,
    /// Each flip-flop or lock-up latch, and whether it takes the complement of what is before it.
    pub cells: Vec<(Net, bool)>,
    /// The output that shows its last cell, and whether inverted. With none, it breaks after that cell.
    pub scan_out: Option<(Net, bool)>,
}

impl ScanChain {
    /// Its cells that take a clock to pass, from the scan input.
    pub fn flip_flops(&self, netlist: &Netlist) -> impl DoubleEndedIterator<Item = Net> {
        let is_edge =
            |&cell: &Net| matches!(netlist.driver(cell), Driver::Flop(flop) if flop.trigger.is_edge());
        self.cells.iter().map(|&(cell, _)| cell).filter(is_edge)
    }
}

/// A netlist's scan structure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ScanStructure {
    /// The inputs that are held to shift, and their levels.
    pub held: Vec<(Net, bool)>,
    /// Whole chains, and the pieces of broken ones.
    pub chains: Vec<ScanChain>,
    /// The flip-flops on none.
    pub unscanned: Vec<Net>,
}

/// A net under the held levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reduced {
    Constant(bool),
    /// An input or a flip-flop, or its complement.
    Copy(Net, bool),
    Logic,
}

impl Reduced {
    fn inverted_if(self, invert: bool) -> Reduced {
        match self {
            Reduced::Constant(level) => Reduced::Constant(level ^ invert),
            Reduced::Copy(net, inverted) => Reduced::Copy(net, inverted ^ invert),
            Reduced::Logic => Reduced::Logic,
        }
    }
}

impl Netlist {
    /// Traces the scan chains with these inputs held. With none given it looks for the enable itself,
    /// and finds no chain unless holding some inputs makes a good share of the flip-flops shift.
    pub fn scan_structure(&self, held: &[(Net, bool)]) -> ScanStructure {
        let held = if held.is_empty() { self.guess_enables() } else { held.into() };
        let chains = if held.is_empty() { Vec::new() } else { self.chains(&self.reduce(&held)) };
        let mut is_chained = vec![false; self.drivers.len()];
        chains.iter().flat_map(|chain| &chain.cells).for_each(|(cell, _)| is_chained[cell.index()] = true);
        let unscanned = self.flops().filter(|(net, flop)| flop.trigger.is_edge() && !is_chained[net.index()]);
        ScanStructure { held, chains, unscanned: unscanned.map(|(net, _)| net).collect() }
    }

    fn guess_enables(&self) -> Vec<(Net, bool)> {
        let (mut readers, plain) = (FxHashMap::<Net, usize>::default(), self.reduce(&[]));
        // For each net, through how many more gates an enable could reach a data pin by way of it.
        let mut reach = vec![0u8; self.drivers.len()];
        self.flops().for_each(|(_, flop)| reach[flop.data.index()] = GATES_IN_A_SCAN_CELL);
        for &net in self.order.iter().rev() {
            let inputs = self.driver(net).gate_inputs();
            let Some(left) = reach[net.index()].checked_sub(u8::from(inputs.len() > 1)) else { continue };
            for input in inputs {
                reach[input.index()] = reach[input.index()].max(left);
                if let Reduced::Copy(root, _) = plain[input.index()]
                    && inputs.len() > 1
                    && *self.driver(root) == Driver::Input
                {
                    *readers.entry(root).or_default() += 1 + usize::from(left);
                }
            }
        }
        let mut candidates: Vec<(usize, Net)> =
            readers.into_iter().map(|(net, count)| (usize::MAX - count, net)).collect();
        candidates.sort_unstable();
        let links = |values: &[Reduced]| {
            let sources = self.flops().filter_map(|(net, _)| self.source(net, values));
            sources.filter(|&(source, _)| *self.driver(source) != Driver::Input).count()
        };
        let (flops, before) = (self.flops().count(), links(&plain));
        let (mut held, mut best) = (Vec::new(), before);
        while held.len() < MOST_HELD && best + 1 < flops {
            let trials = candidates.iter().take(CANDIDATES).flat_map(|&(_, net)| [(net, true), (net, false)]);
            // A pipeline shifts at either level, so a tie goes to the commoner active-high enable.
            let scored =
                trials.rev().map(|trial| (links(&self.reduce(&[&held[..], &[trial]].concat())), trial));
            let Some((score, trial)) =
                scored.max_by_key(|&(score, _)| score).filter(|&(score, _)| score > best)
            else {
                break;
            };
            held.push(trial);
            best = score;
        }
        let flip_flops = self.flops().filter(|(_, flop)| flop.trigger.is_edge()).count();
        if best > before && 4 * (best - before) >= flip_flops { held } else { Vec::new() }
    }

    fn reduce(&self, held: &[(Net, bool)]) -> Vec<Reduced> {
        let mut values = vec![Reduced::Logic; self.drivers.len()];
        for &net in &self.order {
            values[net.index()] = match self.driver(net) {
                Driver::Input => held
                    .iter()
                    .find(|pin| pin.0 == net)
                    .map_or(Reduced::Copy(net, false), |pin| Reduced::Constant(pin.1)),
                Driver::Flop(_) => Reduced::Copy(net, false),
                Driver::Constant(level) => Reduced::Constant(*level),
                Driver::Unknown => Reduced::Logic,
                Driver::Gate(gate) => {
                    reduce_gate(gate.kind, gate.inputs.iter().map(|input| values[input.index()]))
                }
            };
        }
        values
    }

    /// What a flip-flop copies, if it can be clocked and copies anything but itself.
    fn source(&self, cell: Net, values: &[Reduced]) -> Option<(Net, bool)> {
        let Driver::Flop(flop) = self.driver(cell) else { return None };
        let is_reset =
            [flop.clear, flop.set].iter().flatten().any(|net| values[net.index()] == Reduced::Constant(true));
        match (values[flop.data.index()], values[flop.clock.index()]) {
            (Reduced::Copy(source, inverted), Reduced::Copy(..) | Reduced::Logic)
                if source != cell && !is_reset =>
            {
                Some((source, inverted))
            }
            _ => None,
        }
    }

    fn chains(&self, values: &[Reduced]) -> Vec<ScanChain> {
        let mut shown_by: FxHashMap<Net, (Net, bool)> = FxHashMap::default();
        let mut outputs: Vec<(String, Net)> =
            self.pins().into_iter().filter_map(|pin| Some((pin.name.to_lowercase(), pin.output?))).collect();
        // A cell may also drive a functional output, so those named like scan outputs come first.
        let is_named = |name: &str| name.contains("scan") || name.starts_with("so") || name.contains("_so");
        outputs.sort_by_key(|(name, _)| !is_named(name));
        for (_, output) in outputs {
            if let Reduced::Copy(cell, inverted) = values[output.index()] {
                shown_by.entry(cell).or_insert((output, inverted));
            }
        }
        let sources: FxHashMap<Net, (Net, bool)> =
            self.flops().filter_map(|(cell, _)| Some((cell, self.source(cell, values)?))).collect();
        // Walking back from every end, the deepest first, gives each fork to its longest branch.
        let cells: Vec<Net> = self.flops().map(|(cell, _)| cell).collect();
        let depths = depths(&cells, &sources);
        let mut ends = cells;
        ends.sort_by_key(|cell| (usize::MAX - depths[cell], !shown_by.contains_key(cell)));
        let (mut is_taken, mut chains) = (vec![false; self.drivers.len()], Vec::new());
        for end in ends {
            let mut chain =
                ScanChain { scan_in: None, cells: Vec::new(), scan_out: shown_by.get(&end).copied() };
            let mut next = Some(end);
            while let Some(net) = next.filter(|net| {
                !std::mem::replace(&mut is_taken[net.index()], true) || *self.driver(*net) == Driver::Input
            }) {
                let source = sources.get(&net);
                if *self.driver(net) == Driver::Input {
                    chain.scan_in = Some(net)
                } else {
                    chain.cells.push((net, source.is_some_and(|source| source.1)))
                }
                next = source.map(|source| source.0);
            }
            chain.cells.reverse();
            if chain.cells.len() > 1
                || !chain.cells.is_empty() && chain.scan_in.is_some() && chain.scan_out.is_some()
            {
                chains.push(chain);
            }
        }
        chains.sort_by_key(|chain| (chain.scan_in.is_none(), chain.scan_in, chain.cells[0].0));
        chains
    }
}

/// How many cells lead up to each. On a ring, the count starts where the walk came in.
fn depths(cells: &[Net], sources: &FxHashMap<Net, (Net, bool)>) -> FxHashMap<Net, usize> {
    let (mut depths, mut path) = (FxHashMap::default(), Vec::new());
    for &cell in cells {
        let mut next = Some(cell);
        while let Some(net) = next.filter(|net| !depths.contains_key(net)) {
            depths.insert(net, 0);
            path.push(net);
            next = sources.get(&net).map(|source| source.0);
        }
        let before = next.map_or(0, |net| depths[&net]);
        depths.extend(path.drain(..).rev().zip(before + 1..));
    }
    depths
}

fn reduce_gate(kind: GateKind, mut inputs: impl Iterator<Item = Reduced>) -> Reduced {
    use Reduced::{Constant, Logic};
    let and = |a: Reduced, b: Reduced| match (a, b) {
        (Constant(false), _) | (_, Constant(false)) => Constant(false),
        (Constant(true), other) | (other, Constant(true)) => other,
        _ => {
            if a == b {
                a
            } else {
                Logic
            }
        }
    };
    let xor = |a: Reduced, b: Reduced| match (a, b) {
        (Constant(invert), other) | (other, Constant(invert)) => other.inverted_if(invert),
        _ => Logic,
    };
    let value = match kind {
        GateKind::Mux => match inputs.next() {
            Some(Constant(select)) => inputs.nth(usize::from(select)).unwrap_or(Logic),
            _ => Logic,
        },
        GateKind::Or | GateKind::Nor => {
            inputs.map(|input| input.inverted_if(true)).fold(Constant(true), and).inverted_if(true)
        }
        GateKind::Xor | GateKind::Xnor => inputs.fold(Constant(false), xor),
        _ => inputs.fold(Constant(true), and),
    };
    value.inverted_if(kind.inverts())
}
