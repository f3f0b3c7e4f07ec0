//! The inner loop. It is written once over arrays of words and compiled for each instruction set.

use std::ops::Range;

use super::code::{Code, Op, Slot, Task, WIDEST, lanewise};
use super::ring::Ring;
use crate::Simd;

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
    /// Puts every ring's values back in their own cells, and forgets the rings.
    Straighten,
}

/// One block, ready to run.
pub(super) struct Kernel<'a> {
    pub words: &'a mut [u64],
    /// Words in a slot: 1, 4 or 16.
    pub width: usize,
    pub codes: &'a [Code],
    pub rings: &'a mut Vec<Ring>,
    /// None for a block with no neighbours.
    pub carries: Option<&'a mut Carries>,
    pub frames: &'a mut [u64],
    pub work: Work<'a>,
}

impl Kernel<'_> {
    pub fn run(self, simd: Simd) {
        if self.width == 1 { self.run_at_width::<1>() } else { simd.run(self) }
    }

    #[inline(always)]
    fn run_at_width<const W: usize>(self) {
        let Kernel { words, codes, rings, carries, mut frames, work, .. } = self;
        let (slots, _) = words.as_chunks_mut::<W>();
        let whole;
        let (tasks, part) = match work {
            Work::Tasks(tasks) => (tasks, 0..usize::MAX),
            Work::Part(program, part) => {
                whole = [Task::Run(program)];
                (&whole[..], part)
            }
            Work::Straighten => return rings.drain(..).for_each(|ring| ring.straighten(slots)),
        };
        let mut shifter = Shifter { carries, carried: 0, window: [[0; W]; 3] };
        for task in tasks {
            match *task {
                Task::Run(program) => {
                    let code = &codes[program as usize];
                    for op in &code.ops[part.start..part.end.min(code.ops.len())] {
                        execute(op, code, slots, rings, &mut shifter, frames);
                    }
                    frames = &mut frames[code.frame_words..];
                }
                Task::Fill(cell, level) => slots[cell as usize] = [u64::from(level).wrapping_neg(); W],
            }
        }
    }
}

impl pulp::WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        if self.width == 4 { self.run_at_width::<4>() } else { self.run_at_width::<WIDEST>() }
    }
}

#[inline(always)]
fn execute<const W: usize>(
    op: &Op,
    code: &Code,
    slots: &mut [[u64; W]],
    rings: &mut [Ring],
    shifter: &mut Shifter<W>,
    frame: &mut [u64],
) {
    match *op {
        Op::And { to, a, b } => {
            let (a, b) = (read(slots, a), read(slots, b));
            write(slots, to, lanewise(|i| a[i] & b[i]));
        }
        Op::Xor { to, a, b } => {
            let invert = to.inverted_if(a.is_inverted() != b.is_inverted());
            let (a, b) = (&slots[a.index()], &slots[b.index()]);
            write(slots, invert, lanewise(|i| a[i] ^ b[i]));
        }
        Op::Mux { to, select, when_0, when_1 } => {
            let (select, when_0, when_1) = (read(slots, select), read(slots, when_0), read(slots, when_1));
            write(slots, to, lanewise(|i| when_0[i] & !select[i] | when_1[i] & select[i]));
        }
        Op::Copy { to, from } => write(slots, to.inverted_if(from.is_inverted()), slots[from.index()]),
        Op::Shift { to, from, distance, mask } => {
            let (shifted, mask) = (shifter.shift(read(slots, from), distance), &slots[mask as usize]);
            write(slots, to, lanewise(|i| shifted[i] & mask[i]));
        }
        Op::Force { to, ref masks } => {
            let slot = &mut slots[to.index()];
            code.masks[masks.start as usize..masks.end as usize].iter().for_each(|mask| mask.apply(slot));
        }
        Op::Load { to, ring, position } => {
            let value = rings[ring as usize].load(slots, position as usize);
            write(slots, to, value);
        }
        Op::Store { from, ring, position } => {
            rings[ring as usize].store(slots, position as usize, read(slots, from))
        }
        Op::Turn { ring, masks } => rings[ring as usize].turn(slots, &code.turn_masks[masks as usize]),
        Op::Sample => {
            for (word, samples) in &code.samples {
                let mut flips = 0;
                for sample in samples {
                    flips ^= (slots.as_flattened()[sample.word as usize] >> sample.bit & 1).wrapping_neg()
                        & sample.mask;
                }
                frame[word.index] ^= flips ^ word.inverted;
            }
        }
    }
}

#[inline(always)]
fn read<const W: usize>(slots: &[[u64; W]], slot: Slot) -> [u64; W] {
    let (words, polarity) = (&slots[slot.index()], slot.polarity());
    lanewise(|i| words[i] ^ polarity)
}

#[inline(always)]
fn write<const W: usize>(slots: &mut [[u64; W]], slot: Slot, value: [u64; W]) {
    let polarity = slot.polarity();
    slots[slot.index()] = lanewise(|i| value[i] ^ polarity);
}

struct Shifter<'a, const W: usize> {
    carries: Option<&'a mut Carries>,
    carried: usize,
    /// A value being shifted, between the words below and above it.
    window: [[u64; W]; 3],
}

impl<const W: usize> Shifter<'_, W> {
    /// Moves every lane up by `distance`, which is at most a block either way.
    #[inline(always)]
    fn shift(&mut self, value: [u64; W], distance: i32) -> [u64; W] {
        let start = (64 * W as i32 - distance) as usize;
        let (first, bits) = (start / 64, start % 64);
        // Within a word, the shift stays in registers.
        if first + 1 == W {
            let below = self.exchange(value[W - 1]);
            return lanewise(|i| funnel(if i == 0 { below } else { value[i - 1] }, value[i], bits));
        }
        self.window[1] = value;
        for word in first..W {
            self.window[0][word] = self.exchange(self.window[1][word]);
        }
        let words = &self.window.as_flattened()[first..][..W + 1];
        lanewise(|i| funnel(words[i], words[i + 1], bits))
    }

    /// Leaves a word for the block above, and takes the same one of the block below.
    #[inline(always)]
    fn exchange(&mut self, word: u64) -> u64 {
        let Some(carries) = &mut self.carries else { return 0 };
        carries.outgoing.push(word);
        self.carried += 1;
        carries.incoming.get(self.carried - 1).copied().unwrap_or(0)
    }
}

/// The 64 bits that start `bits` into `low` and go on into `high`.
#[inline(always)]
pub(super) fn funnel(low: u64, high: u64, bits: usize) -> u64 {
    low >> bits | high << 1 << (63 - bits)
}
