//! Copies every instance into one netlist. A port shares its nets with what it is connected to.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use wafersim_netlist::{Builder, Direction, Driver, Flop, Gate, GateKind, Net, Netlist, ScopeId};

use super::link::Definition;
use super::report::Findings;
use super::three_state::{Alias, Buses, Source};
use super::{Connection, Design, Element, Instance, Kind, Module, Place, Wire, supply_level};
use crate::{Diagnostic, Parsed, did_you_mean};

/// Where a net comes from in the file.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub net: Net,
    pub scope: ScopeId,
    pub named_at: Place,
    pub driven_at: Option<Place>,
}

/// The netlist under construction, with the place of each net.
pub(super) struct Nets {
    pub builder: Builder,
    /// By net.
    pub origins: Vec<Origin>,
    /// The first net to get a second driver, and the places of both.
    pub conflict: Option<(Net, [Place; 2])>,
}

impl Nets {
    pub fn wire(&mut self, scope: ScopeId, at: Place) -> Net {
        let net = self.builder.wire();
        self.origins.push(Origin { net, scope, named_at: at, driven_at: None });
        net
    }

    pub fn drive(&mut self, net: Net, driver: impl Into<Driver>, scope: ScopeId, at: Place) {
        match self.origins[net.index()].driven_at {
            Some(first) => drop(self.conflict.get_or_insert((net, [first, at]))),
            None => {
                self.origins[net.index()].driven_at = Some(at);
                self.builder.within(scope, |builder| builder.drive(net, driver));
            }
        }
    }

    pub fn add(&mut self, driver: impl Into<Driver>, scope: ScopeId, at: Place) -> Net {
        let net = self.wire(scope, at);
        self.drive(net, driver, scope, at);
        net
    }

    pub fn is_driven(&self, net: Net) -> bool {
        self.origins[net.index()].driven_at.is_some()
    }
}

/// One instance of a module.
struct Frame {
    definition: usize,
    scope: ScopeId,
    at: Place,
    /// By wire. Only a cell's open outputs stay empty.
    nets: Vec<Option<Net>>,
    /// By signal, whether the instance mentions the pin, and whether it connects it.
    pins: Vec<Option<bool>>,
}

impl Frame {
    fn net(&self, wire: Wire) -> Net {
        self.nets[wire as usize].expect("a wire that is read has a net")
    }
}

struct Flattener<'a, 'd> {
    design: &'a Design<'a>,
    definitions: &'a [Definition<'d>],
    nets: Nets,
    buses: Buses,
    initial: FxHashMap<Net, bool>,
    implicit_clock: Option<Net>,
    /// Nets with the name of a supply, which are tied if nothing drives them.
    supplies: Vec<(Net, bool)>,
    findings: Findings,
}

pub(super) fn flatten(design: &Design, definitions: &[Definition]) -> Result<Parsed<Netlist>, Diagnostic> {
    let top = &definitions[0].module;
    let at = top.at.unwrap_or(0);
    if !top.signals.iter().any(|signal| matches!(signal.port, Some(Direction::Output | Direction::Inout))) {
        let help = "declare an output, or choose another module with `--top NAME`";
        return Err(design.error(at, format!("the netlist `{}` has no output", top.name)).help(help));
    }
    let nets = Nets { builder: Builder::new(&top.name), origins: Vec::new(), conflict: None };
    let (buses, initial, implicit_clock, supplies, findings) = Default::default();
    let mut flattener =
        Flattener { design, definitions, nets, buses, initial, implicit_clock, supplies, findings };
    let mut frame = flattener.frame(0, ScopeId::TOP, at);
    flattener.allocate(&mut frame);
    flattener.top_ports(&frame);
    let mut pending = vec![frame];
    while let Some(frame) = pending.pop() {
        flattener.fill(&frame);
        let Definition { module, parts, .. } = &definitions[frame.definition];
        for (instance, &part) in module.instances.iter().zip(parts) {
            let child = flattener.instantiate(&frame, instance, part)?;
            if definitions[part].parts.is_empty() { flattener.fill(&child) } else { pending.push(child) }
        }
    }
    flattener.finish()
}

impl Flattener<'_, '_> {
    fn frame(&self, definition: usize, scope: ScopeId, at: Place) -> Frame {
        let module = &self.definitions[definition].module;
        Frame {
            definition,
            scope,
            at,
            nets: vec![None; module.wire_count as usize],
            pins: vec![None; module.signals.len()],
        }
    }

    /// Gives a net to each wire that no connection gave one.
    fn allocate(&mut self, frame: &mut Frame) {
        let Definition { module, is_optional, .. } = &self.definitions[frame.definition];
        if let Some(wire) = module.implicit_clock {
            frame.nets[wire as usize] = self.implicit_clock;
        }
        let first_new = self.nets.origins.len();
        for (wire, net) in frame.nets.iter_mut().enumerate() {
            if net.is_none() && is_optional.get(wire) != Some(&true) {
                *net = Some(self.nets.wire(frame.scope, frame.at));
            }
        }
        self.implicit_clock = self.implicit_clock.or(module.implicit_clock.map(|wire| frame.net(wire)));
        for signal in module.signals.iter().rev().filter(|_| module.at.is_some()) {
            let is_open_pin = signal.port == Some(Direction::Input) && frame.scope != ScopeId::TOP;
            for net in signal.bits.iter().map(|&wire| frame.net(wire)) {
                if net.index() >= first_new && !is_open_pin {
                    self.nets.origins[net.index()].named_at = signal.at;
                }
            }
        }
    }

