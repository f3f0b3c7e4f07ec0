//! The interconnect tests of a module or a chain.

pub(crate) mod defects;
pub(crate) mod file;
pub(crate) mod report;

use std::collections::BTreeSet;

use wafersim_formats::Diagnostic;
use wafersim_jtag::{Bench, BenchError, Target};
use wafersim_mcm::{Controller, Module, Procedure, Sequence, StaticTest};
use wafersim_sim::Trace;

use self::report::{ModuleReport, StaticReport};
use crate::bench::Session;
use crate::design::Kind;
use crate::{Design, Error, InterconnectTest, RunOptions};

#[derive(Debug)]
pub(crate) struct ModuleDesign {
    pub module: Module,
    pub procedure: Procedure,
    pub sequence: Sequence,
}

impl Design {
    /// Whether the design's own test, under these options, is of its interconnect.
    pub(crate) fn tests_interconnect(&self, options: &RunOptions) -> bool {
        matches!(self.kind, Kind::Module(_)) || options.test.is_some() || options.sequence.is_some()
    }

    pub(crate) fn static_test(&self, options: &RunOptions) -> Result<StaticTest<'_>, Diagnostic> {
        let (target, own): (&Target, _) = match &self.kind {
            Kind::Module(design) => (&design.module.target, design.sequence),
            Kind::Chain(target) => (target, Sequence::default()),
            _ => {
                return Err(Diagnostic::new("this design has no interconnect to test")
                    .help("give a `Module`, or a `Chain` with wires"));
            }
        };
        for ((name, device), needed) in
            target.chain.0.iter().flat_map(|chip| ["PRELOAD", "EXTEST"].map(|needed| (chip, needed)))
        {
            if device.instruction(needed).is_none() {
                let help = "the static test needs it in every device; check the BSDL's INSTRUCTION_OPCODE";
                return Err(Diagnostic::new(format!("`{name}` has no instruction `{needed}`")).help(help));
            }
        }
        let test = StaticTest::new(target, options.sequence.unwrap_or(own));
        if test.vectors() == 0 {
            return Err(Diagnostic::new(
                "no wire has both a boundary cell that drives it and one that reads it",
            )
            .help("list the board's nets in `wires`"));
        }
        Ok(test)
    }

    /// `trace` takes the place of any files.
    pub(crate) fn test_interconnect(
        &self,
        options: &RunOptions,
        trace: Option<Trace>,
    ) -> Result<ModuleReport, Error> {
        let module = if let Kind::Module(design) = &self.kind { Some(design) } else { None };
        if options.test == Some(InterconnectTest::AtSpeed) && module.is_none() {
            return Err(Diagnostic::new("only a module's chips have generators and MISRs")
                .help("run the static test, or give a `Module`")
                .into());
        }
        if options.unknowns {
            return Err(Diagnostic::new("unknowns are not followed through an interconnect test")
                .help("give a testbench")
                .into());
        }
        let static_test = (options.test != Some(InterconnectTest::AtSpeed))
            .then(|| self.static_test(options))
            .transpose()?;
        let (mut session, seed) = (Session::open(self, None, options, trace)?, self.seed(options));
        let (target, mut report) =
            (self.target(seed), ModuleReport { pass: true, ..ModuleReport::default() });
        let chip_names =
            |chips: &[usize]| chips.iter().map(|&chip| target.chain.0[chip].0.clone()).collect::<Vec<_>>();
        let (mut nets, mut chips) = (BTreeSet::new(), BTreeSet::new());
        if let Some(test) = static_test {
            let findings = test.run(&mut session.bench).map_err(|error| session.explain(error))?;
            nets.extend(findings.iter().flat_map(|finding| finding.nets.clone()));
            chips.extend(findings.iter().flat_map(|finding| finding.receivers.clone()));
            report.pass = findings.is_empty();
            report.static_test = Some(StaticReport {
                pass: report.pass,
                vectors: test.vectors(),
                findings,
                untested: test.untested,
            });
        }
        if let Some(design) = module.filter(|_| options.test != Some(InterconnectTest::Static)) {
            let mut diagnose = || -> Result<_, BenchError> {
                let mut golden = Bench::new(design.module.golden.clone(), options.engine(seed))?;
                golden.power_up()?;
                Controller {
                    module: &design.module,
                    procedure: Procedure { seed, ..design.procedure },
                    benches: [&mut golden, &mut session.bench],
                }
                .diagnose()
            };
            let found = diagnose().map_err(|error| session.explain(error))?;
            nets.extend(found.nets.iter().map(|&net| target.wires[net].0.clone()));
            chips.extend(chip_names(&found.faulty_chips));
            report.pass &= found.pass;
            (report.suspect_drivers, report.reconfigurations, report.steps) =
                (chip_names(&found.suspect_drivers), found.reconfigurations, found.steps);
        }
        report.diagnosed =
            target.wires.iter().map(|wire| &wire.0).filter(|name| nets.contains(*name)).cloned().collect();
        report.faulty_chips =
            target.chain.0.iter().map(|chip| &chip.0).filter(|name| chips.contains(*name)).cloned().collect();
        (report.cycles, report.contentions) = (session.bench.cycles(), session.bench.log.contentions);
        report.pass &= report.contentions == 0;
        session.finish().map(|()| report)
    }
}
