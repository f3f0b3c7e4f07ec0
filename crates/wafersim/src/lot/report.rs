//! What a lot measured, beside what the closed forms predict.

use std::io::{self, Write};
use std::path::Path;

use serde::{Serialize, Serializer};
use wafersim_analysis::Estimate;
use wafersim_formats::{PendingFile, table};
use wafersim_wafer::Tally;

use super::shard::Setup;
use crate::Error;

/// A tested lot. It serialises to the JSON that `wafersim lot --json` prints: its one point, or for a
/// sweep `wafers` and `points`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lot {
    /// Each combination of scheme, patterns, α and yield, with the last changing fastest.
    pub points: Vec<LotPoint>,
    /// What the user should know about the shard file.
    pub notes: Vec<String>,
}

/// The wafers of one design. A die is bad if its core has a defect.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LotPoint {
    /// Wafers tested.
    pub wafers: u64,
    /// Dies on each.
    pub dies: usize,
    /// The scheme, as in a run's result.
    pub scheme: String,
    /// Patterns in the test.
    pub patterns: u64,
    /// TCK cycles in the test; under a probing tree, the fewest.
    pub cycles: u64,
    /// The seed.
    pub seed: u64,
    /// How the defects were drawn, unless they were listed.
    pub defects: Option<DrawnDefects>,
    /// Good dies among all.
    #[serde(rename = "yield")]
    pub die_yield: Estimate,
    /// Passed dies among the good.
    pub good_identified: Estimate,
    /// Failed dies among the bad.
    pub bad_identified: Estimate,
    /// Good dies that failed, among all.
    pub yield_loss: Estimate,
    /// Bad dies among a million that passed.
    pub defect_level_ppm: Estimate,
    /// The dies at least two from the edge.
    pub interior: Interior,
    /// The closed form's parameters, from the gates.
    pub measured: Measured,
    /// The closed form's figures, if those could be measured.
    pub predicted: Option<Predicted>,
    /// The probing tree, if the status was read that way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tree: Option<TreeFigures>,
    /// The distances among nine unit types.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distance: Option<Reach>,
    /// Under RUNBIST, what Nakamura, Savir and Fujiwara (2005) assume and predict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bist: Option<BistFigures>,
    #[serde(skip)]
    pub(super) basis: Box<(Setup, Tally)>,
}

/// A model of defects.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct DrawnDefects {
    /// The expected yield.
    #[serde(rename = "yield")]
    pub die_yield: f64,
    /// The clustering parameter, unless there is no clustering.
    pub alpha: Option<f64>,
    /// The side of the blocks that share a density, unless the whole wafer does.
    pub region: Option<usize>,
}

/// The dies at least two from the edge.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Interior {
    /// Passed dies among the good.
    pub good_identified: Estimate,
    /// Failed dies among the bad.
    pub bad_identified: Estimate,
}

/// The parameters of a scheme's closed form.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Measured {
    /// c: how often a good and a bad neighbour mismatch, or one test of a vote exposes a bad die, or
    /// RUNBIST finds a core fault.
    pub coverage: Option<f64>,
    /// β: how often two bad neighbours match, or two wrong signatures of one test do, which is 1/f.
    pub beta: Option<f64>,
}

/// A closed form's figures, with the meanings of [`LotPoint`]'s.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they repeat those of a point")]
pub struct Predicted {
    #[serde(rename = "yield")]
    pub die_yield: f64,
    pub good_identified: f64,
    pub bad_identified: f64,
    pub yield_loss: f64,
    pub defect_level_ppm: f64,
}

/// The cost of reading out by the probing tree.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct TreeFigures {
    /// Dies in a group.
    pub group: usize,
    /// Mean inquiries into a group.
    pub inquiries: f64,
    /// The same for verdicts that are independent.
    pub predicted: f64,
}

/// How far a unit that passed must reach for one of another type.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Reach {
    /// The mean distance.
    pub mean: f64,
    /// The share of requests that find no unit.
    pub unserved: f64,
    /// The mean on an endless wafer of independent verdicts.
    pub predicted: Option<f64>,
}

