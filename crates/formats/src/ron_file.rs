//! RON files, and the places in them that later checks point at.

use ron::extensions::Extensions;
use serde::de::DeserializeOwned;

use crate::{Diagnostic, Source, Span, did_you_mean};

const DEEPEST_NESTING: usize = 64;

/// One step into a RON value.
#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    /// The field of this name.
    Field(&'a str),
    /// This item of a list or a tuple.
    Item(usize),
}

/// The name that the file's value starts with, such as `Wafer`.
pub fn kind(source: &Source) -> &str {
    Tokens::at_value(source.text()).next().unwrap_or("")
}

/// Reads the file, which must state a `version` from 1 to `newest`. An optional field is written with
/// no `Some`.
///
/// # Errors
/// For another version, bad syntax, or a field that is unknown, missing or of the wrong type.
pub fn read<T: DeserializeOwned>(source: &Source, newest: u32) -> Result<T, Diagnostic> {
    let mut depth = 0usize;
    for token in (Tokens { rest: source.text() }) {
        depth = (depth + usize::from(is_opening(token))).saturating_sub(usize::from(is_closing(token)));
        if depth > DEEPEST_NESTING {
            let message = format!("brackets nest deeper than the limit of {DEEPEST_NESTING}");
            return Err(source
                .error(source.span_of(token), message)
                .help("check for a missing closing bracket"));
        }
    }
    if let Some(span) = find(source, &[Step::Field("version")])
        && let Ok(version) = source.text()[span.clone()].parse::<u64>()
        && !(1..=newest.into()).contains(&version)
    {
        let message = format!("this wafersim reads version {newest}, and the file has version {version}");
        return Err(source.error(span, message).help("upgrade wafersim, or correct the number"));
    }
    options()
        .with_recursion_limit(8 * DEEPEST_NESTING)
        .from_str(source.text())
        .map_err(|error| explain(source, &error))
}

fn options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES)
}

/// A value on one line, as [`read`] takes it.
///
/// # Errors
/// If it nests too deeply.
pub fn line(value: &impl serde::Serialize) -> Result<String, Diagnostic> {
    let one_line = ron::ser::PrettyConfig::new().depth_limit(0);
    options().to_string_pretty(value, one_line).map_err(|error| Diagnostic::new(error.to_string()))
}

fn explain(source: &Source, error: &ron::error::SpannedError) -> Diagnostic {
    let offset = |position: ron::error::Position| {
        let mut lines = source.text().split_inclusive('\n');
        let start: usize = lines.by_ref().take(position.line.saturating_sub(1)).map(str::len).sum();
        start
            + lines
                .next()
                .unwrap_or("")
                .chars()
                .take(position.col.saturating_sub(1))
                .map(char::len_utf8)
                .sum::<usize>()
    };
    let (start, end) = (offset(error.span.start), offset(error.span.end));
    let start = end - source.text().get(start..end).map_or(0, |text| text.trim_start().len());
    let unknown = |what: &str, found: &str, expected: &[&str]| {
        let choices = format!("the choices here are {}", expected.join(", "));
        source.error(start..end, format!("unknown {what} `{found}`")).help(did_you_mean(
            found,
            expected.iter().copied(),
            &choices,
        ))
    };
    match &error.code {
        ron::Error::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
        ron::Error::NoSuchEnumVariant { expected, found, .. } => unknown("name", found, expected),
        ron::Error::MissingStructField { field, .. } => source
            .error(start..end, format!("the field `{field}` is missing"))
            .help("add it before this bracket"),
        other => {
            let mut message = other.to_string().replace("r#", "");
            if let Some(first) = message.get_mut(..1) {
                first.make_ascii_lowercase();
            }
            source
                .error(start..end, message)
                .help("a value is written as `Name(field: 1, text: \"a\", list: [1, 2])`")
        }
    }
}

/// The place of the value at `path`, or of the nearest value around it that the file has.
pub fn locate(source: &Source, path: &[Step]) -> Span {
    (0..=path.len()).rev().find_map(|length| find(source, &path[..length])).unwrap_or(0..0)
}

/// The places of all items of the list that is the first bracket at or after `start`.
fn items(source: &Source, start: usize) -> Vec<Span> {
    children(source, start).into_iter().map(|(_, value)| value).collect()
}

/// The place of the field `name` of the value that starts at `start`.
fn field(source: &Source, start: usize, name: &str) -> Option<Span> {
    children(source, start).into_iter().find(|(key, _)| *key == Some(name)).map(|(_, value)| value)
}

