//! The flags of the interconnect tests and of `wafersim tpg`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use wafersim::{InterconnectTest, RunOptions, Sequence, TpgOptions};

use super::Output;

#[derive(Args)]
#[command(next_help_heading = "Modules and chains")]
pub struct Interconnect {
    /// Only this test of the interconnect [default: both for a module, neither for a chain]
    #[arg(long, value_name = "TEST", conflicts_with = "testbench")]
    test: Option<Test>,
    /// The static test's codes [default: the module's, or true-and-complement]
    #[arg(long, value_name = "CODES", conflicts_with = "testbench")]
    sequence: Option<Codes>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Test {
    Static,
    AtSpeed,
}

#[derive(Clone, Copy, ValueEnum)]
enum Codes {
    Counting,
    ModifiedCounting,
    TrueAndComplement,
    Walking,
}

impl Interconnect {
    pub fn add_to(&self, mut options: RunOptions) -> RunOptions {
        options.test = self.test.map(|test| match test {
            Test::Static => InterconnectTest::Static,
            Test::AtSpeed => InterconnectTest::AtSpeed,
        });
        options.sequence = self.sequence.map(|codes| match codes {
            Codes::Counting => Sequence::Counting,
            Codes::ModifiedCounting => Sequence::ModifiedCounting,
            Codes::TrueAndComplement => Sequence::TrueAndComplement,
            Codes::Walking => Sequence::Walking,
        });
        options
    }
}

#[derive(Args)]
pub struct Tpg {
    /// Toggle rates as CSV (bit,toggle), or a VCD file to measure them from
    pub profile: PathBuf,
    /// The column of rates [default: toggle]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Joint-toggle rates as CSV: one matrix for the bus, or one for each 8 bits (repeatable)
    #[arg(long, value_name = "FILE")]
    correlation: Vec<PathBuf>,
    /// The bus in the VCD file, by the end of its path [default: the only one]
    #[arg(long, value_name = "NAME")]
    signal: Option<String>,
    /// Its clock [default: the nearest signal named like one]
    #[arg(long, value_name = "NAME")]
    clock: Option<String>,
    /// Feed each second component from the one before, even where its own generator matches better
    #[arg(long)]
    cascade: bool,
    /// Write the design as RON, for a bus's `tpg` field
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Seed the genetic search
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Use at most this many threads [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    pub output: Output,
}

impl Tpg {
    pub fn options(&self) -> TpgOptions {
        let mut options = TpgOptions::default();
        (options.column, options.correlation) = (self.column.clone(), self.correlation.clone());
        (options.signal, options.clock) = (self.signal.clone(), self.clock.clone());
        (options.cascade, options.seed) = (self.cascade, self.seed);
        options.threads = self.threads.map(usize::from);
        options
    }
}
