//! What each command does.

use std::net::TcpListener;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;
use wafersim::plan::{Route, Structure};
use wafersim::{Bench, Design, Report, ServerEvent, Syndrome, Testbench};

use crate::arguments::{
    Arguments, Check, Command, Diagnose, Export, Faults, Formula, Info, KOfN, Lot, LotResults, Merge, Model,
    Netlists, Plan, Probe, Run, Scan, Serve, Tpg,
};
use crate::console::{self, Failure, ProgressBar};
use crate::{examples, outputs, report, text};

/// Runs a command, and says whether what it checked passed.
pub fn execute(command: Command) -> Result<bool, Failure> {
    command.files().iter().try_for_each(|(input, written)| outputs::check(input, written.iter().copied()))?;
    match command {
        Command::Run(arguments) => run(arguments),
        Command::Info(arguments) => info(&arguments),
        Command::Export(arguments) => export(&arguments),
        Command::Serve(arguments) => serve(arguments),
        Command::Scan(arguments) => scan(&arguments),
        Command::Faults(arguments) => faults(&arguments),
        Command::Check(arguments) => check(&arguments),
        Command::Tpg(arguments) => tpg(&arguments),
        Command::Lot(arguments) => lot(&arguments),
        Command::Merge(Merge { files, results }) => {
            print_lot(Path::new(""), &wafersim::lot::Lot::merge(&files)?, &results)
        }
        Command::Diagnose(arguments) => diagnose(&arguments),
        Command::Model(arguments) => model(&arguments),
        Command::Plan(Plan::Probe(arguments)) => plan_probe(&arguments),
        Command::Plan(Plan::KOfN(arguments)) => plan_k_of_n(&arguments),
        Command::New(arguments) => list_files(&examples::write(&arguments.folder)?, arguments.json),
        Command::Completions { shell } => completions(shell),
    }
}

fn load(path: &Path, netlists: &Netlists) -> Result<Design, Failure> {
    let design = Design::load_with(path, &netlists.options())?;
    design.warnings().iter().for_each(console::tell);
    Ok(design)
}

/// A design and its testbench, which may stand alone if it names the design.
fn load_both(
    design: &Path,
    testbench: Option<&Path>,
    netlists: &Netlists,
) -> Result<(Design, Option<Testbench>), Failure> {
    if !Testbench::is_at(design) {
        return Ok((load(design, netlists)?, testbench.map(Testbench::load).transpose()?));
    }
    let alone = Testbench::load(design)?;
    let named = alone.design().filter(|_| testbench.is_none());
    let named = named
        .ok_or_else(|| format!("error: {} is a testbench; give the design before it", design.display()))?;
    Ok((load(named, netlists)?, Some(alone)))
}

fn run(arguments: Run) -> Result<bool, Failure> {
    let (design, testbench) =
        load_both(&arguments.design, arguments.testbench.as_deref(), &arguments.netlists)?;
    let mut options = arguments.trace.add_to(arguments.interconnect.add_to(arguments.simulation.options()));
    (options.unknowns, options.watch, options.faults) =
        (arguments.unknowns, arguments.watch, arguments.inject);
    let bar = ProgressBar::attach(&mut options.progress);
    let report = match testbench {
        Some(testbench) => Report::Test(design.run(&testbench, &options)?),
        None => design.self_test(&options)?,
    };
    drop(bar);
    if let Report::Wafer(wafer) = &report {
        console::note(&wafer.notes);
    }
    outputs::save(&arguments.output.report, || report::run(&arguments.design, &report))?;
    console::print(&report, arguments.output.json, text::report)?;
    Ok(report.passes())
}

fn info(arguments: &Info) -> Result<bool, Failure> {
    let file = &arguments.file;
    let info = if Testbench::is_at(file) {
        Testbench::load(file)?.info()?
    } else {
        load(file, &arguments.netlists)?.info()
    };
    console::print(&info, arguments.json, text::info)?;
    Ok(true)
}

fn list_files(files: &[PathBuf], json: bool) -> Result<bool, Failure> {
    let names: Vec<String> = files.iter().map(|file| file.display().to_string()).collect();
    console::print(&serde_json::json!({ "files": names }), json, |out, _| {
        writeln!(out, "{}", names.join("\n"))
    })?;
    Ok(true)
}

fn completions(shell: Shell) -> Result<bool, Failure> {
    console::print(&(), false, |out, ()| {
        clap_complete::generate(shell, &mut Arguments::command(), "wafersim", out);
        Ok(())
    })?;
    Ok(true)
}

fn export(arguments: &Export) -> Result<bool, Failure> {
    let (design, testbench) =
        load_both(&arguments.design, arguments.testbench.as_deref(), &arguments.netlists)?;
    let (options, mut files) = (arguments.interconnect.add_to(arguments.simulation.options()), Vec::new());
    if let Some(path) = &arguments.bsdl {
        design.export_bsdl(path).map(|()| files.push(path.clone()))?;
    }
    if let Some(path) = &arguments.svf {
        design.export_svf(path, &options).map(|()| files.push(path.clone()))?;
    }
    if let Some(folder) = &arguments.verilog {
        files.extend(design.export_verilog(folder, testbench.as_ref(), &options)?);
    }
    list_files(&files, arguments.json)
}

