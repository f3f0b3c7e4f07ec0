//! The fourteen commands.

use std::sync::Arc;

use wafersim_netlist::Logic;
use wafersim_standard::{ScanPath, TapState};

use super::words::Words;
use super::{Command, DEFAULT_FREQUENCY, PinAction, Program, Segment};
use crate::{Diagnostic, Source, did_you_mean};

const LONGEST_SCAN: u64 = 1 << 31;
const LONGEST_RUN: u64 = 1 << 40;
/// The first six are in the order of [`Reader::segments`].
const COMMANDS: [&str; 14] = [
    "HIR",
    "SIR",
    "TIR",
    "HDR",
    "SDR",
    "TDR",
    "ENDIR",
    "ENDDR",
    "FREQUENCY",
    "PIO",
    "PIOMAP",
    "RUNTEST",
    "STATE",
    "TRST",
];

/// Reads a whole file, so that a mistake at its end is found before anything is played.
///
/// # Errors
/// At the first statement that is malformed, or impossible after those before it.
pub fn read(source: &Source) -> Result<Program, Diagnostic> {
    let idle = TapState::RunTestIdle;
    let mut reader = Reader {
        words: Words::new(source),
        segments: Default::default(),
        scan_ends: [idle; 2],
        run_state: idle,
        run_end: idle,
        frequency: DEFAULT_FREQUENCY,
        pins: None,
        state: TapState::TestLogicReset,
    };
    let mut program = Program::default();
    loop {
        let keyword = reader.words.next();
        let span = reader.words.last.clone();
        match keyword {
            "" if program.statements == 0 => {
                return Err(source.error(0..0, "this file has no statement").help("check that it is SVF"));
            }
            "" => return Ok(program),
            ";" => continue,
            _ => program.commands.extend(reader.statement(keyword)?.map(|command| (command, span))),
        }
        reader.words.expect(";")?;
        program.statements += 1;
    }
}

struct Reader<'a> {
    words: Words<'a>,
    /// The last header, body and trailer of each path.
    segments: [[Segment; 3]; 2],
    scan_ends: [TapState; 2],
    run_state: TapState,
    run_end: TapState,
    frequency: f64,
    pins: Option<Arc<[String]>>,
    state: TapState,
}

