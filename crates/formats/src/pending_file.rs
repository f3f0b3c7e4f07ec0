//! Output that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::Diagnostic;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes every unfinished output, for a process that is about to exit on a signal.
pub fn discard_pending_files() {
    for path in unfinished().drain(..) {
        let _ = fs::remove_file(path);
    }
}

/// Makes a folder for output, with those above it.
///
/// # Errors
/// If that fails.
pub fn create_folder(folder: &Path) -> Result<(), Diagnostic> {
    fs::create_dir_all(folder).map_err(|error| {
        Diagnostic::new(format!("cannot make the folder {}: {error}", folder.display()))
            .help("choose another path")
    })
}

/// A file that is written beside its destination and takes its place on [`commit`](PendingFile::commit).
/// Dropping it leaves any earlier file as it was.
#[derive(Debug)]
pub struct PendingFile {
    path: PathBuf,
    /// The temporary file and the real destination. A device or a pipe is written directly.
    rename: Option<(TempPath, PathBuf)>,
}

impl PendingFile {
    /// Starts a file.
    ///
    /// # Errors
    /// If its folder cannot be written.
    pub fn create(path: &Path) -> Result<(PendingFile, File), Diagnostic> {
        let mut pending = PendingFile { path: path.into(), rename: None };
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            let file = File::options().write(true).open(path).map_err(|error| pending.error(&error))?;
            return Ok((pending, file));
        }
        // Through a symbolic link, it is the target that is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        if crate::inputs::contains(&target) {
            return Err(Diagnostic::new(format!("{} is an input, and would be lost", path.display()))
                .help("write to another file"));
        }
        let folder =
            target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut registered = unfinished();
        let temporary =
            tempfile::Builder::new().prefix(".wafersim-").make_in(folder, |path| File::create_new(path));
        let (file, temporary) = temporary.map_err(|error| pending.error(&error.kind().into()))?.into_parts();
        if let Some(metadata) = existing {
            let _ = file.set_permissions(metadata.permissions());
        }
        registered.push(temporary.to_path_buf());
        pending.rename = Some((temporary, target));
        Ok((pending, file))
    }

    /// Writes a whole file through `content` and leaves it ready to commit.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn with(
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<PendingFile, Diagnostic> {
        let (pending, file) = PendingFile::create(path)?;
        let mut writer = BufWriter::new(file);
        content(&mut writer).and_then(|()| writer.flush()).map_err(|error| pending.error(&error))?;
        Ok(pending)
    }

    /// Puts the file in its place.
    ///
    /// # Errors
    /// If it cannot be renamed.
    pub fn commit(mut self) -> Result<(), Diagnostic> {
        let Some((temporary, target)) = self.take() else { return Ok(()) };
        temporary.persist(target).map_err(|failure| self.error(&failure.error))
    }

    /// The message for a failure to write this file.
    pub fn error(&self, cause: &io::Error) -> Diagnostic {
        Diagnostic::new(format!("cannot write {}: {cause}", self.path.display()))
            .help("check that its folder exists, may be written and has room")
    }

    fn take(&mut self) -> Option<(TempPath, PathBuf)> {
        let rename = self.rename.take()?;
        unfinished().retain(|path| **path != *rename.0);
        Some(rename)
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        self.take();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_earlier_file_stays_until_the_commit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.txt");
        fs::write(&path, "old").unwrap();
        drop(PendingFile::with(&path, |out| write!(out, "abandoned")).unwrap());
        let pending = PendingFile::with(&path, |out| write!(out, "new")).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        pending.commit().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
