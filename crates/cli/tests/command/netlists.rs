//! Users' netlists: as cores, with their own scan chains, under STIL, and with unknowns.

use serde_json::{Value, json};
use wafersim_testing::{Waves, corpus};

use crate::Desk;

pub const GRAY: &str = "designs/cores/gray_scan.v --liberty designs/cores/cells.lib";

impl Desk {
    /// The JSON of a command that must fail its check.
    pub fn failing(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.expect(1, &format!("{arguments} --json")).stdout).unwrap()
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old), "{old} in {name}");
        self.write(name, self.read(name).replacen(old, new, 1));
    }

    /// Copies a scan netlist of the corpus to `a.v`, its patterns to `a.stil` and its cells to `a.lib`.
    pub fn fetch_scan(&self, name: &str) {
        let patterns = if name == "b15_2ig" { "b15_2ig.sa_nf" } else { name };
        for (from, to) in [
            (format!("scan/{name}.v"), "a.v"),
            (format!("scan/{patterns}.stil"), "a.stil"),
            ("liberty/logic_only.lib".into(), "a.lib"),
        ] {
            self.write(to, std::fs::read(corpus(&from)).unwrap());
        }
    }
}

#[test]
fn chains_are_traced_with_their_order_and_inversions() {
    let desk = Desk::new();
    let report = desk.json(&format!("scan {GRAY}"));
    assert_eq!(report["held"], json!(["se=1"]));
    let cells = json!([{"name": "bit0", "inverted": false, "latch": false}, {"name": "bit1", "inverted": true, "latch": false}]);
    let low = json!({"scan_in": "si[0]", "scan_out": "so[0]", "length": 2, "inversions": 1, "breaks_at": null, "cells": cells});
    assert_eq!((&report["chains"][0], &report["chains"][1]["length"]), (&low, &json!(1)));
    assert!(
        desk.run(&format!("info {GRAY}"))
            .contains("scan chain from si[0] to so[0]: 2 flip-flops, 1 inversions")
    );
    assert!(desk.json("info designs/cores/mac.bench")["scan_chains"].is_null());

    desk.edit("designs/cores/gray_scan.v", ".SI(si[0])", ".SI(carry1)");
    assert_eq!(desk.failing(&format!("scan {GRAY} --hold se=1"))["chains"][1]["breaks_at"], "bit0");
}

#[test]
fn a_mismatch_names_the_pattern_cycle_pin_chain_and_cell() {
    let desk = Desk::new();
    let replay = format!("run {GRAY} testbenches/gray_scan.stil");
    assert_eq!(["cycles", "compares"].map(|key| desk.json(&replay)[key].clone()), [3 + 5 * 3 + 2, 5 * 5]);

    // With this carry stuck at 0, 3 + 1 gives 0 and 7 + 1 gives 4.
    let replay = format!("{replay} --inject carry2=0");
    let result = desk.failing(&replay);
    let place = |n: usize| {
        json!(
            ["pattern", "cycle", "pin", "chain", "cell", "seen"]
                .map(|key| result["failures"][n][key].clone())
        )
    };
    assert_eq!(
        [place(0), place(1)],
        [json!([0, 6, "so[1]", "high", "bit2", "0"]), json!([2, 12, "so[1]", "high", "bit2", "1"])]
    );
    assert_eq!(result["mismatches"], 2);

    desk.expect(1, &format!("{replay} --vcd a.vcd --pattern 2"));
    let waves = Waves::read(&desk.path("a.vcd"));
    let edges = waves
        .changes("gray_scan.clk")
        .iter()
        .filter(|change| change.1 == "1")
        .map(|change| change.0 / 100_000);
    assert_eq!(edges.collect::<Vec<_>>(), [9, 10, 11, 12, 13]);
}

#[test]
fn cells_come_from_the_netlist_where_stil_lists_none_and_strobes_follow_their_times() {
    let desk = Desk::new();
    desk.edit("testbenches/gray_scan.stil", "ScanCells bit0 ! bit1;", "");
    desk.edit("testbenches/gray_scan.stil", "so[0] = LH", "so[0] = LL");
    assert_eq!(
        desk.failing(&format!("run {GRAY} testbenches/gray_scan.stil"))["failures"][0]["cell"],
        "bit0"
    );

    let desk = Desk::new();
    desk.edit("testbenches/gray_scan.stil", "'40ns' L/H/X", "'100ns / 2 + 10 ns' L/H/X");
    desk.expect(1, &format!("run {GRAY} testbenches/gray_scan.stil"));
}

