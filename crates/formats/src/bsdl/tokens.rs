//! Words and marks, of the file itself or of the text inside its joined strings.

use std::str::FromStr;

use wafersim_standard::BitPattern;

use crate::{Diagnostic, Source, Span};

/// A name is copied for each pin and each instruction that has it.
const LONGEST_NAME: usize = 255;

#[derive(Clone, Debug)]
pub(super) struct Token {
    /// For a string, with its quotes.
    pub text: String,
    pub span: Span,
}

pub(super) struct Tokens<'a> {
    source: &'a Source,
    tokens: Vec<Token>,
    /// Where an error about an empty list points.
    fallback: Span,
}

fn word_length(text: &str) -> usize {
    let is_number = text.starts_with(|c: char| c.is_ascii_digit());
    let continues = |&(at, c): &(usize, char)| {
        c.is_ascii_alphanumeric()
            || c == '_'
            || is_number && (c == '.' || "+-".contains(c) && text[..at].ends_with(['e', 'E']))
    };
    text.char_indices().take_while(continues).count()
}

impl<'a> Tokens<'a> {
    pub fn of_file(source: &'a Source) -> Result<Tokens<'a>, Diagnostic> {
        let (mut rest, mut tokens) = (source.text().trim_start(), Vec::new());
        while let Some(first) = rest.chars().next() {
            let line = || &rest[..rest.find('\n').unwrap_or(rest.len())];
            let is_comment = rest.starts_with("--");
            let length = match first {
                _ if is_comment => line().len(),
                '"' => match rest[1..].find(['"', '\n']).filter(|&at| rest[1 + at..].starts_with('"')) {
                    Some(at) => at + 2,
                    None => {
                        let error =
                            source.error(source.span_of(line()), "this string does not end on its line");
                        return Err(error.help("close it, and join it to the next line's with `&`"));
                    }
                },
                _ => word_length(rest).max(first.len_utf8()),
            };
            if !is_comment {
                tokens.push(Token { text: rest[..length].into(), span: source.span_of(&rest[..length]) });
            }
            rest = rest[length..].trim_start();
        }
        Ok(Tokens { source, tokens, fallback: 0..0 })
    }

    /// The tokens inside these strings, once joined. A word may run from one string into the next.
    pub fn of_strings(source: &'a Source, strings: &[&Token], fallback: Span) -> Tokens<'a> {
        let (mut joined, mut starts) = (String::new(), Vec::new());
        for string in strings {
            starts.push((joined.len(), string.span.start + 1));
            joined += &string.text[1..string.text.len() - 1];
        }
        let (mut rest, mut tokens) = (joined.trim_start(), Vec::new());
        while let Some(first) = rest.chars().next() {
            let (at, length) = (joined.len() - rest.len(), word_length(rest).max(first.len_utf8()));
            let (piece, piece_in_file) = starts[starts.partition_point(|start| start.0 <= at) - 1];
            let start = piece_in_file + at - piece;
            tokens.push(Token { text: rest[..length].into(), span: start..start + length });
            rest = rest[length..].trim_start();
        }
        Tokens { source, tokens, fallback }
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { source: self.source, rest: &self.tokens, last: self.fallback.clone() }
    }
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    pub source: &'a Source,
    pub rest: &'a [Token],
    /// The place of the token that was read last.
    pub last: Span,
}

impl<'a> Cursor<'a> {
    pub fn error_before(&self, message: String) -> Diagnostic {
        self.source.error(self.last.clone(), message)
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let error = match self.rest.first() {
            Some(token) => {
                self.source.error(token.span.clone(), format!("expected {wanted}, found `{}`", token.text))
            }
            None => self.error_before(format!("expected {wanted} after this")),
        };
        error.help("look for a missing `,`, `;`, `&` or bracket here or just before")
    }

    pub fn next(&mut self) -> Result<&'a Token, Diagnostic> {
        let (token, rest) = self.rest.split_first().ok_or_else(|| self.unexpected("more"))?;
        (self.rest, self.last) = (rest, token.span.clone());
        Ok(token)
    }

    pub fn is_at(&self, text: &str) -> bool {
        self.rest.first().is_some_and(|token| token.text.eq_ignore_ascii_case(text))
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.is_at(text) && self.next().is_ok()
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub fn word(&mut self) -> Result<&'a str, Diagnostic> {
        match self.rest.first() {
            Some(token) if word_length(&token.text) > 0 => Ok(&self.next()?.text),
            _ => Err(self.unexpected("a name or a number")),
        }
    }

    /// A word that declares something.
    pub fn name(&mut self) -> Result<&'a str, Diagnostic> {
        match self.word()? {
            name if name.len() <= LONGEST_NAME => Ok(name),
            _ => Err(self
                .error_before(format!("this name is over the limit of {LONGEST_NAME} characters"))
                .help("shorten it")),
        }
    }

    pub fn number<T: FromStr>(&mut self) -> Result<T, Diagnostic> {
        let number = self.rest.first().and_then(|token| token.text.replace('_', "").parse().ok());
        let number = number.ok_or_else(|| self.unexpected("a whole number within the limits"))?;
        self.next().map(|_| number)
    }

    /// Bits that some vendors break up with spaces.
    pub fn pattern(&mut self, length: usize) -> Result<BitPattern, Diagnostic> {
        let (mut text, start) = (self.word()?.to_owned(), self.last.start);
        while self.rest.first().is_some_and(|token| BitPattern::parse(&token.text).is_some()) {
            text += self.word()?;
        }
        let error = |message| {
            self.source.error(start..self.last.end, message).help(format!("write {length} of 0, 1 and X"))
        };
        match BitPattern::parse(&text) {
            Some(pattern) if pattern.len() == length => Ok(pattern),
            Some(pattern) => Err(error(format!("`{text}` has {} bits, not {length}", pattern.len()))),
            None => Err(error(format!("`{text}` is not a bit pattern"))),
        }
    }

    /// `(item, item)`, with at least one.
    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        self.expect("(")?;
        let mut items = vec![item(self)?];
        while self.eat(",") && !self.is_at(")") {
            items.push(item(self)?);
        }
        self.expect(")").map(|()| items)
    }

    /// Items to the end of a string. Vendors leave out commas between them, and add one at the end.
    pub fn each(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        while !self.rest.is_empty() {
            item(self)?;
            self.eat(",");
        }
        Ok(())
    }

    /// The tokens up to `end`, which is passed over.
    pub fn until(&mut self, end: &str) -> Result<Cursor<'a>, Diagnostic> {
        let length = self.rest.iter().position(|token| token.text.eq_ignore_ascii_case(end));
        let length = length.ok_or_else(|| {
            self.error_before(format!("there is no `{end}` after this")).help("the file may be cut off")
        })?;
        let before = Cursor { rest: &self.rest[..length], ..self.clone() };
        self.rest = &self.rest[length..];
        self.next().map(|_| before)
    }
}
