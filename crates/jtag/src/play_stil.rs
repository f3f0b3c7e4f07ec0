//! Plays STIL: each cycle's edges and strobes, in the order of their times.

use rustc_hash::FxHashMap;
use wafersim_formats::stil::{Cycle, Event, Stil, Table};
use wafersim_formats::{Diagnostic, Source};
use wafersim_netlist::{Logic, Net};
use wafersim_sim::{Point, Probe, SimError};

use crate::{Bench, Failure};

/// Up to this many pins are read one by one; more, through a probe of all their kind.
const FEW_PINS: usize = 2;

/// Why a replay stopped.
#[derive(Debug)]
pub enum ReplayError {
    /// The file does not fit the design.
    File(Diagnostic),
    /// The simulation failed.
    Simulation(SimError),
}

impl From<Diagnostic> for ReplayError {
    fn from(error: Diagnostic) -> ReplayError {
        ReplayError::File(error)
    }
}

impl From<SimError> for ReplayError {
    fn from(error: SimError) -> ReplayError {
        ReplayError::Simulation(error)
    }
}

struct Player<'a> {
    bench: &'a mut Bench,
    stil: &'a Stil,
    source: &'a Source,
    /// Each signal's input and output.
    nets: Vec<[Option<Net>; 2]>,
    /// The scan outputs, and all outputs: a probe, and each signal's place in it.
    probes: [(Probe, FxHashMap<usize, usize>); 2],
    driven: Vec<Option<Logic>>,
    /// The table and the characters of the cycle before, which `events` is made for.
    table: Option<&'a Table>,
    characters: Vec<u8>,
    /// The events of the signals whose waveforms repeat something in every cycle: clocks and strobes.
    repeating: Vec<(u64, usize, Event)>,
    events: Vec<(u64, usize, Event)>,
    /// The cells of each scan output's chain, from the scan input, once a mismatch has needed them.
    traced: Option<FxHashMap<Net, Vec<String>>>,
}

impl Bench {
    /// Replays a whole file. Time runs in picoseconds, and `progress` is told each cycle's number.
    ///
    /// # Errors
    /// If a signal is no pin of the design or has no waveform, or the simulation fails.
    pub fn replay(
        &mut self,
        stil: &Stil,
        source: &Source,
        mut progress: impl FnMut(u64),
    ) -> Result<(), ReplayError> {
        let nets = stil.nets(source, &self.target.pins)?;
        let probes = [true, false].map(|only_scan| {
            let chosen = (0..nets.len()).filter(|&signal| !only_scan || stil.signals[signal].is_scan_out);
            let (signals, points): (Vec<usize>, Vec<Point>) =
                chosen.filter_map(|signal| Some((signal, Point { net: nets[signal][1]?, lane: 0 }))).unzip();
            (self.simulator().probe(points), signals.into_iter().zip(0..).collect())
        });
        let (driven, characters) = (vec![None; nets.len()], vec![0; nets.len()]);
        let (table, repeating, events, traced) = Default::default();
        let mut player = Player {
            bench: self,
            stil,
            source,
            nets,
            probes,
            driven,
            table,
            characters,
            repeating,
            events,
            traced,
        };
        stil.expand(source, |cycle| {
            progress(cycle.number);
            player.play(cycle)
        })
    }
}

impl<'a> Player<'a> {
    fn play(&mut self, cycle: &Cycle) -> Result<(), ReplayError> {
        self.schedule(cycle)?;
        let events = std::mem::take(&mut self.events);
        let mut now = 0;
        for group in events.chunk_by(|a, b| a.0 == b.0) {
            let time = group[0].0;
            // With no gate delays, a strobe at the time of an edge sees what was there before it.
            self.compare(cycle, time, group)?;
            let change = |&(_, signal, event): &(u64, usize, Event)| match event {
                Event::Drive(value) if self.driven[signal].replace(value) != Some(value) => {
                    Some((self.nets[signal][0]?, value))
                }
                _ => None,
            };
            let changes: Vec<(Net, Logic)> = group.iter().filter_map(change).collect();
            if !changes.is_empty() {
                if time > now {
                    self.bench.simulator().advance(time - std::mem::replace(&mut now, time))?;
                }
                changes.into_iter().for_each(|(net, value)| self.bench.simulator().drive(net, value));
            }
        }
        self.bench.simulator().advance(cycle.table.period - now)?;
        self.bench.pulses += 1;
        self.events = events;
        Ok(())
    }

