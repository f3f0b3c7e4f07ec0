//! What each [`Step`] does.

use wafersim_formats::did_you_mean;
use wafersim_netlist::{Logic, Net, Pin};
use wafersim_sim::{Fault, Point};
use wafersim_standard::{Bits, CellRole, Device, Register, ScanPath, TapState};

use crate::bench::{observed, refuse};
use crate::chain::Share;
use crate::value::logic;
use crate::{Bench, BenchError, BoundaryScan, Clocks, FaultChange, PinValues, Scan, Step, TCK_PERIOD, Value};

const MOST_STEPS: u64 = 1 << 32;
const LONGEST_SCAN: usize = 1 << 28;

impl Bench {
    /// Runs steps. After an error, the log's place is that of the step that caused it.
    ///
    /// # Errors
    /// Here and below: if the simulation fails, or a step makes no sense on the target.
    pub fn run_steps(&mut self, steps: &[Step]) -> Result<(), BenchError> {
        for (index, step) in steps.iter().enumerate() {
            self.log.place.push(index);
            self.run_step(step)?;
            self.log.place.pop();
        }
        Ok(())
    }

    /// Runs one step. A scan, or single clocks, return what TDO showed; the others, nothing.
    pub fn run_step(&mut self, step: &Step) -> Result<Value, BenchError> {
        let mut seen = Value::default();
        match step {
            Step::Reset => self.tap()?.reset()?,
            Step::Instruction(names) => {
                self.tap()?;
                let opcodes = self.opcodes(names)?;
                self.tap()?.write(ScanPath::Instruction, &opcodes, TapState::RunTestIdle)?;
            }
            Step::ScanIr(scan) => seen = self.scan_register(ScanPath::Instruction, scan)?,
            Step::ScanDr(scan) => seen = self.scan_register(ScanPath::Data, scan)?,
            Step::Boundary(scan) => {
                let scan = self.boundary_scan(scan)?;
                seen = self.scan_register(ScanPath::Data, &scan)?;
            }
            Step::Drive(values) => {
                let changes = self.pin_values(values, |pin| pin.input, "driven")?;
                self.drive(
                    &changes.into_iter().map(|(_, net, value)| (net, value)).collect::<Vec<_>>(),
                    TCK_PERIOD,
                )?;
            }
            Step::Expect(values) => {
                for (name, net, value) in self.pin_values(values, observed, "observed")? {
                    self.expect_pin(&name, net, value)?;
                }
            }
            Step::Pulse(name) => self.pulse(name)?,
            Step::Tms(levels) => seen = self.clocks(&Clocks::new(levels, "", ""))?,
            Step::Clocks(clocks) => seen = self.clocks(clocks)?,
            Step::Idle(cycles) => self.tap()?.idle(*cycles)?,
            Step::Inject(fault) if fault.stuck > 1 => {
                return refuse(format!("`stuck` cannot be {}", fault.stuck), "it must be 0 or 1");
            }
            Step::Inject(fault) => self.change_fault(&fault.site, Some(fault.stuck == 1))?,
            Step::Release(site) => self.change_fault(site, None)?,
            Step::Repeat(_) if work(step) > MOST_STEPS => {
                let cause = format!("this repeats more than the limit of {MOST_STEPS} steps");
                return Err(BenchError::Step(cause, "repeat less, or wait with `Idle`".into()));
            }
            Step::Repeat(_) if work(step) == 0 => {}
            Step::Repeat(repeat) => (0..repeat.times).try_for_each(|_| self.run_steps(&repeat.steps))?,
        }
        self.watch_contention()?;
        Ok(seen)
    }

    /// What the pin or port of a name shows.
    pub fn pin_value(&mut self, name: &str) -> Result<Value, BenchError> {
        let pins = self.pins(name, observed, "observed")?;
        Ok(pins.into_iter().map(|(_, net)| self.read(net)).collect::<Result<_, _>>()?)
    }

    fn pin_values(
        &self,
        values: &PinValues,
        side: fn(&Pin) -> Option<Net>,
        use_: &str,
    ) -> Result<Vec<(String, Net, Logic)>, BenchError> {
        let mut bits = Vec::new();
        for (name, value) in values {
            let pins = self.pins(name, side, use_)?;
            require_fit(value, pins.len(), name)?;
            bits.extend(
                pins.into_iter().enumerate().map(|(position, (name, net))| (name, net, value.bit(position))),
            );
        }
        Ok(bits)
    }

    fn pulse(&mut self, name: &str) -> Result<(), BenchError> {
        let (pins, cycles) = (self.pins(name, |pin| pin.input, "driven")?, self.cycles());
        for level in [Logic::One, Logic::Zero] {
            self.drive(&pins.iter().map(|&(_, net)| (net, level)).collect::<Vec<_>>(), TCK_PERIOD / 2)?;
        }
        self.pulses += u64::from(self.cycles() == cycles);
        Ok(())
    }

