//! What every IEEE 1149.1 device has: the instruction register and its decoder, the bypass and
//! identification registers, and the TDO stage.

use wafersim_netlist::{Builder, Direction, Flop, Net, ScopeId};
use wafersim_standard::{BitPattern, Device, Register};

use crate::register::constants;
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
    pub fn new(b: &mut Builder, device: &Device, inputs: TapInputs, tdi: Net) -> TestLogic {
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
            let active = logic.decode(b, &instruction.name.to_lowercase(), &instruction.opcodes);
            logic.active.push(active);
        }
        logic
    }

    /// An output `name` of the decoder that is 1 under any of these opcodes.
    pub(crate) fn decode(&self, b: &mut Builder, name: &str, opcodes: &[BitPattern]) -> Net {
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
            let any = b.or(products);
            b.output(name, any)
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

    /// A register with no function behind it. It captures what its instruction states, if any does;
    /// otherwise what was last updated into it, which Test-Logic-Reset clears.
    fn plain_register(&mut self, b: &mut Builder, register: &Register) {
        let stated: Vec<(String, BitPattern)> = (self.device.instructions.iter())
            .filter(|instruction| instruction.register == *register)
            .filter_map(|instruction| {
                let captured = match (register, instruction.name.as_str()) {
                    (Register::DeviceId, "USERCODE") => &self.device.usercode,
                    (Register::DeviceId, _) => &self.device.idcode,
                    _ => &instruction.captures,
                };
                Some((instruction.name.clone(), captured.clone()?))
            })
            .collect();
        let length = self.device.length_of(register);
        let reads_back = *register != Register::DeviceId || stated.is_empty();
        self.data_register(b, register.name(), reads_back, |b, control, logic| {
            let latched = if reads_back { b.wires(length) } else { constants(b, stated[0].1.bits()) };
            let mut captured = latched.clone();
            for (name, pattern) in stated.iter().skip(usize::from(!reads_back)) {
                let Some(active) = logic.active(name) else { continue };
                b.port(&format!("is_{}", name.to_lowercase()), active);
                for (bit, level) in captured.iter_mut().zip(constants(b, pattern.bits())) {
                    *bit = if *bit == level { level } else { b.mux(active, *bit, level) };
                }
            }
            let stages = shift_register(b, control, logic.tdi, &captured);
            if reads_back {
                let reset = b.port("reset", logic.tap.reset);
                b.vector("value", &latched, Some(Direction::Output));
                for (&stage, &bit) in stages.iter().zip(&latched) {
                    let flop = control.update_stage(b, stage, Some((false, reset)));
                    b.assign(bit, flop);
                }
            }
            stages.first().copied().unwrap_or(logic.tdi)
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
