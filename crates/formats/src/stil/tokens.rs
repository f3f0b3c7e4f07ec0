//! Words, strings, expressions and marks, with comments and annotations passed over.

use crate::{Diagnostic, Source, Span};

#[derive(Clone)]
pub(super) struct Tokens<'a> {
    pub source: &'a Source,
    rest: &'a str,
    pub last: Span,
    /// The start of a comment or annotation that ran to the end of the text.
    pub unclosed: Option<Span>,
}

/// A name with no quotes. `"a"[3]` is `a[3]`.
pub(super) fn unquoted(token: &str) -> String {
    token.replace('"', "")
}

impl<'a> Tokens<'a> {
    /// The tokens of a slice of the source's text.
    pub fn new(source: &'a Source, text: &'a str) -> Tokens<'a> {
        Tokens { source, rest: text, last: source.span_of(&text[..0]), unclosed: None }
    }

    /// The tokens inside `'...'`.
    pub fn inside(&self, expression: &'a str) -> Tokens<'a> {
        Tokens::new(self.source, expression.trim_matches('\''))
    }

    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
        self.source.error(self.last.clone(), message).help(help)
    }

    pub fn unexpected(&self, found: &str, wanted: &str) -> Diagnostic {
        match found {
            "" => self.error(format!("expected {wanted} after this"), "the file may be cut off"),
            _ => self.error(
                format!("expected {wanted}, found `{found}`"),
                "look for a missing `;`, quote or brace here or just before",
            ),
        }
    }

    pub fn unsupported(&self, what: &str) -> Diagnostic {
        self.error(
            format!("`{what}` is not supported here"),
            "have the ATPG tool write plain, uncompressed STIL 1.0 patterns without it",
        )
    }

    fn skip_blanks(&mut self) {
        loop {
            let text = self.rest.trim_start();
            let annotation =
                text.strip_prefix("Ann").map(str::trim_start).filter(|rest| rest.starts_with("{*"));
            let (body, end) = match (annotation, text.as_bytes()) {
                (Some(body), _) => (body, "*}"),
                (_, [b'/', b'/', ..]) => (text, "\n"),
                (_, [b'/', b'*', ..]) => (&text[2..], "*/"),
                _ => return self.rest = text,
            };
            let close = body.find(end);
            if close.is_none() && end != "\n" {
                self.unclosed = Some(self.source.span_of(&text[..2]));
            }
            self.rest = &body[close.map_or(body.len(), |at| at + end.len())..];
        }
    }

    /// The next token, which is empty at the end.
    pub fn peek(&mut self) -> &'a str {
        self.skip_blanks();
        let text = self.rest;
        let closed = |quote: char| text[1..].find(quote).map_or(text.len(), |at| at + 2);
        let mut length = match text.chars().next() {
            None => 0,
            Some('\'') => return &text[..closed('\'')],
            Some('"') => closed('"'),
            Some(first) => text
                .find(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '.')
                .unwrap_or(text.len())
                .max(first.len_utf8()),
        };
        if text[length..].starts_with('[')
            && text.starts_with(|c: char| c == '"' || c.is_ascii_alphabetic() || c == '_')
        {
            length += text[length..].find([']', '\n']).map_or(text.len() - length, |at| at + 1);
        }
        &text[..length]
    }

    pub fn next(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = &self.rest[token.len()..];
        if !token.is_empty() {
            self.last = self.source.span_of(token);
        }
        token
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.peek() == token && !self.next().is_empty()
    }

    pub fn expect(&mut self, wanted: &str) -> Result<(), Diagnostic> {
        match self.next() {
            token if token == wanted => Ok(()),
            token => Err(self.unexpected(token, &format!("`{wanted}`"))),
        }
    }

    pub fn name(&mut self) -> Result<String, Diagnostic> {
        match self.next() {
            token if token.starts_with(|c: char| c == '"' || c == '_' || c.is_ascii_alphanumeric()) => {
                Ok(unquoted(token))
            }
            token => Err(self.unexpected(token, "a name")),
        }
    }

    /// The next run of vector data: up to white space, a backslash or the `;`.
    pub fn data(&mut self) -> &'a str {
        self.skip_blanks();
        let ends = |&(at, c): &(usize, char)| {
            c.is_whitespace() || matches!(c, ';' | '}' | '/') || c == '\\' && at > 0
        };
        let length = self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at);
        let data;
        (data, self.rest) = self.rest.split_at(length);
        self.last = self.source.span_of(data);
        data
    }

    /// `{ item item }`.
    pub fn block(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.expect("{")?;
        while !self.eat("}") {
            match self.peek() {
                "" => return Err(self.unexpected("", "`}`")),
                ";" => drop(self.next()),
                _ => item(self)?,
            }
        }
        Ok(())
    }

    /// `name { item item }`, where the name may be left out.
    pub fn named_block(
        &mut self,
        item: impl FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if self.peek() != "{" {
            self.name()?;
        }
        self.block(item)
    }

    /// Passes over the rest of a statement: to its `;`, or to the end of its block.
    pub fn skip_statement(&mut self) -> Result<(), Diagnostic> {
        let mut depth = 0usize;
        loop {
            match self.next() {
                "" => return Err(self.unexpected("", "`;` or `}`")),
                "{" => depth += 1,
                "}" if depth == 0 => return Err(self.unexpected("}", "`;`")),
                "}" if depth == 1 => return Ok(()),
                "}" => depth -= 1,
                ";" if depth == 0 => return Ok(()),
                _ => {}
            }
        }
    }
}