    fn clocks(&mut self, clocks: &Clocks) -> Result<Value, BenchError> {
        let read = |text: &str, allowed: &str| {
            let digit = |c: char| logic(c).filter(|_| allowed.contains(c.to_ascii_lowercase()));
            let levels: Option<Vec<Logic>> = text.chars().filter(|c| !" _".contains(*c)).map(digit).collect();
            levels.map_or_else(
                || {
                    refuse(
                        format!("`{text}` is not a list of levels"),
                        format!("use only the characters {allowed}"),
                    )
                },
                Ok,
            )
        };
        let (tms, tdi, tdo) =
            (read(&clocks.tms, "01")?, read(&clocks.tdi, "01")?, read(&clocks.tdo, "01xz")?);
        if tdi.len().max(tdo.len()) > tms.len() {
            return refuse(
                "there are more levels of TDI or TDO than clocks",
                "give TMS a level for each clock",
            );
        }
        let (tck, pin) = self.tap().map(|tap| (tap.pins().tck, tap.pins().tdo.net))?;
        self.drive(&[(tck, Logic::Zero)], 0)?;
        let mut seen = Vec::new();
        for (clock, &tms) in tms.iter().enumerate() {
            seen.push(self.read(pin)?);
            self.expect_pin("TDO", pin, tdo.get(clock).copied().unwrap_or(Logic::X))?;
            self.tap()?.clock(tms == Logic::One, tdi.get(clock) != Some(&Logic::Zero))?;
            self.watch_contention()?;
        }
        Ok(seen.into_iter().collect())
    }

    fn opcodes(&self, names: &str) -> Result<Bits, BenchError> {
        let devices = &self.target.chain.0;
        if devices.is_empty() {
            return refuse("a bare netlist has no instruction names", "use `ScanIr(length: 4, tdi: 0b0010)`");
        }
        let mut chosen = vec![None; devices.len()];
        for word in names.split([' ', ',']).filter(|word| !word.is_empty()) {
            let (owner, name) =
                word.rsplit_once('.').map_or((None, word), |(owner, name)| (Some(owner), name));
            if let Some(owner) = owner.filter(|&owner| devices.iter().all(|(known, _)| known != owner)) {
                let help = did_you_mean(
                    owner,
                    devices.iter().map(|(known, _)| known.as_str()),
                    "check the chain's devices",
                );
                return refuse(format!("there is no device `{owner}`"), help);
            }
            for ((_, device), chosen) in devices
                .iter()
                .zip(&mut chosen)
                .filter(|((known, _), _)| owner.is_none_or(|owner| owner == known))
            {
                let Some(instruction) = device.instruction(name) else {
                    let help = did_you_mean(
                        name,
                        device.instructions.iter().map(|i| i.name.as_str()),
                        "`wafersim info` lists them",
                    );
                    return refuse(format!("{} has no instruction `{name}`", device.entity), help);
                };
                *chosen = Some(instruction.opcodes[0].bits());
            }
        }
        let opcode = |((_, device), chosen): (&(String, Device), Option<Bits>)| {
            chosen.unwrap_or_else(|| Bits::repeat(true, device.ir_length()))
        };
        Ok(devices.iter().zip(chosen).rev().flat_map(opcode).collect())
    }

    fn scan_register(&mut self, path: ScanPath, scan: &Scan) -> Result<Value, BenchError> {
        let target = self.target.clone();
        let described =
            target.chain.shares(path, self.tap()?.instruction()).last().map(|share| share.bits.end);
        let Some(length) = scan.length.or(described).filter(|&length| length <= LONGEST_SCAN) else {
            return refuse(
                "this scan needs a `length`",
                format!("give one, within the limit of {LONGEST_SCAN} bits"),
            );
        };
        for value in [Some(&scan.tdi), scan.expect.as_ref()].into_iter().flatten() {
            require_fit(value, length, "this scan")?;
        }
        let bit = |position: usize| {
            let is_compared = scan.mask.as_ref().is_none_or(|mask| mask.bit(position) == Logic::One);
            let expected =
                scan.expect.as_ref().filter(|_| is_compared).and_then(|value| value.bit(position).level());
            (scan.tdi.bit(position) == Logic::One, expected)
        };
        let mut seen = Vec::new();
        self.scan((path, length, TapState::RunTestIdle), bit, Some(&mut |tdo| seen.push(tdo)))?;
        Ok(seen.into_iter().collect())
    }

