//! Tables as CSV.

use std::io::{self, Write};

use crate::{Diagnostic, Source, Span};

/// A row that is not empty.
#[derive(Clone, Debug)]
pub struct Row {
    /// Its line.
    pub span: Span,
    /// Its cells, trimmed, up to the last that is not empty.
    pub cells: Vec<String>,
}

impl Row {
    /// The text in a column.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The column that this row heads with `name`, in any case.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name))
    }
}

/// Reads a table as spreadsheets save it: with commas, semicolons or tabs. `#` starts a comment line.
///
/// # Errors
/// If it is no CSV.
pub fn read(source: &Source) -> Result<Vec<Row>, Diagnostic> {
    let text = source.text();
    let lines = || text.split(['\n', '\r']).filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    // With decimal commas, most lines hold a comma too, so the others are tried first.
    let is_common = |delimiter: &u8| {
        2 * lines().filter(|line| line.contains(char::from(*delimiter))).count() > lines().count()
    };
    let delimiter = b"\t;".iter().copied().find(is_common).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#')).trim(csv::Trim::All);
    let (mut reader, mut record, mut rows) =
        (builder.from_reader(text.as_bytes()), csv::StringRecord::new(), Vec::new());
    while reader
        .read_record(&mut record)
        .map_err(|error| source.error(0..0, error.to_string()).help("save the table as CSV"))?
    {
        let read =
            text.get(..reader.position().byte() as usize).unwrap_or(text).trim_end_matches(['\n', '\r']);
        let mut cells: Vec<String> = record.iter().map(String::from).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        rows.extend(
            (!cells.is_empty())
                .then(|| Row { span: read.rfind(['\n', '\r']).map_or(0, |end| end + 1)..read.len(), cells }),
        );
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
pub fn write<const N: usize>(
    out: &mut dyn Write,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header)?;
    rows.into_iter().try_for_each(|row| writer.write_record(row))?;
    writer.flush()
}
