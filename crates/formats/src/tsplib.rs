//! Symmetric TSPLIB files (Reinelt, 1991), and GTSPLIB's, which add sets of nodes.

use std::iter::Peekable;

use rustc_hash::FxHashSet;

use crate::{Diagnostic, Source};

const MOST_NODES: usize = 1 << 22;
const MOST_LISTED_NODES: usize = 1 << 12;
const FARTHEST: f64 = 1e12;
const WEIGHT_TYPES: [(&str, Weights); 7] = [
    ("EUC_2D", Weights::Euclidean),
    ("CEIL_2D", Weights::Ceiling),
    ("MAX_2D", Weights::Maximum),
    ("MAN_2D", Weights::Manhattan),
    ("ATT", Weights::PseudoEuclidean),
    ("GEO", Weights::Geographical),
    ("EXPLICIT", Weights::Explicit),
];

/// An `EDGE_WEIGHT_TYPE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the format's own kinds")]
pub enum Weights {
    Euclidean,
    Ceiling,
    Maximum,
    Manhattan,
    PseudoEuclidean,
    Geographical,
    Explicit,
}

/// A problem. Nodes count from 0 here, and from 1 in the file.
#[derive(Clone, Debug)]
pub struct Problem {
    /// How distances are found.
    pub weights: Weights,
    /// Each node's place. An explicit problem may have none.
    pub places: Vec<[f64; 2]>,
    /// The explicit distances, row after row.
    pub matrix: Vec<f64>,
    /// Each set's number and nodes. In a plain TSP each node is a set.
    pub sets: Vec<(u64, Vec<usize>)>,
}

/// Whether a file has one of the format's sections.
pub fn is_tsplib(source: &Source) -> bool {
    source.text().lines().any(|line| {
        ["NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION"]
            .iter()
            .any(|name| line.trim_matches([' ', '\t', ':']).eq_ignore_ascii_case(name))
    })
}

struct Reader<'a, I: Iterator<Item = &'a str>> {
    source: &'a Source,
    lines: Peekable<I>,
}

