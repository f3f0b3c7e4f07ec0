//! The Standard Test Interface Language (IEEE 1450), as ATPG tools write it.
//!
//! [`read`] checks a whole file. [`Stil::expand`] then walks its patterns, with procedures, macros and
//! scan data unfolded, and gives each cycle's waveform characters.

mod blocks;
mod expand;
mod statements;
mod timing;
mod tokens;

use rustc_hash::FxHashMap;
use wafersim_netlist::{Logic, Net, Pin};

pub use self::blocks::read;
pub use self::expand::{Counts, Cycle};
use self::statements::Routine;
use crate::{Diagnostic, Source, Span, did_you_mean};

/// A pin of the tester.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Its name, with no quotes.
    pub name: String,
    /// False for a supply or a pseudo signal, which a netlist need not have.
    pub is_pin: bool,
    /// Whether the file marks it as a scan output.
    pub is_scan_out: bool,
    /// Where it is declared.
    pub span: Span,
    /// Whether it is declared a scan input.
    pub is_scan_in: bool,
    /// What `\j` and `\m` turn one or two characters into.
    map: Vec<(Vec<u8>, u8)>,
}

/// What a waveform does at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Drives the pin.
    Drive(Logic),
    /// Compares it with 0, 1 or Z.
    Compare(Logic),
    /// Requires it to be 0 or 1.
    CompareValid,
}

/// Events, each at its picoseconds into the cycle.
pub type Waveform = Vec<(u64, Event)>;

/// A `WaveformTable`.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Its name.
    pub name: String,
    /// Its period in picoseconds.
    pub period: u64,
    waveforms: FxHashMap<(usize, u8), std::sync::Arc<Waveform>>,
}

/// A `ScanChain`.
#[derive(Clone, Debug, Default)]
pub struct ScanChain {
    /// Its name.
    pub name: String,
    /// Its scan output.
    pub scan_out: Option<usize>,
    /// Its cells from the scan input, if the file lists them.
    pub cells: Vec<String>,
}

/// A whole file.
#[derive(Clone, Debug, Default)]
pub struct Stil {
    /// The signals.
    pub signals: Vec<Signal>,
    /// The waveform tables.
    pub tables: Vec<Table>,
    /// The scan chains.
    pub chains: Vec<ScanChain>,
    /// Procedures, macros and pattern blocks.
    routines: Vec<Routine>,
    /// The pattern blocks to run, in order.
    burst: Vec<usize>,
}

impl Stil {
    /// Each signal's input and output among a design's pins.
    ///
    /// # Errors
    /// If the design lacks a signal that is a pin.
    pub fn nets(&self, source: &Source, pins: &[Pin]) -> Result<Vec<[Option<Net>; 2]>, Diagnostic> {
        let mut by_name: FxHashMap<&str, [Option<Net>; 2]> = FxHashMap::default();
        for pin in pins {
            let nets = by_name.entry(&pin.name).or_default();
            *nets = [nets[0].or(pin.input), nets[1].or(pin.output)];
        }
        let nets_of = |signal: &Signal| match by_name.get(signal.name.trim_start_matches('\\').trim_end()) {
            Some(&nets) => Ok(nets),
            None if !signal.is_pin => Ok([None; 2]),
            None => Err(source
                .error(signal.span.clone(), format!("the design has no pin `{}`", signal.name))
                .help(did_you_mean(
                    &signal.name,
                    by_name.keys().copied(),
                    "check that these patterns are for this design",
                ))),
        };
        self.signals.iter().map(nets_of).collect()
    }

    /// The waveform that a signal has in a cycle, which is empty until it has had a character.
    ///
    /// # Errors
    /// If the cycle's table has none for that character.
    pub fn waveform<'a>(
        &self,
        source: &Source,
        cycle: &Cycle<'a>,
        signal: usize,
    ) -> Result<&'a [(u64, Event)], Diagnostic> {
        match (cycle.characters[signal], cycle.table.waveforms.get(&(signal, cycle.characters[signal]))) {
            (0, _) => Ok(&[]),
            (_, Some(waveform)) => Ok(waveform),
            (character, None) => {
                let (table, name) = (&cycle.table.name, &self.signals[signal].name);
                let message =
                    format!("the table `{table}` has no waveform `{}` for `{name}`", character as char);
                Err(source.error(cycle.span.clone(), message).help("define it in Timing"))
            }
        }
    }
}
