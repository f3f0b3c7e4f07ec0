//! Each scheme's test as a list of scans. Under Faction it is Procedures 5.1 and 5.2.

use std::io::{self, Write};

use rand::Rng;
use wafersim_formats::svf;
use wafersim_standard::{BitPattern, Bits, ScanPath};

use crate::dies::address_bits;
use crate::draws::{Purpose, stream};
use crate::{Scheme, Status, Wafer};

/// One step of the test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    /// TRST and five clocks with TMS high.
    Reset,
    /// Loads the instruction of this name and opcode.
    Instruction(&'static str, Bits),
    /// Loads a register that steers the test.
    Setting(Bits),
    /// Captures the last pattern's response and shifts it out while this pattern shifts in.
    Pattern(Bits),
    /// Clocks in Run-Test/Idle.
    Idle(u64),
}

/// The steps around the patterns.
struct Outline {
    start: Vec<Operation>,
    /// What comes between the first pattern and the second. A die that makes its own patterns has none.
    load: Option<Operation>,
    after_each: Option<Operation>,
    end: Vec<Operation>,
}

impl Wafer {
    fn load(&self, name: &'static str) -> Operation {
        let opcode = self.die.device.instruction(name).map(|instruction| instruction.opcodes[0].bits());
        Operation::Instruction(name, opcode.unwrap_or_default())
    }

    fn outline(&self) -> Outline {
        match self.scheme {
            Scheme::Faction { .. } => Outline {
                start: vec![Operation::Reset, self.load("SCAN")],
                load: Some(self.load("COMPARE")),
                after_each: None,
                end: vec![self.load("DIAGNOSE"), Operation::Idle(2), self.load("STATUS")],
            },
            Scheme::Voting(voting) => {
                let threshold = BitPattern::of(voting.threshold as u64, voting.size().count_bits()).bits();
                Outline {
                    start: vec![
                        Operation::Reset,
                        self.load("THRESHOLD"),
                        Operation::Setting(threshold),
                        self.load("SCAN"),
                    ],
                    load: Some(self.load("VOTE")),
                    // The edge that leaves Run-Test/Idle is the last of the vote.
                    after_each: Some(Operation::Idle(voting.size().cycles() - 1)),
                    end: vec![self.load(if self.scheme.tree().is_some() { "PROBE" } else { "STATUS" })],
                }
            }
            Scheme::Runbist { .. } => {
                let wait =
                    Operation::Idle(self.die.device.runbist.as_ref().map_or(0, |runbist| runbist.cycles));
                let start = vec![Operation::Reset, self.load("RUNBIST"), wait];
                Outline { start, load: None, after_each: None, end: Vec::new() }
            }
        }
    }

    /// The test up to the read-out. The first pattern goes in under SCAN, which compares nothing, so the
    /// power-up state leaves unseen; one more scan than patterns brings out the last response.
    pub fn operations(&self, seed: u64) -> Box<dyn Iterator<Item = Operation>> {
        let Outline { start, load, after_each, end } = self.outline();
        let Some(load) = load else { return Box::new(start.into_iter()) };
        let (mut random, length) = (stream(seed, Purpose::Patterns, 0), self.die.scan_length);
        let mut pattern = move || {
            let bytes: Vec<u8> =
                (0..length.div_ceil(64)).flat_map(|_| random.next_u64().to_le_bytes()).collect();
            let words = bytes.as_chunks().0.iter().map(|&word| usize::from_le_bytes(word));
            let mut bits = Bits::from_vec(words.collect());
            bits.truncate(length);
            Operation::Pattern(bits)
        };
        let start = start.into_iter().chain([pattern(), load]);
        let unloads = (1..self.patterns)
            .map(move |_| pattern())
            .chain([Operation::Pattern(Bits::repeat(false, length))]);
        Box::new(
            start
                .chain(unloads.flat_map(move |scan| [scan].into_iter().chain(after_each.clone())))
                .chain(end),
        )
    }

    /// The TCK cycles that the test takes before the read-out, on a wafer of any size.
    pub fn compare_cycles(&self) -> u64 {
        let cycles = |operation: &Operation| match operation {
            // With the step from Test-Logic-Reset to Run-Test/Idle.
            Operation::Reset => 7,
            Operation::Instruction(_, opcode) => opcode.len() as u64 + 5,
            Operation::Setting(bits) | Operation::Pattern(bits) => bits.len() as u64 + 4,
            Operation::Idle(cycles) => cycles + 1,
        };
        let Outline { start, load, after_each, end } = self.outline();
        let scan = if load.is_some() { self.die.scan_length as u64 + 4 } else { 0 };
        let once = scan + start.iter().chain(&load).chain(&end).map(cycles).sum::<u64>();
        self.patterns.saturating_mul(scan + after_each.as_ref().map_or(0, cycles)).saturating_add(once)
    }

    /// The TCK cycles that the read-out takes. The probing tree takes this many when no group answers.
    pub fn readout_cycles(&self) -> u64 {
        let dies = self.layout.dies();
        let cycles = match (self.scheme, self.scheme.tree()) {
            (_, Some((group, _))) => (dies.div_ceil(group) + 1) * (address_bits(dies) + 7) + 1,
            (Scheme::Runbist { signature_bits }, _) => signature_bits + 5,
            _ => self.status_bits() * self.layout.cols() + 5,
        };
        cycles as u64
    }

    /// The length of a die's status register.
    pub(crate) fn status_bits(&self) -> usize {
        1 + self.scheme.sides().len()
    }

    /// Writes the test as SVF for a tester with one TDO, on the last row's pin. It expects `statuses`, or
    /// under RUNBIST the good signature.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn write_svf(&self, out: &mut dyn Write, seed: u64, statuses: &[Status]) -> io::Result<()> {
        let mut svf = svf::Writer::new(out, &format!("the test of {} dies", self.layout.dies()), true)?;
        for operation in self.operations(seed) {
            match operation {
                // The file starts with one.
                Operation::Reset => {}
                Operation::Instruction(name, opcode) => {
                    svf.comment(name).and_then(|()| svf.scan(ScanPath::Instruction, &opcode, None))?
                }
                Operation::Setting(bits) | Operation::Pattern(bits) => {
                    svf.scan(ScanPath::Data, &bits, None)?
                }
                Operation::Idle(cycles) => svf.idle(cycles)?,
            }
        }
        let expected = if let Some(runbist) = &self.die.device.runbist {
            svf.comment("The last die's signature, if it is good")?;
            runbist.signature.clone()
        } else {
            svf.comment("From the last die to the first: its status, then any latches, as simulated")?;
            let bits = statuses.iter().rev().flat_map(|status| {
                [status.faulty].into_iter().chain(status.mismatch).take(self.status_bits())
            });
            BitPattern(bits.map(|bit| bit.level()).collect())
        };
        svf.scan(ScanPath::Data, &Bits::repeat(false, expected.len()), Some(&expected))
    }
}
