//! A structure that works if k of its n units do, and the quickest order in which to find out.

use std::io::{self, Write};
use std::path::Path;

use rustc_hash::FxHashMap;
use serde::Serialize;
use wafersim_analysis::k_of_n::{self, MOST_UNITS, Procedure, Unit};
use wafersim_formats::table::{self, Row, Table};
use wafersim_formats::{Diagnostic, PendingFile, Source, did_you_mean};

use crate::Error;

/// The decision tree of 8 of 16 units has 48,619 nodes.
const MOST_TREE_NODES: f64 = 50_000.0;
const LONGEST_TIME: f64 = 1e15;

/// A k-out-of-n structure with its best test procedure, after Chang, Shi and Fuchs (1990).
#[derive(Clone, Debug)]
pub struct Structure {
    names: Vec<String>,
    units: Vec<Unit>,
    k: usize,
    procedure: Procedure,
}

/// What the best order takes. It serialises to the JSON that `wafersim plan k-of-n --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestOrder {
    /// The units.
    pub n: usize,
    /// How many must work.
    pub k: usize,
    /// The expected time until that is known.
    pub expected_time: f64,
    /// The same in other orders.
    pub baselines: Baselines,
    /// The chance that the structure works.
    #[serde(rename = "yield")]
    pub structure_yield: f64,
    /// Where the test stands after the outcomes that were given.
    #[serde(flatten)]
    pub remaining: Remaining,
}

/// Expected times of other orders. All but the last stop once the outcome is settled.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Baselines {
    /// By rising time over yield.
    pub t_over_p: f64,
    /// By rising time over the chance of a fault.
    pub t_over_q: f64,
    /// The mean of all orders.
    pub random: f64,
    /// Every unit.
    pub test_everything: f64,
}

/// What is left to do.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Remaining {
    /// The unit to test next, unless the outcome is settled.
    pub next: Option<String>,
    /// Whether the structure works, once that is settled.
    pub works: Option<bool>,
    /// The expected time from here.
    pub remaining_time: f64,
}

impl Structure {
    /// Reads a CSV file of `unit`, `yield` and `time`. A faulty unit's test takes its `fail_time` if there is
    /// such a column, or else `fail_ratio` of its `time`, or all of it.
    ///
    /// # Errors
    /// For a value out of range, a repeated unit, or a k that is 0 or above n.
    pub fn load(path: impl AsRef<Path>, k: usize, fail_ratio: Option<f64>) -> Result<Structure, Error> {
        if let Some(ratio) = fail_ratio.filter(|ratio| !(0.0..=1.0).contains(ratio)) {
            return Err(Diagnostic::new(format!("the ratio of a faulty unit's time cannot be {ratio}"))
                .help("it must be from 0 to 1")
                .into());
        }
        let source = Source::read(path.as_ref())?;
        let table = Table::read(&source, ["unit", "yield", "time"])?;
        let error =
            |row: &Row, message: String, help: &str| source.error(row.span.clone(), message).help(help);
        if let Some(row) = table.rows.get(MOST_UNITS) {
            return Err(error(
                row,
                format!("the table is over the limit of {MOST_UNITS} units"),
                "plan it in parts",
            )
            .into());
        }
        let ([name, good, time], fail_time) =
            (table.columns, ["fail_time", "fail time"].iter().find_map(|name| table.header.column(name)));
        if fail_time.is_some_and(|column| {
            table.unit(column).zip(table.unit(time)).is_some_and(|(own, other)| own != other)
        }) {
            return Err(
                error(&table.header, "the two times are in different units".into(), "use one unit").into()
            );
        }
        let (mut rows, mut units): (FxHashMap<&str, &Row>, Vec<Unit>) = Default::default();
        for row in &table.rows {
            if row.cell(name).is_empty() {
                return Err(error(row, "this unit has no name".into(), "name the unit in every row").into());
            }
            if let Some(earlier) = rows.insert(row.cell(name), row) {
                let help = format!("it is in line {} too", source.line_of(earlier.span.start));
                return Err(error(row, format!("unit `{}` is repeated", row.cell(name)), &help).into());
            }
            let scale = if table.unit(good).as_deref() == Some("%") && !row.cell(good).ends_with('%') {
                100.0
            } else {
                1.0
            };
            let good = table::number(row.cell(good))
                .map(|share| share / scale)
                .filter(|share| (0.0..=1.0).contains(share))
                .ok_or_else(|| {
                    error(
                        row,
                        format!("the yield cannot be `{}`", row.cell(good)),
                        "it must be from 0 to 1, or a percentage such as 70%",
                    )
                })?;
            let duration = |column: usize| {
                let time = table::number(row.cell(column))
                    .filter(|time| (0.0..=LONGEST_TIME).contains(time) && !row.cell(column).ends_with('%'));
                time.ok_or_else(|| {
                    error(
                        row,
                        format!("the time cannot be `{}`", row.cell(column)),
                        &format!("it must be from 0 to {LONGEST_TIME:e}"),
                    )
                })
            };
            let passing = duration(time)?;
            let failing = fail_time
                .filter(|&column| !row.cell(column).is_empty())
                .map_or(Ok(passing * fail_ratio.unwrap_or(1.0)), duration)?;
            units.push(Unit { good, time: passing + (1.0 - good) * (failing - passing) });
        }
        if !(1..=units.len()).contains(&k) {
            let message = format!("k cannot be {k}: the table ends here with {} units", units.len());
            return Err(error(
                table.rows.last().unwrap_or(&table.header),
                message,
                "k is from 1 to the number of units",
            )
            .into());
        }
        let names = table.rows.iter().map(|row| row.cell(name).into()).collect();
        Ok(Structure { names, procedure: Procedure::new(&units, k), units, k })
    }

