//! A module whose one-bit nets come into being when they are first named, as in `.bench` and BLIF.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use wafersim_netlist::Direction;

use super::{Element, Kind, Module, Place, Wire, Wires, place_of};
use crate::Source;

/// Every name is a slice of the source's text, and so knows its place.
pub(crate) struct NamedWires<'a> {
    pub module: Module<'a>,
    source: &'a Source,
    signals: FxHashMap<&'a str, usize>,
}

impl<'a> NamedWires<'a> {
    pub fn new(source: &'a Source, name: Cow<'a, str>, at: Place) -> NamedWires<'a> {
        NamedWires {
            module: Module::new(name, Kind::Module, Some(at)),
            source,
            signals: FxHashMap::default(),
        }
    }

    pub fn place(&self, name: &str) -> Place {
        place_of(self.source, name)
    }

    fn signal(&mut self, name: &'a str) -> usize {
        *self.signals.entry(name).or_insert_with(|| {
            let wire = self.module.wire();
            self.module.declare(name, Wires::from_slice(&[wire]), None, place_of(self.source, name))
        })
    }

    pub fn wire(&mut self, name: &'a str) -> Wire {
        let signal = self.signal(name);
        self.module.signals[signal].bits[0]
    }

    pub fn drive(&mut self, name: &'a str, element: impl Into<Element>) -> Wire {
        let wire = self.wire(name);
        self.module.drive(wire, element, self.place(name));
        wire
    }

    /// A net may be a port more than once, as when it is both an input and an output.
    pub fn port(&mut self, name: &'a str, direction: Direction) {
        let mut signal = self.signal(name);
        if self.module.signals[signal].port.is_some() {
            let bits = self.module.signals[signal].bits.clone();
            signal = self.module.declare(name, bits, None, self.place(name));
        }
        self.module.export(signal, direction);
    }

    pub fn is_input(&self, name: &str) -> bool {
        self.signals
            .get(name)
            .is_some_and(|&signal| self.module.signals[signal].port == Some(Direction::Input))
    }
}
