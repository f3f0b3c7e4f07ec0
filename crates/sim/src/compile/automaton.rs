//! The control states that a run has met, and the steps between them.
//!
//! A state gives each control cell a value, or none where lanes may differ. A cell with a value here
//! is not kept up to date in the lanes' storage. Each state remembers its pass and the state after it,
//! so in a steady run nothing is compiled, hashed or read back.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use wafersim_netlist::Net;

use super::control::{self, Control};
use super::specialise::Compiled;
use super::{Cell, Circuit, Programs};

/// More states than this mean that data was taken for control.
const MOST_STATES: usize = 4096;
/// So does a minor control cell that had to be read back with a new value this often.
const MOST_SURPRISES: u32 = 64;

type Values = Arc<[Option<bool>]>;

/// Whether a pass may have triggered something else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Again {
    No,
    Yes,
    IfChanged,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    pub program: Option<u32>,
    pub again: Again,
    /// Whether control cells must be read back afterwards; [`Automaton::checks`] lists them.
    pub has_checks: bool,
    pub witness: Option<Net>,
    from: u32,
    next: u32,
}

struct State {
    values: Values,
    /// The states that differ from this one in one control.
    neighbours: Vec<(u32, Option<bool>, u32)>,
    pass: Option<Pass>,
    checks: Vec<Cell>,
    /// The program of each probe.
    probes: Vec<Option<u32>>,
}

pub(crate) struct Automaton {
    controls: Vec<Control>,
    control_of: Vec<Option<u32>>,
    /// For each control, the value last read back and how often that changed.
    surprises: Vec<(Option<bool>, u32)>,
    states: Vec<State>,
    by_values: FxHashMap<Values, u32>,
    current: u32,
}

impl Automaton {
    /// Starts with no value known.
    pub fn new(circuit: &Circuit) -> Automaton {
        Automaton::over(control::choose(circuit), circuit.cells.len())
    }

    fn over(controls: Vec<Control>, cells: usize) -> Automaton {
        let mut control_of = vec![None; cells];
        for (index, control) in controls.iter().enumerate() {
            control_of[control.cell as usize] = Some(index as u32);
        }
        let (values, surprises) = (vec![None; controls.len()], vec![(None, 0); controls.len()]);
        let (states, by_values) = Default::default();
        let mut automaton = Automaton { controls, control_of, surprises, states, by_values, current: 0 };
        automaton.intern(values);
        automaton
    }

    pub fn is_control(&self, cell: Cell) -> bool {
        self.control_of[cell as usize].is_some()
    }

    pub fn known(&self, cell: Cell) -> Option<bool> {
        self.state().values[self.control_of[cell as usize]? as usize]
    }

    /// Every control cell, with its value if that is known.
    pub fn values(&self) -> impl Iterator<Item = (Cell, Option<bool>)> {
        self.controls.iter().map(|control| control.cell).zip(self.state().values.iter().copied())
    }

    /// Sets every control at once.
    pub fn restart(&mut self, value: impl Fn(Cell) -> Option<bool>) {
        self.current = self.intern(self.controls.iter().map(|control| value(control.cell)).collect());
    }

    /// Sets one cell, and says whether it is a control cell.
    #[inline]
    pub fn set(&mut self, cell: Cell, value: Option<bool>) -> bool {
        let Some(control) = self.control_of[cell as usize] else { return false };
        let met = self.state().neighbours.iter().find(|step| (step.0, step.1) == (control, value));
        self.current = match met {
            Some(step) => step.2,
            None => self.add_neighbour(control, value),
        };
        true
    }

    #[cold]
    fn add_neighbour(&mut self, control: u32, value: Option<bool>) -> u32 {
        let mut values = self.state().values.to_vec();
        values[control as usize] = value;
        let next = self.intern(values);
        self.states[self.current as usize].neighbours.push((control, value, next));
        next
    }

