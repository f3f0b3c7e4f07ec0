//! Probe routes and k-out-of-n orders.

use serde_json::json;
use wafersim_testing::corpus;

use crate::Desk;

/// The best tour is the 30 by 40 rectangle; each net's other pad is far away.
const RECTANGLE: &str = "net,x,y\na,0,0\nb,500,9\nc,30,40\nb,30,0\n=d<&>,0,40\na,-300,70\n";

#[test]
fn a_route_has_its_length_its_time_and_its_files() {
    let desk = Desk::new();
    desk.write("a.csv", RECTANGLE);
    let route = desk.json("plan probe a.csv --x-speed 10 --y-speed 20 --z-travel 5 --z-speed 100 --test-time 0.5 --csv b.csv --svg b.svg");
    assert_eq!(
        (&route["cost"], &route["tour"][0]),
        (&json!(140.0), &json!({"net": "a", "x": 0.0, "y": 0.0}))
    );
    // 60 mm along x, 80 along y, and four lifts and tests.
    assert_eq!(route["seconds"], 6.0 + 4.0 + 4.0 * 0.6);
    assert!(
        desk.read("b.csv").contains("\n'=d<&>,0,40\n")
            && desk.read("b.svg").contains("=d&lt;&amp;&gt; at 0, 40")
    );
    assert_eq!(desk.json("plan probe b.csv")["cost"], 140.0);
    desk.write("a.csv", "net,x,y\na,0,0\nb,3,4\n");
    assert_eq!(
        ["euclidean", "linf"]
            .map(|norm| desk.json(&format!("plan probe a.csv --distance {norm}"))["cost"].clone()),
        [10.0, 8.0]
    );
}

#[test]
fn the_search_beats_the_thesis_and_one_probe_beats_two() {
    let desk = Desk::new();
    let command = "plan probe designs/plans/pads.csv --compare --two-probes --effort 0.3";
    let route = desk.json(command);
    assert_eq!(route, desk.json(command));
    let cost = |route: &serde_json::Value| route["cost"].as_f64().unwrap();
    let baselines = route["baselines"].as_array().unwrap();
    assert!(
        baselines.len() == 6 && baselines.iter().all(|baseline| cost(baseline) > cost(&route)),
        "{route}"
    );
    assert_eq!(
        cost(&desk.json("plan probe designs/plans/pads.csv --heuristic improved-shuffle")),
        cost(&baselines[3])
    );
    assert!(
        route["two_probes"]["ratio"].as_f64() > Some(1.0)
            && route["bounds"]["worst_case"].as_f64() > Some(cost(&route))
    );
    assert_eq!(route["bounds"]["options"].as_array().unwrap().len(), 3);
}

