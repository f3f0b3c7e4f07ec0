//! The words of a file that may be too large to hold, decoded as a [`Source`](crate::Source) is.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16LE};

use crate::Diagnostic;
use crate::source::{decode, not_text, tidy, unreadable, utf16_form};

/// An even number of bytes, so that no unit of UTF-16 is split.
const BLOCK: u64 = 1 << 16;
const LONGEST_WORD: usize = 1 << 24;

pub(crate) struct WordStream {
    path: PathBuf,
    file: File,
    utf16: Option<&'static Encoding>,
    /// What has been read beyond `text`.
    undecoded: Vec<u8>,
    text: String,
    position: usize,
    line: usize,
}

impl WordStream {
    pub fn open(path: &Path) -> Result<WordStream, Diagnostic> {
        let file = File::open(path).map_err(|error| unreadable(path, &error))?;
        let (utf16, undecoded, text) = Default::default();
        let mut words = WordStream { path: path.into(), file, utf16, undecoded, text, position: 0, line: 1 };
        words.read_block()?;
        words.utf16 = utf16_form(&words.undecoded);
        Ok(words)
    }

    pub fn next(&mut self) -> Result<Option<String>, Diagnostic> {
        let mut line = self.line;
        loop {
            let rest = &self.text[self.position..];
            let start = rest.len() - rest.trim_start().len();
            line += rest[..start].bytes().filter(|&byte| byte == b'\n').count();
            if let Some(word) = rest[start..].split_whitespace().next() {
                (self.position, self.line) = (self.position + start + word.len(), line);
                return if word.contains('\0') {
                    Err(not_text(&self.path, line))
                } else {
                    Ok(Some(word.into()))
                };
            }
            if !self.decode_more(line)? {
                return Ok(None);
            }
        }
    }

    /// An error in the line of the last word.
    pub fn error(&self, cause: &str) -> Diagnostic {
        Diagnostic::new(format!("{}:{}: {cause}", self.path.display(), self.line))
    }

    fn read_block(&mut self) -> Result<usize, Diagnostic> {
        let read = self.file.by_ref().take(BLOCK).read_to_end(&mut self.undecoded);
        read.map_err(|error| unreadable(&self.path, &error))
    }

    /// Replaces the text by the next piece. That ends after a space or a line feed, and so splits no
    /// word, character or CRLF.
    fn decode_more(&mut self, line: usize) -> Result<bool, Diagnostic> {
        let ends: [&[u8]; 2] = match self.utf16 {
            None => [b" ", b"\n"],
            Some(form) if form == UTF_16LE => [b" \0", b"\n\0"],
            Some(_) => [b"\0 ", b"\0\n"],
        };
        let length = loop {
            let (before, unit) = (self.undecoded.len(), ends[0].len());
            if before > LONGEST_WORD {
                self.line = line;
                let error = self.error(&format!("a word is over the limit of {LONGEST_WORD} bytes"));
                return Err(error.help("check that the file is text"));
            }
            if self.read_block()? == 0 {
                break before;
            }
            if let Some(last) = self.undecoded[before..].chunks(unit).rposition(|unit| ends.contains(&unit)) {
                break before + (last + 1) * unit;
            }
        };
        let rest = self.undecoded.split_off(length);
        let piece = std::mem::replace(&mut self.undecoded, rest);
        (self.text, self.position) = (tidy(decode(self.utf16, piece)), 0);
        Ok(length > 0)
    }
}