    /// Sets a cell to what was read back. If it behaves like data, it is returned as one to drop.
    pub fn observe(&mut self, cell: Cell, value: Option<bool>) -> Option<Cell> {
        self.set(cell, value);
        let control = self.control_of[cell as usize]? as usize;
        let (last, count) = &mut self.surprises[control];
        if std::mem::replace(last, value) == value {
            return None;
        }
        *count = count.saturating_add(1);
        let heaviest = || self.controls.iter().filter(|c| c.checked).map(|c| c.weight).max().unwrap_or(0);
        (*count == MOST_SURPRISES && self.controls[control].weight < heaviest() / 2).then_some(cell)
    }

    #[inline]
    pub fn pass(&self) -> Option<Pass> {
        self.state().pass
    }

    pub fn add_pass(&mut self, compiled: Compiled, programs: &mut Programs) -> Pass {
        let (mut values, mut checks) = (self.state().values.to_vec(), Vec::new());
        for (cell, value) in compiled.controls {
            let Some(control) = self.control_of[cell as usize] else { continue };
            values[control as usize] = value;
            if value.is_none() && self.controls[control as usize].checked {
                checks.push(cell);
            }
        }
        let pass = Pass {
            program: (!compiled.program.is_empty()).then(|| programs.intern(compiled.program)),
            again: compiled.again,
            has_checks: !checks.is_empty(),
            witness: compiled.witness,
            from: self.current,
            next: self.intern(values),
        };
        let state = &mut self.states[self.current as usize];
        (state.pass, state.checks) = (Some(pass), checks);
        pass
    }

    #[inline]
    pub fn take(&mut self, pass: &Pass) {
        self.current = pass.next;
    }

    pub fn checks(&self, pass: &Pass) -> &[Cell] {
        &self.states[pass.from as usize].checks
    }

    #[inline]
    pub fn probe_program(&self, probe: usize) -> Option<u32> {
        *self.state().probes.get(probe)?
    }

    pub fn add_probe_program(&mut self, probe: usize, program: u32) {
        let probes = &mut self.states[self.current as usize].probes;
        probes.resize(probes.len().max(probe + 1), None);
        probes[probe] = Some(program);
    }

    /// Forgets what was compiled, and every state but the current one.
    pub fn forget_programs(&mut self) {
        let values = self.state().values.to_vec();
        self.states.clear();
        self.by_values.clear();
        self.current = self.intern(values);
    }

    pub fn is_crowded(&self) -> bool {
        self.states.len() > MOST_STATES
    }

    /// The lighter half of the controls that have varied.
    pub fn lightest(&self) -> Vec<Cell> {
        let first = &self.states[0].values;
        let varied = |&index: &usize| self.states.iter().any(|state| state.values[index] != first[index]);
        let mut varied: Vec<Control> =
            (0..self.controls.len()).filter(varied).map(|i| self.controls[i]).collect();
        varied.sort_by_key(|control| control.weight);
        let heaviest = varied.last().map_or(0, |control| control.weight);
        let lighter = varied.iter().take_while(|control| control.weight < heaviest).count();
        let count = if lighter == 0 { varied.len() } else { lighter }.div_ceil(2);
        varied[..count].iter().map(|control| control.cell).collect()
    }

    /// The same automaton, with these cells no longer control.
    pub fn without(&self, dropped: &[Cell]) -> Automaton {
        let dropped: rustc_hash::FxHashSet<Cell> = dropped.iter().copied().collect();
        let kept = self.controls.iter().filter(|control| !dropped.contains(&control.cell));
        let mut automaton = Automaton::over(kept.copied().collect(), self.control_of.len());
        automaton.restart(|cell| self.known(cell));
        automaton
    }

    #[inline]
    fn state(&self) -> &State {
        &self.states[self.current as usize]
    }

    fn intern(&mut self, values: Vec<Option<bool>>) -> u32 {
        *self.by_values.entry(values.into()).or_insert_with_key(|values| {
            let (neighbours, checks, probes) = Default::default();
            self.states.push(State { values: values.clone(), neighbours, pass: None, checks, probes });
            self.states.len() as u32 - 1
        })
    }
}
