//! Procedures 5.1 and 5.2, as the tester runs them through the wafer's pins.

use std::io::{self, Write};

use rand::Rng;
use wafersim_formats::svf;
use wafersim_jtag::TapDriver;
use wafersim_netlist::Logic;
use wafersim_sim::{Options, SimError, Simulator};
use wafersim_standard::{BitPattern, Bits, ScanPath, TapState};

use crate::draws::{Purpose, stream};
use crate::wafer::STATUS_BITS;
use crate::{Defect, Wafer};

/// One step of the test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    /// TRST and five clocks with TMS high: latches clear, every SI set.
    Reset,
    /// Loads the instruction of this name and opcode.
    Instruction(&'static str, Bits),
    /// Captures the last pattern's response and shifts it out while this pattern shifts in.
    Pattern(Bits),
    /// Clocks in Run-Test/Idle.
    Idle(u64),
}

/// What one die shifted out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The status indicator: 0 for a die that is declared good.
    pub si: Logic,
    /// The north comparator's latch.
    pub mismatch_north: Logic,
    /// The west comparator's latch.
    pub mismatch_west: Logic,
}

impl Wafer {
    /// The test up to the read-out. The first pattern goes in under SCAN, which compares nothing, so the
    /// power-up state leaves unseen; one more scan than patterns brings out the last response.
    pub fn operations(&self, patterns: u64, seed: u64) -> impl Iterator<Item = Operation> {
        let (mut random, length) = (stream(seed, Purpose::Patterns), self.die.scan_length);
        let mut pattern = move || {
            let bytes: Vec<u8> =
                (0..length.div_ceil(64)).flat_map(|_| random.next_u64().to_le_bytes()).collect();
            let words = bytes.as_chunks().0.iter().map(|&word| usize::from_le_bytes(word));
            let mut bits = Bits::from_vec(words.collect());
            bits.truncate(length);
            Operation::Pattern(bits)
        };
        let load = |name| {
            let opcode = self.die.device.instruction(name).map(|instruction| instruction.opcodes[0].bits());
            Operation::Instruction(name, opcode.unwrap_or_default())
        };
        let start = [Operation::Reset, load("SCAN"), pattern(), load("COMPARE")];
        let end = [
            Operation::Pattern(Bits::repeat(false, length)),
            load("DIAGNOSE"),
            Operation::Idle(2),
            load("STATUS"),
        ];
        start.into_iter().chain((1..patterns).map(move |_| pattern())).chain(end)
    }

    /// Writes the test as SVF for a tester with one TDO, on the last row's pin. It expects `statuses`.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn write_svf(
        &self,
        out: &mut dyn Write,
        patterns: u64,
        seed: u64,
        statuses: &[Status],
    ) -> io::Result<()> {
        let mut svf =
            svf::Writer::new(out, &format!("the comparison test of {} dies", self.layout.dies()), true)?;
        for operation in self.operations(patterns, seed) {
            match operation {
                // The file starts with one.
                Operation::Reset => {}
                Operation::Instruction(name, opcode) => {
                    svf.comment(name).and_then(|()| svf.scan(ScanPath::Instruction, &opcode, None))?
                }
                Operation::Pattern(bits) => svf.scan(ScanPath::Data, &bits, None)?,
                Operation::Idle(cycles) => svf.idle(cycles)?,
            }
        }
        let bits =
            statuses.iter().rev().flat_map(|status| [status.si, status.mismatch_north, status.mismatch_west]);
        let expected = BitPattern(bits.map(Logic::level).collect());
        svf.comment("From the last die to the first: SI, then the north and west latches, as simulated")?;
        svf.scan(ScanPath::Data, &Bits::repeat(false, expected.len()), Some(&expected))
    }

    /// The TCK cycles that the test takes before the read-out, on a wafer of any size.
    pub fn compare_cycles(&self, patterns: u64) -> u64 {
        let ir_scan = self.die.device.ir_length() as u64 + 5;
        let dr_scan = self.die.scan_length as u64 + 4;
        // Reset, the step from there to Run-Test/Idle, and the diagnosis with the step into it.
        (patterns + 1).saturating_mul(dr_scan).saturating_add(4 * ir_scan + 6 + 1 + 3)
    }

    /// The TCK cycles that the read-out takes.
    pub fn readout_cycles(&self) -> u64 {
        (STATUS_BITS * self.layout.cols()) as u64 + 5
    }
}

/// A tester on a wafer's pins.
pub struct Tester<'a> {
    /// The driver of the broadcast pins.
    pub driver: TapDriver,
    wafer: &'a Wafer,
}

impl<'a> Tester<'a> {
    /// Powers up a wafer that has these defects. The lanes and links of `options` are replaced.
    ///
    /// # Errors
    /// Here and below: if the simulation fails.
    pub fn new(wafer: &'a Wafer, defects: &[Defect], options: Options) -> Result<Tester<'a>, SimError> {
        let options = Options { lanes: wafer.layout.lanes(), links: wafer.links(), ..options };
        let mut simulator = Simulator::new(wafer.die.netlist.clone(), &options)?;
        simulator.inject(wafer.faults(defects));
        Ok(Tester { driver: TapDriver::new(simulator, wafer.tap_pins()), wafer })
    }

    /// Runs one step.
    pub fn apply(&mut self, operation: &Operation) -> Result<(), SimError> {
        match operation {
            Operation::Reset => self.driver.reset(),
            Operation::Instruction(_, opcode) => {
                self.driver.write(ScanPath::Instruction, opcode, TapState::UpdateIr)
            }
            Operation::Pattern(bits) => self.driver.write(ScanPath::Data, bits, TapState::UpdateDr),
            Operation::Idle(cycles) => self.driver.idle(*cycles),
        }
    }

    /// Shifts every row's status registers out of its pin, under STATUS. The dies are in reading order.
    pub fn read_out(&mut self) -> Result<Vec<Status>, SimError> {
        let layout = &self.wafer.layout;
        let (pins, mut cycles) = (self.driver.simulator.probe(self.wafer.row_pins()), Vec::new());
        let zeros = Bits::repeat(false, STATUS_BITS * layout.cols());
        self.driver.scan_with(ScanPath::Data, &zeros, |driver| {
            driver.simulator.read(pins).map(|rows| cycles.push(rows))
        })?;
        self.driver.go_to(TapState::RunTestIdle)?;
        let status = |site: crate::Site| {
            let first = STATUS_BITS * (layout.row_end(site.row).col - site.col);
            let [si, mismatch_north, mismatch_west] =
                std::array::from_fn(|bit| cycles[first + bit][site.row]);
            Status { si, mismatch_north, mismatch_west }
        };
        Ok(layout.sites().map(status).collect())
    }
}
