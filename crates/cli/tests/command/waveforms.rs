//! Traces, read back by other programs.

use std::collections::BTreeSet;

use wafersim_testing::{Waves, repository};

use crate::Desk;

fn trace(desk: &Desk, arguments: &str) -> Waves {
    desk.run(&format!("run {arguments} --vcd a.vcd"));
    Waves::read(&desk.path("a.vcd"))
}

fn dies(waves: &Waves) -> BTreeSet<&str> {
    waves.0.keys().filter_map(|path| path.split('.').nth(1)).filter(|name| name.starts_with("die_")).collect()
}

#[test]
fn states_have_names_and_tdo_is_released_outside_shifts() {
    let waves = trace(&Desk::new(), "designs/wafer-3x3.ron");
    let states: Vec<&str> =
        waves.changes("wafer.die_1_1.tap.state_name").iter().map(|change| &*change.1).collect();
    assert_eq!(
        states[..6],
        ["Test-Logic-Reset", "Run-Test/Idle", "Select-DR-Scan", "Select-IR-Scan", "Capture-IR", "Shift-IR"]
    );
    for &(time, _) in waves.changes("wafer.tck").iter().filter(|change| change.1 == "0") {
        let is_shifting = waves.at("wafer.die_1_1.tap.state_name", time).starts_with("Shift");
        assert_eq!(waves.at("wafer.die_1_1.tdo", time) != "z", is_shifting, "at {time}");
    }
    assert!(waves.changes("wafer.tdo").iter().all(|&(time, _)| waves.at("wafer.tck", time) == "0"));
    assert_eq!(
        ["0_0", "0_1", "2_2"].map(|die| waves.at(&format!("wafer.die_{die}.ssl.si"), u64::MAX)),
        ["1", "1", "0"]
    );
}

#[test]
fn the_default_trace_is_small_and_has_a_faulty_die() {
    let desk = Desk::new();
    let waves = trace(&desk, "designs/wafer.ron");
    let result = desk.json("run designs/wafer.ron");
    let faulty = result["dies"].as_array().unwrap().iter().filter(|die| die["faults"][0].is_object());
    let traced = dies(&waves);
    assert_eq!(traced.len(), 4);
    assert!(
        faulty.map(|die| format!("die_{}_{}", die["row"], die["col"])).any(|name| traced.contains(&*name))
    );
    assert!(desk.read("a.vcd").len() < 8_000_000);
}

#[test]
fn a_long_run_keeps_its_two_ends() {
    let desk = Desk::new();
    desk.write(
        "designs/long.ron",
        desk.read("designs/wafer-3x3.ron").replace("patterns: 6", "patterns: 9000"),
    );
    assert!(desk.expect(0, "run designs/long.ron --vcd a.vcd").stderr.contains("--window 0.."));
    let waves = Waves::read(&desk.path("a.vcd"));
    assert_eq!([50, 4_000_000, u64::MAX].map(|time| waves.at("wafer.tck", time)), ["1", "x", "0"]);
}

#[test]
fn globs_and_a_window_cut_from_the_same_values() {
    let desk = Desk::new();
    let all = trace(&desk, "designs/wafer-3x3.ron --trace *");
    let some = trace(
        &desk,
        "designs/wafer-3x3.ron --trace die_?_1.core --trace wafer.die_2_2.ssl.si --window 20..60",
    );
    assert_eq!(dies(&some), BTreeSet::from(["die_0_1", "die_1_1", "die_2_1", "die_2_2"]));
    assert_eq!(some.changes("wafer.die_0_1.core.ripple"), [(2000, "1".into())]);
    for (path, changes) in &some.0 {
        assert!(changes.iter().all(|(time, _)| (2000..6000).contains(time)), "{path}");
        assert!((2000..6000).step_by(50).all(|time| some.at(path, time) == all.at(path, time)), "{path}");
    }
}

