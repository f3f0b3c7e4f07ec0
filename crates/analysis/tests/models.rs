//! The closed forms against the papers' tables, and against values recomputed by enumeration and Monte Carlo.

use std::collections::BTreeMap;

use wafersim_analysis::model::{DefectLevelModel, FactionModel, VotingModel};
use wafersim_analysis::{Factions, Ratio};

struct Row(BTreeMap<&'static str, &'static str>);

impl Row {
    fn get<T: std::str::FromStr<Err: std::fmt::Debug>>(&self, column: &str) -> T {
        self.0[column].parse().unwrap()
    }

    #[track_caller]
    fn holds(&self, column: &str, value: f64, tolerance: f64) {
        assert!(
            (value - self.get::<f64>(column)).abs() <= tolerance,
            "{column} is not {value} in {:?}",
            self.0
        );
    }
}

fn rows(table: &'static str, count: usize) -> Vec<Row> {
    let header: Vec<&str> = table.lines().next().unwrap().split(',').collect();
    let rows: Vec<Row> = table
        .lines()
        .skip(1)
        .map(|line| Row(header.iter().copied().zip(line.split(',')).collect()))
        .collect();
    assert_eq!(rows.len(), count);
    rows
}

#[test]
fn huang_tables_i_to_iii() {
    for row in rows(include_str!("reference/faction-tables.csv"), 270) {
        let predicted = FactionModel::new(row.get("Y"), row.get("alpha"), row.get("c"), row.get("beta"))
            .predict()
            .unwrap();
        let value =
            if row.0["quantity"] == "Yc/Y" { predicted.good_identified } else { predicted.bad_identified };
        row.holds("printed", value, 1e-4);
        row.holds("recomputed", value, 1e-8);
    }
}

#[test]
fn the_faction_model_meets_its_limits() {
    let at = |die_yield, alpha| {
        let predicted = FactionModel::new(die_yield, alpha, 0.9, 0.1).predict().unwrap();
        [predicted.good_identified, predicted.bad_identified]
    };
    let is_near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() < 1e-4;
    // Among good dies alone, a bad one is found only by all four comparators.
    assert!(is_near(at(1.0, 1.0), [1.0, 0.6561]) && is_near(at(0.999_999, 0.5), [1.0, 0.6561]));
    assert!(is_near(at(0.0, 1.0), at(1e-9, 1.0)) && is_near(at(0.0, f64::INFINITY), at(1e-9, f64::INFINITY)));
    assert!(is_near(at(0.5, 1e12), at(0.5, f64::INFINITY)) && is_near(at(0.5, 1e-300), at(0.5, 1e-7)));
}

#[test]
fn voting_error_rates() {
    for row in rows(include_str!("reference/voting-error-rates.csv"), 5) {
        let mut model = VotingModel::new(row.get("p"), row.get("c"));
        (model.voters, model.threshold, model.modes, model.tests) =
            (row.get("n"), row.get("k"), row.get("f"), row.get("t"));
        let predicted = model.predict().unwrap();
        for (exact, simulated, value) in [
            ("L_printed", "L_mc", predicted.locatability),
            ("L_printed", "L_mc", 1.0 - predicted.pessimistic_error),
            ("popt_exact_redrawn", "popt_mc_redrawn", predicted.optimistic_error),
            ("popt_exact_persistent", "popt_mc_persistent", predicted.optimistic_error_persistent),
            ("I_exact", "I_mc", predicted.identifiability),
        ] {
            row.holds(exact, value, 1e-9);
            row.holds(simulated, value, 2e-3);
        }
        assert!(predicted.optimistic_error <= row.get::<f64>("popt_printed") + 1e-9);
    }
}

#[test]
fn voting_test_length_and_voters_needed() {
    for row in rows(include_str!("reference/voting-test-length.csv"), 4) {
        let mut model = VotingModel::new(row.get("p"), row.get("c"));
        model.voters = row.get("n");
        let length = model.predict().unwrap().test_length.unwrap();
        row.holds("true_mean", length, 1e-8);
        row.holds("mc", length, 1e-2);
    }
    for row in rows(include_str!("reference/voting-voters-needed.csv"), 10) {
        let mut model = VotingModel::new(row.get("p"), 0.1);
        model.tests = row.get("r");
        let predicted = model.predict().unwrap();
        row.holds("printed", predicted.voters_estimate.unwrap(), 1e-2);
        row.holds("printed_formula", predicted.voters_estimate.unwrap(), 1e-8);
        row.holds("exact_root", predicted.voters_root.unwrap(), 1e-8);
        assert_eq!(predicted.voters_needed, Some(row.get("min_integer_n")));
    }
}

