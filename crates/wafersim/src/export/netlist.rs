//! A device, a chain, a module or a bare netlist as Verilog.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use wafersim_formats::verilog_out::{self, Export, Force, Module, range, wrapped};
use wafersim_jtag::{FaultChange, TCK_PERIOD};
use wafersim_netlist::{Direction, Logic, Net, Netlist};
use wafersim_sim::{Point, Trace};

use super::{Files, TESTBENCH, vectors};
use crate::bench::Session;
use crate::design::Kind;
use crate::{Design, Error, RunOptions, Testbench};

const RANDOM_CYCLES: usize = 200;

/// Runs a testbench into `trace`, and returns the faults that it injected and released.
pub(super) fn replay(
    design: &Design,
    testbench: &Testbench,
    options: &RunOptions,
    trace: Trace,
) -> Result<Vec<FaultChange>, Error> {
    let mut session = Session::open(design, Some(testbench), options, Some(trace))?;
    testbench.play(&mut session, options)?;
    session.finish().map(|()| session.bench.fault_changes)
}

/// The nets that a testbench releases.
pub(super) fn released(changes: &[FaultChange]) -> Vec<Net> {
    changes.iter().filter(|change| change.stuck.is_none()).map(|change| change.point.net).collect()
}

pub(super) fn export(
    design: &Design,
    testbench: Option<&Testbench>,
    options: &RunOptions,
    files: &mut Files,
) -> Result<(Vec<Module>, verilog_out::Testbench), Error> {
    let netlist = design.target(design.seed(options)).netlist.clone();
    let (pins, clocks) = (netlist.pins(), netlist.clock_cone());
    let inputs: Vec<Net> = pins.iter().filter_map(|pin| pin.input).collect();
    let outputs: Vec<Net> = pins.iter().filter_map(|pin| pin.output).collect();
    let own = if testbench.is_some()
        || matches!(design.kind, Kind::Netlist(_))
        || design.tests_interconnect(options)
    {
        None
    } else {
        Some(Testbench::basic_checks(design)?)
    };

    let first_table = testbench.and_then(Testbench::stil).and_then(|(stil, _)| stil.tables.first());
    let (period, mut changes) = (first_table.map_or(TCK_PERIOD, |table| table.period), Vec::new());
    let [driven, compared] =
        [&inputs, &outputs].map(|nets| nets.iter().map(|&net| Point { net, lane: 0 }).collect::<Vec<_>>());
    let steps =
        vectors::record(files, &driven, &compared, period, options, |options, trace| {
            match testbench.or(own.as_ref()) {
                Some(testbench) => replay(design, testbench, options, trace).map(|made| changes = made),
                None if design.tests_interconnect(options) => {
                    design.test_interconnect(options, Some(trace)).map(drop)
                }
                None => random_vectors(
                    Session::open(design, None, options, Some(trace))?,
                    &inputs,
                    &clocks,
                    design.seed(options),
                ),
            }
        })?;

    let export = Export::new(&netlist, &[TESTBENCH], &released(&changes));
    let (instance, compared) = instance(&netlist, &export);
    let force = |change: &FaultChange| Force {
        step: change.step,
        path: format!("dut.{}", export.path(change.point.net)),
        stuck: change.stuck,
    };
    let (is_clock, forces) =
        (inputs.iter().map(|net| clocks[net.index()]).collect(), changes.iter().map(force).collect());
    Ok((export.modules, verilog_out::Testbench { instance, is_clock, compared, forces, steps }))
}

/// In each cycle the other inputs change, and then the clocks pulse.
fn random_vectors(mut session: Session, inputs: &[Net], clocks: &[bool], seed: u64) -> Result<(), Error> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    for _ in 0..RANDOM_CYCLES {
        let data = inputs.iter().map(|&net| (net, Logic::from(!clocks[net.index()] && random.random())));
        session.bench.drive(&data.collect::<Vec<_>>(), TCK_PERIOD / 2)?;
        let edges = inputs
            .iter()
            .filter(|net| clocks[net.index()])
            .map(|&net| (net, Logic::from(random.random_bool(0.9))));
        session.bench.drive(&edges.collect::<Vec<_>>(), TCK_PERIOD / 2)?;
    }
    session.finish()
}

/// The instance of the top module, and the name and expression of each compared bit.
fn instance(netlist: &Netlist, export: &Export) -> (String, Vec<(String, String)>) {
    let (mut text, mut connections, mut compared, mut driven) = (String::new(), Vec::new(), Vec::new(), 0);
    for (port, signal) in export.ports.iter().zip(netlist.ports()) {
        let (wire, width) = (format!("pin_{}", port.name), port.bits.len());
        let _ = writeln!(text, "    wire {}{wire};", range(width));
        connections.push(format!(".{}({wire})", port.name));
        if port.direction != Direction::Output {
            // A bidirectional pin is driven weakly, so that the design's own driver wins.
            let strength = if port.direction == Direction::Inout { "(weak0, weak1) " } else { "" };
            let _ = writeln!(text, "    assign {strength}{wire} = drive[{}:{driven}];", driven + width - 1);
            driven += width;
        }
        for (position, &net) in port.bits.iter().enumerate().filter(|_| port.direction != Direction::Input) {
            let expression = match netlist.pad(net).filter(|_| port.direction == Direction::Inout) {
                Some(pad) => format!("(dut.{} ? dut.{} : 1'bz)", export.path(pad.enable), export.path(net)),
                None if width == 1 => wire.clone(),
                None => format!("{wire}[{position}]"),
            };
            compared.push((signal.bit_name(position), expression));
        }
    }
    let _ =
        writeln!(text, "    {} dut (\n        {}\n    );", export.top(), wrapped(connections, "        "));
    (text, compared)
}
