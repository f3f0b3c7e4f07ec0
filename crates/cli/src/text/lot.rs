//! The text of `wafersim lot` and `merge`.

use std::io::{self, Write};

use wafersim::Estimate;
use wafersim::lot::{Lot, LotPoint, Predicted};

use super::{figure, lines};

pub fn lot(out: &mut dyn Write, lot: &Lot) -> io::Result<()> {
    lot.points.iter().enumerate().try_for_each(|(index, each)| {
        write!(out, "{}", if index == 0 { "" } else { "\n" }).and_then(|()| point(out, each))
    })
}

/// What was tested, in a line.
fn setup(point: &LotPoint) -> String {
    let defects = point.defects.map_or("listed defects".into(), |defects| {
        format!("yield {}, alpha {}", defects.die_yield, defects.alpha.unwrap_or(f64::INFINITY))
    });
    format!(
        "{} wafers of {} dies: {}, {} patterns, {defects}",
        point.wafers, point.dies, point.scheme, point.patterns
    )
}

/// Each figure's name, measured value, prediction and decimal places.
fn figures(point: &LotPoint) -> [(&'static str, Estimate, Option<f64>, usize); 7] {
    let predicted = |figure: fn(Predicted) -> f64| point.predicted.map(figure);
    [
        ("yield", point.die_yield, predicted(|all| all.die_yield), 4),
        ("good dies identified", point.good_identified, predicted(|all| all.good_identified), 4),
        (
            "good interior dies identified",
            point.interior.good_identified,
            predicted(|all| all.good_identified),
            4,
        ),
        ("bad dies identified", point.bad_identified, predicted(|all| all.bad_identified), 4),
        (
            "bad interior dies identified",
            point.interior.bad_identified,
            predicted(|all| all.bad_identified),
            4,
        ),
        ("yield loss", point.yield_loss, predicted(|all| all.yield_loss), 4),
        ("defect level, ppm", point.defect_level_ppm, predicted(|all| all.defect_level_ppm), 0),
    ]
}

/// What was measured for the closed form, and the scheme's own figures.
fn parameters(point: &LotPoint) -> Vec<(&'static str, String)> {
    let mut rows = match point.bist {
        Some(bist) => vec![
            ("coverage, F", figure(bist.coverage, 4)),
            ("area ratio", figure(bist.area_ratio, 4)),
            ("rho", figure(bist.rho, 4)),
            ("catastrophic BIST faults", figure(bist.catastrophic, 4)),
            ("rho of the others", figure(bist.rho_benign, 4)),
            ("Williams and Brown, ppm", figure(bist.williams_brown_ppm, 0)),
            ("equation 11, ppm", figure(bist.equation_11_ppm, 0)),
        ],
        None => vec![
            ("coverage, c", figure(point.measured.coverage, 4)),
            ("beta", figure(point.measured.beta, 4)),
        ],
    };
    let beside = |measured: f64, predicted| format!("{measured:.3}, predicted {}", figure(predicted, 3));
    rows.extend(
        point.tree.map(|tree| ("inquiries into a group", beside(tree.inquiries, Some(tree.predicted)))),
    );
    rows.extend(
        point.distance.map(|reach| ("distance to a working unit", beside(reach.mean, reach.predicted))),
    );
    rows
}

fn point(out: &mut dyn Write, point: &LotPoint) -> io::Result<()> {
    writeln!(
        out,
        "{}\n\n{:<30}{:>9}{:>21}{:>11}",
        setup(point),
        "",
        "measured",
        "95% interval",
        "predicted"
    )?;
    for (name, Estimate { value, low, high, .. }, predicted, places) in figures(point) {
        let interval = format!("{low:.places$} to {high:.places$}");
        writeln!(
            out,
            "{name:<30}{:>9}{interval:>21}{:>11}",
            figure(value, places),
            figure(predicted, places)
        )?;
    }
    writeln!(out)?;
    lines(out, &parameters(point))
}