    fn top_ports(&mut self, frame: &Frame) {
        let module = &self.definitions[0].module;
        for signal in module.ports.iter().map(|&signal| &module.signals[signal]) {
            let bits: Vec<Net> = signal.bits.iter().map(|&wire| frame.net(wire)).collect();
            let is_supply =
                bits.len() == 1 && signal.port != Some(Direction::Output) && !self.design.keeps_supply_ports;
            if let Some(level) = supply_level(&signal.name).filter(|_| is_supply) {
                self.nets.drive(bits[0], Driver::Constant(level), ScopeId::TOP, signal.at);
                self.nets.builder.declare(&signal.name, &bits, signal.range, None);
                self.findings.tied_ports.push((bits[0], level));
                continue;
            }
            self.nets.builder.declare(&signal.name, &bits, signal.range, signal.port);
            for net in bits {
                match signal.port {
                    Some(Direction::Input) => self.nets.drive(net, Driver::Input, ScopeId::TOP, signal.at),
                    direction => {
                        self.findings.outputs.push(net);
                        self.buses.add_pin(net, direction == Some(Direction::Inout));
                    }
                }
            }
        }
    }

    fn instantiate(&mut self, parent: &Frame, instance: &Instance, part: usize) -> Result<Frame, Diagnostic> {
        let definition = &self.definitions[part];
        let module = &definition.module;
        let scope = self.nets.builder.within(parent.scope, |builder| match module.kind {
            Kind::Module => builder.add_scope(&instance.name, &module.name),
            Kind::Cell => builder.add_cell(&instance.name, &module.name),
            Kind::Primitive => parent.scope,
        });
        let mut frame = self.frame(part, scope, instance.at);
        // Outputs come last, since one may be the same wire as an input or as another output.
        let mut outputs = SmallVec::<[(Wire, Net); 4]>::new();
        for (position, connection) in instance.connections.iter().enumerate() {
            let Some(index) = self.pin(definition, position, connection)? else { continue };
            let signal = &module.signals[index];
            let error = |message: String| self.design.error(connection.at, message);
            if frame.pins[index].replace(!connection.bits.is_empty()).is_some() {
                return Err(
                    error(format!("pin `{}` is connected twice", signal.name)).help("remove one connection")
                );
            }
            let (width, given) = (signal.bits.len(), connection.bits.len());
            if given == 0 {
                continue;
            }
            if given != width && !connection.is_number {
                let message = format!(
                    "pin `{}` of `{}` has width {width}, and its connection has width {given}",
                    signal.name, module.name
                );
                return Err(error(message).help("make the widths equal"));
            }
            for (bit, &wire) in signal.bits.iter().enumerate() {
                let net = match connection.bits.get(bit) {
                    Some(&outer) => parent.net(outer),
                    None => self.nets.add(Driver::Constant(false), parent.scope, connection.at),
                };
                if signal.port == Some(Direction::Output) {
                    outputs.push((wire, net));
                } else if frame.nets[wire as usize].replace(net).is_some_and(|other| other != net) {
                    let message =
                        format!("`{}` joins pin `{}` to another input or inout", module.name, signal.name);
                    return Err(error(message).help("flatten the design before it is written"));
                }
            }
        }
        // A primitive has no scope in which an open input could be named later.
        let is_open = |&&pin: &&usize| {
            module.signals[pin].port == Some(Direction::Input) && frame.pins[pin] != Some(true)
        };
        if module.kind == Kind::Primitive
            && let Some(&pin) = module.ports.iter().find(is_open)
        {
            let message = format!("pin `{}` of `{}` is not connected", module.signals[pin].name, module.name);
            return Err(self.design.error(instance.at, message).help("connect the pin"));
        }
        for (wire, net) in outputs {
            let source = *frame.nets[wire as usize].get_or_insert(net);
            if source != net {
                self.buses.aliases.push(Alias { net, source, scope: parent.scope, at: instance.at });
            }
        }
        self.allocate(&mut frame);
        Ok(frame)
    }

