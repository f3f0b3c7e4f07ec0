//! A wafer design and its self-test.

mod file;
pub(crate) mod recipe;
pub(crate) mod report;
pub(crate) mod trace;

use wafersim_sim::{SimError, Timescale, Trace};
use wafersim_wafer::{Defect, Defects, Scheme, Status, Tester, Wafer};

use self::recipe::{DefectRecipe, Flaw, ListedDefect, Recipe};
use crate::tracing::TraceFiles;
use crate::{DieInfo, Error, NetlistInfo, RunOptions, WaferInfo, WaferReport};

#[derive(Clone, Debug)]
pub(crate) struct WaferDesign {
    pub wafer: Wafer,
    pub defects: Defects,
    pub recipe: Recipe,
}

/// A scheme as `--scheme` and the results write it.
pub(crate) fn scheme_name(scheme: Scheme) -> String {
    match scheme {
        Scheme::Faction { .. } => "faction".into(),
        Scheme::Voting(voting) => {
            format!("voting:{}x{}:{}", voting.cluster.0, voting.cluster.1, voting.threshold)
        }
        Scheme::Runbist { .. } => "runbist".into(),
    }
}

impl WaferDesign {
    /// The defects under a seed, sorted by die. They are those of its lot's first wafer.
    pub fn defects(&self, seed: u64) -> Vec<Defect> {
        self.defects.of(&self.wafer, seed, 0)
    }

    pub fn with_defects(&self, listed: &[(usize, usize, String, bool)]) -> Result<WaferDesign, Flaw> {
        let listed = listed.iter().cloned();
        let listed = listed.map(|(row, col, site, stuck)| ListedDefect {
            row,
            col: Some(col),
            site,
            stuck: stuck.into(),
        });
        Recipe { defects: DefectRecipe::Listed(listed.collect()), ..self.recipe.clone() }
            .on(self.wafer.clone())
    }

    pub fn cycles(&self) -> u64 {
        self.wafer.compare_cycles().saturating_add(self.wafer.readout_cycles())
    }

    pub fn info(&self) -> WaferInfo {
        let Wafer { layout, patterns, scheme, die, .. } = &self.wafer;
        WaferInfo {
            dies: layout.dies(),
            rows: layout.rows(),
            cols: layout.cols(),
            scheme: scheme_name(*scheme),
            patterns: *patterns,
            cycles: self.cycles(),
            die: DieInfo::of(die, &NetlistInfo::of(&self.recipe.core)),
        }
    }

    /// Runs the test up to the read-out.
    fn apply_test(&self, tester: &mut Tester, seed: u64, options: &RunOptions) -> Result<(), SimError> {
        let total = self.cycles();
        self.wafer.operations(seed).try_for_each(|operation| {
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
        let readings = tester.read_out()?;
        tester.driver.simulator.finish_trace().map(|()| readings.statuses)
    }

    pub fn run(&self, options: &RunOptions) -> Result<WaferReport, Error> {
        let seed = options.seed.unwrap_or(self.recipe.seed);
        let defects = self.defects(seed);
        let mut tester = Tester::new(&self.wafer, &defects, options.engine(seed))?;
        let (mut files, mut notes) = (TraceFiles::default(), Vec::new());
        if options.trace.is_wanted() {
            let selection = trace::selection(&self.wafer, &defects, &options.trace.signals)?;
            let windows = trace::windows(&options.trace, self.cycles(), &mut notes)?;
            let simulator = &mut tester.driver.simulator;
            files = TraceFiles::start(simulator, &options.trace, &selection, windows, Timescale::Nanosecond)?;
        }
        self.apply_test(&mut tester, seed, options).map_err(|error| files.explain(error))?;
        let compare_cycles = tester.driver.cycles();
        let readings = tester.read_out().map_err(|error| files.explain(error))?;
        files.finish(&mut tester.driver.simulator)?;
        let cycles = tester.driver.cycles();
        Ok(WaferReport {
            cycles,
            compare_cycles,
            notes,
            ..WaferReport::of(&self.wafer, seed, &defects, &readings)
        })
    }
}
