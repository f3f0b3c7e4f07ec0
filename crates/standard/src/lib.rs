//! The vocabulary of IEEE 1149.1, with no gates in it.
//!
//! A [`Device`] says what a BSDL file says. The hardware is built from it and BSDL is written from it,
//! so the two cannot drift apart.

mod bits;
mod boundary;
mod device;
mod identifier;
mod tap_state;

pub use bits::{BitPattern, Bits, hex};
pub use boundary::{BoundaryCell, CellRole, CellType, Disable, Function};
pub use device::{Device, Instruction, Port, PortBit, PortMode, Register, Runbist, TapPorts};
pub use identifier::bsdl_identifier;
pub use tap_state::{ScanPath, TapState};
