//! The engine as a tester sees it: drive inputs, let time pass, read nets.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use wafersim_netlist::{Driver, Logic, Net, Netlist};

use crate::compile::{
    Again, Automaton, Cell, CellKind, Circuit, Faults, Memo, Pass, Programs, Rings, Specialiser,
};
use crate::run::{Executor, Plan};
use crate::trace::Recording;
use crate::{Fault, Frame, Options, Point, PowerUp, SimError, Trace};

/// Passes allowed in one step beyond two for each flip-flop, which a ripple through all could need.
const SPARE_PASSES: usize = 64;
/// The compiled programs may hold this many nodes, and as many again as this many whole circuits.
const SPARE_NODES: usize = 1 << 21;
const WHOLE_CIRCUITS: usize = 48;

/// A list of points that is read together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Probe(usize);

/// Many lanes of one netlist. Inputs start at 0.
///
/// Inputs that are driven with no [`settle`](Simulator::settle), [`advance`](Simulator::advance) or
/// [`read`](Simulator::read) between them change together.
pub struct Simulator {
    circuit: Circuit,
    automaton: Automaton,
    memo: Memo,
    compiled: Compiled,
    executor: Executor,
    probes: Vec<Vec<Point>>,
    recording: Option<(Probe, Recording)>,
    is_settled: bool,
    time: u64,
    steps: u64,
}

/// The programs, and all that they were compiled for apart from the control state.
struct Compiled {
    programs: Programs,
    rings: Rings,
    faults: Faults,
}

impl Compiled {
    #[inline]
    fn plan(&self) -> Plan<'_> {
        Plan { programs: &self.programs, rings: &self.rings, faults: &self.faults }
    }
}

impl Simulator {
    /// Powers the netlist up.
    ///
    /// # Errors
    /// If the links form a loop, or the processor lacks the chosen instructions.
    pub fn new(netlist: Arc<Netlist>, options: &Options) -> Result<Simulator, SimError> {
        options.simd.require()?;
        let circuit = Circuit::new(netlist, options)?;
        let cells = circuit.cells.len();
        let mut simulator = Simulator {
            automaton: Automaton::new(&circuit),
            memo: Memo::new(&circuit),
            compiled: Compiled {
                programs: Programs::default(),
                rings: Rings::new(cells),
                faults: Faults::default(),
            },
            executor: Executor::new(circuit.lanes, cells, options.threads, options.simd),
            probes: Vec::new(),
            recording: None,
            is_settled: false,
            time: 0,
            steps: 0,
            circuit,
        };
        simulator.power_up(options.power_up);
        Ok(simulator)
    }

    fn power_up(&mut self, power_up: PowerUp) {
        let circuit = &self.circuit;
        let mut random =
            ChaCha8Rng::seed_from_u64(if let PowerUp::Random(seed) = power_up { seed } else { 0 });
        for (cell, &kind) in (0..).zip(&circuit.cells) {
            let level = match kind {
                CellKind::Internal | CellKind::Input(_) => continue,
                // As if the clock had always been active: power-up is no edge.
                CellKind::LastClock => Some(true),
                CellKind::Flop(net) => match (circuit.netlist.driver(net), power_up) {
                    (Driver::Flop(flop), _) if flop.initial.is_some() => flop.initial,
                    (_, PowerUp::Random(_)) => {
                        // A stream for each flip-flop, so that a lane's state does not depend on how many there are.
                        random.set_stream(net.index() as u64);
                        random.set_word_pos(0);
                        None
                    }
                    (_, PowerUp::Unknown) => {
                        Some(cell != circuit.cells_of(net).start && circuit.may_be_unknown(net))
                    }
                    _ => Some(power_up == PowerUp::Ones),
                },
            };
            self.executor
                .write(cell, |_| level.map_or_else(|| random.next_u64(), |l| u64::from(l).wrapping_neg()));
        }
        for (cell, lanes) in &circuit.masks {
            let words = pack(circuit.lanes, lanes.iter().copied());
            self.executor.write(*cell, |index| words[index]);
        }
        self.automaton.restart(|cell| self.executor.uniform(cell));
    }

    /// The netlist that is simulated.
    pub fn netlist(&self) -> &Arc<Netlist> {
        &self.circuit.netlist
    }

    /// The time, in the unit of the trace.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// Drives an input in all lanes. X and Z are X where unknowns are simulated, otherwise 0.
    /// A net that is not a free input is left alone.
    #[inline(always)]
    pub fn drive(&mut self, input: Net, value: impl Into<Logic>) {
        let (value, cells) = (value.into(), self.input_cells(input));
        for cell in cells.clone() {
            let level =
                value.level().unwrap_or_else(|| cell != cells.start && self.circuit.may_be_unknown(input));
            // Data is written even if it has not changed: that costs less than a mispredicted branch.
            if !self.automaton.set(cell, Some(level)) {
                self.executor.fill(cell, level);
            }
            self.is_settled = false;
        }
    }

