//! The text of one module.

use std::collections::BTreeSet;
use std::fmt::Write;

use rustc_hash::FxHashSet;
use wafersim_netlist::{Direction, Driver, Flop, Gate, GateKind, Net, ScopeId, Trigger};

use super::plan::{Plan, ScopePlan, Variable};
use super::wrapped;

const INDENT: &str = "    ";
const CONTINUED: &str = "        ";

/// A module with no name yet, so that equal ones can be told.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Body {
    pub pragmas: String,
    pub text: String,
}

pub(super) fn body(plan: &Plan, scope: ScopeId, module_of: &[String]) -> Body {
    let here = &plan.scopes[scope.index()];
    let mut writer = Writer { plan, scope, here, text: String::new(), waived: BTreeSet::new() };
    writer.declarations();
    for section in [Writer::gates, Writer::flops, Writer::aliases] {
        writer.paragraph(section);
    }
    writer.paragraph(|writer| writer.instances(module_of));
    let pragmas = writer.waived.iter().map(|warning| format!("// verilator lint_off {warning}\n")).collect();
    Body { pragmas, text: writer.text + "endmodule\n" }
}

struct Writer<'a> {
    plan: &'a Plan<'a>,
    scope: ScopeId,
    here: &'a ScopePlan,
    text: String,
    /// Verilator's warnings about things that this module does on purpose.
    waived: BTreeSet<&'static str>,
}

