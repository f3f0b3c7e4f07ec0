//! What Yosys writes, judged by a model in Rust and by Icarus.

use std::fs;
use std::path::Path;

use wafersim_formats::Source;
use wafersim_formats::liberty::Library;
use wafersim_formats::verilog_out::Export;
use wafersim_netlist::Netlist;
use wafersim_testing::{corpus, repository, run_tool};

use crate::harness::{Run, coin, library_of, read, read_file, try_read};

const UART: &str = include_str!("rtl/uart.v");

fn assert_is_the_uart(netlist: &Netlist) {
    let (mut run, mut coin, mut to_send) = (Run::new(netlist), coin(), Vec::new());
    let mut frames = 0;
    for cycle in 0..400 {
        let inputs = [(); 6].map(|()| coin());
        let [tick, send, data @ ..] = inputs;
        run.set(
            "tick send data[0] data[1] data[2] data[3]",
            &inputs.map(|on| if on { "1" } else { "0" }).concat(),
        );
        if cycle % 57 == 0 {
            assert_eq!(run.set("reset_n", "0").get("line busy"), "z0");
            run.set("reset_n", "1");
            to_send.clear();
        }
        if to_send.is_empty() && send {
            to_send = [true].into_iter().chain(data.into_iter().rev()).chain([false]).collect();
            frames += 1;
        } else if tick {
            to_send.pop();
        }
        let expected = to_send.last().map_or("z0", |&bit| if bit { "11" } else { "01" });
        assert_eq!(run.pulse("clock").get("line busy"), expected, "cycle {cycle}");
    }
    assert!(frames > 10);
}

fn exported_and_read_back(netlist: &Netlist) -> Netlist {
    read(
        "t.v",
        &Export::new(netlist, &[], &[]).modules.iter().map(|module| &*module.text).collect::<String>(),
    )
}

/// Runs the one line of the manual that starts with `yosys` and holds `word`.
fn run_documented(folder: &Path, word: &str) -> String {
    let manual = fs::read_to_string(repository("docs/netlists.md")).unwrap();
    let command = manual.lines().find(|line| line.starts_with("yosys") && line.contains(word)).unwrap();
    fs::write(folder.join("core.v"), UART).unwrap();
    run_tool(folder, "sh", &["-c", command]);
    command.into()
}

#[test]
#[ignore = "needs yosys"]
fn rtl_comes_in_through_the_command_in_the_help() {
    let folder = tempfile::tempdir().unwrap();
    let command = run_documented(folder.path(), "synth; write_json");
    assert!(try_read("core.v", UART).unwrap_err().to_string().contains(&command));
    let script = "write_verilog -noattr a.v; write_verilog -noexpr -noattr b.v; write_blif -conn c.blif";
    run_tool(folder.path(), "yosys", &["-p", script, "core.json"]);
    for file in ["core.json", "a.v", "b.v", "c.blif"] {
        let netlist = read_file(&folder.path().join(file), &Library::default());
        assert_is_the_uart(&netlist);
        if file != "c.blif" {
            assert_is_the_uart(&exported_and_read_back(&netlist));
        }
    }
}

#[test]
#[ignore = "needs yosys and the corpus"]
fn rtl_mapped_to_a_library_of_the_corpus_keeps_its_function() {
    let (folder, cells) = (tempfile::tempdir().unwrap(), corpus("liberty/sg13g2_stdcell_typ_1p20V_25C.lib"));
    fs::copy(&cells, folder.path().join("cells.lib")).unwrap();
    run_documented(folder.path(), "dfflibmap");
    run_tool(folder.path(), "yosys", &["-p", "write_verilog -noattr a.v", "core.json"]);
    let library = library_of(&Source::read(&cells).unwrap());
    for file in ["core.json", "a.v"] {
        let netlist = read_file(&folder.path().join(file), &library);
        assert!(
            netlist.flops().all(|(state, _)| netlist.scope(netlist.home(state)).part.starts_with("sg13g2_"))
        );
        assert_is_the_uart(&netlist);
        assert_is_the_uart(&exported_and_read_back(&netlist));
    }
    let gate = "module t(input c, e, s, output y); sg13g2_slgcp_1 g(.CLK(c), .GATE(e), .SCE(s), .GCLK(y)); endmodule";
    let netlist = crate::harness::accepted(crate::harness::read_source(&Source::new("t.v", gate), &library));
    let mut run = Run::new(&netlist);
    let steps = ["000", "100", "110", "010", "110", "100", "001", "101"];
    assert_eq!(steps.map(|step| run.set("c e s", step).get("y")).concat(), "00001101");
}

