//! The R-MISR and the P-TPG, against arithmetic and the tables of Pendurkar (1999).

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use wafersim_mcm::tpg::{Markov, Meter, predict};
use wafersim_netlist::{Builder, Logic, Net, Netlist};
use wafersim_parts::{
    CascadeControls, Component, GlobalShare, Network, Polynomial, Stepping, cascade, cascade_seed, lfsr,
    reconfigurable_misr,
};
use wafersim_testing::{Oracle, seeded};

/// Gates around stages that the test itself holds.
struct Register {
    netlist: Netlist,
    stages: Vec<Net>,
    inputs: Vec<Net>,
    next: Vec<Net>,
}

fn inputs(b: &mut Builder, name: &str, count: usize) -> Vec<Net> {
    (0..count).map(|bit| b.input(&format!("{name}{bit}"))).collect()
}

impl Register {
    fn ring(cells: usize, cut: Option<usize>) -> Register {
        let mut b = Builder::new("top");
        let (stages, data, low) =
            (inputs(&mut b, "stage", cells), inputs(&mut b, "data", cells), b.constant(false));
        let cut: Vec<Net> = (0..cells).map(|cell| b.constant(Some(cell) == cut)).collect();
        let global = GlobalShare {
            polynomial: &Polynomial::of_degree(cells),
            offset: 0,
            enable: low,
            serial_in: low,
            feedback: low,
        };
        let next = reconfigurable_misr(&mut b, &stages, &data, &cut, &global);
        Register { netlist: b.finish().unwrap(), stages, inputs: data, next }
    }

    fn step(&self, oracle: &mut Oracle, state: u64, word: u64) -> u64 {
        for (nets, value) in [(&self.stages, state), (&self.inputs, word)] {
            nets.iter().enumerate().for_each(|(bit, &net)| oracle.set(net, value >> bit & 1 == 1));
        }
        oracle.settle();
        self.next.iter().rev().fold(0, |next, &net| next << 1 | u64::from(oracle.value(net) == Logic::One))
    }

    fn signature(&self, words: &[u64]) -> u64 {
        let mut oracle = Oracle::new(&self.netlist, Logic::Zero);
        words.iter().fold(0, |state, &word| self.step(&mut oracle, state, word))
    }
}

/// `length` cells of a ring, from `first` on.
fn part(value: u64, cells: usize, first: usize, length: usize) -> u128 {
    (0..length).map(|bit| u128::from(value >> ((first + bit) % cells) & 1) << bit).sum()
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn each_half_s_signature_is_the_remainder_of_a_division(cells in 2..48usize, cut: Option<usize>, words in prop::collection::vec(any::<u64>(), 0..70)) {
        let cut = cut.map(|cut| cut % cells);
        let signature = Register::ring(cells, cut).signature(&words);
        for (first, length) in cut.map_or(vec![(0, cells)], |cut| vec![(cut, cells / 2), (cut + cells / 2, cells - cells / 2)]) {
            let divisor: u128 = Polynomial::of_degree(length).exponents().iter().map(|exponent| 1 << exponent).sum();
            let dividend = words.iter().fold(0, |dividend, &word| dividend << 1 ^ part(word, cells, first, length));
            let remainder = (length..128).rev().fold(dividend, |rest, bit| rest ^ ((rest >> bit & 1) * (divisor << (bit - length))));
            prop_assert_eq!(part(signature, cells, first, length), remainder);
        }
    }
}

