//! Picks the reader for a netlist file.

use std::path::{Path, PathBuf};

use wafersim_formats::ron_file::{self, Step};
use wafersim_formats::{Diagnostic, Parsed, Source, bench};
use wafersim_netlist::Netlist;

/// A path's extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn read(path: &Path) -> Result<Parsed<Netlist>, Diagnostic> {
    let source = Source::read(path)?;
    match extension(path).as_str() {
        "bench" => bench::read(&source),
        _ => Err(Diagnostic::new(format!("cannot tell the format of {} from its extension", path.display()))
            .help("a design ends in .ron, and a netlist in .bench")),
    }
}

/// The path that a design file means by `name`.
pub(crate) fn beside(design: &Source, name: &str) -> PathBuf {
    // A design written on Windows opens anywhere.
    design.path().with_file_name(name.replace('\\', "/"))
}

/// Reads the netlist `name` that a design has at `place`. An error with no place of its own gets that one.
pub(crate) fn read_named(
    design: &Source,
    place: &[Step],
    name: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Netlist, Diagnostic> {
    let placed = |error: Diagnostic| match error.place() {
        Some(_) => error,
        None => error.at(design, ron_file::locate(design, place)),
    };
    let parsed = read(&beside(design, name)).map_err(placed)?;
    warnings.extend(parsed.warnings);
    Ok(parsed.value)
}
