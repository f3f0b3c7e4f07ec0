//! Files and programs from outside the project. A test that asks for a missing one fails.

use std::path::{Path, PathBuf};
use std::process::Command;

/// A path in this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("the crate is in crates/").join(path)
}

/// A path in the corpus of public files that `WAFERSIM_CORPUS` names.
pub fn corpus(path: &str) -> PathBuf {
    let root = std::env::var_os("WAFERSIM_CORPUS").expect("set WAFERSIM_CORPUS to the corpus's folder");
    let path = repository("").join(root).join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// Every file in one folder of the corpus, sorted.
pub fn corpus_files(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(corpus(folder)).expect("the folder is readable");
    let mut files: Vec<PathBuf> =
        entries.map(|entry| entry.expect("the folder is readable").path()).collect();
    assert!(!files.is_empty(), "the corpus has nothing in {folder}");
    files.sort();
    files
}

/// Runs an outside program in `folder`, requires success, and returns all that it printed.
pub fn run_tool(folder: &Path, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).current_dir(folder).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{program} {arguments:?} failed:\n{text}");
    text
}
