//! Testbenches in files: the `Testbench(...)` file, version 1, SVF and STIL.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use wafersim_formats::ron_file::Step::{Field, Item};
use wafersim_formats::stil::{self, Stil};
use wafersim_formats::{Diagnostic, PendingFile, Source, Span, ron_file, svf};
use wafersim_jtag::{BenchError, Failure, Log, ReplayError, Step, TapPins, Target, write_basic_checks};

use wafersim_sim::Point;

use crate::bench::{Session, explain};
use crate::design::Kind;
use crate::loader::{beside, extension, named_at};
use crate::{Design, Error, RunOptions, Unknown};

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(rename = "Testbench", deny_unknown_fields)]
struct TestbenchFile {
    #[serde(rename = "version")]
    _version: u32,
    design: Option<String>,
    tap: Option<TapNames>,
    steps: Vec<Step>,
}

/// The pins that a testbench takes for the TAP.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TapNames {
    tck: String,
    tms: String,
    tdi: String,
    tdo: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    trst_n: Option<String>,
}

impl TapNames {
    pub fn new([tck, tms, tdi, tdo]: [String; 4]) -> TapNames {
        TapNames { tck, tms, tdi, tdo, trst_n: None }
    }

    pub fn attach(&self, mut target: Target) -> Result<Target, Diagnostic> {
        let pin = |name: &String| target.pins.iter().find(|pin| pin.name == *name);
        let trst_n = self.trst_n.as_ref().map(pin);
        let tap = TapPins::of([&self.tck, &self.tms, &self.tdi, &self.tdo].map(pin), trst_n.flatten())
            .filter(|_| trst_n != Some(None));
        let tap = tap.ok_or_else(|| {
            Diagnostic::new("the design lacks a pin of this TAP").help("check the names and their directions")
        })?;
        let lane = target.tap.as_ref().map_or(0, |tap| tap.tdo.lane);
        target.tap = Some(TapPins { tdo: Point { lane, ..tap.tdo }, ..tap });
        Ok(target)
    }
}

/// Steps in RON, SVF or STIL, read and ready to run on a design.
#[derive(Clone, Debug)]
pub struct Testbench {
    source: Source,
    pub(crate) content: Content,
    design: Option<PathBuf>,
    tap: Option<TapNames>,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Steps(Vec<Step>),
    Svf(svf::Program),
    Stil(Stil),
}

/// The result of a testbench.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestReport {
    /// Whether nothing failed.
    pub pass: bool,
    /// Clock cycles.
    pub cycles: u64,
    /// Bits compared.
    pub compares: u64,
    /// Bits that differed.
    pub mismatches: u64,
    /// How often drivers began to fight over a wire.
    pub contentions: u64,
    /// The first twenty failures.
    pub failures: Vec<Failure>,
    /// Where an X got to, if [`RunOptions::unknowns`] asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unknowns: Option<Vec<Unknown>>,
}

impl TestReport {
    pub(crate) fn new(log: &Log, cycles: u64, line_of: impl Fn(&[usize]) -> Option<usize>) -> TestReport {
        let placed = |(place, failure): &(Vec<usize>, Failure)| {
            let mut failure = failure.clone();
            failure.line = line_of(place);
            failure
        };
        let &Log { compares, mismatches, contentions, .. } = log;
        TestReport {
            pass: log.passes(),
            cycles,
            compares,
            mismatches,
            contentions,
            failures: log.failures.iter().map(placed).collect(),
            unknowns: None,
        }
    }
}

impl Testbench {
    /// Reads a `.ron`, `.svf` or `.stil` file.
    ///
    /// # Errors
    /// If it is unreadable or wrong.
    pub fn load(path: impl AsRef<Path>) -> Result<Testbench, Error> {
        let source = Source::read(path.as_ref())?;
        let content = match extension(source.path()).as_str() {
            "ron" => return Ok(Testbench::read_steps(source)?),
            "svf" => Content::Svf(svf::read(&source)?),
            "stil" => Content::Stil(stil::read(&source)?),
            _ => {
                let message =
                    format!("cannot tell the format of {} from its extension", source.path().display());
                return Err(Diagnostic::new(message).help("a testbench ends in .ron, .svf or .stil").into());
            }
        };
        Ok(Testbench { source, content, design: None, tap: None })
    }

    /// A testbench of these steps.
    ///
    /// # Errors
    /// If they nest beyond the limit of a RON file.
    pub fn new(steps: &[Step]) -> Result<Testbench, Error> {
        Ok(Testbench::of_steps("Written by wafersim.", steps, None)?)
    }

