//! Whether an X reaches something that matters, and where it came from.
//!
//! A source is a flip-flop's power-up state, a net with no defined value, or an input driven to X.
//! Giving a source a value can only remove unknowns, so halving the sources that are left unknown
//! finds one without which the X is gone.

use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::{self, Sender};

use serde::Serialize;
use wafersim_formats::Diagnostic;
use wafersim_netlist::{Driver, Logic, Net, Netlist};
use wafersim_sim::{Frame, Pattern, Point, PowerUp, Recorder, Trace};

use crate::bench::Session;
use crate::design::Kind;
use crate::{Design, Error, RunOptions, Testbench};

/// Each costs about a dozen more runs.
const MOST_EXPLAINED: usize = 4;

/// An X that reached a MISR, a comparator, a compared output or a watched net.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unknown {
    /// What it reached.
    pub reached: String,
    /// When, in nanoseconds, if that is known.
    pub time_ns: Option<u64>,
    /// A net that it came from.
    pub source: String,
    /// Why that net is X.
    pub cause: &'static str,
}

/// What an X reached, and when.
type Hit = (String, Option<u64>);

impl Design {
    /// The first few things that an X reaches under a testbench, or with none under the design's own test.
    pub(crate) fn find_unknowns(
        &self,
        testbench: Option<&Testbench>,
        options: &RunOptions,
    ) -> Result<Vec<Unknown>, Error> {
        let netlist = self.target(self.seed(options)).netlist.clone();
        let is_source =
            |&net: &Net| matches!(netlist.driver(net), Driver::Input | Driver::Unknown | Driver::Flop(_));
        let sources: Vec<Net> = netlist.nets().filter(is_source).collect();
        let mut runs: BTreeMap<usize, Vec<Hit>> = BTreeMap::new();
        let mut hits_with = |count: usize| -> Result<Vec<Hit>, Error> {
            if let Some(hits) = runs.get(&count) {
                return Ok(hits.clone());
            }
            let first_known = sources.get(count).copied();
            let options = RunOptions {
                power_up: Some(PowerUp::Unknown),
                progress: None,
                first_known,
                ..options.clone()
            };
            let hits = self.hits(&netlist, testbench, &options)?;
            Ok(runs.entry(count).or_insert(hits).clone())
        };
        let mut unknowns = Vec::new();
        for hit in hits_with(sources.len())?.into_iter().take(MOST_EXPLAINED) {
            let (mut clean, mut tainted) = (0, sources.len());
            while tainted - clean > 1 {
                let middle = clean.midpoint(tainted);
                if hits_with(middle)?.contains(&hit) { tainted = middle } else { clean = middle }
            }
            let cause = match netlist.driver(sources[clean]) {
                Driver::Input => "it is driven to X",
                Driver::Flop(_) => "it still has its power-up state",
                _ => "it has no defined value: it is undriven, floats or has drivers that disagree",
            };
            unknowns.push(Unknown {
                reached: hit.0,
                time_ns: hit.1,
                source: source_name(&netlist, sources[clean]),
                cause,
            });
        }
        Ok(unknowns)
    }

