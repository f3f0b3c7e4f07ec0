//! Resolves three-state drivers with gates, since a net is never Z.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use wafersim_netlist::{Driver, Gate, GateKind, Net, ScopeId};

use super::Place;
use super::flatten::Nets;

/// One three-state driver.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub data: Net,
    pub enable: Net,
    pub scope: ScopeId,
    pub at: Place,
}

/// An `assign`, which passes a released state on, and so waits until all drivers are known.
pub(super) struct Alias {
    pub net: Net,
    pub source: Net,
    pub scope: ScopeId,
    pub at: Place,
}

#[derive(Default)]
pub(super) struct Buses {
    pub aliases: Vec<Alias>,
    sources: BTreeMap<Net, Vec<Source>>,
    /// The outputs of the top module, and whether each is bidirectional.
    pins: BTreeMap<Net, bool>,
}

impl Buses {
    pub fn add_source(&mut self, net: Net, source: Source) {
        self.sources.entry(net).or_default().push(source);
    }

    pub fn add_pin(&mut self, net: Net, is_inout: bool) {
        *self.pins.entry(net).or_default() |= is_inout;
    }

    fn is_inout(&self, net: Net) -> bool {
        self.pins.get(&net) == Some(&true)
    }

    pub fn resolve(mut self, nets: &mut Nets) {
        let passed_on = self.pass_through_aliases(nets);
        for alias in self.aliases.iter().filter(|alias| !passed_on.contains_key(&alias.source)) {
            nets.drive(alias.net, Gate::new(GateKind::Assign, [alias.source]), alias.scope, alias.at);
        }
        for (&net, sources) in &self.sources {
            let Source { data, enable, scope, at } = match sources[..] {
                [only] => only,
                _ => merge(nets, sources, nets.origins[net.index()].scope),
            };
            for (copy, original) in passed_on.get(&net).into_iter().flatten().zip([data, enable]) {
                nets.drive(*copy, Gate::new(GateKind::Assign, [original]), scope, at);
            }
            let outside = self.is_inout(net).then(|| nets.add(Driver::Input, ScopeId::TOP, at));
            let released = outside.unwrap_or_else(|| nets.add(Driver::Unknown, scope, at));
            nets.drive(net, Gate::new(GateKind::Mux, [enable, released, data]), scope, at);
            if self.pins.contains_key(&net) {
                nets.builder.mark_pad(net, data, enable, outside);
            }
        }
        for &net in self.pins.keys().filter(|&&net| self.is_inout(net) && !self.sources.contains_key(&net)) {
            one_way_pad(nets, net);
        }
    }

    /// Makes each alias of a three-state net a three-state driver. Returns the data and the enable that
    /// each such net still has to drive.
    fn pass_through_aliases(&mut self, nets: &mut Nets) -> FxHashMap<Net, [Net; 2]> {
        let mut passed_on = FxHashMap::default();
        if self.sources.is_empty() {
            return passed_on;
        }
        let mut readers: FxHashMap<Net, Vec<usize>> = FxHashMap::default();
        // A bidirectional pin always has a level, from one side or the other.
        for (index, alias) in
            self.aliases.iter().enumerate().filter(|(_, alias)| !self.is_inout(alias.source))
        {
            readers.entry(alias.source).or_default().push(index);
        }
        let mut pending: Vec<Net> = self.sources.keys().copied().collect();
        while let Some(bus) = pending.pop() {
            for index in readers.remove(&bus).unwrap_or_default() {
                let Alias { net, scope, at, .. } = self.aliases[index];
                let [data, enable] =
                    *passed_on.entry(bus).or_insert_with(|| [(); 2].map(|()| nets.wire(scope, at)));
                self.add_source(net, Source { data, enable, scope, at });
                pending.push(net);
            }
        }
        passed_on
    }
}

/// One driver that does what several do together. Its data is unknown while they disagree.
fn merge(nets: &mut Nets, sources: &[Source], scope: ScopeId) -> Source {
    let at = sources[0].at;
    let (mut highs, mut lows, mut enables) = (Vec::new(), Vec::new(), Vec::new());
    // These gates lie with their driver, so that a fault on a cell's pin has its effect.
    for &Source { data, enable, scope, at } in sources {
        let inverted = nets.add(Gate::new(GateKind::Not, [data]), scope, at);
        highs.push(nets.add(Gate::new(GateKind::And, [enable, data]), scope, at));
        lows.push(nets.add(Gate::new(GateKind::And, [enable, inverted]), scope, at));
        enables.push(nets.add(Gate::new(GateKind::Assign, [enable]), scope, at));
    }
    let mut add = |driver: Driver| nets.add(driver, scope, at);
    let high = add(Gate::new(GateKind::Or, highs).into());
    let (not_low, unknown) = (add(Gate::new(GateKind::Nor, lows).into()), add(Driver::Unknown));
    let unopposed = add(Gate::new(GateKind::Or, [not_low, unknown]).into());
    let data = add(Gate::new(GateKind::And, [high, unopposed]).into());
    Source { data, enable: add(Gate::new(GateKind::Or, enables).into()), scope, at }
}

/// An `inout` that the design always drives, or never does.
fn one_way_pad(nets: &mut Nets, net: Net) {
    let (is_driven, at) = (nets.is_driven(net), nets.origins[net.index()].named_at);
    let outside = nets.add(Driver::Input, ScopeId::TOP, at);
    let enable = nets.add(Driver::Constant(is_driven), ScopeId::TOP, at);
    let data = nets.wire(ScopeId::TOP, at);
    let inside = nets.builder.driver(net).map(|(driver, scope)| (driver.clone(), scope));
    let (driver, scope) = inside.unwrap_or((Driver::Constant(false), ScopeId::TOP));
    nets.drive(data, driver, scope, at);
    nets.origins[net.index()].driven_at.get_or_insert(at);
    nets.builder.replace_driver(net, Gate::new(GateKind::Mux, [enable, outside, data]));
    nets.builder.mark_pad(net, data, enable, Some(outside));
}
