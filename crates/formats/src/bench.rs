//! The `.bench` format of the ISCAS benchmarks, with the `vdd`, `gnd`, `LUT` and `DFFRSE` of ABC.
//!
//! Flip-flops share one rising-edge clock, which becomes an input `CK`.

use wafersim_netlist::{Direction, GateKind, Netlist, Trigger};

use crate::hierarchy::{Design, Element, Formula, NamedWires, Storage, Wire};
use crate::liberty::Library;
use crate::{Diagnostic, Parsed, ReadOptions, Source, did_you_mean, memory};

const GATES: [(&str, GateKind); 11] = [
    ("AND", GateKind::And),
    ("NAND", GateKind::Nand),
    ("OR", GateKind::Or),
    ("NOR", GateKind::Nor),
    ("NOT", GateKind::Not),
    ("INV", GateKind::Not),
    ("BUF", GateKind::Buf),
    ("BUFF", GateKind::Buf),
    ("XOR", GateKind::Xor),
    ("XNOR", GateKind::Xnor),
    ("NXOR", GateKind::Xnor),
];
const WIDEST_LUT: usize = 15;
/// The literals that all `LUT`s may expand to, beyond four for each byte of the file.
const SPARE_LITERALS: usize = 1 << 24;
const FORMS: &str = "a line is `INPUT(a)`, `OUTPUT(y)` or `y = GATE(a, b)`";

/// Reads a netlist.
///
/// # Errors
/// At the first line that is malformed, drives a net twice, closes a loop or reads an undriven net.
pub fn read(source: &Source) -> Result<Parsed<Netlist>, Diagnostic> {
    memory::require_room(source, memory::FOR_A_NETLIST)?;
    let mut reader = Reader {
        source,
        rest: source.text(),
        last: "",
        literals: 0,
        nets: NamedWires::new(source, source.stem().into(), 0),
    };
    let mut has_output = false;
    while reader.peek().is_some() {
        let word = reader.name()?;
        if reader.eat('=') {
            let driver = reader.driver()?;
            reader.nets.drive(word, driver);
            continue;
        }
        let is_input = word.eq_ignore_ascii_case("INPUT");
        if !is_input && !word.eq_ignore_ascii_case("OUTPUT") {
            return Err(reader.error(word, format!("expected `=` after `{word}`")).help(FORMS));
        }
        for name in reader.list()? {
            reader.nets.port(name, if is_input { Direction::Input } else { Direction::Output });
        }
        has_output |= !is_input;
    }
    if !has_output {
        return Err(source.error(0..0, "the netlist has no output").help(FORMS));
    }
    let design = Design { keeps_supply_ports: true, ..Design::new(source, vec![reader.nets.module]) };
    design.flatten(ReadOptions { library: &Library::default(), top: None })
}

struct Reader<'a> {
    source: &'a Source,
    rest: &'a str,
    /// The token before, where a missing one is reported.
    last: &'a str,
    literals: usize,
    nets: NamedWires<'a>,
}

impl<'a> Reader<'a> {
    fn error(&self, at: &str, message: String) -> Diagnostic {
        self.source.error(self.source.span_of(at), message)
    }

    /// The next character after white space and comments.
    fn peek(&mut self) -> Option<char> {
        loop {
            self.rest = self.rest.trim_start();
            if !self.rest.starts_with('#') {
                return self.rest.chars().next();
            }
            self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        (self.last, self.rest) = self.rest.split_at(length);
        self.last
    }

    fn eat(&mut self, mark: char) -> bool {
        self.peek() == Some(mark) && !self.take(1).is_empty()
    }

    fn expect(&mut self, mark: char) -> Result<(), Diagnostic> {
        if self.eat(mark) {
            return Ok(());
        }
        Err(self.error(self.last, format!("expected `{mark}` after `{}`", self.last)).help(FORMS))
    }

    fn name(&mut self) -> Result<&'a str, Diagnostic> {
        let next = self.peek();
        let ends = |c: char| c.is_whitespace() || matches!(c, '(' | ')' | ',' | '=' | '#');
        match (self.rest.find(ends).unwrap_or(self.rest.len()), next) {
            (_, None) => {
                Err(self.error(self.last, "the file ends where a name should be".into()).help(FORMS))
            }
            (0, Some(mark)) => {
                Err(self.error(&self.rest[..1], format!("expected a name, found `{mark}`")).help(FORMS))
            }
            (length, _) => Ok(self.take(length)),
        }
    }

