//! The top-level blocks of a file.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::statements::{MOST_CYCLES, RoutineKind};
use super::tokens::{Tokens, unquoted};
use super::{ScanChain, Signal, Stil};
use crate::{Diagnostic, Source, Span, did_you_mean};

const MOST_SIGNALS: usize = 1 << 20;
pub(super) const DEEPEST_NESTING: usize = 32;
/// The bytes that ranges, groups and repeats may add, beyond a multiple of the file's size.
const ALLOWANCE: usize = 1 << 30;
/// What a name, a waveform or a rule takes for one signal, besides its text.
pub(super) const BYTES_FOR_AN_ENTRY: usize = 128;

#[derive(Default)]
pub(super) struct Reader {
    pub stil: Stil,
    /// The signals of each signal's and each group's name.
    pub groups: FxHashMap<String, Arc<[usize]>>,
    /// Groups whose data is not written as waveform characters.
    pub encoded: FxHashSet<String>,
    pub variables: FxHashMap<String, f64>,
    pub routine_of: FxHashMap<(RoutineKind, String), usize>,
    pub user_keywords: FxHashSet<String>,
    pub table_of: FxHashMap<String, usize>,
    spent: Cell<usize>,
    bursts: FxHashMap<String, Vec<(String, Span)>>,
    executed: Vec<(String, Span)>,
}

/// Reads a file.
///
/// # Errors
/// At the first thing that is malformed, undefined or not supported, which is named.
pub fn read(source: &Source) -> Result<Stil, Diagnostic> {
    let tokens = &mut Tokens::new(source, source.text());
    if tokens.next() != "STIL" {
        return Err(tokens.error("this file does not start with `STIL`", "check that it is STIL"));
    }
    tokens.skip_statement()?;
    let mut reader = Reader::default();
    loop {
        match tokens.next() {
            "" => match tokens.unclosed.take() {
                Some(span) => return Err(source.error(span, "this comment never ends").help("close it")),
                None => break,
            },
            "Signals" => tokens.block(|tokens| reader.signal(tokens))?,
            "SignalGroups" => tokens.named_block(|tokens| reader.group(tokens))?,
            "Spec" => tokens.named_block(|tokens| reader.category(tokens))?,
            "Timing" => tokens.named_block(|tokens| reader.table(tokens))?,
            "ScanStructures" => tokens.named_block(|tokens| reader.chain(tokens))?,
            "Procedures" => tokens.named_block(|tokens| reader.routine(tokens, RoutineKind::Procedure))?,
            "MacroDefs" => tokens.named_block(|tokens| reader.routine(tokens, RoutineKind::Macro))?,
            "Pattern" => reader.routine(tokens, RoutineKind::Pattern)?,
            "PatternBurst" => reader.burst(tokens)?,
            "PatternExec" => tokens.named_block(|tokens| match tokens.next() {
                "PatternBurst" => tokens.name().map(|name| reader.executed.push((name, tokens.last.clone()))),
                _ => tokens.skip_statement(),
            })?,
            "UserKeywords" => {
                while !tokens.eat(";") {
                    reader.user_keywords.insert(tokens.name()?);
                }
            }
            "Header" | "Selector" | "Environment" | "DCLevels" | "DCSets" | "UserFunctions" | "Pragma" => {
                tokens.skip_statement()?
            }
            word if reader.user_keywords.contains(word) => tokens.skip_statement()?,
            ";" => {}
            "Include" => {
                return Err(tokens.error(
                    "`Include` is not supported",
                    "put the text of the file that it names in its place",
                ));
            }
            word => return Err(tokens.unsupported(word)),
        }
    }
    reader.finish(source)
}

impl Reader {
    /// Accounts for copies before they are made, so that a short file cannot ask for all the memory.
    pub fn spend(&self, tokens: &Tokens, count: usize, bytes_each: usize) -> Result<(), Diagnostic> {
        self.spent.set(self.spent.get().saturating_add(count.saturating_mul(bytes_each)));
        let limit = ALLOWANCE + 16 * tokens.source.text().len();
        if self.spent.get() <= limit {
            return Ok(());
        }
        let message = format!("ranges, groups and repeats add up to more than the limit of {limit} bytes");
        Err(tokens.error(message, "check the bounds and the counts"))
    }

    /// The next name, or all the names of its range.
    fn names(&self, tokens: &mut Tokens) -> Result<Vec<String>, Diagnostic> {
        let name = tokens.name()?;
        let names = spelled_out(&name, tokens)?;
        self.spend(tokens, names.len() - 1, BYTES_FOR_AN_ENTRY + 3 * name.len())?;
        Ok(names.collect())
    }

