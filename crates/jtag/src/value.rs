//! Values as a testbench writes them.

use std::fmt;
use std::str::FromStr;

use bitvec::slice::BitSlice;
use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde::{Serialize, Serializer};
use wafersim_netlist::Logic;

/// A value for a register or for pins. Bit 0 is written rightmost and shifted first.
///
/// It is a number, or text: `"0x1F"`, `"0b01x1"`, or a lone `"0"`, `"1"`, `"x"` or `"z"`. In an expected
/// value, `x` is not compared. A short value is extended with zeros; a lone `x` or `z`, with itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Value {
    bits: Vec<Logic>,
    fill: Option<Logic>,
}

impl Value {
    /// The bit at a position.
    pub fn bit(&self, position: usize) -> Logic {
        self.bits.get(position).copied().or(self.fill).unwrap_or(Logic::Zero)
    }

    /// The bits as they were given, from bit 0.
    pub fn bits(&self) -> &[Logic] {
        &self.bits
    }

    /// The value as a number, if it is all 0 and 1 and fits.
    pub fn to_u64(&self) -> Option<u64> {
        let number = self
            .bits
            .iter()
            .rev()
            .try_fold(0u64, |number, bit| Some(number.checked_mul(2)? + u64::from(bit.level()?)));
        number.filter(|_| self.fill.is_none())
    }

    /// Whether it has no 1 beyond the first `length` bits.
    pub(crate) fn fits(&self, length: usize) -> bool {
        !self.bits.iter().skip(length).any(|&bit| bit == Logic::One)
    }
}

impl From<u64> for Value {
    fn from(number: u64) -> Value {
        (0..number.max(1).ilog2() + 1).map(|bit| Logic::from(number >> bit & 1 == 1)).collect()
    }
}

impl From<Logic> for Value {
    fn from(bit: Logic) -> Value {
        Value { bits: vec![bit], fill: bit.level().is_none().then_some(bit) }
    }
}

impl From<&BitSlice> for Value {
    fn from(bits: &BitSlice) -> Value {
        bits.iter().by_vals().map(Logic::from).collect()
    }
}

impl FromIterator<Logic> for Value {
    fn from_iter<I: IntoIterator<Item = Logic>>(bits: I) -> Value {
        Value { bits: bits.into_iter().collect(), fill: None }
    }
}

/// `0`, `1`, `x` or `z`.
pub(crate) fn logic(digit: char) -> Option<Logic> {
    [Logic::Zero, Logic::One, Logic::X, Logic::Z]
        .into_iter()
        .find(|bit| bit.as_ascii() as char == digit.to_ascii_lowercase())
}

impl FromStr for Value {
    type Err = String;

    fn from_str(text: &str) -> Result<Value, String> {
        let wrong = || format!("`{text}` is no value: write a number, \"0x1F\", \"0b01x1\", \"x\" or \"z\"");
        let digits: Vec<char> = text.chars().filter(|&c| c != '_' && c != ' ').collect();
        let (width, digits) = match &digits[..] {
            &[only] => return logic(only).map(Value::from).ok_or_else(wrong),
            ['0', 'b', digits @ ..] if !digits.is_empty() => (1, digits),
            ['0', 'x', digits @ ..] if !digits.is_empty() => (4, digits),
            _ => return Err(wrong()),
        };
        let bit = |digit: char, bit: u32| {
            digit.to_digit(1 << width).map(|value| (value >> bit & 1 == 1).into()).or(logic(digit))
        };
        digits
            .iter()
            .rev()
            .flat_map(|&digit| (0..width).map(move |index| bit(digit, index)))
            .collect::<Option<_>>()
            .ok_or_else(wrong)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.fill, &self.bits[..]) {
            (Some(fill), _) => write!(f, "{fill}"),
            (_, [] | [Logic::Zero | Logic::One]) => write!(f, "{}", self.bit(0)),
            (_, bits) => {
                write!(f, "0b{}", bits.iter().rev().map(|bit| bit.as_ascii() as char).collect::<String>())
            }
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

struct ValueVisitor;

impl Visitor<'_> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number of up to 64 bits, or text such as \"0x1F\"")
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        text.parse().map_err(E::custom)
    }
}
