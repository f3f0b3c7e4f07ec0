//! A user's program, written against release 0.1.0. It must compile and pass, unchanged, with every later one.

use std::path::{Path, PathBuf};

use wafersim::lot::{Lot, LotOptions};
use wafersim::model::{DefectLevelModel, FactionModel, VotingModel};
use wafersim::plan::{Distance, Heuristic, ProbeOptions, Route, Structure};
use wafersim::properties::{self, proptest::prelude::*};
use wafersim::{
    Bench, BoundaryScan, CheckOptions, Design, Error, FaultModel, FaultOptions, FaultSites, Info, Injection,
    InterconnectTest, Launch, LoadOptions, Logic, Neighbours, Outcome, PatternSource, Polynomial, PowerUp,
    Progress, Report, RunOptions, Scan, Sequence, Simd, Step, Syndrome, TapState, Testbench, Tpg, TpgOptions,
    Value, Verdict,
};

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../compatibility/0.1.0").join(name)
}

#[test]
fn wafers_and_lots() -> Result<(), Error> {
    let (design, folder) = (Design::load(stored("listed.ron"))?, tempfile::tempdir().unwrap());
    let mut options = RunOptions::default();
    (options.seed, options.threads, options.simd) = (Some(1), Some(2), Some(Simd::Portable));
    (options.power_up, options.progress) = (Some(PowerUp::Zeros), Some(Progress::new(|_, _| {})));
    (options.trace.vcd, options.trace.window) = (Some(folder.path().join("a.vcd")), Some(0..20));
    let one_defect = design.with_defects(&[(0, 1, "core.ripple".into(), true)])?;
    let Report::Wafer(wafer) = one_defect.self_test(&options)? else { panic!("it is a wafer") };
    let die = &wafer.dies[1];
    assert_eq!((die.row, die.col, die.verdict, die.outcome()), (0, 1, Verdict::Bad, Outcome::BadFailed));
    assert_eq!((&*die.faults[0].site, die.faults[0].stuck, wafer.summary.good_passed), ("core.ripple", 1, 5));
    assert!(matches!(design.info(), Info::Wafer(info) if info.dies == 6 && info.cycles == wafer.cycles));
    assert_eq!(one_defect.syndrome(Neighbours::Eight, &RunOptions::default())?.diagnose(2).passed, 5);
    assert_eq!(Syndrome::load(stored("syndrome.csv"), Neighbours::Four)?.diagnose(1).passed, 2);

    let mut lot = LotOptions::new(5);
    (lot.yields, lot.schemes, lot.out) =
        (vec![1.0], vec!["faction".into()], Some(folder.path().join("a.shard")));
    assert_eq!(design.lot(&lot, &RunOptions::default())?.points[0].good_identified.value, Some(1.0));
    let merged = Lot::merge(&[stored("0.shard"), stored("1.shard")])?;
    assert!(merged.points[0].wafers == 6 && merged.points[0].predicted_at(0.5).is_some());
    merged.write_csv(folder.path().join("a.csv"))?;
    design.export_svf(folder.path().join("a.svf"), &RunOptions::default())?;
    design.export_bsdl(folder.path().join("a.bsd"))?;
    assert!(!design.export_verilog(folder.path(), None, &RunOptions::default())?.is_empty());
    Ok(())
}

