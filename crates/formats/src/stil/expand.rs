//! Unfolds patterns into cycles.
//!
//! A signal keeps its character until it gets another. A procedure starts from its caller's characters
//! and gives them back on return; a macro's last. A Shift runs until the longest scan data is used up.
//! Shorter data is padded, before it for a scan input and after it for an output, with the character
//! that the signal last had in plain.

use super::statements::{Assignment, RoutineKind, Statement};
use super::{Stil, Table};
use crate::{Diagnostic, Source, Span};

/// One tester cycle.
pub struct Cycle<'a> {
    /// Its number, from 0.
    pub number: u64,
    /// When it starts, in picoseconds.
    pub start: u64,
    /// Its waveform table.
    pub table: &'a Table,
    /// Each signal's waveform character, or 0 if it has had none.
    pub characters: &'a [u8],
    /// For each signal that takes scan data in this cycle, how much it has taken before in this call.
    pub scan_positions: &'a [Option<usize>],
    /// The signals that do.
    pub scanned: &'a [usize],
    /// The pattern that is being loaded or applied.
    pub pattern: Option<u64>,
    /// In a call that shifts, the pattern whose response is coming out.
    pub unloaded: Option<u64>,
    /// Whether this is in a call that shifts.
    pub is_scanning: bool,
    /// The statement of the pattern block that this cycle comes from.
    pub span: Span,
}

impl Cycle<'_> {
    /// The signals whose characters differ from those in `before`, which is brought up to date.
    pub fn changed_since(&self, before: &mut [u8]) -> impl Iterator<Item = usize> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let words =
                before[next..].as_chunks::<16>().0.iter().zip(self.characters[next..].as_chunks::<16>().0);
            next += 16
                * words
                    .take_while(|(before, now)| u128::from_ne_bytes(**before) == u128::from_ne_bytes(**now))
                    .count();
            let signal = (next..before.len()).find(|&signal| before[signal] != self.characters[signal])?;
            (before[signal], next) = (self.characters[signal], signal + 1);
            Some(signal)
        })
    }
}

/// The data that a call passes for one signal.
struct Column<'a> {
    signal: usize,
    argument: &'a Assignment,
    offset: usize,
    taken: usize,
    /// Whether `%` has read the character after those taken.
    is_next_read: bool,
    /// Pad characters that are still to come before the data.
    padding: usize,
}

impl Column<'_> {
    fn remaining(&self) -> usize {
        self.argument.data.len() / self.argument.signals.len() - self.taken
    }
}

/// Sorted by signal.
type Columns<'a> = Vec<Column<'a>>;

/// The column for a signal of an assignment: one passed under the same group, or else any.
fn column_for(columns: &Columns, assignment: &Assignment, signal: usize) -> Option<usize> {
    let first = columns.partition_point(|column| column.signal < signal);
    if columns.get(first + 1).is_none_or(|second| second.signal != signal) {
        return columns.get(first).filter(|only| only.signal == signal).map(|_| first);
    }
    let candidates = (first..columns.len()).take_while(|&index| columns[index].signal == signal);
    candidates.min_by_key(|&index| {
        let passed = &columns[index].argument.signals;
        (!std::sync::Arc::ptr_eq(passed, &assignment.signals), passed.len())
    })
}

#[derive(Clone)]
struct Pins {
    table: Option<usize>,
    characters: Vec<u8>,
    plain: Vec<u8>,
    is_fixed: Vec<bool>,
}

enum Halt<E> {
    Stop,
    Error(E),
}

struct Expander<'a, F> {
    stil: &'a Stil,
    source: &'a Source,
    visit: F,
    pins: Pins,
    scan_positions: Vec<Option<usize>>,
    positioned: Vec<usize>,
    cycles: u64,
    time: u64,
    label: Option<u64>,
    pattern: Option<u64>,
    unloaded: Option<u64>,
    is_scanning: bool,
    /// The call in the pattern block that is running.
    call: Option<Span>,
}

/// How much a file holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// Its cycles.
    pub cycles: u64,
    /// The patterns that are applied, and not only loaded.
    pub patterns: u64,
}

impl Stil {
    /// Counts the cycles and patterns.
    ///
    /// # Errors
    /// As [`expand`](Stil::expand).
    pub fn count(&self, source: &Source) -> Result<Counts, Diagnostic> {
        let (mut counts, mut last) = (Counts::default(), None);
        self.expand(source, |cycle| {
            counts.cycles += 1;
            counts.patterns +=
                u64::from(!cycle.is_scanning && std::mem::replace(&mut last, cycle.pattern) != cycle.pattern);
            Ok::<(), Diagnostic>(())
        })?;
        Ok(counts)
    }