    /// Drives an input to 1 in the given lanes and to 0 in the rest.
    pub fn drive_lanes(&mut self, input: Net, high_lanes: impl IntoIterator<Item = usize>) {
        let words = pack(self.circuit.lanes, high_lanes);
        self.executor.flush(self.compiled.plan());
        for cell in self.input_cells(input) {
            self.executor.write(cell, |index| words[index]);
            self.automaton.set(cell, self.executor.uniform(cell));
        }
        self.is_settled = false;
    }

    #[inline]
    fn input_cells(&self, net: Net) -> std::ops::Range<Cell> {
        let cells = self.circuit.cells_of(net);
        if matches!(self.circuit.cells[cells.start as usize], CellKind::Input(_)) { cells } else { 0..0 }
    }

    /// Makes nets stuck from now on.
    pub fn inject(&mut self, faults: impl IntoIterator<Item = Fault>) {
        self.forget_programs();
        for fault in faults.into_iter().filter(|fault| fault.lane < self.circuit.lanes) {
            self.compiled.faults.insert(fault);
        }
        self.is_settled = false;
    }

    /// Takes away the fault on one net in one lane.
    pub fn release(&mut self, point: Point) {
        self.forget_programs();
        self.compiled.faults.remove(point.net, point.lane);
        self.is_settled = false;
    }

    /// Lets every flip-flop and latch react to what has changed, until none is triggered.
    ///
    /// # Errors
    /// If that never happens.
    #[inline]
    pub fn settle(&mut self) -> Result<(), SimError> {
        let mut passes = 0;
        while !self.is_settled {
            let pass = self.automaton.pass().unwrap_or_else(|| self.compile_pass());
            if let Some(program) = pass.program {
                self.executor.queue(program, None, self.compiled.plan());
            }
            self.automaton.take(&pass);
            let must_look = pass.has_checks || pass.again == Again::IfChanged;
            self.is_settled = if must_look { self.read_back(&pass) } else { pass.again == Again::No };
            passes += 1;
            if passes > SPARE_PASSES + 2 * self.circuit.cells.len() {
                let net = pass.witness.map(|net| self.circuit.netlist.path(net)).unwrap_or_default();
                return Err(SimError::Oscillation { time: self.time, net });
            }
        }
        self.executor.flush_if_full(self.compiled.plan());
        Ok(())
    }

    /// Settles, gives the values to the trace, and lets `duration` pass.
    ///
    /// # Errors
    /// If the circuit oscillates or the trace cannot be written.
    #[inline]
    pub fn advance(&mut self, duration: u64) -> Result<(), SimError> {
        self.settle()?;
        if self.recording.is_some() && duration > 0 {
            self.record()?;
        }
        self.steps += u64::from(duration > 0);
        self.skip(duration);
        Ok(())
    }

    /// Lets `duration` pass with no step, for a circuit that is known to stay as it is.
    pub fn skip(&mut self, duration: u64) {
        self.time = self.time.saturating_add(duration);
    }

    /// How often time has been advanced, which is the number of the next frame of a whole trace.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether a trace may still want a frame.
    pub fn is_tracing(&self) -> bool {
        self.recording.as_ref().is_some_and(|(_, recording)| recording.is_open())
    }

    /// Settles and copies all that is stored. Two snapshots are equal only if the states are.
    ///
    /// # Errors
    /// If the circuit oscillates.
    pub fn snapshot(&mut self) -> Result<Vec<u64>, SimError> {
        self.settle()?;
        self.executor.flush(self.compiled.plan());
        let known = self.automaton.values().map(|(_, value)| value.map_or(2, u64::from));
        Ok(known.chain(self.executor.stored()).collect())
    }

    /// Prepares to read these points, in this order.
    pub fn probe(&mut self, points: impl IntoIterator<Item = Point>) -> Probe {
        self.probes.push(points.into_iter().collect());
        Probe(self.probes.len() - 1)
    }

    /// Settles and reads a probe's points.
    ///
    /// # Errors
    /// If the circuit oscillates or the trace cannot be written.
    pub fn read(&mut self, probe: Probe) -> Result<Vec<Logic>, SimError> {
        self.settle()?;
        let count = self.probes[probe.0].len();
        self.queue_probe(probe);
        self.executor.flush(self.compiled.plan());
        // The frame that was just asked for is the last one; any before it belong to the trace.
        let mut frames = self.executor.finished_frames.pop().unwrap_or_default();
        let start = frames.len() - Frame::words(count);
        let values = (0..count).map(|index| Frame::new(&frames[start..]).value(index)).collect();
        frames.truncate(start - 1);
        if !frames.is_empty() {
            self.executor.finished_frames.push(frames);
        }
        Ok(values)
    }

