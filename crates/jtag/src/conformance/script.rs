//! Runs a rule's steps as they are written, and stops at the first thing that is not as it must be.

use wafersim_netlist::Logic;
use wafersim_standard::{Bits, Device, PortBit, ScanPath, TapState};

use super::model::Model;
use super::pins::{End, Mapped, PinMap};
use crate::{Bench, BenchError, Clocks, PinValues, Step};

/// Bits that are like no shift of themselves, so a wrong length or a lost bit shows.
const MARKER: u32 = 0b1011_0010_0011_1101_0100_1110_0001_0110;

pub(super) enum Stop {
    Broken(String),
    Skip(String),
    Error(BenchError),
}

/// What a rule checked, or why it stopped.
pub(super) type Checked = Result<String, Stop>;

pub(super) fn skip<T>(reason: impl Into<String>) -> Result<T, Stop> {
    Err(Stop::Skip(reason.into()))
}

/// `length` bits of the marker, repeated.
pub(super) fn marker(length: usize) -> Bits {
    (0..length).map(|bit| MARKER >> (bit % 31) & 1 == 1).collect()
}

fn text(levels: impl IntoIterator<Item = Option<bool>>) -> String {
    levels.into_iter().map(|level| level.map_or(Logic::X, Logic::from).as_ascii() as char).collect()
}

pub(super) struct Script<'a> {
    pub device: &'a Device,
    pub model: Model<'a>,
    pub steps: Vec<Step>,
    /// Where in `steps` the present case began.
    pub case_start: usize,
    /// What the present case is doing, for the message.
    pub context: String,
    bench: Bench,
    pins: &'a PinMap,
}

