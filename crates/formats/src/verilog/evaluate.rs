//! Expressions as one formula a bit, under Verilog's rule that operands take the width of their context.

use smallvec::SmallVec;
use wafersim_netlist::GateKind;

use super::parser::{Parser, Result};
use crate::hierarchy::{Formula, Place};

/// Lowest first.
pub(super) type Bits = SmallVec<[Formula; 1]>;

pub(super) enum Form {
    /// Bits that no context changes.
    Leaf(Bits),
    Not,
    Bitwise(GateKind),
    /// The operands are the values for 0 and for 1.
    Choice(Formula),
}

pub(super) struct Expression {
    pub form: Form,
    pub operands: Vec<Expression>,
    pub width: usize,
    pub depth: usize,
    pub is_signed: bool,
    /// Whether a wider context repeats the top bit.
    pub fills: bool,
    pub at: Place,
}

impl Expression {
    pub fn leaf(bits: Bits, at: Place) -> Expression {
        let width = bits.len();
        Expression {
            form: Form::Leaf(bits),
            operands: Vec::new(),
            width,
            depth: 0,
            is_signed: false,
            fills: false,
            at,
        }
    }

    pub fn operation(form: Form, operands: Vec<Expression>) -> Expression {
        let most = |measure: fn(&Expression) -> usize| operands.iter().map(measure).max().unwrap_or(0);
        let (width, depth, at) =
            (most(|operand| operand.width), 1 + most(|operand| operand.depth), operands[0].at);
        Expression { form, operands, width, depth, is_signed: false, fills: false, at }
    }
}

impl Parser<'_> {
    /// The value of an expression that no context widens.
    pub fn own_bits(&mut self, expression: Expression) -> Result<Bits> {
        let width = expression.width;
        self.bits(expression, width)
    }

    /// Whether an expression is other than 0.
    pub fn truth(&mut self, expression: Expression) -> Result<Formula> {
        Ok(Formula::or(self.own_bits(expression)?))
    }

    /// The lowest `width` bits of an expression, widened if need be.
    pub fn bits(&mut self, expression: Expression, width: usize) -> Result<Bits> {
        let Expression { form, operands, is_signed, fills, at, .. } = expression;
        self.spend(width)?;
        let mut values = Vec::with_capacity(operands.len());
        for operand in operands {
            values.push(self.bits(operand, width)?.into_iter());
        }
        let mut combine = |gate: &dyn Fn(&mut dyn Iterator<Item = Formula>) -> Option<Formula>| -> Bits {
            (0..width).filter_map(|_| gate(&mut values.iter_mut().filter_map(Iterator::next))).collect()
        };
        Ok(match form {
            Form::Leaf(bits) if is_signed && bits.len() < width => {
                return Err(self.behavioural(at, "widening a signed value"));
            }
            Form::Leaf(mut bits) => {
                let fill = bits.last().filter(|_| fills).cloned();
                bits.resize(width, fill.unwrap_or(Formula::Constant(false)));
                bits
            }
            Form::Not => combine(&|column| Some(!column.next()?)),
            Form::Bitwise(kind) => combine(&|column| Some(Formula::reduce(kind, column.collect::<Vec<_>>()))),
            Form::Choice(select) => {
                combine(&|column| Some(Formula::mux(select.clone(), column.next()?, column.next()?)))
            }
        })
    }
}
