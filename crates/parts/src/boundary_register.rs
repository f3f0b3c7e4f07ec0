//! The boundary register: a device's cells in a row, with the drivers that they supply and enable.

use rustc_hash::FxHashMap;
use wafersim_netlist::{Builder, Direction, Net};
use wafersim_standard::{Device, Function, PortBit};

use crate::ScanControl;
use crate::boundary_cell::{CellInputs, Modes, Overlay, boundary_cell};

/// The data and the enable for a pin's driver. With no enable it is always on.
pub(crate) type PinDriver = (Net, Option<Net>);

pub(crate) struct BoundaryRegister {
    pub serial_out: Net,
    pub stages: Vec<Net>,
    /// What the core sees of each pin that has a cell in the way.
    pub to_core: FxHashMap<PortBit, Net>,
    pub drivers: FxHashMap<PortBit, PinDriver>,
}

pub(crate) struct BoundaryInputs<'a> {
    pub serial_in: Net,
    pub modes: Modes,
    /// HIGHZ, if the device has it.
    pub highz: Option<Net>,
    /// The level on each pin, by port and position.
    pub pins: &'a [Vec<Net>],
    /// For each cell, what the core gives it. Input cells have none.
    pub from_core: &'a [Option<Net>],
    /// The second jobs of the first cells.
    pub overlays: &'a [Overlay],
}

/// Adds the cells to the current part, as `cell_0` and so on.
pub(crate) fn boundary_register(
    b: &mut Builder,
    device: &Device,
    control: &ScanControl,
    inputs: &BoundaryInputs,
) -> BoundaryRegister {
    let Modes { extest, drive_core, drive_pins, .. } = inputs.modes;
    for (name, net) in [
        ("serial_in", inputs.serial_in),
        ("extest", extest),
        ("drive_core", drive_core),
        ("drive_pins", drive_pins),
    ] {
        b.port(name, net);
    }
    let enables_allowed = inputs.highz.map(|highz| {
        b.port("highz", highz);
        b.not(highz)
    });
    let disable_values = device.disable_values();
    let (mut to_core, mut stages, mut to_pins) = (FxHashMap::default(), Vec::new(), Vec::new());
    let mut waiting_drivers = Vec::new();
    let mut serial = inputs.serial_in;
    for (number, cell) in device.boundary.iter().enumerate().rev() {
        let role = cell.input_role().or(cell.output_role());
        let pin = role.and_then(|role| role.pin);
        let level = pin.map(|pin| inputs.pins[pin.port][pin.position]);
        let from_core = inputs.from_core[number].or(level).unwrap_or(serial);
        let driven =
            cell.output_role().and_then(|role| Some((role, role.pin?))).filter(|d| d.0.function.drives_pin());
        let enable =
            driven.filter(|(role, _)| role.disable.is_some() || enables_allowed.is_some()).map(|_| b.wire());
        let is_bidir = driven.is_some_and(|(role, _)| role.function == Function::Bidir);
        let core_drives = match driven.and_then(|(role, _)| role.disable) {
            Some(disable) if is_bidir => match inputs.from_core[disable.cell] {
                Some(control) => differs(b, control, disable.value),
                None => b.constant(false),
            },
            None if is_bidir => b.constant(true),
            _ => from_core,
        };
        let resets = cell.output_role().is_some_and(|role| role.function == Function::ControlR);
        let cell_inputs = CellInputs {
            serial_in: serial,
            pin: level.unwrap_or(from_core),
            from_core,
            core_drives,
            pin_is_driven: enable.unwrap_or(core_drives),
            overlay: inputs.overlays.get(number).copied(),
            reset_value: disable_values[number].filter(|_| resets),
        };
        let outputs = boundary_cell(b, &format!("cell_{number}"), cell, control, &inputs.modes, cell_inputs);
        to_core.extend(pin.zip(outputs.to_core));
        waiting_drivers
            .extend(driven.zip(outputs.to_pin).map(|((role, pin), data)| (pin, data, role.disable, enable)));
        to_pins.push(outputs.to_pin);
        stages.push(outputs.serial_out);
        serial = outputs.serial_out;
    }
    to_pins.reverse();
    stages.reverse();
    b.vector("stage", &stages, None);
    b.declare("serial_out", &[serial], None, Some(Direction::Output));

    let mut drivers = FxHashMap::default();
    for (pin, data, disable, enable) in waiting_drivers {
        if let Some(enable) = enable {
            let by_cell = disable.and_then(|disable| Some(differs(b, to_pins[disable.cell]?, disable.value)));
            let on = b.and(by_cell.into_iter().chain(enables_allowed));
            b.assign(enable, on);
        }
        drivers.insert(pin, (data, enable));
    }
    BoundaryRegister { serial_out: serial, stages, to_core, drivers }
}

/// 1 while `net` is not `value`.
fn differs(b: &mut Builder, net: Net, value: bool) -> Net {
    if value { b.not(net) } else { net }
}