fn serve(arguments: Serve) -> Result<bool, Failure> {
    let (design, Serve { host, port, .. }) = (load(&arguments.design, &arguments.netlists)?, &arguments);
    let listener = TcpListener::bind((*host, *port)).map_err(|error| {
        format!("error: cannot listen on port {port} of {host}: {error}; choose another --port")
    })?;
    let mut bench = Bench::new(&design, &arguments.trace.add_to(arguments.simulation.options()))?;
    bench.tap_state()?;
    let stop = console::stop_on_interrupt();
    console::tell(format_args!("listening on {}", listener.local_addr()?));
    bench.serve(&listener, stop, |event| match event {
        ServerEvent::Connected(address) => console::tell(format_args!("a client connected from {address}")),
        ServerEvent::Junk(byte) => {
            console::tell(format_args!("warning: byte {byte:#04x} is no request; the client is dropped"))
        }
        ServerEvent::Contention(wire) => console::tell(format_args!("warning: contention on {wire}")),
        _ => console::tell("the client left"),
    })?;
    console::tell(format_args!("stopped after {} TCK cycles", bench.finish()?.cycles));
    Ok(true)
}

fn scan(arguments: &Scan) -> Result<bool, Failure> {
    let report = load(&arguments.netlist, &arguments.netlists)?.scan_chains(&arguments.hold)?;
    console::print(&report, arguments.json, text::scan)?;
    Ok(report.pass)
}

fn faults(arguments: &Faults) -> Result<bool, Failure> {
    let (design, mut options) =
        (load(&arguments.netlist, &arguments.netlists)?, arguments.simulation.options());
    let bar = ProgressBar::attach(&mut options.progress);
    let coverage = design.grade_faults(&arguments.options()?, &options)?;
    drop(bar);
    console::note(&coverage.notes);
    for (path, only_undetected) in [(&arguments.csv, false), (&arguments.undetected, true)] {
        path.iter().try_for_each(|path| coverage.write_csv(path, only_undetected))?;
    }
    outputs::save(&arguments.output.report, || report::faults(&arguments.netlist, &coverage))?;
    console::print(&coverage, arguments.output.json, text::faults)?;
    Ok(true)
}

fn check(arguments: &Check) -> Result<bool, Failure> {
    let report = load(&arguments.netlist, &arguments.netlists)?
        .check(&arguments.options(), &arguments.simulation.options())?;
    report.warnings.iter().for_each(console::tell);
    console::print(&report, arguments.json, text::check)?;
    Ok(report.pass)
}

fn tpg(arguments: &Tpg) -> Result<bool, Failure> {
    let tpg = wafersim::Tpg::design(&arguments.profile, &arguments.options())?;
    console::note(&tpg.notes);
    arguments.out.iter().try_for_each(|path| tpg.save(path))?;
    outputs::save(&arguments.output.report, || report::tpg(&arguments.profile, &tpg))?;
    console::print(&tpg, arguments.output.json, text::tpg)?;
    Ok(true)
}

fn lot(arguments: &Lot) -> Result<bool, Failure> {
    let (design, mut options) =
        (load(&arguments.design, &arguments.netlists)?, arguments.simulation.options());
    let bar = ProgressBar::attach(&mut options.progress);
    let lot = design.lot(&arguments.options(), &options)?;
    drop(bar);
    print_lot(&arguments.design, &lot, &arguments.results)
}

fn print_lot(design: &Path, lot: &wafersim::lot::Lot, results: &LotResults) -> Result<bool, Failure> {
    console::note(&lot.notes);
    results.csv.iter().try_for_each(|path| lot.write_csv(path))?;
    outputs::save(&results.output.report, || report::lot(design, lot))?;
    let is_table = lot.points.len() > 1 && results.csv.is_none();
    console::print(lot, results.output.json, |out, lot| {
        if is_table { lot.print_csv(out) } else { text::lot(out, lot) }
    })?;
    Ok(true)
}

fn diagnose(arguments: &Diagnose) -> Result<bool, Failure> {
    let Diagnose { file, netlists, simulation, .. } = arguments;
    let syndrome = if file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron")) {
        load(file, netlists)?.syndrome(arguments.neighbours(), &simulation.options())?
    } else {
        Syndrome::load(file, arguments.neighbours())?
    };
    arguments.out.iter().try_for_each(|path| syndrome.save(path))?;
    console::print(&syndrome.diagnose(arguments.k), arguments.json, text::diagnosis)?;
    Ok(true)
}

fn model(Model { formula, json }: &Model) -> Result<bool, Failure> {
    let explain = wafersim::Error::from;
    match formula {
        Formula::Faction(flags) => {
            console::print(&flags.model().predict().map_err(explain)?, *json, text::faction)
        }
        Formula::Voting(flags) => {
            console::print(&flags.model().predict().map_err(explain)?, *json, text::voting)
        }
        Formula::DefectLevel(flags) => {
            console::print(&flags.model().predict().map_err(explain)?, *json, text::defect_level)
        }
    }?;
    Ok(true)
}

fn plan_probe(arguments: &Probe) -> Result<bool, Failure> {
    let mut options = arguments.options();
    let bar = ProgressBar::attach(&mut options.progress);
    let route = Route::plan(&arguments.file, &options)?;
    drop(bar);
    arguments.csv.iter().try_for_each(|path| route.write_csv(path))?;
    outputs::save(&arguments.svg, || report::route_picture(&route))?;
    outputs::save(&arguments.output.report, || report::route(&arguments.file, &route))?;
    console::print(&route, arguments.output.json, text::route)?;
    Ok(true)
}

fn plan_k_of_n(arguments: &KOfN) -> Result<bool, Failure> {
    let structure = Structure::load(&arguments.file, arguments.k, arguments.fail_ratio)?;
    let order = structure.plan(&arguments.outcomes())?;
    arguments.dot.iter().try_for_each(|path| structure.write_dot(path))?;
    arguments.table.iter().try_for_each(|path| structure.write_table(path))?;
    console::print(&order, arguments.json, text::test_order)?;
    Ok(true)
}
