//! Lots, shards, syndromes and the closed forms.

use serde_json::{Value, json};

use crate::Desk;

const SMALL: &str = "lot designs/wafer-3x3.ron --wafers 10 --yield 0.7,0.9 --scheme faction,voting:3x3";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_within(estimate: &Value, expected: &Value) {
    assert!(
        (number(&estimate["low"])..=number(&estimate["high"])).contains(&number(expected)),
        "{expected} in {estimate}"
    );
}

impl Desk {
    fn counter_wafer(&self, fields: &str) {
        self.write("a.ron", format!("Wafer(version: 1, core: \"designs/cores/counter.bench\",\n{fields})"));
    }
}

#[test]
fn a_dead_tdi_wire_lets_faulty_dies_pass() {
    let desk = Desk::new();
    let text = desk.run("run designs/dead-tdi.ron");
    assert!(text.contains("0  . x . . x . . ."), "{text}");
    assert!(
        text.contains("2  . E . . E . . .") && text.contains("the tdi wire of row 2 is stuck at 0"),
        "{text}"
    );
    assert_eq!(
        desk.json("run designs/dead-tdi.ron")["wire_faults"],
        json!([{"row": 2, "site": "tdi", "stuck": 0}])
    );
}

#[test]
fn a_lot_of_one_is_the_wafer_that_run_tests() {
    let desk = Desk::new();
    let (lot, wafer) =
        (desk.json("lot designs/wafer-round.ron --wafers 1"), desk.json("run designs/wafer-round.ron"));
    let [failed, escaped] = ["bad_failed", "bad_escaped"].map(|key| number(&wafer["summary"][key]));
    assert_eq!(lot["yield"], json!({"value": wafer["summary"]["yield"], "low": 0.0, "high": 1.0}));
    assert_eq!(number(&lot["bad_identified"]["value"]), failed / (failed + escaped));
    let Value::Object(measured) = &lot["measured"] else { panic!("{lot}") };
    let model = desk.json(&format!(
        "model faction --yield 0.8 --coverage {} --beta {}",
        measured["coverage"], measured["beta"]
    ));
    assert_eq!(lot["predicted"]["good_identified"], model["good_identified"]);
}

#[test]
fn shards_merge_into_the_same_bytes_and_odd_ones_are_named() {
    let desk = Desk::new();
    for shard in 0..3 {
        desk.run(&format!("{SMALL} --shard {shard}/3 --out {shard}.shard --threads {}", shard + 1));
    }
    for flag in ["", " --json"] {
        assert_eq!(
            desk.run(&format!("merge 2.shard 0.shard 1.shard{flag}")),
            desk.run(&format!("{SMALL}{flag}"))
        );
    }
    assert!(desk.expect(0, &format!("{SMALL} --shard 1/3 --out 1.shard")).stderr.contains("skipped"));

    desk.refuse("merge 0.shard 2.shard", &["shard 1/3 is missing"]);
    desk.refuse("merge 0.shard 1.shard 2.shard 1.shard", &["1/3 is repeated", "1.shard"]);
    let whole = desk.read("1.shard");
    for (content, cause) in [
        (whole[..whole.len() / 2].into(), "is cut off"),
        (String::new(), "is cut off"),
        (whole.replacen("\"x\":", "\"x\":1", 1), "has been damaged"),
        (whole.replace("\"version\":1", "\"version\":2"), "has version 2"),
        ("{}".into(), "is not a shard"),
    ] {
        desk.write("odd.shard", content);
        desk.refuse("merge 0.shard odd.shard 2.shard", &[&format!("odd.shard {cause}")]);
    }
    assert!(desk.expect(0, &format!("{SMALL} --shard 1/3 --out odd.shard")).stderr.contains("replaced"));
    assert_eq!(desk.read("odd.shard"), whole);

    desk.run(&format!("{SMALL} --shard 1/3 --out odd.shard --seed 2"));
    desk.refuse("merge odd.shard 0.shard 2.shard", &["odd.shard is of another lot", "seed is 2 and not 1"]);
    desk.write("designs/cores/counter.bench", desk.read("designs/cores/counter.bench").replace("AND", "OR"));
    desk.run(&format!("{SMALL} --shard 1/3 --out odd.shard"));
    desk.refuse("merge 0.shard odd.shard 2.shard", &["odd.shard is of another lot", "design"]);
}

