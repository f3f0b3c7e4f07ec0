//! Anything that can be simulated, from any file that describes it.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use wafersim_formats::{Diagnostic, Source, did_you_mean, ron_file};
use wafersim_netlist::Netlist;

use crate::netlist_file::{self, extension};
use crate::wafer::WaferDesign;
use crate::{Error, Info, NetlistInfo, RunOptions, WaferReport, Warning};

/// A wafer or a netlist, checked and built into gates.
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) kind: Kind,
    warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Wafer(Box<WaferDesign>),
    Netlist(Arc<Netlist>),
}

/// The result of a run. It serialises to the JSON that `wafersim run --json` prints.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Report {
    /// A wafer's self-test.
    Wafer(WaferReport),
}

impl Design {
    /// Reads a design file or a netlist; the extension tells which.
    ///
    /// # Errors
    /// If it, or a file that it names, is unreadable or wrong.
    pub fn load(path: impl AsRef<Path>) -> Result<Design, Error> {
        let (path, mut warnings) = (path.as_ref(), Vec::new());
        let kind = if extension(path) == "ron" {
            let source = Source::read(path)?;
            match ron_file::kind(&source) {
                "Wafer" => Kind::Wafer(Box::new(WaferDesign::read(&source, &mut warnings)?)),
                other => {
                    let help = did_you_mean(other, ["Wafer"], "a design starts with `Wafer(`");
                    return Err(source
                        .error(ron_file::locate(&source, &[]), "this is not a design")
                        .help(help)
                        .into());
                }
            }
        } else {
            let parsed = netlist_file::read(path)?;
            warnings = parsed.warnings;
            Kind::Netlist(parsed.value.into())
        };
        Ok(Design { kind, warnings: warnings.into_iter().map(Warning).collect() })
    }

    /// What the readers had to say.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the design holds, and what its test hardware costs.
    pub fn info(&self) -> Info {
        match &self.kind {
            Kind::Wafer(wafer) => Info::Wafer(wafer.info()),
            Kind::Netlist(netlist) => Info::Netlist(NetlistInfo::of(netlist)),
        }
    }

    /// Runs the design's own test.
    ///
    /// # Errors
    /// If it has none, or a trace cannot be written.
    pub fn self_test(&self, options: &RunOptions) -> Result<Report, Error> {
        match &self.kind {
            Kind::Wafer(wafer) => wafer.run(options).map(Report::Wafer),
            Kind::Netlist(_) => Err(Diagnostic::new("a bare netlist has no self-test")
                .help("name it as the `core` of a `Wafer` design")
                .into()),
        }
    }
}
