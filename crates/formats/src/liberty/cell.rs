//! The gates and flip-flops that model one cell.

use rustc_hash::FxHashSet;
use wafersim_netlist::{Direction, Trigger};

use super::function::{self, Variables};
use super::state_table;
use super::syntax::Group;
use crate::hierarchy::{Formula, Kind, Module, Storage, Wire};

/// Each pin that a group names gets a copy of its logic.
const MOST_PINS_IN_A_GROUP: usize = 64;

/// The model of a cell, or why there is none.
pub(super) fn model(name: &str, group: &Group) -> Result<Module<'static>, String> {
    let mut cell = Cell {
        module: Module::new(name.to_owned(), Kind::Cell, None),
        variables: Variables::default(),
        states: FxHashSet::default(),
    };
    let (mut pins, mut storages, mut tables) = (Vec::new(), Vec::new(), Vec::new());
    for inner in &group.groups {
        match inner.kind {
            "bus" | "bundle" | "ff_bank" | "latch_bank" | "memory" => {
                return Err(format!("its `{}` group is not supported", inner.kind));
            }
            "pg_pin" => cell.module.power_pins.extend(inner.arguments.iter().map(|&pin| pin.to_owned())),
            "pin" if inner.arguments.len() > MOST_PINS_IN_A_GROUP => {
                return Err(format!(
                    "a `pin` group names more than the limit of {MOST_PINS_IN_A_GROUP} pins"
                ));
            }
            "pin" => pins.extend(inner.arguments.iter().map(|&pin| (pin, inner))),
            "ff" | "latch" => storages.push(inner),
            "statetable" => tables.push(inner),
            _ => {}
        }
    }
    let wires: Vec<Wire> = pins.iter().map(|&(name, pin)| cell.pin(name, pin)).collect::<Result<_, _>>()?;
    // Every state has a name before any function is read, since one may feed another.
    let states: Vec<_> = storages.iter().map(|storage| cell.state(storage)).collect::<Result<_, _>>()?;
    for (storage, wires) in storages.into_iter().zip(states) {
        cell.storage(storage, wires)?;
    }
    let mut nodes = Variables::default();
    for table in tables {
        let (node, latch) = state_table::latch(table, &cell.variables, &mut cell.module)?;
        let state = cell.module.add(latch, 0);
        cell.states.insert(state);
        nodes.insert(node, Formula::Wire(state));
        cell.variables.entry(node).or_insert(Formula::Wire(state));
    }
    for ((name, pin), wire) in pins.into_iter().zip(wires) {
        cell.drive_pin(name, pin, wire, &nodes)?;
    }
    Ok(cell.module)
}

/// For a state and for its complement: its own wire, and its value while both resets are active.
type Special = [Option<(Wire, Formula)>; 2];

struct Cell<'a> {
    module: Module<'static>,
    variables: Variables<'a>,
    states: FxHashSet<Wire>,
}

impl<'a> Cell<'a> {
    fn function(&self, group: &Group, attribute: &str) -> Result<Option<Formula>, String> {
        group.get(attribute).map(|text| function::parse(text, &self.variables)).transpose()
    }

    fn pin(&mut self, name: &'a str, pin: &Group) -> Result<Wire, String> {
        let port = match pin.get("direction") {
            Some("input") => Some(Direction::Input),
            Some("output") => Some(Direction::Output),
            Some("inout") => Some(Direction::Inout),
            Some("internal") => None,
            _ => return Err(format!("pin `{name}` has no direction")),
        };
        let wire = self.module.scalar(name.to_owned(), port);
        match self.variables.insert(name, Formula::Wire(wire)) {
            None => Ok(wire),
            Some(_) => Err(format!("pin `{name}` is defined twice")),
        }
    }

