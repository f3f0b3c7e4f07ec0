//! Tables as CSV.

use std::io::{self, Read, Write};

use crate::{Diagnostic, Source, Span};

/// What may stand in a row of units, or end a heading.
const UNITS: &str = "- % mm cm m um µm μm nm mil mils in inch s sec ms us µs μs ns min h";
const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// A row that is not empty.
#[derive(Clone, Debug)]
pub struct Row {
    /// Its text.
    pub span: Span,
    /// Its cells, trimmed, up to the last that is not empty.
    pub cells: Vec<String>,
}

impl Row {
    /// The text in a column.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The column that this row heads with `name`, in any case, with or without a unit.
    pub fn column(&self, name: &str) -> Option<usize> {
        let exact = self.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
        exact.or_else(|| self.cells.iter().position(|cell| split_unit(cell).0.eq_ignore_ascii_case(name)))
    }
}

/// Reads a table as spreadsheets save it: with commas, semicolons or tabs. `# ` starts a comment line,
/// and so does `#` in a line of one cell: `#RESET` is a net's name, and `#N/A` a spreadsheet's error.
///
/// # Errors
/// If it is no CSV, or a quote is never closed.
pub fn read(source: &Source) -> Result<Vec<Row>, Diagnostic> {
    let text = source.text();
    let lines = || text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    // With decimal commas, most lines hold a comma too, so the others are tried first.
    let is_common = |delimiter: &u8| {
        2 * lines().filter(|line| line.contains(char::from(*delimiter))).count() > lines().count()
    };
    let delimiter = b"\t;".iter().copied().find(is_common).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // An open quote takes all later rows into its cell, unseen, and so also this added one.
    let mut reader = builder.from_reader(text.as_bytes().chain(&b"\n\n#"[..]));
    let (mut record, mut rows, mut start) = (csv::StringRecord::new(), Vec::new(), 0);
    while reader
        .read_record(&mut record)
        .map_err(|error| source.error(0..0, error.to_string()).help("save the table as CSV"))?
    {
        let end = reader.position().byte() as usize;
        let own = text[start..end.min(text.len())].trim_matches('\n');
        if end > text.len() + 2 && !own.is_empty() {
            let error = source.error(source.span_of(own), "a quote in this row is never closed");
            return Err(error.help("close it, or remove it"));
        }
        start = end.min(text.len());
        let mut cells: Vec<String> = record.iter().map(String::from).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let is_comment =
            |first: &String| first.starts_with("# ") || first.starts_with('#') && cells.len() == 1;
        if !cells.first().is_none_or(is_comment) {
            rows.push(Row { span: source.span_of(own), cells });
        }
    }
    Ok(rows)
}

/// A finite number, which may have a decimal comma or be a percentage.
pub fn number(cell: &str) -> Option<f64> {
    let (digits, scale) = cell.strip_suffix('%').map_or((cell, 1.0), |digits| (digits.trim_end(), 100.0));
    digits
        .replace(',', ".")
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite())
        .map(|number| number / scale)
}

/// A name from a user's file, such that no spreadsheet takes it for a formula.
pub fn text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.into() }
}

/// Writes a header and rows.
///
/// # Errors
/// If they cannot be written.
pub fn write(
    out: &mut dyn Write,
    header: impl IntoIterator<Item: AsRef<[u8]>>,
    rows: impl IntoIterator<Item: IntoIterator<Item = String>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header)?;
    rows.into_iter().try_for_each(|row| writer.write_record(row))?;
    writer.flush()
}

/// A table whose header has been found.
#[derive(Clone, Debug)]
pub struct Table<const N: usize> {
    /// The header.
    pub header: Row,
    units: Option<Row>,
    /// The column of each name that was asked for.
    pub columns: [usize; N],
    /// The rows under it.
    pub rows: Vec<Row>,
}

