//! The outcomes of comparisons between neighbours, and Algorithm 3.1 over them.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use wafersim_analysis::Factions;
use wafersim_formats::table::{self, Row, Table};
use wafersim_formats::{Diagnostic, PendingFile, Source};
use wafersim_netlist::Logic;
use wafersim_wafer::{MOST_DIES, Readings, SIDES, Scheme, Side, Site, Status, Wafer};

use crate::design::Kind;
use crate::wafer::recipe::Recipe;
use crate::{Design, DieReport, Error, Outcome, RunOptions, Summary, Verdict, WaferReport};

/// The grid of comparators.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Neighbours {
    /// Along rows and columns.
    #[default]
    Four,
    /// Along the diagonals too.
    Eight,
}

impl Neighbours {
    fn sides(self) -> usize {
        if self == Neighbours::Four { 2 } else { 4 }
    }
}

/// For each die, which of its neighbours it matched.
#[derive(Clone, Debug)]
pub struct Syndrome {
    /// In reading order, with the latch towards each of `SIDES`.
    dies: Vec<(Site, [bool; 4])>,
    sides: usize,
    /// The simulated dies, for their defects.
    truth: Option<Vec<DieReport>>,
}

/// What Algorithm 3.1 says. It serialises to the JSON that `wafersim diagnose --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// A die passes in a faction larger than this.
    pub k: usize,
    /// 4 or 8.
    pub neighbours: usize,
    /// The number of factions.
    pub factions: usize,
    /// The number of dies that pass.
    pub passed: usize,
    /// The verdicts against the defects, if the syndrome was simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<Summary>,
    /// Every die, row by row.
    pub dies: Vec<DiagnosedDie>,
}

/// One die under Algorithm 3.1.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DiagnosedDie {
    /// From 0 in the north.
    pub row: usize,
    /// From 0 in the west.
    pub col: usize,
    /// Its faction's number.
    pub faction: usize,
    /// Its faction's size.
    pub size: usize,
    /// Whether that is above the threshold.
    pub verdict: Verdict,
    /// The verdict against its defects, if the syndrome was simulated.
    #[serde(skip)]
    pub outcome: Option<Outcome>,
}

impl Design {
    /// Runs a wafer with a comparator towards each neighbour, whatever its scheme, and reads the latches.
    ///
    /// # Errors
    /// If this is no wafer.
    pub fn syndrome(&self, neighbours: Neighbours, options: &RunOptions) -> Result<Syndrome, Error> {
        let Kind::Wafer(design) = &self.kind else {
            return Err(Diagnostic::new("only a wafer has a syndrome")
                .help("give a `Wafer` design or a CSV file")
                .into());
        };
        let scheme = Scheme::Faction { diagonals: neighbours == Neighbours::Eight };
        let (design, seed) = (Recipe { scheme, ..design.recipe.clone() }.build()?, self.seed(options));
        let readings = Readings { statuses: design.statuses(seed, options, None)?, inquiries: 0 };
        let truth = WaferReport::of(&design.wafer, seed, &design.defects(seed), &readings).dies;
        Ok(Syndrome { truth: Some(truth), ..Syndrome::read_out(&design.wafer, &readings.statuses) })
    }
}

impl Syndrome {
    pub(crate) fn read_out(wafer: &Wafer, statuses: &[Status]) -> Syndrome {
        let latches = statuses.iter().map(|status| status.mismatch.map(|latch| latch != Logic::Zero));
        Syndrome {
            dies: wafer.layout.sites().zip(latches).collect(),
            sides: wafer.scheme.sides().len(),
            truth: None,
        }
    }

