//! What every IEEE 1149.1 device has: the instruction register and its decoder, the bypass and
//! identification registers, and the TDO stage.

use wafersim_netlist::{Builder, Direction, Flop, Net, ScopeId};
use wafersim_standard::{BitPattern, Device, Instruction, Register};

use crate::register::{constants, gated_clock};
use crate::{ScanControl, Tap, TapInputs, shift_register, tap_controller};

/// A device's test logic while its data registers are being attached.
#[derive(Debug)]
pub struct TestLogic {
    /// The TAP controller.
    pub tap: Tap,
    /// Test data in.
    pub tdi: Net,
    pub(crate) device: Device,
    /// Each bit of the current instruction: its complement and itself.
    instruction: Vec<[Net; 2]>,
    ir_serial_out: Net,
    decoder: ScopeId,
    /// For each of the device's instructions, 1 while it is the current one.
    active: Vec<Net>,
    /// Each attached register's name, select and serial output.
    attached: Vec<(String, Net, Net)>,
}

impl TestLogic {
    /// Adds the TAP controller, the instruction register and the decoder.
    pub(crate) fn new(b: &mut Builder, device: &Device, inputs: TapInputs, tdi: Net) -> TestLogic {
        let tap = tap_controller(b, inputs);
        let (instruction, ir_serial_out) = instruction_register(b, device, &tap, tdi);
        let decoder = b.add_scope("decode", "instruction_decoder");
        let instruction = b.within(decoder, |b| {
            b.vector("instruction", &instruction, Some(Direction::Input));
            instruction.iter().map(|&bit| [b.not(bit), bit]).collect()
        });
        let (device, active, attached) = (device.clone(), Vec::new(), Vec::new());
        let mut logic = TestLogic { tap, tdi, device, instruction, ir_serial_out, decoder, active, attached };
        for index in 0..logic.device.instructions.len() {
            let instruction = &logic.device.instructions[index];
            let overlaps = |other: &Instruction| {
                other.opcodes.iter().any(|a| instruction.opcodes.iter().any(|b| a.overlaps(b)))
            };
            let earlier = logic.device.instructions.iter().zip(&logic.active);
            let rivals =
                earlier.filter(|(other, _)| other.register != instruction.register && overlaps(other));
            let rivals: Vec<Net> = rivals.map(|(_, &active)| active).collect();
            let active = logic.decode(b, &instruction.name.to_lowercase(), &instruction.opcodes, &rivals);
            logic.active.push(active);
        }
        logic
    }

    /// An output `name` of the decoder that is 1 under any of these opcodes, unless one of `rivals` is.
    pub(crate) fn decode(&self, b: &mut Builder, name: &str, opcodes: &[BitPattern], rivals: &[Net]) -> Net {
        b.within(self.decoder, |b| {
            let product = |opcode: &BitPattern| {
                b.and(
                    self.instruction
                        .iter()
                        .zip(&opcode.0)
                        .filter_map(|(bit, want)| Some(bit[usize::from((*want)?)])),
                )
            };
            let products: Vec<Net> = opcodes.iter().map(product).collect();
            let mut terms: Vec<Net> = rivals.iter().map(|&rival| b.not(rival)).collect();
            terms.push(b.or(products));
            let active = b.and(terms);
            b.output(name, active)
        })
    }

    /// The net that is 1 while the instruction of this name is the current one, if the device has it.
    pub fn active(&self, name: &str) -> Option<Net> {
        let index = self.device.instructions.iter().position(|i| i.name.eq_ignore_ascii_case(name))?;
        Some(self.active[index])
    }

    /// An output `name` of the decoder that is 1 under any of these instructions, or while `also` is.
    pub(crate) fn mode(&self, b: &mut Builder, name: &str, instructions: &[&str], also: Option<Net>) -> Net {
        b.within(self.decoder, |b| {
            let any = b.or(instructions.iter().filter_map(|name| self.active(name)).chain(also));
            b.output(name, any)
        })
    }

    /// The net that is 1 while the register of this name is between TDI and TDO.
    pub(crate) fn select(&self, b: &mut Builder, register: &str) -> Net {
        let users =
            self.device.instructions.iter().zip(&self.active).filter(|(i, _)| i.register.name() == register);
        b.within(self.decoder, |b| {
            let any = b.or(users.map(|(_, &active)| active));
            b.output(&format!("select_{}", register.to_lowercase()), any)
        })
    }

    /// Adds, to the current part, the gates that give a data register its turn while `select` is 1.
    pub(crate) fn control(&self, b: &mut Builder, select: Net, has_update: bool) -> ScanControl {
        let Tap { tck, capture_dr, shift_dr, update_dr, .. } = self.tap;
        b.port("tck", tck);
        b.port("select", select);
        let mut gated = |name: &str, state: Net| {
            b.port(&format!("{name}_dr"), state);
            let action = b.and([state, select]);
            b.name(name, action)
        };
        let (capture, shift) = (gated("capture", capture_dr), gated("shift", shift_dr));
        let update = if has_update { gated("update", update_dr) } else { update_dr };
        ScanControl { tck, capture, shift, update }
    }

