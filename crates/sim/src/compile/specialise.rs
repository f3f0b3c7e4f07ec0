//! Folds one control state into the gates, visiting only what that state leaves visible.

use wafersim_netlist::{Driver, GateKind, Net};

use super::automaton::{Again, Automaton};
use super::circuit::Domain;
use super::expression::{Graph, Value};
use super::program::Turn;
use super::rings::{Move, Moves};
use super::{Cell, CellKind, Circuit, Faults, Literal, Node, Program, Rings};

/// Values found so far. It is kept between uses, so a small program costs little in a large circuit.
pub(crate) struct Memo {
    nets: Vec<Option<Value>>,
    cells: Vec<Option<Literal>>,
    visited: Vec<Net>,
    loaded: Vec<Cell>,
}

impl Memo {
    pub fn new(circuit: &Circuit) -> Memo {
        let (nets, cells) = (vec![None; circuit.netlist.nets().len()], vec![None; circuit.cells.len()]);
        Memo { nets, cells, visited: Vec::new(), loaded: Vec::new() }
    }

    fn clear(&mut self) {
        self.visited.drain(..).for_each(|net| self.nets[net.index()] = None);
        self.loaded.drain(..).for_each(|cell| self.cells[cell as usize] = None);
    }
}

/// One pass over every flip-flop and latch in one control state.
pub(crate) struct Compiled {
    pub program: Program,
    /// Each control cell that is written, with its new value if that is the same in all lanes.
    pub controls: Vec<(Cell, Option<bool>)>,
    pub again: Again,
    /// A sensitive flip-flop that the pass writes, to name if passes never end.
    pub witness: Option<Net>,
}

pub(crate) struct Specialiser<'a> {
    pub(super) circuit: &'a Circuit,
    automaton: &'a Automaton,
    rings: &'a Rings,
    faults: &'a Faults,
    memo: &'a mut Memo,
    pub(super) graph: Graph,
    path: Vec<(Net, usize)>,
}

