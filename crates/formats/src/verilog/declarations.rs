//! A module's header, and its ports, nets and parameters.

use rustc_hash::FxHashSet;
use wafersim_netlist::Direction;

use super::number::{bits_of, decode, value_of};
use super::parser::{Name, Parameter, Parser, Result};
use crate::hierarchy::{Element, Formula, Wires};

/// What the names of one declaration share.
#[derive(Clone, Copy)]
struct Declaration<'a> {
    direction: Option<Direction>,
    kind: &'a str,
    is_signed: bool,
    range: Option<(i32, i32)>,
    /// The value of an `init` attribute, as Yosys writes it.
    initial: Option<&'a str>,
}

fn direction_of(word: &str) -> Option<Direction> {
    match word {
        "input" => Some(Direction::Input),
        "output" => Some(Direction::Output),
        "inout" => Some(Direction::Inout),
        _ => None,
    }
}

fn is_net_kind(word: &str) -> bool {
    matches!(word, "wire" | "reg" | "logic" | "tri" | "uwire" | "supply0" | "supply1" | "trireg")
        || is_resolved_kind(word)
}

fn is_resolved_kind(word: &str) -> bool {
    matches!(word, "wand" | "wor" | "triand" | "trior" | "tri0" | "tri1")
}

fn width_of(range: Option<(i32, i32)>) -> usize {
    range.map_or(1, |(left, right)| (left.abs_diff(right) as usize).saturating_add(1))
}

