//! `always` and `initial` blocks of assignments and `if`, read as synthesis reads them.

use std::collections::BTreeMap;

use wafersim_netlist::Trigger;

use super::parser::{Accesses, Parser, Result};
use crate::hierarchy::{Formula, Module, Place, Storage, Wire};

const ALWAYS: Formula = Formula::Constant(true);
const NEVER: Formula = Formula::Constant(false);

enum Statement {
    Assign(Vec<(Wire, Formula)>),
    /// The branches for 0 and for 1.
    If(Formula, Box<[Statement; 2]>),
    Block(Vec<Statement>),
}

/// When a statement assigns to a wire, and what.
struct Update {
    when: Formula,
    value: Formula,
}

type Updates = BTreeMap<Wire, Update>;

/// The sensitivity list.
#[derive(Default)]
struct Events {
    /// For each edge, what is 1 after it.
    edges: Vec<Formula>,
    levels: Vec<Formula>,
}

impl Parser<'_> {
    pub fn always(&mut self) -> Result<()> {
        let at = self.here();
        let events = match self.advance()? {
            "always_latch" | "always_comb" => Events::default(),
            _ if self.eat("@")? => self.events()?,
            _ => return Err(self.behavioural(at, "`always` without `@`")),
        };
        self.scope.accesses = Some(Accesses::default());
        let body = self.statement()?;
        let mut unlisted = self.scope.accesses.take().unwrap_or_default().read;
        for level in &events.levels {
            if let Formula::Wire(wire) = level {
                unlisted.remove(wire);
            }
        }
        match (events.edges.is_empty(), events.levels.is_empty()) {
            (false, true) => self.flip_flops(events.edges, body, at),
            (false, false) => Err(self.behavioural(at, "a sensitivity list of both edges and levels")),
            (true, false) if !unlisted.is_empty() => {
                Err(self.behavioural(at, "an incomplete sensitivity list"))
            }
            (true, _) => {
                latches(&mut self.scope.module, body, at);
                Ok(())
            }
        }
    }

    pub fn initial(&mut self) -> Result<()> {
        let at = self.here();
        self.advance()?;
        let body = self.statement()?;
        let updates = execute(&mut self.scope.module, body, at);
        let unconditional = |(wire, update): (Wire, Update)| {
            (wire, Formula::mux(update.when, Formula::Wire(wire), update.value))
        };
        self.power_up(updates.into_iter().map(unconditional), at)
    }

    pub fn power_up(&mut self, values: impl IntoIterator<Item = (Wire, Formula)>, at: Place) -> Result<()> {
        for (wire, value) in values {
            match value {
                Formula::Constant(level) => self.scope.module.initial.push((wire, level)),
                Formula::Unknown => {}
                _ => return Err(self.behavioural(at, "an initial value that is not a constant")),
            }
        }
        Ok(())
    }

    fn events(&mut self) -> Result<Events> {
        let mut events = Events::default();
        if self.eat("*")? {
            return Ok(events);
        }
        self.expect("(")?;
        let mut has_more = !self.eat("*")?;
        while has_more {
            let edge =
                if matches!(self.symbol(), "posedge" | "negedge") { Some(self.advance()?) } else { None };
            let signal = self.primary()?;
            let mut bits = self.own_bits(signal)?;
            match edge {
                Some(edge) => events.edges.push(bits.swap_remove(0).inverted_if(edge == "negedge")),
                None => events.levels.extend(bits),
            }
            has_more = self.eat("or")? || self.eat(",")?;
        }
        self.expect(")").map(|()| events)
    }

    fn statement(&mut self) -> Result<Statement> {
        let at = self.here();
        match self.symbol() {
            ";" => self.advance().map(|_| Statement::Block(Vec::new())),
            "begin" => self.nested(Self::block),
            "if" => self.nested(Self::branch),
            word @ ("case" | "casez" | "casex" | "for" | "while" | "repeat" | "forever" | "wait" | "fork"
            | "unique" | "priority" | "assign" | "force" | "disable" | "integer" | "reg" | "#"
            | "@") => Err(self.behavioural(at, format_args!("`{word}` in a block"))),
            // Delays are not modelled, so neither is their annotation.
            "$sdf_annotate" => self.skip_past(";").map(|()| Statement::Block(Vec::new())),
            word if word.starts_with('$') => Err(self.behavioural(at, format_args!("`{word}`"))),
            _ => self.procedural_assignment(),
        }
    }

    fn block(&mut self) -> Result<Statement> {
        self.advance()?;
        if self.eat(":")? {
            self.name()?;
        }
        let mut statements = Vec::new();
        while !self.eat("end")? {
            statements.push(self.statement()?);
        }
        Ok(if statements.len() == 1 { statements.remove(0) } else { Statement::Block(statements) })
    }

    fn branch(&mut self) -> Result<Statement> {
        let at = self.here();
        self.advance()?;
        self.expect("(")?;
        let condition = self.expression()?;
        let condition = self.truth(condition)?;
        self.expect(")")?;
        let when_1 = self.statement()?;
        let when_0 = if self.eat("else")? { self.statement()? } else { Statement::Block(Vec::new()) };
        Ok(Statement::If(self.scope.module.shared(condition, at), Box::new([when_0, when_1])))
    }

    fn procedural_assignment(&mut self) -> Result<Statement> {
        let (at, target) = (self.here(), self.target()?);
        let is_blocking = self.eat("=")?;
        if !is_blocking {
            self.expect("<=")?;
        }
        self.skip_delay()?;
        let values = self.assigned(target)?;
        self.expect(";")?;
        // Each enclosing `if` may add a gate to every bit.
        self.spend_times(self.depth, values.len())?;
        if values.iter().any(|(_, value)| value.can_release()) {
            return Err(self.behavioural(at, "`z` in a block"));
        }
        if let Some(accesses) = self.scope.accesses.as_mut().filter(|_| is_blocking) {
            accesses.written_blocking.extend(values.iter().map(|(wire, _)| wire));
        }
        Ok(Statement::Assign(values))
    }

    /// Every edge but the clock's is a reset, which the outermost `if`s must test in turn.
    fn flip_flops(&mut self, mut edges: Vec<Formula>, mut body: Statement, at: Place) -> Result<()> {
        let mut resets = Vec::new();
        while edges.len() > 1 {
            let untested =
                || self.behavioural(at, "a block with several edges that does not test its resets first");
            let Statement::If(condition, branches) = body else { return Err(untested()) };
            let [mut rest, mut reset] = *branches;
            let index = edges
                .iter()
                .position(|edge| *edge == condition || !edge.clone() == condition)
                .ok_or_else(untested)?;
            let active = edges.remove(index);
            if active != condition {
                std::mem::swap(&mut rest, &mut reset);
            }
            let updates = execute(&mut self.scope.module, reset, at);
            // Each later reset is applied to these bits too.
            self.spend_times(edges.len(), updates.len())?;
            resets.push((active, updates));
            body = rest;
        }
        let module = &mut self.scope.module;
        let mut clocked = execute(module, body, at);
        for &wire in resets.iter().flat_map(|(_, updates)| updates.keys()) {
            clocked.entry(wire).or_insert(Update { when: ALWAYS, value: Formula::Wire(wire) });
        }
        let (trigger, clock) = module.clocking(edges.remove(0), [Trigger::Rising, Trigger::Falling], at);
        for (wire, Update { mut when, value }) in clocked {
            let (mut clears, mut sets, mut unopposed) = (Vec::new(), Vec::new(), ALWAYS);
            for (active, updates) in &mut resets {
                let update = updates.remove(&wire).unwrap_or(Update { when: NEVER, value: NEVER });
                if update.when != ALWAYS {
                    when = Formula::and([when, !active.clone()]);
                }
                let acts = Formula::and([active.clone(), unopposed.clone(), update.when]);
                let (acts, forced) = (module.shared(acts, at), module.shared(update.value, at));
                clears.push(Formula::and([acts.clone(), !forced.clone()]));
                sets.push(Formula::and([acts, forced]));
                unopposed = Formula::and([unopposed, !active.clone()]);
            }
            let data = module.carrier(Formula::mux(when, Formula::Wire(wire), value), at);
            let [clear, set] = [clears, sets].map(|terms| {
                Some(Formula::or(terms)).filter(|any| *any != NEVER).map(|any| module.carrier(any, at))
            });
            module.drive(wire, Storage { trigger, clock, data, clear, set }, at);
        }
        Ok(())
    }
}

