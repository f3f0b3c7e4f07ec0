//! The interconnect test by EXTEST, for any chain whose wires are known.
//!
//! Each net is given a code, a bit in each vector. What its receivers read is set against the codes.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wafersim_formats::svf::Writer;
use wafersim_jtag::{Bench, BenchError, Scan, Step, Target};
use wafersim_netlist::Logic;
use wafersim_standard::{BitPattern, Bits, Disable, Function, ScanPath};

/// An ambiguity names this many nets. Each net of a dead bus has one, which would name all the others.
const NAMED_NETS: usize = 16;

/// The codes that nets are given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Sequence {
    /// Each net's number. It shows every short, and can miss a stuck net.
    Counting,
    /// The same, leaving out all zeros and all ones, so that every stuck net shows too.
    ModifiedCounting,
    /// That code and then its complement, so that a short never looks like a good net.
    #[default]
    TrueAndComplement,
    /// A 1 and then a 0 on each net in turn, so that two shorts never look like one.
    Walking,
}

impl Sequence {
    fn code(self, net: usize, nets: usize) -> Bits {
        let binary = |value: usize, codes: usize| {
            BitPattern::of(value as u64, codes.max(2).next_power_of_two().ilog2() as usize).bits()
        };
        let with_complement =
            |code: Bits| code.iter().by_vals().chain(code.iter().map(|bit| !*bit)).collect();
        match self {
            Sequence::Counting => binary(net, nets),
            Sequence::ModifiedCounting => binary(net + 1, nets + 2),
            Sequence::TrueAndComplement => with_complement(binary(net + 1, nets + 2)),
            Sequence::Walking => with_complement((0..nets).map(|other| other == net).collect()),
        }
    }
}

/// One fault that the responses point to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// `stuck-at-0`, `stuck-at-1`, `open`, `and-short`, `or-short` or `unexplained`.
    pub kind: &'static str,
    /// The nets that read wrong, or that the short must include.
    pub nets: Vec<String>,
    /// The devices at which they do.
    pub receivers: Vec<String>,
    /// What else would give the same responses.
    pub ambiguity: Vec<String>,
}

/// A net, by places in the chain's joined boundary registers.
struct TestedNet {
    name: String,
    code: Bits,
    drivers: Vec<(usize, Option<Disable>)>,
    /// Each with its device.
    receivers: Vec<(usize, usize)>,
}

/// The test of one chain.
pub struct StaticTest<'a> {
    /// The nets that lack a cell to drive them or one to read them.
    pub untested: Vec<String>,
    target: &'a Target,
    nets: Vec<TestedNet>,
    safe: Bits,
    /// Each driver of a net has a turn of its own.
    turns: usize,
}

