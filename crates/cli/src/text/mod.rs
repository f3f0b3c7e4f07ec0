//! Results as text for a person.

mod info;
mod wafer;

use std::io::{self, Write};

pub use info::info;
use wafersim::{Report, TestReport};

pub fn report(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    match report {
        Report::Wafer(report) => wafer::report(out, report),
        Report::Test(report) => test(out, report),
        other => writeln!(out, "{other:#?}"),
    }
}

fn test(out: &mut dyn Write, report: &TestReport) -> io::Result<()> {
    for failure in &report.failures {
        let line = failure.line.map(|line| format!("line {line}, ")).unwrap_or_default();
        writeln!(out, "{line}cycle {}: {}", failure.cycle, failure.message)?;
    }
    let TestReport { cycles, compares, mismatches, contentions, .. } = report;
    write!(
        out,
        "{}: {cycles} cycles, {compares} bits compared, {mismatches} wrong",
        if report.pass { "PASS" } else { "FAIL" }
    )?;
    if *contentions > 0 { writeln!(out, ", contention {contentions} times") } else { writeln!(out) }
}
