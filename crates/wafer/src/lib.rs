//! A wafer of identical dies that test each other, after Huang, Agarwal and Thulasiraman (1998).
//!
//! A [`Layout`] places the dies, one to a lane. A [`Wafer`] is the die's gates and the wires between
//! neighbours. Its [`Tester`] broadcasts the test and reads each die's [`Status`] from the row pins.

mod defects;
mod draws;
mod layout;
mod tester;
mod wafer;

pub use defects::{Defect, DefectModel};
pub use layout::{Layout, LayoutError, MOST_DIES, Site};
pub use tester::{Operation, Status, Tester};
pub use wafer::{NeighbourWire, Source, Wafer};
