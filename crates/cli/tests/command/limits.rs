//! Small files that ask for huge things, under a cap on memory.
#![cfg(target_os = "linux")]

use std::process::Command;

use crate::Desk;

const FOUR_GB: u64 = 4_000_000;

/// Writes a file, and runs a command that must refuse it with a place and `cause`. `{}` stands for the file.
fn refuse(desk: &Desk, arguments: &str, name: &str, content: &str, cause: &str) {
    desk.write(name, content);
    let output = Command::new("sh")
        .args(["-c", &format!("ulimit -v {FOUR_GB} && exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_wafersim")])
        .args(arguments.split(' ').map(|word| if word == "{}" { name } else { word }))
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    let is_named = [&format!("{name}:"), cause, "help: "].iter().all(|part| stderr.contains(part));
    assert!(output.status.code() == Some(2) && is_named && stderr.len() < 5000, "{name}: {cause}\n{stderr}");
}

#[test]
fn a_million_nested_brackets_are_refused() {
    let desk = Desk::new();
    for (name, start, bracket, cause) in [
        ("a.ron", "Wafer(version: 1, core: ", "[", "limit of 64"),
        ("a.v", "module t(output y); assign y = ", "(", "limit of 128"),
        ("a.json", r#"{"modules": {"t": {"attributes": {"top": "#, "[", "limit of 128"),
        ("a.bsd", "entity t is port ", "(", "expected a name"),
        ("a.bench", "y = AND", "(", "expected a name"),
    ] {
        refuse(&desk, "info {}", name, &(start.to_owned() + &bracket.repeat(1_000_000)), cause);
    }
    refuse(
        &desk,
        "info designs/cores/gray_scan.v --liberty {}",
        "a.lib",
        &"g(){".repeat(1_000_000),
        "limit of 128",
    );
    let stil = format!("STIL 1.0; SignalGroups {{ g = '{}'; }}", "(".repeat(1_000_000));
    refuse(&desk, "run designs/cores/mac.bench {}", "a.stil", &stil, "limit of 32");
}

/// The same hierarchy in each format. Module `n` holds two instances of module `inner(n)`, and the last a gate.
fn hierarchies(levels: usize, inner: fn(usize) -> usize) -> [(&'static str, String); 3] {
    let (mut verilog, mut blif, mut json) = (String::new(), String::new(), Vec::new());
    for n in 0..=levels {
        let part = if n == levels { "$_NOT_".into() } else { format!("m{}", inner(n)) };
        verilog += &format!(
            "module m{n}(input A, output Y); \\{part} u(.A(A), .Y(n)), v(.A(n), .Y(Y)); endmodule\n"
        );
        blif +=
            &format!(".model m{n}\n.inputs A\n.outputs Y\n.subckt {part} A=A Y=n\n.subckt {part} A=n Y=Y\n");
        let cell = |a, y| format!(r#"{{"type": "{part}", "connections": {{"A": [{a}], "Y": [{y}]}}}}"#);
        let ports =
            r#"{"A": {"direction": "input", "bits": [2]}, "Y": {"direction": "output", "bits": [3]}}"#;
        json.push(format!(
            r#""m{n}": {{"ports": {ports}, "cells": {{"u": {}, "v": {}}}}}"#,
            cell(2, 4),
            cell(4, 3)
        ));
    }
    [("a.v", verilog), ("a.blif", blif), ("a.json", format!("{{\"modules\": {{{}}}}}", json.join(",\n")))]
}

#[test]
fn a_hierarchy_that_is_endless_too_large_or_beyond_the_memory_is_refused() {
    let desk = Desk::new();
    for (files, cause) in [
        (hierarchies(1, |n| n), "`m0` contains itself"),
        (hierarchies(60, |n| n + 1), "limit of 40000000"),
        (hierarchies(21, |n| n + 1), "memory limit"),
    ] {
        files.iter().for_each(|(name, text)| refuse(&desk, "info {} --top m0", name, text, cause));
    }
}

#[test]
fn a_huge_wafer_is_refused() {
    let wafer =
        r#"Wafer(version: 1, core: "designs/cores/mac.bench", shape: Grid(rows: 1000000, cols: 1000000))"#;
    refuse(&Desk::new(), "run {}", "a.ron", wafer, "limit of 1048576 dies");
}

#[test]
fn a_huge_scan_is_refused() {
    let desk = Desk::new();
    for (name, text, cause) in [
        ("a.svf", "SDR 99999999999 TDI (0);", "limit of 2147483648 bits"),
        ("a.svf", "RUNTEST 1E9 SEC;", "limit of 1099511627776 clocks"),
        (
            "a.stil",
            "STIL 1.0; Signals { a In; } Pattern p { V { a = \\r99999999999 0; } }",
            "more than the limit",
        ),
    ] {
        refuse(&desk, "run designs/transceiver.bsd {}", name, text, cause);
    }
}

#[test]
fn a_huge_file_is_refused_unread() {
    let desk = Desk::new();
    std::fs::File::create(desk.path("a huge.BENCH")).unwrap().set_len((1 << 30) + 1).unwrap();
    let output = desk.command("info").arg("a huge.BENCH").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("a huge.BENCH is over the file size limit of 1 GiB")
    );
}

#[test]
fn a_utf_16_file_with_a_space_and_capitals_in_its_name_is_read() {
    let desk = Desk::new();
    let text = "\u{feff}INPUT(a)\r\nOUTPUT(y)\r\ny\t=\tNOT(a)";
    desk.write("my core.BENCH", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    let output = desk.command("info --json").arg("my core.BENCH").output().unwrap();
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["gates"], 1);
}

#[test]
fn endless_repeats_and_huge_netlists_are_refused() {
    let desk = Desk::new();
    let nested = |steps| {
        format!(
            "Testbench(version: 1, steps: [Repeat(times: 4000000000, steps: [Repeat(times: 4000000000, steps: [{steps}])])])"
        )
    };
    refuse(&desk, "run designs/transceiver.bsd {}", "a.ron", &nested("Reset"), "limit of 4294967296 steps");
    desk.write("a.ron", nested(""));
    desk.run("run designs/transceiver.bsd a.ron");
    refuse(&desk, "info {}", "a.v", &format!("module t;\n{}", " ".repeat(140_000_000)), "memory limit");
}
