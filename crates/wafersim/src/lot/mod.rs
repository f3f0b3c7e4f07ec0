//! Lots of wafers: a sweep's points, tested whole or in shards.

mod predict;
mod report;
mod shard;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use wafersim_formats::Diagnostic;
use wafersim_wafer::{Layout, Scheme, Voting};

pub use self::report::{
    BistFigures, DrawnDefects, Interior, Lot, LotPoint, Measured, Predicted, Reach, TreeFigures,
};
use self::shard::Shard;
use crate::design::{DEFAULT_SEED, Kind};
use crate::device::Core;
use crate::wafer::WaferDesign;
use crate::wafer::recipe::{DefectRecipe, Draw, Recipe, SIGNATURE_BITS, check_parts};
use crate::{Design, Error, RunOptions};

const MOST_WAFERS: u64 = 1_000_000_000;
const MOST_POINTS: usize = 10_000;
/// A lone die is tested in wafers this many dies square, at the yield of Nakamura's example.
const DIE_GRID: usize = 32;
const DIE_YIELD: f64 = 0.9;

/// A lot. Start from [`new`](LotOptions::new) and set fields. Each list that is not empty replaces the
/// design's value, and the lot is tested at every combination.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LotOptions {
    /// The wafers at each point.
    pub wafers: u64,
    /// Yields.
    pub yields: Vec<f64>,
    /// Clustering parameters; infinity is no clustering.
    pub alphas: Vec<f64>,
    /// Numbers of patterns.
    pub patterns: Vec<u64>,
    /// `faction`, `runbist`, `voting`, or `voting` with a cluster and a threshold, as in `voting:3x3:2`.
    pub schemes: Vec<String>,
    /// Replaces the parts of the test hardware in which defects fall. A name may end in `*`.
    pub test_hardware: Option<Vec<String>>,
    /// Replaces the chance that a row's TDI or TCK wire is stuck.
    pub row_wires: Option<f64>,
    /// Tests only share I, from 0, of N.
    pub shard: Option<(u64, u64)>,
    /// The shard file to write. If it already holds this very shard, nothing is tested.
    pub out: Option<PathBuf>,
}

impl LotOptions {
    /// This many wafers of the design as it is.
    pub fn new(wafers: u64) -> LotOptions {
        LotOptions { wafers, ..LotOptions::default() }
    }

    /// The design at each point, with the yield changing fastest.
    fn designs(&self, base: &Recipe) -> Result<Vec<WaferDesign>, Error> {
        fn or<T: Copy>(values: &[T]) -> Vec<Option<T>> {
            if values.is_empty() { vec![None] } else { values.iter().copied().map(Some).collect() }
        }
        let schemes: Vec<Scheme> =
            self.schemes.iter().map(|name| scheme(name, base.scheme)).collect::<Result<_, _>>()?;
        let (schemes, patterns, alphas, yields) =
            (or(&schemes), or(&self.patterns), or(&self.alphas), or(&self.yields));
        if [patterns.len(), alphas.len(), yields.len()].into_iter().fold(schemes.len(), usize::saturating_mul)
            > MOST_POINTS
        {
            let message = format!("this sweep is over the limit of {MOST_POINTS} points");
            return Err(Diagnostic::new(message).help("give fewer values").into());
        }
        let mut designs = Vec::new();
        for (scheme, patterns) in
            schemes.iter().flat_map(|scheme| patterns.iter().map(move |count| (scheme, count)))
        {
            let recipe = |alpha, die_yield| {
                let (scheme, patterns) = (scheme.unwrap_or(base.scheme), patterns.unwrap_or(base.patterns));
                self.defects(&base.defects, die_yield, alpha).map(|defects| Recipe {
                    scheme,
                    patterns,
                    defects,
                    ..base.clone()
                })
            };
            let wafer = recipe(alphas[0], yields[0])?.build()?.wafer;
            for (&alpha, &die_yield) in
                alphas.iter().flat_map(|alpha| yields.iter().map(move |share| (alpha, share)))
            {
                designs.push(recipe(alpha, die_yield)?.on(wafer.clone())?);
            }
        }
        if self.test_hardware.is_some() {
            check_parts(&designs)?;
        }
        Ok(designs)
    }

    fn defects(
        &self,
        base: &DefectRecipe,
        die_yield: Option<f64>,
        alpha: Option<f64>,
    ) -> Result<DefectRecipe, Diagnostic> {
        let draw = match (base, die_yield) {
            (DefectRecipe::Drawn(draw), _) => draw.clone(),
            (_, Some(die_yield)) => Draw::uniform(die_yield),
            _ if alpha.is_none() && self.test_hardware.is_none() && self.row_wires.is_none() => {
                return Ok(base.clone());
            }
            _ => return Err(Diagnostic::new("this design draws no defects").help("give a yield too")),
        };
        Ok(DefectRecipe::Drawn(Draw {
            die_yield: die_yield.unwrap_or(draw.die_yield),
            alpha: alpha.unwrap_or(draw.alpha),
            region: draw.region,
            test_hardware: self.test_hardware.clone().unwrap_or(draw.test_hardware),
            row_wires: self.row_wires.unwrap_or(draw.row_wires),
        }))
    }
}

