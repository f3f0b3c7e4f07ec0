//! One bus of a VCD file, sampled clock by clock.
//!
//! The file is streamed. It is read here because simulators add kinds of scope, variable and value that
//! stricter readers refuse, and only one bus matters.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::word_stream::WordStream;
use crate::{Diagnostic, did_you_mean};

const WIDEST_BUS: usize = 1 << 16;
/// The bytes in the path of a scope, which each of its variables repeats.
const LONGEST_SCOPE: usize = 4096;

fn malformed(words: &WordStream, cause: &str) -> Diagnostic {
    words.error(cause).help("give a whole VCD file, as a simulator wrote it")
}

fn until_end(words: &mut WordStream) -> Result<Vec<String>, Diagnostic> {
    let mut taken = Vec::new();
    loop {
        match words.next()?.ok_or_else(|| malformed(words, "the file ends before `$end`"))? {
            end if end == "$end" => return Ok(taken),
            word => taken.push(word),
        }
    }
}

/// A signal's variables by their lowest bit: each one's code and width. Some simulators write one for each bit.
type Pieces = BTreeMap<i64, (String, usize)>;

fn width(pieces: &Pieces) -> usize {
    pieces.values().fold(0, |sum, piece| sum.saturating_add(piece.1))
}

/// A file whose header has been read.
pub struct Bus {
    /// The bus's path.
    pub name: String,
    /// The clock's, if there is one.
    pub clock: Option<String>,
    words: WordStream,
    /// For each code, where its bits lie among the bus's and then the clock.
    places: FxHashMap<String, Vec<(usize, usize)>>,
    width: usize,
}

impl Bus {
    /// Finds a bus and its clock by the ends of their paths. With no name it takes the only bus, and the
    /// nearest signal that is named like a clock.
    ///
    /// # Errors
    /// If the header is wrong, or a name picks no signal or several.
    pub fn open(path: &Path, bus: Option<&str>, clock: Option<&str>) -> Result<Bus, Diagnostic> {
        let mut words = WordStream::open(path)?;
        let signals = read_header(&mut words)?;
        let name = pick(&signals, bus, "--signal", |pieces| bus.is_some() || width(pieces) > 1)?;
        let is_like_a_clock = |(path, pieces): &(&String, &Pieces)| {
            let last = path.rsplit('.').next().unwrap_or_default().to_lowercase();
            width(pieces) == 1
                && last.split('_').any(|word| word.ends_with("clk") || ["clock", "ck", "tck"].contains(&word))
        };
        let nearness = |path: &&String| {
            (
                path.split('.').zip(name.split('.')).take_while(|(a, b)| a == b).count(),
                std::cmp::Reverse(path.len()),
            )
        };
        let clock = match clock {
            Some(_) => Some(pick(&signals, clock, "--clock", |pieces| width(pieces) == 1)?),
            None => {
                signals.iter().filter(is_like_a_clock).map(|signal| signal.0).max_by_key(nearness).cloned()
            }
        };
        let (mut places, mut bits) = (FxHashMap::<String, Vec<_>>::default(), 0);
        if !(1..=WIDEST_BUS).contains(&width(&signals[&name])) {
            let error = words.error(&format!("`{name}` must have from 1 to the limit of {WIDEST_BUS} bits"));
            return Err(error.help("name another bus with --signal"));
        }
        for (code, width) in [&name].into_iter().chain(&clock).flat_map(|path| signals[path].values()) {
            places.entry(code.clone()).or_default().push((bits, *width));
            bits += width;
        }
        Ok(Bus { width: width(&signals[&name]), name, clock, words, places })
    }

    /// The bus's bits.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Hands over the bus, from its lowest bit, as it was just before each rising edge of the clock, or
    /// with no clock at each time. A value with an unknown bit is `None`.
    ///
    /// # Errors
    /// If a line is no value change.
    pub fn sample(mut self, mut take: impl FnMut(Option<&[bool]>)) -> Result<(), Diagnostic> {
        let (mut now, mut before) = (vec![None; self.width + 1], vec![None; self.width + 1]);
        loop {
            let word = self.words.next()?;
            let Some(word) = word.as_deref().filter(|word| !word.starts_with('#')) else {
                let rises = before[self.width] == Some(false) && now[self.width] == Some(true);
                if let Some(bits) = if self.clock.is_some() { rises.then_some(&before) } else { Some(&now) } {
                    take(bits[..self.width].iter().copied().collect::<Option<Vec<bool>>>().as_deref());
                }
                before.copy_from_slice(&now);
                if word.is_none() {
                    return Ok(());
                }
                continue;
            };
            let (value, code) = match word.as_bytes()[0].to_ascii_lowercase() {
                b'$' if word == "$comment" => until_end(&mut self.words).map(|_| ("", String::new()))?,
                b'$' => continue,
                b'b' | b'r' | b's' => {
                    let code = self.words.next()?;
                    (
                        &word[1..],
                        code.ok_or_else(|| malformed(&self.words, "the file ends inside a value change"))?,
                    )
                }
                first if b"01xzuwlh-".contains(&first) => (&word[..1], word[1..].into()),
                _ => return Err(malformed(&self.words, "this is no value change")),
            };
            let level =
                |digit: u8| b"0Ll1Hh".iter().position(|&known| known == digit).map(|place| place >= 3);
            // A short value is padded with 0, or with its first digit if that is unknown.
            let padding = value.bytes().next().and_then(level).map(|_| false);
            for &(first, width) in self.places.get(&code).into_iter().flatten() {
                if value.trim_start_matches('0').len() > width {
                    let cause = format!("this value has {} bits, and its variable {width}", value.len());
                    return Err(malformed(&self.words, &cause));
                }
                let levels = value.bytes().rev().map(level).chain(std::iter::repeat(padding));
                now[first..first + width].iter_mut().zip(levels).for_each(|(bit, level)| *bit = level);
            }
        }
    }
}

