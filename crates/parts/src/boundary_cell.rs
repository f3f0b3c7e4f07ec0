//! The boundary-scan cells BC_0 to BC_10 of IEEE 1149.1.
//!
//! All have a shift stage. They differ in what it captures and in whether an update stage follows.
//! BC_0 promises least, so it is built as BC_1, or as BC_7 on a bidirectional pin.

use wafersim_netlist::{Builder, Net};
use wafersim_standard::CellType::*;
use wafersim_standard::{BoundaryCell, CellType, Function};

use crate::ScanControl;

/// The mode lines that run along the boundary register.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Modes {
    /// EXTEST is the current instruction.
    pub extest: Net,
    /// The cells feed the core: INTEST, RUNBIST and the core's scan test.
    pub drive_core: Net,
    /// The cells feed the pins: EXTEST, CLAMP, and whenever they feed the core.
    pub drive_pins: Net,
    /// Test-Logic-Reset.
    pub reset: Net,
}

/// A second job for a cell's shift stage, as a stage of a pattern generator or a MISR.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overlay {
    /// The self-test has the cell: it captures nothing, and its pin shows `output`.
    pub active: Net,
    /// Take `next` on the rising edge.
    pub step: Net,
    pub next: Net,
    pub output: Net,
}

/// What a cell is wired to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellInputs {
    pub serial_in: Net,
    /// The level on its pin. A cell that has no pin never reads it.
    pub pin: Net,
    /// The core's output or enable. An input cell never reads it.
    pub from_core: Net,
    /// On a bidirectional pin, 1 while the core enables the driver.
    pub core_drives: Net,
    /// On a bidirectional pin, 1 while the driver is on.
    pub pin_is_driven: Net,
    /// In a `controlr` cell, the value that Test-Logic-Reset restores.
    pub reset_value: Option<bool>,
    pub overlay: Option<Overlay>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CellOutputs {
    pub serial_out: Net,
    pub to_core: Option<Net>,
    /// The data for a driver, or its control.
    pub to_pin: Option<Net>,
}

/// Adds one cell as a part of the given name.
pub(crate) fn boundary_cell(
    b: &mut Builder,
    name: &str,
    cell: &BoundaryCell,
    control: &ScanControl,
    modes: &Modes,
    inputs: CellInputs,
) -> CellOutputs {
    let function = cell.output_role().or(cell.roles.first()).map_or(Function::Internal, |role| role.function);
    let is_merged = cell.input_role().is_some() && cell.output_role().is_some();
    let part = format!("{}_{function:?}{}", cell.cell_type.name(), if is_merged { "_merged" } else { "" });
    b.part(name, &part.to_lowercase(), |b| {
        let feeds_pin = cell.output_role().is_some();
        let observes_only =
            matches!(function, Function::Clock | Function::ObserveOnly) || cell.cell_type == Bc4;
        let has_update = feeds_pin || !(observes_only || cell.cell_type == Bc3);
        control.declare_ports(b, has_update);
        let (serial_in, stage) = (b.port("serial_in", inputs.serial_in), b.wire());
        b.output("serial_out", stage);
        let reset = inputs.reset_value.map(|value| (value, b.port("reset", modes.reset)));
        let latched = if has_update { control.update_stage(b, stage, reset) } else { stage };
        if has_update {
            b.name("latched", latched);
        }

        let mut cell = Cell { b, cell_type: cell.cell_type, modes, inputs, latched };
        let (captured, to_core, mut to_pin) = match function {
            _ if is_merged => cell.merged(),
            Function::Bidir => cell.bidirectional(),
            _ if feeds_pin => cell.output(function),
            Function::Internal if observes_only => (cell.b.port("from_core", inputs.from_core), None, None),
            _ if observes_only => (cell.b.port("pin", inputs.pin), None, None),
            Function::Internal => cell.input("from_core", inputs.from_core),
            _ => cell.input("pin", inputs.pin),
        };
        if let Some(Overlay { active, step, next, output }) = inputs.overlay {
            let (active, step, next) =
                (b.port("self_test", active), b.port("step", step), b.port("next", next));
            let (ordinary, stepped) = (b.mux(control.capture, stage, captured), b.mux(step, stage, next));
            let kept = b.mux(active, ordinary, stepped);
            control.shift_or(b, stage, kept, serial_in);
            to_pin = to_pin.map(|ordinary| {
                b.port("pattern", output);
                b.mux(active, ordinary, output)
            });
        } else {
            control.shift_stage(b, stage, captured, serial_in);
        }
        let to_core = to_core.map(|net| b.output("to_core", net));
        CellOutputs { serial_out: stage, to_core, to_pin: to_pin.map(|net| b.output("to_pin", net)) }
    })
}

