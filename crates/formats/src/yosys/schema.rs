//! The parts of the output of `write_json` that hold the logic.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};

/// A slice of the source, unless it holds an escape.
#[derive(Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// An object in the file's order, which is the order of the ports.
pub(super) struct Entries<'a, T>(pub Vec<(Text<'a>, T)>);

impl<T> Default for Entries<'_, T> {
    fn default() -> Self {
        Entries(Vec::new())
    }
}

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for Entries<'a, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder<'a, T>(PhantomData<(&'a str, T)>);

        impl<'de: 'a, 'a, T: Deserialize<'de>> Visitor<'de> for InOrder<'a, T> {
            type Value = Entries<'a, T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Entries)
            }
        }

        deserializer.deserialize_map(InOrder(PhantomData))
    }
}

#[derive(Deserialize)]
pub(super) struct File<'a> {
    #[serde(borrow)]
    pub modules: Entries<'a, Module<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Module<'a> {
    pub attributes: Attributes,
    #[serde(borrow)]
    pub ports: Entries<'a, Net>,
    #[serde(borrow)]
    pub cells: Entries<'a, Cell<'a>>,
    #[serde(borrow)]
    pub netnames: Entries<'a, Net>,
}

#[derive(Default, Deserialize)]
pub(super) struct Attributes {
    pub top: Option<Value>,
    pub blackbox: Option<Value>,
    pub init: Option<Value>,
}

/// A number is binary digits in a string, or a JSON number in files from old versions.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a number or a string")]
pub(super) enum Value {
    Number(i64),
    Digits(String),
}

impl Value {
    pub fn bit(&self, position: usize) -> Option<bool> {
        match self {
            Value::Number(number) => Some(number >> position.min(63) & 1 == 1),
            Value::Digits(digits) => match digits.bytes().nth_back(position)? {
                digit @ (b'0' | b'1') => Some(digit == b'1'),
                _ => None,
            },
        }
    }
}

#[derive(Deserialize)]
pub(super) struct Net {
    pub bits: Vec<Bit>,
    pub direction: Option<Direction>,
    #[serde(default)]
    pub offset: i32,
    #[serde(default)]
    pub upto: u8,
    #[serde(default)]
    pub hide_name: u8,
    #[serde(default)]
    pub attributes: Attributes,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Direction {
    Input,
    Output,
    Inout,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "a bit is a net's number, \"0\", \"1\", \"x\" or \"z\"")]
pub(super) enum Bit {
    Net(u64),
    Level(Level),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Level {
    #[serde(rename = "0")]
    Zero,
    #[serde(rename = "1")]
    One,
    X,
    Z,
}

#[derive(Deserialize)]
pub(super) struct Cell<'a> {
    #[serde(borrow, rename = "type")]
    pub part: Text<'a>,
    #[serde(borrow, default)]
    pub parameters: Entries<'a, serde::de::IgnoredAny>,
    #[serde(borrow, default)]
    pub connections: Entries<'a, Vec<Bit>>,
}
