//! Modules with known defects, diagnosed through their pins.

use proptest::prelude::*;
use wafersim_jtag::Bench;
use wafersim_mcm::{
    Bus, CellOrder, Controller, Cut, Diagnosis, Finding, GeneratorMode, Module, ModulePlan, Procedure, Reach,
    Sequence, StaticTest,
};
use wafersim_parts::{NetDefect, ShortKind};
use wafersim_sim::Options;
use wafersim_testing::seeded;

const PROCEDURE: Procedure = Procedure {
    patterns: 64,
    mode: GeneratorMode::Performance,
    lfsr: Reach::Global,
    misr: Reach::Global,
    is_incremental: false,
    seed: 1,
};

/// Three chips or fewer, and each bus's width, drivers and receivers.
fn plan(buses: &[(usize, &[usize], &[usize])]) -> ModulePlan {
    let chips = buses.iter().flat_map(|bus| bus.1.iter().chain(bus.2)).max().unwrap() + 1;
    let bus = |(&(width, from, to), name): (&(usize, &[usize], &[usize]), &str)| Bus {
        name: name.into(),
        width,
        from: from.into(),
        to: to.into(),
        cascade: Vec::new(),
    };
    ModulePlan {
        name: "module".into(),
        chips: ["u", "v", "w"][..chips].iter().map(|&name| (name.into(), Vec::new())).collect(),
        buses: buses.iter().zip(["a", "b", "c"]).map(bus).collect(),
        order: CellOrder::Logical,
        cut: Cut::Net,
        shortest_half: 16,
    }
}

fn benches(module: &Module) -> [Bench; 2] {
    [&module.golden, &module.target].map(|target| {
        let mut bench = Bench::new(target.clone(), Options::default()).unwrap();
        bench.power_up().unwrap();
        bench
    })
}

fn diagnose(plan: ModulePlan, defects: &[NetDefect], procedure: Procedure) -> Diagnosis {
    let module = Module::new(plan, defects).unwrap();
    let mut benches = benches(&module);
    let found = Controller { module: &module, procedure, benches: benches.each_mut() }.diagnose().unwrap();
    assert_eq!(benches.map(|bench| bench.log.contentions), [0, 0]);
    found
}

fn findings(plan: ModulePlan, defects: &[NetDefect], sequence: Sequence) -> Vec<Finding> {
    let module = Module::new(plan, defects).unwrap();
    let [_, mut bench] = benches(&module);
    let found = StaticTest::new(&module.target, sequence).run(&mut bench).unwrap();
    assert_eq!(bench.log.contentions, 0);
    found
}

fn told(findings: &[Finding]) -> Vec<String> {
    findings
        .iter()
        .map(|found| format!("{} {} at {}", found.kind, found.nets.join(" "), found.receivers.join(" ")))
        .collect()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_slow_net_is_named_in_log_n_reconfigurations((nets, slow) in (1..70usize).prop_flat_map(|nets| (Just(nets), 0..nets)), seed: u64) {
        let found = diagnose(plan(&[(nets, &[0], &[1])]), &[NetDefect::Slow(slow)], Procedure { seed, ..PROCEDURE });
        prop_assert_eq!((found.nets, found.faulty_chips), (vec![slow], vec![1]));
        prop_assert!(found.reconfigurations as f64 <= (nets as f64).log2().ceil());
    }
}

/// Table 10 of Pendurkar (1999). The last net is always in the larger half.
#[test]
fn the_worst_case_is_the_thesis_s() {
    for (nets, reconfigurations) in [(12, 4), (24, 5), (50, 6), (100, 7), (17, 5)] {
        let found = diagnose(plan(&[(nets, &[0], &[1])]), &[NetDefect::Slow(nets - 1)], PROCEDURE);
        assert_eq!((found.nets, found.reconfigurations), (vec![nets - 1], reconfigurations));
    }
}

fn three_chips() -> ModulePlan {
    plan(&[(9, &[0], &[1, 2]), (5, &[1, 2], &[0]), (4, &[1], &[2])])
}

#[test]
fn every_mode_passes_a_good_module_and_follows_both_halves_of_a_bad_one() {
    for (lfsr, misr) in [Reach::Local, Reach::Global]
        .into_iter()
        .flat_map(|lfsr| [(lfsr, Reach::Local), (lfsr, Reach::Global)])
    {
        for mode in [GeneratorMode::Performance, GeneratorMode::Catastrophic] {
            let procedure = Procedure { lfsr, misr, mode, ..PROCEDURE };
            assert!(diagnose(three_chips(), &[], procedure).pass);
            let found = diagnose(
                three_chips(),
                &[NetDefect::Slow(1), NetDefect::StuckAt(7, false), NetDefect::Slow(11)],
                procedure,
            );
            assert_eq!(
                (found.pass, found.nets, found.faulty_chips),
                (false, vec![1, 7, 11], vec![0, 1, 2]),
                "{procedure:?}"
            );
        }
    }
}

