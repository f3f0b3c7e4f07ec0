//! The tester's side of IEEE 1149.1. It knows a device only through its pins.

mod driver;

pub use driver::{ScanPath, TCK_PERIOD, TapDriver, TapPins};
