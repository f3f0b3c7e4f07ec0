//! The models of library cells.

use wafersim_formats::Source;
use wafersim_formats::liberty::Library;
use wafersim_netlist::{Direction, Driver, GateKind};

use crate::harness::{Outcome, Run, accepted, assert_refused, library_of, read_source, truth_table};

/// A netlist of one cell with the inputs `A`, `B` and `C`, and the output `Y`.
fn cell(output: &str, groups: &str) -> Outcome {
    let library = library_of(&Source::new(
        "t.lib",
        format!(
            "/* cells */ library (l) {{ unit (1, pf); odd (x) {{ v : 0.1 * VDD\n }}
             cell (FILL) {{ pg_pin (POWER) {{ }} }} cell (RAM) {{ bus (D) {{ }} }}
             cell (\"CELL\") {{ pin (A, B, C) {{ direction : input }} {groups}
             pin (Y) {{ direction : \"output\"; {output}; timing () {{ values (\"1, 2\", \\\n \"3\"); }} }} }} }}"
        ),
    ));
    let text = "module t(input a, b, c, output y); FILL f(.POWER(p));\nCELL u(.A(a), .B(b), .C(c), .Y(y)); endmodule";
    read_source(&Source::new("t.v", text), &library)
}

#[test]
fn every_spelling_of_a_function_has_its_table_and_few_gates() {
    for (function, table, gates) in [
        ("A", "01010101", 1),
        ("(A B)'", "11101110", 1),
        ("!(A + B | C)", "10000000", 1),
        ("A' * B'", "10001000", 1),
        ("A & B ^ C", "00010100", 2),
        ("A + B(C)", "01010111", 2),
        ("(A * C') + (C B)", "01010011", 1),
        ("1", "11111111", 0),
    ] {
        let netlist = accepted(cell(&format!("function : \"{function}\""), ""));
        assert_eq!((&*truth_table(&netlist, "a b c"), netlist.census().gates), (table, gates), "{function}");
    }
    assert_eq!(truth_table(&accepted(cell("function : A; three_state : \"!B\"", "")), "a b"), "zz01");
}

#[test]
fn a_scan_cell_is_a_scope_with_a_mux_and_its_connected_pins() {
    let groups = r#"ff (S, SN) { clocked_on : "C"; next_state : "A&B | !A&S"; } pin (N) { direction : output; function : SN; }"#;
    let netlist = accepted(cell("function : S", groups));
    let (state, flop) = netlist.flops().next().unwrap();
    assert!(matches!(netlist.driver(flop.data), Driver::Gate(gate) if gate.kind == GateKind::Mux));
    let scope = netlist.scope(netlist.home(state));
    assert_eq!((&*scope.name, &*scope.part, scope.is_cell, netlist.census().gates), ("u", "CELL", true, 1));
    let pins = netlist.signals().iter().filter(|signal| signal.scope == netlist.home(state));
    let outputs: Vec<&str> =
        pins.filter(|pin| pin.port == Some(Direction::Output)).map(|pin| &*pin.name).collect();
    assert_eq!(outputs, ["Y"]);
}

#[test]
fn storage_follows_its_group() {
    let resets = |first, second| {
        format!(
            "latch (S, N) {{ clear : A; preset : B; clear_preset_var1 : {first}; clear_preset_var2 : {second}; }}"
        )
    };
    let gate = r#"statetable ("C A B", "n") { table : "L L L : - : L, L - - : - : H, \
        H - - : - : N"; } pin (n) { direction : internal; internal_node : n; }"#;
    for (output, groups, steps, levels) in [
        (
            "function : N",
            "ff (S, N) { clocked_on : \"C'\"; next_state : A; clear : B; }".into(),
            "101 100 000 010",
            "x001",
        ),
        ("function : S", "latch (S, N) { enable : C; data_in : A; }".into(), "101 001 000 100", "1000"),
        ("function : S", resets('H', 'L'), "100 110 000", "011"),
        ("function : N", resets('L', 'L'), "100 110 010", "100"),
        ("function : S", resets('X', 'X'), "010 110 100", "1x0"),
        ("state_function : \"C * n\"", gate.into(), "000 001 101 010 011 001", "000011"),
    ] {
        let netlist = accepted(cell(output, &groups));
        let mut run = Run::new(&netlist);
        assert_eq!(
            steps.split(' ').map(|step| run.set("a b c", step).get("y")).collect::<String>(),
            levels,
            "{groups}"
        );
    }
}

#[test]
fn a_cell_with_no_model_is_refused_where_it_is_used() {
    assert_refused(cell("area : 1", ""), 2, "`Y` has no function (t.lib:4)");
    assert_refused(cell("function : \"A & D\"", ""), 2, "reads `D`");
    assert_refused(cell("function : A", &format!("pin ({}) {{ }}", "P, ".repeat(65))), 2, "limit of 64");
    assert_refused(cell(&format!("function : \"{}\"", "(".repeat(100_000)), ""), 2, "limit of 128");
}

#[test]
fn broken_syntax_and_second_definitions_have_their_line() {
    let mut library = Library::default();
    let mut add = |text| library.add(&Source::new("t.lib", text));
    assert_eq!(add("library (l) {\ncell (A) {").unwrap_err().place().unwrap().1, 2);
    assert_eq!(add("library (l) {\n\narea 1; }").unwrap_err().place().unwrap().1, 3);
    assert!(add("library (l) { cell (A) { } }").unwrap().is_empty());
    assert_eq!(add("library (m) {\ncell (A) { } }").unwrap()[0].place().unwrap().1, 2);
}
