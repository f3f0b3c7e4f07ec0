//! A simulation with a tester on its pins.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_formats::did_you_mean;
use wafersim_netlist::{Logic, Net, Netlist, Pin};
use wafersim_sim::{Fault, Link, Options, Point, Probe, SimError, Simulator};
use wafersim_standard::{ScanPath, TapState};

use crate::{Chain, Failure, Log, TCK_PERIOD, TapDriver, TapPins};

/// A failure shows this many bits of a scan.
const SHOWN_BITS: usize = 256;

/// What was expected of a bit, and what was seen.
type ScannedBit = (Option<bool>, Logic);

/// What a bench is attached to.
#[derive(Clone, Debug)]
pub struct Target {
    /// The gates.
    pub netlist: Arc<Netlist>,
    /// For a wafer, each die's name and lane.
    pub copies: Vec<(String, usize)>,
    /// The wires between them.
    pub links: Vec<Link>,
    /// The faults that it has from the start.
    pub faults: Vec<Fault>,
    /// Its TAP.
    pub tap: Option<TapPins>,
    /// The descriptions of the devices behind that TAP.
    pub chain: Chain,
    /// The pins that steps may name. The bits of a port follow each other, from the right.
    pub pins: Vec<Pin>,
    /// The inputs that are 1 while nothing drives them. The rest are 0.
    pub pulled_up: Vec<Net>,
    /// The wires between the devices: each one's name, and its pins by device and name.
    pub wires: Vec<(String, Vec<(usize, String)>)>,
    /// Each wire that drivers can fight over, and a net that is 1 while they do.
    pub contention: Vec<(String, Net)>,
}

impl Target {
    /// A netlist with its own ports as pins, and nothing else known.
    pub fn new(netlist: Arc<Netlist>) -> Target {
        let (copies, links, faults, tap, chain, pulled_up, wires, contention) = Default::default();
        Target {
            pins: netlist.pins(),
            netlist,
            copies,
            links,
            faults,
            tap,
            chain,
            pulled_up,
            wires,
            contention,
        }
    }
}

/// Why a step could not be run.
#[derive(Debug)]
pub enum BenchError {
    /// The simulation failed.
    Simulation(SimError),
    /// The step makes no sense on this target: the cause and the remedy.
    Step(String, String),
}

impl From<SimError> for BenchError {
    fn from(error: SimError) -> BenchError {
        BenchError::Simulation(error)
    }
}

pub(crate) fn refuse<T>(cause: impl Into<String>, remedy: impl Into<String>) -> Result<T, BenchError> {
    Err(BenchError::Step(cause.into(), remedy.into()))
}

/// The net at which a tester sees a pin.
pub(crate) fn observed(pin: &Pin) -> Option<Net> {
    pin.output.or(pin.input)
}

/// A fault that a step injected or released.
#[derive(Clone, Copy, Debug)]
pub struct FaultChange {
    /// The number of the first frame that shows it.
    pub step: u64,
    /// The net and the lane.
    pub point: Point,
    /// The stuck value, or `None` for a release.
    pub stuck: Option<bool>,
}

enum Access {
    Tap(TapDriver),
    Pins(Simulator),
}

/// A tester on a [`Target`].
pub struct Bench {
    /// What has been compared.
    pub log: Log,
    /// The faults that steps have injected and released.
    pub fault_changes: Vec<FaultChange>,
    pub(crate) target: Arc<Target>,
    /// Cycles that were not of TCK: pulses, and STIL vectors.
    pub(crate) pulses: u64,
    access: Access,
    /// The pins that each name stands for: one, or a port's.
    pins_named: FxHashMap<String, Vec<usize>>,
    /// For each of those names in lower case, the first that is spelled so. It is made on first use.
    names_in_lower_case: OnceLock<FxHashMap<String, String>>,
    /// The inputs that rest at 1, the TAP's among them.
    pulled_up: FxHashSet<Net>,
    probes: FxHashMap<Net, Probe>,
    contention: Probe,
    is_contended: Vec<bool>,
}

