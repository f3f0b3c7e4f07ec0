//! Modules, and the static test of a chain.

use serde_json::json;

use crate::Desk;

const MODULE: &str = "designs/module.ron";
const SLOW: &str = "Slow(net: \"addr[5]\")";

#[test]
fn the_slow_net_passes_extest_and_is_named_at_speed() {
    let desk = Desk::new();
    let report = desk.failing(&format!("run {MODULE}"));
    assert_eq!(
        ["diagnosed", "faulty_chips", "reconfigurations"].map(|key| report[key].clone()),
        [json!(["addr[5]"]), json!(["cache", "memory"]), json!(5)]
    );
    assert_eq!(report["static_test"]["pass"], true);
    assert_eq!(report, desk.failing(&format!("run {MODULE} --power-up unknown")));
    let text = desk.expect(1, &format!("run {MODULE} --vcd a.vcd")).stdout;
    assert!(text.contains("halve: reconfiguration 5") && text.ends_with("diagnosed: addr[5]\n"), "{text}");
    assert!(desk.read("a.vcd").contains("$scope module cache"));
    desk.run(&format!("run {MODULE} --test static --sequence walking"));
    desk.edit(MODULE, SLOW, "");
    assert_eq!(desk.json(&format!("run {MODULE}"))["diagnosed"], json!([]));
    assert_eq!(desk.json(&format!("info {MODULE}"))["nets"], 51);
}

#[test]
fn the_exported_static_test_passes_a_good_design_and_fails_a_shorted_one() {
    for (design, old, new, nets) in [
        (MODULE, SLOW, "Short(nets: [\"port[2:1]\"], kind: Or)", ["port[1]", "port[2]"]),
        (
            "designs/chain.ron",
            "wires:",
            "defects: [Short(nets: [\"bus[1]\", \"bus[2]\"])], wires:",
            ["bus[1]", "bus[2]"],
        ),
    ] {
        let desk = Desk::new();
        desk.run(&format!("export {design} --test static --svf a.svf"));
        desk.run(&format!("run {design} a.svf"));
        desk.run(&format!("run {design} --test static"));
        desk.edit(design, old, new);
        desk.expect(1, &format!("run {design} a.svf"));
        assert_eq!(desk.failing(&format!("run {design} --test static"))["diagnosed"], json!(nets));
    }
}

#[test]
fn a_matched_generator_finds_crosstalk_that_a_plain_lfsr_misses() {
    let desk = Desk::new();
    desk.run("run designs/crosstalk-lfsr.ron");
    assert_eq!(desk.failing("run designs/crosstalk-matched.ron")["diagnosed"], json!(["valid[0]"]));
}

#[test]
fn mistakes_in_a_module_are_pointed_at() {
    for (old, new, words) in [
        ("addr[5]", "addr[24]", "there is no net `addr[24]`"),
        ("addr[5]", "addr", "one net, such as `addr[0]`"),
        ("to: [\"io\"]", "to: [\"ioo\"]", "did you mean `io`"),
        ("width: 8", "width: 0", "`width` cannot be 0"),
        ("width: 8", "width: 18446744073709551615", "limit"),
        ("width: 8", "width: 24, tpg: \"profiles/samples.ron\"", "at least 24 bits"),
        ("(name: \"io\")", "(name: \"io\"), (name: \"spare\")", "`spare` is on no bus"),
        ("(name: \"io\")", "(name: \"cpu\")", "must be new"),
        (SLOW, "GroundBounce(chip: \"io\", threshold: 4)", "from 1 to the 3 nets"),
        (SLOW, "Open(net: \"irq[0]\", chip: \"cache\")", "receives the net"),
    ] {
        let desk = Desk::new();
        desk.edit(MODULE, old, new);
        desk.refuse(&format!("run {MODULE}"), &["module.ron:", words]);
    }
    Desk::new().refuse("run designs/chain.ron --test at-speed", &["only a module"]);
}

#[test]
#[ignore = "needs Icarus Verilog, Verilator and Yosys"]
fn an_exported_module_agrees_with_icarus() {
    Desk::new().cross_check("designs/crosstalk-matched.ron");
    let desk = Desk::new();
    assert_eq!(desk.icarus(&desk.export(MODULE), &["+strict"]), "PASS\n");
}