fn odd_names(desk: &Desk) -> Waves {
    let core =
        "INPUT(a.b)\nINPUT(a_b)\nINPUT($end)\nOUTPUT(y[3])\ny[3] = AND(a.b, a_b, u:1)\nu:1 = NOT($end)";
    desk.write("odd.bench", core);
    desk.write(
        "odd.ron",
        "Wafer(version: 1, core: \"odd.bench\", shape: Grid(rows: 1, cols: 1), patterns: 4)",
    );
    trace(desk, "odd.ron --trace die_0_0.core --trace die_0_0.tap.state")
}

#[test]
fn odd_names_stay_one_signal_each() {
    let waves = odd_names(&Desk::new());
    let names = waves.0.keys().filter_map(|path| path.strip_prefix("wafer.die_0_0.core."));
    let names: Vec<&str> = names.filter(|name| !name.starts_with("scan_")).collect();
    assert!(names.len() == 5 && names.iter().all(|name| !name.contains('.')), "{names:?}");
}

#[test]
fn a_name_with_a_space_stays_one_signal() {
    let desk = Desk::new();
    desk.write("a.json", r#"{"modules": {"t": {"ports": {"a b": {"direction": "input", "bits": [2]}, "y": {"direction": "output", "bits": [2]}}}}}"#);
    desk.write("a.ron", r#"Testbench(version: 1, steps: [Drive({"a b": 1})])"#);
    assert_eq!(trace(&desk, "a.json a.ron").at("t.a_b", u64::MAX), "1");
}

#[test]
fn fst_holds_what_vcd_holds() {
    let desk = Desk::new();
    let mut vcd = trace(&desk, "designs/wafer-round.ron --fst a.fst");
    let text = |bits: &String| {
        bits.as_bytes()
            .chunks(8)
            .map(|byte| byte.iter().fold(0, |c, bit| 2 * c + (bit & 1)) as char)
            .collect::<String>()
    };
    for (path, mut changes) in Waves::read(&desk.path("a.fst")).0 {
        if path.ends_with("_name") {
            changes.iter_mut().for_each(|change| change.1 = text(&change.1).trim_end().into());
        }
        assert_eq!(vcd.0.remove(&path), Some(changes), "{path}");
    }
    assert!(vcd.0.is_empty());
}

#[test]
#[ignore = "needs GTKWave's vcd2fst and fst2vcd"]
fn gtkwave_reads_both_formats() {
    let desk = Desk::new();
    for make in
        [&odd_names as &dyn Fn(&Desk) -> Waves, &|desk| trace(desk, "designs/wafer.ron --fst ours.fst")]
    {
        let written = make(&desk);
        desk.tool("vcd2fst", &["a.vcd", "theirs.fst"]);
        assert_eq!(Waves::read(&desk.path("theirs.fst")), written);
    }
    desk.tool("fst2vcd", &["ours.fst", "-o", "back.vcd"]);
    assert_eq!(Waves::read(&desk.path("back.vcd")), Waves::read(&desk.path("ours.fst")));
}

#[test]
fn the_sample_trace_and_its_save_file_are_current() {
    let desk = Desk::new();
    let waves = trace(&desk, "designs/wafer-3x3.ron");
    let shipped =
        |name: &str| std::fs::read_to_string(repository("waveforms").join(name)).unwrap().replace('\r', "");
    let remedy = "run: wafersim run designs/wafer-3x3.ron --vcd waveforms/wafer-3x3.vcd";
    assert!(shipped("wafer-3x3.vcd") == desk.read("a.vcd"), "{remedy}");
    let save_file = shipped("wafer-3x3.gtkw");
    let signals: Vec<&str> = save_file.lines().filter(|line| line.starts_with("wafer.")).collect();
    assert!(signals.len() > 10);
    for signal in signals {
        assert!(waves.0.contains_key(signal.split('[').next().unwrap()), "{signal}");
    }
}
