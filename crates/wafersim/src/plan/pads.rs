//! A substrate's pads, from a table or from a TSPLIB file.

use std::path::Path;

use rustc_hash::FxHashMap;
use wafersim_analysis::probe::Metric;
use wafersim_formats::table::{self, Row, Table};
use wafersim_formats::tsplib::{self, Weights};
use wafersim_formats::{Diagnostic, Source};

use crate::loader::extension;

const MOST_PADS: usize = 1 << 22;
const OTHER_LENGTHS: [&str; 10] = ["um", "µm", "μm", "nm", "cm", "m", "mil", "mils", "in", "inch"];
const FARTHEST_MM: f64 = 1e9;

#[derive(Clone, Copy)]
pub(super) struct Pad {
    pub place: [f64; 2],
    pub chip: usize,
}

pub(super) struct Pads {
    /// Each net's name and pads, in the order of the file.
    pub nets: Vec<(String, Vec<Pad>)>,
    pub chips: Vec<String>,
    /// The distance, if the file prescribes it.
    pub metric: Option<Metric>,
}

impl Pads {
    pub fn read(path: &Path) -> Result<Pads, Diagnostic> {
        let source = Source::read(path)?;
        if ["tsp", "gtsp"].contains(&extension(path).as_str()) || tsplib::is_tsplib(&source) {
            return tsplib::read(&source).map(Pads::of_problem);
        }
        let table = Table::read(&source, ["net", "x", "y"])?;
        let error =
            |row: &Row, message: String, help: &str| source.error(row.span.clone(), message).help(help);
        if let Some(row) = table.rows.get(MOST_PADS) {
            return Err(error(
                row,
                format!("the table is over the limit of {MOST_PADS} pads"),
                "plan it in parts",
            ));
        }
        let ([net, x, y], chip) = (table.columns, table.header.column("chip"));
        let unit = table.header.column("unit").or(table.header.column("units"));
        let millimetres = |column| match table.unit(column).as_deref() {
            None | Some("mm") => Ok(1.0),
            Some("um" | "µm" | "μm") => Ok(1e-3),
            Some("nm") => Ok(1e-6),
            Some("cm") => Ok(10.0),
            Some("m") => Ok(1e3),
            Some("mil" | "mils") => Ok(0.0254),
            Some("in" | "inch") => Ok(25.4),
            Some(other) => Err(error(
                &table.header,
                format!("`{other}` is no length"),
                "use mm, um, nm, cm, m, mil or in",
            )),
        };
        let axes = [(x, millimetres(x)?), (y, millimetres(y)?)];
        let mut pads = Pads { nets: Vec::new(), chips: Vec::new(), metric: None };
        let [mut nets, mut chips]: [FxHashMap<&str, usize>; 2] = Default::default();
        for row in &table.rows {
            let name = row.cell(net);
            if let Some(unit) = unit
                .map(|column| row.cell(column).to_lowercase())
                .filter(|unit| OTHER_LENGTHS.contains(&&**unit))
            {
                return Err(error(
                    row,
                    format!("a column gives the unit `{unit}`"),
                    &format!("put it in the headings instead, as in `x ({unit})`"),
                ));
            }
            if name.is_empty() {
                return Err(error(row, "this pad has no net".into(), "name the net in every row"));
            }
            if row.cell(x).is_empty() && row.cell(y).is_empty() {
                return Err(error(
                    row,
                    format!("net `{name}` has no pad here"),
                    "give x and y, or remove the row",
                ));
            }
            let [x, y] = axes.map(|(column, scale)| {
                let cell = row.cell(column);
                let place = table::number(cell)
                    .map(|place| place * scale)
                    .filter(|place| place.abs() <= FARTHEST_MM && !cell.ends_with('%'));
                place.ok_or_else(|| {
                    error(
                        row,
                        format!("`{cell}` is no coordinate"),
                        &format!("write a number within {FARTHEST_MM:e} mm"),
                    )
                })
            });
            let chip = *chips.entry(chip.map_or("", |column| row.cell(column))).or_insert_with_key(|&name| {
                pads.chips.push(name.into());
                pads.chips.len() - 1
            });
            let net = *nets.entry(name).or_insert_with(|| {
                pads.nets.push((name.into(), Vec::new()));
                pads.nets.len() - 1
            });
            pads.nets[net].1.push(Pad { place: [x?, y?], chip });
        }
        if pads.nets.is_empty() {
            return Err(error(&table.header, "the table has no pad".into(), "give each pad a row"));
        }
        Ok(pads)
    }

    fn of_problem(problem: tsplib::Problem) -> Pads {
        let nodes = || problem.sets.iter().flat_map(|set| &set.1);
        let count = nodes().count();
        let metric = match problem.weights {
            Weights::Euclidean => Metric::RoundedEuclidean,
            Weights::Ceiling => Metric::CeilingEuclidean,
            Weights::Maximum => Metric::RoundedMaximum,
            Weights::Manhattan => Metric::RoundedManhattan,
            Weights::PseudoEuclidean => Metric::PseudoEuclidean,
            Weights::Geographical => Metric::Geographical,
            Weights::Explicit => Metric::Listed(
                nodes()
                    .flat_map(|from| nodes().map(move |to| from * count + to))
                    .map(|at| problem.matrix[at])
                    .collect(),
            ),
        };
        // A node with no place stands at its number, which is then all that names it in a tour.
        let pad = |&node: &usize| Pad {
            place: problem.places.get(node).copied().unwrap_or([node as f64 + 1.0, 0.0]),
            chip: 0,
        };
        let nets =
            problem.sets.iter().map(|(number, nodes)| (number.to_string(), nodes.iter().map(pad).collect()));
        Pads { nets: nets.collect(), chips: vec![String::new()], metric: Some(metric) }
    }

    pub fn all(&self) -> impl Iterator<Item = &Pad> {
        self.nets.iter().flat_map(|net| &net.1)
    }
}
