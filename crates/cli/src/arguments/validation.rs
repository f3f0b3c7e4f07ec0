//! The arguments of `faults` and `check`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use wafersim::{
    CheckOptions, Error, FaultModel, FaultOptions, FaultSites, Launch, PatternSource, Polynomial, Testbench,
};

use super::{Netlists, Output, Simulation};

#[derive(Args)]
pub struct Faults {
    /// A netlist; or a die (.ron), whose RUNBIST is graded by default
    pub netlist: PathBuf,
    /// Grade this many pseudo-random patterns
    #[arg(long, value_name = "N", conflicts_with = "patterns")]
    random: Option<u64>,
    /// Grade the patterns of a STIL file
    #[arg(long, value_name = "FILE")]
    patterns: Option<PathBuf>,
    /// Take the random patterns from an LFSR: its exponents, as 16,5,3,2, or its length alone for a primitive one
    #[arg(long, value_name = "POLYNOMIAL", requires = "random", value_parser = polynomial)]
    lfsr: Option<Polynomial>,
    /// The LFSR's first state
    #[arg(long, value_name = "N", requires = "lfsr", default_value = "1", value_parser = number)]
    lfsr_seed: u64,
    /// Also measure the coverage at the signature of this MISR, given like --lfsr
    #[arg(long, value_name = "POLYNOMIAL", value_parser = polynomial)]
    misr: Option<Polynomial>,
    /// The kind of fault
    #[arg(long, default_value = "stuck-at")]
    model: ModelName,
    /// How generated patterns launch a transition
    #[arg(long, default_value = "capture", conflicts_with = "patterns")]
    launch: LaunchName,
    /// Where the faults are
    #[arg(long, default_value = "lines")]
    sites: SitesName,
    /// Write every fault, with the first pattern to catch it, as CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Write the undetected faults, one of each class, as CSV
    #[arg(long, value_name = "FILE")]
    pub undetected: Option<PathBuf>,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub netlists: Netlists,
    #[command(flatten)]
    pub simulation: Simulation,
}

#[derive(Clone, Copy, ValueEnum)]
enum ModelName {
    StuckAt,
    Transition,
}

#[derive(Clone, Copy, ValueEnum)]
enum LaunchName {
    Capture,
    Shift,
}

#[derive(Clone, Copy, ValueEnum)]
enum SitesName {
    /// Stems and branches
    Lines,
    /// Every port and cell pin
    Pins,
}

fn number(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16))
}

fn polynomial(text: &str) -> Result<Polynomial, String> {
    let exponent = |term: &str| match term.trim() {
        "x" => Some(1),
        "1" if text.contains('x') => Some(0),
        term => term.trim_start_matches("x^").parse().ok().filter(|&exponent| exponent <= 64),
    };
    let polynomial = match text.split([',', '+']).map(exponent).collect::<Option<Vec<usize>>>() {
        Some(exponents) if exponents.len() == 1 && exponents[0] > 0 => {
            Some(Polynomial::of_degree(exponents[0]))
        }
        exponents => exponents.and_then(Polynomial::new),
    };
    polynomial.ok_or_else(|| "write it like 16,5,3,2 or x^16+x^5+x^3+x^2+1, of degree 1 to 64".into())
}

impl Faults {
    pub fn options(&self) -> Result<FaultOptions, Error> {
        let mut options = FaultOptions::new(match (self.random, &self.lfsr, &self.patterns) {
            (Some(count), Some(lfsr), _) => PatternSource::Lfsr(count, lfsr.clone(), self.lfsr_seed),
            (Some(count), ..) => PatternSource::Random(count),
            (.., Some(path)) => PatternSource::Stil(Testbench::load(path)?.into()),
            _ => PatternSource::Runbist,
        });
        options.model = [FaultModel::StuckAt, FaultModel::Transition][self.model as usize];
        options.launch = [Launch::Capture, Launch::Shift][self.launch as usize];
        options.sites = [FaultSites::Lines, FaultSites::Pins][self.sites as usize];
        options.lists_faults =
            self.csv.is_some() || self.undetected.is_some() || self.output.report.is_some();
        options.misr.clone_from(&self.misr);
        Ok(options)
    }
}

#[derive(Args)]
pub struct Check {
    /// A netlist with a TAP, or a die (.ron)
    pub netlist: PathBuf,
    /// Its description [default: a die's own]
    #[arg(long, value_name = "FILE")]
    bsdl: Option<PathBuf>,
    /// The netlist's name for a pin: TCK=clk, TRST=!rst, TDO:enable=tdo_oe, IO:in=io_i (repeatable)
    #[arg(long, value_name = "PIN=PORT", value_delimiter = ',', value_parser = rename)]
    map: Vec<(String, String)>,
    /// Run only this rule (repeatable)
    #[arg(long, value_name = "NAME")]
    rule: Vec<String>,
    /// Where each broken rule leaves a testbench and a VCD
    #[arg(long, value_name = "DIR", default_value = "check-failures")]
    out: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub netlists: Netlists,
    #[command(flatten)]
    pub simulation: Simulation,
}

fn rename(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(pin, port)| (pin.into(), port.into()))
        .ok_or_else(|| "write it like TCK=jtag_clk".into())
}

impl Check {
    pub fn options(&self) -> CheckOptions {
        let mut options = CheckOptions::default();
        (options.bsdl, options.map, options.rules) = (self.bsdl.clone(), self.map.clone(), self.rule.clone());
        options.save_in = Some(self.out.clone());
        options
    }
}