    /// Puts a register's serial output on TDO while `select` is 1.
    pub(crate) fn attach(&mut self, register: &str, select: Net, serial_out: Net) {
        self.attached.push((register.into(), select, serial_out));
    }

    /// Adds the data register that the device calls `register`, as a part of that name. `body` builds
    /// it and returns its serial output.
    pub fn data_register(
        &mut self,
        b: &mut Builder,
        register: &str,
        has_update: bool,
        body: impl FnOnce(&mut Builder, &ScanControl, &TestLogic) -> Net,
    ) {
        let (select, name) = (self.select(b, register), register.to_lowercase());
        let serial_out = b.part(&name, &format!("{name}_register"), |b| {
            let control = self.control(b, select, has_update);
            body(b, &control, self)
        });
        self.attach(register, select, serial_out);
    }

    /// Adds the registers that are still missing and the TDO stage. Returns TDO's flip-flop and pad.
    pub(crate) fn finish(mut self, b: &mut Builder) -> (Net, Net) {
        for register in self.device.instructions.iter().map(|i| i.register.clone()).collect::<Vec<_>>() {
            if register != Register::Bypass && self.attached.iter().all(|(name, ..)| name != register.name())
            {
                self.plain_register(b, &register);
            }
        }
        let select = b.within(self.decoder, |b| {
            let other = b.or(self.attached.iter().map(|&(_, select, _)| select));
            let select = b.not(other);
            b.output("select_bypass", select)
        });
        let bypass = b.part("bypass", "bypass_register", |b| {
            let (control, zero) = (self.control(b, select, false), b.constant(false));
            shift_register(b, &control, self.tdi, &[zero])[0]
        });
        b.part("tdo_stage", "tdo_stage", |b| {
            let mut serial = b.port("bypass_out", bypass);
            for (name, select, serial_out) in self.attached.iter().rev() {
                let name = name.to_lowercase();
                b.port(&format!("select_{name}"), *select);
                b.port(&format!("{name}_out"), *serial_out);
                serial = b.mux(*select, serial, *serial_out);
            }
            let (shift_ir, ir_out) =
                (b.port("shift_ir", self.tap.shift_ir), b.port("ir_out", self.ir_serial_out));
            let (tck, enable) = (b.port("tck", self.tap.tck), b.port("enable", self.tap.tdo_enable));
            let serial = b.mux(shift_ir, serial, ir_out);
            let data = b.flop(Flop::falling(tck, serial));
            let pad = b.pad(data, enable, None);
            (b.output("data", data), b.output("tdo", pad))
        })
    }

    /// A register with no function behind it. It starts at 0 and captures what its instruction states;
    /// where nothing is stated it keeps what was shifted in. Vendors' can be very long, so it has a gated
    /// clock and no gate that it does not need.
    fn plain_register(&mut self, b: &mut Builder, register: &Register) {
        let users =
            self.device.instructions.iter().zip(&self.active).filter(|(user, _)| user.register == *register);
        let stated: Vec<_> = users
            .filter_map(|(user, &active)| {
                Some((user.name.to_lowercase(), active, self.device.captured_under(user)?))
            })
            .collect();
        let length = self.device.length_of(register);
        self.data_register(b, register.name(), false, |b, control, logic| {
            let mut loads = Vec::new();
            for (name, active, pattern) in &stated {
                b.port(&format!("is_{name}"), *active);
                loads.push((b.and([control.capture, *active]), constants(b, pattern.bits())));
            }
            let wanted = b.or(loads.iter().map(|load| load.0).chain([control.shift]));
            let (clock, stages) = (gated_clock(b, &logic.tap, wanted), b.wires(length));
            b.vector("stage", &stages, None);
            let mut serial = b.port("serial_in", logic.tdi);
            for (bit, &stage) in stages.iter().enumerate().rev() {
                let data = loads.iter().fold(serial, |data, (load, value)| {
                    value.get(bit).map_or(data, |&value| b.mux(*load, data, value))
                });
                let mut flop = Flop::rising(clock, data);
                flop.initial = (*register != Register::DeviceId).then_some(false);
                b.drive(stage, flop);
                serial = stage;
            }
            b.output("serial_out", serial)
        });
    }
}

/// Adds the part `ir`. Returns the current instruction and the serial output.
fn instruction_register(b: &mut Builder, device: &Device, tap: &Tap, tdi: Net) -> (Vec<Net>, Net) {
    b.part("ir", "instruction_register", |b| {
        let control =
            ScanControl { tck: tap.tck, capture: tap.capture_ir, shift: tap.shift_ir, update: tap.update_ir };
        control.declare_ports(b, true);
        let reset = b.port("reset", tap.reset);
        let captured = constants(b, device.ir_capture.bits());
        let stages = shift_register(b, &control, tdi, &captured);
        let latch = |(&stage, value)| control.update_stage(b, stage, Some((value, reset)));
        let instruction: Vec<Net> = stages.iter().zip(device.reset_opcode().bits()).map(latch).collect();
        b.vector("instruction", &instruction, Some(Direction::Output));
        (instruction, stages.first().copied().unwrap_or(tdi))
    })
}