    /// Writes the testbench to a file, in the format that it has.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(PendingFile::with(path.as_ref(), |out| out.write_all(self.source.text().as_bytes()))?.commit()?)
    }

    pub(crate) fn of_steps(
        comment: &str,
        steps: &[Step],
        tap: Option<TapNames>,
    ) -> Result<Testbench, Diagnostic> {
        let tap = tap
            .map(|tap| ron_file::line(&tap))
            .transpose()?
            .map(|tap| format!("    tap: {tap},\n"))
            .unwrap_or_default();
        let steps = steps
            .iter()
            .map(|step| ron_file::line(step).map(|step| format!("        {step},\n")))
            .collect::<Result<String, _>>()?;
        let comment = comment.replace(char::is_control, " ");
        let text = format!(
            "// {comment}\nTestbench(\n    version: {VERSION},\n{tap}    steps: [\n{steps}    ],\n)\n"
        );
        Testbench::read_steps(Source::new("the steps", text))
    }

    fn read_steps(source: Source) -> Result<Testbench, Diagnostic> {
        let TestbenchFile { design, tap, steps, .. } = ron_file::read(&source, VERSION)?;
        Ok(Testbench {
            design: design.map(|design| beside(&source, &design)),
            content: Content::Steps(steps),
            tap,
            source,
        })
    }

    /// The target, with the TAP that this testbench names.
    pub(crate) fn adapt(&self, target: Arc<Target>) -> Result<Arc<Target>, Diagnostic> {
        let Some(tap) = &self.tap else { return Ok(target) };
        tap.attach(Arc::unwrap_or_clone(target))
            .map(Arc::new)
            .map_err(|error| named_at(&self.source, &[Field("tap")], error))
    }

    /// Whether a file is a testbench and not a design, by its extension and first word.
    pub fn is_at(path: impl AsRef<Path>) -> bool {
        match extension(path.as_ref()).as_str() {
            "ron" => Source::read(path.as_ref()).is_ok_and(|source| ron_file::kind(&source) == "Testbench"),
            other => other == "svf" || other == "stil",
        }
    }

    /// The design that the file says it is for.
    pub fn design(&self) -> Option<&Path> {
        self.design.as_deref()
    }

    /// The checks that `export --svf` writes for a device or a chain.
    pub(crate) fn basic_checks(design: &Design) -> Result<Testbench, Diagnostic> {
        if let Kind::Netlist(_) = design.kind {
            let help = "give it a testbench, or name it as the `core` of a `Wafer` or a `Die`";
            return Err(Diagnostic::new("a bare netlist has no test of its own").help(help));
        }
        let mut text = Vec::new();
        write_basic_checks(&mut text, &design.target(0).chain)
            .map_err(|error| Diagnostic::new(error.to_string()))?;
        let source = Source::decode(Path::new("the basic checks"), text)?;
        Ok(Testbench { content: Content::Svf(svf::read(&source)?), source, design: None, tap: None })
    }

    pub(crate) fn stil(&self) -> Option<(&Stil, &Source)> {
        if let Content::Stil(stil) = &self.content { Some((stil, &self.source)) } else { None }
    }

    pub(crate) fn ticks_in_a_nanosecond(&self) -> u64 {
        if self.stil().is_some() { 1000 } else { 1 }
    }

    /// The step or command that these indices lead to.
    fn span_of(&self, place: &[usize]) -> Span {
        match &self.content {
            Content::Steps(_) => {
                let path: Vec<_> = place.iter().flat_map(|&index| [Field("steps"), Item(index)]).collect();
                ron_file::locate(&self.source, &path)
            }
            Content::Stil(_) => place.first().map_or(0..0, |&offset| offset..offset),
            Content::Svf(program) => place.first().map_or(0..0, |&index| program.commands[index].1.clone()),
        }
    }

    pub(crate) fn play(&self, session: &mut Session, options: &RunOptions) -> Result<TestReport, Error> {
        let bench = &mut session.bench;
        let played = match &self.content {
            Content::Steps(steps) => bench.run_steps(steps),
            Content::Stil(stil) => {
                let total = if options.progress.is_some() { stil.count(&self.source)?.cycles } else { 0 };
                match bench.replay(stil, &self.source, |cycle| options.report_progress(cycle, total)) {
                    Err(ReplayError::File(error)) => return Err(error.into()),
                    Err(ReplayError::Simulation(error)) => Err(error.into()),
                    Ok(()) => Ok(()),
                }
            }
            Content::Svf(program) => {
                program.commands.iter().enumerate().try_for_each(|(index, (command, _))| {
                    bench.log.place = vec![index];
                    options.report_progress(index as u64, program.commands.len() as u64);
                    bench.play(command)
                })
            }
        };
        match played {
            Ok(()) => Ok(TestReport::new(&bench.log, bench.cycles(), |place| {
                Some(self.source.line_of(self.span_of(place).start))
            })),
            Err(BenchError::Simulation(error @ wafersim_sim::SimError::Trace(_))) => {
                Err(session.files.explain(error))
            }
            Err(error) => Err(explain(error).at(&self.source, self.span_of(&bench.log.place)).into()),
        }
    }
}

impl Design {
    /// Runs a testbench. A mismatch is a result, and no error.
    ///
    /// # Errors
    /// If a step makes no sense on this design, or a trace cannot be written.
    pub fn run(&self, testbench: &Testbench, options: &RunOptions) -> Result<TestReport, Error> {
        let mut session = Session::open(self, Some(testbench), options, None)?;
        let mut report = testbench.play(&mut session, options)?;
        report.unknowns =
            options.unknowns.then(|| self.find_unknowns(Some(testbench), options)).transpose()?;
        report.pass &= report.unknowns.as_ref().is_none_or(Vec::is_empty);
        session.finish().map(|()| report)
    }
}