#[test]
fn a_sweep_is_a_table_of_the_lots_at_its_points() {
    let desk = Desk::new();
    let table = desk.run(SMALL);
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), &rows[3][..5]), (5, &["voting:3x3:1", "6", "inf", "0.7", "10"][..]));
    let alone = desk.json("lot designs/wafer-3x3.ron --wafers 10 --yield 0.7 --scheme voting:3x3");
    let column = rows[0].iter().position(|&name| name == "bad_identified_low").unwrap();
    assert_eq!(rows[3][column].parse::<f64>().unwrap(), number(&alone["bad_identified"]["low"]));
}

/// The counter's faults are all easy to find and its dies fail independently, as the voting formulas assume.
#[test]
fn voting_its_tree_and_its_distances_meet_their_formulas() {
    let desk = Desk::new();
    let scheme = "Voting(cluster: (2, 3), threshold: 1, unit_types: 9, readout: Tree(group: 4))";
    desk.counter_wafer(&format!(
        "shape: Grid(rows: 36, cols: 36), scheme: {scheme}, patterns: 30, defects: Uniform(yield: 0.8)"
    ));
    let lot = desk.json("lot a.ron --wafers 3");
    assert_within(&lot["good_identified"], &lot["predicted"]["good_identified"]);
    let gap = |key: &str, measured: &str| number(&lot[key][measured]) / number(&lot[key]["predicted"]) - 1.0;
    assert!(gap("tree", "inquiries").abs() < 0.05 && (0.0..0.2).contains(&gap("distance", "mean")), "{lot}");
}

#[test]
fn an_unreliable_bist_is_measured_and_predicted() {
    let desk = Desk::new();
    desk.write("a.ron", "Die(version: 1, core: \"designs/cores/mac.bench\", runbist: (patterns: 6))");
    let lot = desk.json("lot a.ron --wafers 8 --yield 0.8");
    let [coverage, rho, catastrophic, benign] =
        ["coverage", "rho", "catastrophic", "rho_benign"].map(|key| number(&lot["bist"][key]));
    // The fault simulator grades branches too, so the two lists of faults differ a little.
    assert!((coverage - number(&desk.json("faults a.ron")["coverage"])).abs() < 0.1, "{lot}");
    assert!(catastrophic > 0.5 && benign <= 1.02 && rho > 1.0 && rho * coverage <= 1.0, "{lot}");
    for key in ["good_identified", "defect_level_ppm"] {
        assert_within(&lot[key], &lot["predicted"][key]);
    }
    let sound = desk.json("lot a.ron --wafers 8 --yield 0.8 --test-hardware none");
    assert_within(&sound["defect_level_ppm"], &sound["bist"]["williams_brown_ppm"]);
    assert_eq!(sound["good_identified"]["value"], 1.0);
}

#[test]
fn algorithm_3_1_takes_any_threshold_and_either_grid() {
    let desk = Desk::new();
    let verdicts = |result: Value| {
        Vec::from_iter(result["dies"].as_array().unwrap().iter().map(|die| die["verdict"].clone()))
    };
    let gates = verdicts(desk.json("run designs/wafer-round.ron"));
    assert_eq!(verdicts(desk.json("diagnose designs/wafer-round.ron --out s.csv")), gates);
    assert_eq!(verdicts(desk.json("diagnose s.csv")), gates);
    desk.refuse("diagnose s.csv --neighbours 8", &["no column is headed `north_west`"]);

    // The corner die is cut off along its row and column, and agrees across the diagonal.
    assert!(
        desk.run("diagnose designs/wafer-3x3.ron --neighbours 8").contains("0  . x .\n1  x . .\n2  . . .\n")
    );
    desk.write("s.csv", "Lot 7\nWest;Col;Row;North\n;0;0;\n0;1;0;\n1;2;0;\n;0;1;0\n;2;1;0\n");
    let passed = [1, 2, 3].map(|k| desk.json(&format!("diagnose s.csv --k {k}"))["passed"].clone());
    assert_eq!(passed, [5, 3, 0]);
    desk.write("s.csv", "row,col,north,west\n0,0,,\n0,1,,\n");
    desk.refuse("diagnose s.csv", &["s.csv:3", "west"]);
    desk.write("s.csv", "row,col,north,west\n# a comment, with a comma\n#REF!,0,1,1\n");
    desk.refuse("diagnose s.csv", &["s.csv:3", "`#REF!` is no place"]);
}