/// Every fine-grained cell but `$_FF_`, which has no model, with its inputs, as Yosys lists them.
fn yosys_cells(folder: &Path) -> Vec<(String, Vec<String>)> {
    let cell = |line: &str| {
        let (name, pins) =
            line.trim().split_once(' ').filter(|(name, _)| name.starts_with("$_") && *name != "$_FF_")?;
        // The list leaves out the fourth input of these two.
        let pins = if matches!(name, "$_AOI4_" | "$_OAI4_") { "A B C D Y" } else { pins };
        let pins = pins.split(|c: char| !c.is_alphabetic()).filter(|pin| !pin.is_empty());
        Some((name.to_owned(), pins.map(str::to_owned).collect()))
    };
    run_tool(folder, "yosys", &["-p", "help -cells"]).lines().filter_map(cell).collect()
}

#[test]
#[ignore = "needs yosys and iverilog"]
fn every_yosys_cell_agrees_with_its_model_in_icarus() {
    const PINS: [&str; 21] = [
        "A", "B", "C", "D", "E", "F", "G", "H", "I", "J", "K", "L", "M", "N", "O", "P", "R", "S", "T", "U",
        "V",
    ];
    let folder = tempfile::tempdir().unwrap();
    let (folder, cells) = (folder.path(), yosys_cells(folder.path()));
    assert!(cells.len() > 140);
    let mut design = format!("module t(input {}, output [{}:0] y);\n", PINS.join(", "), cells.len() - 1);
    for (n, (name, pins)) in cells.iter().enumerate() {
        let connect = |pin: &String| match &**pin {
            "Y" | "Q" => format!(".{pin}(y[{n}])"),
            "AD" => ".AD(A)".into(),
            _ => format!(".{pin}({pin})"),
        };
        design += &format!("\\{name} u{n}({});\n", pins.iter().map(connect).collect::<Vec<_>>().join(", "));
    }
    design += "endmodule\n";
    let (mut coin, mut levels, mut steps) = (coin(), [false; PINS.len()], Vec::new());
    let mut toggle = |name: &str| {
        let pin = PINS.iter().position(|pin| *pin == name).unwrap();
        levels[pin] ^= true;
        steps.push((PINS[pin], if levels[pin] { "1" } else { "0" }));
    };
    for _ in 0..150 {
        PINS.iter().filter(|_| coin()).for_each(|pin| toggle(pin));
    }
    let moves: String =
        steps.iter().map(|(pin, level)| format!("{pin} = {level}; #1 $display(\"%b\", y);\n")).collect();
    let (regs, ports) = (PINS.map(|pin| format!("{pin} = 0")).join(", "), PINS.join(", "));
    let testbench = format!(
        "module tb; reg {regs}; wire [{}:0] y; t u({ports}, y); initial begin #1 {moves} end endmodule",
        cells.len() - 1
    );
    fs::write(folder.join("t.v"), design.clone() + &testbench).unwrap();
    run_tool(folder, "yosys", &["-p", "write_file simcells.v +/simcells.v"]);
    run_tool(folder, "iverilog", &["-s", "tb", "-o", "t.vvp", "t.v", "simcells.v"]);
    let printed = run_tool(folder, "vvp", &["t.vvp"]);
    assert_eq!(printed.lines().count(), steps.len());

    let netlist = read("t.v", &design);
    let (mut run, mut levels) = (Run::new(&netlist), PINS.map(|_| false));
    let (mut is_comparable, mut compared) = (vec![false; cells.len()], vec![0; cells.len()]);
    for (step, (&(pin, level), line)) in steps.iter().zip(printed.lines()).enumerate() {
        run.set(pin, level);
        levels[PINS.iter().position(|name| *name == pin).unwrap()] = level == "1";
        let is_active = |pin: &str, letter: u8| {
            levels[PINS.iter().position(|name| *name == pin).unwrap()] == (letter == b'P')
        };
        for (n, ((name, _), expected)) in cells.iter().zip(line.chars().rev()).enumerate() {
            let letters = name.rsplit('_').nth(1).unwrap().as_bytes();
            // The models miss a set or a load that acts with no edge of its own, until the next reset or load.
            let (misses_level, recovers) = match name {
                _ if name.starts_with("$_ALDFF") => {
                    (pin == "A" && is_active("L", letters[1]), pin == "L" && is_active("L", letters[1]))
                }
                _ if name.starts_with("$_DFFSR") => (
                    pin == "R" && !is_active("R", letters[2]) && is_active("S", letters[1]),
                    is_active("R", letters[2]),
                ),
                _ if name.starts_with("$_SR") => (
                    pin == "R" && !is_active("R", letters[1]) && is_active("S", letters[0]),
                    is_active("R", letters[1]),
                ),
                _ => (false, true),
            };
            is_comparable[n] = !misses_level && (is_comparable[n] || recovers);
            // Icarus takes the step from X at power-up for an edge.
            if is_comparable[n] && step > 500 {
                assert_eq!(run.get(&format!("y[{n}]")), expected.to_string(), "{name} at step {step}");
                compared[n] += 1;
            }
        }
    }
    assert!(compared.iter().all(|&count| count > 200), "{compared:?}");
}