    /// Starts a trace, after finishing any that is running.
    ///
    /// # Errors
    /// If the earlier trace cannot be written.
    pub fn start_trace(&mut self, mut trace: Trace) -> Result<(), SimError> {
        self.finish_trace()?;
        let points = std::mem::take(&mut trace.points);
        let recording = Recording::start(trace, points.len())?;
        self.recording = Some((self.probe(points), recording));
        Ok(())
    }

    /// Records the present values, ends the trace and waits until it is written.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn finish_trace(&mut self) -> Result<(), SimError> {
        if self.recording.is_some() && self.settle().is_ok() {
            self.record()?;
        }
        self.executor.flush(self.compiled.plan());
        let Some((_, mut recording)) = self.recording.take() else { return Ok(()) };
        recording.send(&mut self.executor.finished_frames)?;
        Ok(recording.finish()?)
    }

    fn record(&mut self) -> Result<(), SimError> {
        let Some((probe, recording)) = &mut self.recording else { return Ok(()) };
        if !self.executor.finished_frames.is_empty() {
            recording.send(&mut self.executor.finished_frames)?;
        }
        if recording.covers(self.time) {
            let probe = *probe;
            self.queue_probe(probe);
        }
        Ok(())
    }

    #[inline]
    fn queue_probe(&mut self, probe: Probe) {
        let program = self.automaton.probe_program(probe.0).unwrap_or_else(|| self.compile_probe(probe));
        self.executor.queue(program, Some(self.time), self.compiled.plan());
    }

    /// Looks at what a pass computed, and says whether the circuit has settled.
    #[cold]
    fn read_back(&mut self, pass: &Pass) -> bool {
        self.executor.flush(self.compiled.plan());
        let mut dropped = Vec::new();
        for index in 0..self.automaton.checks(pass).len() {
            let cell = self.automaton.checks(pass)[index];
            dropped.extend(self.automaton.observe(cell, self.executor.uniform(cell)));
        }
        if !dropped.is_empty() {
            self.drop_controls(&dropped);
        }
        match pass.again {
            Again::IfChanged => self.executor.uniform(Circuit::CHANGED) == Some(false),
            again => again == Again::No,
        }
    }

    #[cold]
    fn compile_pass(&mut self) -> Pass {
        let most_nodes = SPARE_NODES + WHOLE_CIRCUITS * self.circuit.netlist.nets().len();
        if self.automaton.is_crowded() || self.compiled.programs.total_nodes > most_nodes {
            self.drop_controls(&self.automaton.lightest());
        }
        loop {
            let Compiled { rings, faults, .. } = &self.compiled;
            match Specialiser::new(&self.circuit, &self.automaton, rings, faults, &mut self.memo).pass() {
                Ok(compiled) => return self.automaton.add_pass(compiled, &mut self.compiled.programs),
                Err(better) => {
                    self.forget_programs();
                    self.executor.rearrange(&self.compiled.rings, &better);
                    self.compiled.rings = better;
                }
            }
        }
    }

    #[cold]
    fn compile_probe(&mut self, probe: Probe) -> u32 {
        let Compiled { programs, rings, faults } = &mut self.compiled;
        let specialiser = Specialiser::new(&self.circuit, &self.automaton, rings, faults, &mut self.memo);
        let program = programs.intern(specialiser.probe(&self.probes[probe.0]));
        self.automaton.add_probe_program(probe.0, program);
        program
    }

    fn drop_controls(&mut self, dropped: &[Cell]) {
        for (cell, value) in self.automaton.values() {
            if let Some(level) = value {
                self.executor.fill(cell, level);
            }
        }
        self.forget_programs();
        self.automaton = self.automaton.without(dropped);
    }

    fn forget_programs(&mut self) {
        self.executor.flush(self.compiled.plan());
        self.executor.forget_programs();
        self.automaton.forget_programs();
        self.compiled.programs = Programs::default();
    }
}

fn pack(lanes: usize, high_lanes: impl IntoIterator<Item = usize>) -> Vec<u64> {
    let mut words = vec![0; lanes.div_ceil(64)];
    for lane in high_lanes.into_iter().filter(|&lane| lane < lanes) {
        words[lane / 64] |= 1 << (lane % 64);
    }
    words
}
