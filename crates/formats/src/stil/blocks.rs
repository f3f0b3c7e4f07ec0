//! The top-level blocks of a file.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::statements::RoutineKind;
use super::tokens::{Tokens, unquoted};
use super::{ScanChain, Signal, Stil};
use crate::{Diagnostic, Source, did_you_mean};

const MOST_SIGNALS: usize = 1 << 20;
pub(super) const DEEPEST_NESTING: usize = 32;

pub(super) struct Reader {
    pub stil: Stil,
    /// The signals of each signal's and each group's name.
    pub groups: FxHashMap<String, Arc<[usize]>>,
    /// Groups whose data is not written as waveform characters.
    pub encoded: FxHashSet<String>,
    pub variables: FxHashMap<String, f64>,
    pub routine_of: FxHashMap<(RoutineKind, String), usize>,
    pub user_keywords: FxHashSet<String>,
    /// The waveform characters that repeats have made so far.
    pub repeated: usize,
    bursts: Vec<(String, Vec<(String, crate::Span)>)>,
    executed: Vec<(String, crate::Span)>,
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
    let (stil, groups, encoded, variables, routine_of, user_keywords, bursts, executed) = Default::default();
    let mut reader =
        Reader { stil, groups, encoded, variables, routine_of, user_keywords, repeated: 0, bursts, executed };
    loop {
        match tokens.next() {
            "" => break,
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
    fn signal(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        let (names, span) = (spelled_out(&tokens.name()?, tokens)?, tokens.last.clone());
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
        self.groups.insert(name.clone(), signals.clone());
        self.attributes(tokens, &name, &signals)
    }

    fn attributes(&mut self, tokens: &mut Tokens, name: &str, signals: &[usize]) -> Result<(), Diagnostic> {
        if tokens.eat(";") {
            return Ok(());
        }
        tokens.block(|tokens| {
            match tokens.next() {
                "ScanIn" => signals.iter().for_each(|&signal| self.stil.signals[signal].is_scan_in = true),
                "ScanOut" => signals.iter().for_each(|&signal| self.stil.signals[signal].is_scan_out = true),
                "Base" => drop(self.encoded.insert(name.into())),
                "WFCMap" => {
                    return tokens.block(|tokens| {
                        let from = tokens.name()?.into_bytes();
                        tokens.expect("-").and_then(|()| tokens.expect(">"))?;
                        let to = tokens.name()?.bytes().next().unwrap_or_default();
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
        spelled_out(&unquoted(token), tokens)?.into_iter().map(one).collect()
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
                            chain.cells.extend(spelled_out(&tokens.name()?, tokens)?);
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
        tokens.block(|tokens| match tokens.next() {
            "PatList" => tokens.block(|tokens| {
                members.push((tokens.name()?, tokens.last.clone()));
                tokens.skip_statement()
            }),
            word @ ("ParallelPatList" | "PatSet" | "Start" | "Stop") => Err(tokens.unsupported(word)),
            _ => tokens.skip_statement(),
        })?;
        self.bursts.push((name, members));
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
            match (
                self.routine_of.get(&(RoutineKind::Pattern, name.clone())),
                self.bursts.iter().find(|burst| burst.0 == *name),
            ) {
                _ if visited + pending.len() > MOST_BLOCKS => {
                    return error(
                        format!("the bursts are over the limit of {MOST_BLOCKS} blocks"),
                        "check for one that lists itself",
                    );
                }
                (Some(&pattern), _) => self.stil.burst.push(pattern),
                (_, Some((_, members))) => pending.extend(members.iter().rev()),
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
        Ok(self.stil)
    }
}

pub(super) fn too_deep(tokens: &Tokens) -> Diagnostic {
    tokens.error(format!("this nests deeper than the limit of {DEEPEST_NESTING}"), "check the brackets")
}

/// `a[0..2]` as `a[0]`, `a[1]` and `a[2]`, and any other name as itself.
fn spelled_out(name: &str, tokens: &Tokens) -> Result<Vec<String>, Diagnostic> {
    let range = name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).and_then(|(base, range)| {
        let (first, last) = range.split_once("..")?;
        Some((base, first.trim().parse::<usize>().ok()?, last.trim().parse::<usize>().ok()?))
    });
    match range {
        None => Ok(vec![name.into()]),
        Some((_, first, last)) if first.abs_diff(last) >= MOST_SIGNALS => Err(tokens
            .error(format!("this range is over the limit of {MOST_SIGNALS} signals"), "check its bounds")),
        Some((base, first, last)) => {
            let index = |step: usize| if first <= last { first + step } else { first - step };
            Ok((0..=first.abs_diff(last)).map(|step| format!("{base}[{}]", index(step))).collect())
        }
    }
}