/// Reads a problem.
///
/// # Errors
/// If it is asymmetric or in three dimensions, or a node, a distance or a set is missing or repeated.
pub fn read(source: &Source) -> Result<Problem, Diagnostic> {
    let lines =
        source.text().lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let mut reader = Reader { source, lines: lines.peekable() };
    let (mut nodes, mut set_count, mut weights, mut format) = (None, None, None, "FULL_MATRIX");
    let (mut places, mut drawn, mut matrix, mut sets) = (Vec::new(), Vec::new(), Vec::new(), None);
    let mut given = FxHashSet::default();
    while let Some(line) = reader.lines.next() {
        let (key, value) = line
            .split_once(':')
            .or(line.split_once([' ', '\t']))
            .map_or((line, ""), |(key, value)| (key.trim(), value.trim()));
        let error = |message: String, help: &str| source.error(source.span_of(line), message).help(help);
        let count = || {
            let help = format!("it must be from 1 to the limit of {MOST_NODES}");
            value
                .parse()
                .ok()
                .filter(|count| (1..=MOST_NODES).contains(count))
                .ok_or_else(|| error(format!("{key} cannot be `{value}`"), &help))
        };
        let known = || {
            nodes.ok_or_else(|| error("DIMENSION has not been given".into(), "put it before the sections"))
        };
        match key.to_uppercase().as_str() {
            "EOF" => break,
            "NAME" | "COMMENT" | "DISPLAY_DATA_TYPE" | "NODE_COORD_TYPE" => {}
            other if !given.insert(other.to_owned()) => {
                return Err(error(format!("{other} is given twice"), "remove one"));
            }
            "TYPE"
                if ["TSP", "GTSP"]
                    .iter()
                    .any(|kind| value.to_uppercase().split_whitespace().next() == Some(kind)) => {}
            "TYPE" => {
                return Err(error(
                    format!("a problem of type `{value}` cannot be planned"),
                    "give a TSP or a GTSP",
                ));
            }
            "DIMENSION" => nodes = Some(count()?),
            "GTSP_SETS" => set_count = Some((count()?, line)),
            "EDGE_WEIGHT_FORMAT" => format = value,
            "EDGE_WEIGHT_TYPE" => {
                let help = format!("use one of {}", WEIGHT_TYPES.map(|kind| kind.0).join(", "));
                let kind = WEIGHT_TYPES.iter().find(|kind| kind.0.eq_ignore_ascii_case(value));
                weights = Some(
                    kind.ok_or_else(|| error(format!("distances of type `{value}` are not known"), &help))?.1,
                );
            }
            "NODE_COORD_SECTION" => places = reader.places(line, known()?)?,
            "DISPLAY_DATA_SECTION" => drawn = reader.places(line, known()?)?,
            "EDGE_WEIGHT_SECTION" => matrix = reader.matrix(line, known()?, format)?,
            "GTSP_SET_SECTION" => sets = Some(reader.sets(line, known()?)?),
            _ => {
                return Err(error(
                    format!("`{key}` is not expected here"),
                    "remove it; fixed edges, depots and demands cannot be planned",
                ));
            }
        }
    }
    let missing = |what: &str| {
        source
            .error(source.text().len()..source.text().len(), format!("the file has no {what}"))
            .help("check that it is complete")
    };
    let weights = weights.ok_or_else(|| missing("EDGE_WEIGHT_TYPE"))?;
    match (weights == Weights::Explicit, matrix.is_empty(), places.is_empty()) {
        (true, true, _) => return Err(missing("EDGE_WEIGHT_SECTION")),
        (false, _, true) => return Err(missing("NODE_COORD_SECTION")),
        // Places that are only for drawing give no distances.
        (true, _, true) => places = drawn,
        _ => {}
    }
    if let Some((count, line)) = set_count.filter(|stated| sets.as_ref().map_or(0, Vec::len) != stated.0) {
        let message = format!("{count} sets are announced, and {} listed", sets.map_or(0, |sets| sets.len()));
        return Err(source.error(source.span_of(line), message).help("check that the file is complete"));
    }
    let alone = || (0..nodes.unwrap_or(0)).map(|node| (node as u64 + 1, vec![node])).collect();
    Ok(Problem { weights, places, matrix, sets: sets.unwrap_or_else(alone) })
}

