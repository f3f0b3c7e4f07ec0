//! Feedback polynomials over GF(2), found by search so that every degree has one.

use std::fmt;

use num_bigint::BigUint;

/// Up to this degree, 2ⁿ - 1 is quick to factor, which proving a polynomial primitive needs.
const HIGHEST_PRIMITIVE: usize = 64;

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
        // By Swan's theorem, no trinomial of a degree that 8 divides is irreducible.
        let trinomials = (1..=degree / 2).filter(|_| !degree.is_multiple_of(8)).map(|a| vec![degree, a, 0]);
        let pentanomials =
            (3..degree).flat_map(|a| (2..a).flat_map(move |b| (1..b).map(move |c| vec![degree, a, b, c, 0])));
        let primes = mersenne_primes(degree);
        let mut candidates = trinomials.chain(pentanomials).map(|exponents| Polynomial { exponents });
        let found =
            candidates.find(|candidate| candidate.is_irreducible() && candidate.has_full_period(&primes));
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

    /// Rabin's test, after Ben-Or's for the small factors that most candidates have.
    fn is_irreducible(&self) -> bool {
        const SMALL_FACTORS: usize = 10;
        let (degree, x) = (self.degree(), BigUint::from(2u8));
        let whole = self.exponents.iter().map(|&exponent| BigUint::from(1u8) << exponent).sum::<BigUint>();
        let mut power = x.clone();
        for squarings in 1..=degree {
            power = self.reduce(square(&power));
            let may_share_a_factor =
                squarings < degree && (squarings <= SMALL_FACTORS || degree % squarings == 0);
            if may_share_a_factor && gcd(whole.clone(), &power ^ &x).bits() != 1 {
                return false;
            }
        }
        power == self.reduce(x)
    }

    /// Whether x has order 2ⁿ - 1, given the primes of that number.
    fn has_full_period(&self, primes: &[u64]) -> bool {
        let power_of_x = |exponent: u64| {
            (0..64)
                .rev()
                .fold(BigUint::from(1u8), |power, bit| self.reduce(square(&power) << (exponent >> bit & 1)))
        };
        primes.iter().all(|prime| power_of_x((u64::MAX >> (64 - self.degree())) / prime).bits() != 1)
    }

    fn reduce(&self, mut value: BigUint) -> BigUint {
        while value.bits() > self.degree() as u64 {
            let quotient = &value >> self.degree();
            self.exponents.iter().for_each(|&exponent| value ^= &quotient << exponent);
        }
        value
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

/// Over GF(2), squaring spreads the coefficients apart.
fn square(value: &BigUint) -> BigUint {
    let spread = |half: u32| {
        let steps = [(8, 0x00FF_00FF), (4, 0x0F0F_0F0F), (2, 0x3333_3333), (1, 0x5555_5555)];
        steps.into_iter().fold(half, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    BigUint::new(
        value.iter_u32_digits().flat_map(|digit| [spread(digit & 0xFFFF), spread(digit >> 16)]).collect(),
    )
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
