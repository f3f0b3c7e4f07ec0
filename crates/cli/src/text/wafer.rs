//! The wafer map and its counts.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use wafersim::{DiagnosedDie, Diagnosis, Outcome, Summary, Verdict, WaferReport};

/// A wider wafer is drawn with no space between dies.
const WIDEST_SPACED: usize = 56;

/// A user's syndrome may put a few dies very far apart.
const WIDEST_SPARSE: usize = 4096;

/// Each outcome has a mark of its own, so the map reads without colour.
fn mark(outcome: Outcome) -> (char, Style) {
    match outcome {
        Outcome::GoodPassed => ('.', AnsiColor::Green.on_default()),
        Outcome::BadFailed => ('x', AnsiColor::Red.on_default()),
        Outcome::GoodRejected => ('o', AnsiColor::Yellow.on_default().bold()),
        Outcome::BadEscaped => ('E', AnsiColor::Magenta.on_default().bold().invert()),
    }
}

/// Each outcome with its name and count.
pub fn counts(summary: &Summary) -> [(Outcome, &'static str, usize); 4] {
    [
        (Outcome::GoodPassed, "good, passed", summary.good_passed),
        (Outcome::BadFailed, "bad, failed", summary.bad_failed),
        (Outcome::GoodRejected, "good, rejected", summary.good_rejected),
        (Outcome::BadEscaped, "bad, escaped", summary.bad_escaped),
    ]
}

/// What a wafer's test took and found, beyond its map and counts.
pub fn remarks(report: &WaferReport) -> Vec<String> {
    let WaferReport { cycles, compare_cycles, patterns, summary, .. } = report;
    let mut remarks = vec![
        format!("{} dies, true yield {:.1}%", summary.dies, 100.0 * summary.die_yield),
        format!(
            "{cycles} TCK cycles: {compare_cycles} for {patterns} patterns and the diagnosis, {} to read out",
            cycles - compare_cycles
        ),
    ];
    let in_hardware =
        report.dies.iter().filter(|die| die.faults.iter().any(|fault| fault.test_hardware)).count();
    remarks.extend(
        (in_hardware > 0).then(|| format!("dies with a fault in their test hardware: {in_hardware}")),
    );
    let wires = report.wire_faults.iter();
    remarks.extend(
        wires.map(|wire| format!("the {} wire of row {} is stuck at {}", wire.site, wire.row, wire.stuck)),
    );
    remarks.extend(report.inquiries.map(|count| format!("{count} inquiries into the probing tree")));
    remarks.extend(
        report
            .mean_distance
            .map(|mean| format!("mean distance to a working unit of another type: {mean:.3}")),
    );
    remarks
}

pub fn report(out: &mut dyn Write, report: &WaferReport) -> io::Result<()> {
    map(out, &Vec::from_iter(report.dies.iter().map(|die| (die.row, die.col, die.outcome()))))?;
    legend(out, &report.summary)?;
    writeln!(out, "{}", remarks(report).join("\n"))
}

pub fn diagnosis(out: &mut dyn Write, diagnosis: &Diagnosis) -> io::Result<()> {
    let Diagnosis { k, neighbours, factions, passed, summary, dies, .. } = diagnosis;
    let shown = |die: &DiagnosedDie| {
        let by_verdict = if die.verdict == Verdict::Good { Outcome::GoodPassed } else { Outcome::BadFailed };
        (die.row, die.col, die.outcome.unwrap_or(by_verdict))
    };
    if dies.iter().all(|die| die.col < WIDEST_SPARSE) {
        map(out, &Vec::from_iter(dies.iter().map(shown)))?;
    }
    summary.iter().try_for_each(|summary| legend(out, summary))?;
    writeln!(out, "{passed} of {} dies are in factions larger than {k}", dies.len())?;
    writeln!(out, "{factions} factions, on {neighbours} neighbours")
}

fn legend(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    for (outcome, name, count) in counts(summary) {
        let (mark, style) = mark(outcome);
        writeln!(out, "{style}{mark}{style:#} {name:<15}{count:>7}")?;
    }
    writeln!(out)
}

/// Dies in reading order, each with its row and column.
fn map(out: &mut dyn Write, dies: &[(usize, usize, Outcome)]) -> io::Result<()> {
    let cols = dies.iter().map(|die| die.1 + 1).max().unwrap_or(0);
    let pitch = if cols <= WIDEST_SPACED { 2 } else { 1 };
    let margin = dies.last().map_or(1, |die| die.0.to_string().len());
    let ruler: String = (0..cols).step_by(10 / pitch).map(|col| format!("{col:<10}")).collect();
    writeln!(out, "{:margin$}  {}", "", ruler.trim_end())?;
    for row in dies.chunk_by(|a, b| a.0 == b.0) {
        write!(out, "{:>margin$}  ", row[0].0)?;
        let mut written = 0;
        for &(_, col, outcome) in row {
            let (mark, style) = mark(outcome);
            write!(out, "{}{style}{mark}{style:#}", " ".repeat(col * pitch - written))?;
            written = col * pitch + 1;
        }
        writeln!(out)?;
    }
    writeln!(out)
}
