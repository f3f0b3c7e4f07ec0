//! How to load and run a design.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use wafersim_mcm::Sequence;
use wafersim_netlist::Net;
use wafersim_sim::{Options, PowerUp, Simd};

/// How to read netlists. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Liberty files that describe their cells.
    pub liberty: Vec<PathBuf>,
    /// The top module, where a file has several that could be.
    pub top: Option<String>,
}

/// How to run a design. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Replaces the design's seed.
    pub seed: Option<u64>,
    /// The most threads to use; by default, one a core. Results never depend on it.
    pub threads: Option<usize>,
    /// The flip-flops' first state; by default X for STIL, and otherwise drawn from the seed.
    pub power_up: Option<PowerUp>,
    /// Starts flip-flops at X, and reports where an X reaches a MISR, a comparator or a compared output.
    pub unknowns: bool,
    /// With `unknowns`, globs for more signals that must become known and stay so.
    pub watch: Vec<String>,
    /// Nets that are stuck from the start of a testbench: each one's path and level.
    pub faults: Vec<(String, bool)>,
    /// The instruction set; by default, the fastest. Results never depend on it.
    pub simd: Option<Simd>,
    /// The one test of the interconnect to run; by default both for a module, and neither for a chain.
    pub test: Option<InterconnectTest>,
    /// Replaces the static test's codes. On a chain it asks for that test.
    pub sequence: Option<Sequence>,
    /// The waveforms to write.
    pub trace: TraceOptions,
    /// Told how far the run is.
    pub progress: Option<Progress>,
    pub(crate) first_known: Option<Net>,
}

/// A test of the wires between chips.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InterconnectTest {
    /// By EXTEST.
    Static,
    /// By the chips' generators and MISRs.
    AtSpeed,
}

pub(crate) fn threads(most: Option<usize>) -> usize {
    most.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

impl RunOptions {
    pub(crate) fn engine(&self, seed: u64) -> Options {
        Options {
            power_up: self.power_up.unwrap_or(if self.unknowns {
                PowerUp::Unknown
            } else {
                PowerUp::Random(seed)
            }),
            first_known: self.first_known,
            threads: threads(self.threads),
            simd: self.simd.unwrap_or_else(Simd::best),
            ..Options::default()
        }
    }

    pub(crate) fn report_progress(&self, done: u64, total: u64) {
        Progress::tell(self.progress.as_ref(), done, total);
    }
}

/// The waveforms to write. A file appears only once it is complete.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOptions {
    /// A VCD file.
    pub vcd: Option<PathBuf>,
    /// An FST file.
    pub fst: Option<PathBuf>,
    /// Globs over dotted paths, such as `die_1_*.tap`. With none, a few useful signals are traced.
    pub signals: Vec<String>,
    /// The cycles to trace, counted from 0.
    pub window: Option<Range<u64>>,
    /// The one STIL pattern to trace, from its load to the end of its unload.
    pub pattern: Option<u64>,
}

/// A function that is told the work done and the total.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn(u64, u64) + Send + Sync>);

impl Progress {
    /// Wraps the function.
    pub fn new(report: impl Fn(u64, u64) + Send + Sync + 'static) -> Progress {
        Progress(Arc::new(report))
    }

    pub(crate) fn tell(progress: Option<&Progress>, done: u64, total: u64) {
        if let Some(progress) = progress {
            (progress.0)(done, total);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
