//! One-bit expressions, and the gates that compute them.

use wafersim_netlist::{GateKind, Trigger};

use super::{Element, Module, Place, Wire, Wires};

/// The constructors fold constants, so no AND, OR or XOR has one as an operand.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Formula {
    Wire(Wire),
    Constant(bool),
    Unknown,
    /// Verilog's `z`.
    Released,
    Gate(GateKind, Vec<Formula>),
}

impl std::ops::Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        match self {
            Formula::Constant(level) => Formula::Constant(!level),
            Formula::Unknown | Formula::Released => Formula::Unknown,
            Formula::Gate(GateKind::Not, mut only) if !only[0].can_release() => only.remove(0),
            other => Formula::Gate(GateKind::Not, vec![other]),
        }
    }
}

impl Formula {
    /// 1 while `wire` is at `level`.
    pub fn literal(wire: Wire, level: bool) -> Formula {
        Formula::Wire(wire).inverted_if(!level)
    }

    /// 1 while `inputs` spell `row`, the first one lowest.
    pub fn minterm(inputs: &[Wire], row: usize) -> Formula {
        Formula::and(
            inputs.iter().enumerate().map(|(bit, &wire)| Formula::literal(wire, row >> bit & 1 == 1)),
        )
    }

    pub fn inverted_if(self, inverts: bool) -> Formula {
        if inverts { !self } else { self }
    }

    pub fn and(operands: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::reduce(GateKind::And, operands)
    }

    pub fn or(operands: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::reduce(GateKind::Or, operands)
    }

    /// The AND, OR or XOR of any number of operands.
    pub fn reduce(kind: GateKind, operands: impl IntoIterator<Item = Formula>) -> Formula {
        let (identity, mut inverts, mut kept) = (kind == GateKind::And, false, Vec::new());
        for operand in operands {
            match operand {
                Formula::Constant(level) if level == identity => {}
                Formula::Constant(_) if kind == GateKind::Xor => inverts = !inverts,
                Formula::Constant(_) => return operand,
                Formula::Gate(inner, operands) if inner == kind => kept.extend(operands),
                _ => kept.push(operand),
            }
        }
        let result = match &kept[..] {
            [] => Formula::Constant(identity),
            [only] if !only.can_release() => kept.remove(0),
            _ => as_mux(kind, &kept).unwrap_or(Formula::Gate(kind, kept)),
        };
        result.inverted_if(inverts)
    }

    pub fn mux(select: Formula, when_0: Formula, when_1: Formula) -> Formula {
        match (select, when_0, when_1) {
            (Formula::Constant(false), chosen, _) | (Formula::Constant(true), _, chosen) => chosen,
            (select, Formula::Constant(a), Formula::Constant(b)) => {
                if a == b {
                    Formula::Constant(a)
                } else {
                    Formula::and([select]).inverted_if(a)
                }
            }
            (Formula::Gate(GateKind::Not, mut select), when_0, when_1) => {
                Formula::Gate(GateKind::Mux, vec![select.remove(0), when_1, when_0])
            }
            (select, when_0, when_1) => Formula::Gate(GateKind::Mux, vec![select, when_0, when_1]),
        }
    }

    /// Whether it is `z` for some inputs.
    pub fn can_release(&self) -> bool {
        match self {
            Formula::Gate(GateKind::Mux, operands) => operands[1..].iter().any(Formula::can_release),
            other => *other == Formula::Released,
        }
    }

    /// The wire that it inverts, if it is no more than that.
    pub fn complement_of(&self) -> Option<Wire> {
        match self {
            Formula::Gate(GateKind::Not, only) => match only[0] {
                Formula::Wire(wire) => Some(wire),
                _ => None,
            },
            _ => None,
        }
    }
}

/// Recognises `(s & a) | (!s & b)` in any order.
fn as_mux(kind: GateKind, operands: &[Formula]) -> Option<Formula> {
    let (GateKind::Or, [Formula::Gate(GateKind::And, a), Formula::Gate(GateKind::And, b)]) = (kind, operands)
    else {
        return None;
    };
    if a.len() != 2 || b.len() != 2 {
        return None;
    }
    let pairs =
        [(a, b), (b, a)].into_iter().flat_map(|terms| [(0, 0), (0, 1), (1, 0), (1, 1)].map(|at| (terms, at)));
    pairs.into_iter().find_map(|((low, high), (i, j))| {
        let select = Formula::Wire(low[i].complement_of()?);
        (high[j] == select).then(|| Formula::mux(select, low[1 - i].clone(), high[1 - j].clone()))
    })
}

