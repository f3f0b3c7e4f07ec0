//! The steps of a testbench. A RON file and a Rust test use the same ones.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Value;

/// A value for each pin or port of these names.
pub type PinValues = BTreeMap<String, Value>;

/// One step of a testbench.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Step {
    /// Pulses TRST if there is one, and holds TMS high for five clocks.
    Reset,
    /// Loads an instruction by name, and ends in Run-Test/Idle. On a chain, `"u1.EXTEST u2.SAMPLE"`
    /// names the devices, and the rest get BYPASS; a bare name goes to every device.
    Instruction(String),
    /// Scans the instruction register, and ends in Run-Test/Idle.
    ScanIr(Scan),
    /// Scans the selected data register, and ends in Run-Test/Idle.
    ScanDr(Scan),
    /// Scans the boundary register, with its cells named by their pins.
    Boundary(BoundaryScan),
    /// Drives pins together, and lets a cycle's time pass. `z` lets a pin go back to its resting level.
    Drive(PinValues),
    /// Compares pins, or signals inside by their paths. `z` is a released pin.
    Expect(PinValues),
    /// Drives a pin high and then low again, over a cycle's time.
    Pulse(String),
    /// One clock for each `0` or `1`, from the left, with that level on TMS.
    Tms(String),
    /// Clocks with TMS and TDI given, and TDO compared, for each.
    Clocks(Clocks),
    /// Spends this many clocks in Run-Test/Idle.
    Idle(u64),
    /// Makes a net stuck.
    Inject(Injection),
    /// Takes the fault off the net of this path.
    Release(String),
    /// Runs steps several times.
    Repeat(Repeat),
}

/// A scan of a register.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scan {
    /// How many bits; by default, as many as the description says are between TDI and TDO.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<usize>,
    /// What is shifted in; by default, zeros.
    pub tdi: Value,
    /// What must come out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<Value>,
    /// Which bits of that are compared; by default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mask: Option<Value>,
}

impl Scan {
    /// A scan that shifts `tdi` in and compares nothing.
    pub fn new(tdi: impl Into<Value>) -> Scan {
        Scan { tdi: tdi.into(), ..Scan::default() }
    }

    /// The same, of this many bits.
    pub fn length(self, length: usize) -> Scan {
        Scan { length: Some(length), ..self }
    }

    /// The same, comparing what comes out.
    pub fn expect(self, value: impl Into<Value>) -> Scan {
        Scan { expect: Some(value.into()), ..self }
    }

    /// The same, comparing only where `mask` is 1.
    pub fn mask(self, mask: impl Into<Value>) -> Scan {
        Scan { mask: Some(mask.into()), ..self }
    }
}

/// A scan of the boundary register. Cells that are not named get their safe values, with drivers off.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BoundaryScan {
    /// What to load for these pins. An output's driver is turned on, unless its value is `z`.
    pub drive: PinValues,
    /// What the cells of these pins must have captured, before the new values take effect.
    pub expect: PinValues,
}

impl BoundaryScan {
    /// The same, loading a value for a pin or port.
    pub fn drive(mut self, pin: &str, value: impl Into<Value>) -> BoundaryScan {
        self.drive.insert(pin.into(), value.into());
        self
    }

    /// The same, comparing what was captured for a pin or port.
    pub fn expect(mut self, pin: &str, value: impl Into<Value>) -> BoundaryScan {
        self.expect.insert(pin.into(), value.into());
        self
    }
}

/// Single clocks. Each text has a character for each clock, from the left.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Clocks {
    /// TMS.
    pub tms: String,
    /// TDI; 1 past its end.
    pub tdi: String,
    /// What TDO must show before the rising edge: `0`, `1`, `z`, or `x` for anything.
    pub tdo: String,
}

impl Clocks {
    /// Clocks with these levels.
    pub fn new(tms: &str, tdi: &str, tdo: &str) -> Clocks {
        Clocks { tms: tms.into(), tdi: tdi.into(), tdo: tdo.into() }
    }
}

/// A stuck-at fault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Injection {
    /// The net's path.
    pub site: String,
    /// 0 or 1.
    pub stuck: u8,
}

impl Injection {
    /// The net at `site`, stuck at a level.
    pub fn new(site: &str, stuck: bool) -> Injection {
        Injection { site: site.into(), stuck: stuck.into() }
    }
}

/// Steps that run several times.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Repeat {
    /// How often.
    pub times: u64,
    /// The steps.
    pub steps: Vec<Step>,
}

impl Repeat {
    /// These steps, this often.
    pub fn new(times: u64, steps: impl IntoIterator<Item = Step>) -> Repeat {
        Repeat { times, steps: steps.into_iter().collect() }
    }
}
