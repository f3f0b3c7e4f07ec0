//! The queue of work, and its execution over blocks and threads.
//!
//! While every link reads lower lanes, a block needs nothing from those above it. Each block then runs
//! a whole chunk of the queue in its own cache and leaves its carries for the next, and threads form a
//! pipeline of chunks. A program with any other link runs in all blocks in step.

use crossbeam::channel;

use super::Plan;
use super::block::Block;
use super::code::{Op, Task, WIDEST};
use super::kernel::{Carries, Work, funnel};
use crate::Simd;
use crate::compile::{Cell, Node, Program, Rings};

const NODES_WORTH_A_THREAD: usize = 500;
const TASKS_IN_A_CHUNK: usize = 4096;
const FRAME_WORDS_IN_A_CHUNK: usize = 1 << 15;
/// Enough that filling the pipeline is a small part of a flush.
const CHUNKS_FOR_A_THREAD: usize = 48;

#[derive(Default)]
struct Chunk {
    tasks: Vec<Task>,
    frames: Vec<u64>,
}

pub(crate) struct Executor {
    blocks: Vec<Block>,
    width: usize,
    threads: usize,
    simd: Simd,
    open: Chunk,
    closed: Vec<Chunk>,
    carries: Carries,
    /// For each program, whether the blocks must run it in step.
    in_step: Vec<bool>,
    /// Frames that have all their samples, oldest first.
    pub finished_frames: Vec<Vec<u64>>,
}

impl Executor {
    pub fn new(lanes: usize, cells: usize, threads: usize, simd: Simd) -> Executor {
        let width = [1, 4].into_iter().find(|words| lanes <= 64 * words).unwrap_or(WIDEST);
        let block = |first: usize| Block::new(first..lanes.min(first + 64 * width), width, cells);
        let blocks: Vec<Block> = (0..lanes).step_by(64 * width).map(block).collect();
        let threads = threads.clamp(1, blocks.len());
        let (open, closed, carries, in_step, finished_frames) = Default::default();
        Executor { blocks, width, threads, simd, open, closed, carries, in_step, finished_frames }
    }

    #[inline]
    pub fn fill(&mut self, cell: Cell, level: bool) {
        self.open.tasks.push(Task::Fill(cell, level));
    }

    /// Queues a program. If it samples a frame, `time` is its time stamp.
    #[inline]
    pub fn queue(&mut self, program: u32, time: Option<u64>, plan: Plan) {
        if self.blocks.len() > 1 && self.runs_in_step(program, plan) {
            return self.run_in_step(program, time, plan);
        }
        if let Some(time) = time {
            let start = self.open.frames.len();
            self.open.frames.extend_from_slice(&plan.programs.list[program as usize].frame);
            self.open.frames[start] = time;
        }
        self.open.tasks.push(Task::Run(program));
    }

    /// Runs the queue if it is long enough.
    #[inline]
    pub fn flush_if_full(&mut self, plan: Plan) {
        if self.open.tasks.len() >= TASKS_IN_A_CHUNK || self.open.frames.len() >= FRAME_WORDS_IN_A_CHUNK {
            if self.threads == 1 || self.closed.len() + 1 >= CHUNKS_FOR_A_THREAD * self.threads {
                self.flush(plan);
            } else {
                self.closed.push(std::mem::take(&mut self.open));
            }
        }
    }

    /// Runs all that is queued.
    pub fn flush(&mut self, plan: Plan) {
        if !self.closed.is_empty() {
            self.closed.push(std::mem::take(&mut self.open));
            self.run_pipeline(plan);
        } else if !self.open.tasks.is_empty() {
            self.prepare_in_parallel(plan);
            self.carries.incoming.clear();
            let carries = (self.blocks.len() > 1).then_some(&mut self.carries);
            run_chunk(&mut self.blocks, &mut self.open, carries, plan, self.simd);
            self.open.tasks.clear();
            if !self.open.frames.is_empty() {
                let next = Vec::with_capacity(self.open.frames.len());
                self.finished_frames.push(std::mem::replace(&mut self.open.frames, next));
            }
        }
    }

    /// Shares out the making of code, if there is enough of it to pay for the threads.
    fn prepare_in_parallel(&mut self, plan: Plan) {
        let new = &plan.programs.list[self.blocks[0].codes.len()..];
        if self.threads > 1
            && new.iter().map(|program| program.nodes.len()).sum::<usize>() > NODES_WORTH_A_THREAD
        {
            let share = self.blocks.len().div_ceil(self.threads);
            std::thread::scope(|scope| {
                for blocks in self.blocks.chunks_mut(share) {
                    scope.spawn(move || blocks.iter_mut().for_each(|block| block.prepare(plan)));
                }
            });
        }
    }

