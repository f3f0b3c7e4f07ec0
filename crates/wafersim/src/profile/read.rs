//! A bus's activity, from tables or from a waveform.

use std::collections::BTreeMap;
use std::path::Path;

use wafersim_formats::table::{self, Row};
use wafersim_formats::{Diagnostic, Source, vcd};
use wafersim_mcm::tpg::{Activity, Meter};
use wafersim_parts::COMPONENT_BITS;

use super::TpgOptions;
use crate::loader::extension;

/// Each segment's activity, and what was assumed.
pub(super) fn read(path: &Path, options: &TpgOptions) -> Result<(Vec<Activity>, Vec<String>), Diagnostic> {
    let (mut segments, mut notes) = if extension(path) == "vcd" {
        measure(path, options)?
    } else {
        (toggle_rates(&Source::read(path)?, options.column.as_deref())?, Vec::new())
    };
    let mut covered = 0;
    for path in &options.correlation {
        covered += joint_rates(&Source::read(path)?, &mut segments[covered..])?;
    }
    if (1..segments.len()).contains(&covered) && segments[covered].joint.is_none() {
        notes.push(format!(
            "bits {} and up have no joint rates, so their cost counts toggle rates alone",
            covered * COMPONENT_BITS
        ));
    }
    Ok((segments, notes))
}

fn measure(path: &Path, options: &TpgOptions) -> Result<(Vec<Activity>, Vec<String>), Diagnostic> {
    let bus = vcd::Bus::open(path, options.signal.as_deref(), options.clock.as_deref())?;
    let (mut meter, mut clocks) = (Meter::new(bus.width()), 0u64);
    let measured = match &bus.clock {
        Some(clock) => format!("{} was sampled before each rising edge of {clock}", bus.name),
        None => format!(
            "no clock was found, so {} was sampled at every time in the file; --clock names one",
            bus.name
        ),
    };
    bus.sample(|bits| {
        clocks += u64::from(bits.is_some());
        meter.take(bits);
    })?;
    let empty = || {
        Diagnostic::new(format!("in {}, the bus has no known value in two clocks in a row", path.display()))
            .help("check --signal and --clock")
    };
    Ok((meter.segments().ok_or_else(empty)?, vec![format!("{measured}: {clocks} known values")]))
}

fn rate(source: &Source, row: &Row, column: usize) -> Result<f64, Diagnostic> {
    let error = || {
        source
            .error(row.span.clone(), format!("`{}` is no rate", row.cell(column)))
            .help("a rate is from 0 to 1, or a percentage such as 35%")
    };
    table::number(row.cell(column)).filter(|rate| (0.0..=1.0).contains(rate)).ok_or_else(error)
}

fn toggle_rates(source: &Source, column: Option<&str>) -> Result<Vec<Activity>, Diagnostic> {
    let rows = table::read(source)?;
    let no_header = || {
        source
            .error(rows.first().map_or(0..0, |row| row.span.clone()), "no column is headed `bit`")
            .help("a profile starts with the line `bit,toggle`")
    };
    let (start, bits) = rows
        .iter()
        .enumerate()
        .find_map(|(index, row)| Some((index, row.column("bit")?)))
        .ok_or_else(no_header)?;
    let header = &rows[start];
    let others: Vec<usize> =
        (0..header.cells.len()).filter(|&other| other != bits && !header.cell(other).is_empty()).collect();
    let rates = header
        .column(column.unwrap_or("toggle"))
        .or(others.first().copied().filter(|_| column.is_none() && others.len() == 1))
        .ok_or_else(|| {
            let names: Vec<&str> = others.iter().map(|&other| header.cell(other)).collect();
            source
                .error(header.span.clone(), format!("no column is headed `{}`", column.unwrap_or("toggle")))
                .help(format!("--column picks the rates from among: {}", names.join(", ")))
        })?;
    let mut by_bit = BTreeMap::new();
    // A row of units may stand under the header.
    let is_units = |row: &Row| row.cells.iter().all(|cell| table::number(cell).is_none());
    for row in &rows[start + 1 + usize::from(rows.get(start + 1).is_some_and(is_units))..] {
        let error = |message: String| {
            source.error(row.span.clone(), message).help("give each bit one row, numbered from 0")
        };
        let bit = table::number(row.cell(bits)).filter(|bit| *bit >= 0.0 && bit.fract() == 0.0);
        let bit = bit.ok_or_else(|| error(format!("`{}` is no bit's number", row.cell(bits))))? as usize;
        if by_bit.insert(bit, rate(source, row, rates)?).is_some() {
            return Err(error(format!("bit {bit} is listed twice")));
        }
    }
    let first = by_bit.keys().next().copied().filter(|&first| first <= 1).unwrap_or(0);
    if let Some(missing) = (first..first + by_bit.len().max(1)).find(|bit| !by_bit.contains_key(bit)) {
        return Err(source
            .error(header.span.clone(), format!("bit {missing} has no row"))
            .help("give each bit one row, numbered from 0"));
    }
    let segment = |rates: &[f64]| Activity {
        bits: rates.len(),
        toggles: std::array::from_fn(|bit| rates.get(bit).copied().unwrap_or(0.0)),
        joint: None,
    };
    Ok(by_bit.into_values().collect::<Vec<f64>>().chunks(COMPONENT_BITS).map(segment).collect())
}

/// Gives a square matrix to the first segments, and returns how many it covers.
fn joint_rates(source: &Source, segments: &mut [Activity]) -> Result<usize, Diagnostic> {
    let all = table::read(source)?;
    let last_cell_is_a_number = |row: &Row| row.cells.last().and_then(|cell| table::number(cell)).is_some();
    let mut rows = &all[all.iter().position(last_cell_is_a_number).unwrap_or(all.len())..];
    // A heading of numbers counts 0, 1, 2, or from 1.
    let counts = |row: &Row| {
        row.cells.len() > 2
            && row
                .cells
                .last()
                .and_then(|cell| table::number(cell))
                .is_some_and(|last| last > 1.0 && last.fract() == 0.0)
    };
    if rows.first().is_some_and(counts) {
        rows = &rows[1..];
    }
    let (size, left) = (rows.len(), segments.iter().map(|segment| segment.bits).sum::<usize>());
    if size == 0 || size > left || size < left && !size.is_multiple_of(COMPONENT_BITS) {
        let help = "give one matrix for the whole bus, or one for each 8 bits in turn";
        return Err(source
            .error(
                rows.first().map_or(0..0, |row| row.span.clone()),
                format!("the matrix has {size} rows, and {left} bits are left for it"),
            )
            .help(help));
    }
    let labels = usize::from(rows[0].cells.len() > size);
    for (bit, row) in rows.iter().enumerate() {
        if row.cells.len() != size + labels {
            return Err(source
                .error(
                    row.span.clone(),
                    format!(
                        "this row has {} values, and the matrix has {size} rows",
                        row.cells.len().saturating_sub(labels)
                    ),
                )
                .help("make it square"));
        }
        let rates: Vec<f64> =
            (labels..labels + size).map(|column| rate(source, row, column)).collect::<Result<_, _>>()?;
        let (segment, first) = (&mut segments[bit / COMPONENT_BITS], bit - bit % COMPONENT_BITS);
        segment.joint.get_or_insert_default()[bit - first][..segment.bits]
            .copy_from_slice(&rates[first..][..segment.bits]);
    }
    Ok(size.div_ceil(COMPONENT_BITS))
}
