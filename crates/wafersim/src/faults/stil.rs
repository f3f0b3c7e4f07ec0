//! Reads what each STIL pattern loads, applies and compares, with no shift simulated.
//!
//! The chains are traced in the netlist, and scan data goes straight to their cells. `N` is applied as 0.

use rustc_hash::FxHashMap;
use wafersim_fault::{Capture, Circuit, Detection, Grading, Model, Patterns, ScanPattern, grade_some};
use wafersim_formats::stil::{Cycle, Event, Stil, Table};
use wafersim_formats::{Diagnostic, Source};
use wafersim_netlist::{Logic, Net, Netlist};
use wafersim_standard::Bits;

use crate::Testbench;

/// Shifts of 0011 in its four phases put each pair of values on each pair of neighbouring cells.
const CHAIN_TEST: [bool; 4] = [false, false, true, true];

/// A stuck scan enable shows only where a cell's two inputs differ, so some real loads are shifted too.
const LOADS_SHIFTED: usize = 124;

pub(super) struct ScanTest {
    pub patterns: Vec<ScanPattern>,
    pub notes: Vec<String>,
    chains: Vec<Chain>,
    /// A cycle that shifts.
    shift: Option<Capture>,
}

/// A chain, by places among the circuit's inputs, flip-flops and outputs.
struct Chain {
    scan_in: usize,
    /// Each cell from the scan input, and whether it holds the complement of what went in there.
    cells: Vec<(usize, bool)>,
    scan_out: usize,
    /// What has been shifted in since the last capture.
    shifted: Vec<bool>,
}

impl Chain {
    /// Sets the cells to what they held `ago` shifts before the last.
    fn load(&self, state: &mut Bits, ago: usize) {
        for (&(cell, inverted), &bit) in self.cells.iter().zip(self.shifted.iter().rev().skip(ago)) {
            state.set(cell, bit != inverted);
        }
    }
}

/// What a signal does in a cycle.
#[derive(Clone, Copy, Default)]
struct Action {
    level: bool,
    /// When it leaves that level, if it pulses.
    pulse: Option<u64>,
    strobe: Option<u64>,
}

struct Reader<'a> {
    stil: &'a Stil,
    source: &'a Source,
    test: ScanTest,
    /// Each signal's place among the inputs, and among the outputs.
    places: Vec<[Option<usize>; 2]>,
    outputs: usize,
    actions: Vec<Action>,
    characters: Vec<u8>,
    table: Option<*const Table>,
    /// How many inputs pulse.
    pulsing: usize,
    inputs: Capture,
    /// The pattern that is being applied, and then unloaded.
    current: Option<ScanPattern>,
    /// The outputs compared since the last pulse, and the inputs at that time.
    strobed: (Bits, Bits),
    pulses: usize,
    was_scanning: bool,
    deep_patterns: usize,
    ungraded_strobes: bool,
}

