//! Records a run as the vector file of an exported testbench.
//!
//! The run is made twice. With unknowns it shows which values depend on the power-up state, and so
//! cannot be expected of another simulator. The values themselves come from the ordinary engine.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, Sender};

use wafersim_formats::PendingFile;
use wafersim_formats::verilog_out::VECTOR_FILE;
use wafersim_netlist::Logic;
use wafersim_sim::{Frame, Point, PowerUp, Recorder, Trace};
use wafersim_standard::Bits;

use super::Files;
use crate::{Error, RunOptions};

/// For each run of steps, its length and the compared points that are unknown in it.
type Unknowns = Vec<(u64, Bits)>;

/// Writes the file and returns the number of steps. `run` runs the test with the given options and trace.
pub(super) fn record(
    files: &mut Files,
    inputs: &[Point],
    compared: &[Point],
    period: u64,
    options: &RunOptions,
    mut run: impl FnMut(&RunOptions, Trace) -> Result<(), Error>,
) -> Result<u64, Error> {
    let trace = |recorder: Box<dyn Recorder>| Trace {
        points: [compared, inputs].concat(),
        windows: std::iter::once(0..u64::MAX).collect(),
        recorders: vec![recorder],
    };
    let (sender, receiver) = mpsc::channel();
    let finder = UnknownFinder { compared: compared.len(), found: Vec::new(), sender };
    run(&RunOptions { power_up: Some(PowerUp::Unknown), ..options.clone() }, trace(Box::new(finder)))?;
    let mut unknowns: Unknowns = receiver.recv().unwrap_or_default();
    let steps = unknowns.iter().map(|run| run.0).sum();
    unknowns.reverse();

    let path = files.folder.join(VECTOR_FILE);
    let (pending, file) = PendingFile::create(&path)?;
    let (out, inputs, compared) = (BufWriter::new(file), inputs.len(), compared.len());
    run(
        options,
        trace(Box::new(VectorWriter { out, inputs, compared, period, unknowns, line: Vec::new() })),
    )?;
    files.pending.push((path, pending));
    Ok(steps)
}

struct UnknownFinder {
    compared: usize,
    found: Unknowns,
    sender: Sender<Unknowns>,
}

impl Recorder for UnknownFinder {
    fn record(&mut self, _: u64, frame: Frame<'_>) -> io::Result<()> {
        let unknown: Bits = (0..self.compared).map(|point| frame.value(point) == Logic::X).collect();
        match self.found.last_mut() {
            Some((steps, same)) if *same == unknown => *steps += 1,
            _ => self.found.push((1, unknown)),
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.sender.send(self.found).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

struct VectorWriter {
    out: BufWriter<File>,
    inputs: usize,
    compared: usize,
    period: u64,
    /// Last first.
    unknowns: Unknowns,
    line: Vec<u8>,
}

impl Recorder for VectorWriter {
    fn record(&mut self, time: u64, frame: Frame<'_>) -> io::Result<()> {
        let Some((steps, unknown)) = self.unknowns.last_mut() else { return Ok(()) };
        let (digit, compared) = (|point: usize| frame.value(point).as_ascii(), (0..self.compared).rev());
        self.line.clear();
        write!(self.line, "{} ", time / self.period)?;
        self.line.extend((self.compared..self.compared + self.inputs).rev().map(digit).chain(*b" "));
        self.line.extend(
            compared.clone().map(|point| if unknown[point] { b'x' } else { digit(point) }).chain(*b" "),
        );
        self.line.extend(compared.map(|point| if unknown[point] { b'0' } else { b'1' }).chain(*b"\n"));
        *steps -= 1;
        self.unknowns.pop_if(|run| run.0 == 0);
        self.out.write_all(&self.line)
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.out.flush()
    }
}
