//! The wafer's gates against plain models of the scan test and of Algorithm 3.1.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_formats::{Source, bench};
use wafersim_netlist::{Logic, Net, Netlist};
use wafersim_sim::{Options, PowerUp, Simd};
use wafersim_testing::{Oracle, repository, seeded};
use wafersim_wafer::{Defect, Layout, Operation, Site, Status, Tester, Wafer};

fn core(name: &str) -> Netlist {
    bench::read(&Source::read(&repository(&format!("designs/cores/{name}.bench"))).unwrap()).unwrap().value
}

fn layouts() -> impl Strategy<Value = Layout> {
    prop_oneof![
        (1..10usize, 1..12usize).prop_map(|(rows, cols)| Layout::grid(rows, cols).unwrap()),
        (1.5..6.0, 0.8..1.5).prop_map(|(radius, width)| Layout::round(radius, width, 1.0).unwrap()),
    ]
}

/// Each die's status, and the cycles before the read-out.
fn test(wafer: &Wafer, defects: &[Defect], patterns: u64, options: Options) -> (BTreeMap<Site, Status>, u64) {
    let mut tester = Tester::new(wafer, defects, options).unwrap();
    wafer.operations(patterns, 7).for_each(|operation| tester.apply(&operation).unwrap());
    let cycles = tester.driver.cycles();
    let statuses = tester.read_out().unwrap();
    assert_eq!(tester.driver.cycles(), wafer.compare_cycles(patterns) + wafer.readout_cycles());
    (wafer.layout.sites().zip(statuses).collect(), cycles)
}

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

fn core_defects(wafer: &Wafer, picks: &[(Index, Index, bool)]) -> Vec<Defect> {
    let sites: Vec<Site> = wafer.layout.sites().collect();
    let by_place: BTreeMap<(Site, Net), bool> = picks
        .iter()
        .map(|(site, net, stuck)| ((*site.get(&sites), *net.get(&wafer.die.core_nets)), *stuck))
        .collect();
    by_place.into_iter().map(|((site, net), stuck)| Defect { site, net, stuck }).collect()
}

