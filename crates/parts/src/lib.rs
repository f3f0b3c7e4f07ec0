//! The hardware. Each structure is written once, as a function that adds named gates and flip-flops to
//! a [`Builder`](wafersim_netlist::Builder).

mod board;
mod boundary_cell;
mod boundary_register;
mod chip;
mod die;
mod faction;
mod lfsr;
mod module_chip;
mod net_defect;
mod polynomial;
mod ptpg;
mod register;
mod rmisr;
mod runbist;
mod scan;
mod tap;
mod test_logic;
mod voting;

pub use board::{Board, BoardWire, Placed, board};
pub use chip::coreless_device;
pub use die::{Die, DieBuilder, DieOptions, ExtraInstruction};
pub use faction::{Neighbour, comparator, status_logic};
pub use lfsr::{Stepping, lfsr, misr};
pub use module_chip::{ChipPlan, DrivenBus, Flag};
pub use net_defect::{NetDefect, ShortKind};
pub use polynomial::{Polynomial, global_polynomial};
pub use ptpg::{
    COMPONENT_BITS, CascadeControls, Component, Network, PRIMITIVE_TAPS, WEIGHT_STEPS, cascade, cascade_seed,
};
pub use register::{ScanControl, shift_register};
pub use rmisr::{GlobalShare, halves, reconfigurable_misr};
pub use runbist::BistOptions;
pub use tap::{Tap, TapInputs, tap_controller};
pub use test_logic::TestLogic;
pub use voting::{Voter, VoterInputs, VoterSize, probing_tree, voting_unit};
