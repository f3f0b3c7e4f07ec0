//! The flags of `wafersim model`.

use clap::{ArgGroup, Args, Subcommand};
use wafersim::model::{DefectLevelModel, FactionModel, VotingModel};

#[derive(Args)]
pub struct Model {
    #[command(subcommand)]
    pub formula: Formula,
    /// Print one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Formula {
    /// The shares of good and bad dies that factions identify (Huang, Agarwal and Thulasiraman, 1998)
    #[command(
        after_help = "Example:\n  wafersim model faction --yield 0.5 --alpha 1 --coverage 0.99 --beta 0.01"
    )]
    Faction(Faction),
    /// The accuracy and cost of voting (Rangarajan, Fussell and Malek, 1987)
    #[command(
        after_help = "Example:\n  wafersim model voting --failure 0.7 --coverage 0.3 --voters 3 --modes 4 --tests 10"
    )]
    Voting(Voting),
    /// The defect level under an unreliable BIST (Nakamura, Savir and Fujiwara, 2005)
    #[command(
        after_help = "Example:\n  wafersim model defect-level --yield 0.9 --coverage 0.95 --area-ratio 0.05 --rho 0.4"
    )]
    DefectLevel(DefectLevel),
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Faction {
    /// The share of good dies
    #[arg(long = "yield", value_name = "Y")]
    die_yield: f64,
    /// The clustering of defects; inf is none
    #[arg(long, value_name = "A", default_value = "inf")]
    alpha: f64,
    /// The chance that a good and a bad die mismatch
    #[arg(long, value_name = "C")]
    coverage: f64,
    /// The chance that two bad dies match
    #[arg(long, value_name = "B", default_value = "0")]
    beta: f64,
}

#[derive(Args)]
#[command(allow_negative_numbers = true, group = ArgGroup::new("quality").required(true))]
pub struct Voting {
    /// The chance that a unit is faulty
    #[arg(long, value_name = "P", group = "quality")]
    failure: Option<f64>,
    /// The chance that it is not
    #[arg(long = "yield", value_name = "Y", group = "quality")]
    die_yield: Option<f64>,
    /// The chance that one test exposes a faulty unit
    #[arg(long, value_name = "C")]
    coverage: f64,
    /// The other units that vote on each [default: 5]
    #[arg(long, value_name = "N")]
    voters: Option<usize>,
    /// How many of them must agree with it [default: 1]
    #[arg(long, value_name = "K")]
    threshold: Option<usize>,
    /// The equally likely wrong answers to a test [default: inf]
    #[arg(long, value_name = "F")]
    modes: Option<f64>,
    /// The number of tests [default: 100]
    #[arg(long, value_name = "T")]
    tests: Option<u64>,
    /// The chance that a conventional tester errs, for the voters needed [default: 0.01]
    #[arg(long, value_name = "E")]
    tester_error: Option<f64>,
    /// The units on the wafer, for the speed-up [default: 1024]
    #[arg(long, value_name = "N")]
    dies: Option<u64>,
    /// The units in a group of the probing tree, a power of two [default: the best]
    #[arg(long, value_name = "N")]
    group: Option<usize>,
    /// The clusters within a unit's reach in each direction, for the distance [default: 10]
    #[arg(long, value_name = "N")]
    reach: Option<u32>,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct DefectLevel {
    /// The share of cores with no fault
    #[arg(long = "yield", value_name = "Y")]
    die_yield: f64,
    /// The coverage of a sound BIST
    #[arg(long, value_name = "F")]
    coverage: f64,
    /// The BIST's area over the core's
    #[arg(long, value_name = "A", default_value = "0")]
    area_ratio: f64,
    /// The coverage of a faulty BIST over that of a sound one
    #[arg(long, value_name = "R", default_value = "1")]
    rho: f64,
}

impl Faction {
    pub fn model(&self) -> FactionModel {
        FactionModel::new(self.die_yield, self.alpha, self.coverage, self.beta)
    }
}

impl Voting {
    pub fn model(&self) -> VotingModel {
        let failure = self.failure.unwrap_or(1.0 - self.die_yield.unwrap_or_default());
        let mut model = VotingModel::new(failure, self.coverage);
        model.voters = self.voters.unwrap_or(model.voters);
        model.threshold = self.threshold.unwrap_or(model.threshold);
        model.modes = self.modes.unwrap_or(model.modes);
        model.tests = self.tests.unwrap_or(model.tests);
        model.tester_error = self.tester_error.unwrap_or(model.tester_error);
        model.dies = self.dies.unwrap_or(model.dies);
        (model.group, model.reach) = (self.group, self.reach.unwrap_or(model.reach));
        model
    }
}

impl DefectLevel {
    pub fn model(&self) -> DefectLevelModel {
        DefectLevelModel::new(self.die_yield, self.coverage, self.area_ratio, self.rho)
    }
}
