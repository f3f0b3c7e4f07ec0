//! The command line.

mod lot;
mod model;
mod module;
mod plan;
mod shared;
mod validation;

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, Parser, Subcommand};

pub use self::lot::{Diagnose, Lot, LotResults, Merge};
pub use self::model::{Formula, Model};
pub use self::module::{Interconnect, Tpg};
pub use self::plan::{KOfN, Plan, Probe};
pub use self::shared::{Netlists, Output, Simulation, Trace};
pub use self::validation::{Check, Faults};

/// A cycle-accurate simulator for design-for-test hardware.
#[derive(Parser)]
#[command(name = "wafersim", version)]
#[command(
    after_help = "The examples in each command's --help use the files that `wafersim new .` writes.\n\nExit status: 0 done, 1 what was checked failed, 2 bad input or usage."
)]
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
    /// Grade a test's fault coverage
    #[command(
        after_help = "Example:\n  wafersim faults designs/cores/mac.bench --random 1000 --undetected missed.csv"
    )]
    Faults(Faults),
    /// Check a TAP against IEEE 1149.1 and its BSDL
    #[command(after_help = "Example:\n  wafersim check designs/die.ron --rule idcode")]
    Check(Check),
    /// Design a P-TPG cascade that switches like a bus
    #[command(after_help = "Example:\n  wafersim tpg designs/profiles/cache.csv --out cache.ron")]
    Tpg(Tpg),
    /// Test many wafers, and set the results beside the closed forms
    #[command(
        after_help = "Example:\n  wafersim lot designs/wafer.ron --wafers 8 --yield 0.3,0.5,0.7 --csv lot.csv --report lot.html"
    )]
    Lot(Lot),
    /// Join the shards of a lot
    #[command(
        after_help = "Example:\n  wafersim lot designs/wafer.ron --wafers 8 --shard 0/2 --out 0.shard\n  wafersim lot designs/wafer.ron --wafers 8 --shard 1/2 --out 1.shard\n  wafersim merge 0.shard 1.shard"
    )]
    Merge(Merge),
    /// Find the factions of a syndrome, for any threshold and on four or eight neighbours
    #[command(after_help = "Example:\n  wafersim diagnose designs/wafer.ron --k 3 --neighbours 8")]
    Diagnose(Diagnose),
    /// Evaluate a paper's closed form
    #[command(
        after_help = "Example:\n  wafersim model faction --yield 0.5 --alpha 1 --coverage 0.99 --beta 0.01"
    )]
    Model(Model),
    /// Plan a test that takes less tester time
    #[command(subcommand, after_help = "Example:\n  wafersim plan probe designs/plans/pads.csv")]
    Plan(Plan),
    /// Write the example designs and testbenches into a folder
    #[command(after_help = "Example:\n  wafersim new examples\n  wafersim run examples/designs/wafer.ron")]
    New(New),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  wafersim completions bash > wafersim.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// Its main input, and the single files that it may write.
    pub fn files(&self) -> Option<(&Path, Vec<&Option<PathBuf>>)> {
        Some(match self {
            Command::Run(run) => (&run.design, vec![&run.output.report, &run.trace.vcd, &run.trace.fst]),
            Command::Export(export) => (&export.design, vec![&export.bsdl, &export.svf]),
            Command::Faults(faults) => {
                (&faults.netlist, vec![&faults.csv, &faults.undetected, &faults.output.report])
            }
            Command::Tpg(tpg) => (&tpg.profile, vec![&tpg.out, &tpg.output.report]),
            Command::Lot(lot) => (&lot.design, vec![&lot.out, &lot.results.csv, &lot.results.output.report]),
            Command::Diagnose(diagnose) => (&diagnose.file, vec![&diagnose.out]),
            Command::Plan(Plan::Probe(probe)) => {
                (&probe.file, vec![&probe.csv, &probe.svg, &probe.output.report])
            }
            Command::Plan(Plan::KOfN(plan)) => (&plan.file, vec![&plan.table, &plan.dot]),
            _ => return None,
        })
    }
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
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub interconnect: Interconnect,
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
    /// Write a device's basic checks, a wafer's test or a module's static test as SVF
    #[arg(long, value_name = "FILE", group = "format")]
    pub svf: Option<PathBuf>,
    /// Write Verilog-2001 and a self-checking testbench into this folder
    #[arg(long, value_name = "DIR", group = "format")]
    pub verilog: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub interconnect: Interconnect,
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

#[derive(Args)]
pub struct New {
    /// The folder; it is made if need be, and no file in it is replaced
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

fn pin_level(text: &str) -> Result<(String, bool), String> {
    match text.rsplit_once('=') {
        Some((pin, level @ ("0" | "1"))) => Ok((pin.into(), level == "1")),
        _ => Err("write it like NAME=1".into()),
    }
}
