//! Results as text for a person.

mod info;
mod module;
mod scan;
mod validation;
mod wafer;

use std::io::{self, Write};

pub use info::info;
pub use module::tpg;
pub use scan::scan;
pub use validation::{check, faults};
use wafersim::{Report, TestReport, Unknown};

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
