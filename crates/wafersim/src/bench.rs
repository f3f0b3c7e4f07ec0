//! A tester in Rust: the steps of a testbench as calls.

use std::net::TcpListener;
use std::sync::atomic::AtomicBool;

use wafersim_formats::Diagnostic;
use wafersim_jtag::{BenchError, BoundaryScan, Injection, Scan, ServerEvent, Step, TCK_PERIOD, Value};
use wafersim_sim::{PowerUp, Selection, Timescale, Trace};
use wafersim_standard::TapState;

use crate::design::Kind;
use crate::tracing::{TraceFiles, netlist_selection};
use crate::{Design, Error, RunOptions, TestReport, Testbench};

pub(crate) fn explain(error: BenchError) -> Diagnostic {
    match error {
        BenchError::Simulation(error) => Diagnostic::new(error.to_string()),
        BenchError::Step(cause, remedy) => Diagnostic::new(cause).help(remedy),
    }
}

/// A powered-up design with its trace.
pub(crate) struct Session {
    pub bench: wafersim_jtag::Bench,
    pub files: TraceFiles,
}

impl Session {
    /// Powers up for a testbench, or for calls. `trace` takes the place of any files.
    pub fn open(
        design: &Design,
        testbench: Option<&Testbench>,
        options: &RunOptions,
        trace: Option<Trace>,
    ) -> Result<Session, Error> {
        let (seed, stil) = (design.seed(options), testbench.and_then(Testbench::stil));
        let mut engine = options.engine(seed);
        if stil.is_some() {
            // ATPG assumes nothing of the power-up state, and a pass must not rest on a lucky one.
            engine.power_up = options.power_up.unwrap_or(PowerUp::Unknown);
        }
        let target = testbench
            .map_or_else(|| Ok(design.target(seed)), |testbench| testbench.adapt(design.target(seed)))?;
        let mut bench = wafersim_jtag::Bench::new(target, engine)?;
        options
            .faults
            .iter()
            .try_for_each(|(site, stuck)| bench.change_fault(site, Some(*stuck)))
            .map_err(explain)?;
        let (simulator, mut files) = (bench.simulator(), TraceFiles::default());
        if let Some(trace) = trace {
            simulator.start_trace(trace)?;
        } else if options.trace.is_wanted() {
            let selection: Selection = match &design.kind {
                Kind::Wafer(wafer) => crate::wafer::trace::selection(
                    &wafer.wafer,
                    &wafer.defects(seed),
                    &options.trace.signals,
                )?,
                _ => netlist_selection(simulator.netlist(), &options.trace.signals)?,
            };
            let (windows, timescale) = match stil {
                Some((stil, source)) => (options.trace.stil_windows(stil, source)?, Timescale::Picosecond),
                None => (options.trace.windows(TCK_PERIOD)?, Timescale::Nanosecond),
            };
            files = TraceFiles::start(simulator, &options.trace, &selection, windows, timescale)?;
        }
        if stil.is_none() {
            bench.power_up().map_err(|error| files.explain(error))?;
        }
        Ok(Session { bench, files })
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        std::mem::take(&mut self.files).finish(self.bench.simulator())
    }

    pub fn explain(&self, error: BenchError) -> Error {
        match error {
            BenchError::Simulation(error) => self.files.explain(error),
            other => explain(other).into(),
        }
    }
}

/// A tester on a design's pins, for your own tests. Each call is one [`Step`].
///
/// A call fails if what it expects is not seen, so `?` stops a test at the right line. The trace is
/// completed even then.
///
/// ```
/// use wafersim::{Bench, Design, RunOptions, Scan};
///
/// # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../..")).unwrap();
/// let mut bench = Bench::new(&Design::load("designs/die.ron")?, &RunOptions::default())?;
/// bench.reset()?;
/// bench.instruction("BYPASS")?;
/// bench.scan_dr(Scan::new(0b1011).length(5).expect(0b10110))?;
/// # Ok::<(), wafersim::Error>(())
/// ```
pub struct Bench {
    session: Session,
}

impl Bench {
    /// Powers a design up.
    ///
    /// # Errors
    /// If a trace cannot be started.
    pub fn new(design: &Design, options: &RunOptions) -> Result<Bench, Error> {
        Session::open(design, None, options, None).map(|session| Bench { session })
    }

