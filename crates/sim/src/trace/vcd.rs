//! Value change dump (IEEE 1364, clause 18), with GTKWave's `string` variables for state names.
//!
//! Formatting is the whole cost of a long trace, so each scalar's lines are made once and copied.

use std::fs::File;
use std::io::{self, Write};

use super::selection::{Channel, Declaration};
use super::waveform::Format;
use crate::{Frame, Selection, Timescale};

const BUFFER_BYTES: usize = 1 << 16;

/// A short line, padded so that it is copied as one word.
#[derive(Clone, Copy)]
struct Line {
    bytes: [u8; 8],
    length: usize,
}

pub(super) struct Vcd {
    file: File,
    buffer: Vec<u8>,
    /// For each channel, its identifier and line end behind a byte for the value.
    lines: Vec<Line>,
}

/// The identifier of a channel's value, or of that value's name. It avoids `#` and `$`.
fn identifier(number: usize) -> String {
    const FIRST: u8 = b'%';
    const DIGITS: usize = (b'~' - FIRST + 1) as usize;
    let quotients = std::iter::successors(Some(number), |rest| (rest / DIGITS).checked_sub(1));
    quotients.map(|rest| (FIRST + (rest % DIGITS) as u8) as char).collect()
}

impl Vcd {
    pub fn new(file: File, selection: &Selection, timescale: Timescale) -> io::Result<Vcd> {
        let channels = &selection.channels;
        let unit = if timescale == Timescale::Nanosecond { "ns" } else { "ps" };
        let mut buffer = Vec::with_capacity(2 * BUFFER_BYTES);
        writeln!(buffer, "$version wafersim $end\n$timescale 1{unit} $end")?;
        for declaration in selection.declarations() {
            match declaration {
                Declaration::Scope(name) => writeln!(buffer, "$scope module {name} $end")?,
                Declaration::EndScope => writeln!(buffer, "$upscope $end")?,
                Declaration::Variable { name, range, channel } => {
                    let range = range.map(|(left, right)| format!(" [{left}:{right}]")).unwrap_or_default();
                    let (width, id) = (channels[channel].width, identifier(channel));
                    writeln!(buffer, "$var wire {width} {id} {name}{range} $end")?;
                }
                Declaration::ValueName { name, channel } => {
                    writeln!(buffer, "$var string 1 {} {name} $end", identifier(channels.len() + channel))?;
                }
            }
        }
        writeln!(buffer, "$enddefinitions $end")?;
        let line = |channel: usize| {
            let text = format!(" {}\n", identifier(channel));
            let mut bytes = [0; 8];
            bytes[..text.len()].copy_from_slice(text.as_bytes());
            Line { bytes, length: text.len() }
        };
        Ok(Vcd { file, buffer, lines: (0..channels.len()).map(line).collect() })
    }

    #[inline]
    fn push_line(&mut self, channel: usize, first: u8) {
        let Line { bytes, length } = self.lines[channel];
        let end = self.buffer.len() + length;
        self.buffer.extend_from_slice(&(u64::from_le_bytes(bytes) & !0xFF | u64::from(first)).to_le_bytes());
        self.buffer.truncate(end);
    }
}

impl Format for Vcd {
    #[inline]
    fn time(&mut self, time: u64) -> io::Result<()> {
        if self.buffer.len() >= BUFFER_BYTES {
            self.file.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        self.buffer.push(b'#');
        self.buffer.extend_from_slice(itoa::Buffer::new().format(time).as_bytes());
        self.buffer.push(b'\n');
        Ok(())
    }

    #[inline]
    fn scalar(&mut self, channel: usize, bits: usize) -> io::Result<()> {
        self.push_line(channel, Frame::VALUES[bits].as_ascii());
        Ok(())
    }

    fn vector(&mut self, index: usize, channel: &Channel, frame: Frame) -> io::Result<()> {
        self.buffer.push(b'b');
        self.buffer.extend(channel.digits(frame));
        self.push_line(index, b' ');
        match channel.value_name(frame) {
            Some(name) => writeln!(self.buffer, "s{name} {}", identifier(self.lines.len() + index)),
            None => Ok(()),
        }
    }

    fn finish(mut self) -> io::Result<()> {
        self.file.write_all(&self.buffer)
    }
}
