//! The TAP controller's state diagram, as a tester follows it.

use std::fmt;

/// One of the TAP controller's sixteen states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names are the standard's")]
pub enum TapState {
    TestLogicReset,
    RunTestIdle,
    SelectDrScan,
    CaptureDr,
    ShiftDr,
    Exit1Dr,
    PauseDr,
    Exit2Dr,
    UpdateDr,
    SelectIrScan,
    CaptureIr,
    ShiftIr,
    Exit1Ir,
    PauseIr,
    Exit2Ir,
    UpdateIr,
}

use TapState::*;

/// Each state with its name and its successors for TMS low and high.
const DIAGRAM: [(TapState, &str, [TapState; 2]); 16] = [
    (TestLogicReset, "Test-Logic-Reset", [RunTestIdle, TestLogicReset]),
    (RunTestIdle, "Run-Test/Idle", [RunTestIdle, SelectDrScan]),
    (SelectDrScan, "Select-DR-Scan", [CaptureDr, SelectIrScan]),
    (CaptureDr, "Capture-DR", [ShiftDr, Exit1Dr]),
    (ShiftDr, "Shift-DR", [ShiftDr, Exit1Dr]),
    (Exit1Dr, "Exit1-DR", [PauseDr, UpdateDr]),
    (PauseDr, "Pause-DR", [PauseDr, Exit2Dr]),
    (Exit2Dr, "Exit2-DR", [ShiftDr, UpdateDr]),
    (UpdateDr, "Update-DR", [RunTestIdle, SelectDrScan]),
    (SelectIrScan, "Select-IR-Scan", [CaptureIr, TestLogicReset]),
    (CaptureIr, "Capture-IR", [ShiftIr, Exit1Ir]),
    (ShiftIr, "Shift-IR", [ShiftIr, Exit1Ir]),
    (Exit1Ir, "Exit1-IR", [PauseIr, UpdateIr]),
    (PauseIr, "Pause-IR", [PauseIr, Exit2Ir]),
    (Exit2Ir, "Exit2-IR", [ShiftIr, UpdateIr]),
    (UpdateIr, "Update-IR", [RunTestIdle, SelectDrScan]),
];

impl TapState {
    /// All sixteen.
    #[doc(hidden)]
    pub fn all() -> [TapState; 16] {
        DIAGRAM.map(|row| row.0)
    }

    /// The standard's name, such as `Shift-DR`.
    pub const fn name(self) -> &'static str {
        DIAGRAM[self as usize].1
    }

    /// The state after a rising edge of TCK.
    #[inline]
    pub fn next(self, tms: bool) -> TapState {
        DIAGRAM[self as usize].2[usize::from(tms)]
    }

    /// The level of TMS that keeps the controller in this state, if any does.
    #[doc(hidden)]
    pub fn holding_tms(self) -> Option<bool> {
        [false, true].into_iter().find(|&tms| self.next(tms) == self)
    }

    /// The shortest run of TMS values that leads to `goal`.
    #[doc(hidden)]
    pub fn path_to(self, goal: TapState) -> Vec<bool> {
        let mut routes = vec![(self, 0u8, 0)];
        let mut index = 0;
        loop {
            let (state, tms_bits, length) = routes[index];
            if state == goal {
                return (0..length).map(|step| tms_bits >> step & 1 == 1).collect();
            }
            for tms in [false, true] {
                if routes.iter().all(|route| route.0 != state.next(tms)) {
                    routes.push((state.next(tms), tms_bits | u8::from(tms) << length, length + 1));
                }
            }
            index += 1;
        }
    }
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

impl fmt::Display for TapState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_path_arrives() {
        for (from, to) in TapState::all().into_iter().flat_map(|from| TapState::all().map(|to| (from, to))) {
            assert_eq!(from.path_to(to).into_iter().fold(from, TapState::next), to);
        }
        assert_eq!(RunTestIdle.path_to(ShiftIr), [true, true, false, false]);
    }
}
