//! The Serial Vector Format. The reader settles all that a file carries from one statement to the next,
//! so each [`Command`] stands alone.

mod read;
mod words;
mod write;

use std::sync::Arc;

use wafersim_netlist::Logic;
use wafersim_standard::{Bits, ScanPath, TapState};

pub use self::read::read;
pub use self::write::Writer;
use crate::Span;

/// The TCK frequency, in hertz, at which a time becomes clocks until a file sets another.
pub(crate) const DEFAULT_FREQUENCY: f64 = 10e6;

/// The states' names, in the order of [`TapState::all`].
const STATE_NAMES: [&str; 16] = [
    "RESET",
    "IDLE",
    "DRSELECT",
    "DRCAPTURE",
    "DRSHIFT",
    "DREXIT1",
    "DRPAUSE",
    "DREXIT2",
    "DRUPDATE",
    "IRSELECT",
    "IRCAPTURE",
    "IRSHIFT",
    "IREXIT1",
    "IRPAUSE",
    "IREXIT2",
    "IRUPDATE",
];

/// A header, a body or a trailer. Each value is 0 beyond the bits that it holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Segment {
    /// Its length.
    pub length: usize,
    /// What is shifted in.
    pub tdi: Arc<Bits>,
    /// What must come out, if that is compared.
    pub tdo: Option<Arc<Bits>>,
    /// Which bits are compared; `None` is all.
    pub mask: Option<Arc<Bits>>,
}

impl Segment {
    /// The bit to shift in at a position, and the one expected out.
    pub fn bit(&self, position: usize) -> (bool, Option<bool>) {
        let at = |bits: &Bits| bits.get(position).is_some_and(|bit| *bit);
        let tdo = self.tdo.as_deref().filter(|_| self.mask.as_deref().is_none_or(at));
        (at(&self.tdi), tdo.map(at))
    }
}

/// What a statement does at the pins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    /// `SIR` or `SDR`.
    Scan {
        /// Which of the two.
        path: ScanPath,
        /// The header, the body and the trailer, in the order shifted.
        segments: [Segment; 3],
        /// Where it ends.
        end: TapState,
    },
    /// `RUNTEST`.
    RunTest {
        /// Where the clocks are spent.
        state: TapState,
        /// How many: the count or the time, whichever is longer.
        cycles: u64,
        /// Where it ends.
        end: TapState,
    },
    /// `STATE`: one stable state, or every state of a path.
    State(Vec<TapState>),
    /// `TRST`: whether it is asserted.
    Trst(bool),
    /// `PIO`.
    Pio {
        /// The pins of the last `PIOMAP`.
        pins: Arc<[String]>,
        /// What to do with each.
        actions: Vec<PinAction>,
    },
}

/// One character of a `PIO` vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PinAction {
    /// `H`, `L` or `Z`.
    Drive(Logic),
    /// `U` or `D`.
    Expect(bool),
    /// `X`.
    Ignore,
}

/// A whole file.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The statements that act, each with the place of its keyword.
    pub commands: Vec<(Command, Span)>,
    /// How many statements there are, with those that only set something.
    pub statements: usize,
}
