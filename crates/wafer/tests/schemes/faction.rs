//! The comparators and the status logic against a search for factions.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_sim::{Options, PowerUp, Simd};
use wafersim_testing::seeded;
use wafersim_wafer::{Defect, Layout, Scheme, Site, Wafer};

use crate::{FACTION, all_responses, core, core_defects, layouts, test};

/// The dies that are joined, by agreeing pairs, to at least two others.
fn in_large_factions(layout: &Layout, agree: &BTreeSet<(Site, Site)>) -> BTreeSet<Site> {
    let faction_size = |start: Site| {
        let (mut members, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(die) = pending.pop() {
            if members.insert(die) {
                pending.extend(
                    agree
                        .iter()
                        .filter(|pair| pair.0 == die || pair.1 == die)
                        .flat_map(|pair| [pair.0, pair.1]),
                );
            }
        }
        members.len()
    };
    layout.sites().filter(|&site| faction_size(site) > 2).collect()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn for_any_syndrome_si_says_in_a_faction_larger_than_two(
        layout in layouts(),
        share in 0.1..0.9f64,
        draws in prop::collection::vec(0.0..1.0f64, 400),
    ) {
        let wafer = Wafer::new(&core("counter"), layout.clone(), FACTION, 1).unwrap();
        let (mut defects, mut agree, mut draws) = (Vec::new(), BTreeSet::new(), draws.into_iter());
        for site in layout.sites() {
            for (latch, other) in [("north", layout.offset(site, -1, 0)), ("west", layout.offset(site, 0, -1))] {
                if draws.next().unwrap() < share {
                    let net = wafer.die.netlist.find(&format!("compare_{latch}.differs")).unwrap();
                    defects.push(Defect::new(site, net, true));
                } else {
                    agree.extend(other.map(|other| (site, other)));
                }
            }
        }
        let (statuses, _) = test(&wafer, &defects, Options::default());
        let passed = statuses.iter().filter(|(_, status)| status.passes()).map(|(&site, _)| site);
        prop_assert_eq!(passed.collect::<BTreeSet<_>>(), in_large_factions(&layout, &agree));
    }

    /// With one pattern, this also shows that the first unload is not compared and the last one is.
    #[test]
    fn a_latch_is_set_exactly_where_responses_differ(
        layout in layouts(),
        picks in prop::collection::vec(any::<(Index, Index, bool)>(), 0..30),
        patterns in 1..5u64,
        diagonals: bool,
        garbage: u64,
    ) {
        let core = core("counter");
        let wafer = Wafer::new(&core, layout.clone(), Scheme::Faction { diagonals }, patterns).unwrap();
        let defects = core_defects(&wafer, &picks);
        let responses = all_responses(&core, &wafer, &defects);
        let options = Options { power_up: PowerUp::Random(garbage), ..Options::default() };
        for (site, status) in test(&wafer, &defects, options).0 {
            let differs = |south, east| layout.offset(site, south, east).is_none_or(|other| responses[&other] != responses[&site]);
            let (expected, sides) = ([(-1, 0), (0, -1), (-1, -1), (-1, 1)].map(|(s, e)| differs(s, e).into()), if diagonals { 4 } else { 2 });
            prop_assert_eq!(&status.mismatch[..sides], &expected[..sides]);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn verdicts_do_not_depend_on_the_power_up_state(
        layout in layouts(),
        picks in prop::collection::vec(any::<(Index, Index, bool)>(), 0..30),
        garbage: u64,
    ) {
        let wafer = Wafer::new(&core("mac"), layout, FACTION, 3).unwrap();
        let defects = core_defects(&wafer, &picks);
        let from = |power_up| test(&wafer, &defects, Options { power_up, ..Options::default() }).0;
        let expected = from(PowerUp::Zeros);
        for power_up in [PowerUp::Ones, PowerUp::Random(garbage), PowerUp::Unknown] {
            prop_assert_eq!(&from(power_up), &expected, "{:?}", power_up);
        }
    }

    #[test]
    fn comparing_takes_the_same_cycles_on_any_wafer(layout in layouts(), patterns in 1..20u64) {
        let cycles = |layout| {
            let wafer = Wafer::new(&core("counter"), layout, FACTION, patterns).unwrap();
            let mut tester = wafersim_wafer::Tester::new(&wafer, &[], Options::default()).unwrap();
            tester.apply_test(7).map(|()| tester.driver.cycles()).unwrap()
        };
        prop_assert_eq!(cycles(layout), cycles(Layout::grid(1, 1).unwrap()));
    }
}

/// One faulty die in each corner and on each seam between blocks of lanes, in rows of every length.
#[test]
fn large_wafers_find_their_faulty_dies_on_any_path_and_thread_count() {
    for (rows, cols) in [(70, 50), (3, 1100)] {
        let wafer = Wafer::new(&core("counter"), Layout::grid(rows, cols).unwrap(), FACTION, 600).unwrap();
        let net = wafer.die.netlist.find("core.next1").unwrap();
        let faulty = [0, cols - 1, 1023, 2048, rows * cols - 1]
            .map(|lane| Site { row: lane / cols, col: lane % cols });
        let defects = faulty.map(|site| Defect::new(site, net, true));
        for (simd, threads) in Simd::available().into_iter().zip([2, 1, 3]) {
            let (statuses, _) = test(&wafer, &defects, Options { simd, threads, ..Options::default() });
            let failed = statuses.iter().filter(|(_, status)| !status.passes()).map(|(&site, _)| site);
            assert_eq!(failed.collect::<BTreeSet<_>>(), BTreeSet::from(faulty));
        }
    }
}
