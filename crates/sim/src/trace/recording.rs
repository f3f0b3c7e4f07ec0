//! Frames, and the thread that hands them to recorders.

use std::io;
use std::ops::Range;
use std::thread::JoinHandle;

use crossbeam::channel::{self, Sender};
use wafersim_netlist::Logic;

use crate::Point;

/// Batches that may wait for the writer before the simulation waits instead.
const WAITING_BATCHES: usize = 16;

/// The values of a list of points at one time, two bits each.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    pub(super) words: &'a [u64],
}

impl<'a> Frame<'a> {
    /// A word in which every point is X.
    const UNKNOWN: u64 = 0xAAAA_AAAA_AAAA_AAAA;
    pub(super) const VALUES: [Logic; 4] = [Logic::Zero, Logic::Z, Logic::X, Logic::One];

    pub(crate) fn new(words: &'a [u64]) -> Frame<'a> {
        Frame { words }
    }

    pub(crate) fn words(points: usize) -> usize {
        points.div_ceil(32)
    }

    /// The word that holds a point, and the place of its lower bit.
    #[inline]
    pub(crate) fn place(point: usize) -> (usize, usize) {
        (point / 32, point % 32 * 2)
    }

    /// The value of one point.
    #[inline]
    pub fn value(&self, point: usize) -> Logic {
        let (word, shift) = Frame::place(point);
        Frame::VALUES[(self.words[word] >> shift & 3) as usize]
    }
}

/// Takes a trace's frames, on the writer thread.
pub trait Recorder: Send {
    /// Takes the values that hold from `time` on. Times only grow.
    ///
    /// # Errors
    /// If they cannot be written. That ends the simulation.
    fn record(&mut self, time: u64, frame: Frame<'_>) -> io::Result<()>;

    /// Completes the output.
    ///
    /// # Errors
    /// If it cannot be written.
    fn finish(self: Box<Self>) -> io::Result<()>;
}

/// What to record, when, and where to.
pub struct Trace {
    /// The points of each frame.
    pub points: Vec<Point>,
    /// The spans of time to record, in order and apart. Between them every value is X.
    pub windows: Vec<Range<u64>>,
    /// Each gets every frame.
    pub recorders: Vec<Box<dyn Recorder>>,
}

pub(crate) struct Recording {
    /// The windows that have not ended, last first.
    windows: Vec<Range<u64>>,
    batches: Option<Sender<Vec<u64>>>,
    writer: Option<JoinHandle<io::Result<()>>>,
}

impl Recording {
    pub fn start(trace: Trace, points: usize) -> io::Result<Recording> {
        let Trace { mut windows, mut recorders, .. } = trace;
        windows.reverse();
        let mut ends: Vec<u64> = windows.iter().map(|window| window.end).collect();
        let (batches, received) = channel::bounded::<Vec<u64>>(WAITING_BATCHES);
        let writer = std::thread::Builder::new().name("trace writer".into()).spawn(move || {
            let unknown = vec![Frame::UNKNOWN; Frame::words(points)];
            for batch in received {
                for stamped in batch.chunks_exact(1 + unknown.len()) {
                    let time = stamped[0];
                    while let Some(end) = ends.pop_if(|end| *end <= time) {
                        recorders
                            .iter_mut()
                            .try_for_each(|recorder| recorder.record(end, Frame::new(&unknown)))?;
                    }
                    recorders
                        .iter_mut()
                        .try_for_each(|recorder| recorder.record(time, Frame::new(&stamped[1..])))?;
                }
            }
            recorders.into_iter().try_for_each(|recorder| recorder.finish())
        })?;
        Ok(Recording { windows, batches: Some(batches), writer: Some(writer) })
    }

    pub fn is_open(&self) -> bool {
        !self.windows.is_empty()
    }

    #[inline]
    pub fn covers(&mut self, time: u64) -> bool {
        while self.windows.pop_if(|window| window.end <= time).is_some() {}
        self.windows.last().is_some_and(|window| window.start <= time)
    }

    /// Hands over batches of frames, each frame behind its time.
    pub fn send(&mut self, batches: &mut Vec<Vec<u64>>) -> io::Result<()> {
        let sent =
            batches.drain(..).all(|batch| self.batches.as_ref().is_some_and(|to| to.send(batch).is_ok()));
        if sent { Ok(()) } else { self.finish().and(Err(io::Error::other("the writer has stopped"))) }
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.batches = None;
        let joined = self.writer.take().map_or(Ok(Ok(())), JoinHandle::join);
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.batches = None;
        // Whoever drops a running trace has an error of its own to report.
        let _ = self.writer.take().map(JoinHandle::join);
    }
}
