//! The polynomials that are found, and the registers built on them.

use proptest::prelude::*;
use wafersim_netlist::{Builder, Logic, Net};
use wafersim_parts::{Polynomial, Stepping, misr};
use wafersim_testing::{Oracle, seeded};

fn word(polynomial: &Polynomial) -> u128 {
    polynomial.exponents().iter().map(|&exponent| 1 << exponent).sum()
}

fn times_x(value: u128, modulus: u128) -> u128 {
    (value << 1).min(value << 1 ^ modulus)
}

#[test]
fn short_registers_run_through_every_state() {
    for degree in 1..=20 {
        let modulus = word(&Polynomial::of_degree(degree));
        let states = std::iter::successors(Some(times_x(1, modulus)), |&state| {
            (state != 1).then(|| times_x(state, modulus))
        });
        assert_eq!(states.take(1 << degree).count(), (1 << degree) - 1, "degree {degree}");
    }
}

/// x has order 2ⁿ - 1 if no power of it that leaves out one prime of that number is 1.
#[test]
fn every_degree_up_to_64_is_primitive() {
    // The primes above a million that divide some 2ⁿ - 1 together with another such prime.
    let large: [u64; 1] = [715_827_883];
    for degree in 2..=64 {
        let (modulus, period) = (word(&Polynomial::of_degree(degree)), u64::MAX >> (64 - degree));
        let product =
            |a: u128, b: u128| (0..64).rev().fold(0, |sum, bit| times_x(sum, modulus) ^ (a * (b >> bit & 1)));
        let power = |exponent: u64| {
            (0..64).rev().fold(1, |x, bit| product(product(x, x), 1 + u128::from(exponent >> bit & 1)))
        };
        let (mut rest, mut primes) = (period, Vec::new());
        for divisor in (3..1_000_000).step_by(2).chain(large) {
            while rest % divisor == 0 {
                primes.push(divisor);
                rest /= divisor;
            }
        }
        primes.extend((rest > 1).then_some(rest));
        assert!(
            power(period) == 1 && primes.iter().all(|prime| power(period / prime) != 1),
            "degree {degree}"
        );
    }
}

/// The reduction polynomials of the binary fields in FIPS 186 are the first of their kind too.
#[test]
fn long_ones_are_the_published_irreducible_polynomials() {
    for exponents in
        [&[163, 7, 6, 3, 0][..], &[233, 74, 0], &[283, 12, 7, 5, 0], &[409, 87, 0], &[571, 10, 5, 2, 0]]
    {
        assert_eq!(Polynomial::of_degree(exponents[0]).exponents(), exponents);
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_signature_is_the_remainder_of_a_division(degree in 2..24usize, words in prop::collection::vec(any::<u32>(), 0..90)) {
        let (polynomial, mut b) = (Polynomial::of_degree(degree), Builder::new("top"));
        let [clock, restart, enable] = ["clock", "restart", "enable"].map(|name| b.input(name));
        let inputs: Vec<Net> = (0..degree).map(|bit| b.input(&format!("in{bit}"))).collect();
        let state = misr(&mut b, "misr", &polynomial, &inputs, Stepping { clock, restart, enable });
        let netlist = b.finish().unwrap();
        let (mut oracle, mut dividend) = (Oracle::new(&netlist, Logic::X), 0u128);
        oracle.set(enable, true);
        for (cycle, word) in [0].into_iter().chain(words).enumerate() {
            dividend = dividend << 1 ^ u128::from(word) & ((1 << degree) - 1);
            inputs.iter().enumerate().for_each(|(bit, &input)| oracle.set(input, word >> bit & 1 == 1));
            oracle.set(restart, cycle == 0);
            for level in [false, true] {
                oracle.set(clock, level);
                oracle.settle();
            }
        }
        let remainder = (degree..128).rev().fold(dividend, |rest, bit| rest ^ ((rest >> bit & 1) * (word(&polynomial) << (bit - degree))));
        let expected: Vec<Logic> = (0..degree).map(|bit| (remainder >> bit & 1 == 1).into()).collect();
        prop_assert_eq!(state.iter().map(|&net| oracle.value(net)).collect::<Vec<_>>(), expected);
    }
}
