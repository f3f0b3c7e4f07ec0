//! Scan vectors. Bit 0 is nearest TDO: it is shifted first and written rightmost.

use std::fmt;

use bitvec::prelude::{BitSlice, BitVec};

/// A scan vector. Bit 0 is shifted first.
pub type Bits = BitVec;

/// Hexadecimal digits, with bit 0 in the rightmost, as SVF writes them.
pub fn hex(bits: &BitSlice) -> String {
    let digit = |nibble: &BitSlice| nibble.iter_ones().map(|bit| 1 << bit).sum::<usize>();
    bits.chunks(4).rev().map(|nibble| b"0123456789ABCDEF"[digit(nibble)] as char).collect()
}

/// Bits of which some may be X, such as an opcode or an IDCODE. Bit 0 is nearest TDO.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct BitPattern(pub Vec<Option<bool>>);

impl BitPattern {
    /// The low `length` bits of `value`.
    pub fn of(value: u64, length: usize) -> BitPattern {
        BitPattern((0..length).map(|bit| Some(bit < 64 && value >> bit & 1 == 1)).collect())
    }

    /// Reads `0`, `1` and `X`, with bit 0 rightmost.
    pub fn parse(text: &str) -> Option<BitPattern> {
        let bit = |c| match c {
            '0' | '1' => Some(Some(c == '1')),
            'x' | 'X' => Some(None),
            _ => None,
        };
        text.chars().rev().map(bit).collect::<Option<_>>().map(BitPattern)
    }

    /// How many bits it has.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has no bits.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The bits, with 0 for X.
    pub fn bits(&self) -> Bits {
        self.0.iter().map(|bit| *bit == Some(true)).collect()
    }

    /// 1 for each bit that is not X.
    pub fn mask(&self) -> Bits {
        self.0.iter().map(Option::is_some).collect()
    }

    /// Whether some bits match both patterns.
    pub fn overlaps(&self, other: &BitPattern) -> bool {
        self.0.iter().zip(&other.0).all(|pair| !matches!(pair, (Some(a), Some(b)) if a != b))
    }

    /// Whether `bits` has this length and agrees wherever this is not X.
    pub fn matches(&self, bits: &BitSlice) -> bool {
        bits.len() == self.len()
            && self.0.iter().zip(bits).all(|(want, bit)| want.is_none_or(|want| want == *bit))
    }
}

impl From<&BitSlice> for BitPattern {
    fn from(bits: &BitSlice) -> BitPattern {
        BitPattern(bits.iter().by_vals().map(Some).collect())
    }
}

impl fmt::Display for BitPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digit = |bit: &Option<bool>| bit.map_or('X', |level| if level { '1' } else { '0' });
        f.write_str(&self.0.iter().rev().map(digit).collect::<String>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rightmost_digit_is_bit_0() {
        let pattern = BitPattern::parse("1X0001").unwrap();
        assert_eq!(pattern.0[..2], [Some(true), Some(false)]);
        assert_eq!((hex(&pattern.bits()), hex(&pattern.mask())), ("21".into(), "2F".into()));
        assert!(pattern.matches(&BitPattern::of(0b110001, 6).bits()));
        assert!(!pattern.matches(&BitPattern::of(0b110011, 6).bits()));
    }
}
