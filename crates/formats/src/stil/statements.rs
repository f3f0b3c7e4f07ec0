//! The statements of procedures, macros and patterns.

use std::sync::Arc;

use super::blocks::{DEEPEST_NESTING, Reader, defined_twice, too_deep};
use super::tokens::{Tokens, unquoted};
use crate::{Diagnostic, Span, did_you_mean};

pub(super) const MOST_CYCLES: u64 = 1 << 36;
/// Statements that loops and calls may run with no vector, and so with no sign of progress.
const MOST_IDLE_STEPS: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum RoutineKind {
    Procedure,
    Macro,
    Pattern,
}

#[derive(Clone, Debug)]
pub(super) struct Routine {
    pub kind: RoutineKind,
    pub body: Vec<Statement>,
    pub size: Size,
}

/// What running some statements takes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Size {
    /// The statements run, with each Shift counted once.
    pub steps: u64,
    pub depth: usize,
    pub shifts: bool,
    has_vector: bool,
}

/// `"group" = 01##;`
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub signals: Arc<[usize]>,
    pub data: Vec<u8>,
    /// `\j`: join with what this vector has already given the signal. `\m`: map alone.
    pub mapping: Option<u8>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Statement {
    /// A label of the form `pattern 12`.
    Number(u64),
    Table(usize),
    Condition(Vec<Assignment>),
    Fixed(Vec<Assignment>),
    Vector(Vec<Assignment>, Span),
    Call(usize, Vec<Assignment>, Span),
    Loop(u64, Vec<Statement>),
    Shift(Vec<Statement>),
    Stop,
}

impl Reader {
    pub fn routine(&mut self, tokens: &mut Tokens, kind: RoutineKind) -> Result<(), Diagnostic> {
        let key = (kind, tokens.name()?);
        if self.routine_of.contains_key(&key) {
            return Err(defined_twice(tokens, &key.1));
        }
        let (body, size) = self.body(tokens, 0)?;
        self.routine_of.insert(key, self.stil.routines.len());
        self.stil.routines.push(Routine { kind, body, size });
        Ok(())
    }

    fn body(&mut self, tokens: &mut Tokens, depth: usize) -> Result<(Vec<Statement>, Size), Diagnostic> {
        let (mut body, mut size) = (Vec::new(), Size::default());
        if depth > DEEPEST_NESTING {
            return Err(too_deep(tokens));
        }
        tokens.block(|tokens| {
            let mut inner = Size::default();
            body.extend(self.statement(tokens, depth, &mut inner)?);
            size = Size {
                steps: size.steps.saturating_add(inner.steps.max(1)),
                depth: size.depth.max(inner.depth + 1),
                shifts: size.shifts || inner.shifts,
                has_vector: size.has_vector || inner.has_vector,
            };
            match size {
                _ if size.depth > DEEPEST_NESTING => Err(too_deep(tokens)),
                _ if size.steps > MOST_CYCLES => Err(tokens.error(
                    format!("this is over the limit of {MOST_CYCLES} cycles"),
                    "check the Loop counts",
                )),
                _ if !inner.has_vector && inner.steps > MOST_IDLE_STEPS => Err(tokens.error(
                    format!("this runs more than the limit of {MOST_IDLE_STEPS} statements with no vector"),
                    "check the Loop counts, or add a vector",
                )),
                _ => Ok(()),
            }
        })?;
        Ok((body, size))
    }

