//! The flags of `wafersim lot`, `merge` and `diagnose`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use wafersim::Neighbours;
use wafersim::lot::LotOptions;

use super::{Netlists, Output, Simulation};

#[derive(Args)]
pub struct Lot {
    /// A wafer, or a die with RUNBIST (.ron)
    pub design: PathBuf,
    /// How many wafers to test, at each point of a sweep
    #[arg(long, value_name = "N")]
    wafers: u64,
    /// Yields, in place of the design's
    #[arg(long = "yield", value_name = "Y,...", value_delimiter = ',', allow_negative_numbers = true)]
    yields: Vec<f64>,
    /// Clustering parameters, in place of the design's; inf is no clustering
    #[arg(long, value_name = "A,...", value_delimiter = ',', allow_negative_numbers = true)]
    alpha: Vec<f64>,
    /// Numbers of patterns, in place of the design's
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    patterns: Vec<u64>,
    /// Schemes, in place of the design's: faction, runbist, voting or the like of voting:3x3:2
    #[arg(long, value_name = "S,...", value_delimiter = ',')]
    scheme: Vec<String>,
    /// Let defects fall in the test hardware too: all, none, or parts as `info` names them
    #[arg(long, value_name = "PART,...", value_delimiter = ',')]
    test_hardware: Option<Vec<String>>,
    /// The chance that a row's TDI wire is stuck, and that its TCK wire is
    #[arg(long, value_name = "P")]
    row_wires: Option<f64>,
    /// Test only share I, from 0, of N
    #[arg(long, value_name = "I/N", requires = "out", value_parser = shard)]
    shard: Option<(u64, u64)>,
    /// Write a shard file for `merge`; one that is already finished is skipped
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub results: LotResults,
    #[command(flatten)]
    pub simulation: Simulation,
    #[command(flatten)]
    pub netlists: Netlists,
}

#[derive(Args)]
pub struct LotResults {
    /// Write a row of CSV for each point. Without it, a sweep prints the CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Merge {
    /// Every shard file of one lot, in any order
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub results: LotResults,
}

#[derive(Args)]
pub struct Diagnose {
    /// A wafer (.ron) to simulate, or a syndrome as CSV (row,col,north,west)
    pub file: PathBuf,
    /// A die passes in a faction larger than this
    #[arg(long, value_name = "K", default_value_t = 2)]
    pub k: usize,
    /// The neighbours that each die is compared with
    #[arg(long, value_name = "N", default_value = "4", alias = "neighbors")]
    neighbours: Grid,
    /// Write the syndrome as CSV
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub simulation: Simulation,
    #[command(flatten)]
    pub netlists: Netlists,
}

#[derive(Clone, Copy, ValueEnum)]
enum Grid {
    #[value(name = "4")]
    Four,
    #[value(name = "8")]
    Eight,
}

fn shard(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.ok_or("write it like 0/8")
}

impl Lot {
    pub fn options(&self) -> LotOptions {
        let mut options = LotOptions::new(self.wafers);
        (options.yields, options.alphas) = (self.yields.clone(), self.alpha.clone());
        (options.patterns, options.schemes) = (self.patterns.clone(), self.scheme.clone());
        (options.row_wires, options.shard, options.out) = (self.row_wires, self.shard, self.out.clone());
        options.test_hardware = self.test_hardware.as_ref().map(|parts| {
            let named = parts.iter().filter(|part| *part != "none");
            named.map(|part| if part == "all" { "*".into() } else { part.clone() }).collect()
        });
        options
    }
}

impl Diagnose {
    pub fn neighbours(&self) -> Neighbours {
        match self.neighbours {
            Grid::Four => Neighbours::Four,
            Grid::Eight => Neighbours::Eight,
        }
    }
}
