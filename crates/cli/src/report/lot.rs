//! A lot's measured figures against the predicted curves.

use std::path::Path;

use wafersim::Estimate;
use wafersim::lot::{Lot, LotPoint, Predicted};

use super::chart::{Chart, MOST_SERIES, Scale, Series};
use super::page::Page;
use crate::text;

/// The yields of a predicted curve.
const CURVE_STEPS: u32 = 60;

type Figure = (&'static str, fn(&LotPoint) -> Estimate, fn(Predicted) -> f64);
const FIGURES: [Figure; 6] = [
    ("Good dies identified", |point| point.good_identified, |model| model.good_identified),
    ("Good interior dies identified", |point| point.interior.good_identified, |model| model.good_identified),
    ("Bad dies identified", |point| point.bad_identified, |model| model.bad_identified),
    ("Bad interior dies identified", |point| point.interior.bad_identified, |model| model.bad_identified),
    ("Yield loss", |point| point.yield_loss, |model| model.yield_loss),
    ("Defect level, ppm", |point| point.defect_level_ppm, |model| model.defect_level_ppm),
];

/// What lies along the x axis.
#[derive(Clone, Copy, PartialEq)]
enum Swept {
    Yield,
    Patterns,
    Alpha,
}

fn die_yield(point: &LotPoint) -> f64 {
    point.defects.map(|defects| defects.die_yield).or(point.die_yield.value).unwrap_or(0.0)
}

fn alpha(point: &LotPoint) -> f64 {
    point.defects.and_then(|defects| defects.alpha).unwrap_or(f64::INFINITY)
}

impl Swept {
    fn value(self, point: &LotPoint) -> f64 {
        match self {
            Swept::Yield => die_yield(point),
            Swept::Patterns => point.patterns as f64,
            Swept::Alpha => alpha(point),
        }
    }

    /// The rest of a point's settings, which name its series.
    fn others(self, point: &LotPoint) -> String {
        let settings = [
            (Swept::Patterns, format!(", {} patterns", point.patterns)),
            (Swept::Alpha, format!(", alpha {}", alpha(point))),
            (Swept::Yield, format!(", yield {}", die_yield(point))),
        ];
        settings
            .into_iter()
            .filter(|setting| setting.0 != self)
            .fold(point.scheme.clone(), |name, setting| name + &setting.1)
    }
}

pub fn lot(input: &Path, lot: &Lot) -> String {
    let varies =
        |swept: &Swept| lot.points.iter().any(|point| swept.value(point) != swept.value(&lot.points[0]));
    let swept =
        [Swept::Yield, Swept::Patterns, Swept::Alpha].into_iter().find(varies).unwrap_or(Swept::Yield);
    let mut groups: Vec<(String, Vec<&LotPoint>)> = Vec::new();
    for point in &lot.points {
        let name = swept.others(point);
        match groups.iter_mut().find(|group| group.0 == name) {
            Some(group) => group.1.push(point),
            None => groups.push((name, vec![point])),
        }
    }
    groups.iter_mut().for_each(|group| group.1.sort_by(|a, b| swept.value(a).total_cmp(&swept.value(b))));

    let guide = "Points are measured on gates, with 95% intervals over wafers. Lines are the closed form, at the measured parameters; those of voting and RUNBIST take no account of clustering.";
    let mut page = Page::new("Lot", input).lines([guide]);
    for some in groups.chunks(MOST_SERIES) {
        let chart = |figure: &Figure| {
            let (x_name, x_scale) = match swept {
                Swept::Yield => ("yield", Scale::Linear),
                Swept::Patterns => ("patterns", Scale::Logarithmic),
                Swept::Alpha => {
                    ("alpha", Scale::Named(some[0].1.iter().map(|point| alpha(point).to_string()).collect()))
                }
            };
            let series = some.iter().map(|(name, points)| series(name, points, swept, figure)).collect();
            Chart { title: figure.0, x_name, x_scale, y_reaches: &[], series }.draw()
        };
        page = page.pictures(FIGURES.iter().map(chart));
    }
    page.heading("Figures").printed(|out| text::lot(out, lot)).finish()
}

fn series(name: &str, points: &[&LotPoint], swept: Swept, &(_, measured, predicted): &Figure) -> Series {
    let x = |(index, point): (usize, &LotPoint)| {
        if swept == Swept::Alpha { index as f64 } else { swept.value(point) }
    };
    let placed = || points.iter().enumerate().map(|(index, &point)| (x((index, point)), point));
    let curve = if swept == Swept::Yield {
        // Around a lone point; between two, a blend of what their parameters give.
        let reach = if points.len() == 1 { 0.2 } else { 0.0 };
        let (low, high) =
            ((die_yield(points[0]) - reach).max(0.0), (die_yield(points[points.len() - 1]) + reach).min(1.0));
        let at = |step: u32| {
            let x = low + (high - low) * f64::from(step) / f64::from(CURVE_STEPS);
            let after = points.partition_point(|point| die_yield(point) < x).min(points.len() - 1);
            let [a, b] = [points[after.saturating_sub(1)], points[after]];
            let weight = ((x - die_yield(a)) / (die_yield(b) - die_yield(a)).max(1e-12)).clamp(0.0, 1.0);
            let [a, b] = [a, b].map(|point| point.predicted_at(x).map(predicted));
            Some([x, (1.0 - weight) * a.or(b)? + weight * b.or(a)?])
        };
        (0..=CURVE_STEPS).filter_map(at).collect()
    } else {
        placed().filter_map(|(x, point)| Some([x, predicted(point.predicted?)])).collect()
    };
    let point = |(x, point): (f64, &LotPoint)| {
        let Estimate { value, low, high, .. } = measured(point);
        Some([x, value?, low, high])
    };
    Series { name: name.into(), curve, points: placed().filter_map(point).collect() }
}
