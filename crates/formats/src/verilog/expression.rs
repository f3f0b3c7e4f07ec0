//! The grammar of expressions.

use wafersim_netlist::GateKind;

use super::evaluate::{Bits, Expression, Form};
use super::number::value_of;
use super::parser::{Name, Parser, Result};
use crate::hierarchy::{Formula, Wires};

/// How tightly a binary operator binds.
fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" | "~^" | "^~" => 4,
        "&" => 5,
        "==" | "!=" => 6,
        "+" | "-" | "*" | "/" | "%" | "<" | ">" | "<=" | ">=" | "<<" | ">>" | "<<<" | ">>>" | "==="
        | "!==" => 7,
        _ => return None,
    })
}

fn gate_of(operator: &str) -> GateKind {
    match operator {
        "&" | "&&" | "~&" => GateKind::And,
        "|" | "||" | "~|" | "!" | "==" | "!=" => GateKind::Or,
        _ => GateKind::Xor,
    }
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expression> {
        let condition = self.binary(0)?;
        if !self.eat("?")? {
            return Ok(condition);
        }
        let when_1 = self.nested(Self::expression)?;
        self.expect(":")?;
        let when_0 = self.nested(Self::expression)?;
        let select = self.truth(condition)?;
        let select = self.scope.module.shared(select, when_1.at);
        self.operation(Form::Choice(select), vec![when_0, when_1])
    }

    fn operation(&self, form: Form, operands: Vec<Expression>) -> Result<Expression> {
        let expression = Expression::operation(form, operands);
        self.check_depth(expression.depth).map(|()| expression)
    }

    /// A one-bit result. It has a wire of its own, so that formulas stay shallow.
    fn one_bit(&mut self, formula: Formula, at: u32) -> Expression {
        Expression::leaf([self.scope.module.shared(formula, at)].into(), at)
    }

    fn binary(&mut self, weakest: u8) -> Result<Expression> {
        let mut left = self.unary()?;
        while let Some(strength) = precedence(self.symbol()).filter(|&strength| strength > weakest) {
            let (operator, at) = (self.symbol(), left.at);
            if strength == 7 {
                return Err(self.behavioural(self.here(), format_args!("the operator `{operator}`")));
            }
            let mut operands = vec![left];
            while (operands.len() == 1 || !matches!(operator, "==" | "!=")) && self.eat(operator)? {
                operands.push(self.nested(|parser| parser.binary(strength))?);
            }
            let kind = gate_of(operator);
            left = match operator {
                "&&" | "||" => {
                    let truths: Vec<Formula> =
                        operands.into_iter().map(|operand| self.truth(operand)).collect::<Result<_>>()?;
                    self.one_bit(Formula::reduce(kind, truths), at)
                }
                "==" | "!=" => {
                    let differs = self.truth(self.operation(Form::Bitwise(GateKind::Xor), operands)?)?;
                    self.one_bit(differs.inverted_if(operator == "=="), at)
                }
                // Each XNOR of a chain inverts once.
                "~^" | "^~" if operands.len() % 2 == 0 => {
                    self.operation(Form::Not, vec![self.operation(Form::Bitwise(kind), operands)?])?
                }
                _ => self.operation(Form::Bitwise(kind), operands)?,
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression> {
        let operator @ ("~" | "!" | "&" | "|" | "^" | "~&" | "~|" | "~^" | "^~" | "-" | "+") = self.symbol()
        else {
            return self.primary();
        };
        let at = self.here();
        if matches!(operator, "-" | "+") {
            return Err(self.behavioural(at, format_args!("the operator `{operator}`")));
        }
        self.advance()?;
        let operand = self.nested(Self::unary)?;
        if operator == "~" {
            return self.operation(Form::Not, vec![operand]);
        }
        let reduced = Formula::reduce(gate_of(operator), self.own_bits(operand)?);
        Ok(self.one_bit(reduced.inverted_if(operator.contains(['~', '!'])), at))
    }

    pub fn primary(&mut self) -> Result<Expression> {
        let at = self.here();
        if self.at_name() {
            return self.reference();
        }
        if self.at_literal() {
            let literal = self.literal()?;
            let mut leaf = Expression::leaf(literal.bits, at);
            (leaf.fills, leaf.is_signed) = (literal.fills, literal.is_signed);
            return Ok(leaf);
        }
        if self.eat("(")? {
            let inner = self.nested(Self::expression)?;
            return self.expect(")").map(|()| inner);
        }
        if self.eat("{")? {
            return Ok(Expression::leaf(self.nested(Self::concatenation)?, at));
        }
        Err(self.unexpected("a net or a number"))
    }

    /// Reads from after the `{`.
    fn concatenation(&mut self) -> Result<Bits> {
        let mut parts = Vec::new();
        self.list("}", |parser| {
            let at = parser.here();
            let part = parser.expression()?;
            let mut bits = parser.own_bits(part)?;
            for bit in bits.iter_mut().filter(|bit| matches!(bit, Formula::Gate(..))) {
                *bit = parser.scope.module.shared(std::mem::replace(bit, Formula::Unknown), at);
            }
            if parser.eat("{")? {
                let count =
                    value_of(&bits).and_then(|count| usize::try_from(count).ok()).filter(|&count| count > 0);
                let count = count
                    .ok_or_else(|| parser.behavioural(at, "a repeat count that is not a constant above 0"))?;
                let repeated = parser.nested(Self::concatenation)?;
                parser.spend(count.saturating_mul(repeated.len()))?;
                bits = repeated.iter().cycle().take(count * repeated.len()).cloned().collect();
            }
            parts.push(bits);
            Ok(())
        })?;
        self.spend(parts.iter().map(|part| part.len()).sum())?;
        Ok(parts.into_iter().rev().flatten().collect())
    }

    fn reference(&mut self) -> Result<Expression> {
        let (at, name) = (self.here(), self.advance()?);
        match self.symbol() {
            "(" => return Err(self.behavioural(at, format_args!("the call of `{name}`"))),
            "." => return Err(self.behavioural(at, "a hierarchical name")),
            _ => {}
        }
        let meaning = match self.scope.names.get(name) {
            Some(&meaning) => meaning,
            None if self.symbol() == "[" => {
                return Err(self
                    .error(name, format!("`{name}` is not declared"))
                    .help("declare the vector before its use"));
            }
            None => self.declare(name, None, false)?,
        };
        let (index, first, is_vector, is_signed) = match meaning {
            Name::Signal { index, first, is_vector, is_signed } => {
                (index as usize, first, is_vector, is_signed)
            }
            Name::Parameter(_) if self.symbol() == "[" => {
                return Err(self.behavioural(at, "a part of a parameter"));
            }
            Name::Parameter(index) => {
                self.spend(self.scope.parameters[index as usize].bits.len())?;
                let parameter = &self.scope.parameters[index as usize];
                let is_signed = parameter.value.is_some_and(|value| value < 0);
                return Ok(Expression { is_signed, ..Expression::leaf(parameter.bits.clone(), at) });
            }
        };
        let is_whole = !self.eat("[")?;
        let positions = match (is_whole, is_vector) {
            (true, false) => 0..1,
            (true, true) => 0..self.scope.module.signals[index].bits.len() as u32,
            (false, _) => self.selection(name, self.scope.module.signals[index].range)?,
        };
        self.spend(positions.len())?;
        let wires = first + positions.start..first + positions.end;
        if let Some(accesses) = &mut self.scope.accesses {
            if wires.clone().any(|wire| accesses.written_blocking.contains(&wire)) {
                return Err(
                    self.behavioural(at, format_args!("reading `{name}` after a blocking assignment to it"))
                );
            }
            accesses.read.extend(wires.clone());
        }
        Ok(Expression {
            is_signed: is_signed && is_whole,
            ..Expression::leaf(wires.map(Formula::Wire).collect(), at)
        })
    }

    /// Reads from after the `[`, and gives positions counted from the right end of `range`.
    fn selection(&mut self, name: &str, range: Option<(i32, i32)>) -> Result<std::ops::Range<u32>> {
        let Some((left, right)) = range else {
            return Err(self
                .error(name, format!("`{name}` is not a vector"))
                .help("remove the index, or declare a range"));
        };
        let first = i64::from(self.integer()?);
        let (from, to) = match self.symbol() {
            ":" => (first, self.advance().and_then(|_| self.integer())?.into()),
            mark @ ("+:" | "-:") => {
                let width = i64::from(self.advance().and_then(|_| self.integer())?);
                let (low, high) =
                    if mark == "+:" { (first, first + width - 1) } else { (first - width + 1, first) };
                if left >= right { (high, low) } else { (low, high) }
            }
            _ => (first, first),
        };
        self.expect("]")?;
        let position = |index: i64| (index - i64::from(right)) * if left >= right { 1 } else { -1 };
        if position(to) < 0 || position(from) < position(to) || position(from) > position(left.into()) {
            let part = if from == to { from.to_string() } else { format!("{from}:{to}") };
            let error =
                self.error(name, format!("`{name}[{part}]` is not a part of `{name}[{left}:{right}]`"));
            return Err(error.help("keep the indices inside the declared range, and in its direction"));
        }
        Ok(position(to) as u32..position(from) as u32 + 1)
    }

    /// The wires on the left of an assignment, or at a gate's output.
    pub fn target(&mut self) -> Result<Wires> {
        let (first, accesses) = (self.token.text, self.scope.accesses.take());
        let (items_before, target) = (self.scope.module.items.len(), self.primary()?);
        self.scope.accesses = accesses;
        let wire = |bit| if let Formula::Wire(wire) = bit { Some(wire) } else { None };
        let wires: Option<Wires> = self.own_bits(target)?.into_iter().map(wire).collect();
        let is_plain = self.scope.module.items.len() == items_before;
        wires.filter(|_| is_plain).ok_or_else(|| {
            self.error(first, "this cannot be driven")
                .help("give a net, a part of one, or a concatenation of those")
        })
    }
}
