//! Liberty's groups and attributes.

use crate::hierarchy::DEEPEST_NESTING;
use crate::{Diagnostic, Source};

const FORMS: &str = "a statement is `name : value;`, `name (values);` or `name (values) { ... }`";
/// The file, a library, a cell and a pin. What lies deeper holds no logic.
const LEVELS_KEPT: usize = 4;

#[derive(Default)]
pub(super) struct Group<'a> {
    pub kind: &'a str,
    pub arguments: Vec<&'a str>,
    attributes: Vec<(&'a str, &'a str)>,
    pub groups: Vec<Group<'a>>,
}

impl<'a> Group<'a> {
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1)
    }
}

/// Every `cell` group of a file.
pub(super) fn cells(source: &Source) -> Result<Vec<Group<'_>>, Diagnostic> {
    let mut scanner = Scanner { source, rest: source.text() };
    let (mut current, mut outer) = (Group::default(), Vec::new());
    while let Some(next) = scanner.peek()? {
        if scanner.eat(b';')? {
            continue;
        }
        if next == b'}' {
            let parent = outer.pop().ok_or_else(|| scanner.unexpected("a statement"))?;
            let closed = std::mem::replace(&mut current, parent);
            if outer.len() + 1 < LEVELS_KEPT {
                current.groups.push(closed);
            }
            scanner.take(1);
            continue;
        }
        let name = scanner.word(b":")?;
        if scanner.eat(b':')? {
            current.attributes.push((name, scanner.value()?));
            continue;
        }
        let arguments = scanner.arguments()?;
        if scanner.eat(b'{')? {
            if outer.len() == DEEPEST_NESTING {
                let message = format!("groups nest deeper than the limit of {DEEPEST_NESTING}");
                return Err(source.error(source.span_of(name), message).help("check for a missing `}`"));
            }
            outer.push(std::mem::replace(&mut current, Group { kind: name, arguments, ..Group::default() }));
        } else if name == "include_file" {
            let error = source.error(source.span_of(name), "`include_file` is not supported");
            return Err(error.help("put the included text in its place"));
        }
    }
    if !outer.is_empty() {
        let message = format!("the file ends inside this `{}` group", current.kind);
        return Err(source.error(source.span_of(current.kind), message).help("close it with `}`"));
    }
    current.groups.retain(|group| group.kind == "library");
    if current.groups.is_empty() {
        return Err(source
            .error(0..0, "the file has no `library` group")
            .help("give a Liberty (.lib) text file"));
    }
    Ok(current
        .groups
        .into_iter()
        .flat_map(|library| library.groups)
        .filter(|group| group.kind == "cell")
        .collect())
}

struct Scanner<'a> {
    source: &'a Source,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    fn error(&self, message: String) -> Diagnostic {
        let at = self.source.span_of(self.rest).start;
        self.source.error(at..at + 1, message)
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let found = self.rest.chars().next().map_or("the end of the file".into(), |c| format!("`{c}`"));
        self.error(format!("expected {expected}, found {found}")).help(FORMS)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// The next byte after white space, comments and line continuations.
    fn peek(&mut self) -> Result<Option<u8>, Diagnostic> {
        loop {
            self.rest = self.rest.trim_ascii_start();
            let length = match self.rest.as_bytes() {
                [b'\\', ..] => 1,
                [b'/', b'/', ..] => self.rest.find('\n').unwrap_or(self.rest.len()),
                [b'/', b'*', ..] => {
                    let unclosed = || self.error("this comment never ends".into()).help("close it with `*/`");
                    self.rest[2..].find("*/").ok_or_else(unclosed)? + 4
                }
                bytes => return Ok(bytes.first().copied()),
            };
            self.take(length);
        }
    }

    fn eat(&mut self, mark: u8) -> Result<bool, Diagnostic> {
        Ok(self.peek()? == Some(mark) && !self.take(1).is_empty())
    }

    /// A string's content, or a bare word, which any of `ends` also ends.
    fn word(&mut self, ends: &[u8]) -> Result<&'a str, Diagnostic> {
        if self.peek()? == Some(b'"') {
            let bytes = self.rest.as_bytes();
            let end = (1..bytes.len()).find(|&at| bytes[at] == b'"' && bytes[at - 1] != b'\\');
            let end =
                end.ok_or_else(|| self.error("this string never ends".into()).help("close it with `\"`"))?;
            return Ok(&self.take(end + 1)[1..end]);
        }
        let is_end =
            |byte: u8| byte.is_ascii_whitespace() || b"(){},;\"".contains(&byte) || ends.contains(&byte);
        match self.rest.bytes().position(is_end).unwrap_or(self.rest.len()) {
            0 => Err(self.unexpected("a name")),
            length => Ok(self.take(length)),
        }
    }

    /// A bare value may be an expression, and its `;` may be missing.
    fn value(&mut self) -> Result<&'a str, Diagnostic> {
        if self.peek()? == Some(b'"') {
            return self.word(&[]);
        }
        let bytes = self.rest.as_bytes();
        let is_end = |&at: &usize| match bytes[at..] {
            [b'\n', ..] => bytes[..at].iter().rfind(|byte| !b" \t".contains(byte)) != Some(&b'\\'),
            [b';' | b'}', ..] | [b'/', b'*' | b'/', ..] => true,
            _ => false,
        };
        Ok(self.take((0..bytes.len()).find(is_end).unwrap_or(bytes.len())).trim_end())
    }

    fn arguments(&mut self) -> Result<Vec<&'a str>, Diagnostic> {
        if !self.eat(b'(')? {
            return Err(self.unexpected("`:` or `(`"));
        }
        let mut arguments = Vec::new();
        while !self.eat(b')')? {
            if !self.eat(b',')? {
                arguments.push(self.word(&[])?);
            }
        }
        Ok(arguments)
    }
}
