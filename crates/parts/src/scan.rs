//! Full-scan insertion: a multiplexer in front of every flip-flop, and one clock for all under test.

use rustc_hash::FxHashMap;
use wafersim_netlist::{Builder, Driver, Flop, GateKind, Instance, LatchHandling, Net, Netlist, Trigger};

/// The nets that control an inserted chain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanInputs {
    /// 1 gives every flip-flop to `clock` and holds its asynchronous resets off.
    pub test_mode: Net,
    pub clock: Net,
    /// 1 shifts; 0 captures.
    pub enable: Net,
    pub serial_in: Net,
}

/// Chains the flip-flops of a copy of `core`, in the order of the netlist. Returns the serial output.
pub(crate) fn insert_scan(b: &mut Builder, core: &Netlist, copy: &Instance, inputs: ScanInputs) -> Net {
    b.within(copy.scope(), |b| {
        let taken: rustc_hash::FxHashSet<&str> =
            core.signals().iter().map(|signal| signal.name.as_str()).collect();
        let free = |name: &str| {
            let mut name = name.to_owned();
            while taken.contains(name.as_str()) {
                name.push('_');
            }
            name
        };
        let test_mode = b.port(&free("scan_mode"), inputs.test_mode);
        let scan_clock = b.port(&free("scan_clock"), inputs.clock);
        let enable = b.port(&free("scan_enable"), inputs.enable);
        let mut serial = b.port(&free("scan_in"), inputs.serial_in);

        let (mut clocks, mut resets, mut system_mode) = (FxHashMap::default(), FxHashMap::default(), None);
        for (output, original) in core.flops().filter(|(_, flop)| flop.trigger.is_edge()) {
            let output = copy.net(output);
            let Some((&Driver::Flop(flop), home)) = b.driver(output) else { continue };
            let clock = *clocks.entry((flop.clock, flop.trigger)).or_insert_with(|| {
                let rising =
                    if original.trigger == Trigger::Falling { b.not(flop.clock) } else { flop.clock };
                b.mux(test_mode, rising, scan_clock)
            });
            let [clear, set] = [flop.clear, flop.set].map(|reset| {
                reset.map(|reset| {
                    *resets.entry(reset).or_insert_with(|| {
                        let system_mode = *system_mode.get_or_insert_with(|| b.not(test_mode));
                        b.and([reset, system_mode])
                    })
                })
            });
            b.within(home, |b| {
                let mut scanned = Flop::rising(clock, b.mux(enable, flop.data, serial));
                (scanned.clear, scanned.set, scanned.initial) = (clear, set, flop.initial);
                b.replace_driver(output, scanned);
            });
            serial = output;
        }
        for (latch, handling) in core.latches_under_test() {
            let Some((&Driver::Flop(mut flop), home)) = b.driver(copy.net(latch)) else { continue };
            let system_mode = *system_mode.get_or_insert_with(|| b.not(test_mode));
            [flop.clear, flop.set] =
                [flop.clear, flop.set].map(|reset| reset.map(|reset| b.and([reset, system_mode])));
            match (handling, flop.trigger) {
                (LatchHandling::Cleared, _) => {
                    flop.clear = Some(b.or(flop.clear.into_iter().chain([test_mode])))
                }
                (_, Trigger::High) => flop.clock = b.or([flop.clock, test_mode]),
                _ => flop.clock = b.and([flop.clock, system_mode]),
            }
            b.within(home, |b| b.replace_driver(copy.net(latch), flop));
        }
        b.output(&free("scan_out"), serial)
    })
}

/// The inputs of `core` that reach a flip-flop's clock through buffers and inverters alone.
pub(crate) fn clock_inputs(core: &Netlist) -> rustc_hash::FxHashSet<Net> {
    let clocks: rustc_hash::FxHashSet<Net> = core.flops().map(|(_, flop)| flop.clock).collect();
    clocks
        .into_iter()
        .map(|clock| core.unbuffered(clock).0)
        .filter(|&net| *core.driver(net) == Driver::Input)
        .collect()
}

/// The nets of a core on which a defect may be drawn: its inputs, and what its gates and flip-flops drive.
/// Under test the clocks and resets come from the die, so the nets that only carry those are left out.
pub(crate) fn defect_sites(core: &Netlist) -> Vec<Net> {
    let outputs = core.pins().into_iter().filter_map(|pin| pin.output);
    let is_data = core.cone(core.flops().map(|(_, flop)| flop.data).chain(outputs));
    let is_control =
        core.cone(core.flops().flat_map(|(_, flop)| [Some(flop.clock), flop.clear, flop.set]).flatten());
    let is_site = |&net: &Net| match core.driver(net) {
        _ if is_control[net.index()] && !is_data[net.index()] || core.is_inside_cell(net) => false,
        Driver::Gate(gate) => gate.kind != GateKind::Assign || core.scope(core.home(net)).is_cell,
        driver => matches!(driver, Driver::Input | Driver::Flop(_)),
    };
    core.nets().filter(is_site).collect()
}
