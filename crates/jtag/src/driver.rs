//! Drives TCK, TMS, TDI and TRST, and follows the state that they put a TAP in.

use bitvec::slice::BitSlice;
use wafersim_netlist::{Logic, Net, Pin};
use wafersim_sim::{Point, Probe, SimError, Simulator};
use wafersim_standard::{Bits, ScanPath, TapState};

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

impl TapPins {
    /// The TAP made of TCK, TMS, TDI and TDO, if all four are there and point the right way.
    pub fn of([tck, tms, tdi, tdo]: [Option<&Pin>; 4], trst_n: Option<&Pin>) -> Option<TapPins> {
        let (tdo, trst_n) = (Point { net: tdo?.output?, lane: 0 }, trst_n.and_then(|pin| pin.input));
        Some(TapPins { tck: tck?.input?, tms: tms?.input?, tdi: tdi?.input?, trst_n, tdo })
    }

    /// The TAP among pins that have the usual names, in either case.
    pub fn among(pins: &[Pin]) -> Option<TapPins> {
        let pin = |names: &[&str]| {
            pins.iter().find(|pin| names.iter().any(|name| pin.name.eq_ignore_ascii_case(name)))
        };
        TapPins::of(
            ["tck", "tms", "tdi", "tdo"].map(|name| pin(&[name])),
            pin(&["trst_n", "trstn", "ntrst", "trst_b", "trstb", "trst"]),
        )
    }
}

/// A wait is first tried for this many clocks, then twice as many, to see whether anything still changes.
const FIRST_LOOK: u64 = 256;

/// A tester on a simulation's TAP. After a clock, TCK is low.
pub struct TapDriver {
    /// The simulation, for its other pins and its trace.
    pub simulator: Simulator,
    pins: TapPins,
    tdo: Probe,
    /// The levels of TCK, TMS and TDI.
    levels: [bool; 3],
    is_held_in_reset: bool,
    state: TapState,
    cycles: u64,
    shifting: Bits,
    instruction: Option<Bits>,
}

impl TapDriver {
    /// Attaches to the pins with TMS and TDI high and TRST asserted, as at power-up.
    pub fn new(mut simulator: Simulator, pins: TapPins) -> TapDriver {
        simulator.drive(pins.tms, true);
        simulator.drive(pins.tdi, true);
        TapDriver {
            tdo: simulator.probe([pins.tdo]),
            simulator,
            is_held_in_reset: pins.trst_n.is_some(),
            pins,
            levels: [false, true, true],
            state: TapState::TestLogicReset,
            cycles: 0,
            shifting: Bits::new(),
            instruction: None,
        }
    }

    /// The pins.
    pub fn pins(&self) -> &TapPins {
        &self.pins
    }

    /// The state that a conforming TAP is in.
    pub fn state(&self) -> TapState {
        self.state
    }

    /// The rising edges of TCK so far.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// All that the last instruction scan shifted in, or `None` since a reset.
    pub(crate) fn instruction(&self) -> Option<&Bits> {
        self.instruction.as_ref()
    }

    /// Asserts or releases TRST, if there is such a pin.
    pub(crate) fn set_trst(&mut self, asserted: bool) {
        if let Some(trst_n) = self.pins.trst_n {
            self.simulator.drive(trst_n, !asserted);
            self.is_held_in_reset = asserted;
            if asserted {
                (self.state, self.instruction) = (TapState::TestLogicReset, None);
            }
        }
    }

    /// Changes any inputs together, the TAP's among them, with no time passing.
    pub(crate) fn drive(&mut self, changes: &[(Net, Logic)]) {
        let was_high = self.levels[0];
        for &(net, value) in changes {
            if Some(net) == self.pins.trst_n {
                self.set_trst(value == Logic::Zero);
            }
            if let Some(pin) =
                [self.pins.tck, self.pins.tms, self.pins.tdi].iter().position(|&pin| pin == net)
            {
                self.levels[pin] = value == Logic::One;
            }
            self.simulator.drive(net, value);
        }
        if self.levels[0] && !was_high {
            self.follow_rising_edge();
        }
    }

    /// One cycle of TCK.
    ///
    /// # Errors
    /// Here and below: if the circuit oscillates or its trace cannot be written.
    #[inline]
    pub fn clock(&mut self, tms: bool, tdi: bool) -> Result<(), SimError> {
        let simulator = &mut self.simulator;
        if self.levels[0] || self.levels[1] != tms {
            simulator.drive(self.pins.tck, false);
            simulator.drive(self.pins.tms, tms);
        }
        simulator.drive(self.pins.tdi, tdi);
        simulator.advance(TCK_PERIOD / 2)?;
        simulator.drive(self.pins.tck, true);
        simulator.advance(TCK_PERIOD / 2)?;
        simulator.drive(self.pins.tck, false);
        self.levels = [false, tms, tdi];
        self.follow_rising_edge();
        Ok(())
    }

    #[inline]
    fn follow_rising_edge(&mut self) {
        self.cycles = self.cycles.saturating_add(1);
        if self.state == TapState::ShiftIr {
            self.shifting.push(self.levels[2]);
        }
        if !self.is_held_in_reset {
            self.state = self.state.next(self.levels[1]);
        }
        match self.state {
            TapState::UpdateIr => self.instruction = Some(std::mem::take(&mut self.shifting)),
            TapState::CaptureIr => self.shifting.clear(),
            TapState::TestLogicReset => self.instruction = None,
            _ => {}
        }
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
        self.wait(cycles)
    }

    /// Spends cycles in the present stable state. Once a clock changes nothing and no trace is
    /// watching, the rest are only counted: programming files wait for millions.
    pub(crate) fn wait(&mut self, mut cycles: u64) -> Result<(), SimError> {
        let (tms, mut stretch) = (self.state == TapState::TestLogicReset, FIRST_LOOK);
        while cycles > stretch && !self.simulator.is_tracing() {
            (1..stretch).try_for_each(|_| self.clock(tms, true))?;
            let before = self.simulator.snapshot()?;
            self.clock(tms, true)?;
            (cycles, stretch) = (cycles - stretch, stretch.saturating_mul(2));
            if self.simulator.snapshot()? == before {
                self.simulator.skip(cycles.saturating_mul(TCK_PERIOD));
                self.cycles = self.cycles.saturating_add(std::mem::take(&mut cycles));
            }
        }
        (0..cycles).try_for_each(|_| self.clock(tms, true))
    }

    /// Goes through Capture to Shift, or to Exit1 for a scan of no bits.
    pub fn begin_scan(&mut self, path: ScanPath, length: usize) -> Result<(), SimError> {
        self.go_to(path.states()[0])?;
        self.clock(length == 0, true)
    }

    /// Captures, shifts `bits` in, and stops in Exit1. `before_each` is called before each shift.
    pub fn scan_with(
        &mut self,
        path: ScanPath,
        bits: &BitSlice,
        mut before_each: impl FnMut(&mut TapDriver) -> Result<(), SimError>,
    ) -> Result<(), SimError> {
        self.begin_scan(path, bits.len())?;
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
}
