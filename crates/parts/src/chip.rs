//! A whole IEEE 1149.1 device around a hole for its core: pads, test logic and boundary register.

use rustc_hash::FxHashMap;
use wafersim_netlist::{BuildError, Builder, Direction, Driver, Gate, GateKind, Net, Netlist};
use wafersim_standard::{BitPattern, Device, Function, PortBit, PortMode};

use crate::boundary_cell::{Modes, Overlay};
use crate::boundary_register::{BoundaryInputs, boundary_register};
use crate::{TapInputs, TestLogic};

pub(crate) struct Chip {
    pub logic: TestLogic,
    /// For each boundary cell that the core feeds, a wire that the core must drive.
    pub from_core: Vec<Option<Net>>,
    /// The boundary register's serial output.
    pub boundary_out: Net,
    /// Its shift stages.
    pub stages: Vec<Net>,
    /// 1 while the core's scan chain is in use, if the device has such instructions.
    pub core_test: Option<Net>,
    pins: Vec<Vec<Net>>,
    to_core: FxHashMap<PortBit, Net>,
}

/// The device that a description gives, with nothing behind its boundary register: the core holds every
/// driver off and every other cell at its safe value, or 0. The tie for cell 7 is `core.cell_7`.
///
/// # Errors
/// If the description's cells close a combinational loop.
pub fn coreless_device(device: &Device) -> Result<Netlist, BuildError> {
    let mut b = Builder::new(&device.entity);
    let chip = Chip::begin(&mut b, device, None, &[]);
    chip.tie_core(&mut b);
    chip.finish(&mut b);
    b.finish()
}

impl Chip {
    /// Builds all but the core and its registers. Under the opcode `core_test`, the boundary register
    /// shifts as the first part of a longer register and feeds the core.
    pub fn begin(
        b: &mut Builder,
        device: &Device,
        core_test: Option<BitPattern>,
        overlays: &[Overlay],
    ) -> Chip {
        let pins = declare_ports(b, device);
        let level = |pin: PortBit| pins[pin.port][pin.position];
        let trst_n = reset_pin(b, device, &level);
        let inputs = TapInputs {
            tck: level(device.tap.tck),
            tms: level(device.tap.tms),
            trst_n,
            resets_at_power_up: device.tap.trst.is_none(),
        };
        let mut logic = TestLogic::new(b, device, inputs, level(device.tap.tdi));

        let core_test = core_test.map(|opcode| logic.decode(b, "core_test", &[opcode], &[]));
        let drive_core = logic.mode(b, "drive_core", &["INTEST", "RUNBIST"], core_test);
        let pin_instructions = &["EXTEST", "CLAMP", "SELFTEST"][..2 + usize::from(!overlays.is_empty())];
        let drive_pins = logic.mode(b, "drive_pins", pin_instructions, Some(drive_core));
        let extest = logic.active("EXTEST").unwrap_or_else(|| b.constant(false));
        let select = logic.select(b, "BOUNDARY");
        let shifts = if core_test.is_some() { b.or([select].into_iter().chain(core_test)) } else { select };

        let is_fed =
            |cell: &wafersim_standard::BoundaryCell| cell.input_role().is_none_or(|role| role.pin.is_none());
        let from_core: Vec<Option<Net>> =
            device.boundary.iter().map(|cell| is_fed(cell).then(|| b.wire())).collect();
        let modes = Modes { extest, drive_core, drive_pins, reset: logic.tap.reset };
        let highz = logic.active("HIGHZ");
        let mut boundary = b.part("boundary", "boundary_register", |b| {
            let control = logic.control(b, shifts, true);
            let inputs = BoundaryInputs {
                serial_in: logic.tdi,
                modes,
                highz,
                pins: &pins,
                from_core: &from_core,
                overlays,
            };
            boundary_register(b, device, &control, &inputs)
        });
        logic.attach("BOUNDARY", select, boundary.serial_out);

        for (port, bits) in pins.iter().enumerate() {
            for (position, &pad) in bits.iter().enumerate() {
                let pin = PortBit { port, position };
                if b.driver(pad).is_none() && pin != device.tap.tdo {
                    let outside = (device.ports[port].mode == PortMode::Inout).then(|| b.add(Driver::Input));
                    drive_pad(b, pad, boundary.drivers.remove(&pin), outside);
                }
            }
        }
        Chip {
            logic,
            from_core,
            boundary_out: boundary.serial_out,
            stages: boundary.stages,
            core_test,
            pins,
            to_core: boundary.to_core,
        }
    }

