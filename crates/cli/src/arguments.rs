//! The command line.

use std::net::IpAddr;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use wafersim::{LoadOptions, PowerUp, RunOptions, Simd};

/// A cycle-accurate simulator for design-for-test hardware.
#[derive(Parser)]
#[command(name = "wafersim", version)]
#[command(after_help = "Exit status: 0 done, 1 what was checked failed, 2 bad input or usage.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a design
    #[command(after_help = "Example:\n  wafersim run designs/wafer.ron --vcd wafer.vcd")]
    Run(Run),
    /// Show what a file holds, and what a design's test hardware costs
    #[command(after_help = "Example:\n  wafersim info designs/wafer.ron")]
    Info(Info),
    /// Write a design for other tools
    #[command(after_help = "Example:\n  wafersim export designs/wafer-3x3.ron --verilog out")]
    Export(Export),
    /// Let OpenOCD drive a design, over remote_bitbang, until Ctrl-C
    #[command(after_help = "Example:\n  wafersim serve designs/chain.ron --port 44853 --vcd session.vcd")]
    Serve(Serve),
    /// Trace the scan chains that a netlist already has
    #[command(
        after_help = "Example:\n  wafersim scan designs/cores/gray_scan.v --liberty designs/cores/cells.lib"
    )]
    Scan(Scan),
}

#[derive(Args)]
pub struct Run {
    /// A design (.ron), a BSDL file or a netlist; or a testbench that names its design
    pub design: PathBuf,
    /// A testbench (.ron, .svf or .stil) [default: the design's own test]
    pub testbench: Option<PathBuf>,
    /// Make this net stuck for the whole testbench (repeatable)
    #[arg(long, value_name = "NET=0|1", value_parser = pin_level)]
    pub inject: Vec<(String, bool)>,
    /// Start flip-flops at X, and tell whether an X reaches a MISR, a comparator or a compared output, and from where
    #[arg(long, conflicts_with = "power_up")]
    pub unknowns: bool,
    /// More signals that must become known and stay so, such as your own MISR (repeatable)
    #[arg(long, value_name = "GLOB", requires = "unknowns")]
    pub watch: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub simulation: Simulation,
    #[command(flatten)]
    pub trace: Trace,
    #[command(flatten)]
    pub netlists: Netlists,
}

#[derive(Args)]
pub struct Info {
    /// A design (.ron), a BSDL file, a netlist or a testbench
    pub file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub netlists: Netlists,
}

#[derive(Args)]
#[command(group = ArgGroup::new("format").required(true).multiple(true))]
pub struct Export {
    /// A design (.ron), a BSDL file or a netlist
    pub design: PathBuf,
    /// What the Verilog testbench replays [default: the design's own test]
    #[arg(requires = "verilog")]
    pub testbench: Option<PathBuf>,
    /// Write the device's BSDL
    #[arg(long, value_name = "FILE", group = "format")]
    pub bsdl: Option<PathBuf>,
    /// Write a device's basic checks, or a wafer's test, as SVF
    #[arg(long, value_name = "FILE", group = "format")]
    pub svf: Option<PathBuf>,
    /// Write Verilog-2001 and a self-checking testbench into this folder
    #[arg(long, value_name = "DIR", group = "format")]
    pub verilog: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub simulation: Simulation,
    #[command(flatten)]
    pub netlists: Netlists,
}

#[derive(Args)]
pub struct Serve {
    /// A design (.ron), a BSDL file or a netlist with a TAP
    pub design: PathBuf,
    /// The TCP port; 0 takes any free one
    #[arg(long, value_name = "N")]
    pub port: u16,
    /// The address to listen on. Whoever can reach it can drive the design
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    pub host: IpAddr,
    #[command(flatten)]
    pub simulation: Simulation,
    #[command(flatten)]
    pub trace: Trace,
    #[command(flatten)]
    pub netlists: Netlists,
}

#[derive(Args)]
pub struct Scan {
    /// A netlist
    pub netlist: PathBuf,
    /// Hold this pin to shift (repeatable) [default: the scan enable is looked for]
    #[arg(long, value_name = "PIN=0|1", value_parser = pin_level)]
    pub hold: Vec<(String, bool)>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub netlists: Netlists,
}

fn pin_level(text: &str) -> Result<(String, bool), String> {
    match text.rsplit_once('=') {
        Some((pin, level @ ("0" | "1"))) => Ok((pin.into(), level == "1")),
        _ => Err("write it like NAME=1".into()),
    }
}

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
    vcd: Option<PathBuf>,
    /// Write an FST trace
    #[arg(long, value_name = "FILE", group = "waveform")]
    fst: Option<PathBuf>,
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
