//! The `.bench` reader.

use proptest::prelude::*;
use wafersim_formats::{Source, bench};
use wafersim_netlist::{Logic, Netlist};
use wafersim_testing::{Oracle, seeded};

fn read(text: &str) -> Netlist {
    bench::read(&Source::new("t.bench", text)).unwrap().value
}

/// The output `y` for each value of the inputs `a` (lowest) and `b`.
fn truth_table(gates: &str) -> String {
    let netlist = read(&format!("input(a)\nINPUT( b )\nOutput(y) # the result\n{gates}"));
    let [a, b, y] = ["a", "b", "y"].map(|name| netlist.find(name).unwrap());
    let row = |row: u8| {
        let mut oracle = Oracle::new(&netlist, Logic::Zero);
        oracle.set(a, row & 1 == 1);
        oracle.set(b, row & 2 == 2);
        oracle.settle();
        oracle.value(y).to_string()
    };
    (0..4).map(row).collect()
}

#[test]
fn every_spelling_of_a_gate_has_its_function() {
    for (gates, table) in [
        ("y = AND(a, b)", "0001"),
        ("y=nand(a,b)", "1110"),
        ("y = Or(a,\n\tb)", "0111"),
        ("y = NOR(a, b)", "1000"),
        ("y = XOR(a, b)", "0110"),
        ("y = XNOR(a, b)", "1001"),
        ("y = BUFF(late)\nlate = NOT(a)", "1010"),
        ("y = buf(b)", "0011"),
        ("y = vdd", "1111"),
        ("y = gnd", "0000"),
        ("y = AND(a, vdd)", "0101"),
        ("y = LUT 0x2 ( a, b )", "0100"),
    ] {
        assert_eq!(truth_table(gates), table, "{gates}");
    }
}

#[test]
fn a_net_may_be_both_input_and_output() {
    let pins = read("INPUT(a)\nOUTPUT(a)").pins();
    assert_eq!((pins.len(), pins[0].input), (2, pins[1].output));
}

#[test]
fn the_added_clock_takes_no_name_of_the_file() {
    let netlist = read("INPUT(CK)\nOUTPUT(q)\nq = DFF(CK)");
    assert_eq!(netlist.path(netlist.implicit_clock().unwrap()), "CK_");
}

#[test]
fn an_undriven_net_that_reaches_no_output_is_a_warning() {
    let parsed = bench::read(&Source::new("t.bench", "INPUT(a)\nOUTPUT(a)\nidle = NOT(nowhere)")).unwrap();
    assert_eq!(parsed.warnings[0].place().unwrap().1, 3);
    assert!(parsed.warnings[0].message().contains("`nowhere` has no driver"));
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (body, line, cause) in [
        ("y = AND(a, a\nz = NOT(a)", 3, "expected `)`"),
        ("y = ANDD(a, a)", 3, "did you mean `AND`"),
        ("y = NOT(a, a)", 3, "takes one input"),
        ("y = NOT(a)\n\ny = BUF(a)", 5, "the first is on line 3"),
        ("y = NOT(a)\na = NOT(y)", 4, "two drivers"),
        ("y = NOT(p)\np = AND(a, q)\nq = NOT(p)", 4, "loop: q -> p -> q"),
        ("y = DFF(d)\nd = NOT(b)", 4, "`b` has no driver"),
        ("y = LUT 0x1F (a)", 3, "no truth table"),
        ("y AND(a)", 3, "expected `=`"),
        ("y = AND()", 3, "expected a name"),
    ] {
        let error = bench::read(&Source::new("t.bench", format!("INPUT(a)\nOUTPUT(y)\n{body}"))).unwrap_err();
        assert_eq!(error.place().unwrap().1, line, "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_text_gives_a_netlist_or_a_placed_error(text in "(INPUT\\(a\\)|OUTPUT\\(b\\)|[ab]=(AND|DFF|LUT 0x1|vdd)|\\([ab](,[ab])?\\)|[\n #,=()\u{e9}]){0,12}") {
        if let Err(error) = bench::read(&Source::new("t.bench", text)) {
            prop_assert!(error.to_string().contains("t.bench"));
        }
    }
}
