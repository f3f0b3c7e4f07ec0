//! The words of a statement.

use wafersim_standard::{Bits, TapState};

use super::STATE_NAMES;
use crate::{Diagnostic, Source, Span, did_you_mean};

pub(super) struct Words<'a> {
    pub source: &'a Source,
    rest: &'a str,
    pub last: Span,
}

fn is_comment(text: &str) -> bool {
    text.starts_with('!') || text.starts_with("//")
}

impl<'a> Words<'a> {
    pub fn new(source: &'a Source) -> Words<'a> {
        Words { source, rest: source.text(), last: 0..0 }
    }

    /// An error at the word that was read last.
    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
        self.source.error(self.last.clone(), message).help(help)
    }

    /// The next word or mark, which is empty at the end of the file. A number ends where its unit starts.
    pub fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        while is_comment(self.rest) {
            self.rest = self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..].trim_start();
        }
        let ends = |c: char| c.is_whitespace() || "();!/".contains(c);
        let word = &self.rest
            [..self.rest.find(ends).unwrap_or(self.rest.len()).max(usize::from(!self.rest.is_empty()))];
        let unit = ["HZ", "SEC", "TCK", "SCK"].into_iter().find_map(|unit| {
            let (number, end) = word.split_at_checked(word.len().checked_sub(unit.len())?)?;
            (end.eq_ignore_ascii_case(unit) && number.parse::<f64>().is_ok()).then_some(number)
        });
        unit.unwrap_or(word)
    }

    pub fn next(&mut self) -> &'a str {
        let word = self.peek();
        self.rest = &self.rest[word.len()..];
        if !word.is_empty() {
            self.last = self.source.span_of(word);
        }
        word
    }

    pub fn eat(&mut self, word: &str) -> bool {
        self.peek().eq_ignore_ascii_case(word) && !self.next().is_empty()
    }

    pub fn unexpected(&self, found: &str, wanted: &str) -> Diagnostic {
        match found {
            "" => self.error(format!("the file ends where {wanted} should be"), "it may be cut off"),
            _ => self.error(format!("expected {wanted}, found `{found}`"), "each statement ends with `;`"),
        }
    }

    pub fn expect(&mut self, wanted: &str) -> Result<(), Diagnostic> {
        let word = self.next();
        if word.eq_ignore_ascii_case(wanted) {
            Ok(())
        } else {
            Err(self.unexpected(word, &format!("`{wanted}`")))
        }
    }

    pub fn is_at_number(&mut self) -> bool {
        self.peek().starts_with(|c: char| c.is_ascii_digit() || c == '.')
    }

    pub fn number(&mut self) -> Result<f64, Diagnostic> {
        let word = self.next();
        word.parse()
            .ok()
            .filter(|number: &f64| *number >= 0.0)
            .ok_or_else(|| self.unexpected(word, "a number"))
    }

    pub fn state(&mut self) -> Result<TapState, Diagnostic> {
        let word = self.next();
        match STATE_NAMES.iter().position(|name| name.eq_ignore_ascii_case(word)) {
            Some(index) => Ok(TapState::all()[index]),
            None => Err(self.unexpected(word, "a state").help(did_you_mean(
                word,
                STATE_NAMES,
                "states are named like IDLE and DRPAUSE",
            ))),
        }
    }

    pub fn stable_state(&mut self) -> Result<TapState, Diagnostic> {
        let state = self.state()?;
        self.require_stable(state)
    }

    pub fn require_stable(&self, state: TapState) -> Result<TapState, Diagnostic> {
        match state.holding_tms() {
            Some(_) if !matches!(state, TapState::ShiftDr | TapState::ShiftIr) => Ok(state),
            _ => {
                Err(self
                    .error(format!("{state} is not a stable state"), "use RESET, IDLE, DRPAUSE or IRPAUSE"))
            }
        }
    }

    /// The words between brackets, which may span lines.
    pub fn bracketed(&mut self) -> Result<Vec<&'a str>, Diagnostic> {
        self.expect("(")?;
        let mut words = Vec::new();
        loop {
            match self.next() {
                ")" => return Ok(words),
                end @ ("" | ";" | "(") => return Err(self.unexpected(end, "`)`")),
                word => words.push(word),
            }
        }
    }

    /// `(hex)`, with no zeros beyond its last 1.
    pub fn hex(&mut self) -> Result<Bits, Diagnostic> {
        let words = self.bracketed()?;
        if words.is_empty() {
            return Err(self.error("this value is empty", "write at least one hexadecimal digit"));
        }
        let mut packed: Vec<usize> = Vec::new();
        let digits = words.iter().rev().flat_map(|word| word.chars().rev().map(move |digit| (word, digit)));
        for (index, (word, digit)) in digits.enumerate() {
            let Some(value) = digit.to_digit(16) else {
                let error = self
                    .source
                    .error(self.source.span_of(word), format!("`{digit}` is not a hexadecimal digit"));
                return Err(error.help("use 0 to 9 and A to F"));
            };
            let (place, shift) = (4 * index / usize::BITS as usize, 4 * index % usize::BITS as usize);
            packed.resize(place + 1, 0);
            packed[place] |= (value as usize) << shift;
        }
        let mut bits = Bits::from_vec(packed);
        bits.truncate(bits.last_one().map_or(0, |last| last + 1));
        Ok(bits)
    }
}
