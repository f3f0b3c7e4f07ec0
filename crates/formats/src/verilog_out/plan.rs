//! Decides each module's variables and ports. A net that crosses a scope with no declared port gets one.

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::{Direction, Driver, GateKind, Net, Netlist, ScopeId, Signal};

use super::Names;

pub(super) struct Variable {
    pub name: String,
    pub bits: Vec<Net>,
    pub range: Option<(i32, i32)>,
    pub port: Option<Direction>,
    /// For a port, the nets that the parent attaches.
    pub outer: Vec<Net>,
    pub is_reg: bool,
}

impl Variable {
    pub fn bit(&self, position: usize) -> String {
        match self.range {
            Some((left, right)) if left >= right => {
                format!("{}[{}]", self.name, i64::from(right) + position as i64)
            }
            Some((_, right)) => format!("{}[{}]", self.name, i64::from(right) - position as i64),
            None => self.name.clone(),
        }
    }
}

#[derive(Default)]
pub(super) struct ScopePlan {
    pub instance: String,
    pub variables: Vec<Variable>,
    /// The variable and position that carry each net here. Any other is assigned from it.
    pub carrier: FxHashMap<Net, (usize, usize)>,
    /// The nets whose drivers are written here.
    pub driven: Vec<Net>,
    /// For a flip-flop that is no `reg` itself, the `reg` behind it.
    pub state_of: FxHashMap<Net, String>,
    pub children: Vec<ScopeId>,
    /// For each of this module's output ports, the parent's variable that it drives.
    pub drives: FxHashMap<usize, usize>,
    /// The output port and position by which each net leaves.
    exits: FxHashMap<Net, usize>,
    names: Names,
}

impl ScopePlan {
    pub fn name_of(&self, net: Net) -> String {
        let (variable, position) = self.carrier[&net];
        self.variables[variable].bit(position)
    }

    fn add(&mut self, name: &str, bits: &[Net], range: Option<(i32, i32)>, port: Option<Direction>) -> usize {
        let (name, outer) = (self.names.claim(name), if port.is_some() { bits.into() } else { Vec::new() });
        self.variables.push(Variable { name, bits: bits.into(), range, port, outer, is_reg: false });
        self.variables.len() - 1
    }

    fn carry(&mut self, variable: usize) {
        for (position, &net) in self.variables[variable].bits.iter().enumerate() {
            self.carrier.entry(net).or_insert((variable, position));
        }
    }
}

pub(super) struct Plan<'a> {
    pub netlist: &'a Netlist,
    pub scopes: Vec<ScopePlan>,
}