pub(super) fn read(
    netlist: &Netlist,
    circuit: &Circuit,
    testbench: &Testbench,
) -> Result<ScanTest, Diagnostic> {
    let (stil, source) = testbench
        .stil()
        .ok_or_else(|| Diagnostic::new("only STIL patterns can be graded").help("give a .stil file"))?;
    let place = |nets: &[Net]| {
        nets.iter().enumerate().rev().map(|(place, &net)| (net, place)).collect::<FxHashMap<Net, usize>>()
    };
    let (input_of, output_of, flop_of) =
        (place(&circuit.inputs), place(&circuit.outputs), place(&circuit.flops));
    let observed = |net: Net| output_of.get(&netlist.pad(net).map_or(net, |pad| pad.data)).copied();
    let nets = stil.nets(source, &netlist.pins())?;
    let places = nets
        .iter()
        .map(|[input, output]| [input.and_then(|net| input_of.get(&net).copied()), output.and_then(observed)])
        .collect();

    let chain = |chain: &wafersim_netlist::ScanChain| {
        let parities = chain.cells.iter().scan(false, |parity, &(cell, inverted)| {
            *parity ^= inverted;
            Some((cell, *parity))
        });
        let cells = parities.filter_map(|(cell, parity)| Some((*flop_of.get(&cell)?, parity))).collect();
        Some(Chain {
            scan_in: *input_of.get(&chain.scan_in?)?,
            cells,
            scan_out: observed(chain.scan_out?.0)?,
            shifted: Vec::new(),
        })
    };
    let trace = |held: &[(Net, bool)]| {
        netlist.scan_structure(held).chains.iter().filter_map(chain).collect::<Vec<Chain>>()
    };
    let chains = trace(&held_to_shift(stil, source, &nets)?);
    let unscanned = circuit.flops.len().saturating_sub(chains.iter().map(|chain| chain.cells.len()).sum());
    let (inputs, outputs, signals) =
        (Bits::repeat(false, circuit.inputs.len()), circuit.outputs.len(), stil.signals.len());
    let mut reader = Reader {
        stil,
        source,
        test: ScanTest { patterns: Vec::new(), notes: Vec::new(), chains, shift: None },
        places,
        outputs,
        actions: vec![Action::default(); signals],
        characters: vec![0; signals],
        table: None,
        pulsing: 0,
        inputs: Capture { inputs: inputs.clone(), pulsed: inputs },
        current: None,
        strobed: (Bits::repeat(false, outputs), Bits::new()),
        pulses: 0,
        was_scanning: false,
        deep_patterns: 0,
        ungraded_strobes: false,
    };
    stil.expand(source, |cycle| reader.cycle(cycle, circuit.flops.len()))?;
    reader.end_captures();
    let Reader { mut test, current, deep_patterns, ungraded_strobes, .. } = reader;
    test.patterns.extend(current);
    if unscanned > 0 {
        test.notes.push(format!("{unscanned} flip-flops are on no scan chain and are taken as 0 after each load, so faults around them may be graded wrongly"));
    }
    let has_resets = netlist.flops().any(|(_, flop)| flop.clear.or(flop.set).is_some());
    let unclocked = test
        .patterns
        .iter()
        .filter(|pattern| pattern.capture.pulsed.not_any() && pattern.compared[outputs..].any())
        .count();
    if has_resets && unclocked > 0 {
        test.notes.push(format!("{unclocked} patterns pulse no clock; what they catch through an asynchronous set or reset is not credited"));
    }
    if test.patterns.iter().all(|pattern| pattern.compared[outputs..].not_any()) {
        test.shift = None;
    }
    if deep_patterns > 0 {
        test.notes
            .push(format!("{deep_patterns} patterns pulse a clock more than twice, and are not graded"));
    }
    if ungraded_strobes {
        test.notes.push(
            "some outputs are compared in another cycle than the capture, or after it; those are not graded"
                .into(),
        );
    }
    Ok(test)
}

/// The inputs that rest at a level in the file's first shift, which say better than any guess how the
/// netlist shifts.
fn held_to_shift(
    stil: &Stil,
    source: &Source,
    nets: &[[Option<Net>; 2]],
) -> Result<Vec<(Net, bool)>, Diagnostic> {
    let mut held = Vec::new();
    // `None` stops the walk at the first shift.
    let walked = stil.expand::<Option<Diagnostic>>(source, |cycle| {
        let (mut levels, mut pulses) = (Vec::new(), false);
        for (signal, input) in nets
            .iter()
            .enumerate()
            .filter(|_| cycle.is_scanning)
            .filter_map(|(signal, nets)| Some((signal, nets[0]?)))
        {
            let mut drives: Vec<Logic> =
                drives(stil.waveform(source, cycle, signal)?).map(|drive| drive.1).collect();
            drives.dedup();
            pulses |= drives.len() > 1;
            if let [level @ (Logic::Zero | Logic::One)] = drives[..]
                && !stil.signals[signal].is_scan_in
                && !cycle.scanned.contains(&signal)
            {
                levels.push((input, level == Logic::One));
            }
        }
        if pulses {
            held = levels;
            return Err(None);
        }
        Ok(())
    });
    walked.err().flatten().map_or(Ok(held), Err)
}

/// When a waveform drives, and what.
fn drives(waveform: &[(u64, Event)]) -> impl DoubleEndedIterator<Item = (u64, Logic)> {
    waveform
        .iter()
        .filter_map(|&(time, event)| if let Event::Drive(value) = event { Some((time, value)) } else { None })
}

