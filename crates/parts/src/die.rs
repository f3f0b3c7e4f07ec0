//! A die: a user's core with full scan, inside a boundary register and a TAP.

mod description;

use std::ops::Range;
use std::sync::Arc;

use wafersim_netlist::{BuildError, Builder, Census, Driver, GateKind, Net, Netlist};
use wafersim_standard::Device;

use self::description::{Described, describe, scan_opcodes};
pub use self::description::{DieOptions, ExtraInstruction};
pub(crate) use self::description::{bare_device, standard_instructions};
use crate::chip::Chip;
use crate::register::gated_clock;
use crate::runbist::{Bist, BistInputs, runbist};
use crate::scan::{ScanInputs, defect_sites, insert_scan};
use crate::{TestLogic, shift_register};

/// A finished die.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Die {
    /// Its gates.
    pub netlist: Arc<Netlist>,
    /// What its BSDL says. A RUNBIST signature is all X here, since only a simulation can tell it.
    pub device: Device,
    /// The nets of the user's netlist on which defects are drawn.
    pub core_nets: Vec<Net>,
    /// The size of the core before scan was inserted.
    pub core_size: Census,
    /// The length of the register that SCAN selects: the boundary cells and the core's flip-flops.
    pub scan_length: usize,
    /// The copies of all the user's nets.
    core: Range<usize>,
}

impl Die {
    /// Whether a net is one of the user's, and not of the test hardware.
    pub fn is_in_core(&self, net: Net) -> bool {
        self.core.contains(&net.index())
    }

    /// The output of each gate and flip-flop of the test hardware, with the name of its part.
    pub fn test_hardware(&self) -> impl Iterator<Item = (Net, &str)> {
        let netlist = &self.netlist;
        let is_built = |&net: &Net| match netlist.driver(net) {
            Driver::Gate(gate) => gate.kind != GateKind::Assign,
            driver => matches!(driver, Driver::Flop(_)),
        };
        netlist.nets().filter(|&net| !self.is_in_core(net)).filter(is_built).map(|net| {
            let part =
                netlist.lineage(netlist.home(net)).first().map(|&part| netlist.scope(part).name.as_str());
            (net, part.map_or("other", |name| if name == "core" { "scan_insertion" } else { name }))
        })
    }
}

/// A die whose core and standard test logic are built, and to which a test scheme may add its own.
pub struct DieBuilder {
    /// The flip-flop behind TDO, which holds its value while the pad is released.
    pub tdo_data: Net,
    builder: Builder,
    chip: Chip,
    core_nets: Vec<Net>,
    core_size: Census,
    scan_length: usize,
    core: Range<usize>,
}

impl DieBuilder {
    /// Builds a die around `core`.
    pub fn new(core: &Netlist, options: &DieOptions) -> DieBuilder {
        let Described { device, scan_length, core_inputs, core_outputs } = describe(core, options);
        let mut builder = Builder::new(&device.entity);
        let b = &mut builder;
        let mut chip = Chip::begin(b, &device, Some(scan_opcodes(options, device.ir_length())), &[]);
        // Each input gets a net of its own inside the core, so that a fault there is the core's alone.
        let copy = b.instantiate("core", core, |b, _| b.wire());
        for &(cell, output) in &core_outputs {
            chip.from_core[cell].into_iter().for_each(|wire| b.assign(wire, copy.net(output)));
        }

        let scan_out = b.wire();
        let bist = options.runbist.zip(chip.logic.active("RUNBIST")).map(|(options, active)| {
            let outputs: Vec<Net> = core_outputs.iter().map(|&(_, output)| copy.net(output)).collect();
            let core_flops = scan_length - device.boundary.len();
            let inputs = BistInputs {
                active,
                core_inputs: core_inputs.len(),
                core_flops,
                core_outputs: &outputs,
                scan_out,
            };
            (active, runbist(b, &chip.logic.tap, options, &inputs))
        });
        for (index, &(input, pin)) in core_inputs.iter().enumerate() {
            let system = chip.to_core(pin);
            let source =
                bist.as_ref().map_or(system, |(active, bist)| b.mux(*active, system, bist.stimulus[index]));
            b.within(copy.scope(), |b| b.assign(copy.net(input), source));
        }

        let core_test = chip.core_test.unwrap_or_else(|| b.constant(false));
        let scan = scan_control(b, &chip.logic, core_test, chip.boundary_out, bist.as_ref());
        let serial_out = insert_scan(b, core, &copy, scan);
        b.assign(scan_out, serial_out);
        chip.logic.attach("SCAN", core_test, serial_out);
        if let Some((_, bist)) = &bist {
            chip.logic.data_register(b, "SIGNATURE", false, |b, control, logic| {
                shift_register(b, control, logic.tdi, &bist.signature)[0]
            });
        }

        let core_nets = defect_sites(core).into_iter().map(|net| copy.net(net)).collect();
        let first = core.nets().next().map_or(0, |net| copy.net(net).index());
        let (core_size, core) = (core.census(), first..first + core.nets().len());
        DieBuilder { tdo_data: b.wire(), builder, chip, core_nets, core_size, scan_length, core }
    }

    /// The builder, in the die's top scope, and the test logic.
    pub fn parts(&mut self) -> (&mut Builder, &mut TestLogic) {
        (&mut self.builder, &mut self.chip.logic)
    }

    /// Completes the die.
    ///
    /// # Errors
    /// If what was added to it is not a valid netlist.
    pub fn finish(self) -> Result<Die, BuildError> {
        let DieBuilder { mut builder, tdo_data, chip, core_nets, core_size, scan_length, core } = self;
        let device = chip.logic.device.clone();
        let flop = chip.finish(&mut builder);
        builder.assign(tdo_data, flop);
        Ok(Die { netlist: builder.finish()?.into(), device, core_nets, core_size, scan_length, core })
    }
}

/// Adds the part that clocks the core's chain: in Capture-DR and Shift-DR, or for the self-test.
fn scan_control(
    b: &mut Builder,
    logic: &TestLogic,
    core_test: Net,
    serial_in: Net,
    bist: Option<&(Net, Bist)>,
) -> ScanInputs {
    b.part("scan_control", "scan_control", |b| {
        let control = logic.control(b, core_test, false);
        let (active, bist) = bist.map(|(active, bist)| (b.port("runbist", *active), bist)).unzip();
        let wanted = b.or([control.capture, control.shift].into_iter().chain(bist.map(|bist| bist.running)));
        let clock = gated_clock(b, &logic.tap, wanted);
        let enable = b.or([control.shift].into_iter().chain(bist.map(|bist| bist.shifting)));
        let serial_in =
            active.zip(bist).map_or(serial_in, |(active, bist)| b.mux(active, serial_in, bist.scan_in));
        let test_mode = b.or([core_test].into_iter().chain(active));
        ScanInputs {
            test_mode,
            clock: b.output("scan_clock", clock),
            enable: b.output("scan_enable", enable),
            serial_in,
        }
    })
}
