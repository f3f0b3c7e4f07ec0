//! A test's coverage curve.

use std::path::Path;

use wafersim::FaultCoverage;

use super::chart::{Chart, Scale, Series};
use super::page::Page;
use crate::text;

const LISTED_FAULTS: usize = 200;

pub fn faults(input: &Path, coverage: &FaultCoverage) -> String {
    // The coverage holds from one pattern that raises it to the next.
    let (mut curve, mut reached) = (vec![[1.0, 0.0]], 0.0);
    for point in &coverage.curve {
        curve.extend([reached, 100.0 * point.coverage].map(|share| [point.patterns as f64, share]));
        reached = 100.0 * point.coverage;
    }
    let last = coverage.patterns.max(1) as f64;
    curve.push([last, reached]);
    let missed = curve
        .iter()
        .map(|&[patterns, share]| [patterns, 100.0 - share])
        .filter(|place| place[0] >= last.sqrt().floor());
    let late = Series { name: "not yet caught".into(), curve: missed.collect(), points: Vec::new() };
    let mut series = vec![Series { name: "at the outputs and scan cells".into(), curve, points: Vec::new() }];
    series.extend(coverage.signature.map(|signature| {
        let share = 100.0 * signature.coverage;
        Series {
            name: format!("at the {}-bit signature", signature.bits),
            points: vec![[last, share, share, share]],
            ..Series::default()
        }
    }));
    let chart = |title, y_reaches, series| {
        Chart { title, x_name: "patterns", x_scale: Scale::Logarithmic, y_reaches, series }.draw()
    };

    let undetected =
        coverage.faults.iter().filter(|fault| fault.is_representative && fault.first_pattern.is_none());
    let mut names: Vec<String> =
        undetected.take(LISTED_FAULTS).map(|fault| format!("{} {}", fault.site, fault.kind)).collect();
    let more = coverage.collapsed - coverage.detected - names.len();
    names.extend((more > 0).then(|| format!("and {more} more, which --undetected writes")));
    Page::new("Fault coverage", input)
        .pictures([
            chart("Coverage, %", &[0.0, 100.0], series),
            chart("The tail: classes left, %", &[0.0], vec![late]),
        ])
        .printed(|out| text::faults(out, coverage))
        .lines(&coverage.notes)
        .heading("Undetected faults, one of each class")
        .lines([if names.is_empty() { "None.".into() } else { names.join(", ") }])
        .finish()
}