    fn list(&mut self) -> Result<Vec<&'a str>, Diagnostic> {
        self.expect('(')?;
        let mut names = vec![self.name()?];
        while self.eat(',') {
            names.push(self.name()?);
        }
        self.expect(')')?;
        Ok(names)
    }

    fn driver(&mut self) -> Result<Element, Diagnostic> {
        let kind = self.name()?;
        let is = |name: &str| kind.eq_ignore_ascii_case(name);
        if is("vdd") || is("gnd") {
            if self.eat('(') {
                self.expect(')')?;
            }
            return Ok(Element::Constant(is("vdd")));
        }
        let table = if is("LUT") { Some(self.name()?) } else { None };
        let gate = GATES.iter().find(|(name, _)| is(name)).map(|&(_, kind)| kind);
        if gate.is_none() && table.is_none() && !is("DFF") && !is("DFFRSE") {
            let known = GATES.iter().map(|gate| gate.0).chain(["DFF"]);
            let help = did_you_mean(
                kind,
                known,
                "the gates are AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF, LUT and DFF",
            );
            return Err(self.error(kind, format!("unknown gate `{kind}`")).help(help));
        }
        let mut names = self.list()?;
        if is("DFFRSE") && names[1..].iter().all(|name| name.eq_ignore_ascii_case("gnd")) {
            names.truncate(1);
        }
        let inputs: Vec<Wire> = names.iter().map(|name| self.nets.wire(name)).collect();
        match (gate, table, &inputs[..]) {
            (Some(gate), ..) if gate.accepts(inputs.len()) => Ok(Element::Gate(gate, inputs.into())),
            (_, Some(table), _) => self.lookup_table(table, &inputs),
            (None, _, &[data]) => {
                Ok(Storage::new(Trigger::Rising, self.nets.module.implicit_clock(), data).into())
            }
            _ => Err(self
                .error(kind, format!("`{kind}` takes one input, not {}", inputs.len()))
                .help("`.bench` has no clock or reset pins; give the data input alone")),
        }
    }

    /// Bit `n` of the table is the output when the inputs spell `n`, the first input lowest.
    fn lookup_table(&mut self, table: &str, inputs: &[Wire]) -> Result<Element, Diagnostic> {
        let digits = table.strip_prefix("0x").or(table.strip_prefix("0X"));
        let digits: Option<Vec<u32>> =
            digits.and_then(|digits| digits.chars().rev().map(|c| c.to_digit(16)).collect());
        let rows = 1usize << inputs.len().min(WIDEST_LUT);
        let ones = |digits: &[u32]| {
            (0..4 * digits.len()).filter(|row| digits[row / 4] >> (row % 4) & 1 == 1).collect()
        };
        let ones: Option<Vec<usize>> = digits.filter(|digits| !digits.is_empty()).map(|digits| ones(&digits));
        let Some(ones) = ones.filter(|ones| inputs.len() <= WIDEST_LUT && ones.iter().all(|&row| row < rows))
        else {
            let help =
                format!("write it in hexadecimal, as in `LUT 0x8 (a, b)`, for at most {WIDEST_LUT} inputs");
            return Err(self
                .error(table, format!("`{table}` is no truth table for {} inputs", inputs.len()))
                .help(help));
        };
        self.literals += ones.len() * inputs.len();
        let limit = SPARE_LITERALS + 4 * self.source.text().len();
        if self.literals > limit {
            let message = format!("the tables up to here are over the limit of {limit} literals");
            return Err(self.error(table, message).help("map the logic to smaller tables, or to gates"));
        }
        let sum = Formula::or(ones.into_iter().map(|row| Formula::minterm(inputs, row)));
        Ok(self.nets.module.element(sum, self.nets.place(table)))
    }
}
