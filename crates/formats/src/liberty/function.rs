//! Liberty's Boolean expressions. Inversion binds tightest, then XOR, then AND, then OR.

use rustc_hash::FxHashMap;
use wafersim_netlist::GateKind;

use crate::hierarchy::{DEEPEST_NESTING, Formula};

/// What each pin and state variable of a cell stands for.
pub(super) type Variables<'a> = FxHashMap<&'a str, Formula>;

pub(super) fn parse(text: &str, variables: &Variables) -> Result<Formula, String> {
    let mut parser = Parser { rest: text, variables, depth: 0 };
    let result = parser.sum().and_then(|formula| match parser.peek() {
        None => Ok(formula),
        Some(extra) => Err(format!("has a stray `{extra}`")),
    });
    result.map_err(|cause| format!("the function \"{text:.80}\" {cause}"))
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '[' | ']' | '.' | '$')
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a Variables<'a>,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\' || c == '"');
        self.rest.chars().next()
    }

    fn eat(&mut self, marks: &str) -> bool {
        let is_next = self.peek().is_some_and(|next| marks.contains(next));
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn sum(&mut self) -> Result<Formula, String> {
        let mut terms = vec![self.product()?];
        while self.eat("+|") {
            terms.push(self.product()?);
        }
        Ok(Formula::or(terms))
    }

    fn product(&mut self) -> Result<Formula, String> {
        let mut factors = vec![self.parity()?];
        while self.eat("*&") || self.peek().is_some_and(|next| is_in_name(next) || "(!".contains(next)) {
            factors.push(self.parity()?);
        }
        Ok(Formula::and(factors))
    }

    fn parity(&mut self) -> Result<Formula, String> {
        let mut operands = vec![self.operand()?];
        while self.eat("^") {
            operands.push(self.operand()?);
        }
        Ok(Formula::reduce(GateKind::Xor, operands))
    }

    fn operand(&mut self) -> Result<Formula, String> {
        let mut inverts = false;
        while self.eat("!") {
            inverts = !inverts;
        }
        let operand = if self.eat("(") { self.bracketed()? } else { self.name()? };
        while self.eat("'") {
            inverts = !inverts;
        }
        Ok(operand.inverted_if(inverts))
    }

    fn bracketed(&mut self) -> Result<Formula, String> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return Err(format!("nests deeper than the limit of {DEEPEST_NESTING}"));
        }
        let inner = self.sum()?;
        self.depth -= 1;
        if self.eat(")") { Ok(inner) } else { Err("lacks a `)`".into()) }
    }

    fn name(&mut self) -> Result<Formula, String> {
        let (name, rest) = self.rest.split_at(self.rest.find(|c| !is_in_name(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        match name {
            "" => Err("lacks an operand".into()),
            "0" | "1" => Ok(Formula::Constant(name == "1")),
            _ => self
                .variables
                .get(name)
                .cloned()
                .ok_or_else(|| format!("reads `{name}`, which is no pin or state")),
        }
    }
}
