//! The flags of `wafersim plan`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};
use wafersim::plan::{Distance, Heuristic, ProbeOptions};

use super::Output;

#[derive(Subcommand)]
pub enum Plan {
    /// Pick one pad of each net, and the order in which a flying probe visits them
    #[command(
        after_help = "Example:\n  wafersim plan probe designs/plans/pads.csv --csv route.csv --svg route.svg"
    )]
    Probe(Probe),
    /// Find the quickest order in which to learn whether k of n units work
    #[command(after_help = "Example:\n  wafersim plan k-of-n designs/plans/units.csv --k 3 --good u1")]
    KOfN(KOfN),
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Probe {
    /// Pads as CSV (net,x,y in mm), or a TSPLIB or GTSPLIB file
    pub file: PathBuf,
    /// How a move is measured [default: euclidean, or a TSPLIB file's own]
    #[arg(long, value_name = "NORM", alias = "metric")]
    distance: Option<Norm>,
    /// How the route is found
    #[arg(long, value_name = "NAME", default_value = "search")]
    heuristic: Method,
    /// Scale the search's steps by this
    #[arg(long, value_name = "X", default_value = "1")]
    effort: f64,
    /// The same seed gives the same route
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// The search uses one thread, whatever this is
    #[arg(long, value_name = "N", hide = true)]
    threads: Option<NonZeroUsize>,
    /// Run the thesis's heuristics too
    #[arg(long)]
    compare: bool,
    /// Plan for a tester with two probes too
    #[arg(long)]
    two_probes: bool,
    /// Write the visits as CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Draw the route
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    #[command(flatten)]
    pub output: Output,
    /// The speed along x, in mm/s [default: 300]
    #[arg(long, value_name = "V", help_heading = "Tester")]
    x_speed: Option<f64>,
    /// The speed along y, in mm/s [default: that along x]
    #[arg(long, value_name = "V", help_heading = "Tester")]
    y_speed: Option<f64>,
    /// The speed up and down, in mm/s [default: 5000]
    #[arg(long, value_name = "V", help_heading = "Tester")]
    z_speed: Option<f64>,
    /// How far the probe is lifted between tests [default: 10]
    #[arg(long, value_name = "MM", help_heading = "Tester")]
    z_travel: Option<f64>,
    /// The time of one test [default: 0.02]
    #[arg(long, value_name = "SECONDS", help_heading = "Tester")]
    test_time: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Norm {
    /// In a straight line
    #[value(alias = "l2")]
    Euclidean,
    /// By the longer axis, for axes that move independently
    #[value(alias = "max")]
    Linf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    Search,
    ArbitraryInsertion,
    ImprovedInsertion,
    Shuffle,
    ImprovedShuffle,
    FarthestInsertion,
    FarthestShuffle,
}

impl Probe {
    pub fn options(&self) -> ProbeOptions {
        let mut options = ProbeOptions::default();
        options.distance = self.distance.map(|norm| match norm {
            Norm::Euclidean => Distance::Euclidean,
            Norm::Linf => Distance::Maximum,
        });
        options.heuristic = match self.heuristic {
            Method::Search => Heuristic::Search,
            Method::ArbitraryInsertion => Heuristic::ArbitraryInsertion,
            Method::ImprovedInsertion => Heuristic::ImprovedInsertion,
            Method::Shuffle => Heuristic::Shuffle,
            Method::ImprovedShuffle => Heuristic::ImprovedShuffle,
            Method::FarthestInsertion => Heuristic::FarthestInsertion,
            Method::FarthestShuffle => Heuristic::FarthestShuffle,
        };
        (options.effort, options.seed) = (self.effort, self.seed);
        (options.compares, options.two_probes) = (self.compare, self.two_probes);
        let x_speed = self.x_speed.unwrap_or(options.speeds[0]);
        options.speeds = [x_speed, self.y_speed.unwrap_or(x_speed)];
        options.z_speed = self.z_speed.unwrap_or(options.z_speed);
        options.z_travel = self.z_travel.unwrap_or(options.z_travel);
        options.test_time = self.test_time.unwrap_or(options.test_time);
        options
    }
}

#[derive(Args)]
pub struct KOfN {
    /// Units as CSV (unit,yield,time, and perhaps fail_time)
    pub file: PathBuf,
    /// How many units must work
    #[arg(long, value_name = "K")]
    pub k: usize,
    /// A faulty unit's test takes this share of its time, unless the table gives its fail_time
    #[arg(long, value_name = "R")]
    pub fail_ratio: Option<f64>,
    /// The units that have passed so far
    #[arg(long, value_name = "UNIT,...", value_delimiter = ',')]
    good: Vec<String>,
    /// The units that have failed so far
    #[arg(long, value_name = "UNIT,...", value_delimiter = ',', alias = "bad")]
    faulty: Vec<String>,
    /// Write the block-walking table as CSV, for a tester
    #[arg(long, value_name = "FILE")]
    pub table: Option<PathBuf>,
    /// Write the decision tree for Graphviz, for small n
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

impl KOfN {
    pub fn outcomes(&self) -> Vec<(String, bool)> {
        let lists = [(&self.good, true), (&self.faulty, false)].into_iter();
        lists
            .flat_map(|(units, is_good)| units.iter().map(move |unit| (unit.trim().into(), is_good)))
            .collect()
    }
}
