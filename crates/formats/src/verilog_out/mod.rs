//! Writes a netlist as synthesizable Verilog-2001, and a testbench that replays a run on it.

mod module;
mod names;
mod plan;
mod testbench;

use rustc_hash::FxHashMap;
use wafersim_netlist::{Direction, Net, Netlist, ScopeId};

pub use self::names::Names;
use self::plan::Plan;
pub use self::testbench::{Force, Testbench, VECTOR_FILE};

/// One module's name and text.
#[derive(Clone, Debug)]
pub struct Module {
    /// Its name, and the stem of its file.
    pub name: String,
    /// Its source.
    pub text: String,
}

/// A port of the top module.
#[derive(Clone, Debug)]
pub struct TopPort {
    /// Its name in Verilog.
    pub name: String,
    /// Its direction.
    pub direction: Direction,
    /// Its nets, rightmost first.
    pub bits: Vec<Net>,
}

/// A netlist as Verilog.
pub struct Export<'a> {
    /// Each different module once, the top one last.
    pub modules: Vec<Module>,
    /// The top module's ports.
    pub ports: Vec<TopPort>,
    netlist: &'a Netlist,
    plan: Plan<'a>,
}

impl<'a> Export<'a> {
    /// Writes every part as a module. No module takes a name in `reserved`. Each net in `released` gets
    /// a wire of its own, since a `reg` would keep a forced value after its release.
    pub fn new(netlist: &'a Netlist, reserved: &[&str], released: &[Net]) -> Export<'a> {
        let plan = Plan::new(netlist, released);
        // File systems may ignore case, so module names must differ by more.
        let mut names = Names::ignoring_case();
        reserved.iter().for_each(|name| drop(names.claim(name)));
        let top_name = names.claim(netlist.name());
        let mut module_of = vec![String::new(); netlist.scopes().len()];
        let (mut modules, mut by_body) = (Vec::new(), FxHashMap::default());
        for scope in netlist.scopes().rev() {
            let (part, body) = (&netlist.scope(scope).part, module::body(&plan, scope, &module_of));
            let name = by_body.entry((part, body)).or_insert_with_key(|(_, body)| {
                let name = if scope == ScopeId::TOP { top_name.clone() } else { names.claim(part) };
                let text = format!("// Written by wafersim.\n{}module {name}{}", body.pragmas, body.text);
                modules.push(Module { name: name.clone(), text });
                name
            });
            module_of[scope.index()].clone_from(name);
        }
        let port = |variable: &plan::Variable| {
            Some(TopPort {
                name: variable.name.clone(),
                direction: variable.port?,
                bits: variable.bits.clone(),
            })
        };
        Export { modules, ports: plan.scopes[0].variables.iter().filter_map(port).collect(), netlist, plan }
    }

    /// The top module's name.
    pub fn top(&self) -> &str {
        self.modules.last().map_or("", |module| &module.name)
    }

    /// The hierarchical name of a net where it is driven, from below the top module.
    pub fn path(&self, net: Net) -> String {
        let home = self.netlist.home(net);
        let instances =
            self.netlist.lineage(home).into_iter().map(|scope| &self.plan.scopes[scope.index()].instance);
        instances
            .map(|name| format!("{name}."))
            .chain([self.plan.scopes[home.index()].name_of(net)])
            .collect()
    }
}

/// `[left:right] ` for a vector of `width` bits, and nothing for one bit.
pub fn range(width: usize) -> String {
    if width == 1 { String::new() } else { format!("[{}:0] ", width - 1) }
}

/// Joins items with commas, in lines that start with `indent` and stay short.
pub fn wrapped(items: impl IntoIterator<Item = impl AsRef<str>>, indent: &str) -> String {
    const WIDTH: usize = 80;
    let (mut text, mut line_start) = (String::new(), 0);
    for item in items {
        if !text.is_empty() && text.len() - line_start + item.as_ref().len() > WIDTH {
            text.push_str(",\n");
            text.push_str(indent);
            line_start = text.len();
        } else if !text.is_empty() {
            text.push_str(", ");
        }
        text.push_str(item.as_ref());
    }
    text
}
