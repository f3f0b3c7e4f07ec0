//! A cycle-accurate simulator for design-for-test hardware.
//!
//! Load a [`Design`], then run it:
//!
//! ```
//! use wafersim::{Design, Report, RunOptions};
//!
//! # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../..")).unwrap();
//! let design = Design::load("designs/wafer-3x3.ron")?;
//! if let Report::Wafer(wafer) = design.self_test(&RunOptions::default())? {
//!     assert_eq!(wafer.summary.bad_escaped, 0);
//! }
//! # Ok::<(), wafersim::Error>(())
//! ```
//!
//! What this crate exports keeps working in later releases. The `wafersim-*` crates below it make no
//! such promise.

mod bench;
mod chain;
mod check;
mod design;
mod device;
mod error;
mod export;
mod faults;
mod info;
mod loader;
pub mod lot;
pub mod model;
mod module;
mod options;
mod part;
pub mod plan;
mod profile;
#[cfg(feature = "proptest")]
pub mod properties;
mod scan;
mod syndrome;
mod testbench;
mod tracing;
mod unknowns;
mod wafer;

pub use bench::Bench;
pub use check::{CheckOptions, CheckReport};
pub use design::{Design, Report};
pub use error::{Error, Warning};
pub use faults::{CurvePoint, FaultCoverage, FaultOptions, GradedFault, PatternSource, SignatureCoverage};
pub use info::{
    ChainInfo, DeviceInfo, DieInfo, Info, InstructionInfo, NetlistInfo, PartSize, PatternInfo, TestbenchInfo,
    WaferInfo,
};
pub use module::report::{ChipInfo, ModuleInfo, ModuleReport, StaticReport};
pub use options::{InterconnectTest, LoadOptions, Progress, RunOptions, TraceOptions};
pub use part::{Part, TapWires, Wire};
pub use profile::{Segment, Tpg, TpgOptions};
pub use scan::{CellReport, ChainReport, ScanReport};
pub use syndrome::{DiagnosedDie, Diagnosis, Neighbours, Syndrome};
pub use testbench::{TestReport, Testbench};
pub use unknowns::Unknown;
pub use wafer::report::{
    DieReport, FaultReport, Mismatch, Outcome, Summary, Verdict, WaferReport, WireFault,
};
pub use wafersim_analysis::Estimate;
pub use wafersim_fault::{Launch, Model as FaultModel, Sites as FaultSites};
pub use wafersim_jtag::{
    BoundaryScan, Clocks, Failure, Injection, PinValues, Repeat, Rule, Scan, ServerEvent, Step, Value,
};
pub use wafersim_mcm::{Finding, Sequence, Signature, TestStep};
pub use wafersim_netlist::Logic;
pub use wafersim_parts::{Component, Network, Polynomial};
pub use wafersim_sim::{PowerUp, Simd};
pub use wafersim_standard::TapState;