    /// Names a state and its complement. Either gets a wire of its own if it has a special value
    /// while both the clear and the preset are active.
    fn state(&mut self, group: &Group<'a>) -> Result<(Wire, Special), String> {
        let first =
            group.arguments.first().ok_or_else(|| format!("its `{}` group names no state", group.kind))?;
        let state = self.module.scalar((*first).to_owned(), None);
        self.states.insert(state);
        let has_both = group.get("clear").is_some() && group.get("preset").is_some();
        let mut special = [None, None];
        for (index, &name) in group.arguments.iter().take(2).enumerate() {
            let is_natural = |level: bool| level == (preset_wins(group) == (index == 0));
            let value =
                match group.get(["clear_preset_var1", "clear_preset_var2"][index]).filter(|_| has_both) {
                    None => None,
                    Some(letter @ ("L" | "H")) => {
                        Some(letter == "H").filter(|&level| !is_natural(level)).map(Formula::Constant)
                    }
                    Some("X") => Some(Formula::Unknown),
                    Some(other) => {
                        return Err(format!("`clear_preset_var{} : {other}` is not supported", index + 1));
                    }
                };
            special[index] = value.map(|value| (self.module.wire(), value));
            let meaning = special[index]
                .as_ref()
                .map_or(Formula::literal(state, index == 0), |own| Formula::Wire(own.0));
            self.variables.insert(name, meaning);
        }
        Ok((state, special))
    }

    fn storage(&mut self, group: &Group, (state, special): (Wire, Special)) -> Result<(), String> {
        let (clock, data, triggers) = match group.kind {
            "ff" => ("clocked_on", "next_state", [Trigger::Rising, Trigger::Falling]),
            _ => ("enable", "data_in", [Trigger::High, Trigger::Low]),
        };
        if group.get(&format!("{clock}_also")).is_some() {
            return Err(format!("`{clock}_also` is not supported"));
        }
        let (clock, data) = match (self.function(group, clock)?, self.function(group, data)?) {
            (Some(clock), Some(data)) => (clock, data),
            (None, None) if group.kind == "latch" => (Formula::Constant(false), Formula::Constant(false)),
            _ => return Err(format!("its `{}` group needs both `{clock}` and `{data}`", group.kind)),
        };
        let (mut clear, set) = (self.function(group, "clear")?, self.function(group, "preset")?);
        if let (Some(clear), Some(set)) = (&mut clear, &set) {
            for (index, special) in special.into_iter().enumerate() {
                let Some((wire, value)) = special else { continue };
                let both = Formula::and([clear.clone(), set.clone()]);
                self.module.assign(wire, Formula::mux(both, Formula::literal(state, index == 0), value), 0);
            }
            if preset_wins(group) {
                *clear = Formula::and([clear.clone(), !set.clone()]);
            }
        }
        let (trigger, clock) = self.module.clocking(clock, triggers, 0);
        let [clear, set] = [clear, set].map(|reset| reset.map(|reset| self.module.carrier(reset, 0)));
        let data = self.module.carrier(data, 0);
        self.module.drive(state, Storage { trigger, clock, data, clear, set }, 0);
        Ok(())
    }

    fn drive_pin(&mut self, name: &str, pin: &Group, wire: Wire, nodes: &Variables) -> Result<(), String> {
        if let Some(kind @ ("bus_hold" | "pull_up" | "pull_down")) = pin.get("driver_type") {
            return Err(format!("pin `{name}` has `driver_type : {kind}`, which is not supported"));
        }
        if pin.get("input_map").is_some() {
            return Err("`input_map` is not supported".into());
        }
        let node = pin.get("internal_node").and_then(|node| nodes.get(node.trim()).cloned());
        let function = self.function(pin, "function")?.or(self.function(pin, "state_function")?).or(node);
        let function = match (pin.get("direction"), function) {
            (Some("output"), None) => return Err(format!("output `{name}` has no function")),
            (Some("input"), _) | (_, None) => return Ok(()),
            (_, Some(function)) => function,
        };
        match (self.function(pin, "three_state")?, function) {
            (Some(released), function) => {
                self.module.assign(wire, Formula::mux(released, function, Formula::Released), 0)
            }
            // A pin that shows a state is no gate, but it is a net of its own and can be stuck alone.
            (None, Formula::Wire(state)) if self.states.contains(&state) => {
                self.module.assign(wire, Formula::Wire(state), 0)
            }
            (None, function) => {
                let element = self.module.element(function, 0);
                self.module.drive(wire, element, 0);
            }
        }
        Ok(())
    }
}

fn preset_wins(group: &Group) -> bool {
    group.get("clear_preset_var1") == Some("H")
}