#[test]
fn stil_that_is_wrong_or_unsupported_is_refused_by_name() {
    let desk = Desk::new();
    let text = desk.read("testbenches/gray_scan.stil");
    for (old, new, cause) in [
        ("Loop 2", "MatchLoop 2", "`MatchLoop` is not supported"),
        ("Loop 2", "Loop 99999999999999", "limit"),
        ("\\r5 0", "\\r99999999999 0", "limit"),
        ("\\r5 0", "\\h01 1F", "`\\h01` is not supported"),
        ("\\r5 0", "\\r4 0", "4 characters for 5 signals"),
        ("PatternBurst all {", "Include \"more.stil\"; PatternBurst all {", "`Include` is not supported"),
        ("Macro setup", "Macro stup", "did you mean `setup`"),
        ("count = 1;", "count = Z;", "no waveform `Z` for `count`"),
        ("se In;", "se In; extra In;", "no pin `extra`"),
    ] {
        desk.write("a.stil", text.replacen(old, new, 1));
        let line = text[..text.find(old).unwrap()].matches('\n').count() + 1;
        desk.refuse(&format!("run {GRAY} a.stil"), &[&format!("a.stil:{line}:"), cause]);
    }
    desk.refuse("run designs/cores/gray_scan.v testbenches/gray_scan.stil", &["XOR2", "--liberty"]);
}

const MIXED: &str = "module mixed (input a, b, fast, slow, rst, output y, z, w, inout bus);
    reg p, q, r, open, looped, half;
    always @(posedge fast or posedge rst) if (rst) p <= 1'b1; else p <= a ^ q;
    always @(negedge slow) q <= p & b;
    always @(posedge fast) half <= ~half;
    always @(posedge half or posedge q) if (q) r <= 1'b0; else r <= a | open;
    always @* if (slow) open <= p ^ b;
    always @* if (!slow) looped <= looped ^ a;
    assign y = r ^ half, z = looped | q, w = bus;
    assign bus = b ? p : 1'bz;
endmodule";

#[test]
fn a_core_with_several_clocks_resets_and_latches_tests_cleanly() {
    let desk = Desk::new();
    desk.write("mixed.v", MIXED);
    let defects = ["p", "q", "r", "half", "open"]
        .iter()
        .enumerate()
        .map(|(col, net)| format!("(row: 0, col: {col}, site: \"core.{net}\", stuck: {})", col % 2));
    let defects = defects.collect::<Vec<_>>().join(",");
    desk.write("a.ron", format!("Wafer(version: 1, core: \"mixed.v\", shape: Grid(rows: 2, cols: 5), defects: Listed([{defects}]))"));
    let outcome = desk.expect(0, "run a.ron --unknowns");
    assert!(
        outcome.stdout.contains("0  x x x x x\n1  . . . . .\n") && outcome.stdout.contains("no X reaches"),
        "{outcome:?}"
    );
    assert!(
        outcome.stderr.contains("held open under test: `open`")
            && outcome.stderr.contains("before: `looped`"),
        "{outcome:?}"
    );

    desk.write("b.ron", "Wafer(version: 1, core: \"designs/cores/gray_scan.v\", liberty: \"designs/cores/cells.lib\", shape: Grid(rows: 9, cols: 9), defects: Uniform(yield: 0.9))");
    assert_eq!(desk.json("run b.ron")["summary"]["bad_escaped"], 0);
}

const LEAKY: &str = "module leaky (input clk, a, enable, output y, z);
    wire floating; reg fed, forgotten;
    assign floating = enable ? a : 1'bz;
    always @(posedge clk) begin fed <= a; forgotten <= forgotten ^ a; end
    assign y = fed & forgotten, z = floating & fed;
endmodule";

