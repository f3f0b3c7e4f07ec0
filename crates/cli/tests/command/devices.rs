//! Dies, BSDL devices and chains under testbenches and SVF.

use serde_json::json;
use wafersim_testing::{Waves, corpus, corpus_files};

use crate::Desk;

fn shipped_testbenches(desk: &Desk) -> Vec<String> {
    let names = std::fs::read_dir(desk.path("testbenches"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let arguments = |name: String| match name.rsplit('.').next() {
        Some("svf") => format!("designs/chain.ron testbenches/{name}"),
        Some("stil") => format!("{} testbenches/{name}", crate::netlists::GRAY),
        _ => format!("testbenches/{name}"),
    };
    names.map(arguments).collect()
}

fn steps(desk: &Desk, steps: &str) {
    desk.write("t.ron", format!("Testbench(version: 1, steps: [\n{steps}\n])"));
}

#[test]
fn every_shipped_testbench_passes_from_any_power_up_state() {
    let desk = Desk::new();
    for (arguments, state) in shipped_testbenches(&desk)
        .iter()
        .flat_map(|arguments| [(arguments, "random"), (arguments, "unknown")])
    {
        let result = desk.json(&format!("run {arguments} --power-up {state}"));
        assert!(result["pass"] == true && result["compares"].as_u64() > Some(4), "{arguments}: {result}");
    }
}

#[test]
fn a_mismatch_gives_the_line_the_bits_and_the_register() {
    let desk = Desk::new();
    desk.write("a.svf", desk.read("testbenches/idcode.svf").replace("(00000042)", "(00000053)"));
    let result: serde_json::Value =
        serde_json::from_str(&desk.expect(1, "run designs/chain.ron a.svf --json").stdout).unwrap();
    assert_eq!((&result["pass"], &result["mismatches"]), (&json!(false), &json!(2)));
    let failure =
        ["line", "register", "bit", "expected", "seen"].map(|key| result["failures"][0][key].clone());
    assert_eq!(
        failure,
        [json!(14), json!("mac.DEVICE_ID"), json!(1), json!("0000000A6"), json!("000000084")]
    );

    steps(
        &desk,
        "Instruction(\"SAMPLE\"),\nRepeat(times: 1, steps: [Idle(1),\nBoundary(expect: {\"A(2)\": 1})])",
    );
    let text = desk.expect(1, "run designs/transceiver.bsd t.ron").stdout;
    assert!(text.starts_with("line 4, ") && text.contains("BOUNDARY bit 11 (A[2]) under SAMPLE"), "{text}");
}

#[test]
fn contention_fails_the_run_and_names_the_wire() {
    let desk = Desk::new();
    steps(
        &desk,
        "Instruction(\"PRELOAD\"), Boundary(drive: {\"left.B\": 0b0011, \"right.B\": 0b0111}),\nInstruction(\"EXTEST\")",
    );
    let text = desk.expect(1, "run designs/chain.ron t.ron").stdout;
    assert!(
        text.starts_with("line 3, ") && text.matches("contention on").count() == 1 && text.contains("bus[2]"),
        "{text}"
    );
}

#[test]
fn a_wrong_step_or_chain_is_refused_at_its_line() {
    let desk = Desk::new();
    for (step, cause) in [
        ("Instruction(\"EXTSET\")", "did you mean `EXTEST`"),
        ("Drive({\"OEN\": 1})", "did you mean `OE_N`"),
        ("Drive({\"Y\": 1})", "cannot be driven"),
        ("Expect({\"A\": 16})", "wider than the 4 bits"),
        ("ScanDr(tdi: \"12\")", "is no value"),
        ("ScanDr(length: 99999999999)", "limit"),
        ("ScanDr(expcet: 1)", "did you mean `expect`"),
        ("Boundary()", "no boundary register is selected"),
        ("Inject(site: \"tap.stat[0]\", stuck: 0)", "did you mean `tap.state[0]`"),
        ("Tms(\"012\")", "only the characters 01"),
    ] {
        steps(&desk, &format!("Reset,\n{step}"));
        desk.refuse("run designs/transceiver.bsd t.ron", &["t.ron:3:", cause]);
    }
    for (file, old, new, line, cause) in [
        ("chain", "\"right.B\"", "\"right.Y\"", 10, "has 1 pins"),
        ("chain", "mac.clear", "mac.claer", 11, "did you mean"),
        ("chain", "mac.enable", "left.B[0]", 12, "on a wire already"),
        ("chain", "die.ron", "none.bsd", 6, "cannot read"),
        ("chain", "name: \"right\"", "name: \"left\"", 7, "must be new"),
        ("die", "0x10AC_0001", "0x10AC_0000", 6, "odd"),
        ("die", "SCRATCH", "EXTEST", 9, "does not use yet"),
        ("die", "usercode: 0x0000_0042", "cells: {\"a0\": \"BC_7\"}", 7, "BC_0, BC_1, BC_2, BC_3, BC_4"),
    ] {
        desk.write("designs/a.ron", desk.read(&format!("designs/{file}.ron")).replace(old, new));
        desk.refuse("info designs/a.ron", &[&format!("a.ron:{line}:"), cause]);
    }
}

#[test]
fn exported_svf_plays_back_and_exported_bsdl_behaves_like_the_die() {
    let desk = Desk::new();
    for design in ["die.ron", "transceiver.bsd", "chain.ron", "wafer-3x3.ron", "wafer-round.ron"] {
        desk.run(&format!("export designs/{design} --svf a.svf"));
        assert!(
            desk.json(&format!("run designs/{design} a.svf"))["compares"].as_u64() >= Some(27),
            "{design}"
        );
    }
    desk.expect(1, "run designs/wafer-round.ron a.svf --seed 2");
    desk.run("export designs/die.ron --bsdl die.bsd --svf a.svf");
    desk.run("run die.bsd a.svf");
    desk.run("run die.bsd testbenches/registers.ron");
    desk.run("export designs/wafer-3x3.ron --bsdl wafer.bsd");
    assert_eq!(desk.json("info wafer.bsd")["boundary_length"], 3);
    desk.run("run wafer.bsd");
}

#[test]
fn runbist_tells_a_faulty_core_and_holds_its_result() {
    let desk = Desk::new();
    desk.run("export designs/die.ron --bsdl die.bsd");
    let bsdl = desk.read("die.bsd");
    let after = |key: &str| {
        bsdl.split(key).nth(1).unwrap().chars().take_while(char::is_ascii_digit).collect::<String>()
    };
    let (cycles, signature) = (after("WAIT_DURATION (tck "), after("EXPECT_DATA "));
    let check = format!("ScanDr(expect: \"0b{signature}\")");
    let run = format!("Instruction(\"RUNBIST\"), Idle({cycles}), {check}");
    steps(&desk, &format!("{run}, Idle(999), {check}, Drive({{\"a0\": 1}}), {run}"));
    desk.run("run designs/die.ron t.ron --seed 5");
    steps(&desk, &format!("Inject(site: \"core.m4_3_carry\", stuck: 0), {run}"));
    desk.expect(1, "run designs/die.ron t.ron");
}

#[test]
fn svf_drives_parallel_pins_and_follows_every_path() {
    let desk = Desk::new();
    desk.write(
        "a.svf",
        "FREQUENCY 1.00e+006 HZ; PIOMAP (IN OE_N OUT Y); PIO (LD); PIO (HX);
         ENDIR IRPAUSE; ENDDR DRPAUSE; SIR 5 TDI (10); SDR 6 TDI (2A); SDR 6 TDI (15) TDO (2A);
         STATE DREXIT2 DRUPDATE IDLE; RUNTEST DRPAUSE 3 TCK 1E3 SEC ENDSTATE IDLE; STATE DRPAUSE; STATE DRPAUSE;
         SDR 6 TDO (15); TRST ON; TRST OFF; STATE RESET; SDR 32 TDI (0) TDO (20245001);",
    );
    let result = desk.json("run designs/transceiver.bsd a.svf");
    assert_eq!(result["compares"], 1 + 6 + 6 + 32);
    assert_eq!(result["cycles"].as_u64().unwrap() / 1000, 1_000_000);
}

#[test]
fn a_chains_trace_shows_each_tap_and_wire() {
    let desk = Desk::new();
    desk.run("run testbenches/interconnect.ron --vcd a.vcd");
    let waves = Waves::read(&desk.path("a.vcd"));
    assert!(waves.changes("chain.right.tap.state_name").iter().any(|change| change.1 == "Update-DR"));
    assert_eq!(
        waves.changes("chain.left.B").iter().map(|change| &change.1[..]).collect::<Vec<_>>()[..3],
        ["zzzz", "1010", "0101"]
    );
}

#[test]
#[ignore = "needs Icarus Verilog, Verilator and Yosys"]
fn devices_and_chains_pass_in_icarus() {
    let desk = Desk::new();
    shipped_testbenches(&desk).iter().for_each(|arguments| desk.cross_check(arguments));
    desk.cross_check("designs/die.ron");
    desk.cross_check("designs/cores/mac.bench");
}

#[test]
#[ignore = "needs the corpus"]
fn every_bsdl_file_of_the_corpus_shifts_at_its_stated_lengths() {
    let (desk, files) = (Desk::new(), corpus_files("bsdl"));
    assert_eq!(files.len(), 21);
    for file in files {
        std::fs::copy(&file, desk.path("a.bsd")).unwrap();
        let text = String::from_utf8_lossy(&std::fs::read(&file).unwrap()).to_uppercase();
        let code: Vec<&str> = text.lines().map(|line| line.split("--").next().unwrap()).collect();
        let stated = |attribute: &str| {
            let statement =
                code.join(" ").split(attribute).nth(1).unwrap().split(';').next().unwrap().to_owned();
            statement.split_whitespace().last().unwrap().parse::<u64>().unwrap()
        };
        let info = desk.json("info a.bsd");
        assert_eq!(
            [&info["ir_length"], &info["boundary_length"]],
            [stated("INSTRUCTION_LENGTH"), stated("BOUNDARY_LENGTH")]
        );
        desk.run("run a.bsd");

        let mut lengths = std::collections::BTreeMap::new();
        for instruction in info["instructions"].as_array().unwrap() {
            lengths
                .entry(instruction["register"].to_string())
                .or_insert((&instruction["name"], instruction["length"].as_u64().unwrap() as usize));
        }
        let flush = |&(name, length): &(_, usize)| {
            format!(
                "Instruction({name}), ScanDr(length: {}, tdi: 0x35, expect: \"0b00110101{}\")",
                length + 8,
                "x".repeat(length)
            )
        };
        steps(&desk, &lengths.values().map(flush).collect::<Vec<_>>().join(",\n"));
        desk.run("run a.bsd t.ron");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_svf_file_of_the_corpus_plays() {
    let desk = Desk::new();
    std::fs::copy(corpus("bsdl/xilinx_XC2C64A_VQ100.bsdl"), desk.path("a.bsd")).unwrap();
    for file in corpus_files("svf") {
        std::fs::copy(&file, desk.path("a.svf")).unwrap();
        let status = desk.try_run("run a.bsd a.svf").status;
        assert!(
            status == Some(0) || status == Some(1) && !file.ends_with("impact_idcode.svf"),
            "{}",
            file.display()
        );
    }
}

#[test]
fn a_description_that_breaks_the_standard_gets_a_warning() {
    for (old, new, rule) in [("XX101", "XX110", "ends in 01"), ("(11111", "(11110", "all ones")] {
        let desk = Desk::new();
        assert!(!desk.expect(0, "info designs/transceiver.bsd").stderr.contains("requires"));
        desk.edit("designs/transceiver.bsd", old, new);
        assert!(desk.expect(0, "info designs/transceiver.bsd").stderr.contains(rule), "{rule}");
    }
}
