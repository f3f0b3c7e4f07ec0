//! The files that a command has read, which its outputs must not replace.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static READ: Mutex<Option<BTreeSet<PathBuf>>> = Mutex::new(None);

fn read() -> MutexGuard<'static, Option<BTreeSet<PathBuf>>> {
    READ.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, no file that this process reads can be written. A library's user may well want to, so
/// only the command line asks for it.
pub fn protect_inputs() {
    read().get_or_insert_default();
}

pub(crate) fn note(path: &Path) {
    if let Some(read) = read().as_mut() {
        read.extend(path.canonicalize());
    }
}

pub(crate) fn contains(canonical: &Path) -> bool {
    read().as_ref().is_some_and(|read| read.contains(canonical))
}
