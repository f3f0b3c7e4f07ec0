//! The RTL-style builder in which every part is written.

use std::sync::OnceLock;

use crate::{
    Direction, Driver, Flop, Gate, GateKind, Net, Netlist, Pad, Scope, ScopeId, Signal, topological_order,
};

/// Why a netlist could not be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// A wire was declared and never driven.
    #[error("net `{0}` has no driver")]
    Undriven(String),
    /// A wire was driven twice.
    #[error("net `{0}` has two drivers")]
    TwoDrivers(String),
    /// A gate has a number of inputs that its kind does not allow.
    #[error("the gate that drives `{0}` has the wrong number of inputs")]
    InputCount(String),
    /// Gates feed each other with no flip-flop between.
    #[error("combinational loop: {}", describe_loop(names, nets.len()))]
    Loop {
        /// The nets on the loop, each feeding the next.
        nets: Vec<Net>,
        /// The paths of the first few.
        names: Vec<String>,
    },
}

const MOST_NAMED_ON_A_LOOP: usize = 12;

fn describe_loop(names: &[String], length: usize) -> String {
    let mut steps = names.to_vec();
    if length > names.len() {
        steps.push(format!("({} more)", length - names.len()));
    }
    steps.extend(names.first().cloned());
    steps.join(" -> ")
}

/// A copy of one netlist inside another.
#[derive(Clone, Debug)]
pub struct Instance {
    scope: ScopeId,
    nets: Vec<Net>,
}

impl Instance {
    /// The scope that holds the copy.
    pub fn scope(&self) -> ScopeId {
        self.scope
    }

    /// The copy of a net of the original.
    pub fn net(&self, original: Net) -> Net {
        self.nets[original.index()]
    }
}

/// Builds a [`Netlist`]. A mistake is kept and returned by [`finish`](Builder::finish).
///
/// ```
/// use wafersim_netlist::{Builder, Flop};
///
/// let mut b = Builder::new("toggle");
/// let (clock, enable) = (b.input("clock"), b.input("enable"));
/// let q = b.wire();
/// let next = b.xor([q, enable]);
/// b.drive(q, Flop::rising(clock, next));
/// b.output("q", q);
/// assert_eq!(b.finish()?.census().flops, 1);
/// # Ok::<(), wafersim_netlist::BuildError>(())
/// ```
#[derive(Debug)]
pub struct Builder {
    netlist: Netlist,
    driven: Vec<bool>,
    driven_twice: Option<Net>,
    scope: ScopeId,
}

impl Builder {
    /// Starts a netlist whose top part is called `name`.
    pub fn new(name: &str) -> Builder {
        let netlist = Netlist {
            drivers: Vec::new(),
            homes: Vec::new(),
            scopes: vec![Scope { name: name.into(), part: name.into(), parent: None, is_cell: false }],
            signals: Vec::new(),
            pads: Default::default(),
            implicit_clock: None,
            order: Vec::new(),
            names: OnceLock::new(),
            outer_names: OnceLock::new(),
            path_index: OnceLock::new(),
            short_paths: OnceLock::new(),
        };
        Builder { netlist, driven: Vec::new(), driven_twice: None, scope: ScopeId::TOP }
    }

    /// Builds `body` as an instance `name` of the part called `part`.
    pub fn part<T>(&mut self, name: &str, part: &str, body: impl FnOnce(&mut Builder) -> T) -> T {
        let scope = self.add_scope(name, part);
        self.within(scope, body)
    }

    /// Adds an empty instance below the current scope.
    pub fn add_scope(&mut self, name: &str, part: &str) -> ScopeId {
        self.netlist.scopes.push(Scope {
            name: name.into(),
            part: part.into(),
            parent: Some(self.scope),
            is_cell: false,
        });
        ScopeId(self.netlist.scopes.len() as u32 - 1)
    }

    /// Adds an empty instance of a library cell below the current scope.
    pub fn add_cell(&mut self, name: &str, cell: &str) -> ScopeId {
        let scope = self.add_scope(name, cell);
        self.netlist.scopes[scope.index()].is_cell = true;
        scope
    }

    /// Builds `body` in a scope that already exists.
    pub fn within<T>(&mut self, scope: ScopeId, body: impl FnOnce(&mut Builder) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = body(self);
        self.scope = outer;
        result
    }

