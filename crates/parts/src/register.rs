//! The shift and update stages that every IEEE 1149.1 register is made of.

use wafersim_netlist::{Builder, Direction, Flop, Net};

use crate::Tap;

/// The clock and the three actions of one register, each already gated by its selection.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScanControl {
    /// The test clock.
    pub tck: Net,
    /// Load in parallel on the rising edge.
    pub capture: Net,
    /// Shift towards bit 0 on the rising edge.
    pub shift: Net,
    /// Latch the shifted value on the falling edge.
    pub update: Net,
}

impl ScanControl {
    /// Declares the controls as ports of the current part.
    pub(crate) fn declare_ports(&self, b: &mut Builder, has_update: bool) {
        b.port("tck", self.tck);
        b.port("capture", self.capture);
        b.port("shift", self.shift);
        if has_update {
            b.port("update", self.update);
        }
    }

    /// Drives `stage` as a flip-flop that captures, shifts or holds.
    pub(crate) fn shift_stage(&self, b: &mut Builder, stage: Net, captured: Net, serial_in: Net) {
        let kept = b.mux(self.capture, stage, captured);
        self.shift_or(b, stage, kept, serial_in);
    }

    /// Drives `stage` as a flip-flop that shifts, and otherwise takes `kept`.
    pub(crate) fn shift_or(&self, b: &mut Builder, stage: Net, kept: Net, serial_in: Net) {
        let next = b.mux(self.shift, kept, serial_in);
        b.drive(stage, Flop::rising(self.tck, next));
    }

    /// A flip-flop that takes `stage` on update. `reset` is a value and the net that restores it.
    pub fn update_stage(&self, b: &mut Builder, stage: Net, reset: Option<(bool, Net)>) -> Net {
        let latched = b.wire();
        let flop = Flop::falling(self.tck, b.mux(self.update, latched, stage));
        b.drive(latched, reset.map_or(flop, |(value, reset)| flop.reset_to(value, reset)));
        latched
    }
}

/// Adds a register `stage` that captures `captured`, to the current part. Bit 0 is its serial output.
pub fn shift_register(b: &mut Builder, control: &ScanControl, serial_in: Net, captured: &[Net]) -> Vec<Net> {
    let stages = b.wires(captured.len());
    b.vector("stage", &stages, None);
    for (bit, (&stage, &captured)) in stages.iter().zip(captured).enumerate() {
        control.shift_stage(b, stage, captured, stages.get(bit + 1).copied().unwrap_or(serial_in));
    }
    b.port("serial_in", serial_in);
    b.output("serial_out", stages.first().copied().unwrap_or(serial_in));
    stages
}

/// Adds a register `stage` that captures nothing and keeps what was shifted in, to the current part.
pub(crate) fn holding_register(
    b: &mut Builder,
    control: &ScanControl,
    serial_in: Net,
    length: usize,
) -> Vec<Net> {
    let (stages, serial_in) = (b.wires(length), b.port("serial_in", serial_in));
    b.vector("stage", &stages, Some(Direction::Output));
    for (bit, &stage) in stages.iter().enumerate() {
        control.shift_or(b, stage, stage, stages.get(bit + 1).copied().unwrap_or(serial_in));
    }
    stages
}

/// TCK while `wanted`, and otherwise low. The gate's enable changes only while TCK is low, so the
/// clock never glitches.
pub(crate) fn gated_clock(b: &mut Builder, tap: &Tap, wanted: Net) -> Net {
    let reset = b.port("reset", tap.reset);
    let enable = b.flop(Flop::falling(tap.tck, wanted).reset_to(false, reset));
    b.name("clock_enable", enable);
    b.and([tap.tck, enable])
}

/// Ties to 0 and 1 that spell `levels`.
pub(crate) fn constants(b: &mut Builder, levels: impl IntoIterator<Item = bool>) -> Vec<Net> {
    let mut ties = [None; 2];
    levels
        .into_iter()
        .map(|level| *ties[usize::from(level)].get_or_insert_with(|| b.constant(level)))
        .collect()
}
