//! Faults, their names, and the classes of equivalent ones.

use rustc_hash::FxHashMap;
use wafersim_netlist::{Direction, Net, ScopeId};

use crate::Circuit;
use crate::circuit::{Function, Node, Reader};

/// What kind of fault is graded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// A line is stuck at 0 or at 1.
    #[default]
    StuckAt,
    /// A line is too slow to rise, or to fall, within one clock.
    Transition,
}

/// One fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The value that the line is stuck at, or is slow to leave.
    pub value: bool,
    /// Its class of equivalent faults.
    pub class: usize,
    pub(crate) site: usize,
}

/// Every fault of a circuit.
#[derive(Clone, Debug)]
pub struct FaultList {
    /// The model.
    pub model: Model,
    /// Both faults of each site.
    pub faults: Vec<Fault>,
    /// For each class, the fault that is simulated for it: the one nearest the outputs.
    pub representatives: Vec<usize>,
}

impl FaultList {
    /// Lists and collapses a circuit's faults.
    pub fn new(circuit: &Circuit, model: Model) -> FaultList {
        // A fault is equivalent to at most one on the next node, so each class is a tree with its root last.
        let mut roots: Vec<[u32; 2]> =
            (0..circuit.functions.len() as Node).map(|node| [2 * node, 2 * node + 1]).collect();
        for node in (0..roots.len()).rev() {
            let &[reader] = circuit.fanouts(node as Node) else { continue };
            let (function, inverts) = circuit.functions[reader as usize];
            for value in [false, true] {
                let controls = matches!((function, value), (Function::And, false) | (Function::Or, true));
                if circuit.fanins(reader).len() == 1 || controls && model == Model::StuckAt {
                    roots[node][usize::from(value)] = roots[reader as usize][usize::from(value != inverts)];
                }
            }
        }
        let (mut class_of, mut faults, mut representatives) =
            (vec![usize::MAX; 2 * roots.len()], Vec::new(), Vec::new());
        for (site, value) in (0..circuit.sites.len()).flat_map(|site| [(site, false), (site, true)]) {
            let class = &mut class_of[roots[circuit.sites[site].node as usize][usize::from(value)] as usize];
            if *class == usize::MAX {
                *class = representatives.len();
                representatives.push(0);
            }
            representatives[*class] = faults.len();
            faults.push(Fault { value, class: *class, site });
        }
        FaultList { model, faults, representatives }
    }

    /// The classes of the faults that lie, through buffers and inverters alone, on the clocks of these
    /// flip-flops.
    pub fn stopping_clocks(
        &self,
        circuit: &Circuit,
        flops: impl IntoIterator<Item = usize>,
    ) -> impl Iterator<Item = usize> {
        let mut is_on_path = vec![false; circuit.functions.len()];
        for flop in flops {
            let mut node = circuit.cells[flop].clock;
            while let (false, &[before]) =
                (std::mem::replace(&mut is_on_path[node as usize], true), circuit.fanins(node))
            {
                node = before;
            }
        }
        let is_stopping: Vec<bool> =
            circuit.sites.iter().map(|site| is_on_path[site.node as usize]).collect();
        self.faults.iter().filter(move |fault| is_stopping[fault.site]).map(|fault| fault.class)
    }

    /// The name of each fault's site. A stem is its net, a cell's pin is `u1.A`, and another branch is
    /// `net->reader`, with `:2` behind for a reader's second use of the net.
    pub fn site_names(&self, circuit: &Circuit) -> Vec<String> {
        let netlist = circuit.netlist;
        let mut pins: FxHashMap<(ScopeId, Net), &str> = FxHashMap::default();
        for signal in netlist
            .signals()
            .iter()
            .filter(|signal| signal.port == Some(Direction::Input) && netlist.scope(signal.scope).is_cell)
        {
            pins.extend(
                signal
                    .bits
                    .iter()
                    .map(|&net| ((signal.scope, circuit.roots[net.index()]), signal.name.as_str())),
            );
        }
        let mut uses: FxHashMap<String, usize> = FxHashMap::default();
        let name = |site: &crate::circuit::Site| {
            let name = match site.branch {
                None => return netlist.path(site.net),
                Some(Reader::Cell(cell)) => {
                    netlist.path_in(cell, pins.get(&(cell, site.net)).unwrap_or(&"?"))
                }
                Some(Reader::Driver(reader, _)) => {
                    format!("{}->{}", netlist.path(site.net), netlist.path(reader))
                }
                Some(Reader::Output(_)) => format!("{}->(output)", netlist.path(site.net)),
            };
            match *uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
                1 => name,
                count => format!("{name}:{count}"),
            }
        };
        let names: Vec<String> = circuit.sites.iter().map(name).collect();
        self.faults.iter().map(|fault| names[fault.site].clone()).collect()
    }
}
