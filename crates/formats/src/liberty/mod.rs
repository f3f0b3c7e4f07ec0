//! The logic of the cells in Liberty libraries. Timing, power and all other groups are skipped.

mod cell;
mod function;
mod state_table;
mod syntax;

use rustc_hash::FxHashMap;

use crate::hierarchy::Module;
use crate::{Diagnostic, MOST_WARNINGS, Source};

/// The cells of any number of Liberty files.
#[derive(Clone, Debug, Default)]
pub struct Library {
    /// Each cell, or why it cannot be modelled. That is an error only for a netlist that uses it.
    cells: FxHashMap<String, Result<Module<'static>, String>>,
}

impl Library {
    /// Adds the cells of a file, and returns its warnings. Of two cells with one name, the first stays.
    ///
    /// # Errors
    /// If the file's syntax is broken, or it has no `library` group.
    pub fn add(&mut self, source: &Source) -> Result<Vec<Diagnostic>, Diagnostic> {
        let groups = syntax::cells(source)?;
        let mut warnings = Vec::new();
        if groups.is_empty() {
            warnings.push(source.warning(0..0, "the library has no cell"));
        }
        let (mut line, mut counted) = (1, 0);
        for group in &groups {
            let (name, span) = (group.arguments.first().copied().unwrap_or(""), source.span_of(group.kind));
            line += source.text()[counted..span.start].matches('\n').count();
            counted = span.start;
            if !self.cells.contains_key(name) {
                let locate = |cause| format!("{cause} ({}:{line})", source.path().display());
                self.cells.insert(name.to_owned(), cell::model(name, group).map_err(locate));
            } else if warnings.len() < MOST_WARNINGS {
                warnings.push(
                    source.warning(span, format!("cell `{name}` is already defined; the first one is used")),
                );
            }
        }
        Ok(warnings)
    }

    pub(crate) fn cell(&self, name: &str) -> Option<&Result<Module<'static>, String>> {
        self.cells.get(name)
    }

    pub(crate) fn cell_names(&self) -> impl Iterator<Item = &str> {
        self.cells.keys().map(String::as_str)
    }
}