    /// Stands ties in for a core.
    pub fn tie_core(&self, b: &mut Builder) {
        b.part("core", "empty_core", |b| {
            for (number, (wire, safe)) in
                self.from_core.iter().zip(self.logic.device.safe_boundary()).enumerate()
            {
                let Some(wire) = *wire else { continue };
                b.drive(wire, Driver::Constant(safe));
                b.output(&format!("cell_{number}"), wire);
            }
        });
    }

    /// The level on a pin.
    pub fn pin(&self, pin: PortBit) -> Net {
        self.pins[pin.port][pin.position]
    }

    /// What the core sees of a pin.
    pub fn to_core(&self, pin: PortBit) -> Net {
        self.to_core.get(&pin).copied().unwrap_or(self.pin(pin))
    }

    /// Completes the test logic, and returns the flip-flop behind TDO.
    pub fn finish(self, b: &mut Builder) -> Net {
        let (tdo, enable) = (self.logic.device.tap.tdo, self.logic.tap.tdo_enable);
        let (data, pad) = self.logic.finish(b);
        let pin = self.pins[tdo.port][tdo.position];
        b.assign(pin, pad);
        b.mark_pad(pin, data, enable, None);
        data
    }
}

/// Declares every port that has logic. Inputs are driven; the rest are wires that await their pads.
fn declare_ports(b: &mut Builder, device: &Device) -> Vec<Vec<Net>> {
    let tap = device.tap;
    let tap_inputs = [Some(tap.tck), Some(tap.tms), Some(tap.tdi), tap.trst].into_iter().flatten();
    let tested: Vec<PortBit> = tap_inputs.chain(device.compliance.iter().map(|&(pin, _)| pin)).collect();
    let mut has_cell = vec![[false; 2]; device.ports.len()];
    for role in device.boundary.iter().flat_map(|cell| &cell.roles) {
        if let Some(pin) = role.pin.filter(|_| role.function != Function::Internal) {
            has_cell[pin.port][usize::from(role.function.drives_pin())] = true;
        }
    }
    let declare = |(index, port): (usize, &wafersim_standard::Port)| {
        let is_tested = tested.iter().any(|pin| pin.port == index);
        let direction = match (port.mode, has_cell[index]) {
            _ if index == tap.tdo.port => Direction::Output,
            (PortMode::Inout, _) => Direction::Inout,
            (PortMode::Out | PortMode::Buffer, _) | (_, [_, true]) if !is_tested => Direction::Output,
            (PortMode::Linkage, [false, _]) if !is_tested => return Vec::new(),
            _ => Direction::Input,
        };
        let bit = |_| if direction == Direction::Input { b.add(Driver::Input) } else { b.wire() };
        let bits: Vec<Net> = (0..port.width()).map(bit).collect();
        b.declare(&port.name, &bits, port.range, Some(direction));
        bits
    };
    device.ports.iter().enumerate().map(declare).collect()
}

/// TRST, joined with the compliance pins: at any other levels than the stated ones the TAP is held reset.
fn reset_pin(b: &mut Builder, device: &Device, level: &impl Fn(PortBit) -> Net) -> Option<Net> {
    let complies = |&(pin, wanted): &(PortBit, bool)| if wanted { level(pin) } else { b.not(level(pin)) };
    let mut conditions: Vec<Net> = device.compliance.iter().map(complies).collect();
    conditions.extend(device.tap.trst.map(level));
    (!conditions.is_empty()).then(|| b.and(conditions))
}

fn drive_pad(b: &mut Builder, pad: Net, driver: Option<(Net, Option<Net>)>, outside: Option<Net>) {
    let (data, enable) = match driver {
        Some((data, None)) if outside.is_none() => return b.assign(pad, data),
        Some((data, enable)) => (data, enable.unwrap_or_else(|| b.constant(true))),
        None => [b.constant(false); 2].into(),
    };
    let released = outside.unwrap_or_else(|| b.constant(true));
    b.drive(pad, Gate::new(GateKind::Mux, [enable, released, data]));
    b.mark_pad(pad, data, enable, outside);
}
