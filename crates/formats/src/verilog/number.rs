//! Literals, and the whole numbers in ranges and parameters.

use super::evaluate::Bits;
use super::lexer::Class;
use super::parser::{Name, Parser, Result};
use crate::hierarchy::Formula;

const UNSIZED_WIDTH: usize = 32;

pub(super) struct Literal {
    pub bits: Bits,
    /// Whether a wider context repeats its top bit, as it does for `'bz`.
    pub fills: bool,
    pub is_signed: bool,
}

/// The value of bits that are all known, if it fits.
pub(super) fn value_of(bits: &[Formula]) -> Option<i64> {
    bits.iter().rev().try_fold(0i64, |value, bit| match bit {
        Formula::Constant(level) => Some(value.checked_mul(2)? + i64::from(*level)),
        _ => None,
    })
}

pub(super) fn bits_of(value: i64, width: usize) -> Bits {
    (0..width).map(|bit| Formula::Constant(value >> bit.min(63) & 1 == 1)).collect()
}

/// The bits that digits spell, lowest first.
fn digits_to_bits(base: char, digits: &str) -> Option<Bits> {
    let digits = digits.trim_start().replace('_', "").to_ascii_lowercase();
    let each = match (base.to_ascii_lowercase(), &*digits) {
        (_, "") => return None,
        ('b', _) | ('d', "x" | "z" | "?") => 1,
        ('o', _) => 3,
        ('h', _) => 4,
        ('d', _) => {
            let value: u128 = digits.parse().ok()?;
            return Some(
                (0..(128 - value.leading_zeros()).max(1))
                    .map(|bit| Formula::Constant(value >> bit & 1 == 1))
                    .collect(),
            );
        }
        _ => return None,
    };
    let mut bits = Bits::new();
    for digit in digits.chars().rev() {
        match digit {
            'x' => bits.extend(std::iter::repeat_n(Formula::Unknown, each)),
            'z' | '?' => bits.extend(std::iter::repeat_n(Formula::Released, each)),
            _ => bits.extend(bits_of(digit.to_digit(1 << each)?.into(), each)),
        }
    }
    Some(bits)
}

/// A size, if there is one, and the part from the `'` on, if there is one.
pub(super) fn decode(size: Option<&str>, based: Option<&str>) -> Option<(Bits, Option<usize>)> {
    let Some(based) = based else { return Some((digits_to_bits('d', size?)?, None)) };
    let mut letters = based.trim_start_matches(['\'', 's', 'S']).chars();
    let bits = digits_to_bits(letters.next()?, letters.as_str())?;
    match size {
        Some(size) => Some((bits, Some(size.replace('_', "").parse().ok().filter(|&width| width > 0)?))),
        None => Some((bits, None)),
    }
}

impl Parser<'_> {
    pub fn at_literal(&self) -> bool {
        matches!(self.token.class, Class::Number | Class::Based)
    }

    pub fn literal(&mut self) -> Result<Literal> {
        let first = self.token.text;
        let size = if self.token.class == Class::Number { Some(self.advance()?) } else { None };
        let based = if self.token.class == Class::Based { Some(self.advance()?) } else { None };
        // Each digit becomes at least one bit, whatever the size says.
        self.spend(based.map_or(0, |based| based.bytes().filter(u8::is_ascii_alphanumeric).skip(2).count()))?;
        let Some((mut bits, width)) = decode(size, based) else {
            let message =
                format!("`{}{}` is not a supported number", size.unwrap_or(""), based.unwrap_or(""));
            return Err(self.error(first, message).help("write it as in `12`, `1'b0` or `8'hff`"));
        };
        let fill = bits.last().filter(|top| !matches!(top, Formula::Constant(_))).cloned();
        let (fills, width) =
            (fill.is_some() && width.is_none(), width.unwrap_or(bits.len().max(UNSIZED_WIDTH)));
        self.spend(width)?;
        bits.resize(width, fill.unwrap_or(Formula::Constant(false)));
        let is_signed = based.is_none_or(|based| based[1..].starts_with(['s', 'S']));
        Ok(Literal { is_signed: is_signed && bits[width - 1] != Formula::Constant(false), bits, fills })
    }

    /// A constant made of numbers, parameters, `+`, `-`, `*`, `/` and brackets.
    pub fn integer(&mut self) -> Result<i32> {
        let first = self.factor()?;
        self.integer_from(first)
    }

    pub fn integer_from(&mut self, first: i64) -> Result<i32> {
        let (mut sum, mut product) = (Some(0i64), Some(first));
        let at = self.token.text;
        while let operator @ ("+" | "-" | "*" | "/") = self.symbol() {
            self.advance()?;
            let factor = self.factor()?;
            if matches!(operator, "+" | "-") {
                sum = sum.zip(product).and_then(|(sum, product)| sum.checked_add(product));
                product = Some(if operator == "+" { 1 } else { -1 });
            }
            product = product.and_then(|so_far| {
                if operator == "/" { so_far.checked_div(factor) } else { so_far.checked_mul(factor) }
            });
        }
        let value = sum.zip(product).and_then(|(sum, product)| i32::try_from(sum.checked_add(product)?).ok());
        value.ok_or_else(|| {
            self.error(at, "this constant divides by 0 or passes the limit of 32 bits")
                .help("check its terms")
        })
    }

    fn factor(&mut self) -> Result<i64> {
        let at = self.here();
        let value = if self.eat("-")? {
            self.nested(Self::factor)?.checked_neg()
        } else if self.eat("(")? {
            let inner = self.nested(Self::integer)?;
            self.expect(")")?;
            Some(inner.into())
        } else if self.at_literal() {
            let before = self.token;
            // An index is the commonest number, and needs no bits.
            match before.text.parse::<u32>() {
                Ok(plain) if !self.lexer.is_before_base() => self.advance().map(|_| Some(plain.into()))?,
                _ => Some(self.literal()?)
                    .filter(|literal| !literal.is_signed)
                    .and_then(|literal| value_of(&literal.bits)),
            }
        } else {
            let name = self.name()?;
            match self.scope.names.get(name) {
                Some(&Name::Parameter(index)) => self.scope.parameters[index as usize].value,
                _ => None,
            }
        };
        value.ok_or_else(|| self.behavioural(at, "an index or a size that is not a plain constant"))
    }
}