impl<'a> Plan<'a> {
    pub fn new(netlist: &'a Netlist, released: &[Net]) -> Plan<'a> {
        let mut plan = Plan { netlist, scopes: netlist.scopes().map(|_| ScopePlan::default()).collect() };
        let released: FxHashSet<Net> = released.iter().copied().collect();
        let mut seen = FxHashSet::default();
        let mut signals: Vec<&Signal> = netlist
            .signals()
            .iter()
            .filter(|s| {
                s.scope == ScopeId::TOP || seen.insert((s.scope, &s.name, &s.bits, s.port.map(|p| p as u8)))
            })
            .collect();
        signals.sort_by_key(|signal| signal.port.is_none());
        signals.into_iter().for_each(|signal| plan.declare(signal, &released));
        for scope in netlist.scopes() {
            if let Some(parent) = netlist.scope(scope).parent {
                plan.scopes[parent.index()].children.push(scope);
                plan.scopes[scope.index()].instance =
                    plan.scopes[parent.index()].names.claim(&netlist.scope(scope).name);
            }
        }
        netlist.nets().for_each(|net| plan.place_driver(net, &released));
        for scope in netlist.scopes().rev() {
            plan.connect(scope);
        }
        plan
    }

    /// The child of `scope` that holds the driver of `net`, or `scope` itself, or neither.
    fn holder(&self, scope: ScopeId, net: Net) -> Option<ScopeId> {
        let mut upwards =
            std::iter::successors(Some(self.netlist.home(net)), |&inner| self.netlist.scope(inner).parent);
        upwards.find(|&inner| inner == scope || self.netlist.scope(inner).parent == Some(scope))
    }

    /// The net outside that an input port's net stands for.
    fn source(&self, scope: ScopeId, net: Net) -> Option<Net> {
        match self.netlist.driver(net) {
            Driver::Input if scope == ScopeId::TOP => Some(net),
            _ if self.holder(scope, net).is_none() => Some(net),
            Driver::Gate(gate) if gate.kind == GateKind::Assign && self.netlist.home(net) == scope => {
                Some(gate.inputs[0]).filter(|&source| self.holder(scope, source).is_none())
            }
            _ => None,
        }
    }

    fn declare(&mut self, signal: &Signal, released: &FxHashSet<Net>) {
        let (netlist, scope, bits) = (self.netlist, signal.scope, &signal.bits[..]);
        let sources: Option<Vec<Net>> = bits.iter().map(|&net| self.source(scope, net)).collect();
        let port = match signal.port {
            Some(Direction::Input) if sources.is_none() => None,
            // Below the top, a bidirectional pin is its separate data, enable and outside level.
            Some(Direction::Inout) if scope != ScopeId::TOP => Some(Direction::Output),
            port => port,
        };
        let plan = &mut self.scopes[scope.index()];
        let variable = plan.add(&signal.name, bits, signal.range, port);
        if let (Some(Direction::Input), Some(sources)) = (port, sources) {
            plan.variables[variable].outer = sources;
            return plan.carry(variable);
        }
        if port.is_some() {
            bits.iter().for_each(|&net| _ = plan.exits.entry(net).or_insert(variable));
        }
        let is_pad = |net: Net| scope == ScopeId::TOP && port.is_some() && netlist.pad(net).is_some();
        let is_own =
            |&net: &Net| netlist.home(net) == scope && !plan.carrier.contains_key(&net) && !is_pad(net);
        let clocking = |net: Net| match netlist.driver(net) {
            Driver::Flop(flop) if !released.contains(&net) => {
                Some((flop.clock, flop.trigger, flop.clear.or(flop.set)))
            }
            _ => None,
        };
        let is_uniform = bits.iter().all(|&net| clocking(net) == clocking(bits[0]));
        let is_first_name = netlist.local_name(bits[0]) == signal.bit_name(0);
        if is_first_name
            && bits.iter().all(is_own)
            && is_uniform
            && bits.iter().collect::<FxHashSet<_>>().len() == bits.len()
        {
            plan.variables[variable].is_reg = clocking(bits[0]).is_some();
            plan.carry(variable);
        }
    }

    fn place_driver(&mut self, net: Net, released: &FxHashSet<Net>) {
        let (netlist, plan) = (self.netlist, &mut self.scopes[self.netlist.home(net).index()]);
        let is_flop = matches!(netlist.driver(net), Driver::Flop(_));
        match plan.carrier.get(&net) {
            Some(&(variable, _)) if plan.variables[variable].port == Some(Direction::Input) => return,
            Some(_) => {}
            None => {
                let name = netlist.local_name(net);
                let name = if name.starts_with("_n") {
                    name
                } else {
                    format!("{}_value", name.trim_end_matches(']'))
                };
                let variable = plan.add(&name, &[net], None, None);
                plan.variables[variable].is_reg = is_flop && !released.contains(&net);
                plan.carry(variable);
            }
        }
        if is_flop && released.contains(&net) {
            let state = plan.names.claim(&format!("{}_state", plan.name_of(net).trim_end_matches(']')));
            plan.state_of.insert(net, state);
        }
        plan.driven.push(net);
    }

    /// Makes every net that a scope mentions available in it. Its children are already connected.
    fn connect(&mut self, scope: ScopeId) {
        let (netlist, plan) = (self.netlist, &self.scopes[scope.index()]);
        let mut needed: Vec<Net> = plan.driven.iter().flat_map(|&net| netlist.driver(net).inputs()).collect();
        needed.extend(plan.variables.iter().flat_map(|variable| &variable.bits));
        let child_ports = plan.children.iter().flat_map(|child| &self.scopes[child.index()].variables);
        needed.extend(
            child_ports.filter(|port| port.port == Some(Direction::Input)).flat_map(|port| &port.outer),
        );
        if scope == ScopeId::TOP {
            let pads = netlist.ports().flat_map(|port| &port.bits).filter_map(|&net| netlist.pad(net));
            needed.extend(pads.flat_map(|pad| [pad.data, pad.enable]));
        }
        needed.into_iter().for_each(|net| self.reach(scope, net));
    }

    fn reach(&mut self, scope: ScopeId, net: Net) {
        if self.scopes[scope.index()].carrier.contains_key(&net) {
            return;
        }
        let Some(child) = self.holder(scope, net) else {
            let name = self.outside_name(net);
            let plan = &mut self.scopes[scope.index()];
            let variable = plan.add(&name, &[net], None, Some(Direction::Input));
            return plan.carry(variable);
        };
        let port = self.exit(child, net);
        let inner = &self.scopes[child.index()];
        let Variable { name, bits, range, .. } = &inner.variables[port];
        let (name, bits, range) = (format!("{}_{name}", inner.instance), bits.clone(), *range);
        let own: Vec<bool> = bits.iter().map(|&bit| self.holder(scope, bit) == Some(child)).collect();
        let plan = &mut self.scopes[scope.index()];
        let variable = plan.add(&name, &bits, range, None);
        for (position, &bit) in bits.iter().enumerate().filter(|&(position, _)| own[position]) {
            plan.carrier.entry(bit).or_insert((variable, position));
        }
        self.scopes[child.index()].drives.insert(port, variable);
    }

    /// The output port by which a net leaves a scope that holds its driver.
    fn exit(&mut self, scope: ScopeId, net: Net) -> usize {
        if let Some(&port) = self.scopes[scope.index()].exits.get(&net) {
            return port;
        }
        self.reach(scope, net);
        let plan = &mut self.scopes[scope.index()];
        let name = format!("{}_out", plan.name_of(net).trim_start_matches('_').trim_end_matches(']'));
        let port = plan.add(&name, &[net], None, Some(Direction::Output));
        plan.exits.insert(net, port);
        port
    }

    fn outside_name(&self, net: Net) -> String {
        let name = self.netlist.local_name(net);
        if name.starts_with("_n") { "in".into() } else { name }
    }
}