    /// Runs any step. A scan, or single clocks, return what TDO showed.
    ///
    /// # Errors
    /// Here and below: if the step makes no sense on the design, or sees a mismatch or contention.
    pub fn step(&mut self, step: &Step) -> Result<Value, Error> {
        let log = &mut self.session.bench.log;
        log.failures.clear();
        log.place.clear();
        let seen = self.session.bench.run_step(step).map_err(|error| self.session.explain(error))?;
        self.session.bench.log.failures.first().map_or(Ok(seen), |(_, failure)| Err(failure.clone().into()))
    }

    /// [`Step::Reset`].
    pub fn reset(&mut self) -> Result<(), Error> {
        self.step(&Step::Reset).map(drop)
    }

    /// [`Step::Instruction`].
    pub fn instruction(&mut self, names: &str) -> Result<(), Error> {
        self.step(&Step::Instruction(names.into())).map(drop)
    }

    /// [`Step::ScanIr`].
    pub fn scan_ir(&mut self, scan: Scan) -> Result<Value, Error> {
        self.step(&Step::ScanIr(scan))
    }

    /// [`Step::ScanDr`].
    pub fn scan_dr(&mut self, scan: Scan) -> Result<Value, Error> {
        self.step(&Step::ScanDr(scan))
    }

    /// [`Step::Boundary`].
    pub fn boundary(&mut self, scan: BoundaryScan) -> Result<Value, Error> {
        self.step(&Step::Boundary(scan))
    }

    /// [`Step::Drive`], for one pin or port.
    pub fn drive(&mut self, pin: &str, value: impl Into<Value>) -> Result<(), Error> {
        self.step(&Step::Drive([(pin.into(), value.into())].into())).map(drop)
    }

    /// [`Step::Expect`], for one pin or port.
    pub fn expect(&mut self, pin: &str, value: impl Into<Value>) -> Result<(), Error> {
        self.step(&Step::Expect([(pin.into(), value.into())].into())).map(drop)
    }

    /// [`Step::Pulse`].
    pub fn pulse(&mut self, pin: &str) -> Result<(), Error> {
        self.step(&Step::Pulse(pin.into())).map(drop)
    }

    /// [`Step::Tms`].
    pub fn tms(&mut self, levels: &str) -> Result<(), Error> {
        self.step(&Step::Tms(levels.into())).map(drop)
    }

    /// [`Step::Idle`].
    pub fn idle(&mut self, cycles: u64) -> Result<(), Error> {
        self.step(&Step::Idle(cycles)).map(drop)
    }

    /// [`Step::Inject`].
    pub fn inject(&mut self, site: &str, stuck: bool) -> Result<(), Error> {
        self.step(&Step::Inject(Injection::new(site, stuck))).map(drop)
    }

    /// [`Step::Release`].
    pub fn release(&mut self, site: &str) -> Result<(), Error> {
        self.step(&Step::Release(site.into())).map(drop)
    }

    /// What a pin or port shows.
    pub fn pin(&mut self, name: &str) -> Result<Value, Error> {
        self.session.bench.pin_value(name).map_err(|error| self.session.explain(error))
    }

    /// The state that the clocks so far have put a conforming TAP in.
    pub fn tap_state(&mut self) -> Result<TapState, Error> {
        self.session.bench.tap().map(|tap| tap.state()).map_err(|error| explain(error).into())
    }

    /// Answers remote_bitbang clients, one after another, until `stop` is set.
    pub fn serve(
        &mut self,
        listener: &TcpListener,
        stop: &AtomicBool,
        mut tell: impl FnMut(ServerEvent),
    ) -> Result<(), Error> {
        self.session.bench.serve(listener, stop, &mut tell).map_err(|error| self.session.explain(error))
    }

    /// Completes the trace and gives the counts. Dropping the bench completes the trace too, but
    /// cannot say if that fails.
    pub fn finish(mut self) -> Result<TestReport, Error> {
        self.session.finish()?;
        Ok(TestReport::new(&self.session.bench.log, self.session.bench.cycles(), |_| None))
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        let _ = self.session.finish();
    }
}
