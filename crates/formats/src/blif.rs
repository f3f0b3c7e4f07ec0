//! The Berkeley Logic Interchange Format, with the lines that Yosys and ABC add to it.
//!
//! The first model is the top one. Latches that name no clock share an input `CK`, as in `.bench`.

use wafersim_netlist::{Direction, Netlist, Trigger};

use crate::hierarchy::{Connection, Design, Formula, Instance, NamedWires, Storage, Wire, Wires, place_of};
use crate::{Diagnostic, Parsed, ReadOptions, Source, did_you_mean, memory};

const LOGIC: [&str; 9] =
    [".model", ".inputs", ".outputs", ".clock", ".names", ".latch", ".subckt", ".gate", ".end"];
/// Timing and annotations.
const SKIPPED: [&str; 21] = [
    ".area",
    ".attr",
    ".clock_event",
    ".cycle",
    ".default_input_arrival",
    ".default_input_drive",
    ".default_max_input_load",
    ".default_output_load",
    ".default_output_required",
    ".delay",
    ".input_arrival",
    ".input_drive",
    ".input_required",
    ".latch_order",
    ".max_input_load",
    ".output_arrival",
    ".output_load",
    ".output_required",
    ".param",
    ".wire",
    ".wire_load_slope",
];

/// Reads a netlist.
///
/// # Errors
/// At the first line that is malformed, names a missing model, drives a net twice, closes a loop or
/// reads an undriven net.
pub fn read(source: &Source, options: ReadOptions) -> Result<Parsed<Netlist>, Diagnostic> {
    memory::require_room(source, memory::FOR_A_NETLIST)?;
    let mut reader = Reader { source, lines: source.text().lines(), words: Vec::new() };
    let mut design = Design { top: Some(0), ..Design::new(source, Vec::new()) };
    reader.advance();
    while !reader.words.is_empty() {
        reader.model(&mut design)?;
    }
    design.flatten(options)
}