#[test]
fn the_closed_forms_print_the_papers_examples() {
    let desk = Desk::new();
    assert!(desk.run("model faction --yield 0.9 --alpha inf --coverage 0.99 --beta 0.01").contains("0.9644"));
    let level =
        desk.json("model defect-level --yield 0.9 --coverage 0.95 --area-ratio 0.0526316 --rho 0.4210526");
    assert_eq!(
        ["defect_level", "williams_brown"].map(|key| (number(&level[key]) * 1e6).round()),
        [5573.0, 5254.0]
    );
    let voting =
        desk.run("model voting --failure 0.7 --coverage 0.3 --voters 3 --modes 4 --tests 10 --dies 400");
    assert!(
        ["0.917869", "0.048539", "3.0635", "100.0"].iter().all(|figure| voting.contains(figure)),
        "{voting}"
    );
    desk.refuse("model faction --yield 1.5 --coverage 1", &["the yield cannot be 1.5"]);
    desk.refuse("model voting --yield 0.5 --coverage 1 --threshold 6", &["the threshold cannot be 6"]);
}

#[test]
fn bad_schemes_and_lots_are_refused() {
    let desk = Desk::new();
    for (fields, cause) in [
        ("scheme: Voting(cluster: (2, 2), threshold: 4)", "`threshold` cannot be 4"),
        ("scheme: Voting(cluster: (0, 3))", "`cluster` cannot be (0, 3)"),
        ("scheme: Voting(treshold: 1)", "`threshold`"),
        ("scheme: Voting(readout: Tree(group: 6))", "power of two"),
        ("defects: Uniform(yield: 0.5, test_hardware: [\"tapp\"])", "did you mean `tap`"),
        ("defects: Listed([(row: 0, site: \"core.q0\", stuck: 0)])", "needs a column"),
    ] {
        desk.counter_wafer(&format!("shape: Grid(rows: 4, cols: 4), {fields}"));
        desk.refuse("run a.ron", &["a.ron:2", cause]);
    }
    desk.counter_wafer("shape: Grid(rows: 3, cols: 4), scheme: Voting(cluster: (2, 3), threshold: 1)");
    assert!(desk.expect(0, "run a.ron").stderr.contains("leaves 1 of its dies too few voters"));
    for (flags, cause) in [
        ("--wafers 0", "0 wafers"),
        ("--wafers 2 --shard 2/2 --out s", "no shard 2/2"),
        ("--wafers 2 --yield 0.5,7", "`yield` cannot be 7"),
        ("--wafers 2 --scheme vote", "no scheme"),
        ("--wafers 2 --out nowhere/s", "cannot write"),
    ] {
        desk.refuse(&format!("lot designs/wafer.ron {flags}"), &[cause]);
    }
    desk.refuse("lot designs/module.ron --wafers 1", &["makes no lot"]);
}

#[test]
fn a_voting_wafer_passes_its_own_svf() {
    let desk = Desk::new();
    for scheme in ["Voting(cluster: (2, 2), threshold: 2)", "Runbist()"] {
        desk.counter_wafer(&format!("shape: Grid(rows: 4, cols: 4), scheme: {scheme}, patterns: 5, defects: Listed([(row: 1, col: 1, site: \"core.q0\", stuck: 0)])"));
        desk.run("export a.ron --svf a.svf");
        assert!(desk.run("run a.ron a.svf --seed 5").starts_with("PASS"));
    }
}

#[test]
#[ignore = "needs Icarus Verilog, Verilator and Yosys"]
fn every_scheme_passes_in_icarus() {
    let desk = Desk::new();
    desk.cross_check("designs/dead-tdi.ron");
    for scheme in [
        "Voting(cluster: (2, 3), threshold: 2)",
        "Voting(unit_types: 9, readout: Tree(group: 4))",
        "Runbist(signature_bits: 8)",
    ] {
        desk.counter_wafer(&format!("shape: Round(diameter_mm: 7, die_mm: (1, 1)), scheme: {scheme}, patterns: 3, defects: Uniform(yield: 0.6)"));
        desk.cross_check("a.ron");
    }
}
