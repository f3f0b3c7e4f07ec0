use std::fmt;
use std::path::Path;

use wafersim_analysis::model::OutOfRange;
use wafersim_formats::Diagnostic;
use wafersim_jtag::Failure;
use wafersim_netlist::BuildError;
use wafersim_sim::SimError;

/// Bad input, output that cannot be written, or a failed step of a [`Bench`](crate::Bench).
/// It prints with the file's line and a remedy.
#[derive(Clone)]
pub struct Error(Diagnostic, Option<Box<Failure>>);

/// An oddity in a file that did not stop it from loading. It prints like an [`Error`].
#[derive(Clone, Debug)]
pub struct Warning(pub(crate) Diagnostic);

impl Error {
    /// The cause, in one line.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The mismatch or the contention, if that is what went wrong.
    pub fn failure(&self) -> Option<&Failure> {
        self.1.as_deref()
    }

    /// The file and line that it points at.
    pub fn place(&self) -> Option<(&Path, usize)> {
        self.0.place()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

// A test that unwraps an error, or returns it, should show the same message as the command does.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error(diagnostic, None)
    }
}

#[doc(hidden)]
impl From<SimError> for Error {
    fn from(error: SimError) -> Error {
        Diagnostic::new(error.to_string()).into()
    }
}

impl From<OutOfRange> for Error {
    fn from(error: OutOfRange) -> Error {
        Diagnostic::new(error.to_string()).help(format!("it must be {}", error.range())).into()
    }
}

#[doc(hidden)]
impl From<BuildError> for Error {
    fn from(error: BuildError) -> Error {
        Diagnostic::new(error.to_string()).into()
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        Error(
            Diagnostic::new(format!("in cycle {}, {}", failure.cycle, failure.message)),
            Some(failure.into()),
        )
    }
}
