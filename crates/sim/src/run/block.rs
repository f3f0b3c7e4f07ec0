//! A block: as many lanes as keep a program's working set in the cache.

use std::ops::Range;

use super::Plan;
use super::code::Code;
use super::kernel::{Carries, Kernel, Work};
use super::lower::lower;
use super::ring::Ring;
use crate::Simd;
use crate::compile::Rings;

const CACHE_LINE_WORDS: usize = 8;

// Blocks on different threads must not share a cache line.
#[repr(align(128))]
pub(super) struct Block {
    pub lanes: Range<usize>,
    pub codes: Vec<Code>,
    width: usize,
    cells: usize,
    storage: Vec<u64>,
    /// Where slot 0 begins, on a cache line.
    start: usize,
    rings: Vec<Ring>,
}

impl Block {
    pub fn new(lanes: Range<usize>, width: usize, cells: usize) -> Block {
        let (codes, storage, rings) = Default::default();
        let mut block = Block { lanes, codes, width, cells, storage, start: 0, rings };
        block.reserve(cells);
        block
    }

    fn reserve(&mut self, slots: usize) {
        let words = slots * self.width;
        if self.start + words > self.storage.len() {
            let mut storage = vec![0; words + CACHE_LINE_WORDS];
            let start = storage.as_ptr().align_offset(8 * CACHE_LINE_WORDS) % CACHE_LINE_WORDS;
            let kept = &self.storage[self.start..];
            let kept = &kept[..kept.len().min(self.cells * self.width)];
            storage[start..][..kept.len()].copy_from_slice(kept);
            (self.storage, self.start) = (storage, start);
        }
    }

    pub fn slot(&self, slot: usize) -> &[u64] {
        &self.storage[self.start + slot * self.width..][..self.width]
    }

    pub fn slot_mut(&mut self, slot: usize) -> &mut [u64] {
        &mut self.storage[self.start + slot * self.width..][..self.width]
    }

    /// Whether any lane of a slot is 0, and whether any is 1.
    pub fn levels(&self, slot: usize) -> [bool; 2] {
        let mut seen = [0; 2];
        for (word, first) in self.slot(slot).iter().zip(self.lanes.clone().step_by(64)) {
            let used = u64::MAX >> 64usize.saturating_sub(self.lanes.end - first);
            seen = [seen[0] | !word & used, seen[1] | word & used];
        }
        seen.map(|lanes| lanes != 0)
    }

    pub fn stored(&self) -> impl Iterator<Item = u64> {
        let cells = self.storage[self.start..][..self.cells * self.width].iter().copied();
        cells.chain(self.rings.iter().flat_map(Ring::position))
    }

    /// Makes code for the programs that have none yet.
    pub fn prepare(&mut self, plan: Plan) {
        for program in &plan.programs.list[self.codes.len()..] {
            let code = lower(program, plan, &self.lanes, self.cells, self.width);
            self.reserve(code.slots);
            self.codes.push(code);
        }
    }

    pub fn run(
        &mut self,
        work: Work,
        plan: Plan,
        carries: Option<&mut Carries>,
        frames: &mut [u64],
        simd: Simd,
    ) {
        self.prepare(plan);
        self.kernel(work, carries, frames).run(simd);
    }

    fn kernel<'a>(
        &'a mut self,
        work: Work<'a>,
        carries: Option<&'a mut Carries>,
        frames: &'a mut [u64],
    ) -> Kernel<'a> {
        let (words, width) = (&mut self.storage[self.start..], self.width);
        Kernel { words, width, codes: &self.codes, rings: &mut self.rings, carries, frames, work }
    }

    /// Moves the stored values from one layout of rings to another.
    pub fn rearrange(&mut self, old: &Rings, new: &Rings) {
        self.kernel(Work::Straighten, None, &mut []).run(Simd::Portable);
        for cell in (0..self.cells).filter(|&cell| old.inverted[cell] != new.inverted[cell]) {
            self.slot_mut(cell).iter_mut().for_each(|word| *word = !*word);
        }
        self.rings = new.members.iter().cloned().map(Ring::new).collect();
    }
}
