//! Results as text for a person.

mod info;
mod lot;
mod model;
pub mod module;
pub mod plan;
mod scan;
mod validation;
pub mod wafer;

use std::io::{self, Write};

pub use info::info;
pub use lot::lot;
pub use model::{defect_level, faction, voting};
pub use module::tpg;
pub use plan::{route, test_order};
pub use scan::scan;
pub use validation::{check, faults};
pub use wafer::diagnosis;
use wafersim::{Report, TestReport, Unknown};

/// A number to so many places, or a dash where there is none.
fn figure(value: impl Into<Option<f64>>, places: usize) -> String {
    value.into().map_or("-".into(), |value| format!("{value:.places$}"))
}

/// Names and values in two columns.
fn lines(out: &mut dyn Write, rows: &[(&str, String)]) -> io::Result<()> {
    rows.iter().try_for_each(|(name, value)| writeln!(out, "{name:<29} {value:>9}"))
}

pub fn report(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    match report {
        Report::Wafer(report) => {
            wafer::report(out, report).and_then(|()| unknowns(out, report.unknowns.as_deref()))
        }
        Report::Test(report) => test(out, report),
        Report::Module(report) => module::report(out, report),
        other => writeln!(out, "{other:#?}"),
    }
}

fn test(out: &mut dyn Write, report: &TestReport) -> io::Result<()> {
    for failure in &report.failures {
        let line = failure.line.map(|line| format!("line {line}, ")).unwrap_or_default();
        writeln!(out, "{line}cycle {}: {}", failure.cycle, failure.message)?;
    }
    unknowns(out, report.unknowns.as_deref())?;
    let TestReport { cycles, compares, mismatches, contentions, .. } = report;
    write!(
        out,
        "{}: {cycles} cycles, {compares} bits compared, {mismatches} wrong",
        if report.pass { "PASS" } else { "FAIL" }
    )?;
    if *contentions > 0 { writeln!(out, ", contention {contentions} times") } else { writeln!(out) }
}

fn unknowns(out: &mut dyn Write, unknowns: Option<&[Unknown]>) -> io::Result<()> {
    if unknowns.is_some_and(<[Unknown]>::is_empty) {
        writeln!(out, "no X reaches a MISR, a comparator, a compared output or a watched signal")?;
    }
    for Unknown { reached, time_ns, source, cause, .. } in unknowns.unwrap_or_default() {
        let time = time_ns.map(|time| format!(" at {time} ns")).unwrap_or_default();
        writeln!(out, "an X reaches {reached}{time} from {source}: {cause}")?;
    }
    Ok(())
}
