//! A finished netlist and the questions asked of it.

use std::ops::{AddAssign, Sub};
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::paths::Label;
use crate::{Direction, Driver, Flop, GateKind, Net, Pad, Pin, Scope, ScopeId, Signal};

/// Gates and flip-flops with no combinational loop, and their names.
#[derive(Clone, Debug)]
pub struct Netlist {
    pub(crate) drivers: Vec<Driver>,
    pub(crate) homes: Vec<ScopeId>,
    pub(crate) scopes: Vec<Scope>,
    pub(crate) signals: Vec<Signal>,
    pub(crate) pads: FxHashMap<Net, Pad>,
    pub(crate) implicit_clock: Option<Net>,
    pub(crate) order: Vec<Net>,
    pub(crate) names: OnceLock<Vec<Name>>,
    pub(crate) outer_names: OnceLock<FxHashMap<Net, (u32, u32)>>,
    pub(crate) path_index: OnceLock<Vec<(u64, Label)>>,
    pub(crate) short_paths: OnceLock<Vec<String>>,
}

/// How a net is called in the scope that drives it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Name {
    Declared { signal: u32, position: u32 },
    Numbered(u32),
}

/// How much hardware something is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Census {
    /// Combinational gates, whatever their width.
    pub gates: usize,
    /// Flip-flops and latches.
    pub flops: usize,
}

impl AddAssign for Census {
    fn add_assign(&mut self, other: Census) {
        self.gates += other.gates;
        self.flops += other.flops;
    }
}

impl Sub for Census {
    type Output = Census;

    fn sub(self, other: Census) -> Census {
        Census { gates: self.gates - other.gates, flops: self.flops - other.flops }
    }
}

impl Netlist {
    /// The name of the top part.
    pub fn name(&self) -> &str {
        self.scope(ScopeId::TOP).part.as_str()
    }

    /// Every net, in order of index.
    pub fn nets(&self) -> impl ExactSizeIterator<Item = Net> + Clone + use<> {
        (0..self.drivers.len() as u32).map(Net)
    }

    /// Every net, each gate after its inputs.
    pub fn evaluation_order(&self) -> &[Net] {
        &self.order
    }

    /// What drives `net`.
    pub fn driver(&self, net: Net) -> &Driver {
        &self.drivers[net.index()]
    }

    /// Every flip-flop and latch, with the net that it drives.
    pub fn flops(&self) -> impl Iterator<Item = (Net, &Flop)> {
        self.nets().filter_map(|net| match self.driver(net) {
            Driver::Flop(flop) => Some((net, flop)),
            _ => None,
        })
    }

    /// The scope that holds the driver of `net`.
    pub fn home(&self, net: Net) -> ScopeId {
        self.homes[net.index()]
    }

    /// Every scope, each after its parent.
    pub fn scopes(&self) -> impl ExactSizeIterator<Item = ScopeId> + DoubleEndedIterator + use<> {
        (0..self.scopes.len() as u32).map(ScopeId)
    }

