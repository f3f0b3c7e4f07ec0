//! Designing P-TPGs.

use serde_json::{Value, json};

use crate::Desk;

/// Each segment's cost must be within its bound, and its gates must do what was predicted.
fn assert_costs(report: &Value, bounds: [f64; 2]) {
    for (index, bound) in bounds.into_iter().enumerate() {
        let number = |key: &str| report["segments"][index][key].as_f64().unwrap();
        assert!(number("cost") <= bound && number("disagreement") < 0.01, "{report}");
    }
}

#[test]
fn the_multiplier_is_matched_as_a_real_cascade_that_a_module_can_use() {
    let desk = Desk::new();
    let joint = "--correlation designs/profiles/multiplier-low.csv --correlation designs/profiles/multiplier-high.csv";
    let report = desk.json(&format!(
        "tpg designs/profiles/multiplier.csv {joint} --cascade --out designs/profiles/samples.ron"
    ));
    assert_costs(&report, [0.6, 1.43]);
    assert!(report["segments"][1]["design"]["cascade"].is_u64());
    desk.edit("designs/crosstalk-matched.ron", "defects: [", "defects: [Slow(net: \"sample[12]\"), ");
    assert_eq!(desk.failing("run designs/crosstalk-matched.ron")["diagnosed"][0], "sample[12]");
}

#[test]
fn the_cache_is_matched() {
    assert_costs(&Desk::new().json("tpg designs/profiles/cache.csv"), [0.11, 0.09]);
}

#[test]
fn a_spreadsheet_s_table_is_read() {
    let desk = Desk::new();
    desk.write(
        "a.csv",
        "\u{feff}Bus activity;;\r\n;;\r\nnote;Toggle;BIT\r\n;a clock;\r\n\"a;b\";0,25;2.0\r\n;70%;0\r\n;0,5;1\r\n",
    );
    desk.write("joint.csv", "\tb0\tb1\tb2\nb0\t1\t0.3\t0.2\nb1\t0.3\t1\t0.1\nb2\t0.2\t0.1\t1\n");
    let segment = &desk.json("tpg a.csv --correlation joint.csv")["segments"][0];
    assert_eq!([&segment["target"], &segment["lfsr_cost"]], [&json!([0.7, 0.5, 0.25]), &json!(0.95)]);
}

/// A counter's bits switch in every clock, every second and every fourth.
#[test]
fn a_counter_is_measured_from_its_waveform() {
    let desk = Desk::new();
    let mut vcd = String::from(
        "$scope struct top $end $var logic 1 ! clk $end $var reg 3 # count[2:0] $end $var wire 2 $ other [1:0] $end\n",
    );
    vcd += "$scope module inner $end $var wire 3 % count $end $upscope $end $upscope $end $enddefinitions $end\n#0 $dumpvars 0! bx # $end\n";
    for cycle in 1..=18 {
        // The glitch in the middle of the cycle is not sampled.
        vcd += &format!("#{cycle}0 1! b111 #\n#{cycle}2 b{:b} #\n#{cycle}5 0!\n", cycle % 8);
    }
    desk.write("a.vcd", vcd);
    assert_eq!(desk.json("tpg a.vcd --signal count")["segments"][0]["target"], json!([1.0, 0.5, 0.25]));
    desk.refuse("tpg a.vcd", &["--signal", "top.count, top.inner.count, top.other"]);
    desk.refuse("tpg a.vcd --signal other", &["no known value"]);
}

#[test]
fn mistakes_in_a_profile_are_pointed_at() {
    let desk = Desk::new();
    for (table, words) in [
        ("bit,toggle\n0,1.5", ["a.csv:2", "`1.5` is no rate"]),
        ("bit,toggle\n0,0.5\n0,0.5", ["a.csv:3", "listed twice"]),
        ("bit,toggle\n0,0.5\n2,0.5", ["a.csv:1", "bit 1 has no row"]),
        ("bit,one,two\n0,0.5,0.5", ["--column", "one, two"]),
        ("", ["a.csv", "bit,toggle"]),
    ] {
        desk.write("a.csv", table);
        desk.refuse("tpg a.csv", &words);
    }
    desk.refuse("tpg designs/profiles/cache.csv --correlation designs/profiles/multiplier-low.csv --correlation designs/profiles/samples-joint.csv", &["16 rows, and 8 bits"]);
}
