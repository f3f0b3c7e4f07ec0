//! The example designs and testbenches that the binary carries.

use std::path::{Path, PathBuf};

use wafersim_formats::{Diagnostic, PendingFile, create_folder};

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// Writes them all under `folder`, or none if a different file is in the place of one.
pub fn write(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let files = || FILES.iter().map(|&(name, content)| (folder.join(name), content));
    if let Some((path, _)) =
        files().find(|(path, content)| path.exists() && !std::fs::read(path).is_ok_and(|own| own == *content))
    {
        let message = format!("{} exists, and differs from the example", path.display());
        return Err(Diagnostic::new(message).help("choose another folder, or move that file"));
    }
    for (path, content) in files() {
        path.parent().map(create_folder).transpose()?;
        PendingFile::with(&path, |out| out.write_all(content))?.commit()?;
    }
    Ok(files().map(|file| file.0).collect())
}
