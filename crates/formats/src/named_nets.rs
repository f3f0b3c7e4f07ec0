//! Nets that a flat netlist file refers to by name, and the errors that such files share.

use rustc_hash::FxHashMap;
use wafersim_netlist::{BuildError, Builder, Direction, Driver, Net, Netlist};

use crate::{Diagnostic, Parsed, Source, Span, did_you_mean};

struct Entry<'a> {
    net: Net,
    /// The name where it first appears.
    first: &'a str,
    /// The name where it is driven.
    definition: Option<&'a str>,
    is_port: bool,
}

/// Every name is a slice of the source's text, and so knows its place.
pub(crate) struct NamedNets<'a> {
    pub builder: Builder,
    source: &'a Source,
    entries: Vec<Entry<'a>>,
    by_name: FxHashMap<&'a str, usize>,
    outputs: Vec<Net>,
    clock: Option<Net>,
}

impl<'a> NamedNets<'a> {
    pub fn new(source: &'a Source, top: &str) -> NamedNets<'a> {
        let (entries, by_name, outputs) = Default::default();
        NamedNets { builder: Builder::new(top), source, entries, by_name, outputs, clock: None }
    }

    fn entry(&mut self, name: &'a str) -> &mut Entry<'a> {
        let index = *self.by_name.entry(name).or_insert_with(|| {
            self.entries.push(Entry {
                net: self.builder.wire(),
                first: name,
                definition: None,
                is_port: false,
            });
            self.entries.len() - 1
        });
        &mut self.entries[index]
    }

    pub fn net(&mut self, name: &'a str) -> Net {
        self.entry(name).net
    }

    pub fn drive(&mut self, name: &'a str, driver: impl Into<Driver>) -> Result<Net, Diagnostic> {
        let (source, entry) = (self.source, self.entry(name));
        if let Some(earlier) = entry.definition.replace(name) {
            let line = source.line_of(source.span_of(earlier).start);
            return Err(source
                .error(
                    source.span_of(name),
                    format!("net `{name}` has two drivers; the first is on line {line}"),
                )
                .help("remove one of them, or rename its output"));
        }
        let net = entry.net;
        self.builder.drive(net, driver);
        Ok(net)
    }

    pub fn input(&mut self, name: &'a str) -> Result<(), Diagnostic> {
        self.drive(name, Driver::Input)?;
        self.port(name, Direction::Input);
        Ok(())
    }

    pub fn output(&mut self, name: &'a str) {
        let net = self.port(name, Direction::Output);
        self.outputs.push(net);
    }

    fn port(&mut self, name: &'a str, direction: Direction) -> Net {
        let entry = self.entry(name);
        entry.is_port = true;
        let net = entry.net;
        self.builder.declare(name, &[net], None, Some(direction));
        net
    }

    /// The clock of flip-flops for which the file names none.
    pub fn implicit_clock(&mut self) -> Net {
        *self.clock.get_or_insert_with(|| self.builder.add(Driver::Input))
    }

    /// Ties the net of this name, if the file reads it and never drives it.
    pub fn tie_if_undriven(&mut self, name: &str, level: bool) {
        if let Some(entry) = self.by_name.get(name).map(|&index| &mut self.entries[index])
            && entry.definition.is_none()
        {
            entry.definition = Some(entry.first);
            self.builder.drive(entry.net, Driver::Constant(level));
        }
    }

    pub fn finish(mut self) -> Result<Parsed<Netlist>, Diagnostic> {
        if let Some(clock) = self.clock {
            let mut name = "CK".to_owned();
            while self.by_name.contains_key(name.as_str()) {
                name.push('_');
            }
            self.builder.port(&name, clock);
            self.builder.set_implicit_clock(clock);
        }
        for entry in &self.entries {
            if !entry.is_port {
                self.builder.name(entry.first, entry.net);
            }
            if entry.definition.is_none() {
                self.builder.drive(entry.net, Driver::Unknown);
            }
        }
        let builder = std::mem::replace(&mut self.builder, Builder::new(""));
        let netlist = builder.finish().map_err(|error| self.locate(&error))?;
        let warnings = self.check_undriven(&netlist)?;
        Ok(Parsed { value: netlist, warnings })
    }

    fn locate(&self, error: &BuildError) -> Diagnostic {
        let BuildError::Loop { nets, .. } = error else { return self.source.error(0..0, error.to_string()) };
        let on_loop: rustc_hash::FxHashSet<Net> = nets.iter().copied().collect();
        let definitions =
            self.entries.iter().filter(|entry| on_loop.contains(&entry.net)).filter_map(|e| e.definition);
        let span: Span =
            definitions.map(|name| self.source.span_of(name)).min_by_key(|span| span.start).unwrap_or(0..0);
        self.source.error(span, error.to_string()).help("break the loop with a flip-flop")
    }

    /// An undriven net is an error if it can reach an output, and otherwise a warning.
    fn check_undriven(&self, netlist: &Netlist) -> Result<Vec<Diagnostic>, Diagnostic> {
        let undriven: Vec<&Entry> = self.entries.iter().filter(|entry| entry.definition.is_none()).collect();
        if undriven.is_empty() {
            return Ok(Vec::new());
        }
        let seen = netlist.fan_in(self.outputs.iter().copied());
        let message = |entry: &Entry| format!("net `{}` has no driver", entry.first);
        if let Some(entry) = undriven.iter().find(|entry| seen[entry.net.index()]) {
            let driven = self.entries.iter().filter_map(|entry| entry.definition);
            let help =
                did_you_mean(entry.first, driven, "declare it as an input, or add the gate that drives it");
            return Err(self.source.error(self.source.span_of(entry.first), message(entry)).help(help));
        }
        let warning = |entry: &&Entry| {
            let message = format!("{}; it reaches no output and is read as 0", message(entry));
            self.source.warning(self.source.span_of(entry.first), message)
        };
        Ok(undriven.iter().take(crate::MOST_WARNINGS).map(warning).collect())
    }
}
