//! What the waveform formats share: finding the values that changed.

use std::fs::File;
use std::io;

use super::fst::Fst;
use super::selection::Channel;
use super::vcd::Vcd;
use crate::{Frame, Recorder, Selection};

/// The length of one unit of simulated time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timescale {
    /// 1 ns.
    Nanosecond,
    /// 1 ps.
    Picosecond,
}

/// A waveform's file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WaveformFormat {
    /// Value change dump, IEEE 1364.
    Vcd,
    /// GTKWave's compressed format.
    Fst,
}

/// A waveform file to be written.
#[derive(Debug)]
pub struct Waveform {
    /// Its format.
    pub format: WaveformFormat,
    /// Where it goes.
    pub file: File,
}

impl Waveform {
    /// Writes the header and returns the recorder for the selection's points.
    ///
    /// # Errors
    /// If the header cannot be written.
    pub fn open(self, selection: &Selection, timescale: Timescale) -> io::Result<Box<dyn Recorder>> {
        Ok(match self.format {
            WaveformFormat::Vcd => {
                Box::new(Changes::new(Vcd::new(self.file, selection, timescale)?, selection))
            }
            WaveformFormat::Fst => {
                Box::new(Changes::new(Fst::new(self.file, selection, timescale)?, selection))
            }
        })
    }
}

pub(super) trait Format: Send {
    fn time(&mut self, time: u64) -> io::Result<()>;
    /// A channel of one bit has a new value, given by its two bits in a frame.
    fn scalar(&mut self, channel: usize, bits: usize) -> io::Result<()>;
    fn vector(&mut self, index: usize, channel: &Channel, frame: Frame) -> io::Result<()>;
    fn finish(self) -> io::Result<()>;
}

impl Channel {
    pub fn is_scalar(&self) -> bool {
        self.width == 1 && self.value_names.is_none()
    }

    /// The value as text, leftmost bit first.
    pub fn digits<'a>(&self, frame: Frame<'a>) -> impl Iterator<Item = u8> + use<'a> {
        (self.first..self.first + self.width).rev().map(move |point| frame.value(point).as_ascii())
    }

    pub fn value_name(&self, frame: Frame) -> Option<&'static str> {
        let names = self.value_names?;
        let mut levels = (self.first..self.first + self.width).rev().map(|point| frame.value(point).level());
        let value = levels.try_fold(0usize, |value, level| Some(value << 1 | usize::from(level?)));
        Some(value.and_then(|value| names.get(value).copied()).unwrap_or("unknown"))
    }
}

struct Changes<F> {
    format: F,
    channels: Vec<Channel>,
    /// For each point, its channel and whether that is a scalar.
    channel_of: Vec<(u32, bool)>,
    /// For each word of a frame, the lower bit of each point in it.
    used: Vec<u64>,
    previous: Vec<u64>,
    last_time: Option<u64>,
    written_time: Option<u64>,
}

impl<F: Format> Changes<F> {
    fn new(format: F, selection: &Selection) -> Changes<F> {
        let channels = selection.channels.clone();
        let points =
            |(index, channel): (usize, &Channel)| vec![(index as u32, channel.is_scalar()); channel.width];
        let channel_of: Vec<_> = channels.iter().enumerate().flat_map(points).collect();
        let used = channel_of.chunks(32).map(|word| 0x5555_5555_5555_5555 >> (64 - 2 * word.len())).collect();
        Changes {
            format,
            channels,
            channel_of,
            used,
            previous: Vec::new(),
            last_time: None,
            written_time: None,
        }
    }
}

impl<F: Format> Recorder for Changes<F> {
    fn record(&mut self, time: u64, frame: Frame<'_>) -> io::Result<()> {
        if self.last_time.replace(time).is_none() {
            self.previous = frame.words.iter().map(|word| !word).collect();
        }
        let mut last_vector = u32::MAX;
        for (index, ((&word, previous), used)) in
            frame.words.iter().zip(&mut self.previous).zip(&self.used).enumerate()
        {
            let flipped = word ^ std::mem::replace(previous, word);
            let mut changed = (flipped | flipped >> 1) & used;
            if changed != 0 && self.written_time.replace(time) != Some(time) {
                self.format.time(time)?;
            }
            while changed != 0 {
                let shift = changed.trailing_zeros() as usize;
                changed &= changed - 1;
                let (channel, is_scalar) = self.channel_of[index * 32 + shift / 2];
                if is_scalar {
                    self.format.scalar(channel as usize, (word >> shift & 3) as usize)?;
                } else if std::mem::replace(&mut last_vector, channel) != channel {
                    self.format.vector(channel as usize, &self.channels[channel as usize], frame)?;
                }
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if let Some(end) = self.last_time.filter(|&end| Some(end) != self.written_time) {
            self.format.time(end)?;
        }
        self.format.finish()
    }
}