    /// A net to be driven later, for feedback.
    pub fn wire(&mut self) -> Net {
        self.netlist.drivers.push(Driver::Unknown);
        self.netlist.homes.push(self.scope);
        self.driven.push(false);
        Net(self.driven.len() as u32 - 1)
    }

    /// `count` nets to be driven later.
    pub fn wires(&mut self, count: usize) -> Vec<Net> {
        (0..count).map(|_| self.wire()).collect()
    }

    /// Gives a wire its driver, in the current scope.
    pub fn drive(&mut self, wire: Net, driver: impl Into<Driver>) {
        if std::mem::replace(&mut self.driven[wire.index()], true) {
            self.driven_twice.get_or_insert(wire);
        }
        self.netlist.drivers[wire.index()] = driver.into();
        self.netlist.homes[wire.index()] = self.scope;
    }

    /// Drives a wire from another net.
    pub fn assign(&mut self, wire: Net, source: Net) {
        self.drive(wire, Gate::new(GateKind::Assign, [source]));
    }

    /// The driver of `net` and its scope, if it has one yet.
    pub fn driver(&self, net: Net) -> Option<(&Driver, ScopeId)> {
        self.driven[net.index()].then(|| (self.netlist.driver(net), self.netlist.home(net)))
    }

    /// Swaps a net's driver for another, as scan insertion does.
    pub fn replace_driver(&mut self, net: Net, driver: impl Into<Driver>) {
        self.driven[net.index()] = false;
        self.drive(net, driver);
    }

    /// A new net with its driver.
    pub fn add(&mut self, driver: impl Into<Driver>) -> Net {
        let net = self.wire();
        self.drive(net, driver);
        net
    }

    /// A tie to 0 or 1.
    pub fn constant(&mut self, value: bool) -> Net {
        self.add(Driver::Constant(value))
    }

    /// An inverter.
    pub fn not(&mut self, input: Net) -> Net {
        self.add(Gate::new(GateKind::Not, [input]))
    }

    /// An AND gate. With no inputs it is 1.
    pub fn and(&mut self, inputs: impl IntoIterator<Item = Net>) -> Net {
        self.reduce(Gate::new(GateKind::And, inputs), true)
    }

    /// An OR gate. With no inputs it is 0.
    pub fn or(&mut self, inputs: impl IntoIterator<Item = Net>) -> Net {
        self.reduce(Gate::new(GateKind::Or, inputs), false)
    }

    /// An XOR gate. With no inputs it is 0.
    pub fn xor(&mut self, inputs: impl IntoIterator<Item = Net>) -> Net {
        self.reduce(Gate::new(GateKind::Xor, inputs), false)
    }

    fn reduce(&mut self, gate: Gate, identity: bool) -> Net {
        match gate.inputs[..] {
            [] => self.constant(identity),
            [only] => only,
            _ => self.add(gate),
        }
    }

    /// A multiplexer: `when_0` while `select` is 0, else `when_1`.
    pub fn mux(&mut self, select: Net, when_0: Net, when_1: Net) -> Net {
        self.add(Gate::new(GateKind::Mux, [select, when_0, when_1]))
    }

    /// A flip-flop or latch.
    pub fn flop(&mut self, flop: Flop) -> Net {
        self.add(flop)
    }

    /// Declares a signal in the current scope. `bits` starts at the right end of `range`.
    pub fn declare(&mut self, name: &str, bits: &[Net], range: Option<(i32, i32)>, port: Option<Direction>) {
        let (scope, name, bits) = (self.scope, name.into(), bits.into());
        self.netlist.signals.push(Signal { scope, name, bits, range, port, value_names: None });
    }

    /// Names a net, which makes it a signal in traces and a fault site.
    pub fn name(&mut self, name: &str, net: Net) -> Net {
        self.declare(name, &[net], None, None);
        net
    }

    /// Declares a vector `[n-1:0]`, least significant bit first.
    pub fn vector(&mut self, name: &str, bits: &[Net], port: Option<Direction>) {
        if !bits.is_empty() {
            self.declare(name, bits, Some((bits.len() as i32 - 1, 0)), port);
        }
    }

