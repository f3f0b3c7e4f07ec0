//! Parts of your own, written as gates and put behind a TAP.

use wafersim_formats::Diagnostic;
use wafersim_netlist::{Builder, Flop, Net};
use wafersim_parts::{
    DieBuilder, DieOptions, ExtraInstruction, Polynomial, ScanControl, Stepping, misr, shift_register,
};
use wafersim_standard::Register;

use crate::design::Kind;
use crate::device::{DeviceDesign, is_free_register_name};
use crate::{Design, DieInfo, Error, NetlistInfo};

/// A wire of a [`Part`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire(Net);

/// What the TAP gives a part. Each action is 1 only while the part's instruction is the current one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TapWires {
    /// The test clock.
    pub tck: Wire,
    /// Test data in.
    pub tdi: Wire,
    /// Capture-DR.
    pub capture: Wire,
    /// Shift-DR.
    pub shift: Wire,
    /// Update-DR.
    pub update: Wire,
    /// Run-Test/Idle.
    pub idle: Wire,
    /// Test-Logic-Reset, under any instruction.
    pub reset: Wire,
}

/// A part that is being built. Vectors start at their least significant bit.
pub struct Part<'a> {
    /// The wires from the TAP.
    pub tap: TapWires,
    builder: &'a mut Builder,
    control: ScanControl,
}

fn nets(wires: impl IntoIterator<Item = Wire>) -> Vec<Net> {
    wires.into_iter().map(|wire| wire.0).collect()
}

fn wires(nets: Vec<Net>) -> Vec<Wire> {
    nets.into_iter().map(Wire).collect()
}

impl Part<'_> {
    /// A tie to 0 or 1.
    pub fn constant(&mut self, level: bool) -> Wire {
        Wire(self.builder.constant(level))
    }

    /// An inverter.
    pub fn not(&mut self, input: Wire) -> Wire {
        Wire(self.builder.not(input.0))
    }

    /// An AND gate. With no inputs it is 1.
    pub fn and(&mut self, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        Wire(self.builder.and(nets(inputs)))
    }

    /// An OR gate. With no inputs it is 0.
    pub fn or(&mut self, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        Wire(self.builder.or(nets(inputs)))
    }

    /// An XOR gate. With no inputs it is 0.
    pub fn xor(&mut self, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        Wire(self.builder.xor(nets(inputs)))
    }

    /// A multiplexer.
    pub fn mux(&mut self, select: Wire, when_0: Wire, when_1: Wire) -> Wire {
        Wire(self.builder.mux(select.0, when_0.0, when_1.0))
    }

    /// A named vector whose bits are driven later, by [`flop`](Part::flop) or [`assign`](Part::assign).
    /// Its name shows in traces and works as a fault site.
    pub fn vector(&mut self, name: &str, width: usize) -> Vec<Wire> {
        let bits = self.builder.wires(width);
        self.builder.vector(name, &bits, None);
        wires(bits)
    }

    /// Drives a bit of a vector from another wire.
    pub fn assign(&mut self, bit: Wire, source: Wire) {
        self.builder.assign(bit.0, source.0);
    }

    /// Drives a bit of a vector from a flip-flop on the rising edge of `clock`. `reset` is a value and
    /// the wire that restores it, asynchronously, while 1.
    pub fn flop(&mut self, bit: Wire, clock: Wire, data: Wire, reset: Option<(bool, Wire)>) {
        let flop = Flop::rising(clock.0, data.0);
        self.builder.drive(bit.0, reset.map_or(flop, |(value, reset)| flop.reset_to(value, reset.0)));
    }

    /// A new input pin of the die.
    pub fn input(&mut self, name: &str) -> Wire {
        Wire(self.builder.input(name))
    }

    /// Brings a wire out as a new output pin of the die.
    pub fn output(&mut self, name: &str, wire: Wire) {
        self.builder.within(wafersim_netlist::ScopeId::TOP, |b| b.output(name, wire.0));
    }

    /// The register `stage`, which captures these wires and shifts from TDI. Bit 0 is its serial output.
    pub fn shift_register(&mut self, captured: &[Wire]) -> Vec<Wire> {
        wires(shift_register(self.builder, &self.control, self.tap.tdi.0, &nets(captured.iter().copied())))
    }

    /// Latches that take `stages` on the falling edge in Update-DR, and clear in Test-Logic-Reset.
    pub fn update_register(&mut self, name: &str, stages: &[Wire]) -> Vec<Wire> {
        let latch =
            |stage: &Wire| self.control.update_stage(self.builder, stage.0, Some((false, self.tap.reset.0)));
        let latched: Vec<Net> = stages.iter().map(latch).collect();
        self.builder.vector(name, &latched, None);
        wires(latched)
    }

    /// A MISR on TCK that clears while `restart` is 1 and takes `inputs` while `enable` is.
    pub fn misr(
        &mut self,
        name: &str,
        polynomial: &Polynomial,
        inputs: &[Wire],
        restart: Wire,
        enable: Wire,
    ) -> Vec<Wire> {
        let stepping = Stepping { clock: self.tap.tck.0, restart: restart.0, enable: enable.0 };
        wires(misr(self.builder, name, polynomial, &nets(inputs.iter().copied()), stepping))
    }
}

impl Design {
    /// A die whose TAP has one more instruction and data register, both called `name`, of `length` bits.
    /// `build` makes the part behind it, and returns its serial output. The die's core is one wire, from
    /// the pin `core_in` to `core_out`.
    ///
    /// # Errors
    /// If the name is taken, or the part has an undriven bit, one driven twice or a combinational loop.
    pub fn with_part(
        name: &str,
        length: usize,
        build: impl FnOnce(&mut Part) -> Wire,
    ) -> Result<Design, Error> {
        let name = name.to_uppercase();
        if !is_free_register_name(&name) || length == 0 {
            let help = "give it a BSDL identifier that a die does not use yet, and one bit or more";
            return Err(Diagnostic::new(format!("there can be no register `{name}` of {length} bits"))
                .help(help)
                .into());
        }
        let mut b = Builder::new("wire");
        let input = b.input("core_in");
        b.output("core_out", input);
        let core = b.finish()?;
        let instruction = ExtraInstruction {
            name: name.clone(),
            register: Register::User { name: name.clone(), length },
            captures: None,
            is_private: false,
        };
        let mut die = DieBuilder::new(
            &core,
            &DieOptions { name: "die".into(), instructions: vec![instruction], ..DieOptions::default() },
        );
        let (b, logic) = die.parts();
        logic.data_register(b, &name, true, |builder, &control, logic| {
            let idle = builder.and(logic.active(&name).into_iter().chain([logic.tap.run_test_idle]));
            let [tck, tdi, capture, shift, update, idle, reset] = [
                control.tck,
                logic.tdi,
                control.capture,
                control.shift,
                control.update,
                idle,
                logic.tap.reset,
            ]
            .map(Wire);
            build(&mut Part {
                tap: TapWires { tck, tdi, capture, shift, update, idle, reset },
                builder,
                control,
            })
            .0
        });
        let die = die.finish()?;
        let info = DieInfo::of(&die, &NetlistInfo::of(&core));
        Ok(Design::of(Kind::Device(
            DeviceDesign { netlist: die.netlist, device: die.device, die: Some(info), core: None }.into(),
        )))
    }
}
