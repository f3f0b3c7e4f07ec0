//! Drawn defects against the moments of the yield models.

use std::collections::BTreeSet;

use wafersim_netlist::{Builder, Net};
use wafersim_wafer::{DefectModel, Layout, Site};

fn nets() -> Vec<Net> {
    Builder::new("nets").wires(500)
}

/// The share of good dies, and of good pairs side by side within a block and across two blocks.
fn shares(model: DefectModel) -> [f64; 3] {
    let layout = Layout::grid(300, 300).unwrap();
    let faulty: BTreeSet<Site> = model.draw(&layout, &nets(), 3).iter().map(|defect| defect.site).collect();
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
        let measured = shares(DefectModel { die_yield, alpha, region: Some(2) });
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
    let layout = Layout::grid(5, 5).unwrap();
    for (alpha, (die_yield, faulty)) in
        [0.5, f64::INFINITY].into_iter().flat_map(|a| [(a, (0.0, 25)), (a, (1.0, 0))])
    {
        let defects = DefectModel { die_yield, alpha, region: None }.draw(&layout, &nets(), 1);
        assert_eq!(defects.iter().map(|defect| defect.site).collect::<BTreeSet<_>>().len(), faulty);
    }
}
