//! The flags that several commands have.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};
use wafersim::{LoadOptions, PowerUp, RunOptions, Simd};

#[derive(Args)]
#[command(next_help_heading = "Netlists")]
pub struct Netlists {
    /// A Liberty file that describes the netlist's cells (repeatable)
    #[arg(long, value_name = "FILE")]
    liberty: Vec<PathBuf>,
    /// The top module
    #[arg(long, value_name = "NAME")]
    top: Option<String>,
}

impl Netlists {
    pub fn options(&self) -> LoadOptions {
        let mut options = LoadOptions::default();
        (options.liberty, options.top) = (self.liberty.clone(), self.top.clone());
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Simulation")]
pub struct Simulation {
    /// Use this seed in place of the design's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Use at most this many threads [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The flip-flops' first state [default: unknown for STIL, else random]
    #[arg(long, value_name = "STATE")]
    power_up: Option<PowerUpState>,
    /// The instruction set [default: the fastest]
    #[arg(long, value_name = "PATH")]
    simd: Option<SimdPath>,
}

#[derive(Clone, Copy, ValueEnum)]
enum PowerUpState {
    Random,
    Zeros,
    Ones,
    /// X, which spreads through the gates
    Unknown,
}

#[derive(Clone, Copy, ValueEnum)]
enum SimdPath {
    Portable,
    Avx2,
    Avx512,
}

#[derive(Args)]
#[command(next_help_heading = "Waveforms", group = ArgGroup::new("waveform").multiple(true))]
pub struct Trace {
    /// Write a VCD trace
    #[arg(long, value_name = "FILE", group = "waveform")]
    pub vcd: Option<PathBuf>,
    /// Write an FST trace
    #[arg(long, value_name = "FILE", group = "waveform")]
    pub fst: Option<PathBuf>,
    /// Trace the signals and scopes that match, such as 'die_1_*.tap' (repeatable)
    #[arg(long, value_name = "GLOB", requires = "waveform")]
    trace: Vec<String>,
    /// Trace only cycles FROM up to but not including TO; either may be left out
    #[arg(long, value_name = "FROM..TO", requires = "waveform", value_parser = window)]
    window: Option<Range<u64>>,
    /// Trace only this STIL pattern, from its load to its unload
    #[arg(long, value_name = "N", requires = "waveform")]
    pattern: Option<u64>,
}

fn window(text: &str) -> Result<Range<u64>, String> {
    let bound = |text: &str, open: u64| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once("..").and_then(|(from, to)| Some(bound(from, 0)?..bound(to, u64::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or_else(|| "write it like 100..200, 100.. or ..200".into())
}

impl Simulation {
    pub fn options(&self) -> RunOptions {
        let mut options = RunOptions::default();
        options.seed = self.seed;
        options.threads = self.threads.map(usize::from);
        options.power_up = self.power_up.map(|state| match state {
            PowerUpState::Random => PowerUp::Random(self.seed.unwrap_or(1)),
            PowerUpState::Zeros => PowerUp::Zeros,
            PowerUpState::Ones => PowerUp::Ones,
            PowerUpState::Unknown => PowerUp::Unknown,
        });
        options.simd = self.simd.map(|path| match path {
            SimdPath::Portable => Simd::Portable,
            SimdPath::Avx2 => Simd::Avx2,
            SimdPath::Avx512 => Simd::Avx512,
        });
        options
    }
}

impl Trace {
    pub fn add_to(self, mut options: RunOptions) -> RunOptions {
        let trace = &mut options.trace;
        trace.pattern = self.pattern;
        (trace.vcd, trace.fst, trace.signals, trace.window) = (self.vcd, self.fst, self.trace, self.window);
        options
    }
}

#[derive(Args)]
pub struct Output {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write a page with pictures, which needs no other file
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}
