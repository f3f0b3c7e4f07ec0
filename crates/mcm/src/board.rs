//! A board as a tester sees it.

use wafersim_jtag::{Chain, TapPins, Target};
use wafersim_netlist::BuildError;
use wafersim_parts::{BoardWire, NetDefect, Placed, board};

/// Builds devices on one chain, with these wires and defects between them. No pin is pulled up yet.
///
/// # Errors
/// If the wires close a combinational loop.
pub fn board_target(
    name: &str,
    devices: &[Placed],
    wires: &[BoardWire],
    defects: &[NetDefect],
) -> Result<Target, BuildError> {
    let board = board(name, devices, wires, defects)?;
    Ok(Target {
        tap: TapPins::among(&board.pins),
        chain: Chain(devices.iter().map(|placed| (placed.name.into(), placed.device.clone())).collect()),
        wires: wires.iter().map(|wire| (wire.name.clone(), wire.pins.clone())).collect(),
        pins: board.pins,
        contention: board.contention,
        ..Target::new(board.netlist.into())
    })
}
