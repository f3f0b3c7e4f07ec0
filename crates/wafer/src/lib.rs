//! A wafer of identical dies that test each other, or themselves.
//!
//! A [`Layout`] places the dies, one to a lane. A [`Wafer`] is the die's gates under a [`Scheme`], and the
//! wires between dies. Its [`Tester`] broadcasts the test and reads each die's [`Status`] from the pins.
//! A [`Lot`] tests many wafers and keeps only a [`Tally`].

mod defects;
mod dies;
mod draws;
mod layout;
mod lot;
mod procedure;
mod scheme;
mod tester;
mod unit_types;
mod wafer;
mod wires;

pub use defects::{Defect, DefectModel, Defects};
pub use layout::{Layout, LayoutError, MOST_DIES, Site};
pub use lot::{Lot, Shares, Tally};
pub use procedure::Operation;
pub use scheme::{Readout, SIDES, Scheme, Side, Sought, Voting};
pub use tester::{Readings, Status, Tester};
pub use unit_types::Distances;
pub use wafer::{Wafer, WaferError};
pub use wires::NeighbourWire;
