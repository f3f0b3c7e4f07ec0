//! Running and describing wafers.

use serde_json::json;
use wafersim_testing::corpus_files;

use crate::Desk;

#[test]
fn the_small_wafer_shows_what_its_file_says() {
    let desk = Desk::new();
    let text = desk.run("run designs/wafer-3x3.ron");
    assert!(text.contains("0  o x .\n1  x . .\n2  . . .\n"), "{text}");
    let result = desk.json("run designs/wafer-3x3.ron");
    let die = json!({
        "row": 0, "col": 1, "verdict": "bad",
        "faults": [{"site": "core.ripple", "stuck": 1}],
        "mismatch": {"north": true, "west": true},
    });
    assert_eq!(result["dies"][1], die);
    assert_eq!(result["dies"][8]["mismatch"], json!({"north": false, "west": false}));
    let counts = ["good_passed", "bad_failed", "good_rejected", "bad_escaped"]
        .map(|key| result["summary"][key].as_u64());
    assert_eq!(counts, [6, 2, 1, 0].map(Some));
    assert_eq!(result["cycles"], desk.json("info designs/wafer-3x3.ron")["cycles"]);
}

#[test]
fn three_dies_with_one_fault_agree_and_escape() {
    let desk = Desk::new();
    let defects = [0, 1, 2].map(|col| format!("(row: 0, col: {col}, site: \"core.q1\", stuck: 0)")).join(",");
    let core = "core: \"designs/cores/counter.bench\"";
    desk.write(
        "a.ron",
        format!("Wafer(version: 1, {core}, shape: Grid(rows: 2, cols: 3), defects: Listed([{defects}]))"),
    );
    assert!(desk.run("run a.ron").contains("0  E E E\n1  . . .\n"));
    let coloured = desk.command("run a.ron").env("CLICOLOR_FORCE", "1").output().unwrap();
    assert!(String::from_utf8(coloured.stdout).unwrap().contains("\u{1b}[32m."));
}

#[test]
fn only_the_seed_changes_the_result() {
    let desk = Desk::new();
    let run = |flags: &str| desk.run(&format!("run designs/wafer-round.ron --json {flags}"));
    let expected = run("--seed 1");
    for flags in ["--threads 1", "--threads 3", "--simd portable", "--power-up ones", "--power-up unknown"] {
        assert_eq!(run(flags), expected, "{flags}");
    }
    assert_ne!(run("--seed 2"), expected);
}

#[test]
fn info_adds_up_the_test_hardware() {
    let desk = Desk::new();
    let info = desk.json("info designs/wafer-3x3.ron");
    assert_eq!(info["core"], json!({"name": "counter", "inputs": 1, "outputs": 1, "flops": 2, "gates": 4}));
    let parts = info["parts"].as_array().unwrap();
    for key in ["gates", "flops"] {
        assert_eq!(
            info["test_hardware"][key],
            parts.iter().map(|part| part[key].as_u64().unwrap()).sum::<u64>()
        );
    }
    let flops =
        |name: &str| parts.iter().find(|part| part["name"] == name).unwrap()["flops"].as_u64().unwrap();
    assert_eq!(["compare_north", "ssl", "status", "ir"].map(flops), [1, 1, 3, 8]);
    assert!(desk.run("info designs/wafer.ron").contains("overhead"));
}

#[test]
#[ignore = "needs the corpus"]
fn every_bench_file_of_the_corpus_runs_as_a_core() {
    let desk = Desk::new();
    for core in corpus_files("bench") {
        let fields = "shape: Grid(rows: 12, cols: 12), patterns: 60, defects: Uniform(yield: 0.8)";
        desk.write("a.ron", format!("Wafer(version: 1, core: {core:?}, {fields})"));
        let summary = &desk.json("run a.ron")["summary"];
        let [passed, rejected, failed, escaped] =
            ["good_passed", "good_rejected", "bad_failed", "bad_escaped"]
                .map(|key| summary[key].as_u64().unwrap());
        assert!(passed > 20 * rejected && failed > escaped / 2, "{}: {summary}", core.display());
    }
}
