//! One block's view of a ring: where its head is, and the faults that it still owes its values.
//!
//! A fault on a shift register forces every value that passes it. Forcing each one as it passes would
//! cost a write for each fault in each cycle. A ring counts its turns instead, forces only what leaves
//! the tail, and catches up on the rest when something else looks inside.

use std::sync::Arc;

use super::code::{Mask, WIDEST, lanewise};
use crate::compile::Cell;

#[derive(Clone, Debug)]
pub(super) struct Ring {
    members: Vec<Cell>,
    head: usize,
    /// The faults of the turns that are owed, in order from the head.
    masks: Arc<[Mask]>,
    owed_turns: usize,
    /// How many of `masks` the value at the tail has not passed.
    unpassed: usize,
    /// The joint effect of those that it has.
    keep: [u64; WIDEST],
    set: [u64; WIDEST],
}

impl Ring {
    pub fn new(members: Vec<Cell>) -> Ring {
        let (keep, set) = ([!0; WIDEST], [0; WIDEST]);
        Ring { members, head: 0, masks: Arc::new([]), owed_turns: 0, unpassed: 0, keep, set }
    }

    pub fn position(&self) -> [u64; 2] {
        [self.head as u64, self.owed_turns as u64]
    }

    #[inline(always)]
    fn slot(&self, position: usize) -> usize {
        let index = self.head + position;
        self.members[index.min(index.wrapping_sub(self.members.len()))] as usize
    }

    #[inline(always)]
    pub fn load<const W: usize>(&mut self, slots: &mut [[u64; W]], position: usize) -> [u64; W] {
        if self.owed_turns > 0 && position > 0 {
            if position + 1 == self.members.len() {
                let stored = &slots[self.slot(position)];
                return lanewise(|i| stored[i] & self.keep[i] | self.set[i]);
            }
            self.catch_up(slots);
        }
        slots[self.slot(position)]
    }

    #[inline(always)]
    pub fn store<const W: usize>(&mut self, slots: &mut [[u64; W]], position: usize, value: [u64; W]) {
        if self.owed_turns > 0 && position > 0 {
            self.catch_up(slots);
        }
        slots[self.slot(position)] = value;
    }

    /// Moves every value one position on, through `masks`. The head must be stored next.
    #[inline(always)]
    pub fn turn<const W: usize>(&mut self, slots: &mut [[u64; W]], masks: &Arc<[Mask]>) {
        if !Arc::ptr_eq(&self.masks, masks) {
            self.change_masks(slots, masks);
        }
        self.head = self.head.checked_sub(1).unwrap_or(self.members.len() - 1);
        self.owed_turns += usize::from(!masks.is_empty());
        while let Some(mask) = masks[..self.unpassed].last()
            && mask.position as usize + self.owed_turns + 1 >= self.members.len()
        {
            let word = mask.word as usize % W;
            self.set[word] |= mask.set & self.keep[word];
            self.keep[word] &= mask.keep;
            self.unpassed -= 1;
        }
    }

    #[inline(never)]
    fn change_masks<const W: usize>(&mut self, slots: &mut [[u64; W]], masks: &Arc<[Mask]>) {
        if self.masks != *masks {
            self.catch_up(slots);
            self.unpassed = masks.len();
        }
        self.masks = masks.clone();
    }

    /// Forces every value by the faults that it has passed.
    #[inline(never)]
    fn catch_up<const W: usize>(&mut self, slots: &mut [[u64; W]]) {
        let length = self.members.len();
        if self.owed_turns + 1 >= length {
            // Each value has passed every fault before it.
            let (mut keep, mut set, mut masks) = ([!0; W], [0; W], self.masks.iter().peekable());
            for position in 1..length {
                while let Some(mask) = masks.next_if(|mask| (mask.position as usize) < position) {
                    keep[mask.word as usize] &= mask.keep;
                    mask.apply(&mut set);
                }
                let stored = &mut slots[self.slot(position)];
                *stored = lanewise(|i| stored[i] & keep[i] | set[i]);
            }
        } else {
            for mask in self.masks.iter() {
                let passed = (mask.position as usize + 1..length).take(self.owed_turns);
                passed.for_each(|position| mask.apply(&mut slots[self.slot(position)]));
            }
        }
        (self.owed_turns, self.unpassed, self.keep, self.set) =
            (0, self.masks.len(), [!0; WIDEST], [0; WIDEST]);
    }

    /// Puts every value back in its own cell.
    pub fn straighten<const W: usize>(mut self, slots: &mut [[u64; W]]) {
        self.catch_up(slots);
        let values: Vec<[u64; W]> =
            (0..self.members.len()).map(|position| slots[self.slot(position)]).collect();
        self.members.iter().zip(values).for_each(|(&cell, value)| slots[cell as usize] = value);
    }
}
