//! The one switch-level circuit that is read: the flip-flop of the ISCAS-89 files.

use wafersim_netlist::{Direction, GateKind, Trigger};

use super::parser::{Parser, Result};
use crate::Diagnostic;
use crate::hierarchy::{Element, Module, Storage, Wire};

/// An `nmos` transistor.
pub(super) struct Switch<'a> {
    pub keyword: &'a str,
    pub output: Wire,
    pub data: Wire,
    pub control: Wire,
}

/// The output of a master and a slave that hold their charge, each with an inverter behind it, and the
/// flip-flop that they are.
fn flip_flop(module: &Module, master: &Switch, slave: &Switch) -> Option<(Wire, Storage)> {
    let inverse = |wire: Wire| {
        let inverts =
            |element: &Element| matches!(element, Element::Gate(GateKind::Not, inputs) if inputs[0] == wire);
        module.items.iter().find(|item| inverts(&item.element)).map(|item| item.output)
    };
    let is_port = |wire: Wire, direction| {
        module.signals.iter().any(|signal| signal.port == Some(direction) && signal.bits[..] == [wire])
    };
    let output = inverse(slave.output)?;
    let fits = (module.items.len(), module.ports.len(), module.instances.len()) == (3, 3, 0)
        && inverse(master.output)? == slave.data
        && inverse(slave.control)? == master.control
        && is_port(master.data, Direction::Input)
        && is_port(slave.control, Direction::Input)
        && is_port(output, Direction::Output);
    fits.then(|| (output, Storage::new(Trigger::Rising, slave.control, master.data)))
}

impl Parser<'_> {
    pub fn switch_level(&self, word: &str) -> Diagnostic {
        let error = self.error(word, format!("`{word}` is switch-level modelling, which is not supported"));
        error.help("describe it with gates, or give the cell's library with `--liberty FILE`")
    }

    pub fn replace_switches(&mut self) -> Result<()> {
        let scope = &self.scope;
        let Some(first) =
            scope.switches.first().map(|switch| switch.keyword).or(scope.charged.first().map(|net| net.1))
        else {
            return Ok(());
        };
        let holds = |switch: &Switch| scope.charged.iter().any(|net| net.0 == switch.output);
        let found = match &scope.switches[..] {
            [a, b] if holds(a) && holds(b) => {
                flip_flop(&scope.module, a, b).or(flip_flop(&scope.module, b, a))
            }
            [] => {
                return Err(self
                    .error(first, "`trireg` nets are not supported")
                    .help("use a `wire`, or a latch"));
            }
            _ => None,
        };
        let (output, flop) = found.ok_or_else(|| self.switch_level(first))?;
        let (at, module) = (self.place(first), &mut self.scope.module);
        let (signals, ports) = (std::mem::take(&mut module.signals), std::mem::take(&mut module.ports));
        module.signals = ports.iter().map(|&port| signals[port].clone()).collect();
        module.ports = (0..ports.len()).collect();
        // Only the ports' wires are left.
        let old: Vec<Wire> = module.signals.iter().map(|signal| signal.bits[0]).collect();
        let new = |wire: Wire| old.iter().position(|&kept| kept == wire).unwrap_or(0) as Wire;
        module
            .signals
            .iter_mut()
            .for_each(|signal| signal.bits.iter_mut().for_each(|wire| *wire = new(*wire)));
        (module.wire_count, module.items, module.initial) = (old.len() as u32, Vec::new(), Vec::new());
        module.drive(new(output), Storage::new(flop.trigger, new(flop.clock), new(flop.data)), at);
        Ok(())
    }
}