impl Reader<'_> {
    fn cycle(&mut self, cycle: &Cycle, flops: usize) -> Result<(), Diagnostic> {
        self.update_actions(cycle)?;
        if cycle.is_scanning {
            if !std::mem::replace(&mut self.was_scanning, true) {
                self.end_captures();
            }
            return self.scan(cycle);
        }
        let has_no_chain = self.test.chains.is_empty();
        if std::mem::replace(&mut self.was_scanning, false) || has_no_chain && flops == 0 {
            self.end_captures();
            self.begin_pattern(flops);
        }
        self.apply();
        Ok(())
    }

    fn update_actions(&mut self, cycle: &Cycle) -> Result<(), Diagnostic> {
        if self.table.replace(cycle.table) != Some(cycle.table) {
            self.characters.fill(0);
        }
        for signal in cycle.changed_since(&mut self.characters) {
            let (waveform, action) =
                (self.stil.waveform(self.source, cycle, signal)?, &mut self.actions[signal]);
            let drives = || drives(waveform).map(|(time, value)| (time, value == Logic::One));
            action.level = drives().next_back().map_or(action.level, |(_, level)| level);
            action.pulse = drives().find(|&(_, level)| level != action.level).map(|(time, _)| time);
            action.strobe = waveform
                .iter()
                .find(|(_, event)| matches!(event, Event::Compare(Logic::Zero | Logic::One)))
                .map(|&(time, _)| time);
            if let Some(input) = self.places[signal][0] {
                self.inputs.inputs.set(input, action.level);
                let pulsed = self.inputs.pulsed.replace(input, action.pulse.is_some());
                self.pulsing = self.pulsing + usize::from(action.pulse.is_some()) - usize::from(pulsed);
            }
        }
        Ok(())
    }

    fn scan(&mut self, cycle: &Cycle) -> Result<(), Diagnostic> {
        for &signal in cycle.scanned.iter().filter(|&&signal| self.actions[signal].strobe.is_some()) {
            let chain = self.test.chains.iter().find(|chain| Some(chain.scan_out) == self.places[signal][1]);
            if chain.is_none() && self.stil.signals[signal].is_scan_out {
                let message = format!(
                    "no whole scan chain of the netlist ends at `{}`",
                    self.stil.signals[signal].name
                );
                return Err(self
                    .source
                    .error(cycle.span.clone(), message)
                    .help("`wafersim scan` shows where it breaks"));
            }
            let cell = chain
                .zip(cycle.scan_positions[signal])
                .and_then(|(chain, position)| chain.cells.iter().rev().nth(position));
            if let (Some(&(cell, _)), Some(pattern)) = (cell, &mut self.current) {
                pattern.compared.set(self.outputs + cell, true);
            }
        }
        if self.pulsing > 0 {
            self.test
                .chains
                .iter_mut()
                .for_each(|chain| chain.shifted.push(self.inputs.inputs[chain.scan_in]));
            self.test.shift.get_or_insert_with(|| self.inputs.clone());
        }
        Ok(())
    }

    fn begin_pattern(&mut self, flops: usize) {
        let [mut state, mut before] = [(); 2].map(|()| Bits::repeat(false, flops));
        let mut shift_inputs = self.test.shift.as_ref().unwrap_or(&self.inputs).inputs.clone();
        for chain in &mut self.test.chains {
            shift_inputs.set(chain.scan_in, chain.shifted.last() == Some(&true));
            chain.load(&mut state, 0);
            chain.load(&mut before, 1);
            chain.shifted.clear();
        }
        let compared = Bits::repeat(false, self.outputs + flops);
        let pattern = ScanPattern {
            state,
            before: [shift_inputs, before],
            launch: None,
            capture: Capture::default(),
            compared,
        };
        self.test.patterns.extend(self.current.replace(pattern));
        self.pulses = 0;
    }

    /// A cycle between a load and its unload.
    fn apply(&mut self) {
        let Some(pattern) = &mut self.current else { return };
        let edge = self.actions.iter().filter_map(|action| action.pulse).min();
        for (action, [_, output]) in self.actions.iter().zip(&self.places) {
            let (Some(strobe), Some(output)) = (action.strobe, *output) else { continue };
            if self.strobed.1 != self.inputs.inputs {
                self.ungraded_strobes |= self.strobed.0.any();
                self.strobed.0.fill(false);
                self.strobed.1.clone_from(&self.inputs.inputs);
            }
            self.strobed.0.set(output, edge.is_none_or(|edge| strobe <= edge));
            self.ungraded_strobes |= !self.strobed.0[output];
        }
        if edge.is_some() {
            self.pulses += 1;
            pattern.launch = Some(std::mem::replace(&mut pattern.capture, self.inputs.clone()))
                .filter(|_| self.pulses > 1);
            let is_same_frame = self.strobed.1 == self.inputs.inputs;
            self.ungraded_strobes |= pattern.compared.any() || !is_same_frame && self.strobed.0.any();
            pattern.compared.fill(false);
            self.strobed
                .0
                .iter_ones()
                .filter(|_| is_same_frame)
                .for_each(|output| pattern.compared.set(output, true));
            self.strobed.0.fill(false);
        }
    }

    fn end_captures(&mut self) {
        let Some(pattern) = &mut self.current else { return };
        if self.pulses == 0 && self.strobed.0.any() {
            pattern.capture.inputs.clone_from(&self.strobed.1);
            pattern.compared[..self.outputs].copy_from_bitslice(&self.strobed.0);
        } else {
            self.ungraded_strobes |= self.strobed.0.any();
        }
        if self.pulses > 2 {
            (self.deep_patterns, pattern.capture, self.pulses) =
                (self.deep_patterns + 1, Capture::default(), 0);
            pattern.compared.fill(false);
        }
        self.strobed.0.fill(false);
    }
}