impl Bench {
    /// Powers the target up with TRST asserted. The lanes and links of `options` are the target's.
    ///
    /// # Errors
    /// If the simulation cannot start.
    pub fn new(target: Arc<Target>, options: Options) -> Result<Bench, SimError> {
        let lanes = target.copies.iter().map(|&(_, lane)| lane + 1).max().unwrap_or(1);
        let mut simulator = Simulator::new(
            target.netlist.clone(),
            &Options { lanes, links: target.links.clone(), ..options },
        )?;
        simulator.inject(target.faults.iter().copied());
        target.pulled_up.iter().for_each(|&net| simulator.drive(net, true));
        let contention = simulator.probe(target.contention.iter().map(|&(_, net)| Point { net, lane: 0 }));
        let mut pins_named: FxHashMap<String, Vec<usize>> = FxHashMap::default();
        for (index, pin) in target.pins.iter().enumerate() {
            let port =
                pin.name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).map(|(port, _)| port);
            port.into_iter()
                .chain([pin.name.as_str()])
                .for_each(|name| pins_named.entry(name.into()).or_default().push(index));
        }
        let access = match &target.tap {
            Some(pins) => Access::Tap(TapDriver::new(simulator, pins.clone())),
            None => Access::Pins(simulator),
        };
        let tap_inputs =
            target.tap.iter().flat_map(|tap| [Some(tap.tms), Some(tap.tdi), tap.trst_n]).flatten();
        let pulled_up = target.pulled_up.iter().copied().chain(tap_inputs).collect();
        let (log, fault_changes, names_in_lower_case, probes) = Default::default();
        let is_contended = vec![false; target.contention.len()];
        Ok(Bench {
            log,
            fault_changes,
            target,
            pulses: 0,
            access,
            pins_named,
            names_in_lower_case,
            pulled_up,
            probes,
            contention,
            is_contended,
        })
    }

    /// Ends power-up: TRST is held for a cycle's time, then released. Start any trace first.
    ///
    /// # Errors
    /// Here and below: if the simulation fails, or the target lacks what is asked for.
    pub fn power_up(&mut self) -> Result<(), SimError> {
        self.simulator().advance(TCK_PERIOD)?;
        if let Access::Tap(driver) = &mut self.access {
            driver.set_trst(false);
        }
        Ok(())
    }

    /// The simulation.
    pub fn simulator(&mut self) -> &mut Simulator {
        match &mut self.access {
            Access::Tap(driver) => &mut driver.simulator,
            Access::Pins(simulator) => simulator,
        }
    }

    /// The driver of the TAP.
    pub fn tap(&mut self) -> Result<&mut TapDriver, BenchError> {
        match &mut self.access {
            Access::Tap(driver) => Ok(driver),
            Access::Pins(_) => refuse(
                "this design has no TAP",
                "a netlist has one if it has the ports tck, tms, tdi and tdo",
            ),
        }
    }

    /// The cycles of TCK, and of pulsed pins, so far.
    pub fn cycles(&self) -> u64 {
        self.pulses.saturating_add(if let Access::Tap(driver) = &self.access { driver.cycles() } else { 0 })
    }

    /// A failure at the present moment.
    pub(crate) fn failure(&mut self, message: String) -> Failure {
        Failure { message, cycle: self.cycles(), time_ns: self.simulator().time(), ..Failure::default() }
    }

    /// The pins of a name, from the right, each with the net that `side` picks. Case counts only where it must.
    pub(crate) fn pins(
        &self,
        name: &str,
        side: impl Fn(&Pin) -> Option<Net>,
        use_: &str,
    ) -> Result<Vec<(String, Net)>, BenchError> {
        let Some(indices) = self.pins_named.get(name).or_else(|| self.pins_loosely_named(name)) else {
            let inside =
                self.signal_inside(name).into_iter().map(|pin| Some((pin.name.clone(), side(&pin)?)));
            if let Some(found) = inside.collect::<Option<Vec<_>>>().filter(|found| !found.is_empty()) {
                return Ok(found);
            }
            return refuse(
                format!("there is no pin `{name}`"),
                did_you_mean(name, self.pins_named.keys().map(String::as_str), "check the design's ports"),
            );
        };
        let pins = indices.iter().map(|&index| &self.target.pins[index]);
        let mut found: Vec<(String, Net)> =
            pins.filter_map(|pin| Some((pin.name.clone(), side(pin)?))).collect();
        found.dedup_by(|a, b| a.0 == b.0);
        if found.is_empty() {
            refuse(format!("the pin `{name}` cannot be {use_}"), "check its direction")
        } else {
            Ok(found)
        }
    }

    /// The pins of a name in either case, and with either kind of bracket.
    fn pins_loosely_named(&self, name: &str) -> Option<&Vec<usize>> {
        let names = self.names_in_lower_case.get_or_init(|| {
            let mut names: Vec<&String> = self.pins_named.keys().collect();
            names.sort_unstable();
            names.into_iter().rev().map(|name| (name.to_ascii_lowercase(), name.clone())).collect()
        });
        self.pins_named.get(names.get(&name.to_ascii_lowercase().replace('(', "[").replace(')', "]"))?)
    }

    /// The net or the vector at a path inside the design, as pins that can only be observed.
    fn signal_inside(&self, path: &str) -> Vec<Pin> {
        let netlist = &self.target.netlist;
        let vector = netlist.signals().iter().find(|signal| {
            path.ends_with(&signal.name) && netlist.path_in(signal.scope, &signal.name) == path
        });
        let nets = vector.map_or(netlist.find(path).into_iter().collect(), |signal| signal.bits.to_vec());
        nets.into_iter().map(|net| Pin { name: netlist.path(net), input: None, output: Some(net) }).collect()
    }

    /// Changes inputs together, then lets time pass. Z gives an input its resting level.
    pub fn drive(&mut self, changes: &[(Net, Logic)], duration: u64) -> Result<(), SimError> {
        let applied = |&(net, value): &(Net, Logic)| {
            (net, if value == Logic::Z { self.pulled_up.contains(&net).into() } else { value })
        };
        let changes: Vec<(Net, Logic)> = changes.iter().map(applied).collect();
        match &mut self.access {
            Access::Tap(driver) => driver.drive(&changes),
            Access::Pins(simulator) => changes.iter().for_each(|&(net, value)| simulator.drive(net, value)),
        }
        self.simulator().advance(duration)
    }

    /// What a net shows, in the lane that TDO is read from.
    pub(crate) fn read(&mut self, net: Net) -> Result<Logic, SimError> {
        let lane = self.target.tap.as_ref().map_or(0, |tap| tap.tdo.lane);
        let probe =
            self.probes.get(&net).copied().unwrap_or_else(|| self.simulator().probe([Point { net, lane }]));
        self.probes.insert(net, probe);
        Ok(self.simulator().read(probe)?[0])
    }

    /// Compares one pin, unless X is expected.
    pub(crate) fn expect_pin(&mut self, name: &str, net: Net, expected: Logic) -> Result<(), SimError> {
        let seen = self.read(net)?;
        if expected != Logic::X && self.log.differs(seen == expected) {
            let failure = self.failure(format!("{name} is {seen}, expected {expected}"));
            let (expected, seen) = (Some(expected.to_string()), Some(seen.to_string()));
            self.log.keep(Failure { expected, seen, pin: Some(name.into()), ..failure });
        }
        Ok(())
    }

    /// Logs each wire on which drivers have begun to disagree.
    pub(crate) fn watch_contention(&mut self) -> Result<(), SimError> {
        if self.is_contended.is_empty() {
            return Ok(());
        }
        let probe = self.contention;
        for (index, value) in self.simulator().read(probe)?.into_iter().enumerate() {
            if !std::mem::replace(&mut self.is_contended[index], value == Logic::One) && value == Logic::One {
                let wire = self.target.contention[index].0.clone();
                let failure = self.failure(format!("contention on {wire}: it is driven to both 0 and 1"));
                self.log.contentions += 1;
                self.log.keep(Failure { pin: Some(wire), ..failure });
            }
        }
        Ok(())
    }

    /// A whole scan. `bit` gives what goes in at a position and what must come out. TDO is read only if
    /// there is a `receiver` for it; a released TDO counts as 1.
    pub(crate) fn scan(
        &mut self,
        (path, length, end): (ScanPath, usize, TapState),
        bit: impl Fn(usize) -> (bool, Option<bool>),
        mut receiver: Option<&mut dyn FnMut(Logic)>,
    ) -> Result<(), BenchError> {
        self.tap()?.begin_scan(path, length)?;
        let (mut shown, mut first_wrong, mut is_reported) = (Vec::new(), None, false);
        for position in 0..length {
            let (tdi, expected) = bit(position);
            if let Some(receiver) = &mut receiver {
                let seen = self.tap()?.tdo()?;
                receiver(seen);
                shown.push((expected, if seen == Logic::Z { Logic::One } else { seen }));
                if expected
                    .is_some_and(|expected| self.log.differs(shown[shown.len() - 1].1 == expected.into()))
                    && !is_reported
                {
                    first_wrong = first_wrong.or_else(|| Some((position, self.failure(String::new()))));
                }
                if shown.len() == SHOWN_BITS || position + 1 == length {
                    if let Some((wrong, failure)) = first_wrong.take() {
                        self.report_scan(path, wrong, &shown, failure)?;
                        is_reported = true;
                    }
                    shown.clear();
                }
            }
            self.tap()?.clock(position + 1 == length, tdi)?;
        }
        Ok(self.tap()?.go_to(end)?)
    }

    fn report_scan(
        &mut self,
        path: ScanPath,
        bit: usize,
        shown: &[ScannedBit],
        at: Failure,
    ) -> Result<(), BenchError> {
        let hex = |level: fn(&ScannedBit) -> Option<bool>| -> String {
            let digit = |nibble: &[_]| {
                nibble.iter().rev().try_fold(0, |digit, bit| Some(2 * digit + usize::from(level(bit)?)))
            };
            shown
                .chunks(4)
                .rev()
                .map(|nibble| digit(nibble).map_or('X', |digit| b"0123456789ABCDEF"[digit] as char))
                .collect()
        };
        let [expected, mask, seen] = [
            hex(|bit| Some(bit.0 == Some(true))),
            hex(|bit| Some(bit.0.is_some())),
            hex(|bit| bit.1.level()),
        ];
        let target = self.target.clone();
        let shares = target.chain.shares(path, self.tap()?.instruction());
        let share = shares.iter().find(|share| share.bits.contains(&bit)).or(shares.last());
        let register = share
            .map_or(if path == ScanPath::Data { "DR" } else { "IR" }.into(), |share| share.register_name());
        let pin = share.and_then(|share| share.pin_at(bit));

        let place = match share {
            Some(share) if bit >= share.bits.end => {
                format!("bit {bit} of the scan, past the end of {register}")
            }
            _ => format!("{register} bit {}", bit - share.map_or(0, |share| share.bits.start)),
        };
        let of_pin = pin.as_ref().map(|pin| format!(" ({pin})")).unwrap_or_default();
        let instruction = share.filter(|_| path == ScanPath::Data).and_then(|share| share.instruction);
        let under = instruction.map(|instruction| format!(" under {}", instruction.name)).unwrap_or_default();
        let from = if bit < SHOWN_BITS {
            String::new()
        } else {
            format!(" from bit {}", bit / SHOWN_BITS * SHOWN_BITS)
        };
        let message =
            format!("{place}{of_pin}{under} is wrong: expected {expected}, seen {seen}, mask {mask}{from}");
        let (expected, seen, mask) = (Some(expected), Some(seen), Some(mask));
        self.log.keep(Failure {
            message,
            expected,
            seen,
            mask,
            bit: Some(bit),
            register: Some(register),
            pin,
            ..at
        });
        Ok(())
    }
}
