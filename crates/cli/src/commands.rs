//! What each command does.

use std::path::Path;

use wafersim::{Design, Report};

use crate::arguments::{Command, Export, Info, Run};
use crate::console::{self, Failure, ProgressBar};
use crate::text;

/// Runs a command, and says whether what it checked passed.
pub fn execute(command: Command) -> Result<bool, Failure> {
    match command {
        Command::Run(arguments) => run(arguments),
        Command::Info(arguments) => info(&arguments),
        Command::Export(arguments) => export(&arguments),
    }
}

fn load(path: &Path) -> Result<Design, Failure> {
    let design = Design::load(path)?;
    design.warnings().iter().for_each(console::tell);
    Ok(design)
}

fn run(arguments: Run) -> Result<bool, Failure> {
    let design = load(&arguments.design)?;
    let mut options = arguments.trace.add_to(arguments.simulation.options());
    let bar = ProgressBar::attach(&mut options);
    let report = design.self_test(&options)?;
    drop(bar);
    if let Report::Wafer(wafer) = &report {
        wafer.notes.iter().for_each(|note| console::tell(format_args!("note: {note}")));
    }
    console::print(&report, arguments.json, text::report)?;
    Ok(true)
}

fn info(arguments: &Info) -> Result<bool, Failure> {
    console::print(&load(&arguments.file)?.info(), arguments.json, text::info)?;
    Ok(true)
}

#[derive(serde::Serialize)]
struct Exported {
    files: Vec<String>,
}

fn export(arguments: &Export) -> Result<bool, Failure> {
    let (design, options, mut files) = (load(&arguments.design)?, arguments.simulation.options(), Vec::new());
    if let Some(folder) = &arguments.verilog {
        files.extend(design.export_verilog(folder, &options)?);
    }
    let exported = Exported { files: files.iter().map(|file| file.display().to_string()).collect() };
    console::print(&exported, arguments.json, |out, exported| {
        writeln!(out, "{}", exported.files.join("\n"))
    })?;
    Ok(true)
}
