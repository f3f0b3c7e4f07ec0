//! The kernel's instructions.

use std::ops::Range;
use std::sync::Arc;

use crate::compile::Cell;

/// The words in a slot of the largest block.
pub(super) const WIDEST: usize = 16;

static POLARITIES: [u64; 2] = [0, !0];

/// A slot of a block's storage, read or written straight or complemented. Cells come first, then
/// temporaries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(u32);

impl Slot {
    pub fn new(index: u32, inverted: bool) -> Slot {
        Slot(index << 1 | u32::from(inverted))
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, invert: bool) -> Slot {
        Slot(self.0 ^ u32::from(invert))
    }

    /// All ones if complemented.
    #[inline(always)]
    pub fn polarity(self) -> u64 {
        // From a table, it is broadcast as it is loaded.
        POLARITIES[self.0 as usize & 1]
    }
}

#[derive(Clone, Debug)]
pub(super) enum Op {
    And { to: Slot, a: Slot, b: Slot },
    Xor { to: Slot, a: Slot, b: Slot },
    Mux { to: Slot, select: Slot, when_0: Slot, when_1: Slot },
    Copy { to: Slot, from: Slot },
    Shift { to: Slot, from: Slot, distance: i32, mask: Cell },
    // Applies these of the code's masks to a slot.
    Force { to: Slot, masks: Range<u32> },
    Load { to: Slot, ring: u32, position: u32 },
    Store { from: Slot, ring: u32, position: u32 },
    Turn { ring: u32, masks: u32 },
    // Takes all the code's samples.
    Sample,
}

/// Stuck lanes within one word. In a turn, they force the value that leaves `position`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mask {
    pub position: u32,
    pub word: u32,
    pub keep: u64,
    pub set: u64,
}

impl Mask {
    #[inline(always)]
    pub fn apply<const W: usize>(&self, slot: &mut [u64; W]) {
        let word = &mut slot[self.word as usize % W];
        *word = *word & self.keep | self.set;
    }
}

/// A word of a frame, and its bits whose samples are stored as complements.
#[derive(Clone, Copy, Debug)]
pub(super) struct FrameWord {
    pub index: usize,
    pub inverted: u64,
}

/// Flips `mask` if one bit of the block's storage is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct BitSample {
    pub word: u32,
    pub bit: u32,
    pub mask: u64,
}

/// A program with one block's faults in it and its temporaries placed.
#[derive(Debug, Default)]
pub(super) struct Code {
    pub ops: Vec<Op>,
    pub masks: Vec<Mask>,
    pub turn_masks: Vec<Arc<[Mask]>>,
    pub samples: Vec<(FrameWord, Vec<BitSample>)>,
    /// The length of its frame with the time in front, or 0 if it has none.
    pub frame_words: usize,
    pub slots: usize,
}

/// One item of the queue.
#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Run(u32),
    Fill(Cell, bool),
}

/// As `array::from_fn`, but sure to be inlined, and so compiled for the caller's instruction set.
#[inline(always)]
pub(super) fn lanewise<const W: usize>(word: impl Fn(usize) -> u64) -> [u64; W] {
    let mut words = [0; W];
    let mut index = 0;
    while index < W {
        words[index] = word(index);
        index += 1;
    }
    words
}
