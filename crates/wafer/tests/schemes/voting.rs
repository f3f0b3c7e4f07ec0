//! The voting hardware against the voting rule.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_netlist::Logic;
use wafersim_parts::Polynomial;
use wafersim_sim::{Options, PowerUp};
use wafersim_testing::seeded;
use wafersim_wafer::{Defect, Distances, Layout, Readout, Scheme, Site, Sought, Status, Voting, Wafer};

use crate::{all_responses, core, core_defects, layouts, test};

fn schemes() -> impl Strategy<Value = Voting> {
    let tree = (0..8u32, any::<bool>()).prop_map(|(levels, working)| Readout::Tree {
        group: 1 << levels,
        find: if working { Sought::Working } else { Sought::Faulty },
    });
    let readout = prop_oneof![Just(Readout::Serial), tree];
    // Short signatures alias, which the rule must follow.
    let settings = (
        1..4usize,
        2..4usize,
        any::<Index>(),
        prop_oneof![2..4usize, Just(16)],
        prop_oneof![3 => Just(1), 1 => Just(9)],
        readout,
    );
    settings.prop_map(|(rows, cols, threshold, signature_bits, unit_types, readout)| Voting {
        cluster: (rows, cols),
        threshold: 1 + threshold.index(rows * cols - 1),
        signature_bits,
        unit_types,
        readout,
    })
}

/// The remainder of a response by the register's polynomial.
fn signature(response: &[bool], bits: usize) -> u32 {
    let divisor: u32 = Polynomial::of_degree(bits).exponents().iter().map(|exponent| 1 << exponent).sum();
    response
        .iter()
        .fold(0, |rest, &bit| (rest << 1 | u32::from(bit)).min((rest << 1 | u32::from(bit)) ^ divisor))
}

/// The inquiries into a node, whose dies are listed with whether they answer.
fn inquiries(answers: &[bool], size: usize) -> u64 {
    let halves = answers.chunks(size.div_ceil(2)).filter(|_| size > 1 && answers.contains(&true));
    1 + halves.map(|half| inquiries(half, size / 2)).sum::<u64>()
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn a_die_is_bad_exactly_if_on_some_test_too_few_others_agree(
        layout in layouts(),
        voting in schemes(),
        picks in prop::collection::vec(any::<(Index, Index, bool)>(), 0..40),
        patterns in 1..5u64,
        power_up in prop_oneof![3 => any::<u64>().prop_map(PowerUp::Random), 1 => Just(PowerUp::Unknown)],
    ) {
        let core = core("counter");
        let wafer = Wafer::new(&core, layout.clone(), Scheme::Voting(voting), patterns).unwrap();
        let defects = core_defects(&wafer, &picks);
        let sign = |response: Vec<bool>| response.chunks(wafer.die.scan_length).map(|one| signature(one, voting.signature_bits)).collect();
        let signatures: BTreeMap<Site, Vec<u32>> =
            all_responses(&core, &wafer, &defects).into_iter().map(|(site, response)| (site, sign(response))).collect();
        let pitch = if voting.unit_types == 9 { 3 } else { 1 };
        let cluster = |Site { row, col }| (row % pitch, col % pitch, row / pitch / voting.cluster.0, col / pitch / voting.cluster.1);
        let is_bad = |site: Site| (0..patterns as usize).any(|test| {
            let others = layout.sites().filter(|&other| other != site && cluster(other) == cluster(site));
            others.filter(|other| signatures[other][test] == signatures[&site][test]).count() < voting.threshold
        });

        let (statuses, asked) = test(&wafer, &defects, Options { power_up, ..Options::default() });
        for (&site, status) in &statuses {
            prop_assert_eq!(status.faulty, Logic::from(is_bad(site)), "{}", site);
        }
        if let Readout::Tree { group, find } = voting.readout {
            let answers: Vec<bool> = statuses.keys().rev().map(|&site| is_bad(site) == (find == Sought::Faulty)).collect();
            let group = group.min(layout.dies().max(2).next_power_of_two());
            prop_assert_eq!(asked, answers.chunks(group).map(|dies| inquiries(dies, group)).sum::<u64>());
        }
    }
}

/// These clusters lie across the seams between the engine's blocks of lanes.
#[test]
fn a_large_wafer_finds_its_faulty_dies() {
    let wafer =
        Wafer::new(&core("counter"), Layout::grid(50, 45).unwrap(), Scheme::Voting(Voting::default()), 20)
            .unwrap();
    let net = wafer.die.netlist.find("core.next1").unwrap();
    let faulty = [0, 1023, 2048, 2249].map(|lane| Site { row: lane / 45, col: lane % 45 });
    let (statuses, _) = test(
        &wafer,
        &faulty.map(|site| Defect::new(site, net, true)),
        Options { threads: 2, ..Options::default() },
    );
    assert_eq!(Vec::from_iter(statuses.into_iter().filter(|die| !die.1.passes()).map(|die| die.0)), faulty);
}

#[test]
fn a_unit_reaches_past_failed_units_of_the_type_that_it_wants() {
    // In one row, a unit has two types beside it, and none of the other six.
    let statuses =
        "..x..x...".chars().map(|mark| Status { faulty: (mark == 'x').into(), mismatch: [Logic::Z; 4] });
    let distances = Distances::of(&Layout::grid(1, 9).unwrap(), &statuses.collect::<Vec<_>>());
    // Columns 0, 1, 3, 4, 6, 7 and 8 look west and east; of the type of column 2, only column 8 works.
    let total = [9, 1, 1, 6, 6, 1, 1, 3, 3, 1, 1, 1, 1, 3].iter().sum();
    assert_eq!(distances, Distances { served: 14, total, unserved: 42 });
}