impl Reader<'_> {
    fn statement(&mut self, keyword: &str) -> Result<Option<Command>, Diagnostic> {
        let Some(index) = COMMANDS.iter().position(|command| command.eq_ignore_ascii_case(keyword)) else {
            let help = did_you_mean(keyword, COMMANDS, &format!("the commands are {}", COMMANDS.join(", ")));
            return Err(self.words.error(format!("unknown command `{keyword}`"), help));
        };
        match COMMANDS[index] {
            "ENDIR" => self.scan_ends[0] = self.words.stable_state()?,
            "ENDDR" => self.scan_ends[1] = self.words.stable_state()?,
            "FREQUENCY" => self.frequency = self.frequency()?,
            "PIOMAP" => self.pins = Some(self.pin_map()?),
            "PIO" => return self.pio().map(Some),
            "RUNTEST" => return self.run_test().map(Some),
            "STATE" => return self.path().map(Some),
            "TRST" => return self.trst().map(Some),
            _ => return self.scan(index / 3, index % 3),
        }
        Ok(None)
    }

    fn scan(&mut self, path: usize, part: usize) -> Result<Option<Command>, Diagnostic> {
        let (words, segment) = (&mut self.words, &mut self.segments[path][part]);
        let length = words.number()?;
        if length > LONGEST_SCAN as f64 {
            let message = format!("this scan is over the limit of {LONGEST_SCAN} bits");
            return Err(words.error(message, "check its length"));
        }
        if length.fract() != 0.0 {
            return Err(words.error("this is no scan length", "write a whole number"));
        }
        let (length, length_span) = (length as usize, words.last.clone());
        let mut needs_tdi = length != segment.length && length > 0;
        if length != segment.length {
            *segment = Segment { length, ..Segment::default() };
        }
        segment.tdo = None;
        while words.peek() != ";" {
            let field = words.next().to_uppercase();
            if !["TDI", "TDO", "MASK", "SMASK"].contains(&field.as_str()) {
                return Err(words.unexpected(&field, "TDI, TDO, MASK, SMASK or `;`"));
            }
            let (span, value) = (words.last.clone(), Arc::new(words.hex()?));
            // Tools fill a mask's last digit with ones, which harms nothing.
            if value.len() > length && field.starts_with('T') {
                let error = words
                    .source
                    .error(span, format!("{field} has {} bits, and the scan only {length}", value.len()));
                return Err(error.help("correct the length or the value"));
            }
            match field.as_str() {
                "TDI" => (segment.tdi, needs_tdi) = (value, false),
                "TDO" => segment.tdo = Some(value),
                "MASK" => segment.mask = Some(value),
                // SMASK only tells a tester which bits of TDI it is free to change.
                _ => {}
            }
        }
        if needs_tdi {
            return Err(words
                .source
                .error(length_span, "a scan with a new length needs TDI")
                .help("add `TDI (...)`"));
        }
        if part != 1 {
            return Ok(None);
        }
        self.state = self.scan_ends[path];
        let segments = self.segments[path].clone();
        Ok(Some(Command::Scan {
            path: [ScanPath::Instruction, ScanPath::Data][path],
            segments,
            end: self.state,
        }))
    }

    fn frequency(&mut self) -> Result<f64, Diagnostic> {
        if self.words.peek() == ";" {
            return Ok(DEFAULT_FREQUENCY);
        }
        let hertz = self.words.number()?;
        self.words.expect("HZ")?;
        Ok(if hertz > 0.0 { hertz } else { DEFAULT_FREQUENCY })
    }

    fn run_test(&mut self) -> Result<Command, Diagnostic> {
        let words = &mut self.words;
        if !words.is_at_number() {
            self.run_state = words.stable_state()?;
            self.run_end = self.run_state;
        }
        let mut cycles = 0.0f64;
        loop {
            let amount = words.number()?;
            cycles = cycles.max(match words.next().to_uppercase().as_str() {
                "TCK" | "SCK" => amount,
                // The product of two decimals can land just above a whole number.
                "SEC" => amount * self.frequency * (1.0 - 1e-12),
                other => return Err(words.unexpected(other, "TCK, SCK or SEC")),
            });
            if cycles > LONGEST_RUN as f64 {
                return Err(words.error(
                    format!("this is over the limit of {LONGEST_RUN} clocks"),
                    "check the count, the time and FREQUENCY",
                ));
            }
            if !words.is_at_number() {
                break;
            }
        }
        if words.eat("MAXIMUM") {
            words.number()?;
            words.expect("SEC")?;
        }
        if words.eat("ENDSTATE") {
            self.run_end = words.stable_state()?;
        }
        self.state = self.run_end;
        Ok(Command::RunTest { state: self.run_state, cycles: cycles.ceil() as u64, end: self.run_end })
    }

    fn path(&mut self) -> Result<Command, Diagnostic> {
        let mut path = Vec::new();
        while path.is_empty() || self.words.peek() != ";" {
            let next = self.words.state()?;
            let is_explicit = !path.is_empty() || self.words.peek() != ";";
            if is_explicit && self.state.next(false) != next && self.state.next(true) != next {
                let message = format!("no clock leads from {} to {next}", self.state);
                return Err(self.words.error(message, "list every state on the way, or only the last"));
            }
            self.state = next;
            path.push(next);
        }
        self.words.require_stable(self.state).map(|_| Command::State(path))
    }

    fn trst(&mut self) -> Result<Command, Diagnostic> {
        match self.words.next().to_uppercase().as_str() {
            "ON" => {
                self.state = TapState::TestLogicReset;
                Ok(Command::Trst(true))
            }
            "OFF" | "Z" | "ABSENT" => Ok(Command::Trst(false)),
            other => Err(self.words.unexpected(other, "ON, OFF, Z or ABSENT")),
        }
    }

    fn pin_map(&mut self) -> Result<Arc<[String]>, Diagnostic> {
        let words = self.words.bracketed()?;
        let pin = |pair: &[&str]| match pair {
            [direction, name] if ["IN", "OUT", "INOUT"].contains(&direction.to_uppercase().as_str()) => {
                Ok(name.to_string())
            }
            _ => Err(self.words.error(
                format!("`{}` is no direction and name", pair.join(" ")),
                "write `PIOMAP (IN A OUT B)`",
            )),
        };
        words.chunks(2).map(pin).collect()
    }

    fn pio(&mut self) -> Result<Command, Diagnostic> {
        let pins = self
            .pins
            .clone()
            .ok_or_else(|| self.words.error("PIO comes before any PIOMAP", "name the pins first"))?;
        let vector = self.words.bracketed()?.concat();
        let action = |c: char| match c.to_ascii_uppercase() {
            'H' => Ok(PinAction::Drive(Logic::One)),
            'L' => Ok(PinAction::Drive(Logic::Zero)),
            'Z' => Ok(PinAction::Drive(Logic::Z)),
            'U' => Ok(PinAction::Expect(true)),
            'D' => Ok(PinAction::Expect(false)),
            'X' => Ok(PinAction::Ignore),
            _ => Err(self.words.error(format!("`{c}` means nothing in PIO"), "use H, L, Z, U, D and X")),
        };
        let actions: Vec<PinAction> = vector.chars().map(action).collect::<Result<_, _>>()?;
        if actions.len() != pins.len() {
            let message = format!("this vector has {} characters for {} pins", actions.len(), pins.len());
            return Err(self.words.error(message, "give one for each pin of PIOMAP"));
        }
        Ok(Command::Pio { pins, actions })
    }
}
