//! The inner loop. It is written once over arrays of words and compiled for each instruction set.

use std::array::from_fn;
use std::ops::Range;

use super::code::{Code, Mask, Op, Slot, Task};
use crate::Simd;
use crate::compile::Cell;

/// The words that lane shifts carry from each block to the one above, in the order of the shifts.
#[derive(Default)]
pub(super) struct Carries {
    pub incoming: Vec<u64>,
    pub outgoing: Vec<u64>,
}

/// What to run.
#[derive(Clone)]
pub(super) enum Work<'a> {
    Tasks(&'a [Task]),
    /// Some of one program's instructions.
    Part(u32, Range<usize>),
}

/// One block, ready to run.
pub(super) struct Kernel<'a> {
    pub words: &'a mut [u64],
    /// Words in a slot: 1, 4 or 16.
    pub width: usize,
    pub codes: &'a [Code],
    pub rings: &'a [Vec<Cell>],
    /// Where each ring's head is among its slots.
    pub heads: &'a mut [u32],
    /// None for a block with no neighbours.
    pub carries: Option<&'a mut Carries>,
    pub frames: &'a mut [u64],
    pub work: Work<'a>,
}

impl Kernel<'_> {
    pub fn run(self, simd: Simd) {
        if self.width == 1 {
            return self.run_at_width::<1>();
        }
        #[cfg(target_arch = "x86_64")]
        match (simd, pulp::x86::V3::try_new(), pulp::x86::V4::try_new()) {
            (Simd::Avx2, Some(avx2), _) => return pulp::Simd::vectorize(avx2, self),
            (Simd::Avx512, _, Some(avx512)) => return pulp::Simd::vectorize(avx512, self),
            _ => {}
        }
        let _ = simd;
        pulp::Simd::vectorize(pulp::Scalar::new(), self);
    }

    #[inline(always)]
    fn run_at_width<const W: usize>(self) {
        let Kernel { words, codes, rings, heads, carries, frames, work, .. } = self;
        let (slots, _) = words.as_chunks_mut::<W>();
        let mut machine = Machine { slots, rings, heads, carries, carried: 0, window: [[0; W]; 3] };
        let whole = [Task::Run(if let Work::Part(program, _) = work { program } else { 0 })];
        let (tasks, part) = match work {
            Work::Tasks(tasks) => (tasks, None),
            Work::Part(_, part) => (&whole[..], Some(part)),
        };
        let mut frame_start = 0;
        for task in tasks {
            match *task {
                Task::Run(program) => {
                    let code = &codes[program as usize];
                    for op in part.clone().map_or(&code.ops[..], |part| &code.ops[part]) {
                        machine.execute(op, code, frames, frame_start);
                    }
                    frame_start += code.frame_words;
                }
                Task::Fill(cell, level) => {
                    machine.slots[cell as usize] = [u64::from(level).wrapping_neg(); W]
                }
                Task::SkipTime => frame_start += 1,
            }
        }
    }
}

impl pulp::WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        if self.width == 4 { self.run_at_width::<4>() } else { self.run_at_width::<16>() }
    }
}

struct Machine<'a, const W: usize> {
    slots: &'a mut [[u64; W]],
    rings: &'a [Vec<Cell>],
    heads: &'a mut [u32],
    carries: Option<&'a mut Carries>,
    carried: usize,
    /// A value being shifted, between the words below and above it.
    window: [[u64; W]; 3],
}

impl<const W: usize> Machine<'_, W> {
    #[inline(always)]
    fn execute(&mut self, op: &Op, code: &Code, frames: &mut [u64], frame_start: usize) {
        let masks = |range: &Range<u32>| &code.masks[range.start as usize..range.end as usize];
        match *op {
            Op::And { to, a, b } => {
                let (a, b) = (self.read(a), self.read(b));
                self.write(to, from_fn(|i| a[i] & b[i]));
            }
            Op::Xor { to, a, b } => {
                let (a, b) = (self.read(a), self.read(b));
                self.write(to, from_fn(|i| a[i] ^ b[i]));
            }
            Op::Mux { to, select, when_0, when_1 } => {
                let (select, when_0, when_1) = (self.read(select), self.read(when_0), self.read(when_1));
                self.write(to, from_fn(|i| when_0[i] & !select[i] | when_1[i] & select[i]));
            }
            Op::Copy { to, from } => self.write(to, self.read(from)),
            Op::Shift { to, from, distance } => {
                let shifted = self.shift(self.read(from), distance);
                self.write(to, shifted);
            }
            Op::Force { to, masks: ref range } => {
                let slot = &mut self.slots[to.index()];
                masks(range).iter().for_each(|mask| apply(mask, slot));
            }
            Op::Load { to, ring, position } => self.write(to, self.slots[self.member(ring, position)]),
            Op::Store { from, ring, position } => self.slots[self.member(ring, position)] = self.read(from),
            Op::Turn { ring, masks: ref range } => {
                let (members, head) = (&self.rings[ring as usize][..], self.heads[ring as usize]);
                for mask in masks(range) {
                    apply(mask, &mut self.slots[ring_slot(members, head, mask.position)]);
                }
                self.heads[ring as usize] = head.checked_sub(1).unwrap_or(members.len() as u32 - 1);
            }
            Op::Sample => {
                let frame = &mut frames[frame_start..];
                for sample in &code.samples {
                    let word =
                        self.slots[sample.from.index()][sample.word as usize % W] ^ sample.from.polarity();
                    frame[sample.frame_word as usize] ^=
                        (word >> sample.bit & 1).wrapping_neg() & sample.mask;
                }
            }
        }
    }

    #[inline(always)]
    fn read(&self, slot: Slot) -> [u64; W] {
        let words = &self.slots[slot.index()];
        from_fn(|i| words[i] ^ slot.polarity())
    }

    #[inline(always)]
    fn write(&mut self, slot: Slot, value: [u64; W]) {
        self.slots[slot.index()] = from_fn(|i| value[i] ^ slot.polarity());
    }

    #[inline(always)]
    fn member(&self, ring: u32, position: u32) -> usize {
        ring_slot(&self.rings[ring as usize], self.heads[ring as usize], position)
    }

    /// Moves every lane up by `distance`, which is at most a block either way.
    #[inline(always)]
    fn shift(&mut self, value: [u64; W], distance: i32) -> [u64; W] {
        self.window[1] = value;
        let start = (64 * W as i32 - distance) as usize;
        let (first, bits) = (start / 64, start % 64);
        if let Some(carries) = &mut self.carries {
            for word in first..W {
                self.window[0][word] = carries.incoming.get(self.carried).copied().unwrap_or(0);
                carries.outgoing.push(self.window[1][word]);
                self.carried += 1;
            }
        }
        let words = &self.window.as_flattened()[first..][..W + 1];
        from_fn(|i| funnel(words[i], words[i + 1], bits))
    }
}

/// The 64 bits that start `bits` into `low` and go on into `high`.
#[inline(always)]
pub(super) fn funnel(low: u64, high: u64, bits: usize) -> u64 {
    low >> bits | high << 1 << (63 - bits)
}

#[inline(always)]
fn ring_slot(members: &[Cell], head: u32, position: u32) -> usize {
    let index = (head + position) as usize;
    members[index.min(index.wrapping_sub(members.len()))] as usize
}

#[inline(always)]
fn apply<const W: usize>(mask: &Mask, slot: &mut [u64; W]) {
    let word = &mut slot[mask.word as usize % W];
    *word = *word & mask.keep | mask.set;
}
