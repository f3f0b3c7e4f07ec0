//! Errors and warnings that show the line, the cause and the remedy.

use std::fmt;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Source, Span};

/// How much of a very long line is shown on either side of the place.
const CONTEXT_BYTES: usize = 400;
const LONGEST_MESSAGE: usize = 2000;

/// Something wrong with a file. It prints as a compiler's message does.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Content>);

#[derive(Clone, Debug)]
struct Content {
    is_warning: bool,
    message: String,
    excerpt: Option<Excerpt>,
    help: Option<String>,
}

#[derive(Clone, Debug)]
struct Excerpt {
    path: PathBuf,
    line: usize,
    text: String,
    span: Span,
}

/// The last character boundary at or before `offset`.
fn boundary(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// A message may quote a word of any length.
fn shortened(mut text: String) -> String {
    text.truncate(boundary(&text, LONGEST_MESSAGE));
    text
}

impl Diagnostic {
    /// An error with no place.
    pub fn new(message: impl Into<String>) -> Diagnostic {
        let message = shortened(message.into());
        Diagnostic(Box::new(Content { is_warning: false, message, excerpt: None, help: None }))
    }

    /// The same, pointing at `span`.
    pub fn at(mut self, source: &Source, span: Span) -> Diagnostic {
        let text = source.text();
        // A place at the very end is shown on the last line that has any text.
        let start = boundary(text, span.start.min(text.trim_end().len()));
        let [first, last] =
            [start.saturating_sub(CONTEXT_BYTES), start + CONTEXT_BYTES].map(|at| boundary(text, at));
        let first = text[first..start].rfind('\n').map_or(first, |at| first + at + 1);
        let last = text[start..last].find('\n').map_or(last, |at| start + at);
        let span = start - first..boundary(text, span.end.clamp(start, last)) - first;
        let (path, line) = (source.path().into(), source.line_of(start));
        self.0.excerpt = Some(Excerpt { path, line, text: text[first..last].into(), span });
        self
    }

    /// The same, with a remedy.
    pub fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.0.help = Some(shortened(help.into()));
        self
    }

    /// The same, as a warning.
    pub fn into_warning(mut self) -> Diagnostic {
        self.0.is_warning = true;
        self
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file and the line.
    pub fn place(&self) -> Option<(&Path, usize)> {
        self.0.excerpt.as_ref().map(|excerpt| (excerpt.path.as_path(), excerpt.line))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.0.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(self.message()));
        if let Some(Excerpt { path, line, text, span }) = &self.0.excerpt {
            let snippet = Snippet::source(text).path(path.to_string_lossy()).line_start(*line);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(span.clone())));
        }
        if let Some(help) = &self.0.help {
            group = group.element(Level::HELP.message(help));
        }
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Diagnostic {}

/// A remedy that names the candidate nearest to `name`, or else `fallback`.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>, fallback: &str) -> String {
    let (lower, reach) = (name.to_lowercase(), 1 + name.len().min(60) / 3);
    let as_last_step = format!(".{lower}");
    let distance = |candidate: &str| match candidate.to_lowercase() {
        other if other.len().abs_diff(lower.len()) <= reach && other.len() < 256 => {
            strsim::osa_distance(&lower, &other)
        }
        other if other.starts_with(&lower) || other.ends_with(&as_last_step) => reach,
        _ => usize::MAX,
    };
    match candidates.into_iter().map(|candidate| (distance(candidate), candidate)).min() {
        Some((distance, nearest)) if distance <= reach && !name.is_empty() => {
            format!("did you mean `{nearest}`?")
        }
        _ => fallback.into(),
    }
}
