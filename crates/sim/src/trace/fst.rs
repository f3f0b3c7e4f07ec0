//! GTKWave's FST. The writer crate has no text variables, so a state's name is a vector of ASCII.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use fst_writer::{
    FstBodyWriter, FstFileType, FstHeaderWriter, FstInfo, FstScopeType, FstSignalId, FstSignalType,
    FstVarDirection, FstVarType, FstWriteError,
};

use super::selection::{Channel, Declaration};
use super::waveform::Format;
use crate::{Frame, Selection, Timescale};

/// A section is written once this much is buffered, which bounds the memory.
const SECTION_BYTES: usize = 1 << 22;
const TIMES_BETWEEN_LOOKS: u32 = 64;
const NAME_CHARACTERS: usize = 16;

pub(super) struct Fst {
    body: FstBodyWriter<BufWriter<File>>,
    /// For each channel, the signal of its value and that of the value's name.
    signals: Vec<[Option<FstSignalId>; 2]>,
    digits: Vec<u8>,
    times: u32,
}

fn io_error(error: FstWriteError) -> io::Error {
    match error {
        FstWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}

impl Fst {
    pub fn new(file: File, selection: &Selection, timescale: Timescale) -> io::Result<Fst> {
        let info = FstInfo {
            start_time: 0,
            timescale_exponent: if timescale == Timescale::Nanosecond { -9 } else { -12 },
            version: "wafersim".into(),
            date: String::new(),
            file_type: FstFileType::Verilog,
        };
        let mut header = FstHeaderWriter::new(BufWriter::new(file), &info).map_err(io_error)?;
        let mut signals = vec![[None; 2]; selection.channels.len()];
        for declaration in selection.declarations() {
            let (name, width, signal) = match declaration {
                Declaration::Scope(name) => {
                    header.scope(name, "", FstScopeType::Module).map_err(io_error)?;
                    continue;
                }
                Declaration::EndScope => {
                    header.up_scope().map_err(io_error)?;
                    continue;
                }
                Declaration::Variable { name, range, channel } => {
                    let range = range.map(|(left, right)| format!(" [{left}:{right}]")).unwrap_or_default();
                    (name + &range, selection.channels[channel].width, &mut signals[channel][0])
                }
                Declaration::ValueName { name, channel } => {
                    let width = 8 * NAME_CHARACTERS;
                    (format!("{name} [{}:0]", width - 1), width, &mut signals[channel][1])
                }
            };
            let kind = FstSignalType::bit_vec(width as u32);
            let id = header.var(name, kind, FstVarType::Wire, FstVarDirection::Implicit, *signal);
            *signal = Some(id.map_err(io_error)?);
        }
        Ok(Fst { body: header.finish().map_err(io_error)?, signals, digits: Vec::new(), times: 0 })
    }

    fn change(&mut self, signal: Option<FstSignalId>, digits: impl Iterator<Item = u8>) -> io::Result<()> {
        self.digits.clear();
        self.digits.extend(digits);
        signal.map_or(Ok(()), |signal| self.body.signal_change(signal, &self.digits).map_err(io_error))
    }
}

impl Format for Fst {
    fn time(&mut self, time: u64) -> io::Result<()> {
        self.times = self.times.wrapping_add(1);
        if self.times.is_multiple_of(TIMES_BETWEEN_LOOKS) && self.body.size() > SECTION_BYTES {
            self.body.flush().map_err(io_error)?;
        }
        self.body.time_change(time).map_err(io_error)
    }

    fn scalar(&mut self, channel: usize, bits: usize) -> io::Result<()> {
        self.change(self.signals[channel][0], std::iter::once(Frame::VALUES[bits].as_ascii()))
    }

    fn vector(&mut self, index: usize, channel: &Channel, frame: Frame) -> io::Result<()> {
        self.change(self.signals[index][0], channel.digits(frame))?;
        let Some(name) = channel.value_name(frame) else { return Ok(()) };
        let characters = name.bytes().chain(std::iter::repeat(b' ')).take(NAME_CHARACTERS);
        let bits =
            characters.flat_map(|character| (0..8).rev().map(move |bit| b'0' + (character >> bit & 1)));
        self.change(self.signals[index][1], bits)
    }

    fn finish(self) -> io::Result<()> {
        self.body.finish().map_err(io_error)?.flush()
    }
}
