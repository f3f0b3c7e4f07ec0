//! One module or cell, as single-bit wires and what drives them.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use wafersim_netlist::{Direction, GateKind, Trigger};

/// A byte offset in the source.
pub(crate) type Place = u32;
/// One bit inside a module, numbered from 0.
pub(crate) type Wire = u32;
pub(crate) type Wires = SmallVec<[Wire; 4]>;

/// A [`wafersim_netlist::Flop`] over wires.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Storage {
    pub trigger: Trigger,
    pub clock: Wire,
    pub data: Wire,
    pub clear: Option<Wire>,
    pub set: Option<Wire>,
}

impl Storage {
    pub fn new(trigger: Trigger, clock: Wire, data: Wire) -> Storage {
        Storage { trigger, clock, data, clear: None, set: None }
    }
}

/// What drives a wire.
#[derive(Clone, Debug)]
pub(crate) enum Element {
    Constant(bool),
    Unknown,
    Gate(GateKind, Wires),
    Storage(Storage),
    ThreeState { data: Wire, enable: Wire },
}

impl From<Storage> for Element {
    fn from(storage: Storage) -> Element {
        Element::Storage(storage)
    }
}

impl Element {
    pub fn inputs(&self) -> Wires {
        match *self {
            Element::Constant(_) | Element::Unknown => Wires::new(),
            Element::Gate(_, ref inputs) => inputs.clone(),
            Element::Storage(Storage { clock, data, clear, set, .. }) => {
                [clock, data].into_iter().chain(clear).chain(set).collect()
            }
            Element::ThreeState { data, enable } => Wires::from_slice(&[data, enable]),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub output: Wire,
    pub element: Element,
    pub at: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Signal<'a> {
    pub name: Cow<'a, str>,
    /// Rightmost first.
    pub bits: Wires,
    pub range: Option<(i32, i32)>,
    pub port: Option<Direction>,
    pub at: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Connection<'a> {
    /// Absent in a connection by position.
    pub pin: Option<Cow<'a, str>>,
    /// Empty if the pin is left open.
    pub bits: Wires,
    /// A number takes the width of its pin.
    pub is_number: bool,
    pub at: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Instance<'a> {
    pub name: Cow<'a, str>,
    pub part: Cow<'a, str>,
    pub connections: Vec<Connection<'a>>,
    pub at: Place,
}

/// What an instance of a module becomes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A scope.
    #[default]
    Module,
    /// A scope that is marked as a cell.
    Cell,
    /// Gates in the scope around it.
    Primitive,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Module<'a> {
    pub name: Cow<'a, str>,
    pub kind: Kind,
    /// Absent if the module comes from outside the file, as do the places of all that it holds.
    pub at: Option<Place>,
    pub wire_count: u32,
    pub signals: Vec<Signal<'a>>,
    /// Indices of `signals`, in the order of the header.
    pub ports: Vec<usize>,
    /// Pins that may be connected and carry no logic.
    pub power_pins: Vec<String>,
    pub items: Vec<Item>,
    pub instances: Vec<Instance<'a>>,
    /// The power-up state of the flip-flop that drives a wire.
    pub initial: Vec<(Wire, bool)>,
    pub implicit_clock: Option<Wire>,
    /// Inverters inside formulas, so that each is made once.
    pub complements: FxHashMap<Wire, Wire>,
}

impl<'a> Module<'a> {
    pub fn new(name: impl Into<Cow<'a, str>>, kind: Kind, at: Option<Place>) -> Module<'a> {
        Module { name: name.into(), kind, at, ..Module::default() }
    }

    pub fn wire(&mut self) -> Wire {
        self.wire_count += 1;
        self.wire_count - 1
    }

    pub fn drive(&mut self, output: Wire, element: impl Into<Element>, at: Place) {
        self.items.push(Item { output, element: element.into(), at });
    }

    pub fn add(&mut self, element: impl Into<Element>, at: Place) -> Wire {
        let wire = self.wire();
        self.drive(wire, element, at);
        wire
    }

    /// Names wires, and returns the signal's index.
    pub fn declare(
        &mut self,
        name: impl Into<Cow<'a, str>>,
        bits: Wires,
        range: Option<(i32, i32)>,
        at: Place,
    ) -> usize {
        self.signals.push(Signal { name: name.into(), bits, range, port: None, at });
        self.signals.len() - 1
    }

    /// Makes a signal the next port.
    pub fn export(&mut self, signal: usize, direction: Direction) {
        self.signals[signal].port = Some(direction);
        self.ports.push(signal);
    }

    /// A new one-bit signal of a module from outside the file.
    pub fn scalar(&mut self, name: impl Into<Cow<'a, str>>, port: Option<Direction>) -> Wire {
        let wire = self.wire();
        let signal = self.declare(name, Wires::from_slice(&[wire]), None, 0);
        if let Some(direction) = port {
            self.export(signal, direction);
        }
        wire
    }

    /// The clock of flip-flops for which the file names none.
    pub fn implicit_clock(&mut self) -> Wire {
        let clock = self.implicit_clock.unwrap_or_else(|| self.wire());
        *self.implicit_clock.insert(clock)
    }

    /// Whether it only declares its ports.
    pub fn is_stub(&self) -> bool {
        self.items.is_empty() && self.instances.is_empty()
    }
}