impl<'a> Parser<'a> {
    /// Reads up to the `;` and returns the ports' names.
    pub fn header(&mut self) -> Result<Vec<&'a str>> {
        if self.eat("#")? {
            self.expect("(")?;
            if !self.eat(")")? {
                self.parameters(")")?;
            }
        }
        let (mut ports, mut current) = (Vec::new(), None);
        if self.eat("(")? && !self.eat(")")? {
            self.list(")", |parser| {
                if direction_of(parser.symbol()).is_some() {
                    current = Some(parser.declaration_head()?);
                }
                if matches!(parser.symbol(), "." | "{") {
                    return Err(parser.behavioural(parser.here(), "an expression in the port list"));
                }
                ports.push(match current {
                    Some(declaration) => parser.declared_name(declaration)?,
                    None => parser.name()?,
                });
                Ok(())
            })?;
        }
        self.expect(";").map(|()| ports)
    }

    /// Matches the header's ports with their declarations.
    pub fn export_ports(&mut self, ports: &[&'a str]) -> Result<()> {
        let mut seen = FxHashSet::default();
        for &port in ports {
            if !seen.insert(port) {
                return Err(self.error(port, format!("port `{port}` is listed twice")).help("remove one"));
            }
            let (Some(direction), Some(&Name::Signal { index, .. })) =
                (self.scope.directions.remove(port), self.scope.names.get(port))
            else {
                let help = "declare it as `input`, `output` or `inout`";
                return Err(self.error(port, format!("port `{port}` has no direction")).help(help));
            };
            self.scope.module.export(index as usize, direction);
        }
        match self.scope.directions.keys().min_by_key(|name| self.place(name)) {
            Some(name) => Err(self
                .error(name, format!("`{name}` is not in the module's port list"))
                .help("add it there")),
            None => Ok(()),
        }
    }

    pub fn at_declaration(&self) -> bool {
        direction_of(self.symbol()).is_some() || is_net_kind(self.symbol())
    }

    pub fn declaration(&mut self) -> Result<()> {
        let declaration = self.declaration_head()?;
        self.list(";", |parser| parser.declared_name(declaration).map(drop))
    }

    fn range(&mut self) -> Result<Option<(i32, i32)>> {
        if !self.eat("[")? {
            return Ok(None);
        }
        let left = self.integer()?;
        self.expect(":")?;
        let right = self.integer()?;
        self.expect("]").map(|()| Some((left, right)))
    }

    fn declaration_head(&mut self) -> Result<Declaration<'a>> {
        let mut attributes = self
            .lexer
            .attributes
            .iter()
            .flat_map(|list| list.split(','))
            .filter_map(|pair| pair.split_once('='));
        let initial = attributes.find(|(name, _)| name.trim() == "init").map(|(_, value)| value.trim());
        let direction = direction_of(self.symbol());
        if direction.is_some() {
            self.advance()?;
        }
        let kind = if is_net_kind(self.symbol()) { self.advance()? } else { "wire" };
        if is_resolved_kind(kind) {
            return Err(self
                .error(kind, format!("`{kind}` nets are not supported"))
                .help("use a `wire` and gates"));
        }
        let _ = self.eat("scalared")? || self.eat("vectored")?;
        let (is_signed, range) = (self.eat("signed")?, self.range()?);
        self.skip_delay()?;
        Ok(Declaration { direction, kind, is_signed, range, initial })
    }

    /// Gives a name its wires, which are numbered in a row.
    pub fn declare(&mut self, name: &'a str, range: Option<(i32, i32)>, is_signed: bool) -> Result<Name> {
        self.spend(width_of(range))?;
        let (at, module) = (self.place(name), &mut self.scope.module);
        let bits: Wires = (0..width_of(range)).map(|_| module.wire()).collect();
        let (first, index) = (bits[0], module.declare(name, bits, range, at) as u32);
        let meaning = Name::Signal { index, first, is_vector: range.is_some(), is_signed };
        self.scope.names.insert(name, meaning);
        Ok(meaning)
    }

    fn declared_name(&mut self, declaration: Declaration<'a>) -> Result<&'a str> {
        let (at, name) = (self.here(), self.name()?);
        if self.symbol() == "[" {
            return Err(self.behavioural(at, format_args!("the memory `{name}`")));
        }
        let signals = &self.scope.module.signals;
        let index = match self.scope.names.get_mut(name) {
            None => self
                .declare(name, declaration.range, declaration.is_signed)
                .map(|_| self.scope.module.signals.len() - 1)?,
            Some(Name::Signal { index, is_signed, .. })
                if signals[*index as usize].range == declaration.range =>
            {
                *is_signed |= declaration.is_signed;
                *index as usize
            }
            Some(_) => {
                let error =
                    self.error(name, format!("`{name}` was declared or used before with another range"));
                return Err(error.help("declare it before its use, with one range"));
            }
        };
        if let Some(direction) = declaration.direction
            && self.scope.directions.insert(name, direction).is_some_and(|earlier| earlier != direction)
        {
            return Err(self
                .error(name, format!("port `{name}` has two directions"))
                .help("remove one, or use `inout`"));
        }
        self.spend(width_of(declaration.range))?;
        let wires = self.scope.module.signals[index].bits.clone();
        match declaration.kind {
            "trireg" => self.scope.charged.push((wires[0], name)),
            // A supply that is also an input is driven through the port.
            kind @ ("supply0" | "supply1")
                if !matches!(self.scope.directions.get(name), Some(Direction::Input | Direction::Inout)) =>
            {
                wires.iter().for_each(|&wire| {
                    self.scope.module.drive(wire, Element::Constant(kind == "supply1"), at)
                });
            }
            _ => {}
        }
        if let Some(text) = declaration.initial {
            self.spend(text.len())?;
            let (size, based) = text.find('\'').map_or((text, None), |at| (&text[..at], Some(&text[at..])));
            let (mut bits, _) = decode(Some(size), based).unwrap_or_default();
            bits.resize(
                wires.len(),
                bits.last()
                    .filter(|top| **top == Formula::Unknown)
                    .cloned()
                    .unwrap_or(Formula::Constant(false)),
            );
            self.power_up(wires.iter().copied().zip(bits), at)?;
        }
        if self.eat("=")? {
            let values = self.assigned(wires)?;
            if matches!(declaration.kind, "reg" | "logic") {
                self.power_up(values, at)?;
            } else {
                values.into_iter().for_each(|(wire, value)| self.scope.module.assign(wire, value, at));
            }
        }
        Ok(name)
    }

    /// Reads assignments to parameters, and then `end`.
    pub fn parameters(&mut self, end: &str) -> Result<()> {
        let mut range = None;
        self.list(end, |parser| {
            if parser.eat("parameter")? || parser.eat("localparam")? {
                range = if parser.eat("integer")? { None } else { parser.range()? };
            }
            if matches!(parser.symbol(), "signed" | "real") {
                return Err(
                    parser.behavioural(parser.here(), format_args!("a `{}` parameter", parser.symbol()))
                );
            }
            let name = parser.name()?;
            parser.expect("=")?;
            let mut parameter = parser.parameter_value()?;
            if range.is_some() {
                parser.spend(width_of(range))?;
                parameter.bits.resize(
                    width_of(range),
                    Formula::Constant(parameter.value.is_some_and(|value| value < 0)),
                );
                parameter.value = value_of(&parameter.bits);
            }
            if parser
                .scope
                .names
                .insert(name, Name::Parameter(parser.scope.parameters.len() as u32))
                .is_some()
            {
                return Err(parser
                    .error(name, format!("`{name}` was declared or used before"))
                    .help("rename it, or move it up"));
            }
            parser.scope.parameters.push(parameter);
            Ok(())
        })
    }

    fn parameter_value(&mut self) -> Result<Parameter> {
        let at = self.here();
        let is_whole = |parser: &Self| matches!(parser.symbol(), "," | ";" | ")");
        let value = if self.at_literal() || self.at_name() {
            let first = self.primary()?;
            let is_signed = first.is_signed;
            let bits = self.own_bits(first)?;
            let is_constant = !is_signed && !bits.iter().any(|bit| matches!(bit, Formula::Wire(_)));
            match value_of(&bits) {
                value if is_constant && is_whole(self) => return Ok(Parameter { bits, value }),
                // Arithmetic on narrower numbers wraps around.
                Some(first) if is_constant && bits.len() == 32 => Some(self.integer_from(first)?),
                _ => None,
            }
        } else if matches!(self.symbol(), "(" | "-") {
            Some(self.integer()?)
        } else {
            None
        };
        let value = value
            .filter(|_| is_whole(self))
            .ok_or_else(|| self.behavioural(at, "a parameter that is not a plain number"))?;
        Ok(Parameter { bits: bits_of(value.into(), 32), value: Some(value.into()) })
    }
}
