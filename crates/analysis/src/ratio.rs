//! A share of dies with a 95% interval that takes the wafer as the unit.
//!
//! The variance is that of a ratio estimator over wafers. It gives an effective number of dies, for
//! which the interval is Wilson's, so that it stays within 0 and 1 and has a width when no die was hit.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// Student's t at 97.5%, for 1 to 10 degrees of freedom.
const STUDENT: [f64; 10] = [12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646, 2.3060, 2.2622, 2.2281];
const NORMAL: f64 = 1.959_964;

/// Sums over wafers of x dies among y. They are whole numbers, so any order of adding gives the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ratio {
    wafers: u64,
    x: u64,
    y: u64,
    xx: u128,
    xy: u128,
    yy: u128,
}

/// A measured share and its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The share, unless there was nothing to take it of.
    pub value: Option<f64>,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Ratio {
    /// One wafer, on which `x` of `y` were hit.
    pub fn of(x: u64, y: u64) -> Ratio {
        let product = |a, b| u128::from(a) * u128::from(b);
        Ratio { wafers: u64::from(y > 0), x, y, xx: product(x, x), xy: product(x, y), yy: product(y, y) }
    }

    /// The share over all wafers.
    pub fn value(&self) -> Option<f64> {
        (self.y > 0).then(|| self.x as f64 / self.y as f64)
    }

    /// The share and its interval, both times `scale`. One wafer says nothing of the next.
    pub fn estimate(&self, scale: f64) -> Estimate {
        let value = self.value().map(|share| share * scale);
        let Some(share) = self.value().filter(|_| self.wafers > 1) else {
            return Estimate { value, low: 0.0, high: scale };
        };
        let (wafers, dies) = (self.wafers as f64, self.y as f64);
        let residuals = self.xx as f64 - 2.0 * share * self.xy as f64 + share * share * self.yy as f64;
        let variance = residuals * wafers / (wafers - 1.0) / (dies * dies);
        let binomial = share * (1.0 - share);
        let effective = if variance * dies > binomial && binomial > 0.0 { binomial / variance } else { dies };
        let t = student(self.wafers - 1);
        let pull = t * t / effective;
        let (centre, reach) = (share + pull / 2.0, (pull * binomial + pull * pull / 4.0).sqrt());
        let end = |end: f64| (end / (1.0 + pull)).clamp(0.0, 1.0);
        let (low, high) = (end(centre - reach).min(share), end(centre + reach).max(share));
        Estimate { value, low: low * scale, high: high * scale }
    }
}

impl AddAssign for Ratio {
    fn add_assign(&mut self, other: Ratio) {
        self.wafers = self.wafers.saturating_add(other.wafers);
        self.x = self.x.saturating_add(other.x);
        self.y = self.y.saturating_add(other.y);
        self.xx = self.xx.saturating_add(other.xx);
        self.xy = self.xy.saturating_add(other.xy);
        self.yy = self.yy.saturating_add(other.yy);
    }
}

/// Beyond the table, Fisher's expansion is right to three places.
fn student(freedom: u64) -> f64 {
    let (z, n) = (NORMAL, freedom as f64);
    let square = z * z;
    let expansion = z
        + z * (square + 1.0) / (4.0 * n)
        + z * ((5.0 * square + 16.0) * square + 3.0) / (96.0 * n * n)
        + z * (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / (384.0 * n * n * n);
    STUDENT.get(freedom as usize - 1).copied().unwrap_or(expansion)
}
