//! Lots against single wafers and against the papers' tables.

use wafersim_analysis::{Estimate, Ratio};
use wafersim_sim::{Options, PowerUp};
use wafersim_wafer::{DefectModel, Defects, Layout, Lot, Scheme, Tally, Tester, Voting, Wafer};

use crate::defects::model;
use crate::{FACTION, core};

fn tally(wafer: &Wafer, defects: &Defects, wafers: std::ops::Range<u64>, threads: usize) -> Tally {
    let options = Options { power_up: PowerUp::Random(1), threads, ..Options::default() };
    Lot { wafer, defects, seed: 1, options: &options }.test(wafers, &|_| {}).unwrap()
}

fn schemes() -> [Scheme; 3] {
    [FACTION, Scheme::Voting(Voting::default()), Scheme::Runbist { signature_bits: 8 }]
}

#[test]
fn wafers_that_share_the_lanes_come_out_as_they_do_alone() {
    for scheme in schemes() {
        let wafer = Wafer::new(&core("counter"), Layout::round(6.0, 1.0, 1.0).unwrap(), scheme, 4).unwrap();
        let (defects, mut passed, mut escaped) =
            (Defects::Drawn(model(0.6, 1.0, None)), Ratio::default(), Ratio::default());
        for index in 0..36 {
            let own = defects.of(&wafer, 1, index);
            let mut tester = Tester::new(&wafer, &own, Options::default()).unwrap();
            tester.apply_test(1).unwrap();
            let dies: Vec<(bool, bool)> = (wafer.layout.sites().zip(tester.read_out().unwrap().statuses))
                .map(|(site, status)| (own.iter().all(|defect| defect.site != site), status.passes()))
                .collect();
            let count = |kind| dies.iter().filter(|&&die| die == kind).count() as u64;
            passed += Ratio::of(count((true, true)), count((true, true)) + count((true, false)));
            escaped += Ratio::of(count((false, true)), count((true, true)) + count((false, true)));
        }
        let lot = tally(&wafer, &defects, 0..36, 2).all;
        assert_eq!((lot.good_identified, lot.defect_level), (passed, escaped), "{scheme:?}");
    }
}

/// A die whose TAP or clock is dead shows its power-up state, so this holds the lanes of a wafer fixed too.
#[test]
fn ranges_add_up_to_the_whole_under_faults_in_the_test_hardware() {
    for scheme in schemes() {
        let wafer = Wafer::new(&core("counter"), Layout::grid(16, 16).unwrap(), scheme, 2).unwrap();
        let test_hardware = wafer.die.test_hardware().map(|net| net.0).collect();
        let defects =
            Defects::Drawn(DefectModel { test_hardware, row_wires: 0.1, ..model(0.99, f64::INFINITY, None) });
        let mut sum = Tally::default();
        [0..3, 3..3, 3..17, 17..19].into_iter().for_each(|range| sum += &tally(&wafer, &defects, range, 1));
        assert_eq!(sum, tally(&wafer, &defects, 0..19, 3), "{scheme:?}");
    }
}

#[test]
fn interior_dies_meet_huangs_table_iii() {
    let table = include_str!("../../../analysis/tests/reference/faction-tables.csv");
    let wafer = Wafer::new(&core("mac"), Layout::grid(16, 16).unwrap(), FACTION, 200).unwrap();
    for (die_yield, alpha, wafers) in [(0.5, f64::INFINITY, 64), (0.3, 1.0, 256), (0.7, 2.0, 128)] {
        let row =
            table.lines().find_map(|line| line.strip_prefix(&format!("1.0,0.01,{die_yield},{alpha},Yc/Y,")));
        let printed: f64 = row.unwrap().split(',').next().unwrap().parse().unwrap();
        let lot = tally(&wafer, &Defects::Drawn(model(die_yield, alpha, None)), 0..wafers, 2);
        let Estimate { low, high, .. } = lot.interior.good_identified.estimate(1.0);
        assert!(lot.coverage.value() > Some(0.99), "{lot:?}");
        assert!(low < printed && printed < high && high - low < 0.08, "{printed} in {low} to {high}");
    }
}
