//! Wrong designs, and outputs that cannot be written.

use crate::Desk;

const DESIGN: &str = r#"Wafer(
    version: 1,
    core: "designs/cores/counter.bench",
    shape: Grid(rows: 3, cols: 3),
    patterns: 6,
    defects: Listed([
        (row: 0, col: 1, site: "core.ripple", stuck: 1),
        (row: 1, col: 0, site: "core.next0", stuck: 0),
    ]),
)"#;

#[test]
fn a_wrong_design_is_refused_at_its_line() {
    let desk = Desk::new();
    let listed = &DESIGN[DESIGN.find("Listed").unwrap()..DESIGN.rfind(',').unwrap()];
    for (old, new, line, cause) in [
        ("Wafer", "Waffer", 1, "did you mean `Wafer`"),
        ("version: 1", "version: 9, future: 1", 2, "has version 9"),
        ("counter.bench", "absent.bench", 3, "cannot read"),
        ("rows: 3", "rows: 0", 4, "holds no die"),
        ("rows: 3, cols: 3", "rows: 1000000, cols: 1000000", 4, "limit"),
        ("rows: 3", "rows: -3", 4, "out of bounds"),
        (
            "Grid(rows: 3, cols: 3)",
            "Round(diameter_mm: NaN, die_mm: (1, 1))",
            4,
            "`diameter_mm` cannot be NaN",
        ),
        ("Grid", "Gird", 4, "did you mean `Grid`"),
        ("patterns: 6,", "paterns: 6,", 5, "did you mean `patterns`"),
        ("patterns: 6,", "patterns: 0,", 5, "from 1"),
        ("patterns: 6,", "patterns 6,", 5, "expected colon"),
        (listed, "Uniform(yield: 1.5)", 6, "`yield` cannot be 1.5"),
        (listed, "Clustered(yield: 0.5,\n alpha: 0)", 7, "`alpha` cannot be 0"),
        ("core.next0", "core.nxet0", 8, "did you mean `core.next0`"),
        ("core.next0", "next0", 8, "did you mean `core.next0`"),
        ("row: 1,", "row: 3,", 8, "from 0 to 2"),
        ("stuck: 0", "stuck: 2", 8, "0 or 1"),
        ("row: 1, col: 0, site: \"core.next0\"", "row: 0, col: 1, site: \"core.ripple\"", 8, "both 0 and 1"),
    ] {
        desk.write("a.ron", DESIGN.replace(old, new));
        desk.refuse("run a.ron --vcd a.vcd", &[&format!("a.ron:{line}:"), cause]);
        assert!(!desk.path("a.vcd").exists());
    }
}

#[test]
fn a_wrong_core_is_refused_at_its_own_line() {
    let desk = Desk::new();
    desk.write("designs/cores/counter.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a, z)\nz = NOT(y)\n");
    desk.refuse("run designs/wafer-3x3.ron", &["counter.bench:3:", "combinational loop"]);
}

#[test]
fn a_failed_run_leaves_the_earlier_trace_and_nothing_else() {
    let desk = Desk::new();
    desk.write("a.vcd", "earlier");
    desk.refuse(
        "run designs/wafer-3x3.ron --vcd a.vcd --trace die_0_0.tap.stat",
        &["did you mean `die_0_0.tap.state`"],
    );
    desk.refuse("run designs/wafer-3x3.ron --vcd a.vcd --window 900..", &["holds none of this run"]);
    desk.refuse("run designs/wafer-3x3.ron --vcd a.vcd --fst nowhere/a.fst", &["cannot write nowhere/a.fst"]);
    assert_eq!(desk.read("a.vcd"), "earlier");
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 4);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    for flag in ["--vcd", "--fst"] {
        for design in ["wafer", "wafer-3x3"] {
            Desk::new().refuse(
                &format!("run designs/{design}.ron {flag} /dev/full"),
                &["/dev/full", "No space left"],
            );
        }
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Desk::new().command("run designs/wafer-3x3.ron").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn an_output_never_replaces_the_input_and_is_tried_before_the_work() {
    let desk = Desk::new();
    desk.refuse(
        "plan probe designs/plans/pads.csv --csv designs/../designs/plans/pads.csv",
        &["is the input"],
    );
    desk.refuse(
        "lot designs/wafer.ron --wafers 1000000000 --report nowhere/a.html",
        &["cannot write nowhere/a.html"],
    );
}

#[test]
#[cfg(unix)]
fn an_interrupted_run_leaves_the_earlier_trace_and_nothing_else() {
    let desk = Desk::new();
    desk.write("a.ron", DESIGN.replace("patterns: 6", "patterns: 1000000000"));
    desk.write("a.vcd", "earlier");
    let mut run = desk.command("run a.ron --vcd a.vcd --window 0..").spawn().unwrap();
    let files = || std::fs::read_dir(desk.path("")).unwrap().filter_map(|entry| entry.ok()?.metadata().ok());
    while files().all(|file| file.is_dir() || file.len() < 10_000) {
        assert!(run.try_wait().unwrap().is_none(), "the run ended by itself");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    desk.tool("sh", &["-c", &format!("kill -INT {}", run.id())]);
    assert_eq!(
        (run.wait().unwrap().code(), &*desk.read("a.vcd"), files().count()),
        (Some(130), "earlier", 5)
    );
}

#[test]
fn an_output_replaces_no_named_file_no_shard_and_no_other_output() {
    let (desk, core) = (Desk::new(), "designs/cores/counter.bench");
    let (before, lot) = (desk.read(core), "lot designs/wafer-3x3.ron --wafers 2");
    desk.refuse(&format!("run designs/wafer-3x3.ron --report {core}"), &["is an input"]);
    desk.refuse(&format!("{lot} --out {core}"), &["is an input"]);
    assert_eq!(desk.read(core), before);
    desk.refuse(&format!("{lot} --out a --csv ./a"), &["two outputs"]);
    desk.run(&format!("{lot} --out a"));
    desk.refuse("merge a --csv a", &["is an input"]);
}

#[test]
fn numbers_that_would_be_misread_are_refused() {
    let desk = Desk::new();
    for table in
        ["unit,yield,time\na,0.5,\"1,200\"\nb,0.9,900.5\n", "unit;yield;time\na;0,5;1.200\nb;0,9;900,5\n"]
    {
        desk.write("a.csv", table);
        desk.refuse("plan k-of-n a.csv --k 1", &["a.csv:2", "thousands"]);
    }
    desk.write("a.csv", "net,x,y,unit\na,0,0,mil\n");
    desk.refuse("plan probe a.csv", &["a.csv:2", "`mil`"]);
    desk.refuse("lot designs/wafer.ron --wafers 1 --alpha 0.0005", &["`alpha` cannot be 0.0005"]);
}
