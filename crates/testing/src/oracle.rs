//! The plain evaluator: one die, every gate, every time.

use std::collections::HashMap;

use wafersim_netlist::Logic::{self, One, X, Zero};
use wafersim_netlist::{Driver, GateKind, Net, Netlist};

fn not(a: Logic) -> Logic {
    a.level().map_or(X, |a| (!a).into())
}

fn and(a: Logic, b: Logic) -> Logic {
    match (a, b) {
        (Zero, _) | (_, Zero) => Zero,
        (One, One) => One,
        _ => X,
    }
}

fn or(a: Logic, b: Logic) -> Logic {
    not(and(not(a), not(b)))
}

fn xor(a: Logic, b: Logic) -> Logic {
    a.level().zip(b.level()).map_or(X, |(a, b)| (a != b).into())
}

fn mux(select: Logic, when_0: Logic, when_1: Logic) -> Logic {
    match select {
        Zero => when_0,
        One => when_1,
        _ if when_0 == when_1 => when_0,
        _ => X,
    }
}

/// One copy of a netlist, evaluated gate by gate.
#[derive(Clone, Debug)]
pub struct Oracle<'a> {
    netlist: &'a Netlist,
    unknown: Logic,
    /// What each input is driven to, and what each flip-flop holds.
    held: Vec<Logic>,
    clock_was_active: Vec<Logic>,
    values: Vec<Logic>,
    stuck: HashMap<Net, bool>,
}

impl<'a> Oracle<'a> {
    /// Powers up with inputs at 0 and flip-flops at `power_up`.
    pub fn new(netlist: &'a Netlist, power_up: Logic) -> Oracle<'a> {
        let held = |net| match netlist.driver(net) {
            Driver::Flop(flop) => flop.initial.map_or(power_up, Logic::from),
            _ => Zero,
        };
        let held: Vec<Logic> = netlist.nets().map(held).collect();
        let (clock_was_active, values) = (vec![One; held.len()], vec![X; held.len()]);
        let unknown = if power_up == X { X } else { Zero };
        Oracle { netlist, unknown, held, clock_was_active, values, stuck: HashMap::new() }
    }

    /// Drives an input, or overwrites a flip-flop.
    pub fn set(&mut self, net: Net, value: impl Into<Logic>) {
        self.held[net.index()] = value.into().level().map_or(self.unknown, Logic::from);
    }

    /// Makes a net stuck, or releases it.
    pub fn force(&mut self, net: Net, stuck: Option<bool>) {
        match stuck {
            Some(level) => self.stuck.insert(net, level),
            None => self.stuck.remove(&net),
        };
    }

    /// A net's value after the last evaluation.
    pub fn value(&self, net: Net) -> Logic {
        self.values[net.index()]
    }

    /// The same, but Z on a released pad.
    pub fn shown(&self, net: Net) -> Logic {
        match self.netlist.pad(net).map(|pad| self.value(pad.enable)) {
            None | Some(One) => self.value(net),
            Some(Zero) => Logic::Z,
            Some(_) => X,
        }
    }

    /// Evaluates every gate.
    pub fn evaluate(&mut self) {
        for &net in self.netlist.evaluation_order() {
            let healthy = match self.netlist.driver(net) {
                Driver::Input | Driver::Flop(_) => self.held[net.index()],
                Driver::Constant(level) => (*level).into(),
                Driver::Gate(gate) => {
                    let input = |n: usize| self.value(gate.inputs[n]);
                    let inputs = (0..gate.inputs.len()).map(input);
                    match gate.kind {
                        GateKind::Not => not(input(0)),
                        GateKind::And => inputs.fold(One, and),
                        GateKind::Nand => not(inputs.fold(One, and)),
                        GateKind::Or => inputs.fold(Zero, or),
                        GateKind::Nor => not(inputs.fold(Zero, or)),
                        GateKind::Xor => inputs.fold(Zero, xor),
                        GateKind::Xnor => not(inputs.fold(Zero, xor)),
                        GateKind::Mux => mux(input(0), input(1), input(2)),
                        _ => input(0),
                    }
                }
                _ => self.unknown,
            };
            let stuck = if self.stuck.is_empty() { None } else { self.stuck.get(&net) };
            self.values[net.index()] = stuck.map_or(healthy, |&level| level.into());
        }
    }

    /// Lets every flip-flop react once to the last evaluation, and says whether any changed.
    pub fn react(&mut self) -> bool {
        let mut changed = false;
        for (net, flop) in self.netlist.flops() {
            let clock = self.value(flop.clock);
            let active = if flop.trigger.is_inverted() { not(clock) } else { clock };
            let was_active = std::mem::replace(&mut self.clock_was_active[net.index()], active);
            let fires =
                if flop.trigger.is_edge() && active != X { and(active, not(was_active)) } else { active };
            let level = |reset: Option<Net>| reset.map_or(Zero, |net| self.value(net));
            let clocked = mux(fires, self.held[net.index()], self.value(flop.data));
            let next = and(or(clocked, level(flop.set)), not(level(flop.clear)));
            changed |= std::mem::replace(&mut self.held[net.index()], next) != next;
        }
        changed
    }

    /// Evaluates and reacts until nothing changes.
    ///
    /// # Panics
    /// If the circuit oscillates.
    pub fn settle(&mut self) {
        let settles = (0..1000).any(|_| {
            self.evaluate();
            !self.react()
        });
        assert!(settles, "the circuit oscillates");
    }
}