#[test]
fn incremental_testing_names_the_driver_and_coarse_cuts_name_groups() {
    let found =
        diagnose(three_chips(), &[NetDefect::Slow(15)], Procedure { is_incremental: true, ..PROCEDURE });
    assert_eq!((found.suspect_drivers, found.faulty_chips), (vec![1], vec![2]));
    let by = |cut| diagnose(ModulePlan { cut, ..three_chips() }, &[NetDefect::Slow(15)], PROCEDURE);
    assert_eq!((by(Cut::Chip).nets, by(Cut::Chip).reconfigurations), (vec![14, 15, 16, 17], 1));
    assert_eq!(by(Cut::Group(4)).nets, [8, 14, 15, 16]);
    let mut physical = ModulePlan { order: CellOrder::Physical, cut: Cut::Group(2), ..three_chips() };
    physical.chips[2].1 = vec![3, 15];
    assert_eq!(diagnose(physical, &[NetDefect::Slow(15)], PROCEDURE).nets, [3, 15]);
}

#[test]
fn defects_of_speed_pass_the_static_test_and_fail_at_speed() {
    for (defect, net) in [
        (NetDefect::Slow(2), 2),
        (NetDefect::Crosstalk { victim: 4, aggressors: vec![3, 5, 6], threshold: 2 }, 4),
        (NetDefect::GroundBounce { drivers: (0..9).collect(), victims: vec![8], threshold: 5 }, 8),
    ] {
        let defects = [defect];
        assert_eq!(findings(three_chips(), &defects, Sequence::TrueAndComplement), []);
        assert_eq!(diagnose(three_chips(), &defects, PROCEDURE).nets, [net]);
    }
}

#[test]
fn the_static_test_tells_the_net_and_the_kind() {
    let defects = [
        NetDefect::StuckAt(0, false),
        NetDefect::Open(2, Some(2)),
        NetDefect::Short(vec![4, 5], ShortKind::And),
        NetDefect::Short(vec![10, 16], ShortKind::Or),
        NetDefect::StuckAt(17, true),
    ];
    for sequence in [Sequence::TrueAndComplement, Sequence::Walking] {
        let found = findings(three_chips(), &defects, sequence);
        let mut lines = told(&found);
        lines.sort();
        assert_eq!(
            lines,
            [
                "and-short a[4] a[5] at v w",
                "open a[2] at w",
                "or-short b[1] c[2] at u w",
                "stuck-at-0 a[0] at v w",
                "stuck-at-1 c[3] at w"
            ]
        );
        assert!(
            found.iter().all(|found| found.ambiguity.is_empty() == (found.kind != "stuck-at-1")),
            "{found:?}"
        );
    }
}

#[test]
fn short_sequences_state_their_ambiguity() {
    let bus = || plan(&[(8, &[0], &[1])]);
    // Counting gives the first net all zeros.
    assert_eq!(findings(bus(), &[NetDefect::StuckAt(0, false)], Sequence::Counting), []);
    assert_eq!(
        told(&findings(bus(), &[NetDefect::StuckAt(0, false)], Sequence::ModifiedCounting)),
        ["stuck-at-0 a[0] at v"]
    );
    // The codes 0001 and 0010, shorted, read as the third net's 0011.
    let found = findings(bus(), &[NetDefect::Short(vec![0, 1], ShortKind::Or)], Sequence::ModifiedCounting);
    assert_eq!(told(&found), ["or-short a[0] a[1] at v"]);
    assert!(found[0].ambiguity[0].starts_with("a[2] reads the same"));
}

#[test]
fn each_net_of_a_shorted_bus_names_only_some_of_the_others() {
    let short = NetDefect::Short((0..40).collect(), ShortKind::And);
    let found = findings(plan(&[(40, &[0], &[1])]), &[short], Sequence::TrueAndComplement);
    assert_eq!(found.len(), 40);
    assert!(found.iter().all(|found| found.ambiguity[0].ends_with("a[15] and 24 more")), "{found:?}");
}

#[test]
fn no_svf_is_written_for_a_chain_with_a_device_that_lacks_extest() {
    let mut target = (*Module::new(plan(&[(2, &[0], &[1])]), &[]).unwrap().target).clone();
    target.chain.0[1].1.instructions.retain(|instruction| instruction.name != "EXTEST");
    let error = StaticTest::new(&target, Sequence::Counting).write_svf(&mut Vec::new()).unwrap_err();
    assert_eq!(error.to_string(), "v has no instruction `EXTEST`");
}
