//! Waveform files for one run.

use std::ops::Range;

use wafersim_formats::stil::Stil;
use wafersim_formats::{Diagnostic, PendingFile, Source, did_you_mean};
use wafersim_netlist::{Netlist, ScopeId};
use wafersim_sim::{Pattern, Selection, SimError, Simulator, Timescale, Trace, Waveform, WaveformFormat};

use crate::{Error, TraceOptions};

/// More would take a viewer, and the writer's header, beyond a workstation's memory.
const MOST_TRACED_BITS: usize = 1 << 21;

/// The files of a running trace.
#[derive(Default)]
pub(crate) struct TraceFiles(Vec<PendingFile>);

impl TraceOptions {
    pub(crate) fn is_wanted(&self) -> bool {
        self.vcd.is_some() || self.fst.is_some()
    }

    /// The spans of time to trace, where a cycle takes `period`.
    pub(crate) fn windows(&self, period: u64) -> Result<Vec<Range<u64>>, Diagnostic> {
        if self.pattern.is_some() {
            return Err(
                Diagnostic::new("only STIL has patterns to trace alone").help("give a window of cycles")
            );
        }
        let cycles = self.window.clone().unwrap_or(0..u64::MAX);
        Ok(std::iter::once(cycles.start.saturating_mul(period)..cycles.end.saturating_mul(period)).collect())
    }

    /// The same for STIL, whose cycles differ in length and belong to patterns.
    pub(crate) fn stil_windows(&self, stil: &Stil, source: &Source) -> Result<Vec<Range<u64>>, Diagnostic> {
        if self.window.is_none() && self.pattern.is_none() {
            return self.windows(1);
        }
        let mut span: Option<Range<u64>> = None;
        stil.expand(source, |cycle| {
            let in_pattern =
                self.pattern.is_none() || [cycle.pattern, cycle.unloaded].contains(&self.pattern);
            if in_pattern && self.window.as_ref().is_none_or(|window| window.contains(&cycle.number)) {
                span.get_or_insert(cycle.start..0).end = cycle.start.saturating_add(cycle.table.period);
            }
            Ok::<(), Diagnostic>(())
        })?;
        let empty = || {
            Diagnostic::new("the file has no such pattern or cycle to trace")
                .help("`wafersim info` counts them")
        };
        Ok(vec![span.ok_or_else(empty)?])
    }
}

impl TraceFiles {
    pub fn start(
        simulator: &mut Simulator,
        options: &TraceOptions,
        selection: &Selection,
        windows: Vec<Range<u64>>,
        timescale: Timescale,
    ) -> Result<TraceFiles, Error> {
        let (mut files, mut recorders) = (Vec::new(), Vec::new());
        for (format, path) in [(WaveformFormat::Vcd, &options.vcd), (WaveformFormat::Fst, &options.fst)] {
            let Some(path) = path else { continue };
            let (pending, file) = PendingFile::create(path)?;
            recorders.push(
                Waveform { format, file }
                    .open(selection, timescale)
                    .map_err(|error| pending.error(&error))?,
            );
            files.push(pending);
        }
        simulator.start_trace(Trace { points: selection.points().into(), windows, recorders })?;
        Ok(TraceFiles(files))
    }

    /// The error for a failed simulation, with the file's name if the trace is what failed.
    pub fn explain(&self, error: SimError) -> Error {
        match (&error, &self.0[..]) {
            (SimError::Trace(cause), [only]) => only.error(cause).into(),
            _ => error.into(),
        }
    }

    pub fn finish(self, simulator: &mut Simulator) -> Result<(), Error> {
        simulator.finish_trace().map_err(|error| self.explain(error))?;
        Ok(self.0.into_iter().try_for_each(PendingFile::commit)?)
    }
}

