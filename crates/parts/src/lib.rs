//! The hardware. Each structure is written once, as a function that adds named gates and flip-flops to
//! a [`Builder`](wafersim_netlist::Builder).

mod boundary_cell;
mod boundary_register;
mod chip;
mod die;
mod faction;
mod register;
mod scan;
mod tap;
mod test_logic;

pub use die::{Die, DieBuilder, PrivateInstruction};
pub use faction::{Neighbour, comparator, status_logic};
pub use register::{ScanControl, shift_register};
pub use tap::{Tap, TapInputs, tap_controller};
pub use test_logic::TestLogic;
