//! A die: a user's core with full scan, inside a boundary register and a TAP.

mod description;

use wafersim_netlist::{BuildError, Builder, Driver, Flop, GateKind, Instance, Net, Netlist};
use wafersim_standard::Device;

pub use self::description::PrivateInstruction;
use self::description::{CORE_TEST, Described, describe};
use crate::TestLogic;
use crate::chip::Chip;
use crate::scan::{ScanInputs, insert_scan};

/// A finished die.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Die {
    /// Its gates.
    pub netlist: std::sync::Arc<Netlist>,
    /// What its BSDL says.
    pub device: Device,
    /// The nets of the user's netlist: its inputs, and the outputs of its gates and flip-flops.
    pub core_nets: Vec<Net>,
    /// The size of the core before scan was inserted.
    pub core_size: wafersim_netlist::Census,
    /// The length of the register that SCAN selects: the boundary cells and the core's flip-flops.
    pub scan_length: usize,
}

/// A die whose core and standard test logic are built, and to which a test scheme may add its own.
pub struct DieBuilder {
    /// The builder, in the die's top scope.
    pub builder: Builder,
    /// The flip-flop behind TDO, which holds its value while the pad is released.
    pub tdo_data: Net,
    chip: Chip,
    core_nets: Vec<Net>,
    core_size: wafersim_netlist::Census,
    scan_length: usize,
}

impl DieBuilder {
    /// Builds a die called `name` around `core`. `reserved` are names that its own pins must avoid.
    pub fn new(name: &str, core: &Netlist, private: &[PrivateInstruction], reserved: &[&str]) -> DieBuilder {
        let described = describe(name, core, private, reserved);
        let mut builder = Builder::new(&described.device.entity);
        let b = &mut builder;
        let mut chip =
            Chip::begin(b, &described.device, Some(CORE_TEST.pattern(described.device.ir_length())));
        let copy = place_core(b, core, &described, &chip);

        let core_test = chip.core_test.unwrap_or_else(|| b.constant(false));
        let scan = scan_control(b, &chip.logic, core_test, chip.boundary_out);
        let serial_out = insert_scan(b, core, &copy, scan);
        chip.logic.attach("SCAN", core_test, serial_out);

        let is_site = |&net: &Net| match core.driver(net) {
            Driver::Input => Some(net) != core.implicit_clock(),
            Driver::Gate(gate) => gate.kind != GateKind::Assign,
            driver => matches!(driver, Driver::Flop(_)),
        };
        let core_nets = core.nets().filter(is_site).map(|net| copy.net(net)).collect();
        let tdo_data = b.wire();
        DieBuilder {
            builder,
            tdo_data,
            chip,
            core_nets,
            core_size: core.census(),
            scan_length: described.scan_length,
        }
    }

    /// The builder and the test logic, to add registers and read the decoder.
    pub fn parts(&mut self) -> (&mut Builder, &mut TestLogic) {
        (&mut self.builder, &mut self.chip.logic)
    }

    /// Completes the die.
    ///
    /// # Errors
    /// If what was added to it is not a valid netlist.
    pub fn finish(self) -> Result<Die, BuildError> {
        let DieBuilder { mut builder, tdo_data, chip, core_nets, core_size, scan_length } = self;
        let device = chip.logic.device.clone();
        let flop = chip.finish(&mut builder);
        builder.assign(tdo_data, flop);
        Ok(Die { netlist: builder.finish()?.into(), device, core_nets, core_size, scan_length })
    }
}

/// Copies the core in as `core`, between the boundary cells.
fn place_core(b: &mut Builder, core: &Netlist, described: &Described, chip: &Chip) -> Instance {
    // Each input gets a net of its own inside the core, so that a fault there is the core's alone.
    let copy = b.instantiate("core", core, |b, _| b.wire());
    for &(input, pin) in &described.core_inputs {
        b.within(copy.scope(), |b| b.assign(copy.net(input), chip.to_core(pin)));
    }
    for &(cell, output) in &described.core_outputs {
        if let Some(wire) = chip.from_core[cell] {
            b.assign(wire, copy.net(output));
        }
    }
    copy
}

/// Adds the part that clocks the core's chain once in Capture-DR and in each Shift-DR.
fn scan_control(b: &mut Builder, logic: &TestLogic, core_test: Net, serial_in: Net) -> ScanInputs {
    b.part("scan_control", "scan_control", |b| {
        let control = logic.control(b, core_test, false);
        // The gate's enable changes only while TCK is low, so the gated clock never glitches.
        let wanted = b.or([control.capture, control.shift]);
        let reset = b.port("reset", logic.tap.reset);
        let clock_enable = b.flop(Flop::falling(control.tck, wanted).reset_to(false, reset));
        b.name("clock_enable", clock_enable);
        let clock = b.and([control.tck, clock_enable]);
        ScanInputs {
            test_mode: core_test,
            clock: b.output("scan_clock", clock),
            enable: b.output("scan_enable", control.shift),
            serial_in,
        }
    })
}
