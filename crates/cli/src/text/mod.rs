//! Results as text for a person.

mod info;
mod wafer;

use std::io::{self, Write};

pub use info::info;
use wafersim::Report;

pub fn report(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    match report {
        Report::Wafer(report) => wafer::report(out, report),
        other => writeln!(out, "{other:#?}"),
    }
}
