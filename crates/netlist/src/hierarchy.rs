//! Scopes, signals and pins: the names over a flat netlist.

use smallvec::SmallVec;

use crate::Net;

/// A handle on a [`Scope`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ScopeId(pub(crate) u32);

impl ScopeId {
    /// The top of the hierarchy.
    pub const TOP: ScopeId = ScopeId(0);

    /// The scope's place in its netlist. A scope always comes after its parent.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One instance of a part.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scope {
    /// The instance's name.
    pub name: String,
    /// The name of the part that it is an instance of.
    pub part: String,
    /// The scope around it; the top has none.
    pub parent: Option<ScopeId>,
    /// Whether it is a library cell, whose pins are real and whose gates only model its function.
    pub is_cell: bool,
}

/// Which way a port points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Into the part.
    Input,
    /// Out of the part.
    Output,
    /// Either way. Its nets have a [`Pad`].
    Inout,
}

/// A name for one net or a vector of nets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    /// Where the name is declared.
    pub scope: ScopeId,
    /// The name, with no index.
    pub name: String,
    /// Its nets, rightmost (least significant) first.
    pub bits: SmallVec<[Net; 2]>,
    /// The declared `[left:right]` of a vector.
    pub range: Option<(i32, i32)>,
    /// Its direction, if it is a port.
    pub port: Option<Direction>,
    /// The names of a state register's values, indexed by value.
    pub value_names: Option<&'static [&'static str]>,
}

impl Signal {
    /// The declared index of `bits[position]`, if this is a vector.
    pub fn index_of(&self, position: usize) -> Option<i64> {
        let (left, right) = self.range?;
        Some(i64::from(right) + if left >= right { position as i64 } else { -(position as i64) })
    }

    /// The name of `bits[position]`, such as `state[2]`.
    pub fn bit_name(&self, position: usize) -> String {
        match self.index_of(position) {
            Some(index) => format!("{}[{index}]", self.name),
            None => self.name.clone(),
        }
    }
}

/// Marks a net as a three-state pad: it shows `z` while `enable` is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pad {
    /// What the pad carries while it is driven from inside.
    pub data: Net,
    /// 1 while the pad is driven from inside.
    pub enable: Net,
    /// On a bidirectional pad, the input that carries the level applied from outside.
    pub outside: Option<Net>,
}

/// One bit of a top-level port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    /// Its name, with the index if the port is a vector.
    pub name: String,
    /// The input that a tester drives, if it can drive this pin.
    pub input: Option<Net>,
    /// The net that a tester observes, if the pin is an output or bidirectional.
    pub output: Option<Net>,
}