fn inverse(kind: GateKind) -> Option<GateKind> {
    use GateKind::{And, Nand, Nor, Or, Xnor, Xor};
    let pairs = [(And, Nand), (Or, Nor), (Xor, Xnor)];
    pairs.into_iter().find_map(|(a, b)| (kind == a).then_some(b).or((kind == b).then_some(a)))
}

impl Module<'_> {
    /// Drives `output` with a formula. A bare wire becomes an `assign`.
    pub fn assign(&mut self, output: Wire, formula: Formula, at: Place) {
        let element = match formula {
            Formula::Wire(wire) => Element::Gate(GateKind::Assign, Wires::from_slice(&[wire])),
            _ => self.element(formula, at),
        };
        self.drive(output, element, at);
    }

    /// A wire that carries a formula.
    pub fn carrier(&mut self, formula: Formula, at: Place) -> Wire {
        if let Formula::Wire(wire) = formula {
            return wire;
        }
        let inverted = formula.complement_of();
        if let Some(&known) = inverted.and_then(|wire| self.complements.get(&wire)) {
            return known;
        }
        let element = self.element(formula, at);
        let wire = self.add(element, at);
        self.complements.extend(inverted.map(|inverted| (inverted, wire)));
        wire
    }

    /// The trigger and the wire of a clock. An inverted one takes the second trigger and no inverter.
    pub fn clocking(&mut self, active: Formula, triggers: [Trigger; 2], at: Place) -> (Trigger, Wire) {
        match active.complement_of() {
            Some(wire) => (triggers[1], wire),
            None => (triggers[0], self.carrier(active, at)),
        }
    }

    /// The same formula in a form that can be used many times without repeating its gates.
    pub fn shared(&mut self, formula: Formula, at: Place) -> Formula {
        match formula {
            Formula::Gate(..) if formula.complement_of().is_none() => {
                Formula::Wire(self.carrier(formula, at))
            }
            _ => formula,
        }
    }

    /// The last gate of a formula, after adding the others. A bare wire becomes a buffer.
    pub fn element(&mut self, formula: Formula, at: Place) -> Element {
        match formula {
            Formula::Wire(wire) => Element::Gate(GateKind::Buf, Wires::from_slice(&[wire])),
            Formula::Constant(level) => Element::Constant(level),
            Formula::Unknown => Element::Unknown,
            Formula::Gate(kind, operands) if !formula.can_release() => self.gate(kind, operands, at),
            _ => {
                let (data, enable) = self.split_release(formula, at);
                let data = self.carrier(data.unwrap_or(Formula::Constant(false)), at);
                Element::ThreeState { data, enable: self.carrier(enable, at) }
            }
        }
    }

    fn gate(&mut self, mut kind: GateKind, mut operands: Vec<Formula>, at: Place) -> Element {
        if let (GateKind::Not, [Formula::Gate(inner, inner_operands)]) = (kind, &mut operands[..])
            && let Some(inverse) = inverse(*inner)
        {
            (kind, operands) = (inverse, std::mem::take(inner_operands));
        }
        let dual = match kind {
            GateKind::And => Some(GateKind::Nor),
            GateKind::Nor => Some(GateKind::And),
            GateKind::Or => Some(GateKind::Nand),
            GateKind::Nand => Some(GateKind::Or),
            _ => None,
        };
        if let Some(dual) = dual
            && let Some(inputs) = operands.iter().map(Formula::complement_of).collect()
        {
            return Element::Gate(dual, inputs);
        }
        Element::Gate(kind, operands.into_iter().map(|operand| self.carrier(operand, at)).collect())
    }

    /// What a formula drives, if ever, and when.
    fn split_release(&mut self, formula: Formula, at: Place) -> (Option<Formula>, Formula) {
        match formula {
            Formula::Released => (None, Formula::Constant(false)),
            Formula::Gate(GateKind::Mux, mut operands) if formula.can_release() => {
                let select = self.shared(operands.remove(0), at);
                let (data_0, enable_0) = self.split_release(operands.remove(0), at);
                let (data_1, enable_1) = self.split_release(operands.remove(0), at);
                let data = match (data_0, data_1) {
                    (Some(when_0), Some(when_1)) => Some(Formula::mux(select.clone(), when_0, when_1)),
                    (when_0, when_1) => when_0.or(when_1),
                };
                (data, Formula::mux(select, enable_0, enable_1))
            }
            _ => (Some(formula), Formula::Constant(true)),
        }
    }
}