fn read_header(words: &mut WordStream) -> Result<BTreeMap<String, Pieces>, Diagnostic> {
    let (mut scope, mut outer_lengths, mut signals) =
        (String::new(), Vec::new(), BTreeMap::<String, Pieces>::new());
    loop {
        let keyword =
            words.next()?.ok_or_else(|| malformed(words, "the file ends before `$enddefinitions`"))?;
        if !keyword.starts_with('$') {
            return Err(malformed(words, "a keyword of a VCD header should stand here"));
        }
        match (keyword.as_str(), &until_end(words)?[..]) {
            ("$enddefinitions", _) => return Ok(signals),
            ("$scope", [.., name]) if scope.len() + name.len() > LONGEST_SCOPE => {
                let cause = format!("this scope's path is over the limit of {LONGEST_SCOPE} bytes");
                return Err(words.error(&cause).help("check for a missing `$upscope`"));
            }
            ("$scope", [.., name]) => {
                outer_lengths.push(scope.len());
                scope.extend([name, "."]);
            }
            ("$upscope", _) => scope.truncate(outer_lengths.pop().unwrap_or(0)),
            ("$var", [kind, ..])
                if ["real", "realtime", "string", "parameter", "event"].contains(&kind.as_str()) => {}
            ("$var", [_, size, code, reference @ ..]) => {
                let size: usize =
                    size.parse().map_err(|_| malformed(words, "a variable's size must be a number"))?;
                let reference = reference.concat();
                let select = reference
                    .strip_suffix(']')
                    .and_then(|rest| rest.rsplit_once('['))
                    .filter(|(_, bits)| size == 1 || bits.contains(':'));
                let (name, bits) = select.unwrap_or((&reference, ""));
                let lowest = bits.split(':').filter_map(|bit| bit.parse().ok()).min().unwrap_or(0);
                signals.entry(scope.clone() + name).or_default().insert(lowest, (code.clone(), size));
            }
            _ => {}
        }
    }
}

fn pick(
    signals: &BTreeMap<String, Pieces>,
    name: Option<&str>,
    flag: &str,
    suits: impl Fn(&Pieces) -> bool,
) -> Result<String, Diagnostic> {
    let suitable = || signals.iter().filter(|signal| suits(signal.1));
    let written = name.map(|name| {
        name.rsplit_once('[').filter(|(_, bits)| bits.contains(':')).map_or(name, |(bare, _)| bare)
    });
    if let Some((path, _)) = suitable().find(|signal| Some(signal.0.as_str()) == written) {
        return Ok(path.clone());
    }
    let mut found: Vec<_> = suitable()
        .filter(|signal| written.is_none_or(|name| signal.0.ends_with(&format!(".{name}"))))
        .collect();
    // A name that the design hands down through its ports means the outermost.
    let depth = |signal: &(&String, &Pieces)| signal.0.matches('.').count();
    let outermost = found.iter().map(depth).min();
    found.retain(|signal| name.is_none() || Some(depth(signal)) == outermost);
    let list =
        |paths: Vec<&str>| format!("{flag} names one, such as {}", paths[..paths.len().min(8)].join(", "));
    let paths = || suitable().map(|signal| signal.0.as_str());
    match &found[..] {
        [] if paths().next().is_none() => {
            Err(Diagnostic::new(format!("the file has no signal that suits {flag}"))
                .help("dump the bus and its clock"))
        }
        [] => {
            let (name, ends) = (name.unwrap_or_default(), paths().filter_map(|path| path.rsplit('.').next()));
            Err(Diagnostic::new(format!("the file has no signal `{name}` that suits {flag}"))
                .help(did_you_mean(name, paths().chain(ends), &list(paths().collect()))))
        }
        // One net is often dumped in several scopes.
        [first, rest @ ..] if rest.iter().all(|other| other.1 == first.1) => Ok(first.0.clone()),
        _ => Err(Diagnostic::new(format!("{} signals could be meant", found.len()))
            .help(list(found.iter().map(|signal| signal.0.as_str()).collect()))),
    }
}
