//! The defect level under an unreliable BIST, after Nakamura, Savir and Fujiwara (2005).

use libm::pow;
use serde::Serialize;

use super::{OutOfRange, require, require_share};

/// ρ is usually typed to a few places, so 1/F may be passed by this much.
const ROUNDING: f64 = 1e-3;

/// A core that is screened by a BIST which has the same density of defects.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DefectLevelModel {
    /// Y, the share of cores with no fault.
    pub die_yield: f64,
    /// F, the coverage of a sound BIST.
    pub coverage: f64,
    /// α, the BIST's area over the core's.
    pub area_ratio: f64,
    /// ρ, the coverage of a faulty BIST over F.
    pub rho: f64,
}

/// What the model predicts. A defect level is the share of passed dies that are bad.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct DefectLevel {
    /// F′, by equation 10.
    pub effective_coverage: f64,
    /// D′, by equation 11.
    pub defect_level: f64,
    /// D, with a BIST that never fails.
    pub williams_brown: f64,
    /// D′ conditioned on a pass, where equation 11 puts the mean coverage in the exponent.
    pub conditioned: f64,
    /// ΔD = D′ − D.
    pub increase: f64,
    /// ΔD / D, unless D is 0.
    pub relative_increase: Option<f64>,
    /// ΔD as equation 20 estimates it for a yield near 1.
    pub mature_increase: f64,
    /// ΔD / D as equation 18 estimates it, unless F is 1.
    pub mature_relative_increase: Option<f64>,
}

impl DefectLevelModel {
    /// The model with these Y, F, α and ρ.
    pub fn new(die_yield: f64, coverage: f64, area_ratio: f64, rho: f64) -> DefectLevelModel {
        DefectLevelModel { die_yield, coverage, area_ratio, rho }
    }

    /// What it predicts.
    ///
    /// # Errors
    /// If a parameter is out of its range.
    pub fn predict(&self) -> Result<DefectLevel, OutOfRange> {
        let DefectLevelModel { die_yield, coverage, area_ratio, rho } = *self;
        require_share("the yield", die_yield)?;
        require_share("the coverage", coverage)?;
        require(area_ratio >= 0.0 && area_ratio.is_finite(), "the area ratio", area_ratio, "0 or more")?;
        let range = format!("from 0 to 1 over the coverage, which is {:.4}", 1.0 / coverage);
        require(rho >= 0.0 && rho * coverage <= 1.0 + ROUNDING, "rho", rho, &range)?;

        let (sound, faulty_coverage) = (pow(die_yield, area_ratio), (rho * coverage).min(1.0));
        let effective_coverage = sound * coverage + (1.0 - sound) * faulty_coverage;
        let [defect_level, williams_brown] =
            [effective_coverage, coverage].map(|f| 1.0 - pow(die_yield, 1.0 - f));
        let passing = sound * pow(die_yield, coverage) + (1.0 - sound) * pow(die_yield, faulty_coverage);
        let increase = defect_level - williams_brown;
        let lost_coverage = area_ratio * (coverage - faulty_coverage) * (1.0 - die_yield);
        Ok(DefectLevel {
            effective_coverage,
            defect_level,
            williams_brown,
            conditioned: if passing > 0.0 { (1.0 - die_yield / passing).max(0.0) } else { defect_level },
            increase,
            relative_increase: (williams_brown > 0.0).then(|| increase / williams_brown),
            mature_increase: lost_coverage * (1.0 - die_yield),
            mature_relative_increase: (coverage < 1.0).then(|| lost_coverage / (1.0 - coverage)),
        })
    }
}
