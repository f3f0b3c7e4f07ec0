//! Theorems 4.1, 4.2 and 4.4 of Huang, Agarwal and Thulasiraman (1998).

use libm::{exp, expm1, log, log1p, pow};
use serde::Serialize;

use super::{OutOfRange, require, require_share};

/// With fewer bad dies than this, rounding swamps the sum for them, and its limit is taken.
const FEWEST_BAD: f64 = 1e-7;

/// The faction test with threshold 2 on an endless four-neighbour grid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FactionModel {
    /// Y, the share of good dies.
    pub die_yield: f64,
    /// α, the clustering of defects; infinity is none.
    pub alpha: f64,
    /// c, the chance that a good and a bad die mismatch.
    pub coverage: f64,
    /// β, the chance that two bad dies match.
    pub beta: f64,
}

/// What the faction model predicts.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FactionAccuracy {
    /// Yc/Y, the share of good dies that are declared good.
    pub good_identified: f64,
    /// Fc/F, the share of bad dies that are declared bad.
    pub bad_identified: f64,
}

impl FactionModel {
    /// The model with these Y, α, c and β.
    pub fn new(die_yield: f64, alpha: f64, coverage: f64, beta: f64) -> FactionModel {
        FactionModel { die_yield, alpha, coverage, beta }
    }

    /// What it predicts.
    ///
    /// # Errors
    /// If a parameter is out of its range.
    pub fn predict(&self) -> Result<FactionAccuracy, OutOfRange> {
        let FactionModel { die_yield, alpha, coverage: c, beta } = *self;
        require_share("the yield", die_yield)?;
        require(alpha > 0.0, "alpha", alpha, "above 0; `inf` means no clustering")?;
        require_share("the coverage", c)?;
        require_share("beta", beta)?;

        // Each is a polynomial in q, the local yield. m is the chance that a bad die mismatches a neighbour.
        let (q, p, m) = ([0.0, 1.0], [1.0, -1.0], [1.0 - beta, c - 1.0 + beta]);
        let missed_once = 4.0 * (1.0 - c) * pow(c, 3.0);
        let good = [
            term(1.0, &[]),
            term(-pow(c, 4.0), &[(p, 4)]),
            term(-4.0 * pow(c, 6.0), &[(q, 1), (p, 6)]),
            term(-missed_once, &[(p, 4), (m, 3)]),
        ];
        let bad = [
            term(1.0, &[(m, 4)]),
            term(4.0 * beta, &[(p, 1), (m, 6)]),
            term(missed_once, &[(q, 1), (p, 3), (m, 3)]),
        ];
        let mean = |terms: &[Vec<f64>], moment: &dyn Fn(f64) -> f64| {
            let weighted =
                terms.iter().flat_map(|term| term.iter().zip(0..)).map(|(a, i)| a * moment(f64::from(i)));
            weighted.sum::<f64>().clamp(0.0, 1.0)
        };
        let of_bad = |i: f64| match 1.0 - die_yield {
            share if share < FEWEST_BAD => 1.0,
            _ if i == 0.0 => 1.0,
            share => die_yield * (self.moment_at_a_good_die(i - 1.0) - self.moment_at_a_good_die(i)) / share,
        };
        Ok(FactionAccuracy {
            good_identified: mean(&good, &|i| self.moment_at_a_good_die(i)),
            bad_identified: mean(&bad, &of_bad),
        })
    }

    /// X(i + 1) / Y, the mean of qⁱ around a good die, in a form that holds at Y = 0 and for any α.
    fn moment_at_a_good_die(&self, i: f64) -> f64 {
        if self.alpha.is_infinite() {
            return pow(self.die_yield, i);
        }
        exp(-self.alpha * log1p(-i * expm1(log(self.die_yield) / self.alpha)))
    }
}

/// The coefficients of `scale` times powers of linear factors.
fn term(scale: f64, factors: &[([f64; 2], usize)]) -> Vec<f64> {
    let each = factors.iter().flat_map(|&(factor, power)| std::iter::repeat_n(factor, power));
    each.fold(vec![scale], |product, [constant, slope]| {
        let (same, raised) = (product.iter().chain(&[0.0]), [0.0].iter().chain(&product));
        same.zip(raised).map(|(same, raised)| same * constant + raised * slope).collect()
    })
}
