//! The `wafersim` command.

mod arguments;
mod commands;
mod console;
mod examples;
mod outputs;
mod report;
mod text;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Arguments;

/// Bad input or usage. `clap` exits with the same.
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    wafersim_formats::protect_inputs();
    console::clean_up_on_interrupt();
    match commands::execute(arguments.command) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            console::tell(error);
            ExitCode::from(BAD_INPUT)
        }
    }
}
