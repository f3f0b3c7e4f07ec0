//! The VHDL around the description: the entity, its ports and its attributes.

use rustc_hash::FxHashMap;
use wafersim_standard::{BitPattern, Port, PortBit, PortMode};

use super::tokens::{Cursor, Tokens};
use crate::{Diagnostic, Source, Span, did_you_mean};

const MOST_PINS: usize = 1 << 20;

pub(super) struct Attribute<'a> {
    /// In upper case.
    pub name: String,
    pub span: Span,
    target: Cursor<'a>,
    value: Cursor<'a>,
}

impl<'a> Attribute<'a> {
    /// The tokens inside a value of the form `"..." & "..."`.
    pub fn string(&self) -> Result<Tokens<'a>, Diagnostic> {
        let (mut cursor, mut strings) = (self.value.clone(), Vec::new());
        loop {
            if !cursor.rest.first().is_some_and(|token| token.text.starts_with('"')) {
                return Err(cursor.unexpected("a string"));
            }
            strings.push(cursor.next()?);
            if cursor.rest.is_empty() {
                return Ok(Tokens::of_strings(cursor.source, &strings, self.span.clone()));
            }
            cursor.expect("&")?;
        }
    }

    /// The first, if the string lists several.
    pub fn pattern(&self, length: usize) -> Result<BitPattern, Diagnostic> {
        self.string()?.cursor().pattern(length)
    }

    pub fn count(&self, least: usize, most: usize) -> Result<usize, Diagnostic> {
        let mut cursor = self.value.clone();
        match cursor.number()? {
            count if !(least..=most).contains(&count) => Err(cursor
                .error_before(format!("{} cannot be {count}", self.name))
                .help(format!("it must be from {least} to the limit of {most}"))),
            _ if !cursor.rest.is_empty() => Err(cursor.unexpected("`;`")),
            count => Ok(count),
        }
    }
}

pub(super) struct Entity<'a> {
    pub source: &'a Source,
    pub name: String,
    pub ports: Vec<Port>,
    pub attributes: Vec<Attribute<'a>>,
    span: Span,
    port_of: FxHashMap<String, usize>,
    pins: usize,
}

impl<'a> Entity<'a> {
    pub fn read(mut cursor: Cursor<'a>) -> Result<Entity<'a>, Diagnostic> {
        let source = cursor.source;
        let starts = |window: &[super::tokens::Token]| {
            window[0].text.eq_ignore_ascii_case("entity") && window[2].text.eq_ignore_ascii_case("is")
        };
        let start = cursor.rest.windows(3).position(starts);
        let start = start.ok_or_else(|| {
            source.error(0..0, "this file declares no entity").help("BSDL starts with `entity NAME is`")
        })?;
        cursor.rest = &cursor.rest[start + 1..];
        let (name, span) = (cursor.name()?.into(), cursor.last.clone());
        cursor.expect("is")?;
        let (ports, attributes, port_of) = Default::default();
        let mut entity = Entity { source, name, ports, attributes, span, port_of, pins: 0 };
        while !cursor.eat("end") {
            if cursor.eat("port") {
                entity.read_ports(&mut cursor)?;
            } else if cursor.eat("attribute") {
                entity.read_attribute(cursor.until(";")?)?;
            } else if ["generic", "use", "constant", "type", "subtype", "library"]
                .iter()
                .any(|word| cursor.is_at(word))
            {
                require_one_statement(&cursor.until(";")?)?;
            } else {
                return Err(cursor.unexpected("`port`, `use`, `attribute`, `constant` or `end`"));
            }
        }
        Ok(entity)
    }

    fn read_attribute(&mut self, mut cursor: Cursor<'a>) -> Result<(), Diagnostic> {
        let (name, span) = (cursor.word()?.to_uppercase(), cursor.last.clone());
        // `attribute NAME : BSDL_EXTENSION` only declares a vendor's attribute.
        if cursor.eat(":") {
            return Ok(());
        }
        cursor.expect("of")?;
        let target = cursor.until(":")?;
        cursor.word()?;
        cursor.expect("is")?;
        require_one_statement(&cursor)?;
        self.attributes.push(Attribute { name, span, target, value: cursor });
        Ok(())
    }

    fn read_ports(&mut self, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        cursor.expect("(")?;
        while !cursor.eat(")") {
            let mut names = vec![(cursor.name()?, cursor.last.clone())];
            while cursor.eat(",") {
                names.push((cursor.name()?, cursor.last.clone()));
            }
            cursor.expect(":")?;
            let (mode, range) = (port_mode(cursor)?, port_range(cursor)?);
            for (name, span) in names {
                let port = Port { name: name.into(), mode, range };
                self.pins += port.width();
                if self.pins > MOST_PINS {
                    return Err(self
                        .source
                        .error(span, format!("the device is over the limit of {MOST_PINS} pins"))
                        .help("check this port's range"));
                }
                if self.port_of.insert(name.to_uppercase(), self.ports.len()).is_some() {
                    return Err(self
                        .source
                        .error(span, format!("the port `{name}` is declared twice"))
                        .help("remove one; case does not count"));
                }
                self.ports.push(port);
            }
            if !cursor.is_at(")") {
                cursor.expect(";")?;
            }
        }
        cursor.expect(";")
    }

    pub fn attribute(&self, name: &str) -> Option<&Attribute<'a>> {
        self.attributes.iter().find(|attribute| attribute.name == name)
    }

