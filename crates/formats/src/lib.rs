//! Readers and writers, one module a format.
//!
//! Every reader starts from a [`Source`], which settles the text's encoding, and fails with a
//! [`Diagnostic`] that points into it. Only VCD is streamed, through the same decoding.
//! Every file is written through a [`PendingFile`].

pub mod bench;
pub mod blif;
pub mod bsdl;
mod diagnostic;
mod hierarchy;
mod inputs;
pub mod liberty;
mod memory;
mod pending_file;
pub mod ron_file;
mod source;
pub mod stil;
pub mod svf;
pub mod table;
pub mod tsplib;
pub mod vcd;
pub mod verilog;
pub mod verilog_out;
mod word_stream;
pub mod yosys;

pub use diagnostic::{Diagnostic, did_you_mean};
pub use inputs::protect_inputs;
pub use pending_file::{PendingFile, create_folder, discard_pending_files};
pub use source::{Source, Span};

/// A reader says no more than this about one file.
const MOST_WARNINGS: usize = 10;

/// What a reader made of a file, with what it has to say about it.
#[derive(Debug)]
pub struct Parsed<T> {
    /// The file's content.
    pub value: T,
    /// Oddities that did not stop the reader.
    pub warnings: Vec<Diagnostic>,
}

/// What a reader of hierarchical netlists needs besides the file.
#[derive(Clone, Copy, Debug)]
pub struct ReadOptions<'a> {
    /// The cells that the file may use without defining them.
    pub library: &'a liberty::Library,
    /// The top module, where the file leaves a choice.
    pub top: Option<&'a str>,
}