/// The scheme of a name. What the name leaves open is as in the design's own.
fn scheme(name: &str, own: Scheme) -> Result<Scheme, Diagnostic> {
    let voting = if let Scheme::Voting(voting) = own { voting } else { Voting::default() };
    let sized = |cluster: &str, threshold: Option<&str>| {
        let (rows, cols) = cluster.split_once('x')?;
        let threshold = threshold.map_or(Some(voting.threshold), |threshold| threshold.parse().ok())?;
        Some(Scheme::Voting(Voting {
            cluster: (rows.parse().ok()?, cols.parse().ok()?),
            threshold,
            ..voting
        }))
    };
    let scheme = match (&name.to_lowercase().split(':').collect::<Vec<_>>()[..], own) {
        (["faction"], _) => Some(Scheme::Faction { diagonals: false }),
        (["runbist"], Scheme::Runbist { .. }) => Some(own),
        (["runbist"], _) => Some(Scheme::Runbist { signature_bits: SIGNATURE_BITS }),
        (["voting"], _) => Some(Scheme::Voting(voting)),
        (["voting", cluster], _) => sized(cluster, None),
        (["voting", cluster, threshold], _) => sized(cluster, Some(threshold)),
        _ => None,
    };
    let help = "use faction, runbist, voting, or voting with a cluster and a threshold, as in voting:3x3:2";
    scheme.ok_or_else(|| Diagnostic::new(format!("`{name}` is no scheme")).help(help))
}

impl Design {
    /// Tests many wafers of a wafer design, or of a die with RUNBIST whose defects fall in its core and its BIST.
    ///
    /// # Errors
    /// For any other design, a value out of range, or a shard file that cannot be written.
    pub fn lot(&self, lot: &LotOptions, options: &RunOptions) -> Result<Lot, Error> {
        let (index, shards) = lot.shard.unwrap_or((0, 1));
        if !(1..=MOST_WAFERS).contains(&lot.wafers) {
            let help = format!("give from 1 to the limit of {MOST_WAFERS}");
            return Err(Diagnostic::new(format!("a lot cannot have {} wafers", lot.wafers))
                .help(help)
                .into());
        }
        if index >= shards || shards > MOST_WAFERS {
            let help = format!(
                "shards are numbered from 0 to one below their number, which is at most {MOST_WAFERS}"
            );
            return Err(Diagnostic::new(format!("there is no shard {index}/{shards}")).help(help).into());
        }
        let (designs, seed) = (lot.designs(&self.lot_recipe()?)?, self.seed(options));
        let engine = options.engine(seed);
        let mut shard = Shard::empty(&designs, lot.wafers, seed, engine.power_up, (index, shards));
        let mut notes = Vec::new();
        if let Some(path) = &lot.out {
            match path.is_file().then(|| Shard::earlier(path)) {
                Some(Some(done)) if done.is_same_work(&shard) => {
                    return Ok(done.report(vec![format!(
                        "{} already holds this shard, so it is skipped",
                        path.display()
                    )]));
                }
                Some(_) => {
                    notes.push(format!("{} did not hold this shard, and was replaced", path.display()))
                }
                None => {}
            }
        }
        let (wafers, done) = (shard.wafers(), AtomicU64::new(0));
        let total = (wafers.end - wafers.start) * designs.len() as u64;
        let report = |more| options.report_progress(done.fetch_add(more, Ordering::Relaxed) + more, total);
        for (WaferDesign { wafer, defects, .. }, tally) in designs.iter().zip(&mut shard.tallies) {
            *tally = wafersim_wafer::Lot { wafer, defects, seed, options: &engine }
                .test(wafers.clone(), &report)?;
        }
        lot.out.iter().try_for_each(|path| shard.save(path))?;
        Ok(shard.report(notes))
    }

    fn lot_recipe(&self) -> Result<Recipe, Diagnostic> {
        let core = match &self.kind {
            Kind::Wafer(design) => return Ok(design.recipe.clone()),
            Kind::Device(design) => design.core.as_ref(),
            _ => None,
        };
        let (Some(Core { netlist, runbist: Some(bist) }), Ok(layout)) =
            (core, Layout::grid(DIE_GRID, DIE_GRID))
        else {
            return Err(
                Diagnostic::new("this design makes no lot").help("give a `Wafer`, or a `Die` with `runbist`")
            );
        };
        Ok(Recipe {
            core: netlist.clone(),
            layout,
            scheme: Scheme::Runbist { signature_bits: bist.signature_bits },
            patterns: bist.patterns,
            seed: DEFAULT_SEED,
            defects: DefectRecipe::Drawn(Draw {
                test_hardware: vec!["bist".into()],
                ..Draw::uniform(DIE_YIELD)
            }),
        })
    }
}
