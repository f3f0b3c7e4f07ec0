//! The files that a command is asked to write.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use wafersim_formats::{Diagnostic, PendingFile};

use crate::console::Failure;

/// Fails before the work, and not after it, if an output cannot be written or would replace the input or
/// another output. Files that the input names are guarded when they are read.
pub fn check<'a>(
    input: &Path,
    outputs: impl IntoIterator<Item = &'a Option<PathBuf>>,
) -> Result<(), Diagnostic> {
    let input = input.canonicalize().ok().filter(|input| input.is_file());
    let mut taken = BTreeSet::new();
    for path in outputs.into_iter().flatten() {
        if input.is_some() && path.canonicalize().ok() == input {
            return Err(Diagnostic::new(format!("{} is the input, and would be lost", path.display()))
                .help("write to another file"));
        }
        // Opening a pipe just to try it would end its reader.
        if path.is_file() || path.is_dir() || !path.exists() {
            PendingFile::create(path)?;
            if !taken.insert(path.canonicalize().or_else(|_| std::path::absolute(path)).ok()) {
                return Err(Diagnostic::new(format!("{} is named for two outputs", path.display()))
                    .help("give each its own file"));
            }
        }
    }
    Ok(())
}

/// Writes what `content` makes, if a file was asked for.
pub fn save(path: &Option<PathBuf>, content: impl FnOnce() -> String) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    Ok(PendingFile::with(path, |out| out.write_all(content().as_bytes()))?.commit()?)
}
