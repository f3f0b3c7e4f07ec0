//! What the targets share: any input must give a result, or an error that prints with its place.

use std::path::Path;
use std::sync::LazyLock;

use wafersim_formats::liberty::Library;
use wafersim_formats::{Diagnostic, Parsed, ReadOptions, Source};

const NAME: &str = "fuzzed.txt";

/// Decodes the bytes as a file's are, and hands them to a reader.
pub fn check(bytes: &[u8], read: impl FnOnce(&Source) -> Result<(), Diagnostic>) {
    if let Err(error) = Source::decode(Path::new(NAME), bytes.to_vec()).and_then(|source| read(&source)) {
        assert_placed(&error);
    }
}

pub fn assert_placed(diagnostic: &Diagnostic) {
    let shown = diagnostic.to_string();
    assert!(shown.contains(NAME), "{shown}");
}

/// What a reader made, once its warnings have been printed.
pub fn value<T>(parsed: Parsed<T>) -> T {
    parsed.warnings.iter().for_each(assert_placed);
    parsed.value
}

/// Offers a netlist the cells of the shipped library.
pub fn options() -> ReadOptions<'static> {
    static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
        let mut library = Library::default();
        library.add(&Source::new("cells.lib", include_str!("../../../designs/cores/cells.lib"))).unwrap();
        library
    });
    ReadOptions { library: &LIBRARY, top: None }
}
