//! The wafer map and its counts.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use wafersim::{Outcome, WaferReport};

/// A wider wafer is drawn with no space between dies.
const WIDEST_SPACED: usize = 56;

/// Each outcome has a mark of its own, so the map reads without colour.
fn mark(outcome: Outcome) -> (char, Style) {
    match outcome {
        Outcome::GoodPassed => ('.', AnsiColor::Green.on_default()),
        Outcome::BadFailed => ('x', AnsiColor::Red.on_default()),
        Outcome::GoodRejected => ('o', AnsiColor::Yellow.on_default().bold()),
        Outcome::BadEscaped => ('E', AnsiColor::Magenta.on_default().bold().invert()),
    }
}

pub fn report(out: &mut dyn Write, report: &WaferReport) -> io::Result<()> {
    map(out, report)?;
    let summary = &report.summary;
    writeln!(out)?;
    for (outcome, name, count) in [
        (Outcome::GoodPassed, "good, passed", summary.good_passed),
        (Outcome::BadFailed, "bad, failed", summary.bad_failed),
        (Outcome::GoodRejected, "good, rejected", summary.good_rejected),
        (Outcome::BadEscaped, "bad, escaped", summary.bad_escaped),
    ] {
        let (mark, style) = mark(outcome);
        writeln!(out, "{style}{mark}{style:#} {name:<15}{count:>7}")?;
    }
    writeln!(out, "\n{} dies, true yield {:.1}%", summary.dies, 100.0 * summary.die_yield)?;
    let (all, compare) = (report.cycles, report.compare_cycles);
    writeln!(
        out,
        "{all} TCK cycles: {compare} for {} patterns and the diagnosis, {} to read out",
        report.patterns,
        all - compare
    )
}

fn map(out: &mut dyn Write, report: &WaferReport) -> io::Result<()> {
    let cols = report.dies.iter().map(|die| die.col + 1).max().unwrap_or(0);
    let gap = if cols <= WIDEST_SPACED { " " } else { "" };
    let (pitch, margin) = (1 + gap.len(), report.dies.last().map_or(1, |die| die.row.to_string().len()));
    let step = 10 / pitch;
    let ruler: String = (0..cols).step_by(step).map(|col| format!("{col:<10}")).collect();
    writeln!(out, "{:margin$}  {}", "", ruler.trim_end())?;
    for row in report.dies.chunk_by(|a, b| a.row == b.row) {
        write!(out, "{:>margin$} {}", row[0].row, " ".repeat(row[0].col * pitch + 1 - gap.len()))?;
        for die in row {
            let (mark, style) = mark(die.outcome());
            write!(out, "{gap}{style}{mark}{style:#}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
