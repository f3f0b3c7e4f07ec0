//! The cells that need no library: Yosys's fine-grained ones, and the benchmarks' undefined flip-flop.

use wafersim_netlist::{Direction, GateKind, Trigger};

use super::{Element, Formula, Instance, Kind, Module, Storage, Wire};

/// The pins of a `dff` that the file uses and does not define, in the order of the ISCAS files.
pub(super) fn assumed_flop(instance: &Instance) -> Option<Module<'static>> {
    if !["dff", "ff", "fflopd"].iter().any(|name| name.eq_ignore_ascii_case(&instance.part)) {
        return None;
    }
    let named = |names: &[&str], default: &str| {
        let mut pins =
            instance.connections.iter().map(|connection| connection.pin.as_deref().unwrap_or(default));
        pins.find(|pin| names.iter().any(|name| name.eq_ignore_ascii_case(pin))).map(str::to_owned)
    };
    let mut cell = Module::new(instance.part.to_string(), Kind::Cell, None);
    let clock = match instance.connections.len() {
        2 => cell.implicit_clock(),
        3 => cell.scalar(named(&["CK", "CLK", "CLOCK", "C"], "CK")?, Some(Direction::Input)),
        _ => return None,
    };
    let state = cell.scalar(named(&["Q"], "Q")?, Some(Direction::Output));
    let data = cell.scalar(named(&["D"], "D")?, Some(Direction::Input));
    cell.drive(state, Storage::new(Trigger::Rising, clock, data), 0);
    Some(cell)
}

/// The cell with a name such as `$_NAND_` or `$_SDFFE_PN0P_`.
pub(super) fn yosys_cell(name: &str) -> Option<Module<'static>> {
    let inner = name.strip_prefix("$_")?.strip_suffix('_')?;
    let mut cell = Cell(Module::new(name.to_owned(), Kind::Primitive, None));
    match inner.split_once('_') {
        Some((family, letters)) => cell.storage(family, letters.as_bytes())?,
        None if inner == "FF" => cell.storage(inner, &[])?,
        None => cell.gate(inner)?,
    }
    Some(cell.0)
}