    fn hits(
        &self,
        netlist: &Netlist,
        testbench: Option<&Testbench>,
        options: &RunOptions,
    ) -> Result<Vec<Hit>, Error> {
        let own;
        let testbench = match (testbench, &self.kind) {
            (Some(testbench), _) => testbench,
            // Latches and status bits are sticky, so the read-out shows any X that reached them.
            (None, Kind::Wafer(design)) => {
                let (wafer, statuses) = (&design.wafer, design.statuses(self.seed(options), options, None)?);
                let dies = || wafer.layout.sites().zip(&statuses);
                let at_latch = dies().find_map(|(site, status)| {
                    let latch =
                        wafer.scheme.sides().iter().zip(status.mismatch).find(|latch| latch.1 == Logic::X);
                    latch.map(|(side, _)| format!("{site}.compare_{}", side.name))
                });
                let at_status = || {
                    dies().find(|die| die.1.faulty == Logic::X).map(|(site, _)| format!("{site}.signature"))
                };
                return Ok(Vec::from_iter(at_latch.or_else(at_status).map(|part| (part, None))));
            }
            (None, _) => {
                own = Testbench::basic_checks(self)?;
                &own
            }
        };
        let (watched, (sender, receiver)) = (watched(netlist, &options.watch)?, mpsc::channel());
        let points = watched.iter().map(|&(_, net, _)| Point { net, lane: 0 }).collect();
        let states = watched
            .iter()
            .map(|&(_, _, must_be_known)| Watch { must_be_known, was_known: false, lost_at: None })
            .collect();
        let trace = Trace {
            points,
            windows: std::iter::once(0..u64::MAX).collect(),
            recorders: vec![Box::new(Watcher { states, sender })],
        };
        let mut session = Session::open(self, Some(testbench), options, Some(trace))?;
        let report = testbench.play(&mut session, options)?;
        session.finish()?;

        let lost = watched
            .into_iter()
            .zip(receiver.recv().unwrap_or_default())
            .filter(|(_, watch)| watch.lost_at.is_some() || watch.must_be_known && !watch.was_known);
        let mut hits: Vec<Hit> = lost
            .map(|((name, ..), watch)| {
                (name, watch.lost_at.map(|time| time / testbench.ticks_in_a_nanosecond()))
            })
            .collect();
        let compared = report
            .failures
            .into_iter()
            .filter(|failure| failure.seen.as_ref().is_some_and(|seen| seen.contains(['x', 'X'])));
        hits.extend(
            compared.filter_map(|failure| Some((failure.pin.or(failure.register)?, Some(failure.time_ns)))),
        );
        hits.sort_by_key(|hit| hit.1.unwrap_or(u64::MAX));
        let mut seen = std::collections::BTreeSet::new();
        hits.retain(|hit| seen.insert(hit.0.clone()));
        Ok(hits)
    }
}

/// A source that the reader made up, such as the X of a floating bus, goes by the first named net behind it.
fn source_name(netlist: &Netlist, source: Net) -> String {
    let mut net = source;
    for &reader in netlist.evaluation_order() {
        if netlist.local_name(net).starts_with("_n") && netlist.driver(reader).gate_inputs().contains(&net) {
            net = reader;
        }
    }
    netlist.path(net)
}

/// Each bit of every MISR and of the signals that `globs` pick: its signal's path, its net, and whether it
/// must become known at all. A MISR that a test never starts stays X, and that is no fault.
fn watched(netlist: &Netlist, globs: &[String]) -> Result<Vec<(String, Net, bool)>, Diagnostic> {
    let patterns: Vec<Pattern> = globs.iter().map(|glob| Pattern::new(glob)).collect();
    let (mut watched, mut is_used) = (Vec::new(), vec![false; globs.len()]);
    for signal in netlist.signals() {
        let is_misr = netlist.scope(signal.scope).part == "misr" && signal.name == "state";
        if is_misr || !patterns.is_empty() {
            let path = netlist.path_in(signal.scope, &signal.name);
            let picks = patterns.iter().zip(&mut is_used).filter(|(pattern, _)| pattern.matches(&path));
            let is_picked = picks.map(|(_, is_used)| *is_used = true).count() > 0;
            watched.extend(
                signal
                    .bits
                    .iter()
                    .filter(|_| is_misr || is_picked)
                    .map(|&net| (path.clone(), net, is_picked)),
            );
        }
    }
    match globs.iter().zip(is_used).find(|(_, is_used)| !is_used) {
        Some((glob, _)) => {
            Err(Diagnostic::new(format!("no signal matches `{glob}`"))
                .help("a trace shows the signals' paths"))
        }
        None => Ok(watched),
    }
}

#[derive(Clone, Copy)]
struct Watch {
    must_be_known: bool,
    was_known: bool,
    /// When it first went from a known value to X.
    lost_at: Option<u64>,
}

struct Watcher {
    states: Vec<Watch>,
    sender: Sender<Vec<Watch>>,
}

impl Recorder for Watcher {
    fn record(&mut self, time: u64, frame: Frame<'_>) -> io::Result<()> {
        for (point, watch) in self.states.iter_mut().enumerate() {
            match frame.value(point) {
                Logic::X if watch.was_known => watch.lost_at = watch.lost_at.or(Some(time)),
                Logic::X => {}
                _ => watch.was_known = true,
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.sender.send(self.states).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}