    /// The expected times, and what to do after these outcomes: each a unit and whether it was good. They
    /// need not have come in the planned order.
    ///
    /// # Errors
    /// If a unit is unknown or given twice.
    pub fn plan(&self, outcomes: &[(String, bool)]) -> Result<TestOrder, Error> {
        let (units, k, expected_time) = (&self.units, self.k, self.procedure.expected_time(&self.units));
        let remaining = match outcomes {
            [] => Remaining {
                next: self.procedure.next(0, 0, true).map(|unit| self.names[unit].clone()),
                works: None,
                remaining_time: expected_time,
            },
            _ => self.after(outcomes)?,
        };
        Ok(TestOrder {
            n: units.len(),
            k,
            expected_time,
            baselines: Baselines {
                t_over_p: k_of_n::time_in_order(units, k, |unit| unit.good),
                t_over_q: k_of_n::time_in_order(units, k, |unit| 1.0 - unit.good),
                random: k_of_n::time_in_random_order(units, k),
                test_everything: units.iter().map(|unit| unit.time).sum(),
            },
            structure_yield: k_of_n::structure_yield(units, k),
            remaining,
        })
    }

    fn after(&self, outcomes: &[(String, bool)]) -> Result<Remaining, Diagnostic> {
        let mut untested: FxHashMap<&str, Unit> =
            self.names.iter().map(String::as_str).zip(self.units.iter().copied()).collect();
        for (name, _) in outcomes {
            untested.remove(name.as_str()).ok_or_else(|| match self.names.contains(name) {
                true => Diagnostic::new(format!("unit `{name}` has two outcomes")).help("give each once"),
                false => Diagnostic::new(format!("there is no unit `{name}`")).help(did_you_mean(
                    name,
                    self.names.iter().map(String::as_str),
                    "name one of the table's",
                )),
            })?;
        }
        let (names, units): (Vec<&String>, Vec<Unit>) =
            self.names.iter().filter_map(|name| Some((name, *untested.get(name.as_str())?))).unzip();
        let wanted = self.k.saturating_sub(outcomes.iter().filter(|outcome| outcome.1).count());
        if wanted == 0 || wanted > units.len() {
            return Ok(Remaining { next: None, works: Some(wanted == 0), remaining_time: 0.0 });
        }
        let rest = Procedure::new(&units, wanted);
        Ok(Remaining {
            next: rest.next(0, 0, true).map(|unit| names[unit].clone()),
            works: None,
            remaining_time: rest.expected_time(&units),
        })
    }

    /// Writes the block-walking table as CSV: for each count of `good` and `faulty` units so far, the unit to
    /// test `after_pass` and `after_fail`. The first test is the one after a pass at 0 and 0.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_table(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let row = |good: usize, faulty: usize| {
            let [passed, failed] = [true, false].map(|last| {
                self.procedure
                    .next(good, faulty, last)
                    .map_or(String::new(), |unit| table::text(&self.names[unit]))
            });
            [good.to_string(), faulty.to_string(), passed, failed]
        };
        let rows =
            (0..self.k).flat_map(|good| (0..=self.units.len() - self.k).map(move |faulty| row(good, faulty)));
        Ok(PendingFile::with(path.as_ref(), |out| {
            table::write(out, ["good", "faulty", "after_pass", "after_fail"], rows)
        })?
        .commit()?)
    }

    /// Writes the decision tree for Graphviz.
    ///
    /// # Errors
    /// If it is too large to draw, or the file cannot be written.
    pub fn write_dot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let leaves = (1..=self.k.min(self.units.len() + 1 - self.k))
            .fold(1.0, |ways, taken| ways * (self.units.len() + 2 - taken) as f64 / taken as f64);
        if 2.0 * leaves > MOST_TREE_NODES {
            let message = format!("the decision tree is over the limit of {MOST_TREE_NODES} nodes");
            return Err(Diagnostic::new(message).help("write the table, which holds the same").into());
        }
        Ok(PendingFile::with(path.as_ref(), |out| self.tree(out))?.commit()?)
    }

    fn tree(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "digraph test_order {{")?;
        let (mut waiting, mut nodes) = (vec![(0, 0, 0, true)], 0);
        while let Some((node, good, faulty, last_passed)) = waiting.pop() {
            let Some(unit) = self.procedure.next(good, faulty, last_passed) else {
                writeln!(
                    out,
                    "    n{node} [label=\"{}\", shape=box];",
                    if last_passed { "works" } else { "fails" }
                )?;
                continue;
            };
            // Graphviz reads escapes and HTML entities even in a quoted label.
            let label = self.names[unit]
                .replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('&', "&amp;")
                .replace(char::is_control, " ");
            writeln!(out, "    n{node} [label=\"{label}\"];")?;
            writeln!(out, "    n{node} -> n{} [label=\"faulty\", style=dashed];", nodes + 1)?;
            writeln!(out, "    n{node} -> n{} [label=\"good\"];", nodes + 2)?;
            waiting.extend([(nodes + 2, good + 1, faulty, true), (nodes + 1, good, faulty + 1, false)]);
            nodes += 2;
        }
        writeln!(out, "}}")
    }
}