struct Reader<'a> {
    source: &'a Source,
    lines: std::str::Lines<'a>,
    /// The current line, with its continuations. It is empty at the end of the file.
    words: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn error(&self, at: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.source.span_of(at), message)
    }

    fn malformed(&self, form: &str) -> Diagnostic {
        self.error(self.words[0], format!("malformed `{}` line", self.words[0]))
            .help(format!("write `{form}`"))
    }

    fn advance(&mut self) {
        self.words.clear();
        for line in self.lines.by_ref() {
            let line = line.split('#').next().unwrap_or(line).trim_end();
            let continued = line.strip_suffix('\\');
            self.words.extend(continued.unwrap_or(line).split_whitespace());
            if continued.is_none() && !self.words.is_empty() {
                return;
            }
        }
    }

    /// Reads one model. A black box gives only its name, so that a library can supply it.
    fn model(&mut self, design: &mut Design<'a>) -> Result<(), Diagnostic> {
        let at = place_of(self.source, self.words[0]);
        let name = match self.words[..] {
            [".model", name, ..] => name.into(),
            [first, ..] if !design.modules.is_empty() => {
                return Err(self
                    .error(first, format!("`{first}` follows `.end`"))
                    .help("start a model with `.model NAME`"));
            }
            _ => self.source.stem().into(),
        };
        if self.words[0] == ".model" {
            self.advance();
        }
        let (mut wires, mut clocks, mut is_black_box) =
            (NamedWires::new(self.source, name, at), Vec::new(), false);
        let mut follows_instance = false;
        while let Some(&keyword) = self.words.first() {
            match (keyword, &self.words[1..]) {
                (".model", _) => break,
                (".end", _) => {
                    self.advance();
                    break;
                }
                (".names", _) => {
                    self.cover(&mut wires)?;
                    follows_instance = false;
                    continue;
                }
                // Don't-care conditions allow other functions, but do not change the one given.
                (".exdc", _) => {
                    while !matches!(self.words.first(), None | Some(&(".end" | ".model"))) {
                        self.advance();
                    }
                    continue;
                }
                (".inputs", names) => names.iter().for_each(|name| wires.port(name, Direction::Input)),
                (".outputs", names) => names.iter().for_each(|name| wires.port(name, Direction::Output)),
                (".clock", names) => clocks.extend(names),
                (".latch", _) => self.latch(&mut wires)?,
                (".subckt" | ".gate", _) => self.instance(&mut wires)?,
                (".conn" | ".barbuf", &[from, to]) => {
                    let (source, wire, at) = (wires.wire(from), wires.wire(to), wires.place(to));
                    wires.module.assign(wire, Formula::Wire(source), at);
                }
                (".cname", &[name]) => {
                    if let Some(instance) = wires.module.instances.last_mut().filter(|_| follows_instance) {
                        instance.name = name.into();
                    }
                }
                (".blackbox", _) => is_black_box = true,
                _ if SKIPPED.contains(&keyword) => {}
                _ => {
                    let help =
                        did_you_mean(keyword, LOGIC, &format!("the logic is read from {}", LOGIC.join(", ")));
                    return Err(self
                        .error(keyword, format!("unknown or unsupported line `{keyword}`"))
                        .help(help));
                }
            }
            follows_instance =
                matches!(keyword, ".subckt" | ".gate") || follows_instance && SKIPPED.contains(&keyword);
            self.advance();
        }
        for clock in clocks {
            if !wires.is_input(clock) {
                wires.port(clock, Direction::Input);
            }
        }
        match is_black_box {
            true => design.black_boxes.push(wires.module.name),
            false => design.modules.push(wires.module),
        }
        Ok(())
    }

    fn cover(&mut self, wires: &mut NamedWires<'a>) -> Result<(), Diagnostic> {
        let [_, ref names @ .., output] = self.words[..] else {
            return Err(self.malformed(".names INPUTS OUTPUT"));
        };
        let inputs: Vec<Wire> = names.iter().map(|name| wires.wire(name)).collect();
        let (mut cubes, mut level) = (Vec::new(), None);
        self.advance();
        while self.words.first().is_some_and(|word| !word.starts_with('.')) {
            let (cube, value) = match self.words[..] {
                [value] => ("", value),
                [cube, value] => (cube, value),
                _ => ("", ""),
            };
            if cube.len() != inputs.len()
                || !matches!(value, "0" | "1")
                || cube.contains(|c| !matches!(c, '0' | '1' | '-'))
            {
                let help = format!("a row has {} of `0`, `1` and `-`, a space, and `0` or `1`", inputs.len());
                return Err(self
                    .error(self.words[0], format!("this is no row of the cover of `{output}`"))
                    .help(help));
            }
            if *level.get_or_insert(value) != value {
                let message = format!("the cover of `{output}` mixes rows for 0 and for 1");
                return Err(self.error(value, message).help("list the rows for only one of them"));
            }
            let literals = cube.bytes().zip(&inputs).filter(|&(letter, _)| letter != b'-');
            cubes.push(Formula::and(literals.map(|(letter, &wire)| Formula::literal(wire, letter == b'1'))));
            self.advance();
        }
        let function = match output {
            "$undef" if cubes.is_empty() => Formula::Unknown,
            _ => Formula::or(cubes).inverted_if(level == Some("0")),
        };
        let element = wires.module.element(function, wires.place(output));
        wires.drive(output, element);
        Ok(())
    }

    fn latch(&self, wires: &mut NamedWires<'a>) -> Result<(), Diagnostic> {
        let malformed = || self.malformed(".latch INPUT OUTPUT [re|fe|ah|al CLOCK] [0|1|2|3]");
        let [_, data, output, ref rest @ ..] = self.words[..] else { return Err(malformed()) };
        let (kind, clock, initial) = match *rest {
            [] => ("re", "NIL", "3"),
            [initial] => ("re", "NIL", initial),
            [kind, clock] => (kind, clock, "3"),
            [kind, clock, initial] => (kind, clock, initial),
            _ => return Err(malformed()),
        };
        let trigger = match kind {
            "re" => Trigger::Rising,
            "fe" => Trigger::Falling,
            "ah" => Trigger::High,
            "al" => Trigger::Low,
            "as" => {
                return Err(self
                    .error(kind, "asynchronous latches are not supported")
                    .help("use `re`, `fe`, `ah` or `al`"));
            }
            _ => return Err(malformed()),
        };
        let data = wires.wire(data);
        let clock = if clock == "NIL" { wires.module.implicit_clock() } else { wires.wire(clock) };
        let state = wires.drive(output, Storage::new(trigger, clock, data));
        match initial {
            "0" | "1" => wires.module.initial.push((state, initial == "1")),
            "2" | "3" => {}
            _ => return Err(malformed()),
        }
        Ok(())
    }

    fn instance(&self, wires: &mut NamedWires<'a>) -> Result<(), Diagnostic> {
        let malformed = || self.malformed(&format!("{} MODEL PIN=NET ...", self.words[0]));
        let [_, part, ref pairs @ ..] = self.words[..] else { return Err(malformed()) };
        let mut connections = Vec::new();
        for pair in pairs {
            let (pin, net) = pair.split_once('=').ok_or_else(malformed)?;
            let bits: Wires = (!net.is_empty()).then(|| wires.wire(net)).into_iter().collect();
            connections.push(Connection {
                pin: Some(pin.into()),
                bits,
                is_number: false,
                at: wires.place(pin),
            });
        }
        let (name, at) = (format!("{part}_{}", wires.module.instances.len()).into(), wires.place(part));
        wires.module.instances.push(Instance { name, part: part.into(), connections, at });
        Ok(())
    }
}