impl<'a> Specialiser<'a> {
    pub fn new(
        circuit: &'a Circuit,
        automaton: &'a Automaton,
        rings: &'a Rings,
        faults: &'a Faults,
        memo: &'a mut Memo,
    ) -> Specialiser<'a> {
        memo.clear();
        Specialiser { circuit, automaton, rings, faults, memo, graph: Graph::new(), path: Vec::new() }
    }

    /// The next pass, or a better layout of rings under which to compile it again.
    pub fn pass(mut self) -> Result<Compiled, Rings> {
        let mut writes = Vec::new();
        let (mut changed, mut witness) = (Literal::FALSE, None);
        // A clock that stays X may have an edge at any moment, so every flip-flop's data is sensitive.
        let domains = &self.circuit.domains;
        let any_clock_unknown =
            self.circuit.rails == 2 && domains.iter().any(|domain| !self.net(domain.clock).is_exact());
        for domain in domains {
            let fire = self.fire(domain, &mut writes);
            let [clear, set] =
                [domain.clear, domain.set].map(|net| net.map_or(Value::ZERO, |net| self.net(net)));
            if [fire, clear, set] == [Value::ZERO; 3] {
                continue;
            }
            for &(output, data) in &domain.flops {
                let cell = self.circuit.cells_of(output).start;
                let held = self.stored(cell);
                let data = if fire == Value::ZERO { held } else { self.net(data) };
                let next = self.graph.mux_values(fire, held, data);
                let next = self.graph.or_values(next, set);
                let next = self.graph.and_values(next, !clear);
                self.write(cell, held, next, &mut writes);
                if next != held && (any_clock_unknown || self.circuit.sensitive[output.index()]) {
                    // An edge in all lanes cannot repeat, so another pass is safe without a look.
                    let certain = domain.trigger.is_edge() && fire == Value::ONE;
                    let differs = if certain { Literal::TRUE } else { self.differs(held, next) };
                    changed = self.graph.or(changed, differs);
                    witness = Some(output);
                }
            }
        }
        let again = match changed.constant() {
            Some(false) => Again::No,
            Some(true) => Again::Yes,
            None => {
                writes.push((Circuit::CHANGED, changed));
                Again::IfChanged
            }
        };
        let is_control = |cell: Cell| self.automaton.is_control(cell);
        let controls = writes.iter().filter(|write| is_control(write.0));
        let controls = controls.map(|&(cell, value)| (cell, value.constant())).collect();
        writes.retain(|&(cell, value)| !is_control(cell) || value.constant().is_none());
        let turns = self.take_turns(&mut writes)?;
        let program =
            Program { nodes: self.graph.nodes, turns, stores: writes, ..Program::default() }.pruned();
        Ok(Compiled { program, controls, again, witness })
    }

    fn fire(&mut self, domain: &Domain, writes: &mut Vec<(Cell, Literal)>) -> Value {
        let active = self.net(domain.clock).inverted_if(domain.trigger.is_inverted());
        if !domain.trigger.is_edge() {
            return active;
        }
        let before = self.stored(domain.last_clock);
        self.write(domain.last_clock, before, active, writes);
        // An unknown clock may have an edge, whatever it was before.
        let (edge, unknown) =
            (self.graph.and_values(active, !before), self.graph.and(active.high, !active.low));
        Value { low: edge.low, high: self.graph.or(edge.high, unknown) }
    }

    fn differs(&mut self, a: Value, b: Value) -> Literal {
        let low = self.graph.xor(a.low, b.low);
        let high = if a.is_exact() && b.is_exact() { low } else { self.graph.xor(a.high, b.high) };
        self.graph.or(low, high)
    }

    fn write(&self, first: Cell, old: Value, new: Value, writes: &mut Vec<(Cell, Literal)>) {
        let rails = [(first, old.low, new.low), (first + 1, old.high, new.high)];
        for &(cell, old, new) in &rails[..self.circuit.rails as usize] {
            if new != old {
                writes.push((cell, new ^ self.rings.inverted[cell as usize]));
            }
        }
    }

    /// Replaces the writes that shift a whole ring by a turn of it.
    fn take_turns(&mut self, writes: &mut Vec<(Cell, Literal)>) -> Result<Vec<Turn>, Rings> {
        let (mut moves, mut forces) = (Moves::default(), Vec::new());
        for &(cell, value) in writes.iter().filter(|write| self.can_move(write.0)) {
            let mut value = value;
            while let Node::Force([source], net) = self.graph.nodes[value.node()] {
                forces.push((cell, net, value.is_inverted()));
                value = source ^ value.is_inverted();
            }
            if let Node::Cell(from) = self.graph.nodes[value.node()]
                && from != cell
                && self.can_move(from)
            {
                moves.insert(cell, Move { from, inverted: value.is_inverted() });
            }
        }
        if let Some(rings) = self.rings.adapted(&moves) {
            return Err(rings);
        }
        let turn = |(ring, members): (usize, &Vec<Cell>)| {
            let turned = members.len() > 1 && Rings::is_turned(members, &moves);
            turned.then(|| Turn { ring: ring as u32, forces: Vec::new() })
        };
        let mut turns: Vec<Option<Turn>> = self.rings.members.iter().enumerate().map(turn).collect();
        for (cell, net, inverted) in forces.into_iter().rev() {
            if let Some((ring, position @ 1..)) = self.rings.place(cell)
                && let Some(turn) = &mut turns[ring as usize]
            {
                turn.forces.push((position - 1, net, inverted));
            }
        }
        turns.iter_mut().flatten().for_each(|turn| turn.forces.sort_by_key(|force| force.0));
        let mut head_is_written = vec![false; turns.len()];
        writes.retain(|&(cell, _)| {
            let Some((ring, position)) = self.rings.place(cell) else { return true };
            head_is_written[ring as usize] |= position == 0;
            position == 0 || turns[ring as usize].is_none()
        });
        // A turn hands the head the tail's storage, so even a head that holds must be stored.
        for turn in turns.iter().flatten().filter(|turn| !head_is_written[turn.ring as usize]) {
            let head = self.rings.members[turn.ring as usize][0];
            writes.push((head, self.cell(head) ^ self.rings.inverted[head as usize]));
        }
        Ok(turns.into_iter().flatten().collect())
    }

    fn can_move(&self, cell: Cell) -> bool {
        matches!(self.circuit.cells[cell as usize], CellKind::Flop(_)) && !self.automaton.is_control(cell)
    }

    fn cell(&mut self, cell: Cell) -> Literal {
        if let Some(level) = self.automaton.known(cell) {
            return Literal::FALSE ^ level;
        }
        *self.memo.cells[cell as usize].get_or_insert_with(|| {
            self.memo.loaded.push(cell);
            self.graph.add(Node::Cell(cell)) ^ self.rings.inverted[cell as usize]
        })
    }

    fn stored(&mut self, first: Cell) -> Value {
        Value { low: self.cell(first), high: self.cell(first + self.circuit.rails - 1) }
    }

    /// A net's value, found depth first with an explicit stack.
    pub(super) fn net(&mut self, root: Net) -> Value {
        let mut next = (root, 0);
        loop {
            let (net, mut visited) = next;
            let value = match self.memo.nets[net.index()] {
                Some(value) => value,
                None => match self.evaluate(net, &mut visited) {
                    Ok(value) => self.remember(net, value),
                    Err(needed) => {
                        self.path.push((net, visited));
                        next = (needed, 0);
                        continue;
                    }
                },
            };
            match self.path.pop() {
                Some(reader) => next = reader,
                None => return value,
            }
        }
    }

    /// Applies the net's faults and notes the result.
    fn remember(&mut self, net: Net, healthy: Value) -> Value {
        let value = match self.faults.on(net) {
            [] => healthy,
            all @ [(_, stuck), ..]
                if all.len() == self.circuit.lanes && all.iter().all(|f| f.1 == *stuck) =>
            {
                Value::ZERO.inverted_if(*stuck)
            }
            _ => healthy.map(|bound| self.graph.add(Node::Force([bound], net))),
        };
        self.memo.nets[net.index()] = Some(value);
        self.memo.visited.push(net);
        value
    }

    /// What the driver of `net` gives, or the operand that must be found first.
    fn evaluate(&mut self, net: Net, visited: &mut usize) -> Result<Value, Net> {
        let circuit = self.circuit;
        Ok(match circuit.netlist.driver(net) {
            Driver::Gate(gate) => self.gate(gate.kind, circuit.operands(net), visited)?,
            Driver::Constant(level) => Value::ZERO.inverted_if(*level),
            Driver::Input if circuit.links.contains_key(&net) => {
                let source = self.found(circuit.links[&net].from)?;
                source.map(|bound| self.linked(net, bound))
            }
            Driver::Input | Driver::Flop(_) => self.stored(circuit.cells_of(net).start),
            _ if circuit.may_be_unknown(net) => Value::UNKNOWN,
            _ => Value::ZERO,
        })
    }

    fn found(&self, net: Net) -> Result<Value, Net> {
        self.memo.nets[net.index()].ok_or(net)
    }

    fn gate(&mut self, kind: GateKind, operands: &[Net], visited: &mut usize) -> Result<Value, Net> {
        let controlling = match kind {
            GateKind::Mux => {
                return Ok(match self.found(operands[0])? {
                    Value::ZERO => self.found(operands[1])?,
                    Value::ONE => self.found(operands[2])?,
                    select => {
                        let (when_0, when_1) = (self.found(operands[1])?, self.found(operands[2])?);
                        self.graph.mux_values(select, when_0, when_1)
                    }
                });
            }
            GateKind::And | GateKind::Nand => Some(Value::ZERO),
            GateKind::Or | GateKind::Nor => Some(Value::ONE),
            _ => None,
        };
        while let Some(&operand) = operands.get(*visited) {
            let value = self.found(operand)?;
            if Some(value) == controlling {
                return Ok(value.inverted_if(kind.inverts()));
            }
            *visited += 1;
        }
        let mut result = self.found(operands[0])?;
        for &operand in &operands[1..] {
            let value = self.found(operand)?;
            result = match controlling {
                Some(Value::ZERO) => self.graph.and_values(result, value),
                Some(_) => self.graph.or_values(result, value),
                None => self.graph.xor_values(result, value),
            };
        }
        Ok(result.inverted_if(kind.inverts()))
    }

    fn linked(&mut self, input: Net, source: Literal) -> Literal {
        let link = &self.circuit.links[&input];
        match source.constant() {
            Some(false) => Literal::FALSE,
            Some(true) => self.cell(link.connected),
            None => link.terms.iter().fold(Literal::FALSE, |sum, &(distance, mask)| {
                let term = self.graph.add(Node::Shift([source], distance, mask));
                self.graph.or(sum, term)
            }),
        }
    }
}
