//! Each scheme's gates against plain models.

mod defects;
mod faction;
mod lot;
mod voting;

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_formats::{Source, bench};
use wafersim_netlist::{Logic, Net, Netlist};
use wafersim_sim::Options;
use wafersim_testing::{Oracle, repository};
use wafersim_wafer::{Defect, Layout, Operation, Scheme, Site, Status, Tester, Wafer};

const FACTION: Scheme = Scheme::Faction { diagonals: false };

fn core(name: &str) -> Netlist {
    bench::read(&Source::read(&repository(&format!("designs/cores/{name}.bench"))).unwrap()).unwrap().value
}

fn layouts() -> impl Strategy<Value = Layout> {
    prop_oneof![
        (1..10usize, 1..12usize).prop_map(|(rows, cols)| Layout::grid(rows, cols).unwrap()),
        (1.5..6.0, 0.8..1.5).prop_map(|(radius, width)| Layout::round(radius, width, 1.0).unwrap()),
    ]
}

/// Each die's status, and the inquiries that it took to read them.
fn test(wafer: &Wafer, defects: &[Defect], options: Options) -> (BTreeMap<Site, Status>, u64) {
    let mut tester = Tester::new(wafer, defects, options).unwrap();
    tester.apply_test(7).unwrap();
    assert_eq!(tester.driver.cycles(), wafer.compare_cycles());
    let readings = tester.read_out().unwrap();
    if wafer
        .scheme
        .tree()
        .is_none_or(|(group, _)| readings.inquiries == wafer.layout.dies().div_ceil(group) as u64)
    {
        assert_eq!(tester.driver.cycles(), wafer.compare_cycles() + wafer.readout_cycles());
    }
    (wafer.layout.sites().zip(readings.statuses).collect(), readings.inquiries)
}

/// What each die shifts out, by the plain model.
fn all_responses(core: &Netlist, wafer: &Wafer, defects: &[Defect]) -> BTreeMap<Site, Vec<bool>> {
    let operations: Vec<Operation> = wafer.operations(7).collect();
    let in_core =
        |defect: &Defect| (core.find(&wafer.die.netlist.local_name(defect.net)).unwrap(), defect.stuck);
    let stuck = |site| defects.iter().filter(|defect| defect.site == site).map(in_core).collect::<Vec<_>>();
    wafer.layout.sites().map(|site| (site, responses(core, &stuck(site), &operations))).collect()
}

fn core_defects(wafer: &Wafer, picks: &[(Index, Index, bool)]) -> Vec<Defect> {
    let sites: Vec<Site> = wafer.layout.sites().collect();
    let by_place: BTreeMap<(Site, Net), bool> = picks
        .iter()
        .map(|(site, net, stuck)| ((*site.get(&sites), *net.get(&wafer.die.core_nets)), *stuck))
        .collect();
    by_place.into_iter().map(|((site, net), stuck)| Defect::new(site, net, stuck)).collect()
}

/// All that a die shifts out of its responses, from the core alone and the chain's documented order:
/// from TDO, the flip-flops last to first, the outputs, the inputs and the clock pin.
fn responses(core: &Netlist, stuck: &[(Net, bool)], patterns: &[Operation]) -> Vec<bool> {
    let mut flops: Vec<(Net, Net)> = core.flops().map(|(q, flop)| (q, flop.data)).collect();
    flops.reverse();
    let outputs: Vec<Net> = core.pins().iter().filter_map(|pin| pin.output).collect();
    let inputs: Vec<Net> = core.pins().iter().filter_map(|pin| pin.input).collect();
    let leaving = |chain: &[bool], at: usize| {
        let fault = flops.get(at).and_then(|flop| stuck.iter().find(|fault| fault.0 == flop.0));
        fault.map_or(chain[at], |fault| fault.1)
    };
    let mut chain = vec![false; flops.len() + outputs.len() + inputs.len()];
    let mut shifted_out = Vec::new();
    for operation in patterns {
        let Operation::Pattern(pattern) = operation else { continue };
        let mut oracle = Oracle::new(core, Logic::Zero);
        stuck.iter().for_each(|&(net, level)| oracle.force(net, Some(level)));
        flops.iter().zip(&chain).for_each(|(flop, &level)| oracle.set(flop.0, level));
        inputs
            .iter()
            .zip(&chain[flops.len() + outputs.len()..])
            .for_each(|(&net, &level)| oracle.set(net, level));
        oracle.evaluate();
        let captured = flops.iter().map(|flop| flop.1).chain(outputs.iter().copied());
        chain =
            captured.map(|net| oracle.value(net) == Logic::One).chain(inputs.iter().map(|_| false)).collect();
        for bit in pattern {
            shifted_out.push(leaving(&chain, 0));
            chain = (1..chain.len()).map(|at| leaving(&chain, at)).chain([*bit]).collect();
        }
    }
    shifted_out.split_off(chain.len())
}
