//! The binary, run as a user runs it.

mod bad_input;
mod check;
mod compatibility;
mod devices;
mod faults;
mod limits;
mod lot;
mod manual;
mod module;
mod netlists;
mod pages;
mod plan;
mod serve;
mod slurm;
mod tpg;
mod verilog;
mod wafer;
mod waveforms;

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder with a copy of the shipped designs, in which commands run.
struct Desk(TempDir);

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn empty() -> Desk {
        Desk(tempfile::Builder::new().prefix("a desk").tempdir().unwrap())
    }

    fn new() -> Desk {
        let desk = Desk::empty();
        desk.run("new .");
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command with these arguments, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wafersim"));
        command
            .args(arguments.split(' '))
            .current_dir(self.0.path())
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR");
        command
    }

    fn try_run(&self, arguments: &str) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code(), stdout, stderr }
    }

    /// Runs a command that must end with this status.
    fn expect(&self, status: i32, arguments: &str) -> Outcome {
        let outcome = self.try_run(arguments);
        assert_eq!(outcome.status, Some(status), "{arguments}\n{}{}", outcome.stdout, outcome.stderr);
        outcome
    }

    fn run(&self, arguments: &str) -> String {
        self.expect(0, arguments).stdout
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    /// Runs a command that must be refused with a message that holds each of `parts`.
    fn refuse(&self, arguments: &str, parts: &[&str]) {
        let Outcome { stdout, stderr, .. } = self.expect(2, arguments);
        assert!(
            stdout.is_empty() && parts.iter().all(|part| stderr.contains(part)),
            "{parts:?} in\n{stderr}"
        );
    }

    fn tool(&self, program: &str, arguments: &[&str]) -> String {
        wafersim_testing::run_tool(self.0.path(), program, arguments)
    }
}