impl<'a> Script<'a> {
    pub fn new(bench: Bench, device: &'a Device, pins: &'a PinMap) -> Script<'a> {
        Script {
            device,
            model: Model::after_reset(device),
            steps: Vec::new(),
            case_start: 0,
            context: String::new(),
            bench,
            pins,
        }
    }

    pub fn mapped(&self, pin: PortBit) -> &'a Mapped {
        &self.pins.0[&pin]
    }

    /// Runs a step. `place` words the number of the clock at which it fails.
    fn run(&mut self, step: Step, place: &dyn Fn(usize) -> String) -> Result<(), Stop> {
        let start = self.bench.cycles();
        self.bench.run_step(&step).map_err(Stop::Error)?;
        self.steps.push(step);
        match self.bench.log.failures.first() {
            Some((_, failure)) => Err(Stop::Broken(format!(
                "{}: {}{}",
                self.context,
                failure.message,
                place((failure.cycle - start) as usize)
            ))),
            None => Ok(()),
        }
    }

    /// Starts a case from Test-Logic-Reset, reached by both means so that neither is relied on.
    pub fn case(&mut self, context: impl Into<String>) -> Result<(), Stop> {
        (self.case_start, self.context) = (self.steps.len(), context.into());
        let device = self.device;
        self.drive(device.compliance.iter().copied().chain(device.tap.trst.map(|trst| (trst, false))))?;
        self.drive(device.tap.trst.map(|trst| (trst, true)))?;
        self.run(Step::Tms("11111".into()), &|_| String::new())?;
        self.model = Model::after_reset(device);
        Ok(())
    }

    /// Drives those of these pins that the netlist has.
    pub fn drive(&mut self, levels: impl IntoIterator<Item = (PortBit, bool)>) -> Result<(), Stop> {
        let ends =
            levels.into_iter().filter_map(|(pin, level)| Some((self.mapped(pin).input.as_ref()?, level)));
        let values: PinValues = ends
            .map(|((name, inverted), level)| (name.clone(), Logic::from(level != *inverted).into()))
            .collect();
        if values.is_empty() { Ok(()) } else { self.run(Step::Drive(values), &|_| String::new()) }
    }

    /// Compares outputs with 0, 1 or Z, as far as the netlist shows them.
    pub fn expect(&mut self, values: impl IntoIterator<Item = (PortBit, Logic)>) -> Result<(), Stop> {
        let mut expected = PinValues::new();
        let mut add = |end: &Option<End>, value: Logic| {
            let seen_as = |(name, inverted): &End| {
                (name.clone(), value.level().map_or(value, |level| (level != *inverted).into()).into())
            };
            expected.extend(end.as_ref().map(seen_as));
        };
        for (pin, value) in values.into_iter().filter(|(_, value)| *value != Logic::X) {
            let mapped = self.mapped(pin);
            add(&mapped.enable, (value != Logic::Z).into());
            if value != Logic::Z || mapped.shows_release && mapped.enable.is_none() {
                add(&mapped.output, value);
            }
        }
        if expected.is_empty() { Ok(()) } else { self.run(Step::Expect(expected), &|_| String::new()) }
    }

    /// What an output shows, or X if the netlist lacks it.
    pub fn read(&mut self, pin: PortBit) -> Result<Logic, Stop> {
        let mapped = self.mapped(pin);
        let [output, enable] = [&mapped.output, &mapped.enable].map(|end| {
            let Some((name, inverted)) = end else { return Ok(Logic::X) };
            let value = self.bench.pin_value(name).map_err(Stop::Error)?.bit(0);
            Ok(value.level().map_or(value, |level| (level != *inverted).into()))
        });
        if enable? == Logic::Zero { Ok(Logic::Z) } else { output }
    }

    fn clocks(
        &mut self,
        levels: impl IntoIterator<Item = (bool, bool)>,
        place: &dyn Fn(usize) -> String,
    ) -> Result<(), Stop> {
        let mut columns = [Vec::new(), Vec::new(), Vec::new()];
        for (tms, tdi) in levels {
            columns
                .iter_mut()
                .zip([Some(tms), Some(tdi), self.model.tdo()])
                .for_each(|(column, level)| column.push(level));
            self.model.clock(tms, tdi);
        }
        let [tms, tdi, tdo] = columns.map(text);
        if tms.is_empty() {
            Ok(())
        } else {
            self.run(Step::Clocks(Clocks::new(&tms, &tdi, tdo.trim_end_matches('x'))), place)
        }
    }

    /// Clocks with these levels on TMS, and TDI high.
    pub fn walk(&mut self, levels: impl IntoIterator<Item = bool>) -> Result<(), Stop> {
        let from = self.model.state;
        self.clocks(levels.into_iter().map(|tms| (tms, true)), &|clock| {
            format!(", {clock} clocks after {from}")
        })
    }

    pub fn go_to(&mut self, state: TapState) -> Result<(), Stop> {
        self.walk(self.model.state.path_to(state))
    }

    /// Shifts in the present Shift state, and leaves it with the last bit if `exits`.
    pub fn shift(&mut self, bits: &Bits, exits: bool) -> Result<(), Stop> {
        let state = self.model.state;
        self.shift_naming(bits, exits, &|bit| format!(", at bit {bit} in {state}"))
    }

    pub fn shift_naming(
        &mut self,
        bits: &Bits,
        exits: bool,
        place: &dyn Fn(usize) -> String,
    ) -> Result<(), Stop> {
        self.clocks(
            bits.iter().by_vals().enumerate().map(|(index, bit)| (exits && index + 1 == bits.len(), bit)),
            place,
        )
    }

    /// Goes through Capture to Shift.
    pub fn begin(&mut self, path: ScanPath) -> Result<(), Stop> {
        let [capture, _, _] = path.states();
        self.walk(self.model.state.path_to(capture).into_iter().chain([false]))
    }

    /// A whole scan that ends in Run-Test/Idle.
    pub fn scan(&mut self, path: ScanPath, bits: &Bits) -> Result<(), Stop> {
        self.begin(path)?;
        self.shift(bits, true)?;
        self.go_to(TapState::RunTestIdle)
    }

    /// Loads an opcode with nothing compared, so that only the rule for it fails on a wrong capture.
    pub fn load_opcode(&mut self, opcode: &Bits) -> Result<(), Stop> {
        self.begin(ScanPath::Instruction)?;
        self.model.know_captured(&vec![None; opcode.len()]);
        self.shift(opcode, true)?;
        self.go_to(TapState::RunTestIdle)
    }

    /// Loads an instruction. The rule is skipped if the device has none of this name.
    pub fn load(&mut self, name: &str) -> Result<(), Stop> {
        match self.device.instruction(name) {
            Some(instruction) => self.load_opcode(&instruction.opcodes[0].bits()),
            None => skip(format!("the BSDL has no {name}")),
        }
    }

    /// One clock, an edge at a time. `look` is called after TMS and TDI change, after the rising edge and
    /// after the falling edge, with 0, 1 and 2.
    pub fn slow_clock(
        &mut self,
        tms: bool,
        tdi: bool,
        mut look: impl FnMut(&mut Self, usize) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let tap = self.device.tap;
        self.drive([(tap.tms, tms), (tap.tdi, tdi)])?;
        look(self, 0)?;
        self.drive([(tap.tck, true)])?;
        look(self, 1)?;
        self.drive([(tap.tck, false)])?;
        self.model.clock(tms, tdi);
        look(self, 2)
    }
}
