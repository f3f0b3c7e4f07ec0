//! The form that every netlist reader produces, and its flattening into a [`Netlist`].

mod flatten;
mod formula;
mod link;
mod module;
mod named_wires;
mod primitives;
mod report;
mod size;
mod three_state;

use std::borrow::Cow;

use wafersim_netlist::Netlist;

pub(crate) use self::formula::Formula;
pub(crate) use self::module::{Connection, Element, Instance, Kind, Module, Place, Storage, Wire, Wires};
pub(crate) use self::named_wires::NamedWires;
use crate::{Diagnostic, Parsed, ReadOptions, Source};

/// How deep an expression or a statement may nest. It bounds every recursion in the readers.
pub(crate) const DEEPEST_NESTING: usize = 128;

/// The modules of one file.
pub(crate) struct Design<'a> {
    pub source: &'a Source,
    pub modules: Vec<Module<'a>>,
    /// The modules that the file marks as having no logic here.
    pub black_boxes: Vec<Cow<'a, str>>,
    /// The top module, if the file names one.
    pub top: Option<usize>,
    /// Whether a port called `GND` or `VDD` stays an ordinary input.
    pub keeps_supply_ports: bool,
}

impl<'a> Design<'a> {
    pub fn new(source: &'a Source, modules: Vec<Module<'a>>) -> Design<'a> {
        Design { source, modules, black_boxes: Vec::new(), top: None, keeps_supply_ports: false }
    }

    pub fn flatten(&self, options: ReadOptions) -> Result<Parsed<Netlist>, Diagnostic> {
        let linked = link::link(self, options)?;
        size::check(self, &linked.definitions)?;
        let mut parsed = flatten::flatten(self, &linked.definitions)?;
        parsed.warnings.splice(0..0, linked.warnings);
        parsed.warnings.truncate(crate::MOST_WARNINGS);
        Ok(parsed)
    }

    fn error(&self, at: Place, message: impl Into<String>) -> Diagnostic {
        error_at(self.source, at, message)
    }
}

/// Where a slice of the source starts.
pub(crate) fn place_of(source: &Source, slice: &str) -> Place {
    source.span_of(slice).start as Place
}

/// An error that points at the word that starts at `at`.
pub(crate) fn error_at(source: &Source, at: Place, message: impl Into<String>) -> Diagnostic {
    let rest = source.text().get(at as usize..).unwrap_or("");
    let length = rest.find(|c: char| c.is_whitespace() || "(),;=\"".contains(c)).unwrap_or(rest.len());
    source.error(at as usize..at as usize + length, message)
}

/// The level of a net whose name says that it is a supply.
fn supply_level(name: &str) -> Option<bool> {
    let is_one_of = |names: [&str; 4]| names.iter().any(|supply| supply.eq_ignore_ascii_case(name));
    if is_one_of(["VDD", "VCC", "VPWR", "VPB"]) {
        return Some(true);
    }
    is_one_of(["GND", "VSS", "VGND", "VNB"]).then_some(false)
}