impl<'a, I: Iterator<Item = &'a str>> Reader<'a, I> {
    /// The lines up to the next keyword.
    fn section(&mut self) -> Vec<&'a str> {
        std::iter::from_fn(|| self.lines.next_if(|line| !line.starts_with(char::is_alphabetic))).collect()
    }

    fn error(&self, at: &str, message: String, help: &str) -> Diagnostic {
        self.source.error(self.source.span_of(at), message).help(help)
    }

    fn number(&self, word: &str) -> Result<f64, Diagnostic> {
        let help = format!("write a number within the limit of {FARTHEST:e}");
        word.parse()
            .ok()
            .filter(|number: &f64| number.abs() <= FARTHEST)
            .ok_or_else(|| self.error(word, format!("`{word}` is no number"), &help))
    }

    fn node(&self, word: &str, nodes: usize) -> Result<usize, Diagnostic> {
        let node = word.parse::<usize>().ok().filter(|node| (1..=nodes).contains(node));
        node.map(|node| node - 1).ok_or_else(|| {
            self.error(
                word,
                format!("there is no node `{word}`"),
                &format!("nodes are numbered from 1 to {nodes}"),
            )
        })
    }

    fn places(&mut self, heading: &str, nodes: usize) -> Result<Vec<[f64; 2]>, Diagnostic> {
        let mut places = vec![None; nodes];
        for line in self.section() {
            let [node, x, y] = line.split_whitespace().collect::<Vec<_>>()[..] else {
                return Err(self.error(
                    line,
                    "this is not a node and its two coordinates".into(),
                    "write it like `7 200 400`",
                ));
            };
            if places[self.node(node, nodes)?].replace([self.number(x)?, self.number(y)?]).is_some() {
                return Err(self.error(
                    line,
                    format!("node {node} is listed twice"),
                    "give each node one line",
                ));
            }
        }
        let missing = |node: usize| {
            self.error(
                heading,
                format!("node {} has no coordinates", node + 1),
                "check DIMENSION, and that the file is complete",
            )
        };
        places.into_iter().enumerate().map(|(node, place)| place.ok_or_else(|| missing(node))).collect()
    }

    fn matrix(&mut self, heading: &str, nodes: usize, format: &str) -> Result<Vec<f64>, Diagnostic> {
        if nodes > MOST_LISTED_NODES {
            return Err(self.error(
                heading,
                format!("a matrix of {nodes} nodes is over the limit of {MOST_LISTED_NODES}"),
                "give coordinates",
            ));
        }
        // In a symmetric matrix, one triangle's columns are the other's rows.
        let columns: fn(usize, usize) -> std::ops::Range<usize> = match format.to_uppercase().as_str() {
            "FULL_MATRIX" => |_, nodes| 0..nodes,
            "UPPER_ROW" | "LOWER_COL" => |row, nodes| row + 1..nodes,
            "LOWER_ROW" | "UPPER_COL" => |row, _| 0..row,
            "UPPER_DIAG_ROW" | "LOWER_DIAG_COL" => |row, nodes| row..nodes,
            "LOWER_DIAG_ROW" | "UPPER_DIAG_COL" => |row, _| 0..row + 1,
            _ => {
                return Err(self.error(
                    format,
                    format!("`{format}` is no form of matrix"),
                    "use FULL_MATRIX, UPPER_ROW or the like",
                ));
            }
        };
        let (mut words, mut matrix) =
            (self.section().into_iter().flat_map(str::split_whitespace), vec![f64::NAN; nodes * nodes]);
        for (row, column) in (0..nodes).flat_map(|row| columns(row, nodes).map(move |column| (row, column))) {
            let word = words.next().ok_or_else(|| {
                self.error(
                    heading,
                    format!("the matrix ends in row {}", row + 1),
                    "check DIMENSION and EDGE_WEIGHT_FORMAT",
                )
            })?;
            let (distance, mirrored) = (self.number(word)?, matrix[column * nodes + row]);
            if distance < 0.0 || !mirrored.is_nan() && mirrored != distance {
                return Err(self.error(
                    word,
                    format!("the distance from {} to {} cannot be {word}", row + 1, column + 1),
                    "distances are 0 or more, and the same both ways",
                ));
            }
            (matrix[row * nodes + column], matrix[column * nodes + row]) = (distance, distance);
        }
        (0..nodes).for_each(|node| matrix[node * nodes + node] = 0.0);
        words.next().map_or(Ok(matrix), |word| {
            Err(self.error(
                word,
                "the matrix has too many numbers".into(),
                "check DIMENSION and EDGE_WEIGHT_FORMAT",
            ))
        })
    }

    fn sets(&mut self, heading: &str, nodes: usize) -> Result<Vec<(u64, Vec<usize>)>, Diagnostic> {
        let mut words = self.section().into_iter().flat_map(str::split_whitespace);
        let (mut sets, mut is_taken, mut numbers) = (Vec::new(), vec![false; nodes], FxHashSet::default());
        while let Some(name) = words.next() {
            let error = |cause: &str| {
                self.error(name, format!("set `{name}` {cause}"), "write each set once, like `7 12 13 20 -1`")
            };
            let number = name
                .parse()
                .ok()
                .filter(|&number| numbers.insert(number))
                .ok_or_else(|| error("is repeated, or is no number"))?;
            let mut members = Vec::new();
            while let Some(word) =
                Some(words.next().ok_or_else(|| error("does not end in -1"))?).filter(|&word| word != "-1")
            {
                members.push(self.node(word, nodes)?);
                if std::mem::replace(&mut is_taken[members[members.len() - 1]], true) {
                    return Err(self.error(
                        word,
                        format!("node {word} is in two sets"),
                        "a pad is of one net",
                    ));
                }
            }
            sets.push((
                number,
                Some(members).filter(|members| !members.is_empty()).ok_or_else(|| error("has no node"))?,
            ));
        }
        match is_taken.iter().position(|is_taken| !is_taken) {
            Some(node) => Err(self.error(
                heading,
                format!("node {} is in no set", node + 1),
                "check that the file is complete",
            )),
            None => Ok(sets),
        }
    }
}