    /// Lists this cycle's events, leaving out levels that are already there.
    fn schedule(&mut self, cycle: &Cycle) -> Result<(), Diagnostic> {
        if !self.table.is_some_and(|table| std::ptr::eq(table, cycle.table)) {
            self.table = self.stil.tables.iter().find(|&table| std::ptr::eq(table, cycle.table));
            self.characters.fill(0);
            self.repeating.clear();
        }
        self.events.clear();
        self.repeating.retain(|&(_, signal, _)| self.characters[signal] == cycle.characters[signal]);
        for signal in cycle.changed_since(&mut self.characters) {
            let (name, waveform) =
                (&self.stil.signals[signal].name, self.stil.waveform(self.source, cycle, signal)?);
            let compares = waveform.iter().any(|(_, event)| !matches!(event, Event::Drive(_)));
            if compares && self.nets[signal][1].is_none() && self.stil.signals[signal].is_pin {
                let message = format!("`{name}` is compared, and is no output of the design");
                return Err(self.source.error(cycle.span.clone(), message).help("check its direction"));
            }
            let list = if compares || waveform.len() > 1 { &mut self.repeating } else { &mut self.events };
            list.extend(waveform.iter().map(|&(time, event)| (time, signal, event)));
        }
        self.events.extend_from_slice(&self.repeating);
        self.events.sort_by_key(|event| event.0);
        Ok(())
    }

    fn compare(&mut self, cycle: &Cycle, time: u64, events: &[(u64, usize, Event)]) -> Result<(), SimError> {
        let strobes = || {
            events
                .iter()
                .filter(|event| !matches!(event.2, Event::Drive(_)) && self.nets[event.1][1].is_some())
        };
        let compared: Vec<(usize, Net)> =
            strobes().filter_map(|&(_, signal, _)| Some((signal, self.nets[signal][1]?))).collect();
        if compared.is_empty() {
            return Ok(());
        }
        let expected: Vec<Event> = strobes().map(|event| event.2).collect();
        let seen: Vec<Logic> = if compared.len() <= FEW_PINS {
            compared.iter().map(|&(_, net)| self.bench.read(net)).collect::<Result<_, _>>()?
        } else {
            let (probe, places) = &self.probes
                [usize::from(compared.iter().any(|&(signal, _)| !self.stil.signals[signal].is_scan_out))];
            let values = self.bench.simulator().read(*probe)?;
            compared.iter().map(|(signal, _)| values[places[signal]]).collect()
        };
        for (((signal, net), expected), seen) in compared.into_iter().zip(expected).zip(seen) {
            let agrees =
                if let Event::Compare(level) = expected { seen == level } else { seen.level().is_some() };
            if self.bench.log.differs(agrees) && self.bench.log.has_room() {
                self.report(cycle, time, (signal, net), expected, seen);
            }
        }
        Ok(())
    }

    fn report(
        &mut self,
        cycle: &Cycle,
        time: u64,
        (signal, net): (usize, Net),
        expected: Event,
        seen: Logic,
    ) {
        let pin = self.stil.signals[signal].name.clone();
        let expected = if let Event::Compare(level) = expected { level.to_string() } else { "0 or 1".into() };
        let position = cycle.scan_positions[signal].filter(|_| self.stil.signals[signal].is_scan_out);
        let stated = self
            .stil
            .chains
            .iter()
            .find(|chain| chain.scan_out == Some(signal))
            .filter(|_| position.is_some());
        let cell = position.and_then(|position| {
            let cells = stated.map(|chain| &chain.cells).filter(|cells| !cells.is_empty());
            let cells =
                cells.or_else(|| self.traced.get_or_insert_with(|| traced_cells(self.bench)).get(&net))?;
            cells.iter().rev().nth(position).cloned()
        });
        let (pattern, chain) = (
            if position.is_some() { cycle.unloaded } else { cycle.pattern },
            stated.map(|chain| chain.name.clone()),
        );

        let place = [
            ("pattern", pattern.map(|number| number.to_string())),
            ("chain", chain.clone()),
            ("cell", cell.clone()),
        ];
        let place: String =
            place.into_iter().filter_map(|(kind, name)| Some(format!("{kind} {}, ", name?))).collect();
        self.bench.log.place = vec![cycle.span.start];
        self.bench.log.keep(Failure {
            message: format!("{place}{pin} is {seen}, expected {expected}"),
            cycle: cycle.number,
            time_ns: cycle.start.saturating_add(time) / 1000,
            expected: Some(expected),
            seen: Some(seen.to_string()),
            pin: Some(pin),
            bit: position,
            pattern,
            chain,
            cell,
            ..Failure::default()
        });
    }
}

/// For each scan output, its chain's flip-flops as the netlist has them.
fn traced_cells(bench: &Bench) -> FxHashMap<Net, Vec<String>> {
    let netlist = &bench.target.netlist;
    let names = |chain: &wafersim_netlist::ScanChain| {
        chain.flip_flops(netlist).map(|cell| netlist.instance_path(cell)).collect()
    };
    netlist
        .scan_structure(&[])
        .chains
        .iter()
        .filter_map(|chain| Some((chain.scan_out?.0, names(chain))))
        .collect()
}