impl Writer<'_> {
    fn line(&mut self, line: impl std::fmt::Display) {
        let _ = writeln!(self.text, "{INDENT}{line}");
    }

    fn paragraph(&mut self, section: impl FnOnce(&mut Self)) {
        self.text.push('\n');
        let length = self.text.len();
        section(self);
        if self.text.len() == length {
            self.text.pop();
        }
    }

    fn name(&self, net: Net) -> String {
        self.here.name_of(net)
    }

    /// A variable's own name if it carries just these nets, else their concatenation.
    fn names(&self, nets: &[Net]) -> String {
        let (first, _) = self.here.carrier[&nets[0]];
        let is_whole = |(position, net): (usize, &Net)| self.here.carrier[net] == (first, position);
        match nets {
            _ if self.here.variables[first].bits == nets && nets.iter().enumerate().all(is_whole) => {
                self.here.variables[first].name.clone()
            }
            [only] => self.name(*only),
            _ => format!("{{{}}}", wrapped(nets.iter().rev().map(|&net| self.name(net)), CONTINUED)),
        }
    }

    fn declarations(&mut self) {
        let declaration = |variable: &Variable| {
            let range = variable.range.map(|(left, right)| format!("[{left}:{right}] ")).unwrap_or_default();
            format!("{} {range}{}", if variable.is_reg { "reg " } else { "wire" }, variable.name)
        };
        let mut ports = Vec::new();
        for (direction, keyword) in
            [(Direction::Input, "input "), (Direction::Inout, "inout "), (Direction::Output, "output")]
        {
            let variables = self.here.variables.iter().filter(|variable| variable.port == Some(direction));
            ports.extend(variables.map(|variable| format!("\n{INDENT}{keyword} {}", declaration(variable))));
        }
        let _ = writeln!(self.text, " ({}\n);", ports.join(","));
        let (plain, others): (Vec<&Variable>, Vec<&Variable>) = self
            .here
            .variables
            .iter()
            .filter(|v| v.port.is_none())
            .partition(|v| v.range.is_none() && !v.is_reg);
        others.into_iter().for_each(|variable| self.line(format!("{};", declaration(variable))));
        for wires in plain.chunks(256) {
            self.line(format!("wire {};", wrapped(wires.iter().map(|wire| &wire.name), CONTINUED)));
        }
        for state in self.here.driven.iter().filter_map(|net| self.here.state_of.get(net)) {
            self.line(format!("reg  {state};"));
        }
        for variable in &self.here.variables {
            if variable.range.is_some_and(|(left, right)| left < right) {
                self.waived.insert("LITENDIAN");
            }
            // Verilator takes a path from one bit of a vector to another for a loop.
            if variable.bits.len() > 1 && !variable.is_reg || variable.port == Some(Direction::Inout) {
                self.waived.insert("UNOPTFLAT");
            }
        }
    }

    fn gates(&mut self) {
        for &net in &self.here.driven {
            let value = match self.plan.netlist.driver(net) {
                Driver::Gate(gate) => self.expression(gate),
                Driver::Constant(level) => format!("1'b{}", u8::from(*level)),
                Driver::Flop(_) if self.here.state_of.contains_key(&net) => self.here.state_of[&net].clone(),
                Driver::Unknown => "1'bx".into(),
                _ => continue,
            };
            self.line(format!("assign {} = {value};", self.name(net)));
        }
    }

    fn expression(&self, gate: &Gate) -> String {
        let inputs: Vec<String> = gate.inputs.iter().map(|&net| self.name(net)).collect();
        let operator = match gate.kind {
            GateKind::Mux => return format!("{} ? {} : {}", inputs[0], inputs[2], inputs[1]),
            GateKind::And | GateKind::Nand => " & ",
            GateKind::Or | GateKind::Nor => " | ",
            _ => " ^ ",
        };
        let lines: Vec<String> = inputs.chunks(16).map(|inputs| inputs.join(operator)).collect();
        let joined = lines.join(&format!("{}\n{CONTINUED}", operator.trim_end()));
        match (gate.kind.inverts(), inputs.len()) {
            (false, _) => joined,
            (true, 1) => format!("~{joined}"),
            (true, _) => format!("~({joined})"),
        }
    }

    /// One `always` block for each run of flip-flops that are clocked and reset alike.
    fn flops(&mut self) {
        let mut flops: Vec<(String, Flop)> = Vec::new();
        for &net in &self.here.driven {
            if let Driver::Flop(flop) = self.plan.netlist.driver(net) {
                flops.push((self.here.state_of.get(&net).cloned().unwrap_or_else(|| self.name(net)), *flop));
            }
        }
        for (name, level) in flops.iter().filter_map(|(name, flop)| Some((name, flop.initial?))) {
            self.line(format!("initial {name} = 1'b{};", u8::from(level)));
        }
        let clocking = |flop: &Flop| {
            let resets = if flop.clear.is_some() && flop.set.is_some() {
                [flop.clear, flop.set]
            } else {
                [flop.clear.or(flop.set), None]
            };
            (flop.clock, flop.trigger as u8, resets)
        };
        flops.sort_by_key(|(_, flop)| clocking(flop));
        for block in flops.chunk_by(|a, b| clocking(&a.1) == clocking(&b.1)) {
            self.always(block, clocking(&block[0].1).2);
        }
    }

    fn always(&mut self, flops: &[(String, Flop)], resets: [Option<Net>; 2]) {
        let (clock, trigger) = (self.name(flops[0].1.clock), flops[0].1.trigger);
        let mut conditions: Vec<String> = resets.iter().flatten().map(|&net| self.name(net)).collect();
        if let [clear, set] = &mut conditions[..] {
            // The set must act again when the clear, which outranks it, lets go.
            let wire = format!("{}$set", flops[0].0.replace(['[', ']', '-'], "$"));
            self.line(format!("wire {wire} = {set} & ~{clear};"));
            *set = wire;
        }
        let resets: String = conditions.iter().map(|reset| format!(" or posedge {reset}")).collect();
        let (event, enable) = match trigger {
            Trigger::Rising => (format!("(posedge {clock}{resets})"), None),
            Trigger::Falling => (format!("(negedge {clock}{resets})"), None),
            Trigger::High => ("*".into(), Some(clock)),
            Trigger::Low => ("*".into(), Some(format!("!{clock}"))),
        };
        if enable.is_some() {
            self.waived.extend(["LATCH", "COMBDLY", "UNOPTFLAT"]);
        }
        let resets = conditions.len();
        let mut text = format!("always @{event}");
        for (branch, condition) in conditions.into_iter().map(Some).chain([enable]).enumerate() {
            text += if branch == 0 { " " } else { " else " };
            text.extend(condition.map(|condition| format!("if ({condition}) ")));
            text += "begin\n";
            for (name, flop) in flops {
                let is_set = branch == 1 || flop.clear.is_none();
                let value =
                    if branch == resets { self.name(flop.data) } else { format!("1'b{}", u8::from(is_set)) };
                let _ = writeln!(text, "{CONTINUED}{name} <= {value};");
            }
            text += INDENT;
            text += "end";
        }
        self.line(text);
    }

    /// Drives each variable that only repeats nets that others carry.
    fn aliases(&mut self) {
        let from_children =
            self.here.children.iter().flat_map(|child| self.plan.scopes[child.index()].drives.values());
        let from_children: FxHashSet<usize> = from_children.copied().collect();
        for (index, variable) in self.here.variables.iter().enumerate() {
            let carries = self.here.carrier[&variable.bits[0]].0 == index;
            if carries || variable.port == Some(Direction::Input) || from_children.contains(&index) {
                continue;
            }
            let (netlist, is_pin) =
                (self.plan.netlist, self.scope == ScopeId::TOP && variable.port.is_some());
            let pad = |net: Net| netlist.pad(net).filter(|_| is_pin);
            if variable.bits.iter().all(|&net| pad(net).is_none()) {
                self.line(format!("assign {} = {};", variable.name, self.names(&variable.bits)));
                continue;
            }
            for (position, &net) in variable.bits.iter().enumerate() {
                let (bit, outside) = (variable.bit(position), pad(net).and_then(|pad| pad.outside));
                let value = match pad(net) {
                    Some(pad) => {
                        let data = if outside.is_some() { pad.data } else { net };
                        format!("{} ? {} : 1'bz", self.name(pad.enable), self.name(data))
                    }
                    None => self.name(net),
                };
                self.line(format!("assign {bit} = {value};"));
                if let Some(outside) = outside.filter(|_| variable.port == Some(Direction::Inout)) {
                    self.line(format!("assign {} = {bit};", self.name(outside)));
                }
            }
        }
    }

    fn instances(&mut self, module_of: &[String]) {
        for &child in &self.here.children {
            let inner = &self.plan.scopes[child.index()];
            let connection = |(index, port): (usize, &Variable)| {
                let outer = match (port.port?, inner.drives.get(&index)) {
                    // Braces keep a `force` on the port from spreading to the net outside.
                    (Direction::Input, _) if port.outer != port.bits => {
                        format!("{{{}}}", self.names(&port.outer))
                    }
                    (Direction::Input, _) => self.names(&port.outer),
                    (_, Some(&variable)) => self.here.variables[variable].name.clone(),
                    (_, None) => String::new(),
                };
                Some(format!(".{}({outer})", port.name))
            };
            let connections = wrapped(inner.variables.iter().enumerate().filter_map(connection), CONTINUED);
            self.line(format!(
                "{} {} (\n{CONTINUED}{connections}\n{INDENT});",
                module_of[child.index()],
                inner.instance
            ));
        }
    }
}
