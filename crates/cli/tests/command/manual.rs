//! Every command that the manual and `--help` show, run by a shell among the files that `wafersim new` writes.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use wafersim_testing::repository;

use crate::Desk;
use crate::serve::Server;

fn pages() -> Vec<(String, String)> {
    let mut paths: Vec<_> =
        std::fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_file());
    paths.push(repository("README.md"));
    paths.iter().map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect()
}

/// A page's `sh` blocks, and each whole command in its text.
pub fn scripts(page: &str) -> Vec<String> {
    let is_whole = |code: &&str| {
        code.starts_with("wafersim ") && code.contains(['/', '-']) && !code.contains(char::is_uppercase)
    };
    let of_part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.split('`').skip(1).step_by(2).filter(is_whole).map(String::from).collect(),
        _ => Vec::from_iter(part.strip_prefix("sh\n").map(String::from)),
    };
    page.split("```").enumerate().flat_map(of_part).collect()
}

fn needs(script: &str, programs: &[&str]) -> bool {
    script.lines().any(|line| programs.contains(&line.split(' ').next().unwrap()))
}

impl Desk {
    /// A shell that has the binary on its path, and stops at the first line with an unexpected status.
    pub fn shell(&self, script: &str) -> Command {
        let script = script.replace("cargo run --release --", "wafersim");
        // CI runs the other uses of cargo itself.
        let lines = script.lines().filter(|line| !line.starts_with("cargo ")).map(|line| {
            match line.split_once("# exits with 1") {
                Some((command, _)) => format!("status=0; {command} || status=$?; test $status = 1\n"),
                None => format!("{line}\n"),
            }
        });
        let binaries = Path::new(env!("CARGO_BIN_EXE_wafersim")).parent().unwrap().display();
        let mut shell = Command::new("sh");
        shell.args(["-ec", &String::from_iter(lines)]).current_dir(self.path(""));
        shell.env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap()));
        shell
    }

    fn follow(&self, place: &str, script: &str) {
        if let Some(arguments) = script.trim().strip_prefix("wafersim serve ") {
            return drop(Server::start(self, &arguments.replace(" --port 44853", "")).interrupt());
        }
        let output = self.shell(script).output().unwrap();
        assert!(output.status.success(), "{place}:\n{script}\n{}", String::from_utf8_lossy(&output.stderr));
    }
}

/// The least that Yosys can map to.
const LIBRARY: &str = r#"library (least) {
  cell (BUF) { area : 1; pin (A) { direction : input; } pin (Y) { direction : output; function : "A"; } }
  cell (INV) { area : 1; pin (A) { direction : input; } pin (Y) { direction : output; function : "A'"; } }
  cell (NAND) { area : 2; pin (A) { direction : input; } pin (B) { direction : input; } pin (Y) { direction : output; function : "(A*B)'"; } }
  cell (NOR) { area : 2; pin (A) { direction : input; } pin (B) { direction : input; } pin (Y) { direction : output; function : "(A+B)'"; } }
  cell (DFF) { area : 6; ff (IQ, IQN) { clocked_on : "C"; next_state : "D"; }
    pin (C) { direction : input; clock : true; } pin (D) { direction : input; } pin (Q) { direction : output; function : "IQ"; } }
}"#;
const TOOLS: [&str; 2] = ["yosys", "iverilog"];

#[test]
fn the_commands_of_every_page_run() {
    let mut count = 0;
    for (path, page) in pages() {
        let desk = Desk::new();
        // The Slurm test runs that block.
        for script in
            scripts(&page).iter().filter(|script| !needs(script, &TOOLS) && !needs(script, &["sbatch"]))
        {
            desk.follow(&path, script);
            count += script.lines().count();
        }
    }
    assert!(count > 60, "only {count} commands were found");
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn the_commands_that_use_other_tools_run() {
    let with_tools: Vec<_> = pages()
        .into_iter()
        .filter(|page| scripts(&page.1).iter().any(|script| needs(script, &TOOLS)))
        .collect();
    assert!(with_tools.len() >= 3);
    for (path, page) in with_tools {
        let desk = Desk::new();
        desk.write(
            "core.v",
            "module core(input clk, a, b, output reg q); always @(posedge clk) q <= q ^ (a & b); endmodule",
        );
        desk.write("cells.lib", LIBRARY);
        scripts(&page).iter().for_each(|script| desk.follow(&path, script));
    }
}

/// Each command's words and help, with those below it.
fn helps(desk: &Desk, command: &str) -> Vec<(String, String)> {
    let help = desk.run(format!("{command} --help").trim());
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names: Vec<&str> =
        listed.map(|line| line.split_whitespace().next().unwrap()).filter(|name| *name != "help").collect();
    let below: Vec<_> =
        names.iter().flat_map(|name| helps(desk, format!("{command} {name}").trim())).collect();
    [vec![(command.into(), help)], below].concat()
}

#[test]
fn each_command_has_an_example_that_runs_and_a_row_in_the_reference() {
    let (desk, reference) = (Desk::new(), std::fs::read_to_string(repository("docs/reference.md")).unwrap());
    for (command, help) in &helps(&desk, "")[1..] {
        let (_, example) =
            help.split_once("Example:\n").unwrap_or_else(|| panic!("{command} has no example"));
        assert!(example.contains(&format!("wafersim {command} ")), "{example}");
        desk.follow(command, example);
        let name = command.rsplit(' ').next().unwrap();
        assert!(
            reference.contains(&format!("`{command}")) || reference.contains(&format!("`{name}`")),
            "{command}"
        );
    }
    assert!(desk.read("wafersim.bash").contains("--test-hardware"));
}

#[test]
fn every_link_leads_somewhere() {
    for (path, page) in pages() {
        for link in page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = Path::new(&path).with_file_name(file);
            let text = String::from_utf8_lossy(
                &std::fs::read(&target).unwrap_or_else(|_| panic!("{link} in {path}")),
            )
            .to_lowercase();
            assert!(
                anchor.is_empty()
                    || text.replace('-', " ").contains(&format!("# {}\n", anchor.replace('-', " "))),
                "{link} in {path}"
            );
        }
    }
}

#[test]
fn new_writes_the_examples_and_spares_what_was_edited() {
    let desk = Desk::new();
    for name in ["designs/cores/mac.bench", "testbenches/idcode.svf", "slurm/lot.sbatch"] {
        assert_eq!(desk.read(name), std::fs::read_to_string(repository(name)).unwrap());
    }
    desk.write("designs/wafer.ron", "mine");
    desk.refuse("new .", &["wafer.ron exists"]);
    assert_eq!(desk.read("designs/wafer.ron"), "mine");
}
