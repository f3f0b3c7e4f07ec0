//! A point's figures from its sums, and each scheme's closed form beside them.

use wafersim_analysis::model::{DefectLevelModel, FactionModel, VotingModel};
use wafersim_wafer::{Scheme, Sought, Tally, Voting};

use super::shard::Setup;
use super::{BistFigures, DrawnDefects, Interior, LotPoint, Measured, Predicted, Reach, TreeFigures};
use crate::wafer::scheme_name;

const PPM: f64 = 1e6;

pub(super) fn point(setup: &Setup, seed: u64, tally: &Tally) -> LotPoint {
    let (all, interior) = (&tally.all, &tally.interior);
    let die_yield = setup.die_yield.or(all.die_yield.value());
    // The tree and the distances work on verdicts, so their formulas take the share that failed.
    let failed = all
        .die_yield
        .value()
        .zip(all.yield_loss.value())
        .map(|(good, lost)| (lost + (1.0 - good) * all.bad_identified.value().unwrap_or(0.0)).min(1.0));
    let read_out = failed.and_then(|failed| {
        let mut model = VotingModel::new(failed, 1.0);
        model.group = setup.scheme.tree().map(|tree| tree.0.min(setup.dies.next_power_of_two()));
        model.predict().ok()
    });
    LotPoint {
        wafers: tally.wafers,
        dies: setup.dies,
        scheme: scheme_name(setup.scheme),
        patterns: setup.patterns,
        cycles: setup.cycles,
        seed,
        defects: setup.die_yield.map(|die_yield| DrawnDefects {
            die_yield,
            alpha: setup.alpha,
            region: setup.region,
        }),
        die_yield: all.die_yield.estimate(1.0),
        good_identified: all.good_identified.estimate(1.0),
        bad_identified: all.bad_identified.estimate(1.0),
        yield_loss: all.yield_loss.estimate(1.0),
        defect_level_ppm: all.defect_level.estimate(PPM),
        interior: Interior {
            good_identified: interior.good_identified.estimate(1.0),
            bad_identified: interior.bad_identified.estimate(1.0),
        },
        measured: Measured { coverage: tally.coverage.value(), beta: tally.beta.value() },
        predicted: die_yield.and_then(|die_yield| predict(setup, die_yield, tally)),
        tree: setup.scheme.tree().zip(tally.inquiries.value()).zip(read_out).map(
            |(((group, sought), inquiries), model)| {
                let predicted =
                    if sought == Sought::Faulty { model.inquiries } else { model.inquiries_for_working };
                TreeFigures { group, inquiries, predicted }
            },
        ),
        distance: tally.distance.value().zip(tally.unserved.value()).map(|(mean, unserved)| Reach {
            mean,
            unserved,
            predicted: read_out.and_then(|model| model.distance),
        }),
        bist: die_yield.and_then(|die_yield| bist(setup, die_yield, tally)),
        basis: Box::new((setup.clone(), tally.clone())),
    }
}

impl LotPoint {
    /// What the closed form gives at another yield, with the parameters that were measured here.
    pub fn predicted_at(&self, die_yield: f64) -> Option<Predicted> {
        predict(&self.basis.0, die_yield, &self.basis.1)
    }
}

fn predict(setup: &Setup, die_yield: f64, tally: &Tally) -> Option<Predicted> {
    let (good_identified, bad_identified) = match setup.scheme {
        Scheme::Faction { .. } => faction(setup, die_yield, tally),
        Scheme::Voting(scheme) => voting(setup, scheme, die_yield, tally),
        Scheme::Runbist { .. } => runbist(die_yield, &bist(setup, die_yield, tally)?),
    }?;
    let (passed, escaped) = (die_yield * good_identified, (1.0 - die_yield) * (1.0 - bad_identified));
    let defect_level_ppm = if escaped > 0.0 { PPM * escaped / (passed + escaped) } else { 0.0 };
    Some(Predicted {
        die_yield,
        good_identified,
        bad_identified,
        yield_loss: die_yield - passed,
        defect_level_ppm,
    })
}

fn faction(setup: &Setup, die_yield: f64, tally: &Tally) -> Option<(f64, f64)> {
    // Dies that each draw a density of their own fail independently.
    let alpha = setup.alpha.filter(|_| setup.region != Some(1)).unwrap_or(f64::INFINITY);
    let model =
        FactionModel::new(die_yield, alpha, tally.coverage.value()?, tally.beta.value().unwrap_or(0.0));
    model.predict().ok().map(|predicted| (predicted.good_identified, predicted.bad_identified))
}

fn voting(setup: &Setup, scheme: Voting, die_yield: f64, tally: &Tally) -> Option<(f64, f64)> {
    let mut model = VotingModel::new(1.0 - die_yield, tally.coverage.value()?);
    model.voters = scheme.cluster.0.checked_mul(scheme.cluster.1)?.checked_sub(1)?;
    (model.threshold, model.tests) = (scheme.threshold, setup.patterns);
    model.modes = 1.0 / tally.beta.value().unwrap_or(0.0);
    model.predict().ok().map(|predicted| (predicted.locatability, 1.0 - predicted.optimistic_error))
}

fn bist(setup: &Setup, die_yield: f64, tally: &Tally) -> Option<BistFigures> {
    let coverage = tally.coverage.value().filter(|_| matches!(setup.scheme, Scheme::Runbist { .. }))?;
    let catastrophic = tally.catastrophic.value();
    let over_coverage = |found: Option<f64>| found.filter(|_| coverage > 0.0).map(|found| found / coverage);
    let rho_benign = over_coverage(tally.found_with_benign.value());
    let rho = over_coverage(catastrophic.map(|share| {
        share * tally.found_with_catastrophic.value().unwrap_or(0.0)
            + (1.0 - share) * tally.found_with_benign.value().unwrap_or(0.0)
    }));
    let model =
        DefectLevelModel::new(die_yield, coverage, setup.area_ratio, rho.unwrap_or(1.0)).predict().ok()?;
    Some(BistFigures {
        coverage,
        area_ratio: setup.area_ratio,
        rho,
        catastrophic,
        rho_benign,
        effective_coverage: model.effective_coverage,
        williams_brown_ppm: PPM * model.williams_brown,
        equation_11_ppm: PPM * model.defect_level,
    })
}

/// A catastrophic fault fails good and bad cores alike, so only the other faults move the defect level.
fn runbist(die_yield: f64, bist: &BistFigures) -> Option<(f64, f64)> {
    let fatal_area = bist.area_ratio * bist.catastrophic.unwrap_or(0.0);
    let model = DefectLevelModel::new(
        die_yield,
        bist.coverage,
        bist.area_ratio - fatal_area,
        bist.rho_benign.unwrap_or(1.0),
    );
    let (level, good_identified) = (model.predict().ok()?.conditioned, libm::pow(die_yield, fatal_area));
    let escaped = die_yield * good_identified * level / (1.0 - level) / (1.0 - die_yield);
    Some((good_identified, if escaped.is_finite() { 1.0 - escaped } else { bist.coverage }))
}
