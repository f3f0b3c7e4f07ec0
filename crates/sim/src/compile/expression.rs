//! Boolean expressions over cells, simplified as they are built.

use std::ops::{BitXor, Not};

use wafersim_netlist::Net;

use super::{Cell, Circuit};

/// A node or its complement. Inverters and buffers therefore cost nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Literal(u32);

impl Literal {
    pub const FALSE: Literal = Literal(0);
    pub const TRUE: Literal = Literal(1);

    pub fn of(node: usize) -> Literal {
        Literal((node as u32) << 1)
    }

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn constant(self) -> Option<bool> {
        (self.node() == 0).then_some(self.is_inverted())
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        self ^ true
    }
}

impl BitXor<bool> for Literal {
    type Output = Literal;

    fn bitxor(self, invert: bool) -> Literal {
        Literal(self.0 ^ u32::from(invert))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// What the cell held when the program began.
    Cell(Cell),
    And([Literal; 2]),
    Xor([Literal; 2]),
    /// The select, the value for 0 and the value for 1.
    Mux([Literal; 3]),
    /// Each lane that the cell marks takes the value of the lane this far below it. The rest are 0.
    Shift([Literal; 1], i32, Cell),
    /// The value with this net's faults applied.
    Force([Literal; 1], Net),
}

impl Node {
    pub fn operands(&self) -> &[Literal] {
        match self {
            Node::Cell(_) => &[],
            Node::And(operands) | Node::Xor(operands) => operands,
            Node::Mux(operands) => operands,
            Node::Shift(operands, ..) | Node::Force(operands, _) => operands,
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Literal] {
        match self {
            Node::Cell(_) => &mut [],
            Node::And(operands) | Node::Xor(operands) => operands,
            Node::Mux(operands) => operands,
            Node::Shift(operands, ..) | Node::Force(operands, _) => operands,
        }
    }
}

/// A net's value as bounds: X is `low` 0 and `high` 1. Where no X can come, the two are one literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Value {
    pub low: Literal,
    pub high: Literal,
}

impl Value {
    pub const ZERO: Value = Value::exact(Literal::FALSE);
    pub const ONE: Value = Value::exact(Literal::TRUE);
    pub const UNKNOWN: Value = Value { low: Literal::FALSE, high: Literal::TRUE };

    pub const fn exact(literal: Literal) -> Value {
        Value { low: literal, high: literal }
    }

    pub fn is_exact(self) -> bool {
        self.low == self.high
    }

    pub fn inverted_if(self, invert: bool) -> Value {
        if invert { !self } else { self }
    }

    /// Applies a function that never turns a rise into a fall to each bound.
    pub fn map(self, mut monotone: impl FnMut(Literal) -> Literal) -> Value {
        let low = monotone(self.low);
        Value { low, high: if self.is_exact() { low } else { monotone(self.high) } }
    }

    fn zip(self, other: Value, mut monotone: impl FnMut(Literal, Literal) -> Literal) -> Value {
        let low = monotone(self.low, other.low);
        let exact = self.is_exact() && other.is_exact();
        Value { low, high: if exact { low } else { monotone(self.high, other.high) } }
    }
}

impl Not for Value {
    type Output = Value;

    fn not(self) -> Value {
        Value { low: !self.high, high: !self.low }
    }
}

/// Nodes, each after its operands. Node 0 is the constant.
pub(super) struct Graph {
    pub nodes: Vec<Node>,
}

impl Graph {
    pub fn new() -> Graph {
        Graph { nodes: vec![Node::Cell(Circuit::ZERO)] }
    }

    pub fn add(&mut self, node: Node) -> Literal {
        self.nodes.push(node);
        Literal::of(self.nodes.len() - 1)
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        match (a, b) {
            (Literal::FALSE, _) | (_, Literal::FALSE) => Literal::FALSE,
            (Literal::TRUE, other) | (other, Literal::TRUE) => other,
            _ if a == b => a,
            _ if a == !b => Literal::FALSE,
            _ => self.add(Node::And([a, b])),
        }
    }

    pub fn or(&mut self, a: Literal, b: Literal) -> Literal {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        match (a.constant(), b.constant()) {
            (Some(invert), _) => b ^ invert,
            (_, Some(invert)) => a ^ invert,
            _ if a.node() == b.node() => Literal::FALSE ^ (a != b),
            _ => self.add(Node::Xor([a, b])),
        }
    }

    pub fn mux(&mut self, select: Literal, when_0: Literal, when_1: Literal) -> Literal {
        match (select.constant(), when_0.constant(), when_1.constant()) {
            (Some(select), _, _) => [when_0, when_1][usize::from(select)],
            _ if when_0 == when_1 => when_0,
            (_, Some(value), _) => self.and(select, when_1 ^ value) ^ value,
            (_, _, Some(value)) => self.and(!select, when_0 ^ value) ^ value,
            _ => self.add(Node::Mux([select, when_0, when_1])),
        }
    }

    pub fn and_values(&mut self, a: Value, b: Value) -> Value {
        a.zip(b, |a, b| self.and(a, b))
    }

    pub fn or_values(&mut self, a: Value, b: Value) -> Value {
        !self.and_values(!a, !b)
    }

    pub fn xor_values(&mut self, a: Value, b: Value) -> Value {
        if a.is_exact() && b.is_exact() {
            return Value::exact(self.xor(a.low, b.low));
        }
        let (only_a, only_b) = (self.and_values(a, !b), self.and_values(!a, b));
        self.or_values(only_a, only_b)
    }

    /// With an unknown select the result is known where both inputs agree, as for Verilog's `?:`.
    pub fn mux_values(&mut self, select: Value, when_0: Value, when_1: Value) -> Value {
        let mut selected = |select| when_0.zip(when_1, |a, b| self.mux(select, a, b));
        let first = selected(select.low);
        if select.is_exact() {
            return first;
        }
        let second = selected(select.high);
        Value { low: self.and(first.low, second.low), high: self.or(first.high, second.high) }
    }
}
