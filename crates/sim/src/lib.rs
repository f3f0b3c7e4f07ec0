//! The bit-sliced engine: many copies of one netlist in lockstep, a bit of a wide word for each.
//!
//! A copy is a *lane*. A [`Link`] joins lanes, and a stuck-at [`Fault`] is a mask on one net in one lane.
//! Work passes through three stages:
//!
//! - `compile` finds the inputs and flip-flops that steer the circuit. For each combination of their
//!   values that a run meets, it folds them into the gates and keeps what is left as a program. Cones
//!   behind an unselected multiplexer input vanish, and a shift register becomes one turn of an index.
//! - `run` queues those programs and executes them on blocks of lanes, when a value is needed.
//! - `trace` streams sampled values to a writer thread.
//!
//! None of this is visible: every value equals what evaluating each gate in each step would give.

mod compile;
mod run;
mod setup;
mod simulator;
mod trace;

pub use setup::{Fault, Link, Options, Point, PowerUp, SimError, Simd};
pub use simulator::{Probe, Simulator};
pub use trace::{Frame, Pattern, Recorder, Selection, Timescale, Trace, Waveform, WaveformFormat};
