//! Feedback polynomials over GF(2), found by search so that every degree has one.

use std::fmt;

use num_bigint::BigUint;

/// Up to this degree, 2ⁿ - 1 is quick to factor, which proving a polynomial primitive needs.
const HIGHEST_PRIMITIVE: usize = 64;
const HIGHEST_GLOBAL_PROOF: usize = 2048;
const LARGEST_SIEVED: u32 = 12;

/// A polynomial over GF(2) with a constant term, such as x⁴ + x + 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial {
    /// Falling, and ending in 0.
    exponents: Vec<usize>,
}

impl Polynomial {
    /// The sum of these powers of x and 1. It is `None` unless one of them is above 0.
    pub fn new(exponents: impl IntoIterator<Item = usize>) -> Option<Polynomial> {
        let distinct: std::collections::BTreeSet<usize> = exponents.into_iter().chain([0]).collect();
        (distinct.len() > 1).then(|| Polynomial { exponents: distinct.into_iter().rev().collect() })
    }

    /// The first trinomial, or else pentanomial, of this degree that is primitive; above degree 64,
    /// irreducible. Degree 0 is taken as 1.
    pub fn of_degree(degree: usize) -> Polynomial {
        let primes = mersenne_primes(degree);
        let found = without_small_factors(degree)
            .find(|candidate| candidate.is_irreducible() && candidate.has_full_period(&primes));
        found.unwrap_or(Polynomial { exponents: vec![1, 0] })
    }

    /// The highest power of x.
    pub fn degree(&self) -> usize {
        self.exponents[0]
    }

    /// The powers of x, falling.
    pub fn exponents(&self) -> &[usize] {
        &self.exponents
    }

    /// Rabin's test. Its greatest common divisors are slow, so they come last.
    fn is_irreducible(&self) -> bool {
        let (degree, x) = (self.degree(), BigUint::from(2u8));
        let number = |words: &[u64]| {
            BigUint::from_bytes_le(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>())
        };
        let (mut power, mut at_divisors) = (self.remainder(2), Vec::new());
        for squarings in 1..=degree {
            square(&mut power);
            self.reduce(&mut power);
            at_divisors.extend((squarings < degree && degree % squarings == 0).then(|| power.clone()));
        }
        let whole = self.exponents.iter().map(|&exponent| BigUint::from(1u8) << exponent).sum::<BigUint>();
        number(&power) == x
            && at_divisors.iter().all(|power| gcd(whole.clone(), number(power) ^ &x).bits() == 1)
    }

    /// A remainder below x⁶⁴, with room for its square.
    fn remainder(&self, low: u64) -> Vec<u64> {
        let mut words = vec![0; 2 * (self.degree() / 64 + 1)];
        words[0] = low;
        words
    }

    fn reduce(&self, words: &mut [u64]) {
        let degree = self.degree();
        for index in (degree / 64..words.len()).rev() {
            let kept = degree.saturating_sub(64 * index);
            while let excess @ 1.. = words[index] >> kept {
                words[index] ^= excess << kept;
                for exponent in &self.exponents[1..] {
                    let place = 64 * index + kept - degree + exponent;
                    let shifted = u128::from(excess) << (place % 64);
                    words[place / 64] ^= shifted as u64;
                    words[(place / 64 + 1).min(index)] ^= (shifted >> 64) as u64;
                }
            }
        }
    }

    /// Whether x has order 2ⁿ - 1, given the primes of that number.
    fn has_full_period(&self, primes: &[u64]) -> bool {
        let power_of_x = |exponent: u64| {
            let mut power = self.remainder(1);
            for bit in (0..64).rev() {
                square(&mut power);
                // A square has only even powers, so multiplying it by x carries nothing between words.
                power.iter_mut().for_each(|word| *word <<= exponent >> bit & 1);
                self.reduce(&mut power);
            }
            power
        };
        primes.iter().all(|prime| power_of_x((u64::MAX >> (64 - self.degree())) / prime) != self.remainder(1))
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let term = |&exponent: &usize| match exponent {
            0 => "1".into(),
            1 => "x".into(),
            _ => format!("x^{exponent}"),
        };
        f.write_str(&self.exponents.iter().map(term).collect::<Vec<_>>().join(" + "))
    }
}