    /// The signal that a connection is for, or nothing for a power pin.
    fn pin(
        &self,
        definition: &Definition,
        position: usize,
        connection: &Connection,
    ) -> Result<Option<usize>, Diagnostic> {
        let Module { name, ports, signals, power_pins, at, .. } = &*definition.module;
        let error = |message: String| self.design.error(connection.at, message);
        let Some(pin) = connection.pin.as_deref() else {
            if !definition.is_ordered {
                let message =
                    format!("`{name}` is connected by position, but a library gives its pins no order");
                return Err(error(message).help("connect the pins by name, as in `.A(net)`"));
            }
            let surplus =
                || error(format!("`{name}` has only {} ports", ports.len())).help("remove this connection");
            return ports.get(position).map(|&signal| Some(signal)).ok_or_else(surplus);
        };
        match definition.pins.get(pin) {
            Some(&signal) => Ok(Some(signal)),
            None if power_pins.iter().any(|power| power == pin)
                || at.is_none() && supply_level(pin).is_some() =>
            {
                Ok(None)
            }
            None => {
                let names = || ports.iter().map(|&signal| &*signals[signal].name);
                let all = format!("its pins are {}", names().take(20).collect::<Vec<_>>().join(", "));
                Err(error(format!("`{name}` has no pin `{pin}`")).help(did_you_mean(pin, names(), &all)))
            }
        }
    }

    /// Adds a frame's names and drivers.
    fn fill(&mut self, frame: &Frame) {
        let module = &self.definitions[frame.definition].module;
        if module.kind != Kind::Primitive {
            self.declare(frame, module);
        }
        self.initial.extend(module.initial.iter().map(|&(wire, level)| (frame.net(wire), level)));
        for item in &module.items {
            let Some(net) = frame.nets[item.output as usize] else { continue };
            let (scope, at) = (frame.scope, if module.at.is_some() { item.at } else { frame.at });
            let driver = match item.element {
                Element::Constant(level) => Driver::Constant(level),
                Element::Unknown => Driver::Unknown,
                Element::Gate(GateKind::Assign, ref inputs) => {
                    self.buses.aliases.push(Alias { net, source: frame.net(inputs[0]), scope, at });
                    continue;
                }
                Element::Gate(kind, ref inputs) => {
                    Gate::new(kind, inputs.iter().map(|&wire| frame.net(wire))).into()
                }
                Element::Storage(storage) => {
                    let mut flop =
                        Flop::new(storage.trigger, frame.net(storage.clock), frame.net(storage.data));
                    [flop.clear, flop.set] =
                        [storage.clear, storage.set].map(|wire| wire.map(|wire| frame.net(wire)));
                    flop.into()
                }
                Element::ThreeState { data, enable } => {
                    self.buses.add_source(
                        net,
                        Source { data: frame.net(data), enable: frame.net(enable), scope, at },
                    );
                    continue;
                }
            };
            self.nets.drive(net, driver, scope, at);
        }
    }

    fn declare(&mut self, frame: &Frame, module: &Module) {
        let is_top = frame.scope == ScopeId::TOP;
        let ports = module.ports.iter().copied().filter(|_| !is_top);
        let others = (0..module.signals.len()).filter(|&index| module.signals[index].port.is_none());
        for index in ports.chain(others) {
            let signal = &module.signals[index];
            let bits = signal.bits.iter().map(|&wire| frame.nets[wire as usize]);
            let Some(bits) = bits.collect::<Option<SmallVec<[Net; 4]>>>() else { continue };
            let port = signal.port.filter(|_| module.kind == Kind::Module || frame.pins[index] == Some(true));
            self.nets
                .builder
                .within(frame.scope, |builder| builder.declare(&signal.name, &bits, signal.range, port));
            if let ([net], None, Some(_)) = (&bits[..], signal.port, module.at) {
                self.supplies.extend(supply_level(&signal.name).map(|level| (*net, level)));
            }
        }
    }

    fn finish(mut self) -> Result<Parsed<Netlist>, Diagnostic> {
        let nets = &mut self.nets;
        if let Some(clock) = self.implicit_clock {
            let signals = &self.definitions[0].module.signals;
            let taken: FxHashSet<&str> =
                signals.iter().map(|signal| &*signal.name).filter(|name| name.starts_with("CK")).collect();
            let mut name = "CK".to_owned();
            while taken.contains(&*name) {
                name.push('_');
            }
            nets.drive(clock, Driver::Input, ScopeId::TOP, 0);
            nets.builder.port(&name, clock);
            nets.builder.set_implicit_clock(clock);
        }
        self.buses.resolve(nets);
        for (net, level) in self.supplies {
            let Origin { scope, named_at, driven_at, .. } = nets.origins[net.index()];
            if driven_at.is_none() {
                nets.drive(net, Driver::Constant(level), scope, named_at);
            }
        }
        set_initial_states(&mut nets.builder, self.initial);
        self.findings.check(self.design, self.nets)
    }
}

/// A power-up value is given for a net, which may be only another name for a flip-flop's output.
fn set_initial_states(builder: &mut Builder, initial: FxHashMap<Net, bool>) {
    let mut visited = FxHashSet::default();
    for (mut net, level) in initial {
        while visited.insert(net) {
            match builder.driver(net) {
                Some((Driver::Gate(gate), _)) if gate.kind == GateKind::Assign => net = gate.inputs[0],
                Some((&Driver::Flop(mut flop), scope)) => {
                    flop.initial = Some(level);
                    builder.within(scope, |builder| builder.replace_driver(net, flop));
                }
                _ => {}
            }
        }
    }
}
