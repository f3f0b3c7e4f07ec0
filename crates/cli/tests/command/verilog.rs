//! Exported Verilog, judged by Icarus, Verilator and Yosys.

use std::process::Command;

use wafersim_testing::corpus;

use crate::Desk;

impl Desk {
    /// Exports into a fresh `out` and returns its Verilog files.
    pub fn export(&self, arguments: &str) -> Vec<String> {
        let _ = std::fs::remove_dir_all(self.path("out"));
        let files = self.run(&format!("export {arguments} --verilog out"));
        files.lines().filter(|file| file.ends_with(".v")).map(String::from).collect()
    }

    /// What Icarus prints for exported files.
    pub fn icarus(&self, files: &[String], flags: &[&str]) -> String {
        let files = files.iter().map(String::as_str);
        self.tool("iverilog", &["-g2001", "-o", "out/sim"].into_iter().chain(files).collect::<Vec<_>>());
        let output =
            Command::new("vvp").arg("sim").args(flags).current_dir(self.path("out")).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    }

    /// Exports a design and holds it to all three tools.
    pub fn cross_check(&self, arguments: &str) {
        let files = self.export(arguments);
        assert_eq!(self.icarus(&files, &["+strict"]), "PASS\n", "{arguments}");
        let files: Vec<&str> = files.iter().map(String::as_str).collect();
        self.tool("verilator", &[&["--lint-only"], &files[..]].concat());
        self.tool("yosys", &[&["-q", "-p", "synth -auto-top; check -assert"], &files[..]].concat());
    }
}

#[test]
fn parts_are_modules_and_vectors_stay_vectors() {
    let desk = Desk::new();
    let files = desk.export("designs/wafer-3x3.ron");
    for module in
        ["tap_controller", "comparator", "status_setting_logic", "bc_1_input", "counter", "die", "wafer"]
    {
        assert!(files.iter().any(|file| file.ends_with(&format!("{module}.v"))), "{module} in {files:?}");
    }
    assert!(desk.read("out/tap_controller.v").contains("reg  [3:0] state;"));
}

/// Only the first unload may be excused: Icarus must know every other value from the reset alone.
#[test]
fn only_the_power_up_garbage_is_unknown() {
    let desk = Desk::new();
    desk.export("designs/wafer-3x3.ron");
    let vectors = desk.read("out/vectors.txt");
    let cycles =
        vectors.lines().filter(|line| line.contains('x')).map(|line| line.split(' ').next().unwrap());
    // Reset takes 6 cycles, SCAN 10 and the way to Shift-DR 3. Then come two flip-flops and the output.
    assert_eq!(cycles.collect::<Vec<_>>(), ["19", "19", "20", "20", "21", "21"]);
}

#[test]
#[ignore = "needs Icarus Verilog, Verilator and Yosys"]
fn wafers_pass_in_icarus_and_are_accepted_by_verilator_and_yosys() {
    let desk = Desk::new();
    desk.cross_check("designs/wafer-3x3.ron");
    let fields = "shape: Round(diameter_mm: 60, die_mm: (10, 12)), patterns: 8, defects: Uniform(yield: 0.5)";
    desk.write("round.ron", format!("Wafer(version: 1, core: \"designs/cores/mac.bench\", {fields})"));
    desk.cross_check("round.ron");

    let core = "INPUT(tck)\nINPUT(1)\nINPUT(wire)\nOUTPUT(1)\nOUTPUT(a.b)\nOUTPUT(a.b)\nOUTPUT(present)\n\
        a.b = DFF(a_b)\na_b = XOR(tck, 1, scan_in)\nscan_in = DFF(wire)\npresent = NOR(a.b, `x//y)\n`x//y = gnd";
    desk.write("wafer.bench", core);
    desk.write(
        "odd.ron",
        "Wafer(version: 1, core: \"wafer.bench\", shape: Grid(rows: 1, cols: 3), patterns: 8)",
    );
    desk.cross_check("odd.ron");
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn faults_in_the_test_hardware_act_alike_in_icarus() {
    let desk = Desk::new();
    let sites = "tck tms tdi trst_n tdo response north_response status_in core.CK core.count core.q0 core.scan_enable \
        tap.state[1] tap.reset ir.stage[2] ir.instruction[0] decode.drive_core boundary.cell_1.latched \
        boundary.stage[0] compare_west.mismatch ssl.si status.stage[1] scan_control.clock_enable";
    for (site, stuck) in sites.split(' ').flat_map(|site| [(site, 0), (site, 1)]) {
        let design = desk
            .read("designs/wafer-3x3.ron")
            .replace("core.next0\", stuck: 0", &format!("{site}\", stuck: {stuck}"));
        desk.write("designs/a.ron", design);
        assert_eq!(desk.icarus(&desk.export("designs/a.ron"), &[]), "PASS\n", "{site} stuck at {stuck}");
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_planted_difference_fails() {
    let desk = Desk::new();
    for (file, old, new) in [
        ("out/comparator.v", "own ^ other", "own | other"),
        ("out/counter.v", "q1 & ripple", "q1 | ripple"),
        ("out/tap_controller.v", "state[0] <= 1'b1", "state[0] <= 1'bx"),
        ("out/testbench.v", "force dut.die_0_1", "force dut.die_0_2"),
    ] {
        let files = desk.export("designs/wafer-3x3.ron");
        assert!(desk.read(file).contains(old), "{old}");
        desk.write(file, desk.read(file).replace(old, new));
        let printed = desk.icarus(&files, &[]);
        assert!(printed.starts_with("FAIL in cycle ") && !printed.contains("PASS"), "{file}: {printed}");
    }
}

#[test]
#[ignore = "needs the corpus, Icarus Verilog, Verilator and Yosys"]
fn wafers_of_corpus_cores_pass_in_icarus() {
    let desk = Desk::new();
    for core in ["s400", "c2670", "b05", "s5378"].map(|name| corpus(&format!("bench/{name}.bench"))) {
        let fields = "shape: Grid(rows: 2, cols: 2), patterns: 3, defects: Uniform(yield: 0.3)";
        desk.write("a.ron", format!("Wafer(version: 1, core: {core:?}, {fields})"));
        desk.cross_check("a.ron");
    }
}