/// The polynomial of a register that runs through a whole module. Proving a very long one irreducible
/// would take minutes, so that only has no small factor.
pub fn global_polynomial(degree: usize) -> Polynomial {
    let unproven = (degree > HIGHEST_GLOBAL_PROOF).then(|| without_small_factors(degree).next());
    unproven.flatten().unwrap_or_else(|| Polynomial::of_degree(degree))
}

/// The trinomials and then the pentanomials that no polynomial of up to log₂ `degree` divides.
fn without_small_factors(degree: usize) -> impl Iterator<Item = Polynomial> {
    // For each small irreducible polynomial, the powers of x modulo it, until they repeat.
    let mut cycles: Vec<Vec<u32>> = Vec::new();
    let divides = |cycle: &Vec<u32>, exponents: &[usize]| {
        exponents.iter().fold(0, |sum, exponent| sum ^ cycle[exponent % cycle.len()]) == 0
    };
    for factor in (3..2u32 << degree.max(1).ilog2().min(LARGEST_SIEVED)).step_by(2) {
        let exponents: Vec<usize> = (0..32).filter(|bit| factor >> bit & 1 == 1).collect();
        if !cycles.iter().any(|cycle| divides(cycle, &exponents)) {
            let times_x = |power: &u32| Some((power << 1).min(power << 1 ^ factor)).filter(|&next| next != 1);
            cycles.push(std::iter::successors(Some(1), times_x).collect());
        }
    }
    // By Swan's theorem, no trinomial of a degree that 8 divides is irreducible.
    let trinomials =
        (1..=degree / 2).filter(move |_| !degree.is_multiple_of(8)).map(move |a| vec![degree, a, 0]);
    let pentanomials = (3..degree)
        .flat_map(move |a| (2..a).flat_map(move |b| (1..b).map(move |c| vec![degree, a, b, c, 0])));
    let sieved = trinomials
        .chain(pentanomials)
        .filter(move |exponents| !cycles.iter().any(|cycle| divides(cycle, exponents)));
    sieved.map(|exponents| Polynomial { exponents })
}

/// Over GF(2), squaring spreads the coefficients apart.
fn spread(half: u32) -> u64 {
    let steps = [
        (16, 0x0000_FFFF_0000_FFFF),
        (8, 0x00FF_00FF_00FF_00FF),
        (4, 0x0F0F_0F0F_0F0F_0F0F),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    steps.into_iter().fold(half.into(), |bits: u64, (shift, mask)| (bits | bits << shift) & mask)
}

/// Squares a polynomial that fills at most half of `words`.
fn square(words: &mut [u64]) {
    for index in (0..words.len() / 2).rev() {
        let word = words[index];
        (words[2 * index], words[2 * index + 1]) = (spread(word as u32), spread((word >> 32) as u32));
    }
}

fn gcd(mut a: BigUint, mut b: BigUint) -> BigUint {
    while b.bits() > 0 {
        while a.bits() >= b.bits() {
            a ^= &b << (a.bits() - b.bits());
        }
        (a, b) = (b, a);
    }
    a
}

/// The primes of 2ⁿ - 1, or none above the highest primitive degree.
fn mersenne_primes(degree: usize) -> Vec<u64> {
    let mut primes: Vec<u64> = Vec::new();
    for order in (2..=degree as u64)
        .filter(|&order| degree <= HIGHEST_PRIMITIVE && (degree as u64).is_multiple_of(order))
    {
        // A prime that first appears in 2ᵈ - 1 is one more than a multiple of d.
        let mut rest = u64::MAX >> (64 - order);
        let remove = |rest: &mut u64, prime: u64| {
            while rest.is_multiple_of(prime) {
                *rest /= prime;
            }
        };
        primes.iter().for_each(|&prime| remove(&mut rest, prime));
        let mut candidate = order + 1;
        while candidate.saturating_mul(candidate) <= rest {
            if rest.is_multiple_of(candidate) {
                primes.push(candidate);
                remove(&mut rest, candidate);
            }
            candidate += order;
        }
        primes.extend((rest > 1).then_some(rest));
    }
    primes
}