    /// Declares a vector whose values have names, which traces show beside it.
    pub fn state_vector(&mut self, name: &str, bits: &[Net], value_names: &'static [&'static str]) {
        self.vector(name, bits, None);
        if let Some(signal) = self.netlist.signals.last_mut().filter(|_| !bits.is_empty()) {
            signal.value_names = Some(value_names);
        }
    }

    /// A new input of the whole netlist.
    pub fn input(&mut self, name: &str) -> Net {
        self.within(ScopeId::TOP, |b| {
            let net = b.add(Driver::Input);
            b.port(name, net)
        })
    }

    /// Marks an input as a clock that the source file does not name.
    pub fn set_implicit_clock(&mut self, clock: Net) {
        self.netlist.implicit_clock = Some(clock);
    }

    /// Declares `net`, which comes from outside, as an input port of the current part.
    pub fn port(&mut self, name: &str, net: Net) -> Net {
        self.declare(name, &[net], None, Some(Direction::Input));
        net
    }

    /// Declares `net` as an output port of the current part.
    pub fn output(&mut self, name: &str, net: Net) -> Net {
        self.declare(name, &[net], None, Some(Direction::Output));
        net
    }

    /// A three-state pad. It carries `data` while `enable` is 1. Otherwise it carries `outside` if the
    /// pad is bidirectional, or is pulled up to 1.
    pub fn pad(&mut self, data: Net, enable: Net, outside: Option<Net>) -> Net {
        let released = outside.unwrap_or_else(|| self.constant(true));
        let pad = self.mux(enable, released, data);
        self.mark_pad(pad, data, enable, outside);
        pad
    }

    /// Marks a net that was resolved by other gates as a three-state pad.
    pub fn mark_pad(&mut self, net: Net, data: Net, enable: Net, outside: Option<Net>) {
        self.netlist.pads.insert(net, Pad { data, enable, outside });
    }

    /// Copies `netlist` in as an instance `name`. `bind` gives the net that feeds each of its inputs.
    pub fn instantiate(
        &mut self,
        name: &str,
        netlist: &Netlist,
        mut bind: impl FnMut(&mut Builder, Net) -> Net,
    ) -> Instance {
        let copy = |net| if *netlist.driver(net) == Driver::Input { bind(self, net) } else { self.wire() };
        let nets: Vec<Net> = netlist.nets().map(copy).collect();
        let map = |net: Net| nets[net.index()];
        let top = self.add_scope(name, netlist.name());
        let moved = |scope: ScopeId| ScopeId(top.0 + scope.0);
        let inner = netlist.scopes[1..].iter();
        self.netlist
            .scopes
            .extend(inner.map(|scope| Scope { parent: scope.parent.map(moved), ..scope.clone() }));
        for net in netlist.nets().filter(|&net| *netlist.driver(net) != Driver::Input) {
            self.within(moved(netlist.home(net)), |b| b.drive(map(net), netlist.driver(net).rewired(map)));
        }
        self.netlist.signals.extend(netlist.signals.iter().map(|signal| Signal {
            scope: moved(signal.scope),
            name: signal.name.clone(),
            bits: signal.bits.iter().map(|&net| map(net)).collect(),
            ..*signal
        }));
        for (&net, pad) in &netlist.pads {
            self.mark_pad(map(net), map(pad.data), map(pad.enable), pad.outside.map(map));
        }
        Instance { scope: top, nets }
    }

    /// Checks the netlist and hands it over.
    ///
    /// # Errors
    /// The first undriven net, second driver, malformed gate or combinational loop.
    pub fn finish(self) -> Result<Netlist, BuildError> {
        let Builder { mut netlist, driven, driven_twice, .. } = self;
        if let Some(net) = driven_twice {
            return Err(BuildError::TwoDrivers(netlist.path(net)));
        }
        for net in netlist.nets() {
            match netlist.driver(net) {
                _ if !driven[net.index()] => return Err(BuildError::Undriven(netlist.path(net))),
                Driver::Gate(gate) if !gate.kind.accepts(gate.inputs.len()) => {
                    return Err(BuildError::InputCount(netlist.path(net)));
                }
                _ => {}
            }
        }
        let input = |net: usize, n: usize| netlist.drivers[net].gate_inputs().get(n).map(|net| net.index());
        let as_nets = |indices: Vec<usize>| indices.into_iter().map(|index| Net(index as u32));
        netlist.order = match topological_order(driven.len(), input) {
            Ok(order) => as_nets(order).collect(),
            Err(cycle) => {
                let nets: Vec<Net> = as_nets(cycle).rev().collect();
                return Err(BuildError::Loop {
                    names: nets.iter().take(MOST_NAMED_ON_A_LOOP).map(|&net| netlist.path(net)).collect(),
                    nets,
                });
            }
        };
        Ok(netlist)
    }
}
