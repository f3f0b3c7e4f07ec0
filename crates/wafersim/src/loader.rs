//! Reads the files that a design names, and gathers their warnings.

use std::path::{Path, PathBuf};

use wafersim_formats::ron_file::{self, Step};
use wafersim_formats::{Diagnostic, Parsed, Source, bench};
use wafersim_netlist::Netlist;

/// A path's extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn is_bsdl(path: &Path) -> bool {
    ["bsd", "bsdl", "bsm"].contains(&extension(path).as_str())
}

/// The path that a design file means by `name`.
pub(crate) fn beside(design: &Source, name: &str) -> PathBuf {
    // A design written on Windows opens anywhere.
    design.path().parent().unwrap_or(Path::new("")).join(name.replace('\\', "/"))
}

/// An error about a file that a design names at `place`, pointing there unless it has a place of its own.
pub(crate) fn named_at(design: &Source, place: &[Step], error: Diagnostic) -> Diagnostic {
    match error.place() {
        Some(_) => error,
        None => error.at(design, ron_file::locate(design, place)),
    }
}

/// Fails, pointing at the value at `place`, unless that value `is_valid`.
pub(crate) fn require(
    design: &Source,
    is_valid: bool,
    place: &[Step],
    range: &str,
) -> Result<(), Diagnostic> {
    if is_valid {
        return Ok(());
    }
    let span = ron_file::locate(design, place);
    let name =
        place.iter().rev().find_map(|step| if let Step::Field(name) = step { Some(*name) } else { None });
    let message = format!("`{}` cannot be {}", name.unwrap_or_default(), &design.text()[span.clone()]);
    Err(design.error(span, message).help(format!("it must be {range}")))
}

#[derive(Default)]
pub(crate) struct Loader {
    pub warnings: Vec<Diagnostic>,
}

impl Loader {
    pub fn accept<T>(&mut self, parsed: Parsed<T>) -> T {
        self.warnings.extend(parsed.warnings);
        parsed.value
    }

    pub fn netlist(&mut self, path: &Path) -> Result<Netlist, Diagnostic> {
        let source = Source::read(path)?;
        let parsed = match extension(path).as_str() {
            "bench" => bench::read(&source)?,
            _ => {
                return Err(Diagnostic::new(format!(
                    "cannot tell the format of {} from its extension",
                    path.display()
                ))
                .help("a design ends in .ron, BSDL in .bsd, .bsdl or .bsm, and a netlist in .bench"));
            }
        };
        Ok(self.accept(parsed))
    }

    /// The netlist that a design names in its field `core`.
    pub fn core(&mut self, design: &Source, name: &str) -> Result<Netlist, Diagnostic> {
        self.netlist(&beside(design, name)).map_err(|error| named_at(design, &[Step::Field("core")], error))
    }
}
