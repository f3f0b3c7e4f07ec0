//! A design as files for other tools.

mod netlist;
mod vectors;
mod wafer;

use std::path::{Path, PathBuf};

use wafersim_formats::verilog_out::{self, Module};
use wafersim_formats::{Diagnostic, PendingFile, bsdl};

use crate::design::Kind;
use crate::{Design, Error, InterconnectTest, RunOptions, Testbench};

const TESTBENCH: &str = "testbench";

impl Design {
    /// Writes the design as Verilog-2001 into `folder`, a file for each module, with a testbench that
    /// compares it with this simulator cycle by cycle. That replays `testbench`, or else the design's own
    /// test, or for a bare netlist random vectors. Returns the files.
    ///
    /// # Errors
    /// If the testbench cannot be run, or the files cannot be written.
    pub fn export_verilog(
        &self,
        folder: impl AsRef<Path>,
        testbench: Option<&Testbench>,
        options: &RunOptions,
    ) -> Result<Vec<PathBuf>, Error> {
        let mut files = Files::in_folder(folder.as_ref())?;
        let (modules, testbench) = match &self.kind {
            Kind::Wafer(wafer) => wafer::export(self, wafer, testbench, options, &mut files)?,
            _ => netlist::export(self, testbench, options, &mut files)?,
        };
        files.finish(modules, &testbench)
    }

    /// Writes the BSDL of a device, or of a wafer's die.
    ///
    /// # Errors
    /// If the design is neither, or the file cannot be written.
    pub fn export_bsdl(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let device = match &self.kind {
            Kind::Wafer(design) => &design.wafer.die.device,
            Kind::Device(design) => &design.device,
            _ => {
                return Err(Diagnostic::new("BSDL describes one device")
                    .help("export a `Die` or a `Wafer`")
                    .into());
            }
        };
        Ok(PendingFile::with(path.as_ref(), |out| out.write_all(bsdl::write(device).as_bytes()))?.commit()?)
    }

    /// Writes the design's own test as SVF. A wafer's expects the status that this wafer, with its
    /// defects, shifts out. A module's is its static test.
    ///
    /// # Errors
    /// If the design has no such test, or the file cannot be written.
    pub fn export_svf(&self, path: impl AsRef<Path>, options: &RunOptions) -> Result<(), Error> {
        if self.tests_interconnect(options) {
            if options.test == Some(InterconnectTest::AtSpeed) {
                return Err(Diagnostic::new(
                    "the at-speed test chooses its scans as it goes, so SVF cannot hold it",
                )
                .help("export the static test, or Verilog")
                .into());
            }
            let test = self.static_test(options)?;
            return Ok(PendingFile::with(path.as_ref(), |out| test.write_svf(out))?.commit()?);
        }
        let Kind::Wafer(design) = &self.kind else { return Testbench::basic_checks(self)?.save(path) };
        if design.wafer.scheme.tree().is_some() {
            return Err(Diagnostic::new(
                "the probing tree chooses its scans as it goes, so SVF cannot hold it",
            )
            .help("use the `Serial` read-out, or export Verilog")
            .into());
        }
        let seed = self.seed(options);
        let statuses = design.statuses(seed, options, None)?;
        Ok(PendingFile::with(path.as_ref(), |out| design.wafer.write_svf(out, seed, &statuses))?.commit()?)
    }
}

/// Files that appear together or not at all.
struct Files<'a> {
    folder: &'a Path,
    pending: Vec<(PathBuf, PendingFile)>,
}

impl<'a> Files<'a> {
    fn in_folder(folder: &'a Path) -> Result<Files<'a>, Diagnostic> {
        wafersim_formats::create_folder(folder)?;
        Ok(Files { folder, pending: Vec::new() })
    }

    fn finish(
        mut self,
        modules: Vec<Module>,
        testbench: &verilog_out::Testbench,
    ) -> Result<Vec<PathBuf>, Error> {
        for Module { name, text } in
            modules.into_iter().chain([Module { name: TESTBENCH.into(), text: testbench.text() }])
        {
            let path = self.folder.join(format!("{name}.v"));
            let file = PendingFile::with(&path, |out| out.write_all(text.as_bytes()))?;
            self.pending.push((path, file));
        }
        self.pending.into_iter().map(|(path, file)| Ok(file.commit().map(|()| path)?)).collect()
    }
}