    fn statement(
        &mut self,
        tokens: &mut Tokens,
        depth: usize,
        size: &mut Size,
    ) -> Result<Option<Statement>, Diagnostic> {
        let (word, span) = (tokens.next(), tokens.last.clone());
        if tokens.eat(":") {
            let label = unquoted(word).to_lowercase();
            return Ok(label
                .strip_prefix("pattern")
                .and_then(|rest| rest.trim_start_matches([' ', '_', ':']).parse().ok())
                .map(Statement::Number));
        }
        Ok(Some(match word {
            "W" | "WaveformTable" => {
                let name = tokens.name()?;
                let help = || {
                    did_you_mean(
                        &name,
                        self.stil.tables.iter().map(|table| table.name.as_str()),
                        "define it in Timing",
                    )
                };
                let table = self.table_of.get(&name).copied();
                Statement::Table(
                    table.ok_or_else(|| tokens.error(format!("there is no table `{name}`"), help()))?,
                )
            }
            "C" | "Condition" => Statement::Condition(self.assignments(tokens, false)?),
            "F" | "Fixed" => Statement::Fixed(self.assignments(tokens, false)?),
            "V" | "Vector" => {
                size.has_vector = true;
                Statement::Vector(self.assignments(tokens, false)?, span)
            }
            "Call" | "Macro" => {
                let key = (
                    if word == "Call" { RoutineKind::Procedure } else { RoutineKind::Macro },
                    tokens.name()?,
                );
                let &routine = self.routine_of.get(&key).ok_or_else(|| {
                    let known =
                        self.routine_of.keys().filter(|known| known.0 == key.0).map(|known| known.1.as_str());
                    tokens.error(
                        format!("there is no {} `{}`", format!("{:?}", key.0).to_lowercase(), key.1),
                        did_you_mean(&key.1, known, "define it before its use"),
                    )
                })?;
                *size = self.stil.routines[routine].size;
                Statement::Call(
                    routine,
                    if tokens.eat(";") { Vec::new() } else { self.assignments(tokens, true)? },
                    span,
                )
            }
            "Loop" => {
                let count = tokens.next();
                let count: u64 = count
                    .trim_matches('\'')
                    .parse()
                    .map_err(|_| tokens.unsupported(&format!("Loop {count}")))?;
                let (body, once) = self.body(tokens, depth + 1)?;
                let steps = once.steps.max(1).saturating_mul(count);
                *size = Size { steps, has_vector: once.has_vector && count > 0, ..once };
                Statement::Loop(count, body)
            }
            "Shift" => {
                let (body, once) = self.body(tokens, depth + 1)?;
                *size = Size { shifts: true, ..once };
                Statement::Shift(body)
            }
            "Stop" => Statement::Stop,
            "BreakPoint" if tokens.eat(";") => return Ok(None),
            "IddqTestPoint" | "IDDQTestPoint" | "ScanChain" | "ActiveScanChains" | "TimeUnit" | "X" => {
                return tokens.skip_statement().map(|()| None);
            }
            _ if self.user_keywords.contains(word) => return tokens.skip_statement().map(|()| None),
            _ => return Err(tokens.unsupported(word)),
        }))
    }

    fn assignments(
        &mut self,
        tokens: &mut Tokens,
        are_arguments: bool,
    ) -> Result<Vec<Assignment>, Diagnostic> {
        let mut assignments = Vec::new();
        tokens.block(|tokens| {
            let is_encoded =
                !self.encoded.is_empty() && self.encoded.contains(tokens.peek().trim_matches('"'));
            if is_encoded || tokens.peek() == "@" {
                tokens.next();
                return Err(tokens.unsupported(if is_encoded { "Base" } else { "@" }));
            }
            let (signals, span) = (self.signals(tokens)?, tokens.last.clone());
            tokens.expect("=")?;
            let mut assignment = Assignment { signals, data: Vec::new(), mapping: None, span };
            self.data(tokens, &mut assignment)?;
            let (given, width) = (assignment.data.len(), assignment.signals.len());
            if are_arguments && assignment.data.iter().any(|character| b"#%".contains(character)) {
                return Err(tokens.unsupported("# or % passed on to another call"));
            }
            // One `#` or `%` stands for a whole group.
            if !are_arguments && matches!(assignment.data[..], [b'#' | b'%']) {
                self.spend(tokens, width, 1)?;
                assignment.data = assignment.data.repeat(width);
            } else if if are_arguments { !given.is_multiple_of(width) } else { given != width } {
                let error =
                    tokens.source.error(assignment.span, format!("{given} characters for {width} signals"));
                return Err(error.help("give one for each signal"));
            }
            assignments.push(assignment);
            Ok(())
        })?;
        Ok(assignments)
    }

    fn data(&mut self, tokens: &mut Tokens, assignment: &mut Assignment) -> Result<(), Diagnostic> {
        let mut times = 1usize;
        loop {
            let run = tokens.data();
            match run.as_bytes() {
                [] => return tokens.expect(";"),
                [b'\\', b'r', count @ ..] if !count.is_empty() && count.iter().all(u8::is_ascii_digit) => {
                    times = times.saturating_mul(run[2..].parse().unwrap_or(usize::MAX));
                }
                [b'\\', flag @ (b'j' | b'm')] => assignment.mapping = Some(*flag),
                [b'\\', b'w'] => {}
                [b'\\', ..] => return Err(tokens.unsupported(run)),
                characters if characters.iter().all(|c| c.is_ascii_alphanumeric() || b"#%".contains(c)) => {
                    self.spend(tokens, times.saturating_sub(1), characters.len())?;
                    let repeated = characters.repeat(std::mem::replace(&mut times, 1));
                    match assignment.data.is_empty() {
                        true => assignment.data = repeated,
                        false => assignment.data.extend(repeated),
                    }
                }
                _ => return Err(tokens.unexpected(run, "waveform characters or `;`")),
            }
        }
    }
}