/// An unreliable BIST.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct BistFigures {
    /// F, the share of core faults that a sound BIST finds.
    pub coverage: f64,
    /// α, the fault sites of the test hardware in which defects fall, over the core's.
    pub area_ratio: f64,
    /// ρ, the coverage of a faulty BIST over F.
    pub rho: Option<f64>,
    /// The share of BIST faults that fail a good core.
    pub catastrophic: Option<f64>,
    /// ρ over the other BIST faults.
    pub rho_benign: Option<f64>,
    /// F′, by equation 10.
    pub effective_coverage: f64,
    /// The defect level of Williams and Brown.
    pub williams_brown_ppm: f64,
    /// The defect level by equation 11.
    pub equation_11_ppm: f64,
}

impl Serialize for Lot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Sweep<'a> {
            wafers: u64,
            points: &'a [LotPoint],
        }
        match &self.points[..] {
            [only] => only.serialize(serializer),
            points => {
                Sweep { wafers: points.first().map_or(0, |point| point.wafers), points }.serialize(serializer)
            }
        }
    }
}

impl LotPoint {
    fn columns(&self) -> Vec<(String, String)> {
        let number = |name: &str, value: Option<f64>| {
            (name.to_owned(), value.map(|value| value.to_string()).unwrap_or_default())
        };
        let mut columns = vec![
            ("scheme".into(), self.scheme.clone()),
            number("patterns", Some(self.patterns as f64)),
            number("alpha", self.defects.map(|defects| defects.alpha.unwrap_or(f64::INFINITY))),
            number("design_yield", self.defects.map(|defects| defects.die_yield)),
            number("wafers", Some(self.wafers as f64)),
        ];
        let predicted = |figure: fn(Predicted) -> f64| Some(self.predicted.map(figure));
        for (name, estimate, predicted) in [
            ("yield", self.die_yield, None),
            ("good_identified", self.good_identified, predicted(|all| all.good_identified)),
            ("bad_identified", self.bad_identified, predicted(|all| all.bad_identified)),
            ("yield_loss", self.yield_loss, predicted(|all| all.yield_loss)),
            ("defect_level_ppm", self.defect_level_ppm, predicted(|all| all.defect_level_ppm)),
            ("interior_good_identified", self.interior.good_identified, None),
            ("interior_bad_identified", self.interior.bad_identified, None),
        ] {
            let ends = [("", estimate.value), ("_low", Some(estimate.low)), ("_high", Some(estimate.high))];
            let all = ends.into_iter().chain(predicted.map(|value| ("_predicted", value)));
            columns.extend(all.map(|(ending, value)| number(&format!("{name}{ending}"), value)));
        }
        columns.extend([
            number("coverage", self.measured.coverage),
            number("beta", self.measured.beta),
            number("inquiries", self.tree.map(|tree| tree.inquiries)),
            number("inquiries_predicted", self.tree.map(|tree| tree.predicted)),
            number("distance", self.distance.map(|distance| distance.mean)),
            number("distance_predicted", self.distance.and_then(|distance| distance.predicted)),
            number("area_ratio", self.bist.map(|bist| bist.area_ratio)),
            number("rho", self.bist.and_then(|bist| bist.rho)),
            number("catastrophic", self.bist.and_then(|bist| bist.catastrophic)),
            number("williams_brown_ppm", self.bist.map(|bist| bist.williams_brown_ppm)),
            number("equation_11_ppm", self.bist.map(|bist| bist.equation_11_ppm)),
        ]);
        columns
    }
}

impl Lot {
    /// Writes a row of CSV for each point.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn print_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let header = self.points.iter().take(1).flat_map(LotPoint::columns).map(|column| column.0);
        table::write(
            out,
            header,
            self.points.iter().map(|point| point.columns().into_iter().map(|column| column.1)),
        )
    }

    /// Writes the same to a file.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(PendingFile::with(path.as_ref(), |out| self.print_csv(out))?.commit()?)
    }
}
