//! The readers of everything but netlists.

mod bsdl;
mod damaged;
mod stil;
mod svf;
mod table;
mod tsplib;
mod vcd;

use wafersim_formats::Diagnostic;

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Diagnostic>, line: usize, cause: &str) {
    let Err(error) = outcome else { panic!("accepted, instead of: {cause}") };
    let shown = error.to_string();
    assert!(
        [&format!(":{line}:"), cause, "help: "].iter().all(|part| shown.contains(part)),
        "{cause}\n{shown}"
    );
}