#[test]
fn errors_alias_once_in_two_to_the_length() {
    const TRIALS: usize = 4000;
    let (ring, mut random) = (Register::ring(9, Some(7)), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    // The register is linear, so an error aliases just when its own signature is 0. It is on one net of each half.
    let signatures: Vec<u64> = (0..TRIALS)
        .map(|_| ring.signature(&[(); 16].map(|()| random.random::<u64>() & 0b1_0000_1000)))
        .collect();
    for (first, length) in [(7, 4), (2, 5)] {
        let aliased =
            signatures.iter().filter(|&&signature| part(signature, 9, first, length) == 0).count() as f64;
        let expected = TRIALS as f64 / f64::from(1 << length);
        assert!((aliased - expected).abs() < 3.0 * expected.sqrt(), "{aliased} against {expected}");
    }
}

/// Table 8.
#[test]
fn each_bit_of_a_four_bit_lfsr_switches_eight_times_in_fifteen() {
    let mut b = Builder::new("top");
    let [clock, restart, enable] = ["clock", "restart", "enable"].map(|name| b.input(name));
    let stages =
        lfsr(&mut b, "lfsr", &Polynomial::new([4, 1]).unwrap(), 1, Stepping { clock, restart, enable });
    let (netlist, mut meter) = (b.finish().unwrap(), Meter::new(4));
    let mut oracle = Oracle::new(&netlist, Logic::Zero);
    oracle.set(enable, true);
    for cycle in 0..=15 {
        oracle.set(restart, cycle == 0);
        for level in [false, true] {
            oracle.set(clock, level);
            oracle.settle();
        }
        meter.take(Some(&stages.iter().map(|&net| oracle.value(net) == Logic::One).collect::<Vec<_>>()));
    }
    assert!(meter.segments().unwrap()[0].toggles[..4].iter().all(|rate| (rate - 8.0 / 15.0).abs() < 1e-12));
}

/// Table 9, from the matrix of its figure 22. It prints 3 for 3.05.
#[test]
fn the_two_bit_chain_visits_its_states_as_in_the_thesis() {
    let successors = [[6, 3], [6, 1], [4, 2], [4, 4], [6, 1], [6, 3], [4, 2]]
        .map(|next| next.map(|state| state - 1))
        .to_vec();
    for (probability, visits) in
        [(0.8, [5.0, 5.0, 4.2, 1.0, 3.05, 1.0]), (0.5, [2.0, 2.0, 1.5, 1.0, 3.5, 1.0])]
    {
        let chain = Markov { successors: successors.clone(), probability };
        for (state, expected) in [2, 3, 1, 5, 6, 7].into_iter().zip(visits) {
            let start: Vec<f64> = (1..=7).map(|other| f64::from(u8::from(other == state))).collect();
            let found: f64 = std::iter::successors(Some(start), |shares| Some(chain.step(shares)))
                .take(2000)
                .map(|shares| shares[state - 1])
                .sum();
            assert!((found - expected).abs() < 1e-6, "state {state}: {found}");
        }
    }
}

#[test]
fn a_component_s_gates_follow_its_recurrence() {
    let mut b = Builder::new("top");
    let (stages, high) = (inputs(&mut b, "stage", cascade_seed(2).len()), b.constant(true));
    let mut fed = Component::new(0x28, Network::Flat, 16);
    fed.cascade = Some(8);
    let controls = CascadeControls { performance: high, serial_in: high, cascaded: &[high, high] };
    let (next, _) =
        cascade(&mut b, "cascade", &[Component::new(1, Network::Flat, 16), fed], &stages, &controls);
    let register = Register {
        netlist: b.finish().unwrap(),
        stages: stages[8..16].into(),
        inputs: stages[..1].into(),
        next: next[8..16].into(),
    };
    let (mut oracle, mut state) = (Oracle::new(&register.netlist, Logic::Zero), 1);
    let states = [1, 0, 1, 1, 0, 0, 1, 0].map(|input| {
        state = register.step(&mut oracle, state, input);
        state
    });
    assert_eq!(states, [0x03, 0x06, 0x0D, 0x1B, 0x36, 0x6C, 0xD9, 0x9A]);
}

#[test]
fn an_odd_mask_switches_half_the_time_and_one_that_locks_up_has_no_prediction() {
    let activity = predict(&Component::new(0x55, Network::Flat, 10), None).unwrap();
    assert!(activity.toggles.iter().all(|rate| (rate - 0.5).abs() < 1e-6), "{activity:?}");
    assert_eq!(predict(&Component::new(0x8C, Network::Flat, 16), None), None);
}