    /// The scope behind a handle.
    pub fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.index()]
    }

    /// The scopes from just below the top down to `id`.
    pub fn lineage(&self, id: ScopeId) -> Vec<ScopeId> {
        let upwards = std::iter::successors(Some(id), |&scope| self.scope(scope).parent);
        let mut lineage: Vec<_> = upwards.filter(|&scope| scope != ScopeId::TOP).collect();
        lineage.reverse();
        lineage
    }

    /// Every signal, in order of declaration.
    pub fn signals(&self) -> &[Signal] {
        &self.signals
    }

    /// The top-level ports.
    pub fn ports(&self) -> impl Iterator<Item = &Signal> {
        self.signals.iter().filter(|signal| signal.scope == ScopeId::TOP && signal.port.is_some())
    }

    /// The top-level ports, bit by bit.
    pub fn pins(&self) -> Vec<Pin> {
        let pin = |signal: &Signal, position: usize| {
            let net = signal.bits[position];
            let (input, output) = match signal.port {
                Some(Direction::Input) => (Some(net), None),
                Some(Direction::Inout) => (self.pad(net).and_then(|pad| pad.outside), Some(net)),
                _ => (None, Some(net)),
            };
            Pin { name: signal.bit_name(position), input, output }
        };
        self.ports().flat_map(|signal| (0..signal.bits.len()).map(move |bit| pin(signal, bit))).collect()
    }

    /// The three-state pad on `net`, if it has one.
    pub fn pad(&self, net: Net) -> Option<Pad> {
        self.pads.get(&net).copied()
    }

    /// The clock input that a reader added because the file names none, as `.bench` never does.
    pub fn implicit_clock(&self) -> Option<Net> {
        self.implicit_clock
    }

    /// The name of `net` in its home scope. A net that was given none is `_n0`, `_n1` and so on.
    pub fn local_name(&self, net: Net) -> String {
        match self.names()[net.index()] {
            Name::Declared { signal, position } => self.signals[signal as usize].bit_name(position as usize),
            Name::Numbered(number) => format!("_n{number}"),
        }
    }

    /// The dotted path of `name` in `scope`, from below the top.
    pub fn path_in(&self, scope: ScopeId, name: &str) -> String {
        let mut path = String::new();
        for step in self.lineage(scope) {
            path.push_str(&self.scope(step).name);
            path.push('.');
        }
        path + name
    }

    /// The dotted path of `net`, such as `tap.state[2]`. A library cell's output goes by the name of the
    /// wire on it.
    pub fn path(&self, net: Net) -> String {
        if let Some(&(signal, position)) = self.outer_names().get(&net) {
            let signal = &self.signals[signal as usize];
            return self.path_in(signal.scope, &signal.bit_name(position as usize));
        }
        self.path_in(self.home(net), &self.local_name(net))
    }

    /// The path of the library cell that drives `net`, or else of the net.
    pub fn instance_path(&self, net: Net) -> String {
        let home = self.scope(self.home(net));
        match home.parent {
            Some(parent) if home.is_cell => self.path_in(parent, &home.name),
            _ => self.path(net),
        }
    }

    /// Whether `net` only models the inside of a library cell, and is no wire of the user's.
    pub fn is_inside_cell(&self, net: Net) -> bool {
        self.scope(self.home(net)).is_cell && !self.outer_names().contains_key(&net)
    }

    /// For each net, whether it can affect any of `roots`, now or through flip-flops.
    pub fn fan_in(&self, roots: impl IntoIterator<Item = Net>) -> Vec<bool> {
        let (mut seen, mut pending) = (vec![false; self.drivers.len()], Vec::from_iter(roots));
        while let Some(net) = pending.pop() {
            if !std::mem::replace(&mut seen[net.index()], true) {
                pending.extend(self.driver(net).inputs());
            }
        }
        seen
    }

    /// For each net, whether it reaches any of `roots` through gates alone.
    pub fn cone(&self, roots: impl IntoIterator<Item = Net>) -> Vec<bool> {
        let mut in_cone = vec![false; self.drivers.len()];
        roots.into_iter().for_each(|root| in_cone[root.index()] = true);
        for &net in self.order.iter().rev() {
            if in_cone[net.index()] {
                self.driver(net).gate_inputs().iter().for_each(|input| in_cone[input.index()] = true);
            }
        }
        in_cone
    }

    /// For each net, whether it reaches a flip-flop's clock, or a latch's enable, through gates alone.
    pub fn clock_cone(&self) -> Vec<bool> {
        self.cone(self.flops().map(|(_, flop)| flop.clock))
    }

    /// The first net before `net` that is not driven by a buffer or an inverter, and whether `net` is its
    /// complement.
    pub fn unbuffered(&self, mut net: Net) -> (Net, bool) {
        let mut inverted = false;
        while let Driver::Gate(gate) = self.driver(net)
            && let [input] = gate.inputs[..]
        {
            (net, inverted) = (input, inverted ^ gate.kind.inverts());
        }
        (net, inverted)
    }

    /// The size of the whole netlist.
    pub fn census(&self) -> Census {
        self.census_by_scope()[0]
    }

    /// The size of each scope with all that is below it, indexed like the scopes.
    pub fn census_by_scope(&self) -> Vec<Census> {
        let mut sizes = vec![Census::default(); self.scopes.len()];
        for (driver, home) in self.drivers.iter().zip(&self.homes) {
            match driver {
                Driver::Gate(gate) if gate.kind != GateKind::Assign => sizes[home.index()].gates += 1,
                Driver::Flop(_) => sizes[home.index()].flops += 1,
                _ => {}
            }
        }
        for id in self.scopes().rev() {
            if let Some(parent) = self.scope(id).parent {
                let size = sizes[id.index()];
                sizes[parent.index()] += size;
            }
        }
        sizes
    }

    pub(crate) fn names(&self) -> &[Name] {
        self.names.get_or_init(|| {
            let mut declared = vec![None; self.drivers.len()];
            for (index, signal) in self.signals.iter().enumerate() {
                for (position, &net) in signal.bits.iter().enumerate() {
                    if self.home(net) == signal.scope {
                        let name = Name::Declared { signal: index as u32, position: position as u32 };
                        declared[net.index()].get_or_insert(name);
                    }
                }
            }
            let mut counts = vec![0; self.scopes.len()];
            let mut numbered = |home: &ScopeId| {
                counts[home.index()] += 1;
                Name::Numbered(counts[home.index()] - 1)
            };
            declared
                .iter()
                .zip(&self.homes)
                .map(|(name, home)| name.unwrap_or_else(|| numbered(home)))
                .collect()
        })
    }

    pub(crate) fn outer_names(&self) -> &FxHashMap<Net, (u32, u32)> {
        self.outer_names.get_or_init(|| {
            let mut names = FxHashMap::default();
            for (index, signal) in self.signals.iter().enumerate() {
                for (position, &net) in signal.bits.iter().enumerate() {
                    let home = self.scope(self.home(net));
                    if home.is_cell && home.parent == Some(signal.scope) {
                        names.entry(net).or_insert((index as u32, position as u32));
                    }
                }
            }
            names
        })
    }
}