#[test]
fn tsplib_distances_are_rounded_as_the_format_says() {
    let desk = Desk::new();
    let places = "NODE_COORD_SECTION\n1 0 0\n2 1.2 1.2\n3 10.1 0\n";
    for (kind, sections, cost) in [
        ("EUC_2D", places, 2 + 9 + 10),
        ("CEIL_2D", places, 2 + 9 + 11),
        ("MAX_2D", places, 1 + 9 + 10),
        ("MAN_2D", places, 2 + 10 + 10),
        ("ATT", places, 1 + 3 + 4),
        // A degree of the equator is 111.3 km, and the format adds 1 before it cuts off.
        ("GEO", "NODE_COORD_SECTION\n1 0 0\n2 0 1\n3 0 1.30\n", 112 + 56 + 167),
        (
            "EXPLICIT",
            "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n5 7\n11\nGTSP_SET_SECTION\n1 3 1 -1 2 2 -1\n",
            10,
        ),
    ] {
        desk.write(
            "a.TSP",
            format!("NAME: a\nTYPE : TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE {kind}\n{sections}EOF\n"),
        );
        assert_eq!(desk.json("plan probe a.TSP")["cost"], f64::from(cost), "{kind}");
    }
    for (sections, cause) in [
        ("NODE_COORD_SECTION\n1 0 0\n2 1 1\n".into(), "node 3 has no coordinates"),
        (format!("{places}GTSP_SET_SECTION\n1 1 2 3 -1\n2 -1\n"), "set `2` has no node"),
        (format!("{places}GTSP_SET_SECTION\n1 1 2 -1\n"), "node 3 is in no set"),
        (format!("{places}FIXED_EDGES_SECTION\n1 2\n"), "FIXED_EDGES_SECTION"),
    ] {
        desk.write("a.gtsp", format!("DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n{sections}"));
        desk.refuse("plan probe a.gtsp", &["a.gtsp:", cause]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_problems_reach_their_known_optima() {
    let desk = Desk::new();
    for (name, best, slack) in [("39rat195.gtsp", 854.0, 1.0), ("pcb442.tsp", 50_778.0, 1.01)] {
        std::fs::copy(corpus(&format!("probe/{name}")), desk.path(name)).unwrap();
        let cost = desk.json(&format!("plan probe {name}"))["cost"].as_f64().unwrap();
        assert!((best..=best * slack).contains(&cost), "{name}: {cost}");
    }
}

#[test]
fn table_i_gives_its_time_its_table_and_its_next_unit() {
    let desk = Desk::new();
    let command = "plan k-of-n designs/plans/units.csv --k 3";
    assert!(desk.run(&format!("{command} --table t.csv --dot t.dot")).contains("5.0441"));
    // u1, u2 and u3 are first by T/P, and u4, u1 and u5 by T/Q.
    let table = desk.read("t.csv");
    assert!(
        table.starts_with("good,faulty,after_pass,after_fail\n0,0,u1,\n0,1,,u4\n0,2,,u5\n1,0,u3,\n"),
        "{table}"
    );
    assert_eq!(["works", "fails"].map(|leaf| desk.read("t.dot").matches(leaf).count()), [10, 10]);
    for (outcomes, next, works) in [
        ("--faulty u1", json!("u4"), json!(null)),
        ("--good u1", json!("u3"), json!(null)),
        ("--good u2,u4 --good u5", json!(null), json!(true)),
        ("--good u1 --faulty u2,u3,u4", json!(null), json!(false)),
    ] {
        let order = desk.json(&format!("{command} {outcomes}"));
        assert_eq!((&order["next"], &order["works"]), (&next, &works), "{outcomes}");
    }
    desk.refuse(&format!("{command} --good u1 --faulty u1"), &["two outcomes"]);

    desk.write("a.csv", "unit,yield,time,fail_time\n\"a\"\"\\\",0.25,8,4\n");
    assert_eq!(desk.json("plan k-of-n a.csv --k 1 --dot t.dot")["expected_time"], 5.0);
    assert!(desk.read("t.dot").contains(r#"label="a\"\\"]"#));
    assert_eq!(
        desk.json(&format!("{command} --fail-ratio 0"))["baselines"]["test_everything"],
        0.7 + 1.53 + 1.28 + 0.6 + 0.9
    );
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let desk = Desk::new();
    desk.write("a.csv", "\u{feff}Spare rows\r\n\r\nTime (ms);Note;YIELD;Unit\r\n1,0;x;70%;u1\r\n1,7;;0,9;u2\r\n;;;\r\n1,6;;80 %;#3\r\n1,2;;0,5;u4\r\n1,5;;0,6;u5");
    assert!(desk.run("plan k-of-n a.csv --k 3").contains("5.0441"));
    desk.write("a.csv", "Net\tX\tY [mil]\n\tum\t\na\t0\t0\nb\t3000\t0\n");
    assert_eq!(desk.json("plan probe a.csv")["cost"], 6.0);
}

#[test]
fn a_wrong_row_is_named() {
    let desk = Desk::new();
    for (rows, cause) in [
        ("a,0.5,1\nb,1.5,1\n", "the yield cannot be `1.5`"),
        ("a,0.5,1\nb,-0.1,1\n", "the yield cannot be"),
        ("a,0.5,1\nb,0.5,-1\n", "the time cannot be"),
        ("a,0.5,1\na,0.5,1\n", "`a` is repeated"),
        ("a,0.5,1\nb,0,5,1\n", "decimal comma"),
    ] {
        desk.write("a.csv", format!("unit,yield,time\n{rows}"));
        desk.refuse("plan k-of-n a.csv --k 1", &["a.csv:3", cause]);
    }
    desk.refuse("plan k-of-n designs/plans/units.csv --k 6", &["units.csv:7", "k cannot be 6"]);
    for (row, cause) in [
        ("b,,", "`b` has no pad"),
        ("b", "`b` has no pad"),
        ("b,1,", "no coordinate"),
        ("b,NaN,1", "`NaN`"),
        (",1,1", "no net"),
        ("Total,1,1", "a total"),
    ] {
        desk.write("a.csv", format!("net,x,y\na,0,0\n{row}\n"));
        desk.refuse("plan probe a.csv", &["a.csv:3", cause]);
    }
}
