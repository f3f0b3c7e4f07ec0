//! A bench on a netlist of plain wires.

use std::sync::Arc;

use wafersim_jtag::{Bench, Step, TapPins, Target};
use wafersim_netlist::Builder;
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