/// The value to capture, the value for the core and the value for the pin.
type Paths = (Net, Option<Net>, Option<Net>);

struct Cell<'a> {
    b: &'a mut Builder,
    cell_type: CellType,
    modes: &'a Modes,
    inputs: CellInputs,
    latched: Net,
}

impl Cell<'_> {
    fn core_mux(&mut self, system: Net) -> Net {
        let mode = self.b.port("drive_core", self.modes.drive_core);
        self.b.mux(mode, system, self.latched)
    }

    fn pin_mux(&mut self, system: Net) -> Net {
        let mode = self.b.port("drive_pins", self.modes.drive_pins);
        self.b.mux(mode, system, self.latched)
    }

    fn under_extest(&mut self, then: Net, otherwise: Net) -> Net {
        let extest = self.b.port("extest", self.modes.extest);
        self.b.mux(extest, otherwise, then)
    }

    /// BC_2 and BC_5 capture behind the multiplexer, the others in front of it.
    fn input(&mut self, name: &str, parallel_in: Net) -> Paths {
        self.b.port(name, parallel_in);
        let to_core = self.core_mux(parallel_in);
        (if matches!(self.cell_type, Bc2 | Bc5) { to_core } else { parallel_in }, Some(to_core), None)
    }

    /// An input that goes straight on to a driver or its enable.
    fn merged(&mut self) -> Paths {
        let (captured, to_core, _) = self.input("pin", self.inputs.pin);
        (captured, to_core, Some(self.pin_mux(self.inputs.from_core)))
    }

    /// Under EXTEST, BC_2 captures its own latch and BC_9 the pin. BC_10 always captures the pin.
    fn output(&mut self, function: Function) -> Paths {
        let from_core = self.b.port("from_core", self.inputs.from_core);
        let captured = match self.cell_type {
            Bc2 => self.under_extest(self.latched, from_core),
            Bc7 | Bc9 if function.drives_pin() => {
                let pin = self.b.port("pin", self.inputs.pin);
                self.under_extest(pin, from_core)
            }
            Bc8 | Bc10 if function.drives_pin() => self.b.port("pin", self.inputs.pin),
            _ => from_core,
        };
        (captured, None, Some(self.pin_mux(from_core)))
    }

    /// BC_8 always captures the pin. The others capture what is going in or out, except that under
    /// EXTEST BC_7 captures the pin and a driving BC_6 its own latch.
    fn bidirectional(&mut self) -> Paths {
        let (pin, from_core) =
            (self.b.port("pin", self.inputs.pin), self.b.port("from_core", self.inputs.from_core));
        let to_pin = Some(self.pin_mux(from_core));
        if self.cell_type == Bc8 {
            return (pin, None, to_pin);
        }
        let (to_core, core_drives) =
            (self.core_mux(pin), self.b.port("core_drives", self.inputs.core_drives));
        let system = self.b.mux(core_drives, to_core, from_core);
        let external = if self.cell_type == Bc6 {
            let pin_is_driven = self.b.port("pin_is_driven", self.inputs.pin_is_driven);
            self.b.mux(pin_is_driven, pin, self.latched)
        } else {
            pin
        };
        (self.under_extest(external, system), Some(to_core), to_pin)
    }
}