/// All that a die shifts out of its responses, from the core alone and the chain's documented order:
/// from TDO, the flip-flops last to first, the outputs, the inputs and the clock pin.
fn responses(core: &Netlist, stuck: &[(Net, bool)], patterns: &[Operation]) -> Vec<bool> {
    let mut flops: Vec<(Net, Net)> = core.flops().map(|(q, flop)| (q, flop.data)).collect();
    flops.reverse();
    let outputs: Vec<Net> = core.pins().iter().filter_map(|pin| pin.output).collect();
    let inputs: Vec<Net> = core.pins().iter().filter_map(|pin| pin.input).collect();
    let leaving = |chain: &[bool], at: usize| {
        let fault = flops.get(at).and_then(|flop| stuck.iter().find(|fault| fault.0 == flop.0));
        fault.map_or(chain[at], |fault| fault.1)
    };
    let mut chain = vec![false; flops.len() + outputs.len() + inputs.len()];
    let mut shifted_out = Vec::new();
    for operation in patterns {
        let Operation::Pattern(pattern) = operation else { continue };
        let mut oracle = Oracle::new(core, Logic::Zero);
        stuck.iter().for_each(|&(net, level)| oracle.force(net, Some(level)));
        flops.iter().zip(&chain).for_each(|(flop, &level)| oracle.set(flop.0, level));
        inputs
            .iter()
            .zip(&chain[flops.len() + outputs.len()..])
            .for_each(|(&net, &level)| oracle.set(net, level));
        oracle.evaluate();
        let captured = flops.iter().map(|flop| flop.1).chain(outputs.iter().copied());
        chain =
            captured.map(|net| oracle.value(net) == Logic::One).chain(inputs.iter().map(|_| false)).collect();
        for bit in pattern {
            shifted_out.push(leaving(&chain, 0));
            chain = (1..chain.len()).map(|at| leaving(&chain, at)).chain([*bit]).collect();
        }
    }
    shifted_out.split_off(chain.len())
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn for_any_syndrome_si_says_in_a_faction_larger_than_two(
        layout in layouts(),
        share in 0.1..0.9f64,
        draws in prop::collection::vec(0.0..1.0f64, 400),
    ) {
        let wafer = Wafer::new(&core("counter"), layout.clone()).unwrap();
        let (mut defects, mut agree, mut draws) = (Vec::new(), BTreeSet::new(), draws.into_iter());
        for site in layout.sites() {
            for (latch, other) in [("north", layout.offset(site, -1, 0)), ("west", layout.offset(site, 0, -1))] {
                if draws.next().unwrap() < share {
                    let net = wafer.die.netlist.find(&format!("compare_{latch}.differs")).unwrap();
                    defects.push(Defect { site, net, stuck: true });
                } else {
                    agree.extend(other.map(|other| (site, other)));
                }
            }
        }
        let (statuses, _) = test(&wafer, &defects, 1, Options::default());
        let passed = statuses.iter().filter(|(_, status)| status.si == Logic::Zero).map(|(&site, _)| site);
        prop_assert_eq!(passed.collect::<BTreeSet<_>>(), in_large_factions(&layout, &agree));
    }

    /// With one pattern, this also shows that the first unload is not compared and the last one is.
    #[test]
    fn a_latch_is_set_exactly_where_responses_differ(
        layout in layouts(),
        picks in prop::collection::vec(any::<(Index, Index, bool)>(), 0..30),
        patterns in 1..5u64,
        garbage: u64,
    ) {
        let core = core("counter");
        let wafer = Wafer::new(&core, layout.clone()).unwrap();
        let defects = core_defects(&wafer, &picks);
        let operations: Vec<Operation> = wafer.operations(patterns, 7).collect();
        let response = |site: Site| {
            let in_core = |defect: &Defect| (core.find(&wafer.die.netlist.local_name(defect.net)).unwrap(), defect.stuck);
            responses(&core, &defects.iter().filter(|d| d.site == site).map(in_core).collect::<Vec<_>>(), &operations)
        };
        let responses: BTreeMap<Site, Vec<bool>> = layout.sites().map(|site| (site, response(site))).collect();
        let options = Options { power_up: PowerUp::Random(garbage), ..Options::default() };
        for (site, status) in test(&wafer, &defects, patterns, options).0 {
            let differs = |south, east| layout.offset(site, south, east).is_none_or(|other| responses[&other] != responses[&site]);
            prop_assert_eq!((status.mismatch_north, status.mismatch_west), (differs(-1, 0).into(), differs(0, -1).into()));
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
        let wafer = Wafer::new(&core("mac"), layout).unwrap();
        let defects = core_defects(&wafer, &picks);
        let from = |power_up| test(&wafer, &defects, 3, Options { power_up, ..Options::default() }).0;
        let expected = from(PowerUp::Zeros);
        for power_up in [PowerUp::Ones, PowerUp::Random(garbage), PowerUp::Unknown] {
            prop_assert_eq!(&from(power_up), &expected, "{:?}", power_up);
        }
    }

    #[test]
    fn comparing_takes_the_same_cycles_on_any_wafer(layout in layouts(), patterns in 1..20u64) {
        let cycles = |layout| test(&Wafer::new(&core("counter"), layout).unwrap(), &[], patterns, Options::default()).1;
        prop_assert_eq!(cycles(layout), cycles(Layout::grid(1, 1).unwrap()));
    }
}

/// One faulty die in each corner and on each seam between blocks of lanes, in rows of every length.
#[test]
fn large_wafers_find_their_faulty_dies_on_any_path_and_thread_count() {
    for (rows, cols) in [(70, 50), (3, 1100)] {
        let wafer = Wafer::new(&core("counter"), Layout::grid(rows, cols).unwrap()).unwrap();
        let net = wafer.die.netlist.find("core.next1").unwrap();
        let faulty = [0, cols - 1, 1023, 2048, rows * cols - 1]
            .map(|lane| Site { row: lane / cols, col: lane % cols });
        let defects = faulty.map(|site| Defect { site, net, stuck: true });
        for (simd, threads) in Simd::available().into_iter().zip([2, 1, 3]) {
            let (statuses, _) = test(&wafer, &defects, 600, Options { simd, threads, ..Options::default() });
            let failed = statuses.iter().filter(|(_, status)| status.si == Logic::One).map(|(&site, _)| site);
            assert_eq!(failed.collect::<BTreeSet<_>>(), BTreeSet::from(faulty));
        }
    }
}