struct Cell(Module<'static>);

impl Cell {
    fn pin(&mut self, name: &'static str) -> Wire {
        self.0.scalar(name, Some(Direction::Input))
    }

    fn inputs<const N: usize>(&mut self, names: [&'static str; N]) -> [Formula; N] {
        names.map(|name| Formula::Wire(self.pin(name)))
    }

    fn gate(&mut self, name: &str) -> Option<()> {
        let function = match name {
            "BUF" | "NOT" => Formula::literal(self.pin("A"), name == "BUF"),
            "AND" | "NAND" => Formula::and(self.inputs(["A", "B"])).inverted_if(name == "NAND"),
            "OR" | "NOR" => Formula::or(self.inputs(["A", "B"])).inverted_if(name == "NOR"),
            "XOR" | "XNOR" => {
                Formula::reduce(GateKind::Xor, self.inputs(["A", "B"])).inverted_if(name == "XNOR")
            }
            "ANDNOT" | "ORNOT" => {
                let [a, b] = self.inputs(["A", "B"]);
                if name == "ANDNOT" { Formula::and([a, !b]) } else { Formula::or([a, !b]) }
            }
            "AOI3" => !Formula::or([Formula::and(self.inputs(["A", "B"])), Formula::Wire(self.pin("C"))]),
            "OAI3" => !Formula::and([Formula::or(self.inputs(["A", "B"])), Formula::Wire(self.pin("C"))]),
            "AOI4" => !Formula::or([["A", "B"], ["C", "D"]].map(|pair| Formula::and(self.inputs(pair)))),
            "OAI4" => !Formula::and([["A", "B"], ["C", "D"]].map(|pair| Formula::or(self.inputs(pair)))),
            "MUX" | "NMUX" => self.mux_tree(1).inverted_if(name == "NMUX"),
            "MUX4" => self.mux_tree(2),
            "MUX8" => self.mux_tree(3),
            "MUX16" => self.mux_tree(4),
            "TBUF" => {
                let [data, enable] = self.inputs(["A", "E"]);
                Formula::mux(enable, Formula::Released, data)
            }
            _ => return None,
        };
        let (output, element) = (self.0.scalar("Y", Some(Direction::Output)), self.0.element(function, 0));
        self.0.drive(output, element, 0);
        Some(())
    }

    fn mux_tree(&mut self, levels: usize) -> Formula {
        let mut pin = |names: &'static str, n: usize| Formula::Wire(self.pin(&names[n..=n]));
        let mut choices: Vec<Formula> = (0..1 << levels).map(|n| pin("ABCDEFGHIJKLMNOP", n)).collect();
        for level in 0..levels {
            let select = pin("STUV", level);
            let choose = |pair: &[Formula]| Formula::mux(select.clone(), pair[0].clone(), pair[1].clone());
            choices = choices.chunks(2).map(choose).collect();
        }
        choices.remove(0)
    }

    /// Each letter of the name is the polarity of one pin, or the value `V` that a reset gives.
    fn storage(&mut self, family: &str, letters: &[u8]) -> Option<()> {
        let roles = match (family, letters.len()) {
            ("FF", 0) => "",
            ("DFF", 1) => "C",
            ("DFF" | "SDFF", 3) => "CRV",
            ("DFFE", 2) => "CE",
            ("DFFE" | "SDFFE" | "SDFFCE", 4) => "CRVE",
            ("DFFSR", 3) => "CSR",
            ("DFFSRE", 4) => "CSRE",
            ("ALDFF", 2) => "CL",
            ("ALDFFE", 3) => "CLE",
            ("DLATCH", 1) => "E",
            ("DLATCH", 3) => "ERV",
            ("DLATCHSR", 3) => "ESR",
            ("SR", 2) => "SR",
            _ => return None,
        };
        let is_valid = |(role, letter)| if role == b'V' { b"01" } else { b"NP" }.contains(letter);
        if !roles.bytes().zip(letters).all(is_valid) {
            return None;
        }
        let is_high = |role: &str| roles.find(role).map(|at| matches!(letters[at], b'P' | b'1'));
        let is_latch = family.starts_with("DLATCH");
        let state = self.0.scalar("Q", Some(Direction::Output));
        let (trigger, clock) = match family {
            "FF" => (Trigger::Rising, self.0.implicit_clock()),
            "SR" => (Trigger::High, self.0.add(Element::Constant(false), 0)),
            _ if is_latch => (if is_high("E")? { Trigger::High } else { Trigger::Low }, self.pin("E")),
            _ => (if is_high("C")? { Trigger::Rising } else { Trigger::Falling }, self.pin("C")),
        };
        let mut data = Formula::Wire(if family == "SR" { clock } else { self.pin("D") });
        let mut active =
            |role: &'static str| is_high(role).map(|level| Formula::literal(self.pin(role), level));
        let enable = if is_latch { None } else { active("E") };
        let (mut clear, mut set, load) = (active("R"), active("S"), active("L"));
        let synchronous = if family.starts_with("SDFF") { clear.take() } else { None };
        let value = is_high("V") == Some(true);
        if value {
            set = clear.take();
        }
        if let Some(load) = load {
            let [loaded] = self.inputs(["AD"]);
            clear = Some(Formula::and([load.clone(), !loaded.clone()]));
            set = Some(Formula::and([load, loaded]));
        }
        let mut overrides =
            [(enable.map(|on| !on), Formula::Wire(state)), (synchronous, Formula::Constant(value))];
        if family == "SDFFCE" {
            overrides.reverse();
        }
        for (condition, instead) in overrides {
            if let Some(condition) = condition {
                data = Formula::mux(condition, data, instead);
            }
        }
        let [clear, set] = [clear, set].map(|reset| reset.map(|reset| self.0.carrier(reset, 0)));
        let data = self.0.carrier(data, 0);
        self.0.drive(state, Storage { trigger, clock, data, clear, set }, 0);
        Some(())
    }
}