    /// Reads a CSV file with a row for each die: `row`, `col`, and 1 for a mismatch under `north` and
    /// `west`, and for eight neighbours under `north_west` and `north_east`.
    ///
    /// # Errors
    /// If a column or a comparison is missing, or a die is listed twice.
    pub fn load(path: impl AsRef<Path>, neighbours: Neighbours) -> Result<Syndrome, Error> {
        let source = Source::read(path.as_ref())?;
        let table = Table::read(&source, ["row", "col", "north", "west"])?;
        let error =
            |row: &Row, message: String, help: &str| source.error(row.span.clone(), message).help(help);
        let column = |side: &Side| {
            let missing = || {
                error(
                    &table.header,
                    format!("no column is headed `{}`", side.name),
                    "eight neighbours need it",
                )
            };
            table.header.column(side.name).ok_or_else(missing)
        };
        let latches: Vec<usize> = SIDES[..neighbours.sides()].iter().map(column).collect::<Result<_, _>>()?;
        let mut rows = BTreeMap::new();
        for row in &table.rows {
            let [south, east] = [table.columns[0], table.columns[1]].map(|column| {
                let place = table::number(row.cell(column))
                    .filter(|n| n.fract() == 0.0 && (0.0..MOST_DIES as f64).contains(n));
                let help = format!("rows and columns are whole numbers from 0 to below {MOST_DIES}");
                place
                    .map(|place| place as usize)
                    .ok_or_else(|| error(row, format!("`{}` is no place", row.cell(column)), &help))
            });
            if rows.insert(Site { row: south?, col: east? }, row).is_some() {
                return Err(error(row, "this die is listed twice".into(), "give each die one row").into());
            }
        }
        let mut dies = Vec::with_capacity(rows.len());
        for (&site, row) in &rows {
            let mut mismatch = [true; 4];
            for ((latch, side), &column) in mismatch.iter_mut().zip(&SIDES).zip(&latches) {
                let cell = row.cell(column).to_lowercase();
                *latch = match (table::number(&cell), cell.as_str()) {
                    (Some(0.0), _) | (_, "false" | "match") => false,
                    (Some(1.0), _) | (_, "true" | "mismatch") => true,
                    (_, "" | "-")
                        if !site
                            .offset(side.south, side.east)
                            .is_some_and(|other| rows.contains_key(&other)) =>
                    {
                        true
                    }
                    _ => {
                        let message =
                            format!("`{cell}` is no outcome of the comparison with the {} die", side.name);
                        return Err(error(row, message, "write 0 for a match and 1 for a mismatch").into());
                    }
                };
            }
            dies.push((site, mismatch));
        }
        if dies.is_empty() {
            return Err(error(&table.header, "the table has no die".into(), "give each die one row").into());
        }
        Ok(Syndrome { dies, sides: neighbours.sides(), truth: None })
    }

    /// Writes the syndrome as [`load`](Syndrome::load) reads it.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let header = ["row", "col"].into_iter().chain(SIDES[..self.sides].iter().map(|side| side.name));
        let rows = self.dies.iter().map(|(site, latches)| {
            [site.row, site.col]
                .into_iter()
                .chain(latches[..self.sides].iter().map(|&set| set.into()))
                .map(|n| n.to_string())
        });
        Ok(PendingFile::with(path.as_ref(), |out| table::write(out, header, rows))?.commit()?)
    }

    pub(crate) fn factions(&self) -> Factions {
        let index = |site: Site| self.dies.binary_search_by_key(&site, |die| die.0).ok();
        let agreeing = self.dies.iter().enumerate().flat_map(|(own, &(site, latches))| {
            let matched = SIDES[..self.sides].iter().zip(latches).filter(|latch| !latch.1);
            matched.filter_map(move |(side, _)| Some((own, index(site.offset(side.south, side.east)?)?)))
        });
        Factions::new(self.dies.len(), agreeing)
    }

    /// Declares good each die whose faction is larger than `k`.
    pub fn diagnose(&self, k: usize) -> Diagnosis {
        let factions = self.factions();
        let verdict = |die: usize| if factions.size(die) > k { Verdict::Good } else { Verdict::Bad };
        let judge =
            |(die, report): (usize, &DieReport)| DieReport { verdict: verdict(die), ..report.clone() };
        let judged: Option<Vec<DieReport>> =
            self.truth.as_ref().map(|dies| dies.iter().enumerate().map(judge).collect());
        let die = |(die, &(Site { row, col }, _)): (usize, &(Site, _))| DiagnosedDie {
            row,
            col,
            faction: factions.of(die),
            size: factions.size(die),
            verdict: verdict(die),
            outcome: judged.as_ref().map(|dies| dies[die].outcome()),
        };
        Diagnosis {
            k,
            neighbours: 2 * self.sides,
            factions: factions.count(),
            passed: (0..self.dies.len()).filter(|&die| verdict(die) == Verdict::Good).count(),
            summary: judged.as_deref().map(Summary::of),
            dies: self.dies.iter().enumerate().map(die).collect(),
        }
    }
}
