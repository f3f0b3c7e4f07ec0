//! A cascade's activity, measured on its gates.

use std::sync::Arc;

use wafersim_netlist::{BuildError, Builder, Flop, Logic, Net};
use wafersim_parts::{CascadeControls, Component, cascade, cascade_seed};
use wafersim_sim::{Options, Point, SimError, Simulator};

use super::{Activity, Meter};

/// Each component's activity over this many clocks of the performance mode.
///
/// # Errors
/// If the cascade cannot be built or run.
pub fn simulate<E: From<BuildError> + From<SimError>>(
    components: &[Component],
    clocks: usize,
) -> Result<Vec<Activity>, E> {
    let (mut b, seed) = (Builder::new("tpg"), cascade_seed(components.len()));
    let (clock, stages) = (b.input("clock"), b.wires(seed.len()));
    let cascaded: Vec<Net> =
        components.iter().map(|component| b.constant(component.cascade.is_some())).collect();
    let controls =
        CascadeControls { performance: b.constant(true), serial_in: b.constant(false), cascaded: &cascaded };
    let (next, outputs) = cascade(&mut b, "cascade", components, &stages, &controls);
    for ((stage, next), level) in stages.into_iter().zip(next).zip(seed) {
        let mut flop = Flop::rising(clock, next);
        flop.initial = Some(level);
        b.drive(stage, flop);
    }
    let mut simulator = Simulator::new(Arc::new(b.finish()?), &Options::default())?;
    let (mut meter, probe) =
        (Meter::new(outputs.len()), simulator.probe(outputs.into_iter().map(|net| Point { net, lane: 0 })));
    for _ in 0..=clocks {
        simulator.drive(clock, false);
        meter
            .take(Some(&simulator.read(probe)?.into_iter().map(|bit| bit == Logic::One).collect::<Vec<_>>()));
        simulator.drive(clock, true);
        simulator.settle()?;
    }
    Ok(meter.segments().unwrap_or_default())
}
