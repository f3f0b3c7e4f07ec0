//! `Timing`, and the `Spec` variables that its expressions use.

use std::sync::Arc;

use wafersim_netlist::Logic;

use super::blocks::{BYTES_FOR_AN_ENTRY, DEEPEST_NESTING, Reader, defined_twice, too_deep};
use super::tokens::Tokens;
use super::{Event, Table, Waveform};
use crate::Diagnostic;

const UNITS: [(&str, f64); 6] =
    [("fs", 1e-3), ("ps", 1.0), ("ns", 1e3), ("us", 1e6), ("ms", 1e9), ("s", 1e12)];
/// One second.
const LATEST: f64 = 1e12;

impl Reader {
    /// `Category NAME { period = '100ns'; edge { Typ '45ns'; } }`. The first value of a name counts.
    pub fn category(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        if !tokens.eat("Category") {
            return tokens.skip_statement();
        }
        tokens.named_block(|tokens| {
            let (name, mut value) = (tokens.name()?, None);
            // A category also holds voltages and currents, which are no times and are not needed.
            if tokens.eat("=") {
                value = self.expression(tokens).ok();
            } else {
                tokens.block(|tokens| {
                    let (is_typical, time) = (tokens.next() == "Typ", self.expression(tokens).ok());
                    value = if is_typical { time } else { value.or(time) };
                    Ok(())
                })?;
            }
            if let Some(value) = value {
                self.variables.entry(name).or_insert(value);
            }
            Ok(())
        })
    }

    pub fn table(&mut self, tokens: &mut Tokens) -> Result<(), Diagnostic> {
        if !tokens.eat("WaveformTable") {
            return tokens.skip_statement();
        }
        let (name, span, mut table) = (tokens.name()?, tokens.last.clone(), Table::default());
        if self.table_of.contains_key(&name) {
            return Err(defined_twice(tokens, &name));
        }
        tokens.block(|tokens| match tokens.next() {
            "Period" => self.time(tokens).map(|period| table.period = period),
            "Waveforms" => tokens.block(|tokens| self.waveforms(tokens, &mut table)),
            "InheritWaveformTable" => {
                let parent = tokens.name()?;
                // The name may follow that of its Timing block.
                let bare = parent.split_once('.').map_or("", |(_, bare)| bare);
                let &index = self.table_of.get(&parent).or(self.table_of.get(bare)).ok_or_else(|| {
                    tokens.error(format!("there is no table `{parent}`"), "define it first")
                })?;
                let found = &self.stil.tables[index];
                self.spend(tokens, found.waveforms.len(), BYTES_FOR_AN_ENTRY)?;
                // What the table has already defined outranks what it inherits.
                let own = std::mem::replace(&mut table.waveforms, found.waveforms.clone());
                table.waveforms.extend(own);
                table.period = if table.period == 0 { found.period } else { table.period };
                Ok(())
            }
            word => Err(tokens.unsupported(word)),
        })?;
        self.spend(tokens, table.waveforms.values().map(|waveform| waveform.len()).sum(), 1)?;
        let latest = table.waveforms.values().flat_map(|waveform| waveform.iter()).map(|event| event.0).max();
        if table.period == 0 || latest > Some(table.period) {
            let error =
                tokens.source.error(span, format!("the table `{name}` has no period, or an event beyond it"));
            return Err(error.help("give it a Period that holds all its events"));
        }
        self.table_of.insert(name.clone(), self.stil.tables.len());
        self.stil.tables.push(Table { name, ..table });
        Ok(())
    }

    /// `"group" { 01 { '0ns' D/U; } }`.
    fn waveforms(&self, tokens: &mut Tokens, table: &mut Table) -> Result<(), Diagnostic> {
        let signals = self.signals(tokens)?;
        tokens.block(|tokens| {
            let mut characters = tokens.name()?;
            if tokens.eat(":") {
                characters = tokens.name()?;
            }
            if characters == "InheritWaveform" {
                return Err(tokens.unsupported(&characters));
            }
            self.spend(tokens, signals.len().saturating_mul(characters.len()), BYTES_FOR_AN_ENTRY)?;
            let mut waveforms = vec![Waveform::new(); characters.len()];
            tokens.block(|tokens| {
                if !tokens.peek().starts_with('\'') {
                    tokens.name().and_then(|_| tokens.expect(":"))?;
                }
                let (time, mut events) = (self.time(tokens)?, vec![event(tokens)?]);
                while tokens.eat("/") {
                    events.push(event(tokens)?);
                }
                if events.len() != 1 && events.len() != waveforms.len() {
                    return Err(tokens.error(
                        format!("{} events for `{characters}`", events.len()),
                        "give one, or one for each character",
                    ));
                }
                self.spend(tokens, waveforms.len(), 2 * size_of::<(u64, Event)>())?;
                waveforms
                    .iter_mut()
                    .zip(events.iter().cycle())
                    .for_each(|(waveform, event)| waveform.extend(event.map(|event| (time, event))));
                tokens.expect(";")
            })?;
            for (character, waveform) in characters.bytes().zip(waveforms.into_iter().map(Arc::new)) {
                table.waveforms.extend(signals.iter().map(|&signal| ((signal, character), waveform.clone())));
            }
            Ok(())
        })
    }