/// A wire that a level-sensitive block always assigns is logic; any other is a latch.
fn latches(module: &mut Module, body: Statement, at: Place) {
    for (wire, Update { when, value }) in execute(module, body, at) {
        if when == ALWAYS {
            module.assign(wire, value, at);
        } else {
            let (trigger, enable) = module.clocking(when, [Trigger::High, Trigger::Low], at);
            let data = module.carrier(value, at);
            module.drive(wire, Storage::new(trigger, enable, data), at);
        }
    }
}

fn execute(module: &mut Module, statement: Statement, at: Place) -> Updates {
    match statement {
        Statement::Assign(values) => {
            values.into_iter().map(|(wire, value)| (wire, Update { when: ALWAYS, value })).collect()
        }
        Statement::If(condition, branches) => {
            let [mut updates, mut when_1] = branches.map(|branch| execute(module, branch, at));
            for (wire, update) in &mut updates {
                let other = when_1.remove(wire);
                let when = other.as_ref().map_or(NEVER, |other| other.when.clone());
                update.when = module.shared(Formula::mux(condition.clone(), update.when.clone(), when), at);
                if let Some(other) = other {
                    let own = std::mem::replace(&mut update.value, NEVER);
                    update.value = Formula::mux(condition.clone(), own, other.value);
                }
            }
            for (wire, Update { when, value }) in when_1 {
                updates.insert(
                    wire,
                    Update { when: module.shared(Formula::and([condition.clone(), when]), at), value },
                );
            }
            updates
        }
        Statement::Block(statements) => {
            let mut updates = Updates::new();
            for statement in statements {
                for (wire, mut later) in execute(module, statement, at) {
                    if let Some(earlier) = updates.remove(&wire).filter(|_| later.when != ALWAYS) {
                        later.value =
                            module.shared(Formula::mux(later.when.clone(), earlier.value, later.value), at);
                        later.when = module.shared(Formula::or([earlier.when, later.when]), at);
                    }
                    updates.insert(wire, later);
                }
            }
            updates
        }
    }
}