    fn signal(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        let (names, span) = (self.names(tokens)?, tokens.last.clone());
        let is_pin = match tokens.next() {
            "In" | "Out" | "InOut" => true,
            "Supply" | "Pseudo" => false,
            other => return Err(tokens.unexpected(other, "In, Out, InOut, Supply or Pseudo")),
        };
        let first = self.stil.signals.len();
        for name in &names {
            if self.groups.insert(name.clone(), [self.stil.signals.len()].into()).is_some()
                || self.groups.len() > MOST_SIGNALS
            {
                let help = format!("declare each once, and stay within the limit of {MOST_SIGNALS}");
                return Err(tokens
                    .source
                    .error(span, format!("the signal `{name}` is one too many"))
                    .help(help));
            }
            let (name, span) = (name.clone(), span.clone());
            self.stil.signals.push(Signal {
                name,
                is_pin,
                is_scan_out: false,
                span,
                is_scan_in: false,
                map: Vec::new(),
            });
        }
        self.attributes(tokens, &names[0], &(first..self.stil.signals.len()).collect::<Vec<_>>())
    }

    fn group(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        let name = tokens.name()?;
        tokens.expect("=")?;
        let signals = self.signals(tokens)?;
        if self.groups.insert(name.clone(), signals.clone()).is_some_and(|earlier| earlier != signals) {
            return Err(tokens.error(
                format!("`{name}` is defined twice, with different signals"),
                "rename or remove one",
            ));
        }
        self.attributes(tokens, &name, &signals)
    }

    fn attributes(&mut self, tokens: &mut Tokens, name: &str, signals: &[usize]) -> Result<(), Diagnostic> {
        if tokens.eat(";") {
            return Ok(());
        }
        tokens.block(|tokens| {
            self.spend(tokens, signals.len(), 1)?;
            match tokens.next() {
                "ScanIn" => signals.iter().for_each(|&signal| self.stil.signals[signal].is_scan_in = true),
                "ScanOut" => signals.iter().for_each(|&signal| self.stil.signals[signal].is_scan_out = true),
                "Base" => drop(self.encoded.insert(name.into())),
                "WFCMap" => {
                    return tokens.block(|tokens| {
                        let from = tokens.name()?.into_bytes();
                        tokens.expect("-").and_then(|()| tokens.expect(">"))?;
                        let to = tokens.name()?.bytes().next().unwrap_or_default();
                        self.spend(tokens, signals.len(), BYTES_FOR_AN_ENTRY + from.len())?;
                        signals
                            .iter()
                            .for_each(|&signal| self.stil.signals[signal].map.push((from.clone(), to)));
                        Ok(())
                    });
                }
                _ => {}
            }
            tokens.skip_statement()
        })
    }

    /// A signal, a group, or `'a + b - c'`.
    pub fn signals(&self, tokens: &mut Tokens) -> Result<Arc<[usize]>, Diagnostic> {
        let token = tokens.next();
        if !token.starts_with('\'') {
            return self.named(token, tokens);
        }
        let inner = &mut tokens.inside(token);
        let signals = self.sum(inner, 0)?;
        match inner.next() {
            "" => Ok(signals.into()),
            other => Err(inner.unexpected(other, "`+` or `-`")),
        }
    }

    fn sum(&self, tokens: &mut Tokens, depth: usize) -> Result<Vec<usize>, Diagnostic> {
        let (mut signals, mut adds) = (Vec::new(), true);
        while !tokens.peek().is_empty() {
            let term: Arc<[usize]> = match tokens.next() {
                "(" if depth < DEEPEST_NESTING => {
                    self.sum(tokens, depth + 1).and_then(|inner| tokens.expect(")").map(|()| inner.into()))?
                }
                "(" => return Err(too_deep(tokens)),
                name => self.named(name, tokens)?,
            };
            self.spend(tokens, term.len() + if adds { 0 } else { signals.len() }, size_of::<usize>())?;
            if adds {
                signals.extend_from_slice(&term);
            } else {
                let removed: FxHashSet<usize> = term.iter().copied().collect();
                signals.retain(|signal| !removed.contains(signal));
            }
            if signals.len() > self.stil.signals.len() {
                return Err(tokens.error("this group names a signal twice", "list each once"));
            }
            adds = tokens.eat("+");
            if !adds && !tokens.eat("-") {
                break;
            }
        }
        Ok(signals)
    }

    fn named(&self, token: &str, tokens: &Tokens) -> Result<Arc<[usize]>, Diagnostic> {
        if let Some(signals) = self.groups.get(token.trim_matches('"')) {
            return Ok(signals.clone());
        }
        let one = |name: String| {
            let unknown = || {
                let help = did_you_mean(
                    &name,
                    self.groups.keys().map(String::as_str),
                    "declare it in Signals or SignalGroups",
                );
                tokens.error(format!("there is no signal or group `{name}`"), help)
            };
            self.groups.get(&name).and_then(|signals| signals.first().copied()).ok_or_else(unknown)
        };
        let written = unquoted(token);
        let names = spelled_out(&written, tokens)?;
        self.spend(tokens, names.len(), size_of::<usize>() + written.len())?;
        names.map(one).collect()
    }