    /// `'45ns'`, in picoseconds.
    fn time(&self, tokens: &mut Tokens) -> Result<u64, Diagnostic> {
        match self.expression(tokens)? {
            time if (0.0..=LATEST).contains(&time) => Ok(time.round() as u64),
            _ => {
                Err(tokens.error("this time is out of range", "it must be from 0 to the limit of one second"))
            }
        }
    }

    fn expression(&self, tokens: &mut Tokens) -> Result<f64, Diagnostic> {
        let token = tokens.next();
        if !token.starts_with('\'') {
            return Err(tokens.unexpected(token, "a time in single quotes"));
        }
        let inner = &mut tokens.inside(token);
        let value = self.terms(inner, 0)?;
        match inner.next() {
            "" => Ok(value),
            other => Err(inner.unsupported(other)),
        }
    }

    fn terms(&self, tokens: &mut Tokens, depth: usize) -> Result<f64, Diagnostic> {
        let (mut sum, mut product) = (0.0, self.factor(tokens, depth)?);
        while let operator @ ("+" | "-" | "*" | "/") = tokens.peek() {
            tokens.next();
            let factor = self.factor(tokens, depth)?;
            (sum, product) = match operator {
                "+" => (sum + product, factor),
                "-" => (sum + product, -factor),
                "*" => (sum, product * factor),
                _ => (sum, product / factor),
            };
        }
        Ok(sum + product)
    }

    fn factor(&self, tokens: &mut Tokens, depth: usize) -> Result<f64, Diagnostic> {
        let mut text = match tokens.next() {
            "(" if depth == DEEPEST_NESTING => return Err(too_deep(tokens)),
            "(" => return self.terms(tokens, depth + 1).and_then(|value| tokens.expect(")").map(|()| value)),
            text => text.trim_matches('"').to_owned(),
        };
        if let Some(&value) = self.variables.get(&text) {
            return Ok(value);
        }
        if text.ends_with(['e', 'E']) && matches!(tokens.peek(), "-" | "+") {
            text = text + tokens.next() + tokens.next();
        }
        if UNITS.iter().any(|unit| unit.0 == tokens.peek()) {
            text += tokens.next();
        }
        let (number, scale) = UNITS
            .iter()
            .find_map(|&(unit, scale)| Some((text.strip_suffix(unit)?, scale)))
            .unwrap_or((&text, 1.0));
        let number = number.parse::<f64>().map_err(|_| {
            tokens.error(format!("`{text}` is no time"), "write it like '45ns', or define it in Spec")
        })?;
        Ok(number * scale)
    }
}

/// An event, or `None` for one that does nothing in a simulation. A window is judged where it opens.
fn event(tokens: &mut Tokens) -> Result<Option<Event>, Diagnostic> {
    Ok(Some(match tokens.next() {
        "D" | "ForceDown" => Event::Drive(Logic::Zero),
        "U" | "ForceUp" => Event::Drive(Logic::One),
        "Z" | "ForceOff" => Event::Drive(Logic::Z),
        "N" | "ForceUnknown" => Event::Drive(Logic::X),
        "L" | "l" | "CompareLow" | "CompareLowWindow" => Event::Compare(Logic::Zero),
        "H" | "h" | "CompareHigh" | "CompareHighWindow" => Event::Compare(Logic::One),
        "T" | "t" | "CompareOff" | "CompareOffWindow" => Event::Compare(Logic::Z),
        "V" | "v" | "CompareValid" | "CompareValidWindow" => Event::CompareValid,
        "X" | "x" | "CompareUnknown" | "P" | "ForcePrior" | "M" | "Marker" => return Ok(None),
        other => return Err(tokens.unsupported(other)),
    }))
}
