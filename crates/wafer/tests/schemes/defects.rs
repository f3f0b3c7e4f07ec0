//! Drawn defects against the moments of the yield models.

use std::collections::BTreeSet;

use wafersim_wafer::{Defect, DefectModel, Defects, Layout, Site, Wafer};

use crate::{FACTION, core};

pub fn model(die_yield: f64, alpha: f64, region: Option<usize>) -> DefectModel {
    DefectModel { die_yield, alpha, region, test_hardware: Vec::new(), row_wires: 0.0 }
}

fn wafer(side: usize) -> Wafer {
    Wafer::new(&core("mac"), Layout::grid(side, side).unwrap(), FACTION, 1).unwrap()
}

/// The share of good dies, and of good pairs side by side within a block and across two blocks.
fn shares(model: DefectModel) -> [f64; 3] {
    let faulty: BTreeSet<Site> =
        Defects::Drawn(model).of(&wafer(300), 3, 0).iter().map(|defect| defect.site).collect();
    let share = |cols: &[usize]| {
        let groups = (0..300).flat_map(|row| (0..149).map(move |block| (row, 2 * block)));
        let is_good = |&(row, col): &(usize, usize)| {
            cols.iter().all(|east| !faulty.contains(&Site { row, col: col + east }))
        };
        groups.filter(is_good).count() as f64 / (300.0 * 149.0)
    };
    [share(&[0]), share(&[0, 1]), share(&[1, 2])]
}

#[test]
fn yields_and_clustering_follow_the_negative_binomial_model() {
    for (die_yield, alpha) in [(0.5, 1.0), (0.3, 0.3), (0.9, 4.0), (0.5, f64::INFINITY)] {
        // Two dies that share a density are both good with probability (1 + 2(Y^(-1/α) - 1))^-α.
        let together = match alpha.is_finite() {
            true => (1.0 + 2.0 * (f64::powf(die_yield, -1.0 / alpha) - 1.0)).powf(-alpha),
            false => die_yield * die_yield,
        };
        let measured = shares(model(die_yield, alpha, Some(2)));
        for (measured, expected) in measured.into_iter().zip([die_yield, together, die_yield * die_yield]) {
            assert!(
                (measured - expected).abs() < 0.01,
                "Y {die_yield}, α {alpha}: {measured} for {expected}"
            );
        }
    }
}

#[test]
fn yields_of_0_and_1_are_exact() {
    for (alpha, (die_yield, faulty)) in
        [0.5, f64::INFINITY].into_iter().flat_map(|a| [(a, (0.0, 25)), (a, (1.0, 0))])
    {
        let defects = Defects::Drawn(model(die_yield, alpha, None)).of(&wafer(5), 1, 0);
        assert_eq!(defects.iter().map(|defect| defect.site).collect::<BTreeSet<_>>().len(), faulty);
    }
}

#[test]
fn test_hardware_is_hit_in_proportion_to_its_gates_and_moves_no_core_defect() {
    let (wafer, plain) = (wafer(200), model(0.5, f64::INFINITY, None));
    let (die, test_hardware) = (&wafer.die, wafer.die.test_hardware().map(|net| net.0).collect());
    let all =
        Defects::Drawn(DefectModel { test_hardware, row_wires: 0.25, ..plain.clone() }).of(&wafer, 5, 9);
    let in_core: Vec<Defect> = all.iter().copied().filter(|defect| die.is_in_core(defect.net)).collect();
    assert_eq!(in_core, Defects::Drawn(plain).of(&wafer, 5, 9));
    let sizes = die.netlist.census_by_scope();
    for scope in die
        .netlist
        .scopes()
        .filter(|&id| ["tap", "ssl", "compare_west"].contains(&&*die.netlist.scope(id).name))
    {
        let hits = all.iter().filter(|defect| die.netlist.home(defect.net) == scope).count() as f64;
        let sites = sizes[scope.index()].gates + sizes[scope.index()].flops;
        let expected = 40_000.0 * f64::ln(2.0) * sites as f64 / die.core_nets.len() as f64;
        assert!((hits - expected).abs() < 4.0 * expected.sqrt(), "{hits} for {expected}");
    }
    // 100 of the 400 wires, give or take 9, and each in all 200 dies of its row.
    let on_wires = all.iter().filter(|defect| defect.is_on_row_wire).count();
    assert!(on_wires % 200 == 0 && (70..130).contains(&(on_wires / 200)), "{on_wires}");
}