impl<'a> StaticTest<'a> {
    /// Plans the test of a target's wires.
    pub fn new(target: &'a Target, sequence: Sequence) -> StaticTest<'a> {
        let (mut cells, mut safe) = (BTreeMap::<(usize, String), Vec<_>>::new(), Bits::new());
        for (index, (_, device)) in target.chain.0.iter().enumerate().rev() {
            for (number, role) in device
                .boundary
                .iter()
                .enumerate()
                .flat_map(|(number, cell)| cell.roles.iter().map(move |role| (number, role)))
            {
                let disable =
                    role.disable.map(|disable| Disable { cell: safe.len() + disable.cell, ..disable });
                role.pin.into_iter().for_each(|pin| {
                    cells.entry((index, device.pin_name(pin))).or_default().push((
                        safe.len() + number,
                        role.function,
                        disable,
                    ))
                });
            }
            safe.extend(device.safe_boundary());
        }
        let net = |(name, pins): &(String, Vec<(usize, String)>)| {
            let cells = || {
                pins.iter()
                    .flat_map(|pin| cells.get(pin).into_iter().flatten().map(move |&cell| (pin.0, cell)))
            };
            let mut drivers: Vec<_> =
                cells().filter(|(_, cell)| cell.1.drives_pin()).map(|(_, cell)| (cell.0, cell.2)).collect();
            // A driver that cannot be turned off leaves no turn to the others.
            if drivers.iter().any(|driver| driver.1.is_none()) {
                drivers.retain(|driver| driver.1.is_none());
            }
            let receivers = cells()
                .filter(|(_, cell)| !cell.1.drives_pin() || cell.1 == Function::Bidir)
                .map(|(device, cell)| (cell.0, device));
            TestedNet { name: name.clone(), code: Bits::new(), drivers, receivers: receivers.collect() }
        };
        let (mut nets, untested): (Vec<_>, Vec<_>) = target
            .wires
            .iter()
            .map(net)
            .partition(|net| !net.drivers.is_empty() && !net.receivers.is_empty());
        let count = nets.len();
        nets.iter_mut().enumerate().for_each(|(index, net)| net.code = sequence.code(index, count));
        let turns = nets.iter().map(|net| net.drivers.len()).max().unwrap_or(0);
        StaticTest { untested: untested.into_iter().map(|net| net.name).collect(), target, nets, safe, turns }
    }

    /// How many vectors it applies.
    pub fn vectors(&self) -> usize {
        self.turns * self.nets.first().map_or(0, |net| net.code.len())
    }

    /// A vector's place in the codes, and the boundary registers that apply it. Past the last, they are safe.
    fn vector(&self, vector: usize) -> (usize, Bits) {
        let (mut bits, length) = (self.safe.clone(), self.vectors() / self.turns.max(1));
        for net in self.nets.iter().filter(|_| vector < self.vectors()) {
            if let (_, Some(disable)) = net.drivers[vector / length % net.drivers.len()] {
                bits.set(disable.cell, !disable.value);
            }
            // Every driver holds the same value, so one that a shared control cell turns on fights no other.
            let is_chosen = |index: usize| index == vector / length % net.drivers.len();
            let drivers = net.drivers.iter().enumerate().filter(|&(index, &(cell, disable))| {
                is_chosen(index) || disable.is_none_or(|disable| disable.cell != cell)
            });
            drivers.for_each(|(_, &(cell, _))| bits.set(cell, net.code[vector % length]));
        }
        (vector % length.max(1), bits)
    }

    /// Writes the test as SVF, with the responses of a good board.
    ///
    /// # Errors
    /// If it cannot be written, or a device lacks PRELOAD or EXTEST.
    pub fn write_svf(&self, out: &mut dyn Write) -> io::Result<()> {
        let devices = || self.target.chain.0.iter().rev().map(|(_, device)| device);
        let title = format!("the interconnect test of {} nets", self.nets.len());
        let mut svf = Writer::new(out, &title, devices().any(|device| device.tap.trst.is_some()))?;
        let opcodes = |name: &str| -> io::Result<Bits> {
            let mut opcodes = Bits::new();
            for device in devices() {
                let missing = || io::Error::other(format!("{} has no instruction `{name}`", device.entity));
                opcodes.extend(device.instruction(name).ok_or_else(missing)?.opcodes[0].bits());
            }
            Ok(opcodes)
        };
        svf.scan(ScanPath::Instruction, &opcodes("PRELOAD")?, None)?;
        svf.scan(ScanPath::Data, &self.vector(0).1, None)?;
        svf.scan(ScanPath::Instruction, &opcodes("EXTEST")?, None)?;
        for vector in 0..self.vectors() {
            let (mut expected, place) = (BitPattern(vec![None; self.safe.len()]), self.vector(vector).0);
            self.nets.iter().for_each(|net| {
                net.receivers.iter().for_each(|&(cell, _)| expected.0[cell] = Some(net.code[place]))
            });
            svf.scan(ScanPath::Data, &self.vector(vector + 1).1, Some(&expected))?;
        }
        svf.reset()
    }

    /// Runs the test and explains what was read.
    ///
    /// # Errors
    /// If the simulation fails, or a device lacks PRELOAD or EXTEST.
    pub fn run(&self, bench: &mut Bench) -> Result<Vec<Finding>, BenchError> {
        let scan = |vector: usize| Step::ScanDr(Scan::new(&self.vector(vector).1[..]));
        bench.run_steps(&[
            Step::Reset,
            Step::Instruction("PRELOAD".into()),
            scan(0),
            Step::Instruction("EXTEST".into()),
        ])?;
        let mut findings: Vec<Finding> = Vec::new();
        for turn in 0..self.turns {
            let mut read: Vec<Vec<Bits>> =
                self.nets.iter().map(|net| vec![Bits::new(); net.receivers.len()]).collect();
            let length = self.vectors() / self.turns;
            for vector in turn * length..(turn + 1) * length {
                let captured = bench.run_step(&scan(vector + 1))?;
                for (net, read) in self.nets.iter().zip(&mut read) {
                    net.receivers
                        .iter()
                        .zip(read)
                        .for_each(|(&(cell, _), read)| read.push(captured.bit(cell) == Logic::One));
                }
            }
            let new: Vec<Finding> =
                self.explain(&read).into_iter().filter(|finding| !findings.contains(finding)).collect();
            findings.extend(new);
        }
        bench.run_step(&Step::Reset).map(|_| findings)
    }

    /// What each net's receivers read, as faults.
    fn explain(&self, read: &[Vec<Bits>]) -> Vec<Finding> {
        let (mut findings, mut by_response) = (Vec::new(), BTreeMap::<&Bits, Vec<usize>>::new());
        for (index, read) in read.iter().enumerate() {
            let connected = read.iter().find(|response| response.not_all()).unwrap_or(&read[0]);
            by_response.entry(connected).or_default().push(index);
            if read.iter().any(|response| response != connected) {
                let kind = if read.iter().all(|response| response == connected || response.all()) {
                    "open"
                } else {
                    "unexplained"
                };
                findings.push(self.finding(
                    kind,
                    &[index],
                    |_, receiver| read[receiver] != *connected,
                    Vec::new(),
                ));
            }
        }
        for (response, group) in by_response {
            let (wrong, agreeing): (Vec<usize>, Vec<usize>) =
                group.iter().partition(|&&net| self.nets[net].code != *response);
            let joins = |nets: &[usize], join: fn(Bits, &Bits) -> Bits| {
                let mut codes = nets.iter().map(|&net| &self.nets[net].code);
                nets.len() > 1
                    && codes.next().is_some_and(|first| codes.fold(first.clone(), join) == *response)
            };
            let short = |nets: &[usize]| {
                [("and-short", joins(nets, |a, b| a & b)), ("or-short", joins(nets, |a, b| a | b))]
                    .into_iter()
                    .find(|kind| kind.1)
                    .map(|kind| kind.0)
            };
            let is_wrong = |net: usize, receiver: usize| read[net][receiver] == *response;
            if response.not_any() || response.all() {
                let as_short = short(&group).map(|kind| format!("an {kind} among {}", self.names(&group)));
                for &net in &wrong {
                    let mut ambiguity: Vec<String> = response
                        .all()
                        .then(|| "an open, since a floating input reads 1".into())
                        .into_iter()
                        .collect();
                    ambiguity.extend(as_short.clone());
                    findings.push(self.finding(
                        if response.all() { "stuck-at-1" } else { "stuck-at-0" },
                        &[net],
                        is_wrong,
                        ambiguity,
                    ));
                }
            } else if !wrong.is_empty() {
                let (kind, nets) = short(&wrong)
                    .map(|kind| (kind, &wrong))
                    .or(short(&group).map(|kind| (kind, &group)))
                    .unwrap_or(("unexplained", &wrong));
                let mut ambiguity = Vec::new();
                if nets.len() < group.len() {
                    ambiguity.push(format!(
                        "{} reads the same as a good net, and may be in the short too",
                        self.names(&agreeing)
                    ));
                }
                let splits = |&partner: &usize| {
                    short(&[nets[0], partner]).is_some()
                        && short(&nets[1..].iter().copied().filter(|&net| net != partner).collect::<Vec<_>>())
                            .is_some()
                };
                ambiguity.extend(
                    nets[1..].iter().any(splits).then(|| "two separate shorts among these nets".into()),
                );
                findings.push(self.finding(kind, nets, is_wrong, ambiguity));
            }
        }
        findings
    }

    fn names(&self, nets: &[usize]) -> String {
        let named: Vec<&str> =
            nets.iter().take(NAMED_NETS).map(|&net| self.nets[net].name.as_str()).collect();
        match nets.len() - named.len() {
            0 => named.join(", "),
            more => format!("{} and {more} more", named.join(", ")),
        }
    }

    fn finding(
        &self,
        kind: &'static str,
        nets: &[usize],
        is_wrong: impl Fn(usize, usize) -> bool,
        ambiguity: Vec<String>,
    ) -> Finding {
        let places = nets.iter().flat_map(|&net| {
            self.nets[net]
                .receivers
                .iter()
                .enumerate()
                .map(move |(receiver, &(_, device))| (net, receiver, device))
        });
        let devices: std::collections::BTreeSet<usize> =
            places.filter(|&(net, receiver, _)| is_wrong(net, receiver)).map(|place| place.2).collect();
        let receivers = devices.into_iter().map(|device| self.target.chain.0[device].0.clone()).collect();
        Finding {
            kind,
            nets: nets.iter().map(|&net| self.nets[net].name.clone()).collect(),
            receivers,
            ambiguity,
        }
    }
}
