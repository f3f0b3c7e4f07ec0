//! Full-scan insertion: a multiplexer in front of every flip-flop, and one clock for all under test.

use rustc_hash::FxHashMap;
use wafersim_netlist::{Builder, Driver, Flop, Instance, Net, Netlist, Trigger};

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
