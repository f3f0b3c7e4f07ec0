//! Anything that can be simulated, from any file that describes it.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use wafersim_formats::{Diagnostic, Source, did_you_mean, ron_file};
use wafersim_jtag::{TapPins, Target};
use wafersim_netlist::Netlist;

use crate::ModuleReport;
use crate::device::DeviceDesign;
use crate::loader::{Loader, extension, is_bsdl};
use crate::module::{self, ModuleDesign};
use crate::wafer::WaferDesign;
use crate::{Error, LoadOptions, RunOptions, TestReport, Testbench, WaferReport, Warning, chain};

const KINDS: [&str; 4] = ["Wafer", "Die", "Chain", "Module"];
/// The seed of a design that has none of its own.
pub(crate) const DEFAULT_SEED: u64 = 1;

/// A wafer, a module, a die, a chain, a BSDL device or a netlist, checked and built into gates.
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) kind: Kind,
    warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Wafer(Arc<WaferDesign>),
    Device(Arc<DeviceDesign>),
    Chain(Arc<Target>),
    Module(Arc<ModuleDesign>),
    Netlist(Arc<Netlist>),
}

/// The result of a run. It serialises to the JSON that `wafersim run --json` prints.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Report {
    /// A wafer's self-test.
    Wafer(WaferReport),
    /// A testbench, or a device's basic checks.
    Test(TestReport),
    /// A module's self-test, or a chain's static test.
    Module(ModuleReport),
}

impl Report {
    /// Whether what was checked passed. A wafer with bad dies is a result, and passes.
    pub fn passes(&self) -> bool {
        match self {
            Report::Wafer(report) => report.unknowns.as_ref().is_none_or(Vec::is_empty),
            Report::Test(report) => report.pass,
            Report::Module(report) => report.pass,
        }
    }
}

impl Design {
    /// Reads a design file, a BSDL file or a netlist; the extension tells which.
    ///
    /// # Errors
    /// If it, or a file that it names, is unreadable or wrong.
    pub fn load(path: impl AsRef<Path>) -> Result<Design, Error> {
        Design::load_with(path, &LoadOptions::default())
    }

    /// The same, with cell libraries or a top module for its netlists.
    ///
    /// # Errors
    /// As above, and for the libraries.
    pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Design, Error> {
        let (path, mut loader) = (path.as_ref(), Loader::new(options)?);
        let kind = if extension(path) == "ron" {
            read_ron(&Source::read(path)?, &mut loader)?
        } else if is_bsdl(path) {
            Kind::Device(DeviceDesign::read_bsdl(&Source::read(path)?, &mut loader)?.into())
        } else {
            Kind::Netlist(loader.netlist(path, None)?.into())
        };
        Ok(Design { kind, warnings: loader.warnings.into_iter().map(Warning).collect() })
    }

    pub(crate) fn of(kind: Kind) -> Design {
        Design { kind, warnings: Vec::new() }
    }

    /// The same wafer with just these defects: each one's row, column, site and stuck value.
    ///
    /// # Errors
    /// If this is no wafer, or it lacks a die or a site.
    pub fn with_defects(&self, defects: &[(usize, usize, String, bool)]) -> Result<Design, Error> {
        let Kind::Wafer(design) = &self.kind else {
            return Err(Diagnostic::new("only a wafer has a map of defects").into());
        };
        Ok(Design::of(Kind::Wafer(design.with_defects(defects)?.into())))
    }

    /// What the readers had to say.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Runs the design's own test: a wafer's scheme, a module's interconnect tests, or the basic
    /// checks of a device or a chain.
    ///
    /// # Errors
    /// If it has none, or a trace cannot be written.
    pub fn self_test(&self, options: &RunOptions) -> Result<Report, Error> {
        match &self.kind {
            _ if self.tests_interconnect(options) => {
                self.test_interconnect(options, None).map(Report::Module)
            }
            Kind::Wafer(_) if !options.faults.is_empty() => {
                Err(Diagnostic::new("a wafer's own test takes its faults from the design")
                    .help("list them in `defects`")
                    .into())
            }
            Kind::Wafer(wafer) => {
                let unknowns = options.unknowns.then(|| self.find_unknowns(None, options)).transpose()?;
                Ok(Report::Wafer(WaferReport { unknowns, ..wafer.run(options)? }))
            }
            _ => self.run(&Testbench::basic_checks(self)?, options).map(Report::Test),
        }
    }

    pub(crate) fn seed(&self, options: &RunOptions) -> u64 {
        options.seed.unwrap_or(match &self.kind {
            Kind::Wafer(wafer) => wafer.recipe.seed,
            Kind::Module(design) => design.procedure.seed,
            _ => DEFAULT_SEED,
        })
    }

    /// What a tester is attached to.
    pub(crate) fn target(&self, seed: u64) -> Arc<Target> {
        match &self.kind {
            Kind::Wafer(design) => design.wafer.target(&design.defects(seed)).into(),
            Kind::Device(design) => design.target().into(),
            Kind::Chain(target) => target.clone(),
            Kind::Module(design) => design.module.target.clone(),
            Kind::Netlist(netlist) => {
                let target = Target::new(netlist.clone());
                Target { tap: TapPins::among(&target.pins), ..target }.into()
            }
        }
    }
}

fn read_ron(source: &Source, loader: &mut Loader) -> Result<Kind, Diagnostic> {
    Ok(match ron_file::kind(source) {
        "Wafer" => Kind::Wafer(WaferDesign::read(source, loader)?.into()),
        "Die" => Kind::Device(DeviceDesign::read_die(source, loader)?.into()),
        "Chain" => Kind::Chain(chain::read(source, loader)?.into()),
        "Module" => Kind::Module(module::file::read(source)?.into()),
        other => {
            let help =
                did_you_mean(other, KINDS, &format!("a design starts with one of {}", KINDS.join(", ")));
            return Err(source.error(ron_file::locate(source, &[]), "this is not a design").help(help));
        }
    })
}
