//! Results as self-contained pages with inline SVG.

mod activity;
mod chart;
mod coverage;
mod lot;
mod markup;
mod module;
mod page;
mod route;
mod wafer;

use std::path::Path;

use wafersim::Report;

pub use self::activity::tpg;
pub use self::coverage::faults;
pub use self::lot::lot;
use self::page::Page;
pub use self::route::{picture as route_picture, route};

pub fn run(input: &Path, report: &Report) -> String {
    match report {
        Report::Wafer(report) => wafer::page(input, report),
        Report::Module(report) => module::page(input, report),
        _ => Page::new("Testbench", input).printed(|out| crate::text::report(out, report)).finish(),
    }
}
