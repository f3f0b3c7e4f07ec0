//! From a netlist to straight-line programs, one for each control state that a run meets.

mod automaton;
mod circuit;
mod control;
mod expression;
mod faults;
mod probe;
mod program;
mod rings;
mod specialise;

pub(crate) use automaton::{Again, Automaton, Pass};
pub(crate) use circuit::{Cell, CellKind, Circuit};
pub(crate) use expression::{Literal, Node};
pub(crate) use faults::Faults;
pub(crate) use program::{Program, Programs};
pub(crate) use rings::Rings;
pub(crate) use specialise::{Memo, Specialiser};