/// Adds the signals that `globs` pick. Each copy of the netlist is a scope's name, or none for the top,
/// and a lane. `also` lists paths that are selected anyway.
pub(crate) fn select_by_globs(
    selection: &mut Selection,
    top: &str,
    netlist: &Netlist,
    copies: &[(Option<String>, usize)],
    globs: &[String],
    also: &[&str],
) -> Result<(), Diagnostic> {
    let paths: Vec<String> =
        netlist.signals().iter().map(|signal| netlist.path_in(signal.scope, &signal.name)).collect();
    let prefix = |scope: &Option<String>| scope.as_ref().map_or(String::new(), |scope| format!("{scope}."));
    let mut chosen = std::collections::BTreeSet::new();
    for glob in globs {
        let pattern =
            Pattern::new(glob.strip_prefix(top).and_then(|rest| rest.strip_prefix('.')).unwrap_or(glob));
        let likely: Vec<usize> = (0..paths.len()).filter(|&signal| pattern.ends_in(&paths[signal])).collect();
        let all: Vec<usize> = (0..paths.len()).collect();
        let mut is_used = also.iter().any(|path| pattern.matches(path));
        for (copy, (scope, _)) in copies.iter().enumerate() {
            let prefix = prefix(scope);
            if !pattern.may_match_below(&prefix) {
                continue;
            }
            for &signal in if pattern.ends_in(&prefix) { &all } else { &likely } {
                if pattern.matches(&format!("{prefix}{}", paths[signal])) {
                    is_used = true;
                    chosen.insert((copy, signal));
                }
            }
            if chosen.len() > MOST_TRACED_BITS {
                return Err(Diagnostic::new(format!(
                    "`{glob}` takes the trace over the limit of {MOST_TRACED_BITS} signals"
                ))
                .help("trace fewer dies or parts"));
            }
        }
        if !is_used {
            let first = copies.first().map(|(scope, _)| prefix(scope)).unwrap_or_default();
            let known: Vec<String> = paths.iter().map(|path| format!("{first}{path}")).collect();
            let example = known.iter().find(|path| path.ends_with("tap.state")).or(known.first());
            let form =
                format!("paths look like `{}`; `*` stands for any text", example.map_or("", String::as_str));
            let help = did_you_mean(glob, known.iter().map(String::as_str), &form);
            return Err(Diagnostic::new(format!("no signal matches `{glob}`")).help(help));
        }
    }
    for (copy, signal) in chosen {
        let (scope, lane) = &copies[copy];
        selection.add_signal(scope.as_deref().as_slice(), netlist, &netlist.signals()[signal], *lane);
    }
    Ok(())
}

/// The signals of a lone netlist that `globs` pick. With none, its ports and each device's, with the
/// TAP's state and the instruction.
pub(crate) fn netlist_selection(netlist: &Netlist, globs: &[String]) -> Result<Selection, Diagnostic> {
    let mut selection = Selection::new(netlist.name());
    if !globs.is_empty() {
        return select_by_globs(&mut selection, netlist.name(), netlist, &[(None, 0)], globs, &[])
            .map(|()| selection);
    }
    let taps = netlist.scopes().map(|id| netlist.scope(id)).filter(|scope| scope.part == "tap_controller");
    let devices: Vec<ScopeId> = taps.filter_map(|tap| tap.parent).chain([ScopeId::TOP]).collect();
    for signal in netlist.signals() {
        let scope = netlist.scope(signal.scope);
        let is_shown = match scope.part.as_str() {
            // A chain's own ports repeat its devices' pins, under names with a dot.
            _ if signal.scope == ScopeId::TOP && devices.len() > 1 && devices[0] != ScopeId::TOP => {
                !signal.name.contains('.')
            }
            _ if devices.contains(&signal.scope) => signal.port.is_some(),
            "tap_controller" => signal.name == "state",
            "instruction_register" => signal.name == "instruction",
            "bist" => ["running", "done", "signature"].contains(&signal.name.as_str()),
            _ => false,
        };
        if is_shown {
            selection.add_signal(&[], netlist, signal, 0);
        }
    }
    Ok(selection)
}