fn find(source: &Source, path: &[Step]) -> Option<Span> {
    let root = source.span_of(Tokens::at_value(source.text()).next()?);
    path.iter().try_fold(root, |outer, step| match *step {
        Step::Field(name) => field(source, outer.start, name),
        Step::Item(index) => items(source, outer.start).into_iter().nth(index),
    })
}

/// The key, if any, and the value of each thing inside the brackets of the value at `start`.
fn children(source: &Source, start: usize) -> Vec<(Option<&str>, Span)> {
    let mut tokens = Tokens { rest: source.text().get(start..).unwrap_or("") };
    let mut children = Vec::new();
    if !tokens.by_ref().take(2).any(is_opening) {
        return children;
    }
    let (mut depth, mut key, mut value) = (0, None, None::<Span>);
    for token in tokens {
        if depth == 0 && (token == "," || is_closing(token)) {
            children.extend(value.take().map(|value| (key.take(), value)));
            if token != "," {
                break;
            }
        } else if depth == 0 && token == ":" {
            key = value.take().map(|span| source.text()[span].trim_start_matches("r#"));
        } else {
            depth = depth + usize::from(is_opening(token)) - usize::from(is_closing(token));
            let span = source.span_of(token);
            value = Some(value.map_or(span.start, |value| value.start)..span.end);
        }
    }
    children
}

fn is_opening(token: &str) -> bool {
    matches!(token, "(" | "[" | "{")
}

fn is_closing(token: &str) -> bool {
    matches!(token, ")" | "]" | "}")
}

/// RON's block comments nest.
fn block_comment_length(text: &str) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < text.len() {
        (depth, at) = match text.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}

/// Brackets, commas, colons, strings and words, with no comments.
struct Tokens<'a> {
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    /// Starts behind any `#![enable(...)]` lines.
    fn at_value(text: &'a str) -> Tokens<'a> {
        let mut tokens = Tokens { rest: text };
        while (Tokens { rest: tokens.rest }).next().is_some_and(|token| token.starts_with('#')) {
            tokens.find(|&token| token == "]");
        }
        tokens
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let past = |text: &str, from: usize, end: &str| {
            text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
        };
        loop {
            let text = self.rest.trim_start();
            let hashes =
                text.strip_prefix('r').map_or(0, |raw| raw.len() - raw.trim_start_matches('#').len());
            let length = match text.as_bytes() {
                [] => {
                    self.rest = text;
                    return None;
                }
                [b'/', kind @ (b'/' | b'*'), ..] => {
                    let length = if *kind == b'/' { past(text, 2, "\n") } else { block_comment_length(text) };
                    self.rest = &text[length..];
                    continue;
                }
                // A character may be a bracket, a comma or a quote.
                [b'\'', b'\\', 0..=127, ..] => past(text, 3, "'"),
                [b'\'', 0..=127, ..] => past(text, 2, "'"),
                [b'\'', ..] => past(text, 1, "'"),
                // The prefix of a byte or a byte string.
                [b'b', b'r', b'"' | b'#', ..] => 1,
                [b'r', rest @ ..] if rest.get(hashes) == Some(&b'"') => {
                    past(text, hashes + 2, &format!("\"{}", "#".repeat(hashes)))
                }
                [b'"', rest @ ..] => {
                    let mut escaped = false;
                    let closes = |&byte: &u8| {
                        let closes = byte == b'"' && !escaped;
                        escaped = byte == b'\\' && !escaped;
                        closes
                    };
                    rest.iter().position(closes).map_or(text.len(), |at| at + 2)
                }
                _ => text
                    .find(|c: char| c.is_whitespace() || "()[]{},:\"'/".contains(c))
                    .unwrap_or(text.len())
                    .max(1),
            };
            let token;
            (token, self.rest) = text.split_at(length);
            return Some(token);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Step::{Field, Item};
    use super::*;

    #[test]
    fn values_are_found_past_comments_and_strings() {
        let text = "#![enable(x)]\n// a: 0\nW(s: \"(\\\", a: 1\", /* /* ( */ a: 2 */ c: [']', '\\'', b'(', br#\"\"(\"#], a: L([(b: r#\"]\"#), (b: 4.5,)]), r#yield: 7)";
        let source = Source::new("a.ron", text);
        let at = |path: &[Step]| &text[locate(&source, path)];
        assert_eq!(kind(&source), "W");
        assert_eq!(at(&[Field("a"), Item(0), Item(1), Field("b")]), "4.5");
        assert_eq!(at(&[Field("a"), Item(0), Item(1), Field("absent")]), "(b: 4.5,)");
        assert_eq!(at(&[Field("yield")]), "7");
    }
}
