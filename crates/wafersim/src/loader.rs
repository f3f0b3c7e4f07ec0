//! Reads the files that a design names, and gathers their warnings.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use wafersim_formats::liberty::Library;
use wafersim_formats::ron_file::{self, Step};
use wafersim_formats::{Diagnostic, Parsed, ReadOptions, Source, bench, blif, verilog, yosys};
use wafersim_netlist::{LatchHandling, Net, Netlist};

use crate::LoadOptions;

const NAMED_LATCHES: usize = 8;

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

pub(crate) struct Loader<'a> {
    pub warnings: Vec<Diagnostic>,
    options: &'a LoadOptions,
    library: Library,
    libraries_read: Vec<PathBuf>,
}

impl<'a> Loader<'a> {
    pub fn new(options: &'a LoadOptions) -> Result<Loader<'a>, Diagnostic> {
        let mut loader =
            Loader { warnings: Vec::new(), options, library: Library::default(), libraries_read: Vec::new() };
        options.liberty.iter().try_for_each(|path| loader.add_library(path))?;
        Ok(loader)
    }

    fn add_library(&mut self, path: &Path) -> Result<(), Diagnostic> {
        if !self.libraries_read.iter().any(|read| read == path) {
            self.warnings.extend(self.library.add(&Source::read(path)?)?);
            self.libraries_read.push(path.into());
        }
        Ok(())
    }

    pub fn accept<T>(&mut self, parsed: Parsed<T>) -> T {
        self.warnings.extend(parsed.warnings);
        parsed.value
    }

    pub fn netlist(&mut self, path: &Path, top: Option<&str>) -> Result<Netlist, Diagnostic> {
        let (source, options) = (
            Source::read(path)?,
            ReadOptions { library: &self.library, top: self.options.top.as_deref().or(top) },
        );
        let parsed = match extension(path).as_str() {
            "bench" => bench::read(&source)?,
            "v" | "sv" | "vg" | "gv" | "vm" | "verilog" => verilog::read(&source, options)?,
            "blif" | "eblif" => blif::read(&source, options)?,
            "json" => yosys::read(&source, options)?,
            _ => {
                return Err(Diagnostic::new(format!("cannot tell the format of {} from its extension", path.display()))
                    .help("a design ends in .ron, BSDL in .bsd, .bsdl or .bsm, and a netlist in .bench, .v, .blif or .json"));
            }
        };
        Ok(self.accept(parsed))
    }

    /// The netlist that a design names in its fields `core`, `liberty` and `top`, to be given full scan.
    pub fn core(
        &mut self,
        design: &Source,
        name: &str,
        liberty: &OneOrMany,
        top: Option<&str>,
    ) -> Result<Netlist, Diagnostic> {
        for (index, library) in liberty.all().iter().enumerate() {
            let place = [Step::Field("liberty"), Step::Item(index)];
            self.add_library(&beside(design, library)).map_err(|error| named_at(design, &place, error))?;
        }
        let place = [Step::Field("core")];
        let core =
            self.netlist(&beside(design, name), top).map_err(|error| named_at(design, &place, error))?;
        let latches = core.latches_under_test();
        for (handling, fate) in [
            (LatchHandling::Transparent, "held open under test"),
            (LatchHandling::Cleared, "on a loop and so held at 0 under test, which hides the logic before"),
        ] {
            let these: Vec<Net> =
                latches.iter().filter(|latch| latch.1 == handling).map(|latch| latch.0).collect();
            let mut names: Vec<String> = these
                .iter()
                .take(NAMED_LATCHES)
                .map(|&latch| format!("`{}`", core.instance_path(latch)))
                .collect();
            names.extend(
                (these.len() > NAMED_LATCHES).then(|| format!("and {} more", these.len() - NAMED_LATCHES)),
            );
            let message = format!("latches cannot be made scannable; {fate}: {}", names.join(", "));
            self.warnings.extend(
                (!these.is_empty()).then(|| design.warning(ron_file::locate(design, &place), message)),
            );
        }
        Ok(core)
    }
}

/// A field that takes one name, or a list.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a name in quotes, or a list of them")]
pub(crate) enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl Default for OneOrMany {
    fn default() -> OneOrMany {
        OneOrMany::Many(Vec::new())
    }
}

impl OneOrMany {
    pub fn all(&self) -> &[String] {
        match self {
            OneOrMany::One(name) => std::slice::from_ref(name),
            OneOrMany::Many(names) => names,
        }
    }
}