#[test]
fn an_x_is_followed_back_from_an_output_a_comparator_and_a_misr() {
    let desk = Desk::new();
    desk.write("leaky.v", LEAKY);
    let found = |arguments: &str| {
        let result = desk.failing(&format!("run {arguments} --unknowns"));
        ["reached", "source"].map(|key| result["unknowns"][0][key].as_str().unwrap().to_owned())
    };
    let steps = |level: u8| {
        format!(
            "Testbench(version: 1, steps: [Drive({{\"a\": {level}}}), Pulse(\"clk\"), Expect({{\"y\": 0}})])"
        )
    };
    desk.write("t.ron", steps(0));
    assert_eq!(desk.json("run leaky.v t.ron --unknowns")["unknowns"], json!([]));
    assert_eq!(found("leaky.v t.ron --watch forgotten"), ["forgotten", "forgotten"]);
    desk.write("t.ron", steps(1));
    assert_eq!(found("leaky.v t.ron --vcd a.vcd"), ["y", "forgotten"]);
    assert_eq!(Waves::read(&desk.path("a.vcd")).at("leaky.y", u64::MAX), "x");

    desk.write("w.ron", "Wafer(version: 1, core: \"leaky.v\", shape: Grid(rows: 2, cols: 2))");
    assert_eq!(found("w.ron"), ["die_0_1.compare_west", "core.floating"]);
    desk.write("d.ron", "Die(version: 1, core: \"leaky.v\", runbist: (patterns: 30))");
    assert_eq!(found("d.ron"), ["bist.compactor.state", "core.floating"]);
}

#[test]
#[ignore = "needs Icarus Verilog, Verilator and Yosys"]
fn unknowns_and_replays_agree_with_icarus() {
    let desk = Desk::new();
    desk.write("leaky.v", LEAKY);
    desk.cross_check("leaky.v");
    assert!(desk.read("out/vectors.txt").lines().skip(300).any(|line| line.contains('x')));
    desk.write("mixed.v", MIXED);
    desk.write("w.ron", "Wafer(version: 1, core: \"mixed.v\", shape: Grid(rows: 2, cols: 2), patterns: 20, defects: Uniform(yield: 0.5))");
    assert_eq!(desk.icarus(&desk.export("w.ron"), &[]), "PASS\n");
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_patterns_replay_with_just_the_known_mismatches() {
    let desk = Desk::new();
    let replay = "run a.v a.stil --liberty a.lib";
    desk.fetch_scan("b15_2ig");
    assert_eq!(desk.json(replay)["cycles"], 284_502);
    assert!(
        desk.failing(&format!("{replay} --inject n4791=0"))["failures"]
            .as_array()
            .unwrap()
            .iter()
            .all(|failure| failure["cell"] == "b15.RequestPending_reg.SI")
    );
    let traced = desk.json("scan a.v --liberty a.lib");
    assert_eq!(
        (&traced["chains"][0]["length"], &traced["chains"][0]["cells"][0]["name"]),
        (&json!(417), &json!("ADS_n_reg"))
    );

    // FAN_ATPG always writes L for the scan output in a capture vector.
    for (name, known) in [
        ("s27", Some(1)),
        ("s208", Some(14)),
        ("s510", Some(20)),
        ("s1196", Some(49)),
        ("s5378", None),
        ("s9234", None),
    ] {
        desk.fetch_scan(name);
        known.into_iter().for_each(|count| assert_eq!(desk.failing(replay)["mismatches"], count, "{name}"));
        desk.write("a.stil", desk.read("a.stil").replace("\"_po\"=L", "\"_po\"=X"));
        desk.run(replay);
    }
}

#[test]
#[ignore = "needs the corpus and Icarus Verilog"]
fn a_corpus_replay_has_the_same_unknowns_in_icarus() {
    let desk = Desk::new();
    desk.fetch_scan("b15_2ig");
    let text = desk.read("a.stil");
    desk.write("a.stil", format!("{}}}", &text[..text.find("\"pattern 4\"").unwrap()]));
    assert_eq!(desk.icarus(&desk.export("a.v a.stil --liberty a.lib"), &["+strict"]), "PASS\n");
}

#[test]
fn a_pipeline_is_traced_through_its_scan_path_past_fillers_and_annotations() {
    let desk = Desk::new();
    desk.write("a.v", "module a (input clk, se, rn, d, si, output so); wire q; initial $sdf_annotate(\"a.sdf\"); FILL f ();
        SDFFR one (.CK(clk), .D(d), .SI(si), .SE(se), .RN(rn), .Q(q)); SDFFR two (.CK(clk), .D(q), .SI(q), .SE(se), .RN(rn), .Q(so)); endmodule");
    let report = desk.json("scan a.v --liberty designs/cores/cells.lib");
    assert_eq!([&report["held"][0], &report["chains"][0]["scan_in"]], ["se=1", "si"]);
}
