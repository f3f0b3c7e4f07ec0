//! A design as files for other tools.

mod vectors;
mod wafer;

use std::path::{Path, PathBuf};

use wafersim_formats::verilog_out::{Module, Testbench};
use wafersim_formats::{Diagnostic, PendingFile};

use crate::design::Kind;
use crate::{Design, Error, RunOptions};

const TESTBENCH: &str = "testbench";

impl Design {
    /// Writes the design as Verilog-2001 into `folder`, a file for each module, with a testbench that
    /// compares it with this simulator cycle by cycle. Returns the files.
    ///
    /// # Errors
    /// If the files cannot be written.
    pub fn export_verilog(
        &self,
        folder: impl AsRef<Path>,
        options: &RunOptions,
    ) -> Result<Vec<PathBuf>, Error> {
        let mut files = Files::in_folder(folder.as_ref())?;
        let (modules, testbench) = match &self.kind {
            Kind::Wafer(design) => wafer::export(design, options, &mut files)?,
            Kind::Netlist(_) => return Err(Diagnostic::new("a bare netlist has no test to export").into()),
        };
        files.finish(modules, &testbench)
    }
}

/// Files that appear together or not at all.
struct Files<'a> {
    folder: &'a Path,
    pending: Vec<(PathBuf, PendingFile)>,
}

impl<'a> Files<'a> {
    fn in_folder(folder: &'a Path) -> Result<Files<'a>, Diagnostic> {
        std::fs::create_dir_all(folder).map_err(|error| {
            Diagnostic::new(format!("cannot make the folder {}: {error}", folder.display()))
                .help("choose another path")
        })?;
        Ok(Files { folder, pending: Vec::new() })
    }

    fn finish(mut self, modules: Vec<Module>, testbench: &Testbench) -> Result<Vec<PathBuf>, Error> {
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
