//! A wafer design and its self-test.

mod file;
pub(crate) mod report;
pub(crate) mod trace;

use wafersim_formats::Diagnostic;
use wafersim_sim::{SimError, Timescale, Trace};
use wafersim_wafer::{Defect, DefectModel, Site, Status, Tester, Wafer};

use crate::tracing::TraceFiles;
use crate::{DieInfo, Error, NetlistInfo, RunOptions, WaferInfo, WaferReport};

#[derive(Clone, Debug)]
pub(crate) struct WaferDesign {
    pub wafer: Wafer,
    pub patterns: u64,
    pub seed: u64,
    core: NetlistInfo,
    defects: Defects,
}

#[derive(Clone, Debug)]
enum Defects {
    Listed(Vec<Defect>),
    Drawn(DefectModel),
}

impl WaferDesign {
    /// The defects under a seed, sorted by die.
    pub fn defects(&self, seed: u64) -> Vec<Defect> {
        match &self.defects {
            Defects::Listed(defects) => defects.clone(),
            Defects::Drawn(model) => model.draw(&self.wafer.layout, &self.wafer.die.core_nets, seed),
        }
    }

    pub fn with_defects(&self, listed: &[(usize, usize, String, bool)]) -> Result<WaferDesign, Diagnostic> {
        let defect = |&(row, col, ref path, stuck): &(usize, usize, String, bool)| {
            let (site, net) = (Site { row, col }, self.wafer.die.netlist.find(path));
            let net = net.filter(|_| self.wafer.layout.contains(site));
            net.map(|net| Defect { site, net, stuck })
                .ok_or_else(|| Diagnostic::new(format!("the wafer has no net `{site}.{path}`")))
        };
        let mut defects = listed.iter().map(defect).collect::<Result<Vec<_>, _>>()?;
        defects.sort_unstable();
        Ok(WaferDesign { defects: Defects::Listed(defects), ..self.clone() })
    }

    fn cycles(&self) -> u64 {
        self.wafer.compare_cycles(self.patterns).saturating_add(self.wafer.readout_cycles())
    }

    pub fn info(&self) -> WaferInfo {
        let layout = &self.wafer.layout;
        let (dies, rows, cols) = (layout.dies(), layout.rows(), layout.cols());
        let die = DieInfo::of(&self.wafer.die, &self.core);
        WaferInfo { dies, rows, cols, patterns: self.patterns, cycles: self.cycles(), die }
    }

    /// Runs the test up to the read-out.
    fn apply_test(&self, tester: &mut Tester, seed: u64, options: &RunOptions) -> Result<(), SimError> {
        let total = self.cycles();
        self.wafer.operations(self.patterns, seed).try_for_each(|operation| {
            tester.apply(&operation).map(|()| options.report_progress(tester.driver.cycles(), total))
        })
    }

    /// Runs the whole test with no trace but this one.
    pub fn statuses(
        &self,
        seed: u64,
        options: &RunOptions,
        trace: Option<Trace>,
    ) -> Result<Vec<Status>, SimError> {
        let mut tester = Tester::new(&self.wafer, &self.defects(seed), options.engine(seed))?;
        trace.map(|trace| tester.driver.simulator.start_trace(trace)).transpose()?;
        self.apply_test(&mut tester, seed, options)?;
        let statuses = tester.read_out()?;
        tester.driver.simulator.finish_trace().map(|()| statuses)
    }

    pub fn run(&self, options: &RunOptions) -> Result<WaferReport, Error> {
        let (seed, total) = (options.seed.unwrap_or(self.seed), self.cycles());
        let defects = self.defects(seed);
        let mut tester = Tester::new(&self.wafer, &defects, options.engine(seed))?;
        let (mut files, mut notes) = (TraceFiles::default(), Vec::new());
        if options.trace.is_wanted() {
            let selection = trace::selection(&self.wafer, &defects, &options.trace.signals)?;
            let windows = trace::windows(&options.trace, total, &mut notes)?;
            let simulator = &mut tester.driver.simulator;
            files = TraceFiles::start(simulator, &options.trace, &selection, windows, Timescale::Nanosecond)?;
        }
        self.apply_test(&mut tester, seed, options).map_err(|error| files.explain(error))?;
        let compare_cycles = tester.driver.cycles();
        let statuses = tester.read_out().map_err(|error| files.explain(error))?;
        files.finish(&mut tester.driver.simulator)?;
        let (dies, summary) = report::dies(&self.wafer, &defects, &statuses);
        let (cycles, patterns) = (tester.driver.cycles(), self.patterns);
        Ok(WaferReport { cycles, compare_cycles, patterns, seed, summary, dies, unknowns: None, notes })
    }
}