    pub fn required(&self, name: &str) -> Result<&Attribute<'a>, Diagnostic> {
        self.attribute(name).ok_or_else(|| {
            let error =
                self.source.error(self.span.clone(), format!("`{}` has no attribute {name}", self.name));
            error.help("IEEE 1149.1 requires it; add it")
        })
    }

    /// The pin that one of the `TAP_SCAN_` attributes marks.
    pub fn tap_pin(&self, name: &str) -> Result<Option<PortBit>, Diagnostic> {
        let marks = self
            .attributes
            .iter()
            .find(|attribute| attribute.name == name && !attribute.value.is_at("false"));
        marks.map(|attribute| self.pin(&mut attribute.target.clone())).transpose()
    }

    pub fn required_tap_pin(&self, name: &str) -> Result<PortBit, Diagnostic> {
        let attribute = self.required(name)?;
        self.tap_pin(name)?.ok_or_else(|| {
            self.source.error(attribute.span.clone(), format!("{name} is false")).help("make it true")
        })
    }

    /// `NAME` or `NAME(3)`.
    pub fn pin(&self, cursor: &mut Cursor) -> Result<PortBit, Diagnostic> {
        let name = cursor.word()?;
        let &port = self.port_of.get(&name.to_uppercase()).ok_or_else(|| {
            let help =
                did_you_mean(name, self.ports.iter().map(|port| port.name.as_str()), "declare it in `port`");
            cursor.error_before(format!("there is no port `{name}`")).help(help)
        })?;
        let index = if cursor.is_at("(") { Some(cursor.list(Cursor::number::<i32>)?[0]) } else { None };
        match (self.ports[port].range, index) {
            (Some((left, right)), Some(index)) if (left.min(right)..=left.max(right)).contains(&index) => {
                Ok(PortBit { port, position: index.abs_diff(right) as usize })
            }
            (_, None) if self.ports[port].width() == 1 => Ok(PortBit { port, position: 0 }),
            (Some((left, right)), _) => Err(cursor
                .error_before(format!("this is no pin of `{name}`"))
                .help(format!("give an index from {left} to {right}"))),
            (None, _) => {
                Err(cursor.error_before(format!("`{name}` is not a vector")).help("remove the index"))
            }
        }
    }
}

/// A lost `;` would hide the attribute after it.
fn require_one_statement(statement: &Cursor) -> Result<(), Diagnostic> {
    let lost = statement.rest.iter().find(|token| token.text.eq_ignore_ascii_case("attribute"));
    lost.map_or(Ok(()), |lost| {
        let error = statement.source.error(lost.span.clone(), "expected `;` before this");
        Err(error.help("end the statement before"))
    })
}

fn port_mode(cursor: &mut Cursor) -> Result<PortMode, Diagnostic> {
    Ok(match cursor.word()?.to_lowercase().as_str() {
        "in" => PortMode::In,
        "out" => PortMode::Out,
        "buffer" => PortMode::Buffer,
        "inout" => PortMode::Inout,
        mode if ["linkage", "power_", "vref_"].iter().any(|start| mode.starts_with(start)) => {
            PortMode::Linkage
        }
        mode => {
            return Err(cursor
                .error_before(format!("unknown port mode `{mode}`"))
                .help("use in, out, buffer, inout or linkage"));
        }
    })
}

fn port_range(cursor: &mut Cursor) -> Result<Option<(i32, i32)>, Diagnostic> {
    if cursor.eat("bit") {
        return Ok(None);
    }
    cursor.expect("bit_vector")?;
    cursor.expect("(")?;
    let left = cursor.number()?;
    if !cursor.eat("downto") {
        cursor.expect("to")?;
    }
    let right = cursor.number()?;
    cursor.expect(")").map(|()| Some((left, right)))
}
