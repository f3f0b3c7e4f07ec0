//! Tokens, after comments, attributes and compiler directives. Each is a slice of the source.

use rustc_hash::FxHashMap;

use crate::{Diagnostic, Source};

/// How many bytes of text macros may add, beyond a multiple of the file's size.
const MACRO_ALLOWANCE: usize = 1 << 20;
const LONG_MARKS: [&str; 18] = [
    "===", "!==", "<<<", ">>>", "==", "!=", "&&", "||", "~&", "~|", "~^", "^~", "<=", ">=", "<<", ">>", "+:",
    "-:",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// A keyword or a plain name.
    Word,
    /// A name that was written with a backslash, and so is never a keyword.
    Escaped,
    /// Decimal digits, perhaps with a fraction or a unit.
    Number,
    /// The part of a number from its `'` on.
    Based,
    String,
    Mark,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
}

pub(super) struct Lexer<'a> {
    source: &'a Source,
    rest: &'a str,
    /// The text after each macro that is being expanded.
    suspended: Vec<&'a str>,
    macros: FxHashMap<&'a str, &'a str>,
    expanded: usize,
    /// Each open `ifdef`, and whether one of its branches has been taken.
    conditions: Vec<(&'a str, bool)>,
    /// The depth in `conditions` from which text is left out.
    skipping_from: Option<usize>,
    pub in_celldefine: bool,
    /// The attributes before the last token.
    pub attributes: Vec<&'a str>,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Lexer<'a> {
        let (suspended, macros, expanded, conditions, skipping_from, in_celldefine, attributes) =
            Default::default();
        Lexer {
            source,
            rest: source.text(),
            suspended,
            macros,
            expanded,
            conditions,
            skipping_from,
            in_celldefine,
            attributes,
        }
    }

    fn error(&self, at: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.source.span_of(at), message)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// The length up to the first byte from `start` on that `is_inside` refuses.
    fn extent(&self, start: usize, is_inside: impl Fn(u8) -> bool) -> usize {
        let bytes = &self.rest.as_bytes()[start..];
        start + bytes.iter().position(|&byte| !is_inside(byte)).unwrap_or(bytes.len())
    }

    fn take_while(&mut self, is_inside: impl Fn(u8) -> bool) -> &'a str {
        self.take(self.extent(0, is_inside))
    }

    fn take_enclosed(&mut self, what: &str, end: &str) -> Result<&'a str, Diagnostic> {
        match self.rest[2..].find(end) {
            Some(length) => Ok(&self.take(length + 4)[2..length + 2]),
            None => Err(self
                .error(&self.rest[..2], format!("this {what} never ends"))
                .help(format!("close it with `{end}`"))),
        }
    }

    pub fn next(&mut self) -> Result<Token<'a>, Diagnostic> {
        self.attributes.clear();
        loop {
            self.rest = self.rest.trim_ascii_start();
            match self.rest.as_bytes() {
                [] => match (self.suspended.pop(), self.conditions.last()) {
                    (Some(rest), _) => self.rest = rest,
                    (None, Some((open, _))) => {
                        return Err(self.error(open, "this condition never ends").help("add `endif"));
                    }
                    (None, None) => return Ok(Token { class: Class::End, text: self.rest }),
                },
                [b'/', b'/', ..] => _ = self.take_while(|byte| byte != b'\n'),
                [b'/', b'*', ..] => _ = self.take_enclosed("comment", "*/")?,
                [b'(', b'*', rest @ ..] if !rest.trim_ascii_start().starts_with(b")") => {
                    let attribute = self.take_enclosed("attribute", "*)")?;
                    self.attributes.extend(self.skipping_from.is_none().then_some(attribute));
                }
                [b'`', ..] => self.directive()?,
                _ => {
                    let token = self.token();
                    if self.skipping_from.is_none() {
                        return Ok(token);
                    }
                }
            }
        }
    }

    /// Whether the last token may be the size of a literal.
    pub fn is_before_base(&self) -> bool {
        !self.rest.starts_with([']', ':'])
    }

    fn token(&mut self) -> Token<'a> {
        let bytes = self.rest.as_bytes();
        let (class, length) = match bytes[0] {
            b'(' | b')' | b',' | b'.' | b';' | b'[' | b']' => (Class::Mark, 1),
            b'0'..=b'9' => (Class::Number, self.extent(0, |byte| is_in_word(byte) || byte == b'.')),
            first if is_in_word(first) => (Class::Word, self.extent(0, is_in_word)),
            b'\\' if bytes.get(1).is_some_and(|byte| !byte.is_ascii_whitespace()) => {
                self.take(1);
                (Class::Escaped, self.extent(0, |byte| !byte.is_ascii_whitespace()))
            }
            b'\'' => {
                let sign = 1 + usize::from(matches!(bytes.get(1), Some(b's' | b'S')));
                let has_base = bytes.get(sign).is_some_and(|base| b"bodhBODH".contains(base));
                let digits =
                    if has_base { self.extent(sign + 1, |byte| byte.is_ascii_whitespace()) } else { 1 };
                (Class::Based, self.extent(digits, |byte| is_in_word(byte) || byte == b'?'))
            }
            b'"' => {
                let end = (1..bytes.len())
                    .find(|&at| bytes[at] == b'\n' || bytes[at] == b'"' && bytes[at - 1] != b'\\');
                (Class::String, end.map_or(bytes.len(), |end| end + 1))
            }
            _ => {
                let long =
                    LONG_MARKS.iter().find(|mark| self.rest.starts_with(**mark)).map(|mark| mark.len());
                (Class::Mark, long.unwrap_or_else(|| self.rest.chars().next().map_or(1, char::len_utf8)))
            }
        };
        Token { class, text: self.take(length) }
    }

    fn macro_name(&mut self) -> &'a str {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        self.take_while(is_in_word)
    }

    fn directive(&mut self) -> Result<(), Diagnostic> {
        let directive = self.take(self.extent(1, is_in_word));
        match &directive[1..] {
            "ifdef" | "ifndef" | "elsif" | "else" | "endif" => return self.condition(directive),
            _ if self.skipping_from.is_some() => {}
            "define" => {
                let (name, body) = (self.macro_name(), self.take_while(|byte| byte != b'\n'));
                if body.starts_with('(') || body.trim_end().ends_with('\\') {
                    let error =
                        self.error(name, "macros with arguments or of several lines are not supported");
                    return Err(error.help("expand them first, as `iverilog -E` does"));
                }
                self.macros.insert(name, body);
            }
            "undef" => {
                let name = self.macro_name();
                self.macros.remove(name);
            }
            "timescale" => _ = self.take_while(|byte| b" \t/0123456789fmnpsu".contains(&byte)),
            "default_nettype" => {
                let kind = self.macro_name();
                if !matches!(kind, "none" | "wire" | "tri" | "uwire") {
                    return Err(self
                        .error(directive, format!("`{kind}` nets are not supported"))
                        .help("use `wire`"));
                }
            }
            "celldefine" | "endcelldefine" => self.in_celldefine = directive == "`celldefine",
            "line" | "pragma" | "begin_keywords" => _ = self.take_while(|byte| byte != b'\n'),
            "resetall" | "end_keywords" | "suppress_faults" | "nosuppress_faults" | "enable_portfaults"
            | "disable_portfaults" => {}
            name if name.starts_with("delay_mode_") => {}
            "include" => {
                let error = self.error(directive, "`include is not supported");
                return Err(error.help("join the files into one, as `iverilog -E` does"));
            }
            _ => self.expand(directive)?,
        }
        Ok(())
    }

    fn expand(&mut self, directive: &'a str) -> Result<(), Diagnostic> {
        let Some(&body) = self.macros.get(&directive[1..]) else {
            let error =
                self.error(directive, format!("{directive} is not a defined macro or a supported directive"));
            return Err(error.help("define it with `define, or remove it"));
        };
        self.expanded += body.len() + 1;
        let limit = MACRO_ALLOWANCE + 8 * self.source.text().len();
        if self.expanded > limit {
            let error =
                self.error(directive, format!("macros expand to more than the limit of {limit} bytes"));
            return Err(error.help("check for a macro that uses itself"));
        }
        self.suspended.push(std::mem::replace(&mut self.rest, body));
        Ok(())
    }

    fn condition(&mut self, directive: &'a str) -> Result<(), Diagnostic> {
        let holds = match directive {
            "`else" | "`endif" => true,
            _ => {
                let name = self.macro_name();
                self.macros.contains_key(name) != (directive == "`ifndef")
            }
        };
        if directive.starts_with("`if") {
            self.conditions.push((directive, false));
        }
        let Some(depth) = self.conditions.len().checked_sub(1) else {
            return Err(self.error(directive, format!("{directive} has no `ifdef")).help("remove it"));
        };
        if self.skipping_from.is_none_or(|from| from == depth) {
            let was_taken = &mut self.conditions[depth].1;
            self.skipping_from = (directive != "`endif" && (*was_taken || !holds)).then_some(depth);
            *was_taken |= holds;
        }
        if directive == "`endif" {
            self.conditions.pop();
        }
        Ok(())
    }
}
