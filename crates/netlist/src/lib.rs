//! The one description of the hardware that everything else reads.
//!
//! A [`Netlist`] is a flat list of nets. Each [`Net`] has exactly one [`Driver`] and belongs to one
//! [`Scope`], an instance of a part. A [`Signal`] names nets inside a scope; a port is a signal with a
//! direction, so a net keeps its identity as it crosses the hierarchy. A net is never released: a
//! three-state pin is a value and an enable, tied together by a [`Pad`].
//!
//! The [`Builder`] is the only way to make a netlist. It rejects undriven nets, second drivers and
//! combinational loops.

mod builder;
mod driver;
mod hierarchy;
mod latches;
mod logic;
mod netlist;
mod order;
mod paths;
mod scan_chains;

pub use builder::{BuildError, Builder, Instance};
pub use driver::{Driver, Flop, Gate, GateKind, Net, Trigger};
pub use hierarchy::{Direction, Pad, Pin, Scope, ScopeId, Signal};
pub use latches::LatchHandling;
pub use logic::Logic;
pub use netlist::{Census, Netlist};
pub use order::topological_order;
pub use scan_chains::{ScanChain, ScanStructure};