impl ScanTest {
    /// Marks as caught by the first pattern each fault that would break a shift: those that a simulated
    /// shift shows, and those on a scan cell's clock. Returns how many classes only this catches.
    pub fn credit_shifting(&self, grading: &Grading, detections: &mut [Detection]) -> usize {
        let Some(shift) = self
            .shift
            .as_ref()
            .filter(|_| grading.faults.model == Model::StuckAt && grading.patterns.count() > 0)
        else {
            return 0;
        };
        let (outputs, flops) = (grading.circuit.outputs.len(), grading.circuit.flops.len());
        let phase = |phase: usize| {
            let mut pattern = ScanPattern {
                state: Bits::repeat(false, flops),
                capture: shift.clone(),
                compared: Bits::repeat(false, outputs + flops),
                ..ScanPattern::default()
            };
            for chain in &self.chains {
                pattern.capture.inputs.set(chain.scan_in, CHAIN_TEST[phase]);
                pattern.compared.set(chain.scan_out, true);
                for (position, &(cell, inverted)) in chain.cells.iter().enumerate() {
                    pattern.state.set(cell, CHAIN_TEST[(phase + position + 1) % 4] != inverted);
                    pattern.compared.set(outputs + cell, true);
                }
            }
            pattern
        };
        let loaded = if let Patterns::Listed(patterns) = grading.patterns { &patterns[..] } else { &[] };
        let first = phase(0);
        let from_load = loaded
            .iter()
            .take(LOADS_SHIFTED)
            .map(|pattern| ScanPattern { state: pattern.state.clone(), ..first.clone() });
        let shifts = Patterns::Listed((0..CHAIN_TEST.len()).map(phase).chain(from_load).collect());
        let mut breaks: Vec<bool> = grade_some(
            &Grading { patterns: &shifts, compactor: None, ..*grading },
            &|class| detections[class].first_pattern.is_none(),
            &|_| (),
        )
        .iter()
        .map(|found| found.first_pattern.is_some())
        .collect();
        let cells = self.chains.iter().flat_map(|chain| &chain.cells).map(|&(cell, _)| cell);
        grading.faults.stopping_clocks(grading.circuit, cells).for_each(|class| breaks[class] = true);
        let only_so = detections
            .iter_mut()
            .zip(breaks)
            .filter(|(detection, breaks)| *breaks && detection.first_pattern.is_none());
        only_so
            .map(|(detection, _)| *detection = Detection { first_pattern: Some(0), signature_error: 1 })
            .count()
    }
}