    /// The plain scan that loads and compares these pins' cells.
    fn boundary_scan(&mut self, scan: &BoundaryScan) -> Result<Scan, BenchError> {
        let target = self.target.clone();
        let shares = target.chain.shares(ScanPath::Data, self.tap()?.instruction());
        let length = shares.last().map_or(0, |share| share.bits.end);
        let (mut tdi, mut expected) = (vec![Logic::Zero; length], vec![Logic::X; length]);
        let selected: Vec<&Share> =
            shares.iter().filter(|share| share.register == Some(&Register::Boundary)).collect();
        if selected.is_empty() {
            return refuse(
                "no boundary register is selected",
                "load EXTEST, SAMPLE, PRELOAD or INTEST first",
            );
        }
        // For each pin, its cells: the first bit of the device's share, the cell's number and its role.
        let mut cells_of: rustc_hash::FxHashMap<String, Vec<(usize, usize, &CellRole)>> = Default::default();
        for share in selected {
            tdi.splice(share.bits.clone(), share.device.safe_boundary().into_iter().map(Logic::from));
            for (number, role) in share
                .device
                .boundary
                .iter()
                .enumerate()
                .flat_map(|(n, cell)| cell.roles.iter().map(move |role| (n, role)))
            {
                if let Some(pin) = role.pin {
                    let name = format!("{}{}", share.prefix, share.device.pin_name(pin));
                    cells_of.entry(name).or_default().push((share.bits.start, number, role));
                }
            }
        }
        let cell = |name: &str, drives: bool| {
            let found = cells_of
                .get(name)
                .and_then(|cells| cells.iter().min_by_key(|cell| cell.2.function.drives_pin() != drives));
            found.copied().map_or_else(
                || {
                    refuse(
                        format!("`{name}` has no cell in this scan"),
                        "check the pin, and its device's instruction",
                    )
                },
                Ok,
            )
        };
        for (name, _, value) in self.pin_values(&scan.drive, observed, "loaded")? {
            let (start, number, role) = cell(&name, true)?;
            if let Some(level) = value.level() {
                role.disable
                    .into_iter()
                    .for_each(|disable| tdi[start + disable.cell] = (!disable.value).into());
                tdi[start + number] = level.into();
            }
        }
        for (name, _, value) in self.pin_values(&scan.expect, observed, "observed")? {
            let (start, number, _) = cell(&name, false)?;
            expected[start + number] = value;
        }
        Ok(Scan::new(Value::from_iter(tdi)).expect(Value::from_iter(expected)))
    }

    /// The net at a path: a pin's, or any inside. On a wafer the path starts with a die's name.
    fn locate(&self, site: &str) -> Result<Point, BenchError> {
        let (netlist, copies) = (&self.target.netlist, &self.target.copies);
        let in_copy = site
            .split_once('.')
            .and_then(|(die, path)| Some((path, copies.iter().find(|copy| copy.0 == die)?.1)));
        if let (None, Some((first, _))) = (in_copy, copies.first()) {
            return refuse(
                format!("`{site}` is in no die"),
                format!("start it with a die's name, as in `{first}.core.NAME`"),
            );
        }
        let (path, lane) = in_copy.unwrap_or((site, 0));
        let pin = self.target.pins.iter().find(|pin| pin.name == path).and_then(observed);
        match pin.or_else(|| netlist.find(path)) {
            Some(net) => Ok(Point { net, lane }),
            None => refuse(
                format!("there is no net `{site}`"),
                did_you_mean(path, netlist.paths(), "a trace shows the nets' paths"),
            ),
        }
    }

    /// Makes the net at a path stuck, or releases it.
    pub fn change_fault(&mut self, site: &str, stuck: Option<bool>) -> Result<(), BenchError> {
        let point = self.locate(site)?;
        let simulator = self.simulator();
        // The falling edge that ended the step before belongs to the circuit as it was.
        if simulator.time() > 0 {
            simulator.advance(TCK_PERIOD)?;
        }
        match stuck {
            Some(stuck) => simulator.inject([Fault { net: point.net, lane: point.lane, stuck }]),
            None => simulator.release(point),
        }
        let step = simulator.steps();
        self.fault_changes.push(FaultChange { step, point, stuck });
        Ok(())
    }
}

fn require_fit(value: &Value, length: usize, what: &str) -> Result<(), BenchError> {
    if value.fits(length) {
        Ok(())
    } else {
        refuse(format!("a value is wider than the {length} bits of {what}"), "correct the value")
    }
}

/// The steps other than `Repeat` that a step runs.
fn work(step: &Step) -> u64 {
    let Step::Repeat(repeat) = step else { return 1 };
    repeat.steps.iter().map(work).fold(0, u64::saturating_add).saturating_mul(repeat.times)
}
