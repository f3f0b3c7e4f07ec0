//! A page that needs no other file and no network.

use std::io::{self, Write};
use std::path::Path;

use super::markup::escaped;

const STYLE: &str = include_str!("page.css");

/// Every method but [`markup`](Page::markup) takes plain text.
pub struct Page(String);

impl Page {
    /// The title names the input without its folders, so that a page is the same wherever it is made.
    pub fn new(kind: &str, input: &Path) -> Page {
        let title =
            escaped(&input.file_name().map_or(kind.into(), |name| format!("{kind}: {}", name.display())));
        Page(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn markup(mut self, markup: &str) -> Page {
        self.0.push_str(markup);
        self
    }

    pub fn heading(self, text: &str) -> Page {
        self.markup(&format!("<h2>{}</h2>\n", escaped(text)))
    }

    pub fn lines(self, lines: impl IntoIterator<Item: AsRef<str>>) -> Page {
        let lines: Vec<String> = lines.into_iter().map(|line| escaped(line.as_ref())).collect();
        self.markup(&format!("<p>{}</p>\n", lines.join("<br>\n")))
    }

    /// What a command prints.
    pub fn printed(self, print: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Page {
        let mut text = Vec::new();
        let _ = print(&mut text);
        self.markup(&format!("<pre>{}</pre>\n", escaped(&String::from_utf8_lossy(&text))))
    }

    /// Pictures side by side.
    pub fn pictures(self, pictures: impl IntoIterator<Item = String>) -> Page {
        self.markup(&format!("<div class=\"pictures\">\n{}</div>\n", String::from_iter(pictures)))
    }

    pub fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}