    /// Calls `visit` for every cycle, in order.
    ///
    /// # Errors
    /// The first that `visit` returns, or one for a vector with no waveform table, or for passed data
    /// that nothing takes.
    pub fn expand<E: From<Diagnostic>>(
        &self,
        source: &Source,
        visit: impl FnMut(&Cycle) -> Result<(), E>,
    ) -> Result<(), E> {
        let count = self.signals.len();
        let pins = Pins {
            table: None,
            characters: vec![0; count],
            plain: vec![0; count],
            is_fixed: vec![false; count],
        };
        let (positioned, label, pattern, unloaded, call) = Default::default();
        let scan_positions = vec![None; count];
        let mut expander = Expander {
            stil: self,
            source,
            visit,
            pins,
            scan_positions,
            positioned,
            cycles: 0,
            time: 0,
            label,
            pattern,
            unloaded,
            is_scanning: false,
            call,
        };
        for &block in &self.burst {
            expander.pins.is_fixed.fill(false);
            match expander.run(&self.routines[block].body, &mut Vec::new()) {
                Ok(()) => {}
                Err(Halt::Stop) => break,
                Err(Halt::Error(error)) => return Err(error),
            }
        }
        Ok(())
    }
}

impl<'a, E: From<Diagnostic>, F: FnMut(&Cycle) -> Result<(), E>> Expander<'a, F> {
    fn run(&mut self, body: &'a [Statement], columns: &mut Columns<'a>) -> Result<(), Halt<E>> {
        for (index, statement) in body.iter().enumerate() {
            match statement {
                Statement::Number(number) => self.label = Some(*number),
                Statement::Table(table) => self.pins.table = Some(*table),
                Statement::Condition(assignments) => self.assign(assignments, columns),
                Statement::Fixed(assignments) => {
                    let signals = || assignments.iter().flat_map(|assignment| assignment.signals.iter());
                    signals().for_each(|&signal| self.pins.is_fixed[signal] = false);
                    self.assign(assignments, columns);
                    signals().for_each(|&signal| self.pins.is_fixed[signal] = true);
                }
                Statement::Vector(assignments, span) => {
                    self.assign(assignments, columns);
                    self.emit(span).map_err(Halt::Error)?;
                }
                Statement::Call(routine, arguments, span) => self.call(*routine, arguments, span)?,
                Statement::Loop(count, inner) => (0..*count).try_for_each(|_| self.run(inner, columns))?,
                Statement::Shift(inner) => (0..self.shift_count(inner, &body[index + 1..], columns))
                    .try_for_each(|_| self.run(inner, columns))?,
                Statement::Stop => return Err(Halt::Stop),
            }
        }
        Ok(())
    }

