//! What the standard and a description say that TDO must show.

use std::collections::VecDeque;

use wafersim_standard::{BitPattern, Device, Register, TapState};

/// A conforming device, as far as its description tells. `None` is a bit that could be anything.
pub(super) struct Model<'a> {
    device: &'a Device,
    pub state: TapState,
    opcode: BitPattern,
    /// The register that is being scanned, from TDO, if its length is known.
    scanned: Option<VecDeque<Option<bool>>>,
}

impl<'a> Model<'a> {
    pub fn after_reset(device: &'a Device) -> Model<'a> {
        Model {
            device,
            state: TapState::TestLogicReset,
            opcode: device.reset_opcode().bits().as_bitslice().into(),
            scanned: None,
        }
    }

    pub fn tdo(&self) -> Option<bool> {
        let is_shifting = matches!(self.state, TapState::ShiftDr | TapState::ShiftIr);
        *self.scanned.as_ref().filter(|_| is_shifting)?.front()?
    }

    /// Says more of what the selected register has just captured than its description does.
    pub fn know_captured(&mut self, bits: &[Option<bool>]) {
        self.scanned = Some(bits.iter().copied().collect());
    }

    pub fn clock(&mut self, tms: bool, tdi: bool) {
        match (self.state, &mut self.scanned) {
            (TapState::CaptureIr, _) => self.scanned = Some(self.device.ir_capture.0.clone().into()),
            (TapState::CaptureDr, _) => self.scanned = self.captured().map(|pattern| pattern.0.into()),
            (TapState::ShiftIr | TapState::ShiftDr, Some(scanned)) => {
                scanned.push_back(Some(tdi));
                scanned.pop_front();
            }
            _ => {}
        }
        self.state = self.state.next(tms);
        match self.state {
            TapState::UpdateIr => self.opcode = BitPattern(self.scanned.take().unwrap_or_default().into()),
            TapState::TestLogicReset => *self = Model::after_reset(self.device),
            _ => {}
        }
    }

    /// Nothing is known of a private instruction, or of an opcode with an unknown bit.
    fn captured(&self) -> Option<BitPattern> {
        if self.opcode.0.contains(&None) {
            return None;
        }
        match self.device.decode(&self.opcode.bits()) {
            Some(instruction) if instruction.is_private => None,
            Some(instruction) if instruction.register != Register::Bypass => {
                let length = self.device.length_of(&instruction.register);
                let stated = self
                    .device
                    .captured_under(instruction)
                    .filter(|stated| stated.len() == length && instruction.name != "RUNBIST");
                Some(stated.unwrap_or(BitPattern(vec![None; length])))
            }
            _ => Some(BitPattern::of(0, 1)),
        }
    }
}
