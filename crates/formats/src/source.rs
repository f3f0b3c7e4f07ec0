//! The one text reader.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Diagnostic;

const LARGEST_FILE: u64 = 1 << 30;

/// A range of bytes in a [`Source`]'s text.
pub type Span = std::ops::Range<usize>;

/// A text file, decoded, with every line ending in `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    /// Reads a file in UTF-8 or UTF-16, with or without a byte-order mark. A byte that is neither is taken as
    /// Latin-1 in its Windows form.
    ///
    /// # Errors
    /// If it cannot be read, is larger than 1 GiB or is not text.
    pub fn read(path: &Path) -> Result<Source, Diagnostic> {
        let unreadable = |error| {
            Diagnostic::new(format!("cannot read {}: {error}", path.display()))
                .help("check the path and its permissions")
        };
        let too_large = || {
            Diagnostic::new(format!("{} is over the file size limit of 1 GiB", path.display()))
                .help("split the file")
        };
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        if size > LARGEST_FILE {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        // A pipe or a device states no size.
        file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(too_large());
        }
        Source::decode(path, bytes)
    }

    /// Decodes the bytes of a file, as [`read`](Source::read) does.
    ///
    /// # Errors
    /// If they are not text.
    pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<Source, Diagnostic> {
        let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
        let text = match marked.or(unmarked_utf16(&bytes)) {
            Some(encoding) => encoding.decode(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| {
                let chunks = error.as_bytes().utf8_chunks();
                chunks
                    .flat_map(|chunk| {
                        [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
                    })
                    .collect()
            }),
        };
        let source = Source::new(path, text);
        match source.text.find('\0') {
            Some(at) => Err(Diagnostic::new(format!(
                "{} is not text: line {} holds a zero byte",
                path.display(),
                source.line_of(at)
            ))
            .help("if it is compressed, unpack it first")),
            None => Ok(source),
        }
    }

    /// Text that is already in memory. `path` names it in messages.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Source {
        let mut text: String = text.into();
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        if !text.is_ascii() {
            // No-break spaces come with text pasted from documents, and marks from joined files.
            text = text.replace('\u{a0}', " ").replace('\u{feff}', "");
        }
        // DOS editors end a file with Ctrl-Z.
        text.truncate(text.trim_end_matches('\u{1a}').len());
        Source { path: path.into(), text }
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's name with no extension.
    pub fn stem(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where a slice of the text lies.
    pub fn span_of(&self, slice: &str) -> Span {
        let start = slice.as_ptr().addr().saturating_sub(self.text.as_ptr().addr()).min(self.text.len());
        start..start + slice.len()
    }

    /// The number, from 1, of the line that holds a byte. It counts from the start each time.
    pub fn line_of(&self, offset: usize) -> usize {
        1 + self.text.as_bytes()[..offset.min(self.text.len())].iter().filter(|&&byte| byte == b'\n').count()
    }

    /// An error that points at `span`.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self, span)
    }

    /// A warning that points at `span`.
    pub fn warning(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.error(span, message).into_warning()
    }
}

/// Every format here starts in ASCII, so in UTF-16 every other one of the first bytes is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let text = "# caf\u{e9}\nINPUT(a)\n";
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        let marked = format!("\u{feff}{text}");
        let files = [
            text.into(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            b"# caf\xe9\r\nINPUT(a)\r\n\x1a".to_vec(),
            b"#\xa0caf\xe9\rINPUT(a)\r".to_vec(),
        ];
        for bytes in files {
            assert_eq!(Source::decode(Path::new("a"), bytes).unwrap().text(), text);
        }
    }

    #[test]
    fn a_compressed_file_is_refused() {
        let error = Source::decode(Path::new("a.gz"), vec![0x1f, 0x8b, 8, 0, 0]).unwrap_err();
        assert!(error.to_string().contains("a.gz is not text"));
    }
}
