//! The library as a user's property-based tests call it.

use wafersim::properties::proptest::prelude::*;
use wafersim::properties::proptest::test_runner::{TestError, TestRunner};
use wafersim::{
    Bench, CheckOptions, Design, Outcome, Part, Report, RunOptions, Scan, Step, Testbench, Wire, properties,
};
use wafersim_testing::{Waves, repository, seeded};

/// A register that should read back what was written, but loses its top bit.
fn forgetful(part: &mut Part) -> Wire {
    let captured = part.vector("captured", 4);
    let stages = part.shift_register(&captured);
    let (value, zero) = (part.update_register("value", &stages), part.constant(false));
    captured
        .iter()
        .zip([value[0], value[1], value[2], zero])
        .for_each(|(&bit, source)| part.assign(bit, source));
    stages[0]
}

#[test]
fn a_failing_case_shrinks_and_leaves_files_that_replay_it() {
    let (design, folder) = (Design::with_part("KEEP", 4, forgetful).unwrap(), tempfile::tempdir().unwrap());
    let stem = folder.path().join("new/keep");
    let outcome = TestRunner::new(seeded(256)).run(
        &(properties::scan_sequences(&design, 0..8), properties::values(4)),
        |(before, value)| {
            let check = [
                Step::Instruction("KEEP".into()),
                Step::ScanDr(Scan::new(value.clone())),
                Step::ScanDr(Scan::new(0).expect(value)),
            ];
            properties::holds(&design, &[&before[..], &check].concat(), &stem)
        },
    );
    let Err(TestError::Fail(_, (before, value))) = outcome else { panic!("the fault was not found") };
    assert_eq!((before.len(), value.to_u64()), (0, Some(8)));
    let replayed =
        design.run(&Testbench::load(stem.with_extension("ron")).unwrap(), &RunOptions::default()).unwrap();
    assert_eq!((replayed.mismatches, replayed.failures[0].expected.as_deref()), (1, Some("8")));
    assert_eq!(Waves::read(&stem.with_extension("vcd")).at("die.tap.state_name", u64::MAX), "Run-Test/Idle");
    properties::conforms(&design, &CheckOptions::default()).unwrap();
}

#[test]
fn a_bench_stops_at_a_mismatch_and_sees_inside() {
    let mut bench =
        Bench::new(&Design::with_part("KEEP", 4, forgetful).unwrap(), &RunOptions::default()).unwrap();
    // The standard has every instruction register capture 01.
    assert_eq!(bench.scan_ir(Scan::new(0b1111)).unwrap().to_u64(), Some(0b01));
    bench.instruction("KEEP").unwrap();
    bench.scan_dr(Scan::new(0b1010)).unwrap();
    assert_eq!(bench.pin("keep.value").unwrap().to_u64(), Some(0b1010));
    assert_eq!(bench.scan_dr(Scan::new(0).expect(0b1010)).unwrap_err().failure().unwrap().bit, Some(3));
    let undriven = Design::with_part("BARE", 1, |part| part.vector("loose", 1)[0]);
    assert_eq!(undriven.unwrap_err().message(), "net `bare.loose[0]` has no driver");
}

#[test]
fn one_or_two_defects_never_make_a_faction_of_their_own() {
    let wafer = Design::load(repository("designs/wafer-3x3.ron")).unwrap();
    proptest!(seeded(24), |(defects in properties::defect_maps(&wafer, 1..3))| {
        let Report::Wafer(report) = wafer.with_defects(&defects)?.self_test(&RunOptions::default())? else { unreachable!() };
        let faulty = report.dies.iter().filter(|die| die.outcome() != Outcome::GoodPassed && die.outcome() != Outcome::GoodRejected);
        prop_assert!(faulty.map(|die| (die.row, die.col)).all(|place| defects.iter().any(|defect| (defect.0, defect.1) == place)));
        prop_assert!(report.summary.good_passed >= 5 && report.summary.bad_failed + report.summary.bad_escaped >= 1);
    });
}

proptest! {
    #![proptest_config(seeded(24))]

    /// One error in, and no more input: a MISR with a constant term never loses it.
    #[test]
    fn a_single_error_never_aliases(polynomial in properties::polynomials(1..12), wait in 0..80u64) {
        let design = Design::with_part("SIG", polynomial.degree(), |part| {
            let (error, one) = (part.input("error"), part.constant(true));
            let state = part.misr("misr", &polynomial, &[error], part.tap.reset, one);
            part.shift_register(&state)[0]
        })?;
        let mut bench = Bench::new(&design, &RunOptions::default())?;
        bench.reset()?;
        bench.instruction("SIG")?;
        prop_assert_eq!(bench.scan_dr(Scan::new(0))?.to_u64(), Some(0));
        for (level, clocks) in [(1, 1), (0, wait)] {
            bench.drive("error", level)?;
            bench.idle(clocks)?;
        }
        prop_assert_ne!(bench.scan_dr(Scan::new(0))?.to_u64(), Some(0));
    }
}

#[test]
fn the_manual_shows_the_example_as_it_is() {
    let read = |path| std::fs::read_to_string(repository(path)).unwrap();
    assert!(read("docs/parts.md").contains(&read("crates/wafersim/examples/idle_counter.rs")));
}
