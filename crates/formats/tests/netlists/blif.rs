//! Each form of BLIF, and each refusal.

use crate::harness::{Run, assert_refused, read, truth_table, try_read};

fn model(body: &str) -> String {
    format!(".model t # a comment\n.inputs a \\\n b\n.outputs y\n{body}\n.end\n")
}

#[test]
fn every_combinational_form_has_its_function() {
    for (body, table) in [
        (".names a b y\n1- 1\n-1 1", "0111"),
        (".names a b y\n10 0", "1011"),
        (".names a b y\n00 1", "1000"),
        (".names y\n1", "1111"),
        (".names y", "0000"),
        (".wire_load_slope 0.1\n.names 1GAT(0) y\n0 1\n.names a [33]\n1 1\n.conn [33] 1GAT(0)", "1010"),
        (".subckt c o=y i=b\n.end\n.model c\n.inputs i\n.outputs o\n.names i o\n0 1", "1100"),
        (".subckt $_ANDNOT_ A=a B=b Y=y", "0100"),
        (".names a y\n1 1\n.exdc\n.names b y\n1 1", "0101"),
    ] {
        assert_eq!(truth_table(&read("t.blif", &model(body)), "a b"), table, "{body}");
    }
}

#[test]
fn latches_have_their_clock_and_initial_value() {
    for (initial, level) in [("0", "0"), ("1", "1"), ("2", "x"), ("3", "x"), ("", "x")] {
        let netlist = read("t.blif", &model(&format!(".latch a y {initial}")));
        assert_eq!(Run::new(&netlist).get("y"), level);
        assert_eq!(Run::new(&netlist).set("a", "1").pulse("CK").get("y"), "1");
    }
    for (kind, levels) in [("re", "0111"), ("fe", "0000"), ("ah", "0100"), ("al", "1110")] {
        let netlist = read("t.blif", &model(&format!(".latch a y {kind} b 0")));
        let mut run = Run::new(&netlist);
        assert_eq!(["10", "11", "01", "00"].map(|inputs| run.set("a b", inputs).get("y")).concat(), levels);
    }
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (body, line, cause) in [
        (".names a b y\n1 1", 6, "no row"),
        (".names a y\n1 1\n0 0", 7, "mixes"),
        (".nmaes a y", 5, "did you mean `.names`"),
        ("11 1", 5, "unknown or unsupported"),
        (".latch a y 4", 5, "malformed"),
        (".gate nand2 A=a Y=y", 5, "--liberty"),
        (".subckt $_AND_ A=a Y=y", 5, "pin `B` of `$_AND_` is not connected"),
        (".names y\n.names y", 6, "two drivers"),
        (".subckt box i=a o=y\n.model box\n.inputs i\n.outputs o\n.blackbox", 5, "`box` is a black box"),
        (".subckt t a=a y=y", 1, "contains itself"),
    ] {
        assert_refused(try_read("t.blif", &model(body)), line, cause);
    }
}
