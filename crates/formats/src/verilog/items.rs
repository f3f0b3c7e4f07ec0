//! Modules, and the gates, instances and assignments in them.

use wafersim_netlist::GateKind;

use super::lexer::Class;
use super::parser::{Parser, Result, Scope};
use super::switches::Switch;
use crate::hierarchy::{Connection, Element, Formula, Instance, Kind, Module, Wire, Wires};

impl<'a> Parser<'a> {
    pub fn modules(mut self) -> Result<Vec<Module<'a>>> {
        let mut modules = Vec::new();
        while self.token.class != Class::End {
            match self.symbol() {
                "module" | "macromodule" => modules.push(self.module()?),
                ";" => _ = self.advance()?,
                "primitive" => {
                    let error = self.error(self.token.text, "user-defined primitives are not supported");
                    return Err(error
                        .help("leave the cells' models out, and give their library with `--liberty FILE`"));
                }
                _ => {
                    let error = self
                        .error(self.token.text, format!("expected `module`, found `{}`", self.token.text));
                    return Err(error.help("check that the file is Verilog"));
                }
            }
        }
        Ok(modules)
    }

    fn module(&mut self) -> Result<Module<'a>> {
        let kind = if self.lexer.in_celldefine { Kind::Cell } else { Kind::Module };
        self.advance()?;
        let (at, name) = (self.here(), self.name()?);
        self.scope = Scope { module: Module::new(name, kind, Some(at)), ..Scope::default() };
        let ports = self.header()?;
        while !self.eat("endmodule")? {
            self.item()?;
        }
        self.export_ports(&ports)?;
        self.replace_switches()?;
        Ok(std::mem::take(&mut self.scope.module))
    }

    fn item(&mut self) -> Result<()> {
        let word = self.symbol();
        match word {
            "and" => self.gates(GateKind::And),
            "nand" => self.gates(GateKind::Nand),
            "or" => self.gates(GateKind::Or),
            "nor" => self.gates(GateKind::Nor),
            "xor" => self.gates(GateKind::Xor),
            "xnor" => self.gates(GateKind::Xnor),
            "buf" => self.gates(GateKind::Buf),
            "not" => self.gates(GateKind::Not),
            "bufif0" | "bufif1" | "notif0" | "notif1" | "nmos" => self.controlled_gates(),
            "assign" => self.assignments(),
            "parameter" | "localparam" => self.parameters(";"),
            "always" | "always_ff" | "always_latch" | "always_comb" => self.always(),
            "initial" => self.initial(),
            "specify" => self.skip_past("endspecify"),
            "specparam" | "timeunit" | "timeprecision" => self.skip_past(";"),
            ";" => self.advance().map(drop),
            "pmos" | "cmos" | "rnmos" | "rpmos" | "rcmos" | "tran" | "tranif0" | "tranif1" | "rtran"
            | "rtranif0" | "rtranif1" | "pullup" | "pulldown" => Err(self.switch_level(word)),
            "generate" | "genvar" | "for" | "if" | "case" | "function" | "task" | "integer" | "real"
            | "time" | "event" | "defparam" | "typedef" | "int" | "bit" | "enum" | "import" => {
                Err(self.behavioural(self.here(), format_args!("`{word}`")))
            }
            "module" => Err(self.unexpected("`endmodule`")),
            _ if self.at_declaration() => self.declaration(),
            _ if self.at_name() => self.instances(),
            _ => Err(self.unexpected("a declaration, an instance or `endmodule`")),
        }
    }

    /// Reads the right side of an assignment, and pairs its bits with `target`.
    pub fn assigned(&mut self, target: Wires) -> Result<Vec<(Wire, Formula)>> {
        let value = self.expression()?;
        let bits = self.bits(value, target.len())?;
        Ok(target.into_iter().zip(bits).collect())
    }

    fn refuse_strength(&self) -> Result<()> {
        let is_strength = |stem: &str| matches!(stem, "supply" | "strong" | "pull" | "weak" | "highz");
        match self.symbol().strip_suffix(['0', '1']) {
            Some(stem) if is_strength(stem) => {
                Err(self.error(self.token.text, "drive strengths are not supported").help("remove them"))
            }
            _ => Ok(()),
        }
    }

    fn assignments(&mut self) -> Result<()> {
        self.advance()?;
        if self.eat("(")? {
            self.refuse_strength()?;
            return Err(self.unexpected("a drive strength"));
        }
        self.skip_delay()?;
        self.list(";", |parser| {
            let (at, target) = (parser.here(), parser.target()?);
            parser.expect("=")?;
            for (wire, value) in parser.assigned(target)? {
                parser.scope.module.assign(wire, value, at);
            }
            Ok(())
        })
    }

    fn instance_name(&mut self) -> Result<&'a str> {
        let name = self.name()?;
        if self.symbol() == "[" {
            return Err(self.behavioural(self.place(name), format_args!("the array of instances `{name}`")));
        }
        Ok(name)
    }

    /// A primitive's optional name and its terminals.
    fn terminals(&mut self) -> Result<Wires> {
        if self.at_name() {
            self.instance_name()?;
        }
        self.expect("(")?;
        self.refuse_strength()?;
        let mut terminals = Wires::new();
        self.list(")", |parser| {
            let (first, terminal) = (parser.token.text, parser.connection(None)?);
            if terminal.bits.len() != 1 && !terminal.is_number {
                let message = format!("a gate's terminal has one bit, not {}", terminal.bits.len());
                return Err(parser.error(first, message).help("connect a single net"));
            }
            terminals.push(terminal.bits[0]);
            Ok(())
        })?;
        Ok(terminals)
    }

    fn gates(&mut self, kind: GateKind) -> Result<()> {
        let keyword = self.advance()?;
        self.skip_delay()?;
        self.list(";", |parser| {
            let (at, terminals) = (parser.here(), parser.terminals()?);
            if terminals.len() < 2 {
                return Err(parser
                    .error(keyword, format!("this `{keyword}` has no input"))
                    .help("give the output, then the inputs"));
            }
            let outputs = if matches!(kind, GateKind::Buf | GateKind::Not) { terminals.len() - 1 } else { 1 };
            for &output in &terminals[..outputs] {
                parser.scope.module.drive(output, Element::Gate(kind, terminals[outputs..].into()), at);
            }
            Ok(())
        })
    }

    fn controlled_gates(&mut self) -> Result<()> {
        let keyword = self.advance()?;
        self.skip_delay()?;
        self.list(";", |parser| {
            let at = parser.here();
            let [output, data, control] = parser.terminals()?[..] else {
                let error = parser.error(keyword, format!("`{keyword}` has three terminals"));
                return Err(error.help("give the output, the data and the control"));
            };
            if keyword == "nmos" {
                parser.scope.switches.push(Switch { keyword, output, data, control });
            } else {
                let (data, enable) = (
                    Formula::literal(data, keyword.starts_with("buf")),
                    Formula::literal(control, keyword.ends_with('1')),
                );
                parser.scope.module.assign(output, Formula::mux(enable, Formula::Released, data), at);
            }
            Ok(())
        })
    }

    fn instances(&mut self) -> Result<()> {
        let (at, part) = (self.here(), self.advance()?);
        if self.eat("#")? {
            if self.symbol() == "(" {
                return Err(self.behavioural(at, format_args!("setting parameters of `{part}`")));
            }
            self.advance()?;
        }
        self.list(";", |parser| {
            let name = parser.instance_name()?;
            parser.expect("(")?;
            let mut connections = Vec::new();
            if !parser.eat(")")? {
                let by_name = parser.symbol() == ".";
                parser.list(")", |parser| {
                    connections.push(if by_name {
                        parser.named_connection()?
                    } else {
                        parser.connection(None)?
                    });
                    Ok(())
                })?;
            }
            parser.scope.module.instances.push(Instance {
                name: name.into(),
                part: part.into(),
                connections,
                at,
            });
            Ok(())
        })
    }

    fn named_connection(&mut self) -> Result<Connection<'a>> {
        self.expect(".")?;
        let pin = self.name()?;
        self.expect("(")?;
        let connection = self.connection(Some(pin))?;
        self.expect(")").map(|()| connection)
    }

    fn connection(&mut self, pin: Option<&'a str>) -> Result<Connection<'a>> {
        let at = self.place(pin.unwrap_or(self.token.text));
        let mut connection =
            Connection { pin: pin.map(Into::into), bits: Wires::new(), is_number: false, at };
        if !matches!(self.symbol(), "," | ")") {
            let value = self.expression()?;
            let is_plain = value.operands.is_empty() && !value.is_signed && !value.fills;
            let bits = self.own_bits(value)?;
            connection.is_number = is_plain && bits.iter().all(|bit| matches!(bit, Formula::Constant(_)));
            // A number's leading zeros are put back where the pin is wide enough to need them.
            let zeros = bits[1..]
                .iter()
                .rev()
                .take_while(|bit| connection.is_number && **bit == Formula::Constant(false));
            let kept = bits.len() - zeros.count();
            connection.bits =
                bits.into_iter().take(kept).map(|bit| self.scope.module.carrier(bit, at)).collect();
        }
        Ok(connection)
    }
}
