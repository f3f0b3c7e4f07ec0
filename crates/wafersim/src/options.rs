//! How to run a design.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use wafersim_sim::{Options, PowerUp, Simd};

/// How to run a design. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Replaces the design's seed.
    pub seed: Option<u64>,
    /// The most threads to use; by default, one a core. Results never depend on it.
    pub threads: Option<usize>,
    /// The flip-flops' first state; by default, drawn from the seed.
    pub power_up: Option<PowerUp>,
    /// The instruction set; by default, the fastest. Results never depend on it.
    pub simd: Option<Simd>,
    /// The waveforms to write.
    pub trace: TraceOptions,
    /// Told how far the run is.
    pub progress: Option<Progress>,
}

impl RunOptions {
    pub(crate) fn engine(&self, seed: u64) -> Options {
        Options {
            power_up: self.power_up.unwrap_or(PowerUp::Random(seed)),
            threads: self
                .threads
                .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
            simd: self.simd.unwrap_or_else(Simd::best),
            ..Options::default()
        }
    }

    pub(crate) fn report_progress(&self, done: u64, total: u64) {
        if let Some(progress) = &self.progress {
            (progress.0)(done, total);
        }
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
}

/// A function that is told the work done and the total.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn(u64, u64) + Send + Sync>);

impl Progress {
    /// Wraps the function.
    pub fn new(report: impl Fn(u64, u64) + Send + Sync + 'static) -> Progress {
        Progress(Arc::new(report))
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
