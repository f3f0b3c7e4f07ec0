//! The tester: it applies the test through the wafer's pins, and reads each die's status from them.

use std::collections::VecDeque;

use wafersim_jtag::TapDriver;
use wafersim_netlist::Logic;
use wafersim_sim::{Fault, Link, Options, Point, SimError, Simulator};
use wafersim_standard::{BitPattern, Bits, ScanPath, TapState};

use crate::dies::address_bits;
use crate::{Defect, Operation, Site, Sought, Wafer};

/// What the tester learnt of one die.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    /// 0 for a die that is declared good.
    pub faulty: Logic,
    /// The latch towards each of [`SIDES`](crate::SIDES), and Z where the scheme has none.
    pub mismatch: [Logic; 4],
}

impl Status {
    fn of(faulty: Logic) -> Status {
        Status { faulty, mismatch: [Logic::Z; 4] }
    }

    /// Whether the die is declared good.
    pub fn passes(&self) -> bool {
        self.faulty == Logic::Zero
    }
}

/// What a read-out gave.
#[derive(Clone, Debug)]
pub struct Readings {
    /// Every die in reading order, wafer after wafer.
    pub statuses: Vec<Status>,
    /// How many inquiries went into the probing tree.
    pub inquiries: u64,
}

/// A tester on the pins of one wafer, or of several that share its broadcast.
pub struct Tester<'a> {
    /// The driver of the broadcast pins.
    pub driver: TapDriver,
    wafer: &'a Wafer,
    lanes: usize,
}

impl<'a> Tester<'a> {
    /// Powers up a wafer that has these defects. The lanes and links of `options` are replaced.
    ///
    /// # Errors
    /// Here and below: if the simulation fails.
    pub fn new(wafer: &'a Wafer, defects: &[Defect], options: Options) -> Result<Tester<'a>, SimError> {
        Tester::of_copies(wafer, &[defects], options)
    }

    /// Powers up a wafer for each list of defects, side by side in the lanes.
    pub(crate) fn of_copies(
        wafer: &'a Wafer,
        defects: &[&[Defect]],
        options: Options,
    ) -> Result<Tester<'a>, SimError> {
        let (lanes, starts) =
            (wafer.layout.lanes() * defects.len(), (0..).step_by(wafer.layout.lanes()).zip(defects));
        let repeated = |link: Link| {
            let moved = starts
                .clone()
                .flat_map(|(start, _)| link.lanes.iter().map(move |(from, to)| (start + from, start + to)));
            Link { lanes: moved.collect(), ..link }
        };
        let links = wafer.links().into_iter().map(repeated).collect();
        let faults = starts.flat_map(|(start, defects)| {
            wafer.faults(defects).into_iter().map(move |fault| Fault { lane: start + fault.lane, ..fault })
        });
        Tester::power_up(wafer, faults, Options { lanes, links, ..options })
    }