    fn run_pipeline(&mut self, plan: Plan) {
        let (feed, mut results) = channel::unbounded();
        for chunk in self.closed.drain(..) {
            let _ = feed.send((chunk, Carries::default()));
        }
        drop(feed);
        let (share, simd) = (self.blocks.len().div_ceil(self.threads), self.simd);
        std::thread::scope(|scope| {
            let mut shares = self.blocks.chunks_mut(share).peekable();
            while let Some(blocks) = shares.next() {
                let (output, next_input) = channel::unbounded();
                let input = std::mem::replace(&mut results, next_input);
                let stage = move || {
                    for (mut chunk, mut carries) in input {
                        run_chunk(blocks, &mut chunk, Some(&mut carries), plan, simd);
                        let _ = output.send((chunk, carries));
                    }
                };
                if shares.peek().is_some() { drop(scope.spawn(stage)) } else { stage() }
            }
        });
        let frames = results.into_iter().map(|(chunk, _)| chunk.frames);
        self.finished_frames.extend(frames.filter(|frames| !frames.is_empty()));
    }

    #[inline]
    fn runs_in_step(&mut self, program: u32, plan: Plan) -> bool {
        if self.in_step.len() <= program as usize {
            let reach = 0..=64 * self.width as i32;
            let reaches_far =
                |node: &Node| matches!(node, Node::Shift(_, distance, _) if !reach.contains(distance));
            let is_in_step = |program: &std::sync::Arc<Program>| program.nodes.iter().any(reaches_far);
            self.in_step.extend(plan.programs.list[self.in_step.len()..].iter().map(is_in_step));
        }
        self.in_step[program as usize]
    }

    /// Runs every block up to its next shift, does that shift across all lanes, and so on.
    #[cold]
    fn run_in_step(&mut self, program: u32, time: Option<u64>, plan: Plan) {
        self.flush(plan);
        let mut frame = plan.programs.list[program as usize].frame.clone();
        let mut cursors = vec![0; self.blocks.len()];
        loop {
            let (mut words, mut shifts) = (Vec::new(), Vec::new());
            for (block, cursor) in self.blocks.iter_mut().zip(&mut cursors) {
                block.prepare(plan);
                let ops = &block.codes[program as usize].ops;
                let stop =
                    *cursor + ops[*cursor..].iter().take_while(|op| !matches!(op, Op::Shift { .. })).count();
                let shift = ops.get(stop).cloned();
                block.run(Work::Part(program, *cursor..stop), plan, None, &mut frame, self.simd);
                *cursor = stop + 1;
                if let Some(Op::Shift { to, from, distance, mask }) = shift {
                    words.extend(block.slot(from.index()).iter().map(|word| word ^ from.polarity()));
                    shifts.push((to, distance, block.slot(mask as usize).to_vec()));
                }
            }
            if shifts.is_empty() {
                break;
            }
            let word_at =
                |index: i64| usize::try_from(index).ok().and_then(|i| words.get(i).copied()).unwrap_or(0);
            for (block, (to, distance, mask)) in self.blocks.iter_mut().zip(shifts) {
                let start = block.lanes.start as i64 - i64::from(distance);
                for ((word, mask), index) in
                    block.slot_mut(to.index()).iter_mut().zip(mask).zip(start.div_euclid(64)..)
                {
                    *word = funnel(word_at(index), word_at(index + 1), start.rem_euclid(64) as usize) & mask
                        ^ to.polarity();
                }
            }
        }
        if let Some(time) = time {
            frame[0] = time;
            self.finished_frames.push(frame);
        }
    }

    /// The value of a cell outside the rings, if it is the same in all lanes. Flush first.
    pub fn uniform(&self, cell: Cell) -> Option<bool> {
        let levels = self.blocks.iter().map(|block| block.levels(cell as usize));
        let [zeros, ones] = levels.fold([false; 2], |a, b| [a[0] || b[0], a[1] || b[1]]);
        (zeros != ones).then_some(ones)
    }

    /// Writes a cell outside the rings, 64 lanes at a time. Flush first.
    pub fn write(&mut self, cell: Cell, mut word: impl FnMut(usize) -> u64) {
        for block in &mut self.blocks {
            let indices = block.lanes.start / 64..block.lanes.end.div_ceil(64);
            block.slot_mut(cell as usize).iter_mut().zip(indices).for_each(|(to, index)| *to = word(index));
        }
    }

    /// Every block's cells and the positions of its rings. Flush first.
    pub fn stored(&self) -> impl Iterator<Item = u64> {
        self.blocks.iter().flat_map(Block::stored)
    }

    /// Drops all code. Flush first.
    pub fn forget_programs(&mut self) {
        self.in_step.clear();
        self.blocks.iter_mut().for_each(|block| block.codes.clear());
    }

    /// Moves the stored values to a new layout of rings. Flush first.
    pub fn rearrange(&mut self, old: &Rings, new: &Rings) {
        self.blocks.iter_mut().for_each(|block| block.rearrange(old, new));
    }
}

fn run_chunk(
    blocks: &mut [Block],
    chunk: &mut Chunk,
    mut carries: Option<&mut Carries>,
    plan: Plan,
    simd: Simd,
) {
    for block in blocks {
        block.run(Work::Tasks(&chunk.tasks), plan, carries.as_deref_mut(), &mut chunk.frames, simd);
        if let Some(carries) = &mut carries {
            std::mem::swap(&mut carries.incoming, &mut carries.outgoing);
            carries.outgoing.clear();
        }
    }
}
