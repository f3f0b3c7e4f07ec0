//! The planners against exhaustive search.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_analysis::k_of_n::{Procedure, Unit, structure_yield, time_in_order, time_in_random_order};
use wafersim_analysis::probe::{Baseline, Metric, Shuffle, Substrate, chip_orders, search, search_for_two};
use wafersim_testing::seeded;

fn units(most: usize) -> impl Strategy<Value = Vec<Unit>> {
    let good = prop_oneof![0.0..1.0, (0..=4u8).prop_map(|quarters| f64::from(quarters) / 4.0)];
    let time = prop_oneof![0.1..5.0, (0..3u8).prop_map(f64::from)];
    prop::collection::vec((good, time).prop_map(|(good, time)| Unit { good, time }), 1..=most)
}

/// The expected time from a set of untested units, if each time the next is the best of all, or a random one.
fn exhaustive(
    units: &[Unit],
    untested: u32,
    k: usize,
    is_best: bool,
    known: &mut HashMap<(u32, usize), f64>,
) -> f64 {
    if k == 0 || k > untested.count_ones() as usize {
        return 0.0;
    }
    if let Some(&time) = known.get(&(untested, k)) {
        return time;
    }
    let starting_with = |unit: usize| {
        let [good, faulty] =
            [k - 1, k].map(|k| exhaustive(units, untested & !(1 << unit), k, is_best, known));
        units[unit].time + units[unit].good * good + (1.0 - units[unit].good) * faulty
    };
    let times: Vec<f64> =
        (0..units.len()).filter(|unit| untested >> unit & 1 == 1).map(starting_with).collect();
    let time = if is_best {
        times.iter().copied().fold(f64::MAX, f64::min)
    } else {
        times.iter().sum::<f64>() / times.len() as f64
    };
    *known.entry((untested, k)).or_insert(time)
}

#[test]
fn chang_table_i() {
    let units =
        [(0.7, 1.0), (0.9, 1.7), (0.8, 1.6), (0.5, 1.2), (0.6, 1.5)].map(|(good, time)| Unit { good, time });
    let times = [
        Procedure::new(&units, 3).expected_time(&units),
        time_in_order(&units, 3, |unit| unit.good),
        time_in_order(&units, 3, |unit| 1.0 - unit.good),
        time_in_random_order(&units, 3),
    ];
    assert_eq!(times.map(|time| format!("{time:.6}")), ["5.044100", "5.255500", "5.412000", "5.496256"]);
}

/// With equal units every order is as good, and the count is Binomial(4096, 1/2), whose middle term is known.
#[test]
fn thousands_of_units_keep_their_precision() {
    let units = vec![Unit { good: 0.5, time: 1.0 }; 4096];
    let middle = (1..=2048).fold(1.0, |term, i| term * f64::from(2 * i - 1) / f64::from(2 * i));
    assert!((structure_yield(&units, 2048) - (1.0 + middle) / 2.0).abs() < 1e-12);
    let best = Procedure::new(&units, 2048).expected_time(&units);
    for other in [time_in_order(&units, 2048, |unit| unit.good), time_in_random_order(&units, 2048)] {
        assert!((best - other).abs() < 1e-7, "{best} and {other}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_table_is_as_quick_as_any_procedure(units in units(9), k: Index) {
        let (n, k) = (units.len(), 1 + k.index(units.len()));
        let procedure = Procedure::new(&units, k);
        // Walks the table for every combination of good and faulty units, as a tester would.
        let (mut walked, mut works) = (0.0, 0.0);
        for good_ones in 0..1u32 << n {
            let is_good = |unit: usize| good_ones >> unit & 1 == 1;
            let chance: f64 = (0..n).map(|unit| if is_good(unit) { units[unit].good } else { 1.0 - units[unit].good }).product();
            let (mut tested, mut good, mut last_passed) = (Vec::new(), 0, true);
            while let Some(unit) = procedure.next(good, tested.len() - good, last_passed) {
                prop_assert!(!tested.contains(&unit));
                tested.push(unit);
                (last_passed, good, walked) = (is_good(unit), good + usize::from(is_good(unit)), walked + chance * units[unit].time);
            }
            prop_assert_eq!(good == k, good_ones.count_ones() as usize >= k);
            works += if good == k { chance } else { 0.0 };
        }
        let [best, random] = [true, false].map(|is_best| exhaustive(&units, (1 << n) - 1, k, is_best, &mut HashMap::new()));
        for (found, expected) in [
            (walked, best),
            (procedure.expected_time(&units), best),
            (time_in_random_order(&units, k), random),
            (structure_yield(&units, k), works),
        ] {
            prop_assert!((found - expected).abs() < 1e-9, "{found} for {expected}");
        }
    }
}

type Nets = Vec<Vec<[f64; 2]>>;

/// Whole coordinates from a small range give ties, rows of pads and pads on top of each other.
fn nets(most: usize) -> impl Strategy<Value = Nets> {
    let with =
        |pad: BoxedStrategy<[f64; 2]>| prop::collection::vec(prop::collection::vec(pad, 1..=4), 1..=most);
    prop_oneof![3 => with([0.0..100.0, 0.0..100.0].boxed()), 1 => with([0..9u8, 0..3u8].prop_map(|pad| pad.map(f64::from)).boxed())]
}

/// The shortest cycle through one choice from each net, by trying every path that could still be it.
fn shortest<P>(nets: &[Vec<P>], distance: impl Fn(&P, &P) -> f64) -> f64 {
    let mut best = f64::MAX;
    let mut paths: Vec<_> = nets[0].iter().map(|start| (start, start, 1usize, 0.0)).collect();
    while let Some((start, last, seen, length)) = paths.pop() {
        if seen + 1 == 1 << nets.len() {
            best = best.min(length + distance(last, start));
        } else if length + distance(last, start) < best {
            for (net, pads) in nets.iter().enumerate().filter(|(net, _)| seen >> net & 1 == 0) {
                paths.extend(
                    pads.iter().map(|pad| (start, pad, seen | 1 << net, length + distance(last, pad))),
                );
            }
        }
    }
    best
}

fn maximum(a: &[f64; 2], b: &[f64; 2]) -> f64 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
}