#[test]
fn group_probing_and_distance() {
    for row in rows(include_str!("reference/group-probing.csv"), 12) {
        let [mut mostly_good, mut mostly_bad] =
            [1.0 - row.get::<f64>("P"), row.get("P")].map(|p| VotingModel::new(p, 0.1));
        [mostly_good.group, mostly_bad.group] = [Some(1 << row.get::<u32>("j")); 2];
        row.holds("true_formula", mostly_good.predict().unwrap().inquiries, 1e-7);
        row.holds("brute_force", mostly_bad.predict().unwrap().inquiries_for_working, 1e-7);
    }
    for row in rows(include_str!("reference/voting-distance.csv"), 5) {
        let predicted = VotingModel::new(row.get("p"), 0.1).predict().unwrap();
        row.holds("case1_printed", predicted.distance.unwrap(), 6e-3);
        row.holds("case1", predicted.distance.unwrap(), 1e-8);
        row.holds("case2_direct_sum", predicted.distance_within_reach, 1e-8);
        row.holds("case2_corrected_formula", predicted.distance_within_reach, 1e-8);
    }
}

#[test]
fn nakamura_examples() {
    let example = DefectLevelModel::new(0.9, 0.95, 1.0 / 19.0, 40.0 / 95.0).predict().unwrap();
    assert!((example.conditioned * 1e6 - 5582.2).abs() < 0.05);
    for row in rows(include_str!("reference/defect-level.csv"), 10) {
        let value = match row.0["quantity"] {
            "F_eff" => example.effective_coverage,
            "D_eff_ppm" => example.defect_level * 1e6,
            "D_ppm" => example.williams_brown * 1e6,
            "dD_exact_ppm" => example.increase * 1e6,
            "dD/D_exact" => example.relative_increase.unwrap(),
            "dD_eq20_ppm" => example.mature_increase * 1e6,
            "dD/D_eq18" => example.mature_relative_increase.unwrap(),
            equation_21 => {
                let die_yield = equation_21.strip_prefix("eq21_Y=").unwrap().parse().unwrap();
                let catastrophic =
                    DefectLevelModel::new(die_yield, 0.95, 1.0 / 19.0, 1.0 / 0.95).predict().unwrap();
                row.holds("printed", catastrophic.mature_relative_increase.unwrap(), 1e-10);
                catastrophic.relative_increase.unwrap()
            }
        };
        row.holds("recomputed", value, 1e-6 * value.abs());
    }
}

#[test]
fn a_parameter_out_of_range_is_named() {
    assert_eq!(
        FactionModel::new(50.0, 1.0, 0.9, 0.0).predict().unwrap_err().to_string(),
        "the yield cannot be 50"
    );
    assert!(FactionModel::new(0.5, f64::NAN, 0.9, 0.0).predict().is_err());
    assert!(DefectLevelModel::new(0.9, 0.5, 0.1, 2.1).predict().is_err());
}

#[test]
fn factions_are_connected_components() {
    let factions = Factions::new(7, [(5, 6), (3, 6), (1, 2), (0, 5)]);
    assert_eq!(
        (0..7).map(|unit| (factions.of(unit), factions.size(unit))).collect::<Vec<_>>(),
        [(0, 4), (1, 2), (1, 2), (0, 4), (2, 1), (0, 4), (0, 4)]
    );
}

/// Dies share their wafer's chance, so an interval over dies would cover the truth in under half of lots.
#[test]
fn intervals_cover_the_truth_in_95_of_100_lots() {
    let mut state = 1u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let covers = |_: &u32| {
        let mut lot = Ratio::default();
        for _ in 0..25 {
            let chance = 0.6 * uniform();
            lot += Ratio::of((0..100).filter(|_| uniform() < chance).count() as u64, 100);
        }
        (lot.estimate(1.0).low..lot.estimate(1.0).high).contains(&0.3)
    };
    assert!((930..=975).contains(&(0..1000).filter(covers).count()));
}
