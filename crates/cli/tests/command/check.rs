//! The conformance check, on dies of ours and on a TAP written in Verilog.

use serde_json::Value;
use wafersim_testing::{Waves, corpus_files};

use crate::Desk;

const MAP: &str =
    "--bsdl designs/taps/tap.bsd --map TCK=jtag_clk,TMS=jtag_mode,TDI=jtag_in,TDO=jtag_out,TRST=!jtag_rst";

/// The names of the rules for which `key` has this value.
fn rules<'a>(report: &'a Value, key: &str, value: bool) -> Vec<&'a str> {
    report["rules"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|rule| rule[key] == value)
        .map(|rule| rule["name"].as_str().unwrap())
        .collect()
}

#[test]
fn every_die_of_ours_passes_against_its_exported_bsdl() {
    let desk = Desk::new();
    desk.write("pads.v", "module pads (input a, e, output t, inout [1:0] io, output y); assign t = e ? a : 1'bz, io = a ? {e, ~e} : 2'bz, y = io[0] ^ io[1]; endmodule");
    desk.write("pads.ron", "Die(version: 1, core: \"pads.v\")");
    desk.write("cells.ron", "Die(version: 1, core: \"pads.v\", cells: {\"a\": \"BC_2\", \"e\": \"BC_4\", \"t\": \"BC_9\", \"io\": \"BC_6\", \"y\": \"BC_10\"})");
    for design in
        ["designs/die.ron", "designs/wafer-3x3.ron", "designs/transceiver.bsd", "pads.ron", "cells.ron"]
    {
        desk.run(&format!("export {design} --bsdl a.bsd"));
        let report = desk.json(&format!("check {design} --bsdl a.bsd"));
        assert!(
            rules(&report, "skipped", true).len() <= 1 && rules(&report, "pass", true).len() == 24,
            "{design}: {report}"
        );
    }
}

#[test]
fn a_wrong_description_breaks_its_rule_and_leaves_a_testbench_that_shows_it() {
    let desk = Desk::new();
    for (old, new, rule, words) in [
        ("TRIM[6]", "TRIM[7]", "register_lengths", "TRIM must select TRIM, of 7 bits"),
        ("\"0010\" &", "\"0011\" &", "idcode", "TDO is 0, expected 1, at bit 28 in Shift-DR"),
        ("XX101", "XX001", "ir_capture", "must load XX001"),
        ("\"11 (BC_1, A(2)", "\"11 (BC_1, A(1)", "boundary_capture", "in cell"),
        ("X, 8, 1, Z", "X, 6, 0, Z", "boundary_control", "Y is"),
        ("\"HIGHZ   (01001), \" &", "\"HIGHZ (01010), \" &", "highz", "expected z"),
    ] {
        desk.write("a.bsd", desk.read("designs/transceiver.bsd").replace(old, new));
        let report = desk.failing(&format!(
            "check designs/transceiver.bsd --bsdl a.bsd --rule {rule} --rule bypass --out saved"
        ));
        let detail =
            report["rules"].as_array().unwrap().iter().find(|each| each["name"] == rule).unwrap()["detail"]
                .to_string();
        assert!(rules(&report, "pass", false) == [rule] && detail.contains(words), "{report}");
        desk.expect(1, &format!("run designs/transceiver.bsd saved/{rule}.ron"));
        assert!(desk.read(&format!("saved/{rule}.ron")).lines().count() < 40);
        assert!(Waves::read(&desk.path(&format!("saved/{rule}.vcd"))).changes("transceiver.TCK").len() > 10);
    }
    desk.refuse(
        "check designs/cores/mac.bench --bsdl designs/transceiver.bsd",
        &["no pin for `TCK`", "--map TCK=PORT"],
    );
}

fn synthesise(desk: &Desk, mutant: &str) {
    let script = format!(
        "read_verilog -DMUTANT_{mutant} designs/taps/tap.v; tribuf; synth -flatten -top my_tap; write_json tap.json"
    );
    desk.tool("yosys", &["-q", "-p", &script]);
}

#[test]
#[ignore = "needs Yosys"]
fn the_clean_tap_passes_and_each_mutant_breaks_its_rule() {
    let desk = Desk::new();
    synthesise(&desk, "NONE");
    assert!(rules(&desk.json(&format!("check tap.json {MAP}")), "skipped", true).is_empty());
    let mutants = [
        ("TDO_ON_RISING_EDGE", "tdo_edge"),
        ("IR_NOT_RESET_TO_IDCODE", "instruction_after_reset"),
        ("IDCODE_ONLY_AT_RESET", "idcode"),
        ("TMS_RESET_LEAVES_IR", "reset_by_tms"),
        ("TMS_RESET_LEAVES_MODE", "reset_by_tms"),
        ("WRONG_STATE_AFTER_TRST", "reset_by_trst"),
        ("LAST_BIT_LOST", "last_bit"),
        ("RECAPTURE_AFTER_PAUSE", "pause_dr"),
        ("LATE_UPDATE", "update_edge"),
        ("PINS_RIPPLE", "pins_hold_still"),
        ("WRONG_TRANSITION", "transitions"),
        ("WRONG_IR_CAPTURE", "ir_capture"),
        ("BYPASS_CAPTURES_1", "bypass"),
        ("UNUSED_OPCODE", "unused_opcodes"),
        ("TDO_DRIVEN_IN_PAUSE", "tdo_enable"),
        ("CELLS_SWAPPED", "boundary_capture"),
        ("WRONG_CONTROL_CELL", "boundary_control"),
        ("BYPASS_TAKES_A_PIN", "system_mode"),
        ("CLAMP_LETS_GO", "clamp"),
        ("HIGHZ_MISSES_A_PIN", "highz"),
    ];
    assert_eq!(desk.read("designs/taps/tap.v").matches("f MUTANT_").count(), mutants.len());
    for (mutant, rule) in mutants {
        synthesise(&desk, mutant);
        let report = desk.failing(&format!("check tap.json {MAP}"));
        let broken = rules(&report, "pass", false);
        assert!(broken.contains(&rule) && !broken.contains(&"ir_length"), "{mutant}: {broken:?}");
        desk.expect(1, &format!("run tap.json check-failures/{rule}.ron"));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn small_corpus_devices_obey_their_own_bsdl() {
    let desk = Desk::new();
    for file in corpus_files("bsdl").into_iter().filter(|file| file.metadata().unwrap().len() < 17_000) {
        std::fs::copy(file, desk.path("a.bsd")).unwrap();
        desk.run("check a.bsd --bsdl a.bsd");
    }
}