#[test]
fn devices_and_modules() -> Result<(), Error> {
    let (device, options) = (Design::load(stored("transceiver.bsd"))?, RunOptions::default());
    let mut bench = Bench::new(&device, &options)?;
    bench.reset()?;
    assert_eq!(bench.scan_dr(Scan::new(0))?.to_u64(), Some(0x2024_5001));
    bench.instruction("SAMPLE")?;
    bench.drive("A", 0b1001)?;
    bench.drive("OE_N", 1)?;
    bench.step(&Step::Inject(Injection::new("A[0]", false)))?;
    bench.boundary(BoundaryScan::default().expect("A", 0b1000))?;
    assert_eq!((bench.tap_state()?, bench.pin("Y")?), (TapState::RunTestIdle, Value::from_iter([Logic::Z])));
    assert!(bench.expect("Y", 1).unwrap_err().failure().is_some());
    let testbench = Testbench::load(stored("testbench.ron"))?;
    assert_eq!(
        Design::load(testbench.design().unwrap())?.run(&testbench, &options)?.failures[0].line,
        Some(20)
    );

    let mut checks = CheckOptions::default();
    checks.rules.push("idcode".into());
    assert!(device.warnings().is_empty() && device.check(&checks, &options)?.rules[0].pass);
    let mut only_static = RunOptions::default();
    (only_static.test, only_static.sequence) = (Some(InterconnectTest::Static), Some(Sequence::Walking));
    let Report::Module(chain) = Design::load(stored("chain.ron"))?.self_test(&only_static)? else {
        panic!("it has wires")
    };
    assert_eq!(chain.diagnosed, ["bus[1]"]);
    assert_eq!(Design::load(stored("testbench.ron")).unwrap_err().place().map(|place| place.1), Some(1));
    Ok(())
}

#[test]
fn netlists_and_faults() -> Result<(), Error> {
    let mut libraries = LoadOptions::default();
    libraries.liberty.push(stored("cells.lib"));
    let netlist = Design::load_with(stored("gray_scan.v"), &libraries)?;
    assert_eq!(netlist.scan_chains(&[("se".into(), true)])?.chains.len(), 2);
    assert!(netlist.run(&Testbench::load(stored("gray_scan.stil"))?, &RunOptions::default())?.pass);
    let mut faults = FaultOptions::new(PatternSource::Lfsr(200, Polynomial::of_degree(16), 1));
    (faults.model, faults.launch, faults.sites) = (FaultModel::StuckAt, Launch::Capture, FaultSites::Lines);
    faults.misr = Polynomial::new([16, 5, 3, 2, 0]);
    let coverage = Design::load(stored("counter.bench"))?.grade_faults(&faults, &RunOptions::default())?;
    assert!(coverage.coverage == 1.0 && coverage.faults.iter().all(|fault| fault.first_pattern.is_some()));
    Ok(())
}

#[test]
fn models_and_plans() -> Result<(), Error> {
    assert_eq!(format!("{:.4}", FactionModel::new(0.9, 0.3, 0.99, 0.01).predict()?.bad_identified), "0.9741");
    assert_eq!(
        format!("{:.3}", DefectLevelModel::new(0.9, 0.95, 0.05, 0.4).predict()?.effective_coverage),
        "0.947"
    );
    let mut voting = VotingModel::new(0.5, 0.1);
    (voting.voters, voting.dies) = (3, 400);
    assert_eq!(voting.predict()?.speed_up, 100.0);
    let mut probe = ProbeOptions::default();
    (probe.distance, probe.heuristic) = (Some(Distance::Maximum), Heuristic::Search);
    assert_eq!(Route::plan(stored("pads.csv"), &probe)?.cost, 60.0);
    let order = Structure::load(stored("units.csv"), 3, None)?.plan(&[("u1".into(), true)])?;
    assert_eq!(
        (format!("{:.4}", order.expected_time), order.remaining.next),
        ("5.0441".into(), Some("u3".into()))
    );
    assert_eq!(Tpg::design(stored("rates.csv"), &TpgOptions::default())?.segments[0].target, [0.1, 0.4]);
    Ok(())
}

#[test]
fn parts_and_properties() -> Result<(), Error> {
    let design = Design::with_part("ECHO", 2, |part| {
        let held = part.vector("held", 2);
        let stages = part.shift_register(&held);
        let latched = part.update_register("value", &stages);
        let inverted = part.not(latched[1]);
        part.assign(held[0], latched[0]);
        part.flop(held[1], part.tap.tck, inverted, Some((false, part.tap.reset)));
        stages[0]
    })?;
    let folder = tempfile::tempdir().unwrap();
    proptest!(wafersim_testing::seeded(4), |(before in properties::scan_sequences(&design, 0..4), value in 0..4u64)| {
        let check = [Step::Instruction("ECHO".into()), Step::ScanDr(Scan::new(value)), Step::ScanDr(Scan::new(0).expect(value ^ 2))];
        properties::holds(&design, &[&before[..], &check].concat(), folder.path().join("echo"))?;
    });
    Ok(())
}
