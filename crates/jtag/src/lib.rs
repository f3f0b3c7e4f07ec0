//! The tester's side of IEEE 1149.1. It knows a device only through its pins and its description.
//!
//! A [`TapDriver`] makes clocks and scans. A [`Bench`] adds the other pins and keeps the [`Log`] of what
//! was compared; it runs [`Step`]s, SVF and STIL, and serves remote_bitbang.

mod basic_checks;
mod bench;
mod bitbang;
mod chain;
mod conformance;
mod driver;
mod log;
mod play_steps;
mod play_stil;
mod play_svf;
mod step;
mod value;

pub use basic_checks::write_basic_checks;
pub use bench::{Bench, BenchError, FaultChange, Target};
pub use bitbang::ServerEvent;
pub use chain::Chain;
pub use conformance::{PinMap, Rule, check, rule_names};
pub use driver::{TCK_PERIOD, TapDriver, TapPins};
pub use log::{Failure, Log};
pub use play_stil::ReplayError;
pub use step::{BoundaryScan, Clocks, Injection, PinValues, Repeat, Scan, Step};
pub use value::Value;