fn visits_each_net_once<const D: usize>(substrate: &Substrate<D>, tour: &[u32]) -> bool {
    let mut nets: Vec<usize> = tour.iter().map(|&pad| substrate.net(pad)).collect();
    nets.sort_unstable();
    nets.into_iter().eq(0..substrate.nets())
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn small_routes_are_the_shortest(nets in nets(8), is_euclidean: bool, seed: u64) {
        let substrate = Substrate::new(nets.clone(), if is_euclidean { Metric::Euclidean } else { Metric::Maximum });
        let best = shortest(&nets, |a, b| if is_euclidean { (a[0] - b[0]).hypot(a[1] - b[1]) } else { maximum(a, b) });
        let tour = search(&substrate, seed, 0.1, &|_, _| {});
        prop_assert!(visits_each_net_once(&substrate, &tour));
        prop_assert!((substrate.cost(&tour) - best).abs() < 1e-9, "{} for {best}", substrate.cost(&tour));

        for (is_farthest, is_improved) in [(false, false), (false, true), (true, true)] {
            let tours = [Shuffle::None, Shuffle::Plain, Shuffle::Improved].map(|shuffle| Baseline { is_farthest, is_improved, shuffle }.tour(&substrate, seed));
            prop_assert!(tours.iter().all(|tour| visits_each_net_once(&substrate, tour)));
            prop_assert!(tours.iter().all(|tour| (best - 1e-9..=substrate.cost(&tours[0]) + 1e-9).contains(&substrate.cost(tour))));
        }
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn small_routes_of_two_probes_are_the_shortest(nets in prop::collection::vec([[0.0..9.0, 0.0..9.0], [0.0..9.0, 0.0..9.0]], 1..8)) {
        let placings: Vec<Vec<[[f64; 2]; 2]>> = nets.iter().map(|&[a, b]| vec![[a, b], [b, a]]).collect();
        let best = shortest(&placings, |from, to| maximum(&from[0], &to[0]).max(maximum(&from[1], &to[1])));
        let paired = Substrate::new(nets, Metric::Maximum).for_two_probes();
        let found = paired.cost(&search_for_two(&paired, 1, 0.1, &|_, _| {}));
        prop_assert!((found - best).abs() < 1e-9, "{found} for {best}");
    }
}

/// Too many for the exact search. Pads in convex position are best visited in their order round the circle.
#[test]
fn the_search_finds_the_rim_of_a_circle_among_decoys() {
    for nets in [15, 40, 150] {
        let rim = |net: usize| (std::f64::consts::TAU * (net * 7 % nets) as f64 / nets as f64).sin_cos();
        let pads = |net: usize| [3.0, 1.0, 9.0].map(|radius| [radius * rim(net).0, radius * rim(net).1]);
        let substrate = Substrate::new((0..nets).map(pads), Metric::Euclidean);
        let polygon = 2.0 * nets as f64 * (std::f64::consts::PI / nets as f64).sin();
        assert!((substrate.cost(&search(&substrate, 1, 0.3, &|_, _| {})) - polygon).abs() < 1e-9, "{nets}");
    }
}

/// Each net has a pad on a 30 by 30 grid, and a decoy in the middle of a grid that is three times as coarse.
#[test]
fn a_planted_tour_is_nearly_found() {
    let place = |net: usize| [net % 30, net / 30].map(|step| step as f64);
    let nets = (0..900).map(|net| [place(net * 7 % 900).map(|at| 3.0 * at + 1000.0), place(net)]);
    let substrate = Substrate::new(nets, Metric::Euclidean);
    let tour = search(&substrate, 1, 0.3, &|_, _| {});
    assert!(
        visits_each_net_once(&substrate, &tour) && substrate.cost(&tour) < 1.02 * 900.0,
        "{}",
        substrate.cost(&tour)
    );
}

/// The two options that section 3.6 writes out, with one net within each chip, between each pair and among all.
#[test]
fn the_best_order_of_chips_is_found() {
    let nets = || [vec![0], vec![1], vec![2], vec![0, 1], vec![0, 2], vec![2, 1, 1], vec![0, 1, 2]];
    let first = &chip_orders(&[1.0, 3.0, 2.0], nets())[0];
    assert_eq!(
        (&first.visits[..], first.bound),
        (&[(0, 4), (2, 2), (1, 1)][..], 2.0 + (2.0 * 2f64.sqrt() + 3.0))
    );
    assert_eq!(chip_orders(&[3.0, 2.0, 1.0], nets())[0].visits, [(2, 4), (1, 2), (0, 1)]);
    assert_eq!(
        chip_orders(&[3.0, 2.0, 1.0, 9.0, 9.0, 9.0, 9.0, 9.0], nets())[0].visits,
        [(2, 4), (1, 2), (0, 1)]
    );
}
