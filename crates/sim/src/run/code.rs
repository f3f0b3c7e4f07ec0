//! The kernel's instructions.

use std::ops::Range;

use crate::compile::Cell;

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
        u64::from(self.0 & 1).wrapping_neg()
    }
}

#[derive(Clone, Debug)]
pub(super) enum Op {
    And {
        to: Slot,
        a: Slot,
        b: Slot,
    },
    Xor {
        to: Slot,
        a: Slot,
        b: Slot,
    },
    Mux {
        to: Slot,
        select: Slot,
        when_0: Slot,
        when_1: Slot,
    },
    Copy {
        to: Slot,
        from: Slot,
    },
    Shift {
        to: Slot,
        from: Slot,
        distance: i32,
    },
    /// Applies these of the code's masks to a slot.
    Force {
        to: Slot,
        masks: Range<u32>,
    },
    Load {
        to: Slot,
        ring: u32,
        position: u32,
    },
    Store {
        from: Slot,
        ring: u32,
        position: u32,
    },
    /// Applies these masks at their positions, then turns the ring.
    Turn {
        ring: u32,
        masks: Range<u32>,
    },
    /// Takes all the code's samples.
    Sample,
}

/// Stuck lanes within one word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mask {
    pub position: u32,
    pub word: u32,
    pub keep: u64,
    pub set: u64,
}

/// Flips `mask` in word `frame_word` of the frame if one bit of a slot is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct BitSample {
    pub from: Slot,
    pub word: u8,
    pub bit: u8,
    pub frame_word: u32,
    pub mask: u64,
}

/// A program with one block's faults in it and its temporaries placed.
#[derive(Debug, Default)]
pub(super) struct Code {
    pub ops: Vec<Op>,
    pub masks: Vec<Mask>,
    pub samples: Vec<BitSample>,
    pub frame_words: usize,
    pub slots: usize,
}

/// One item of the queue.
#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Run(u32),
    Fill(Cell, bool),
    /// Steps over a time stamp among the frames.
    SkipTime,
}
