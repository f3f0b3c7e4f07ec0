//! A bench on a netlist of plain wires.

use std::sync::Arc;

use wafersim_jtag::{Bench, Step, TapPins, Target};
use wafersim_netlist::{Builder, Logic};
use wafersim_sim::Options;

/// TDO is TDI, and the inputs `Up` and `Down` rest at 1 and at 0.
fn bench() -> Bench {
    let mut b = Builder::new("wires");
    let [_, _, tdi, up, _] = ["tck", "tms", "tdi", "Up", "Down"].map(|name| b.input(name));
    b.output("tdo", tdi);
    let target = Target::new(Arc::new(b.finish().unwrap()));
    let target = Target { tap: TapPins::among(&target.pins), pulled_up: vec![up], ..target };
    let mut bench = Bench::new(Arc::new(target), Options::default()).unwrap();
    bench.power_up().unwrap();
    bench
}

#[test]
fn the_count_of_cycles_stops_at_its_largest() {
    let mut bench = bench();
    bench.run_steps(&[Step::Idle(u64::MAX), Step::Reset, Step::Pulse("Down".into())]).unwrap();
    assert_eq!(bench.cycles(), u64::MAX);
}

#[test]
fn released_pins_named_in_any_case_go_back_to_their_resting_levels() {
    let (mut bench, names) = (bench(), ["UP", "down", "TDI"]);
    for (driven, shown) in
        [(Logic::Zero, [0, 0, 0]), (Logic::Z, [1, 0, 1]), (Logic::One, [1, 1, 1]), (Logic::Z, [1, 0, 1])]
    {
        bench.run_step(&Step::Drive(names.map(|name| (name.into(), driven.into())).into())).unwrap();
        assert_eq!(names.map(|name| bench.pin_value(name).unwrap().to_u64().unwrap()), shown);
    }
}
