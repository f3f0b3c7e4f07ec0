//! What can drive a net.

use smallvec::SmallVec;

/// One wire of a netlist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Net(pub(crate) u32);

impl Net {
    /// The net's place in its netlist, counted from 0.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The function of a gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GateKind {
    /// A second name for its input, like Verilog's `assign`. It is not counted as a gate.
    Assign,
    /// A buffer.
    Buf,
    /// An inverter.
    Not,
    /// 1 when every input is 1.
    And,
    /// 0 when every input is 1.
    Nand,
    /// 1 when any input is 1.
    Or,
    /// 0 when any input is 1.
    Nor,
    /// 1 for an odd number of ones.
    Xor,
    /// 0 for an odd number of ones.
    Xnor,
    /// A multiplexer. Its inputs are the select, the value for 0 and the value for 1.
    Mux,
}

impl GateKind {
    /// Whether the gate is the complement of a buffer, AND, OR or XOR.
    pub fn inverts(self) -> bool {
        matches!(self, GateKind::Not | GateKind::Nand | GateKind::Nor | GateKind::Xnor)
    }

    /// Whether a gate of this kind can have `count` inputs.
    pub fn accepts(self, count: usize) -> bool {
        match self {
            GateKind::Assign | GateKind::Buf | GateKind::Not => count == 1,
            GateKind::Mux => count == 3,
            _ => count >= 1,
        }
    }
}

/// A combinational gate with no delay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gate {
    /// Its function.
    pub kind: GateKind,
    /// Its inputs.
    pub inputs: SmallVec<[Net; 4]>,
}

impl Gate {
    /// A gate of `kind` over `inputs`.
    pub fn new(kind: GateKind, inputs: impl IntoIterator<Item = Net>) -> Gate {
        Gate { kind, inputs: inputs.into_iter().collect() }
    }
}

/// When a [`Flop`] takes its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Trigger {
    /// On the clock's rising edge.
    Rising,
    /// On the clock's falling edge.
    Falling,
    /// While the clock is high: a latch.
    High,
    /// While the clock is low: a latch.
    Low,
}

impl Trigger {
    /// Whether this is a flip-flop's trigger and not a latch's.
    pub fn is_edge(self) -> bool {
        matches!(self, Trigger::Rising | Trigger::Falling)
    }

    /// Whether it acts when the clock is, or goes, low.
    pub fn is_inverted(self) -> bool {
        matches!(self, Trigger::Falling | Trigger::Low)
    }
}

/// A flip-flop or a latch. The first rule that applies decides its state:
///
/// 1. While `clear` is 1, it is 0.
/// 2. While `set` is 1, it is 1.
/// 3. When `trigger` fires on `clock`, it takes `data`. An input that changes together with the clock
///    is taken with its new value; another flip-flop on the same edge, with its old one.
/// 4. Otherwise it holds. Power-up is not an edge.
///
/// Where an X leaves open which rule applies, the state is X unless the outcomes agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flop {
    /// The next state.
    pub data: Net,
    /// The clock, or a latch's enable.
    pub clock: Net,
    /// The clock's active edge or level.
    pub trigger: Trigger,
    /// Asynchronous clear, active high.
    pub clear: Option<Net>,
    /// Asynchronous set, active high.
    pub set: Option<Net>,
    /// The state at power-up, where the design fixes one.
    pub initial: Option<bool>,
}

impl Flop {
    /// A flip-flop or latch with no reset.
    pub fn new(trigger: Trigger, clock: Net, data: Net) -> Flop {
        Flop { data, clock, trigger, clear: None, set: None, initial: None }
    }

    /// A rising-edge flip-flop.
    pub fn rising(clock: Net, data: Net) -> Flop {
        Flop::new(Trigger::Rising, clock, data)
    }

    /// A falling-edge flip-flop.
    pub fn falling(clock: Net, data: Net) -> Flop {
        Flop::new(Trigger::Falling, clock, data)
    }

    /// The same flip-flop, held at `value` while `reset` is 1.
    pub fn reset_to(self, value: bool, reset: Net) -> Flop {
        if value { Flop { set: Some(reset), ..self } } else { Flop { clear: Some(reset), ..self } }
    }
}

/// The source of a net's value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// The world outside the netlist.
    Input,
    /// A tie to ground or to the supply.
    Constant(bool),
    /// No defined value: X where unknowns are simulated, otherwise 0.
    Unknown,
    /// A gate.
    Gate(Gate),
    /// A flip-flop or a latch.
    Flop(Flop),
}

impl Driver {
    /// The nets that reach the output with no storage between.
    pub fn gate_inputs(&self) -> &[Net] {
        match self {
            Driver::Gate(gate) => &gate.inputs,
            _ => &[],
        }
    }

    /// Every net that the driver reads.
    pub fn inputs(&self) -> SmallVec<[Net; 4]> {
        match self {
            Driver::Flop(flop) => {
                [flop.data, flop.clock].into_iter().chain(flop.clear).chain(flop.set).collect()
            }
            _ => self.gate_inputs().into(),
        }
    }

    pub(crate) fn rewired(&self, map: impl Fn(Net) -> Net) -> Driver {
        match self {
            Driver::Gate(gate) => Gate::new(gate.kind, gate.inputs.iter().map(|&net| map(net))).into(),
            Driver::Flop(flop) => Driver::Flop(Flop {
                data: map(flop.data),
                clock: map(flop.clock),
                clear: flop.clear.map(&map),
                set: flop.set.map(&map),
                ..*flop
            }),
            other => other.clone(),
        }
    }
}

impl From<Gate> for Driver {
    fn from(gate: Gate) -> Driver {
        Driver::Gate(gate)
    }
}

impl From<Flop> for Driver {
    fn from(flop: Flop) -> Driver {
        Driver::Flop(flop)
    }
}
