//! Fault grading.

use std::collections::BTreeSet;

use wafersim_testing::corpus;

use crate::Desk;
use crate::netlists::GRAY;

fn rows(csv: &str) -> Vec<Vec<&str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

#[test]
fn a_redundant_fault_is_listed_by_name_and_never_caught() {
    let desk = Desk::new();
    desk.write("a.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = OR(a, -both)\n-both = AND(a, b)");
    let result = desk.json("faults a.bench --random 200 --undetected missed.csv --csv all.csv");
    assert_eq!(["uncollapsed", "collapsed", "detected"].map(|key| result[key].clone()), [12, 8, 6]);
    assert_eq!(result["curve"].as_array().unwrap().last().unwrap()["coverage"], 0.75);
    let missed = desk.read("missed.csv");
    assert_eq!(
        rows(&missed).iter().map(|row| (row[0], row[1])).collect::<BTreeSet<_>>(),
        [("b", "sa1"), ("'-both", "sa0")].into()
    );
    assert_eq!(rows(&desk.read("all.csv")).len(), 12);
    desk.refuse("faults a.bench", &["--random N"]);
    desk.refuse("faults a.bench --random 9 --lfsr 4,1 --lfsr-seed 16", &["fits in 4 bits"]);
}

/// A flip-flop's own faults also corrupt the shifting, which the grader leaves out.
#[test]
fn runbist_in_gates_fails_for_just_the_faults_that_change_the_signature() {
    let desk = Desk::new();
    desk.write(
        "a.ron",
        "Die(version: 1, core: \"designs/cores/mac.bench\", runbist: (patterns: 6, signature_bits: 2))",
    );
    let result = desk.json("faults a.ron --csv all.csv");
    let aliased = result["signature"]["aliased"].as_f64().unwrap() / result["detected"].as_f64().unwrap();
    assert!((0.1..0.35).contains(&aliased), "{result}");
    let all = desk.read("all.csv");
    for status in ["detected", "aliased", "undetected"] {
        let stems = rows(&all)
            .into_iter()
            .filter(|row| row[0].starts_with('m') && !row[0].contains("->") && row[3] == status);
        let checked = stems.step_by(7).take(5).map(|row| {
            desk.expect(
                i32::from(status == "detected"),
                &format!("run a.ron --inject core.{}={}", row[0], &row[1][2..]),
            )
        });
        assert_eq!(checked.count(), 5);
    }
}

#[test]
fn a_replay_fails_for_just_the_faults_that_stil_is_graded_to_catch() {
    let desk = Desk::new();
    assert_eq!(
        desk.json(&format!("faults {GRAY} --patterns testbenches/gray_scan.stil --sites pins --csv all.csv"))
            ["patterns"],
        5
    );
    let all = desk.read("all.csv");
    let stems: Vec<_> = rows(&all).into_iter().filter(|row| !row[0].contains(['.', '>'])).collect();
    assert!(stems.len() > 30 && stems.iter().any(|row| row[3] == "undetected"));
    for row in stems {
        let replay = format!(
            "run {GRAY} testbenches/gray_scan.stil --power-up zeros --inject {}={}",
            row[0],
            &row[1][2..]
        );
        desk.expect(i32::from(row[3] == "detected"), &replay);
    }
}

/// Each circuit's faults, classes and redundant classes under full scan.
const COUNTS: &str = "c17 34 22 0, c432 864 524 4, c880 1760 942 0, c1355 2710 1574 8, c2670 5340 2747 117, \
    c6288 12576 7744 34, c7552 15104 7550 131, s27 52 32 0, s298 596 308 0, s444 888 474 14, s349 680 350 2, \
    s510 1020 564 0, s382 764 399 0, s820 1640 850 0, s832 1664 870 14, s641 1278 467 0, s1238 2476 1355 69, \
    s1196 2392 1242 0, s1488 2976 1486 0, s5378 10590 4603 40, s9234 18468 6927 452, s38584 76864 36303 1506, \
    s38417 76678 31180 165";

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_has_the_published_fault_counts() {
    let desk = Desk::new();
    for row in COUNTS.split(", ").map(|row| row.split(' ').collect::<Vec<_>>()) {
        let [uncollapsed, collapsed, redundant] = [1, 2, 3].map(|column| row[column].parse::<u64>().unwrap());
        desk.write("a.bench", std::fs::read(corpus(&format!("bench/{}.bench", row[0]))).unwrap());
        let result =
            desk.json(&format!("faults a.bench --random {}", if collapsed < 2000 { 200_000 } else { 4000 }));
        assert_eq!([&result["uncollapsed"], &result["collapsed"]], [uncollapsed, collapsed], "{}", row[0]);
        let missed = collapsed - result["detected"].as_u64().unwrap();
        assert!(
            missed >= redundant && (missed <= redundant + 6 || collapsed > 2000),
            "{}: {missed} missed",
            row[0]
        );
    }
}

/// FAN_ATPG also counts two faults on each flip-flop's unconnected QN.
#[test]
#[ignore = "needs the corpus"]
fn the_corpus_patterns_catch_what_fan_atpg_says() {
    let desk = Desk::new();
    for (name, flops, faults, detected) in
        [("s27", 3, 110, 104), ("s208", 8, 622, 606), ("s510", 6, 1402, 1390), ("s1196", 18, 3104, 3068)]
    {
        desk.fetch_scan(name);
        let result = desk.json("faults a.v --liberty a.lib --patterns a.stil --sites pins");
        assert_eq!(
            [&result["uncollapsed"], &result["detected_uncollapsed"]],
            [faults - 2 * flops, detected],
            "{name}"
        );
    }
}
