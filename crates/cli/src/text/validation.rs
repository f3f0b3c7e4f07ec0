//! The text of `wafersim faults` and `wafersim check`.

use std::io::{self, Write};

use wafersim::{CheckReport, FaultCoverage};

pub fn faults(out: &mut dyn Write, report: &FaultCoverage) -> io::Result<()> {
    let FaultCoverage { patterns, uncollapsed, collapsed, detected, detected_uncollapsed, .. } = *report;
    writeln!(
        out,
        "{uncollapsed} faults in {collapsed} classes of equivalent ones\n\n{:>10}{:>10}{:>10}",
        "patterns", "detected", "coverage"
    )?;
    let marks =
        std::iter::successors(Some(1u64), |mark| mark.checked_mul(4)).take_while(|&mark| mark < patterns);
    for mark in marks.chain([patterns]) {
        let reached = report.curve.iter().rfind(|point| point.patterns <= mark);
        let (count, share) = reached.map_or((0, 0.0), |point| (point.detected, point.coverage));
        writeln!(out, "{mark:>10}{count:>10}{:>9.2}%", 100.0 * share)?;
    }
    writeln!(
        out,
        "\ncoverage {:.2}%: {detected} of {collapsed} classes, with {detected_uncollapsed} faults",
        100.0 * report.coverage
    )?;
    if report.detected_by_shifting > 0 {
        writeln!(
            out,
            "{} of these classes show only in the shifting of the chains",
            report.detected_by_shifting
        )?;
    }
    report.signature.iter().try_for_each(|signature| {
        writeln!(
            out,
            "at the {}-bit signature {:.2}%: {} classes alias",
            signature.bits,
            100.0 * signature.coverage,
            signature.aliased
        )
    })
}

pub fn check(out: &mut dyn Write, report: &CheckReport) -> io::Result<()> {
    for rule in &report.rules {
        let verdict = if rule.skipped {
            "skip"
        } else if rule.pass {
            "pass"
        } else {
            "FAIL"
        };
        writeln!(out, "{verdict}  {:<25}{}", rule.name, rule.detail)?;
    }
    report.files.iter().try_for_each(|file| writeln!(out, "saved {file}"))?;
    let [broken, skipped] = [
        report.rules.iter().filter(|rule| !rule.pass).count(),
        report.rules.iter().filter(|rule| rule.skipped).count(),
    ];
    writeln!(
        out,
        "{}: {} rules, {broken} broken, {skipped} skipped",
        if report.pass { "PASS" } else { "FAIL" },
        report.rules.len()
    )
}
