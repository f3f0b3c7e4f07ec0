//! The one text reader.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Diagnostic;

const LARGEST_FILE: u64 = 1 << 30;
/// Lines are counted once, for blocks of this many bytes.
const BLOCK: usize = 4096;

/// A range of bytes in a [`Source`]'s text.
pub type Span = std::ops::Range<usize>;

/// A text file, decoded, with every line ending in `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    text: String,
    lines_before_block: OnceLock<Vec<usize>>,
}

impl Source {
    /// Reads a file in UTF-8 or UTF-16, with or without a byte-order mark. A byte that is neither is taken as
    /// Latin-1 in its Windows form.
    ///
    /// # Errors
    /// If it cannot be read, is larger than 1 GiB or is not text.
    pub fn read(path: &Path) -> Result<Source, Diagnostic> {
        crate::inputs::note(path);
        let unreadable = |error| unreadable(path, &error);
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
        let source = Source::new(path, decode(utf16_form(&bytes), bytes));
        match source.text.find('\0') {
            Some(at) => Err(not_text(path, source.line_of(at))),
            None => Ok(source),
        }
    }

    /// Text that is already in memory. `path` names it in messages.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Source {
        Source { path: path.into(), text: tidy(text.into()), lines_before_block: OnceLock::new() }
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

    /// The number, from 1, of the line that holds a byte.
    pub fn line_of(&self, offset: usize) -> usize {
        let (bytes, offset) = (self.text.as_bytes(), offset.min(self.text.len()));
        let lines = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
        let before = self.lines_before_block.get_or_init(|| {
            let mut before = vec![0];
            bytes.chunks(BLOCK).for_each(|block| before.push(before[before.len() - 1] + lines(block)));
            before
        });
        1 + before[offset / BLOCK] + lines(&bytes[offset - offset % BLOCK..offset])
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

pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot read {}: {error}", path.display()))
        .help("check the path and its permissions")
}

pub(crate) fn not_text(path: &Path, line: usize) -> Diagnostic {
    Diagnostic::new(format!("{} is not text: line {line} holds a zero byte", path.display()))
        .help("if it is compressed, unpack it first")
}

/// Which UTF-16 a file is in, if any. Every format here starts in ASCII, so with no byte-order mark every
/// other one of the first bytes is zero.
pub(crate) fn utf16_form(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Decodes a file, or a piece of one that splits no character.
pub(crate) fn decode(utf16: Option<&'static Encoding>, bytes: Vec<u8>) -> String {
    if let Some(encoding) = utf16 {
        return encoding.decode_without_bom_handling(&bytes).0.into_owned();
    }
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let latin1 = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        let chunks = error.as_bytes().utf8_chunks();
        chunks.flat_map(|chunk| [chunk.valid().into(), latin1(chunk.invalid())]).collect()
    })
}

/// Gives every line the end `\n`, and takes out what editors add unseen.
pub(crate) fn tidy(mut text: String) -> String {
    // No-break spaces come with text pasted from documents, and marks also from joined files.
    for (odd, plain) in [("\r\n", "\n"), ("\r", "\n"), ("\u{a0}", " "), ("\u{feff}", "")] {
        if text.contains(odd) {
            text = text.replace(odd, plain);
        }
    }
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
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
            b"\xef\xbb\xbf# caf\xe9\nINPUT(a)\n".to_vec(),
            b"#\xa0caf\xe9\rINPUT(a)\r".to_vec(),
        ];
        for bytes in files {
            assert_eq!(Source::decode(Path::new("a"), bytes).unwrap().text(), text);
        }
    }

    #[test]
    fn lines_are_counted_across_blocks() {
        let source = Source::new("a", "abc\n".repeat(BLOCK / 2));
        assert!((0..=2 * BLOCK).step_by(BLOCK / 8).all(|offset| source.line_of(offset) == 1 + offset / 4));
        assert_eq!([BLOCK - 1, usize::MAX].map(|offset| source.line_of(offset)), [1024, 2049]);
    }

    #[test]
    fn a_compressed_file_is_refused() {
        let error = Source::decode(Path::new("a.gz"), vec![0x1f, 0x8b, 8, 0, 0]).unwrap_err();
        assert!(error.to_string().contains("a.gz is not text"));
    }
}
