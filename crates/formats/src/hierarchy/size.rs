//! Bounds a hierarchy before it is flattened, since a few lines can describe any number of gates.

use wafersim_netlist::topological_order;

use super::link::{Definition, listed};
use super::{Design, Element, Module};
use crate::Diagnostic;
use crate::memory::can_reserve;

/// Gates, nets, pins and instances after flattening.
const LARGEST_DESIGN: u64 = 40_000_000;
/// Every path and every exported port takes work for each level.
const DEEPEST_HIERARCHY: usize = 256;
/// What each of those takes at the peak of building a wafer or grading faults, with the slack of
/// growing vectors.
const BYTES_FOR_EACH: u64 = 400;
/// What resolves one of several drivers of a bus.
const GATES_FOR_A_THREE_STATE: usize = 5;
/// A name of this length takes as much as a gate.
const LONG_NAME: usize = 64;

pub(super) fn check(design: &Design, definitions: &[Definition]) -> Result<(), Diagnostic> {
    let error = |index: usize, cause: String| {
        let module = &definitions[index].module;
        design.error(module.at.unwrap_or(0), format!("module `{}` {cause}", module.name))
    };
    let part = |index: usize, n: usize| definitions[index].parts.get(n).copied();
    let order = topological_order(definitions.len(), part).map_err(|cycle| {
        let others = listed(cycle[1..].iter().map(|&index| &*definitions[index].module.name));
        let through = if others.is_empty() { "" } else { ", through " };
        error(cycle[0], format!("contains itself{through}{others}"))
            .help("remove the instance that closes the circle")
    })?;
    let (mut sizes, mut depths) = (vec![0; definitions.len()], vec![0; definitions.len()]);
    for index in order {
        let Definition { module, parts, .. } = &definitions[index];
        sizes[index] = own_size(module) + parts.iter().map(|&part| sizes[part]).sum::<u64>();
        depths[index] = parts.iter().map(|&part| depths[part] + 1).max().unwrap_or(0);
        if sizes[index] > LARGEST_DESIGN {
            let cause = format!("flattens to more than the limit of {LARGEST_DESIGN} gates, nets and pins");
            return Err(error(index, cause).help("choose a smaller part with `--top NAME`"));
        }
        if depths[index] > DEEPEST_HIERARCHY {
            let cause = format!("nests instances deeper than the limit of {DEEPEST_HIERARCHY}");
            return Err(error(index, cause).help("flatten some levels"));
        }
    }
    let bytes = sizes[0] * BYTES_FOR_EACH;
    if !can_reserve(bytes) {
        let cause = format!(
            "flattens to {} gates, nets and pins, and the {} MB that they need are over this process's memory limit",
            sizes[0],
            bytes / 1_000_000
        );
        return Err(error(0, cause).help("allow it more memory, or choose a smaller part with `--top NAME`"));
    }
    Ok(())
}

/// What each instance copies, with long names and wide gates.
fn own_size(module: &Module) -> u64 {
    let pins = module
        .signals
        .iter()
        .map(|signal| signal.bits.len() as u64 * (1 + signal.name.len() / LONG_NAME) as u64);
    let gates = module.items.iter().map(|item| match item.element {
        Element::ThreeState { .. } => GATES_FOR_A_THREE_STATE,
        _ => 1 + item.element.inputs().len() / 8,
    });
    let instances = module.instances.iter().map(|instance| {
        (instance.name.len() + instance.part.len()) / LONG_NAME + instance.connections.len() / 8
    });
    // Yosys's nets need have neither a name nor a gate.
    let named = pins.sum::<u64>() + gates.sum::<usize>() as u64;
    1 + named.max(module.wire_count.into()) + instances.sum::<usize>() as u64
}
