//! Drives TCK, TMS, TDI and TRST, and follows the state that they put a TAP in.

use bitvec::slice::BitSlice;
use wafersim_netlist::{Logic, Net};
use wafersim_sim::{Point, Probe, SimError, Simulator};
use wafersim_standard::TapState;

/// The length of a TCK cycle in a trace, in nanoseconds. Cycle `n` starts, with TCK low, at `n` periods.
pub const TCK_PERIOD: u64 = 100;

/// The pins that a tester is attached to.
#[derive(Clone, Debug)]
pub struct TapPins {
    /// The test clock.
    pub tck: Net,
    /// Test mode select.
    pub tms: Net,
    /// Test data in.
    pub tdi: Net,
    /// Test reset, active low.
    pub trst_n: Option<Net>,
    /// Test data out.
    pub tdo: Point,
}

/// The instruction register or the selected data register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanPath {
    /// The instruction register.
    Instruction,
    /// The data register that the current instruction selects.
    Data,
}

impl ScanPath {
    /// The path's Capture, Shift and Update states.
    pub fn states(self) -> [TapState; 3] {
        match self {
            ScanPath::Instruction => [TapState::CaptureIr, TapState::ShiftIr, TapState::UpdateIr],
            ScanPath::Data => [TapState::CaptureDr, TapState::ShiftDr, TapState::UpdateDr],
        }
    }
}

/// A tester on a simulation's TAP. Between calls TCK is low.
pub struct TapDriver {
    /// The simulation, for its other pins and its trace.
    pub simulator: Simulator,
    pins: TapPins,
    tdo: Probe,
    state: TapState,
    tms: bool,
    cycles: u64,
}

impl TapDriver {
    /// Attaches to the pins with TMS and TDI high and TRST asserted, as at power-up. The first clock
    /// releases nothing: call [`set_trst`](TapDriver::set_trst) or [`reset`](TapDriver::reset).
    pub fn new(mut simulator: Simulator, pins: TapPins) -> TapDriver {
        let tdo = simulator.probe([pins.tdo]);
        simulator.drive(pins.tms, true);
        simulator.drive(pins.tdi, true);
        TapDriver { simulator, pins, tdo, state: TapState::TestLogicReset, tms: true, cycles: 0 }
    }

    /// The state that a conforming TAP is in.
    pub fn state(&self) -> TapState {
        self.state
    }

    /// The TCK cycles so far.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// Asserts or releases TRST, if there is such a pin.
    pub fn set_trst(&mut self, asserted: bool) {
        if let Some(trst_n) = self.pins.trst_n {
            self.simulator.drive(trst_n, !asserted);
            if asserted {
                self.state = TapState::TestLogicReset;
            }
        }
    }

    /// One cycle of TCK.
    ///
    /// # Errors
    /// Here and below: if the circuit oscillates or its trace cannot be written.
    #[inline]
    pub fn clock(&mut self, tms: bool, tdi: bool) -> Result<(), SimError> {
        let simulator = &mut self.simulator;
        if std::mem::replace(&mut self.tms, tms) != tms {
            simulator.drive(self.pins.tms, tms);
        }
        simulator.drive(self.pins.tdi, tdi);
        simulator.advance(TCK_PERIOD / 2)?;
        simulator.drive(self.pins.tck, true);
        simulator.advance(TCK_PERIOD / 2)?;
        simulator.drive(self.pins.tck, false);
        self.state = self.state.next(tms);
        self.cycles += 1;
        Ok(())
    }

    /// What TDO shows now, before the next rising edge.
    pub fn tdo(&mut self) -> Result<Logic, SimError> {
        Ok(self.simulator.read(self.tdo)?[0])
    }

    /// Holds TRST for one cycle and TMS high for five more, so that either alone would reset the TAP.
    pub fn reset(&mut self) -> Result<(), SimError> {
        self.set_trst(true);
        self.clock(true, true)?;
        self.set_trst(false);
        (0..5).try_for_each(|_| self.clock(true, true))
    }

    /// Takes the shortest way to a state.
    pub fn go_to(&mut self, goal: TapState) -> Result<(), SimError> {
        self.state.path_to(goal).into_iter().try_for_each(|tms| self.clock(tms, true))
    }

    /// Spends cycles in Run-Test/Idle.
    pub fn idle(&mut self, cycles: u64) -> Result<(), SimError> {
        self.go_to(TapState::RunTestIdle)?;
        (0..cycles).try_for_each(|_| self.clock(false, true))
    }

    /// Captures, shifts `bits` in, and stops in Exit1. `before_each` is called before each shift.
    pub fn scan_with(
        &mut self,
        path: ScanPath,
        bits: &BitSlice,
        mut before_each: impl FnMut(&mut TapDriver) -> Result<(), SimError>,
    ) -> Result<(), SimError> {
        self.go_to(path.states()[0])?;
        self.clock(bits.is_empty(), true)?;
        for (index, bit) in bits.iter().by_vals().enumerate() {
            before_each(self)?;
            self.clock(index + 1 == bits.len(), bit)?;
        }
        Ok(())
    }

    /// Scans `bits` in and stops in `end`.
    pub fn write(&mut self, path: ScanPath, bits: &BitSlice, end: TapState) -> Result<(), SimError> {
        self.scan_with(path, bits, |_| Ok(()))?;
        self.go_to(end)
    }

    /// Scans `bits` in, stops in `end`, and returns what came out, first bit first.
    pub fn exchange(
        &mut self,
        path: ScanPath,
        bits: &BitSlice,
        end: TapState,
    ) -> Result<Vec<Logic>, SimError> {
        let mut seen = Vec::with_capacity(bits.len());
        self.scan_with(path, bits, |driver| driver.tdo().map(|tdo| seen.push(tdo)))?;
        self.go_to(end)?;
        Ok(seen)
    }
}