    fn call(&mut self, routine: usize, arguments: &'a [Assignment], span: &Span) -> Result<(), Halt<E>> {
        let (routine, is_outermost) = (&self.stil.routines[routine], self.call.is_none());
        if is_outermost {
            self.call = Some(span.clone());
            self.is_scanning = routine.size.shifts;
            if self.is_scanning {
                self.unloaded = self.pattern;
                self.pattern =
                    Some(self.label.take().unwrap_or(self.pattern.map_or(0, |last| last.saturating_add(1))));
            }
        }
        let column = |argument: &'a Assignment| {
            argument.signals.iter().enumerate().map(move |(offset, &signal)| Column {
                signal,
                argument,
                offset,
                taken: 0,
                is_next_read: false,
                padding: 0,
            })
        };
        let mut columns: Columns = arguments.iter().flat_map(column).collect();
        columns.sort_by_key(|column| column.signal);
        let outer = self.pins.clone();
        self.run(&routine.body, &mut columns)?;
        self.require_used(&columns).map_err(|error| Halt::Error(error.into()))?;
        if routine.kind == RoutineKind::Procedure {
            self.pins = Pins { table: outer.table.or(self.pins.table), ..outer };
        } else {
            self.pins.is_fixed = outer.is_fixed;
        }
        if is_outermost {
            (self.call, self.unloaded, self.is_scanning) = (None, None, false);
        }
        Ok(())
    }

    /// Data that a call passes and no vector takes would be a stimulus or a compare lost unseen.
    fn require_used(&self, columns: &Columns) -> Result<(), Diagnostic> {
        let Some(column) =
            columns.iter().find(|column| column.remaining() > usize::from(column.is_next_read))
        else {
            return Ok(());
        };
        let (name, used) =
            (&self.stil.signals[column.signal].name, column.taken + usize::from(column.is_next_read));
        let passed = column.taken + column.remaining();
        let message = format!("this call uses {used} of the {passed} characters that it passes for `{name}`");
        let help = "give the procedure or macro a `#` for each, or a Shift, or pass fewer";
        Err(self.source.error(column.argument.span.clone(), message).help(help))
    }

    /// How often a Shift runs. It also sets the padding of short scan inputs.
    fn shift_count(&self, body: &[Statement], after: &[Statement], columns: &mut Columns) -> usize {
        let [inside, later] = [body, after].map(|statements| {
            let mut uses = vec![0; columns.len()];
            count_uses(statements, 1, columns, &mut uses);
            uses
        });
        let available = |index: usize, column: &Column| column.remaining().saturating_sub(later[index]);
        let needed = columns.iter().enumerate().filter(|&(index, _)| inside[index] > 0);
        let count =
            needed.map(|(index, column)| available(index, column).div_ceil(inside[index])).max().unwrap_or(0);
        for (index, column) in columns.iter_mut().enumerate() {
            let signal = &self.stil.signals[column.signal];
            if signal.is_scan_in && !signal.is_scan_out {
                column.padding = count.saturating_mul(inside[index]).saturating_sub(available(index, column));
            }
        }
        count
    }

    fn assign(&mut self, assignments: &[Assignment], columns: &mut Columns) {
        for assignment in assignments {
            for (&signal, &written) in assignment.signals.iter().zip(&assignment.data) {
                let is_passed = matches!(written, b'#' | b'%');
                let passed = if is_passed {
                    self.take(columns, assignment, signal, written == b'#')
                } else {
                    Some(written)
                };
                let pins = &mut self.pins;
                if pins.is_fixed[signal] {
                    continue;
                }
                let (before, given) = (pins.characters[signal], passed.unwrap_or(pins.plain[signal]));
                let maps = |from: &[u8]| {
                    if assignment.mapping == Some(b'j') {
                        from == [before, given] || from == [given, before]
                    } else {
                        from == [given]
                    }
                };
                let mapped = assignment
                    .mapping
                    .and_then(|_| self.stil.signals[signal].map.iter().find(|rule| maps(&rule.0)));
                pins.characters[signal] = mapped.map_or(given, |rule| rule.1);
                if !is_passed {
                    pins.plain[signal] = pins.characters[signal];
                }
            }
        }
    }

    /// The next character that was passed for a signal. `#` uses it up, and `%` does not.
    fn take(
        &mut self,
        columns: &mut Columns,
        assignment: &Assignment,
        signal: usize,
        uses_up: bool,
    ) -> Option<u8> {
        let index = column_for(columns, assignment, signal)?;
        let column = &mut columns[index];
        if uses_up && column.padding > 0 {
            column.padding -= 1;
            return None;
        }
        let character =
            *column.argument.data.get(column.taken * column.argument.signals.len() + column.offset)?;
        if uses_up && self.is_scanning {
            self.scan_positions[signal] = Some(column.taken);
            self.positioned.push(signal);
        }
        (column.taken, column.is_next_read) = (column.taken + usize::from(uses_up), !uses_up);
        Some(character)
    }

    fn emit(&mut self, span: &Span) -> Result<(), E> {
        let table = self.pins.table.map(|table| &self.stil.tables[table]);
        let table = table.ok_or_else(|| {
            self.source
                .error(span.clone(), "this vector has no waveform table")
                .help("put a `W` statement before it")
        })?;
        self.pattern = self.label.take().or(self.pattern);
        (self.visit)(&Cycle {
            number: self.cycles,
            start: self.time,
            table,
            characters: &self.pins.characters,
            scan_positions: &self.scan_positions,
            scanned: &self.positioned,
            pattern: self.pattern,
            unloaded: self.unloaded,
            is_scanning: self.is_scanning,
            span: self.call.as_ref().unwrap_or(span).clone(),
        })?;
        self.positioned.drain(..).for_each(|signal| self.scan_positions[signal] = None);
        (self.cycles, self.time) = (self.cycles + 1, self.time.saturating_add(table.period));
        Ok(())
    }
}

/// Adds up, for each column, the `#` that statements hold for it.
fn count_uses(statements: &[Statement], times: usize, columns: &Columns, uses: &mut [usize]) {
    for statement in statements {
        match statement {
            Statement::Vector(assignments, _) | Statement::Condition(assignments) => {
                for assignment in assignments {
                    let passed = assignment
                        .signals
                        .iter()
                        .zip(&assignment.data)
                        .filter(|&(_, &character)| character == b'#');
                    for index in passed.filter_map(|(&signal, _)| column_for(columns, assignment, signal)) {
                        uses[index] = uses[index].saturating_add(times);
                    }
                }
            }
            Statement::Loop(count, inner) => {
                count_uses(inner, times.saturating_mul(*count as usize), columns, uses)
            }
            _ => {}
        }
    }
}
