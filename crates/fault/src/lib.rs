//! Fault lists and fault simulation, on the full-scan view of a netlist.
//!
//! In that view a pattern sets every input and flip-flop, and every output and flip-flop's next state
//! can be observed. A [`Circuit`] is the view with a node for each place that a fault can be. Its
//! [`FaultList`] groups equivalent faults, and [`grade`] runs [`Patterns`] against one of each group.

mod circuit;
mod fault_list;
mod grade;
mod patterns;
mod propagate;
mod signature;

pub use circuit::{Circuit, Sites};
pub use fault_list::{Fault, FaultList, Model};
pub use grade::{Detection, Grading, grade, grade_some};
pub use patterns::{Capture, Launch, Patterns, ScanPattern, Stream};
pub use signature::Compactor;