    /// Powers up dies that are not wired to each other, one in each of the lanes of `options`.
    pub(crate) fn power_up(
        wafer: &'a Wafer,
        faults: impl IntoIterator<Item = Fault>,
        options: Options,
    ) -> Result<Tester<'a>, SimError> {
        let mut simulator = Simulator::new(wafer.die.netlist.clone(), &options)?;
        simulator.inject(faults);
        let mut pins = wafer.tap_pins();
        pins.tdo.lane = pins.tdo.lane.min(options.lanes - 1);
        Ok(Tester { driver: TapDriver::new(simulator, pins), wafer, lanes: options.lanes })
    }

    /// Runs one step.
    pub fn apply(&mut self, operation: &Operation) -> Result<(), SimError> {
        match operation {
            Operation::Reset => self.driver.reset(),
            Operation::Instruction(_, opcode) => {
                self.driver.write(ScanPath::Instruction, opcode, TapState::UpdateIr)
            }
            Operation::Setting(bits) | Operation::Pattern(bits) => {
                self.driver.write(ScanPath::Data, bits, TapState::UpdateDr)
            }
            Operation::Idle(cycles) => self.driver.idle(*cycles),
        }
    }

    /// Runs every step up to the read-out.
    pub fn apply_test(&mut self, seed: u64) -> Result<(), SimError> {
        self.wafer.operations(seed).try_for_each(|operation| self.apply(&operation))
    }

    /// Reads every die's status, in the scheme's way.
    pub fn read_out(&mut self) -> Result<Readings, SimError> {
        let layout = &self.wafer.layout;
        let starts = (0..self.lanes).step_by(layout.lanes());
        let statuses = if let Some((group, sought)) = self.wafer.scheme.tree() {
            return self.probe_tree(group, sought);
        } else if self.wafer.die.device.runbist.is_some() {
            let by_lane = self.judge_signatures()?;
            let lanes = starts.flat_map(|start| layout.sites().map(move |site| start + layout.lane(site)));
            lanes.map(|lane| Status::of(by_lane[lane])).collect()
        } else {
            let (bits, rows) = (self.wafer.status_bits(), self.wafer.row_pins());
            let pins = starts.clone().flat_map(|start| rows.iter().map(move |pin| start + pin.lane));
            let cycles = self.shift_out(pins, bits * layout.cols())?;
            let status = |(copy, site): (usize, Site)| {
                let (first, pin) =
                    (bits * (layout.row_end(site.row).col - site.col), copy * rows.len() + site.row);
                let bit = |bit: usize| if bit < bits { cycles[first + bit][pin] } else { Logic::Z };
                Status { faulty: bit(0), mismatch: std::array::from_fn(|side| bit(1 + side)) }
            };
            (0..starts.len())
                .flat_map(|copy| layout.sites().map(move |site| (copy, site)))
                .map(status)
                .collect()
        };
        Ok(Readings { statuses, inquiries: 0 })
    }

    /// Scans `length` bits, and returns for each what TDO showed in these lanes.
    pub(crate) fn shift_out(
        &mut self,
        lanes: impl Iterator<Item = usize>,
        length: usize,
    ) -> Result<Vec<Vec<Logic>>, SimError> {
        let net = self.driver.pins().tdo.net;
        let (pins, mut cycles) =
            (self.driver.simulator.probe(lanes.map(|lane| Point { net, lane })), Vec::new());
        self.driver.scan_with(ScanPath::Data, &Bits::repeat(false, length), |driver| {
            driver.simulator.read(pins).map(|levels| cycles.push(levels))
        })?;
        self.driver.go_to(TapState::RunTestIdle).map(|()| cycles)
    }

    /// For each lane, whether the signature at its TDO differs from the good one, or X if that is unknown.
    pub(crate) fn judge_signatures(&mut self) -> Result<Vec<Logic>, SimError> {
        let good = self.wafer.die.device.runbist.as_ref().map_or(&[][..], |runbist| &runbist.signature.0);
        let cycles = self.shift_out(0..self.lanes, good.len())?;
        let judge = |lane: usize| {
            let seen = || cycles.iter().map(|levels| levels[lane]);
            let differs =
                seen().zip(good).any(|(seen, good)| good.is_some_and(|good| seen != Logic::from(good)));
            if seen().any(|bit| bit == Logic::X) { Logic::X } else { differs.into() }
        };
        Ok((0..self.lanes).map(judge).collect())
    }

    /// Asks each group, and both halves of every node that answers. An answer is the first bit out of
    /// the next scan, so it is known in time to choose what that scan asks.
    fn probe_tree(&mut self, group: usize, sought: Sought) -> Result<Readings, SimError> {
        let dies = self.wafer.layout.dies();
        let (levels, wants_working) = (address_bits(dies), sought == Sought::Working);
        let top = levels.min(group.ilog2() as usize);
        let mut waiting: VecDeque<(usize, usize)> =
            (0..dies).step_by(1 << top).map(|address| (address, top)).collect();
        let mut readings = Readings { statuses: vec![Status::of(wants_working.into()); dies], inquiries: 0 };
        let mut asked: Option<(usize, usize)> = None;
        loop {
            self.driver.begin_scan(ScanPath::Data, levels + 3)?;
            match (asked, self.driver.tdo()?) {
                (None, _) | (_, Logic::Zero) => {}
                (Some((address, 0)), answer) => {
                    // A released or unknown pin passes no die.
                    let faulty = if answer == Logic::One { (!wants_working).into() } else { answer };
                    readings.statuses[dies - 1 - address] = Status::of(faulty);
                }
                (Some((address, level)), _) => {
                    let halves =
                        [address, address + (1 << (level - 1))].into_iter().filter(|&half| half < dies);
                    waiting.extend(halves.map(|half| (half, level - 1)));
                }
            }
            asked = waiting.pop_front();
            let node = asked.map_or(0, |(address, level)| address << 1 | 1 << level);
            let inquiry =
                BitPattern::of((node << 2 | usize::from(wants_working) << 1) as u64, levels + 3).bits();
            for (index, bit) in inquiry.iter().by_vals().enumerate() {
                self.driver.clock(index + 1 == inquiry.len(), bit)?;
            }
            if asked.is_none() {
                return self.driver.go_to(TapState::RunTestIdle).map(|()| readings);
            }
            readings.inquiries += 1;
        }
    }
}