impl<const N: usize> Table<N> {
    /// Reads a table that has these columns, in any order. A title may stand above the header, and a row
    /// of units under it.
    ///
    /// # Errors
    /// If it is no CSV, no row names all the columns, or that row names one twice.
    pub fn read(source: &Source, names: [&str; N]) -> Result<Table<N>, Diagnostic> {
        let mut rows = read(source)?;
        let found = |row: &Row| names.iter().filter(|name| row.column(name).is_some()).count();
        let best = (0..rows.len()).rev().max_by_key(|&row| found(&rows[row]));
        let header = best.map_or(Row { span: 0..0, cells: Vec::new() }, |best| {
            rows.drain(..=best).next_back().expect("it is in range")
        });
        let error = |message| {
            source
                .error(header.span.clone(), message)
                .help(format!("the header is like `{}`", names.join(",")))
        };
        let mut columns = [0; N];
        for (column, name) in columns.iter_mut().zip(names) {
            *column = header.column(name).ok_or_else(|| error(format!("no column is headed `{name}`")))?;
            if header.cells[*column + 1..]
                .iter()
                .any(|other| other.eq_ignore_ascii_case(header.cell(*column)))
            {
                return Err(error(format!("two columns are headed `{name}`")));
            }
        }
        let is_unit = |cell: &String| cell.is_empty() || is_known_unit(cell.trim_matches(BRACKETS));
        let units = rows.first().is_some_and(|row| row.cells.iter().all(is_unit)).then(|| rows.remove(0));
        // Decimal commas in a table of commas would shift every later column, unseen.
        let may_be_split = |row: &Row| {
            row.cells.iter().skip(header.cells.len()).any(|cell| number(cell).is_some())
                && !source.text()[row.span.clone()].contains([';', '\t'])
        };
        if let Some(row) = rows.iter().find(|row| may_be_split(row)) {
            let message =
                format!("this row has {} cells, and the header {}", row.cells.len(), header.cells.len());
            return Err(source
                .error(row.span.clone(), message)
                .help("between commas, a decimal comma needs quotes"));
        }
        for &column in &columns {
            let has =
                |mark: char, row: &Row| row.cell(column).contains(mark) && number(row.cell(column)).is_some();
            for (mark, other) in [(',', '.'), ('.', ',')] {
                if let Some(row) = rows.iter().find(|row| may_group_thousands(row.cell(column), mark))
                    && rows.iter().any(|row| has(other, row))
                {
                    let message = format!(
                        "`{}` may be in thousands, since this column has both `,` and `.`",
                        row.cell(column)
                    );
                    return Err(source
                        .error(row.span.clone(), message)
                        .help("use one decimal mark, and no thousands separator"));
                }
            }
        }
        let is_total = |cell: &String| {
            ["total", "totals", "sum", "grand total"]
                .contains(&cell.trim_end_matches(':').to_lowercase().as_str())
        };
        if let Some(row) = rows.last().filter(|row| row.cells.iter().any(is_total)) {
            return Err(source
                .error(row.span.clone(), "the last row looks like a total")
                .help("remove it, or move it up if it is data"));
        }
        Ok(Table { header, units, columns, rows })
    }

    /// The unit that the header or the row under it gives a column, in lower case.
    pub fn unit(&self, column: usize) -> Option<String> {
        let below = self.units.as_ref().map(|units| units.cell(column).trim_matches(BRACKETS));
        split_unit(self.header.cell(column))
            .1
            .or(below)
            .filter(|unit| !unit.is_empty())
            .map(str::to_lowercase)
    }
}

fn is_known_unit(unit: &str) -> bool {
    UNITS.split(' ').any(|known| known.eq_ignore_ascii_case(unit))
}

/// A heading's name, and the unit in `x (mm)`, `x [mm]`, `x/mm` or `x_mm`.
fn split_unit(heading: &str) -> (&str, Option<&str>) {
    let unbracketed = heading.trim_end_matches([')', ']']);
    let is_bracketed = unbracketed.len() < heading.len();
    match unbracketed.rsplit_once(if is_bracketed { &['(', '['][..] } else { &['_', ' ', '/'] }) {
        Some((name, unit)) if is_bracketed || is_known_unit(unit) => (name.trim_end(), Some(unit.trim())),
        _ => (heading, None),
    }
}

/// Whether a cell is like `12,500`.
fn may_group_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches('-').split_once(mark).is_some_and(|(high, low)| {
        let is_digits = high.bytes().chain(low.bytes()).all(|byte| byte.is_ascii_digit());
        is_digits && (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3
    })
}