    fn chain(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        if !tokens.eat("ScanChain") {
            return tokens.skip_statement();
        }
        let mut chain = ScanChain { name: tokens.name()?, ..ScanChain::default() };
        tokens.block(|tokens| {
            match tokens.next() {
                "ScanIn" => self
                    .signals(tokens)?
                    .iter()
                    .for_each(|&signal| self.stil.signals[signal].is_scan_in = true),
                "ScanOut" => chain.scan_out = self.signals(tokens)?.first().copied(),
                "ScanCells" if tokens.peek() != "{" => {
                    while tokens.peek() != ";" {
                        // `!` marks an inversion, and is no cell.
                        if !tokens.eat("!") {
                            chain.cells.extend(self.names(tokens)?);
                        }
                    }
                }
                _ => {}
            }
            tokens.skip_statement()
        })?;
        chain.scan_out.into_iter().for_each(|signal| self.stil.signals[signal].is_scan_out = true);
        self.stil.chains.push(chain);
        Ok(())
    }

    fn burst(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        let (name, mut members) = (tokens.name()?, Vec::new());
        if self.bursts.contains_key(&name) {
            return Err(defined_twice(tokens, &name));
        }
        tokens.block(|tokens| match tokens.next() {
            "PatList" => tokens.block(|tokens| {
                members.push((tokens.name()?, tokens.last.clone()));
                tokens.skip_statement()
            }),
            word @ ("ParallelPatList" | "PatSet" | "Start" | "Stop") => Err(tokens.unsupported(word)),
            _ => tokens.skip_statement(),
        })?;
        self.bursts.insert(name, members);
        Ok(())
    }

    /// Lists the pattern blocks to run: those of each PatternExec, or with none, all in the file's order.
    fn finish(mut self, source: &Source) -> Result<Stil, Diagnostic> {
        const MOST_BLOCKS: usize = 1 << 20;
        let mut pending: Vec<_> = self.executed.iter().rev().collect();
        if pending.is_empty() {
            let routines = self.stil.routines.iter().enumerate();
            self.stil.burst = routines
                .filter(|(_, routine)| routine.kind == RoutineKind::Pattern)
                .map(|(index, _)| index)
                .collect();
        }
        for visited in 0.. {
            let Some((name, span)) = pending.pop() else { break };
            let error = |message: String, help| Err(source.error(span.clone(), message).help(help));
            match (self.routine_of.get(&(RoutineKind::Pattern, name.clone())), self.bursts.get(name)) {
                _ if visited + pending.len() > MOST_BLOCKS => {
                    return error(
                        format!("the bursts are over the limit of {MOST_BLOCKS} blocks"),
                        "check for one that lists itself",
                    );
                }
                (Some(&pattern), _) => self.stil.burst.push(pattern),
                (_, Some(members)) => pending.extend(members.iter().rev()),
                _ => {
                    return error(
                        format!("there is no pattern or burst `{name}`"),
                        "define it; the file may be cut off",
                    );
                }
            }
        }
        if self.stil.burst.is_empty() {
            return Err(source
                .error(0..0, "this file has no Pattern block")
                .help("give the pattern file, not the protocol file"));
        }
        let steps = self.stil.burst.iter().map(|&pattern| self.stil.routines[pattern].size.steps);
        if steps.fold(0, u64::saturating_add) > MOST_CYCLES {
            let place = self.executed.first().map_or(0..0, |burst| burst.1.clone());
            let message = format!("the patterns together are over the limit of {MOST_CYCLES} cycles");
            return Err(source.error(place, message).help("check the Loop counts"));
        }
        Ok(self.stil)
    }
}

/// Named domains are not told apart, so a use of the name could mean either.
pub(super) fn defined_twice(tokens: &Tokens, name: &str) -> Diagnostic {
    tokens.error(format!("`{name}` is defined twice"), "remove or rename one of them")
}

pub(super) fn too_deep(tokens: &Tokens) -> Diagnostic {
    tokens.error(format!("this nests deeper than the limit of {DEEPEST_NESTING}"), "check the brackets")
}

/// `a[0..2]` as `a[0]`, `a[1]` and `a[2]`, and any other name as itself.
fn spelled_out<'a>(
    name: &'a str,
    tokens: &Tokens,
) -> Result<impl ExactSizeIterator<Item = String> + use<'a>, Diagnostic> {
    let range = name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).and_then(|(base, range)| {
        let (first, last) = range.split_once("..")?;
        Some((base, first.trim().parse::<usize>().ok()?, last.trim().parse::<usize>().ok()?))
    });
    let steps = range.map_or(0, |(_, first, last)| first.abs_diff(last));
    if steps >= MOST_SIGNALS {
        let message = format!("this range is over the limit of {MOST_SIGNALS} signals");
        return Err(tokens.error(message, "check its bounds"));
    }
    Ok((0..steps + 1).map(move |step| match range {
        None => name.into(),
        Some((base, first, last)) => {
            format!("{base}[{}]", if first <= last { first + step } else { first - step })
        }
    }))
}
