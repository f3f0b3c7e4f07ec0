//! The bounds on a tour of Pendurkar (1999), sections 3.3 and 3.6.

use std::collections::BTreeMap;

/// Up to this many chips, every order is tried.
const FEW_CHIPS: usize = 7;

/// Theorem 2: no best tour of `nets` nets on a square of this side is longer.
pub fn worst_case(side: f64, nets: usize) -> f64 {
    side * (std::f64::consts::SQRT_2 + 2.0 + 2.0 * (nets as f64).sqrt())
}

/// An option of section 3.6: each chip in turn takes all of its nets that are not yet probed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChipOrder {
    /// Each chip that is visited, with the number of nets that are probed there.
    pub visits: Vec<(usize, usize)>,
    /// The sum over them of the side times the root of that number.
    pub bound: f64,
}

/// The best option that starts at each chip, best first. `nets` lists each net's chips. Among many chips
/// there is just one, which always goes on to the chip that costs least for a net.
pub fn chip_orders(sides: &[f64], nets: impl IntoIterator<Item = Vec<usize>>) -> Vec<ChipOrder> {
    let mut kinds: BTreeMap<Vec<usize>, usize> = BTreeMap::new();
    for mut chips in nets {
        chips.sort_unstable();
        chips.dedup();
        *kinds.entry(chips).or_default() += 1;
    }
    let kinds: Vec<(&[usize], usize)> = kinds.iter().map(|(chips, &count)| (&chips[..], count)).collect();
    if sides.len() > FEW_CHIPS {
        return vec![greedy(sides, &kinds)];
    }
    let mut options: Vec<ChipOrder> =
        (0..sides.len()).filter_map(|chip| best_from(chip, sides, &kinds)).collect();
    options.sort_by(|a, b| a.bound.total_cmp(&b.bound));
    options
}

fn best_from(chip: usize, sides: &[f64], kinds: &[(&[usize], usize)]) -> Option<ChipOrder> {
    let (here, left): (Vec<_>, Vec<_>) = kinds.iter().partition(|kind| kind.0.contains(&chip));
    let count = here.iter().map(|kind: &(&[usize], usize)| kind.1).reduce(|a, b| a + b)?;
    let onward = (0..sides.len()).filter_map(|next| best_from(next, sides, &left));
    let mut order = onward.min_by(|a, b| a.bound.total_cmp(&b.bound)).unwrap_or_default();
    order.visits.insert(0, (chip, count));
    order.bound += sides[chip] * (count as f64).sqrt();
    Some(order)
}

fn greedy(sides: &[f64], kinds: &[(&[usize], usize)]) -> ChipOrder {
    let (mut counts, mut at_chip) = (vec![0; sides.len()], vec![Vec::new(); sides.len()]);
    for (kind, &(chips, count)) in kinds.iter().enumerate() {
        for &chip in chips {
            counts[chip] += count;
            at_chip[chip].push(kind);
        }
    }
    let (mut order, mut is_probed) = (ChipOrder::default(), vec![false; kinds.len()]);
    loop {
        let open = (0..sides.len())
            .filter(|&chip| counts[chip] > 0)
            .map(|chip| (sides[chip] / (counts[chip] as f64).sqrt(), chip));
        let Some((_, chip)) = open.min_by(|a, b| a.0.total_cmp(&b.0)) else { return order };
        order.visits.push((chip, counts[chip]));
        order.bound += sides[chip] * (counts[chip] as f64).sqrt();
        for &kind in at_chip[chip].iter().filter(|&&kind| !std::mem::replace(&mut is_probed[kind], true)) {
            kinds[kind].0.iter().for_each(|&chip| counts[chip] -= kinds[kind].1);
        }
    }
}
