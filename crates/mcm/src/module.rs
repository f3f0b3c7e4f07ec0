//! Chips and buses, built into gates.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use wafersim_jtag::Target;
use wafersim_netlist::{BuildError, Netlist};
use wafersim_parts::{BoardWire, ChipPlan, Component, DrivenBus, NetDefect, Placed, global_polynomial};
use wafersim_standard::Device;

use crate::board_target;

/// Nets that run together from one chip, or from one of several at a time.
#[derive(Clone, Debug)]
pub struct Bus {
    /// Its name.
    pub name: String,
    /// Its nets.
    pub width: usize,
    /// The chips that drive it. With several it is three-state.
    pub from: Vec<usize>,
    /// The chips that receive it.
    pub to: Vec<usize>,
    /// Its P-TPG. With none, a plain LFSR drives it.
    pub cascade: Vec<Component>,
}

/// The order of a chip's input cells in its ring.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum CellOrder {
    /// Grouped by the chip that drives them.
    #[default]
    Logical,
    /// As its pins lie.
    Physical,
}

/// Where a ring may be cut, and so how finely a fault is placed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Cut {
    /// Between any two cells.
    #[default]
    Net,
    /// Between fault groups of this many cells.
    Group(usize),
    /// Between cells that different chips drive.
    Chip,
}

/// What a module is made of. Nets are numbered bus by bus, from bit 0.
#[derive(Clone, Debug)]
pub struct ModulePlan {
    /// Its name.
    pub name: String,
    /// Each chip from TDI: its name, and the input nets that come first among its pins.
    pub chips: Vec<(String, Vec<usize>)>,
    /// Its buses.
    pub buses: Vec<Bus>,
    /// The order of the rings.
    pub order: CellOrder,
    /// Where they may be cut.
    pub cut: Cut,
    /// Dummy cells make each half of a ring at least this long.
    pub shortest_half: usize,
}

impl ModulePlan {
    /// Each net's bus and bit.
    pub fn nets(&self) -> impl Iterator<Item = (&Bus, usize)> {
        self.buses.iter().flat_map(|bus| (0..bus.width).map(move |bit| (bus, bit)))
    }

    /// Each net's name.
    pub fn net_names(&self) -> Vec<String> {
        self.nets().map(|(bus, bit)| format!("{}[{bit}]", bus.name)).collect()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Chip {
    pub plan: ChipPlan,
    /// The net on each input cell.
    pub nets: Vec<usize>,
    /// The runs of cells that no cut divides.
    pub units: Vec<Range<usize>>,
    /// The module's bus for each that it drives.
    pub buses: Vec<usize>,
}

/// A module as gates.
#[derive(Clone, Debug)]
pub struct Module {
    /// What it was built from.
    pub plan: ModulePlan,
    /// The module with its defects.
    pub target: Arc<Target>,
    /// The same with none, whose signatures are the golden ones.
    pub golden: Arc<Target>,
    pub(crate) chips: Vec<Chip>,
}

/// The unit at which the second part starts when these are halved.
pub(crate) fn middle(units: &Range<usize>) -> usize {
    units.start + units.len() / 2
}

fn plan_chip(plan: &ModulePlan, chip: usize) -> Chip {
    let (name, first_pins) = &plan.chips[chip];
    let mut cells: Vec<(usize, usize)> = plan
        .nets()
        .enumerate()
        .filter(|(_, (bus, _))| bus.to.contains(&chip))
        .map(|(net, (bus, _))| (net, bus.from[0]))
        .collect();
    let pin_of: FxHashMap<usize, usize> =
        first_pins.iter().enumerate().map(|(pin, &net)| (net, pin)).collect();
    cells.sort_by_cached_key(|&(net, driver)| {
        let pin = pin_of.get(&net).copied().unwrap_or(usize::MAX);
        (if plan.order == CellOrder::Logical { driver } else { 0 }, pin)
    });
    let lengths: Vec<usize> = match plan.cut {
        Cut::Net => vec![1; cells.len()],
        Cut::Group(size) => cells.chunks(size.max(1)).map(<[_]>::len).collect(),
        Cut::Chip => cells.chunk_by(|a, b| a.1 == b.1).map(<[_]>::len).collect(),
    };
    let units: Vec<Range<usize>> =
        lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end)).collect();
    // Each side of the first cut must fit in its half, however uneven the units.
    let first_cut = units.get(middle(&(0..units.len()))).map_or(0, |unit| unit.start);
    let ring = if cells.is_empty() {
        0
    } else {
        (2 * first_cut).max(2 * (cells.len() - first_cut) - 1).max(2 * plan.shortest_half.max(1))
    };
    let buses: Vec<usize> =
        (0..plan.buses.len()).filter(|&bus| plan.buses[bus].from.contains(&chip)).collect();
    let driven = |&bus: &usize| {
        let Bus { width, from, cascade, .. } = &plan.buses[bus];
        DrivenBus { width: *width, is_three_state: from.len() > 1, cascade: cascade.clone() }
    };
    let plan =
        ChipPlan { name: name.clone(), inputs: cells.len(), ring, buses: buses.iter().map(driven).collect() };
    Chip { plan, nets: cells.into_iter().map(|(net, _)| net).collect(), units, buses }
}

/// The wires that join the chips' shares of the global LFSR or MISR.
fn global_wires(register: &str, lengths: &[usize]) -> Vec<BoardWire> {
    let members: Vec<usize> = (0..lengths.len()).filter(|&chip| lengths[chip] > 0).collect();
    let pin = |chip: usize, end: &str| (chip, format!("{register}_{end}"));
    let wire = |name: String, pins| BoardWire { name: format!("_{register}_{name}"), pins };
    let mut wires: Vec<BoardWire> = members
        .windows(2)
        .map(|pair| wire(pair[0].to_string(), vec![pin(pair[0], "out"), pin(pair[1], "in")]))
        .collect();
    let listeners = members.iter().map(|&chip| pin(chip, "feedback"));
    wires.extend(
        members.last().map(|&last| wire("feedback".into(), listeners.chain([pin(last, "out")]).collect())),
    );
    wires
}

impl Module {
    /// Builds the module, with these defects on its nets.
    ///
    /// # Errors
    /// If the result is not a valid netlist.
    pub fn new(plan: ModulePlan, defects: &[NetDefect]) -> Result<Module, BuildError> {
        let chips: Vec<Chip> = (0..plan.chips.len()).map(|chip| plan_chip(&plan, chip)).collect();
        let (lfsrs, rings): (Vec<usize>, Vec<usize>) =
            chips.iter().map(|chip| (chip.plan.lfsr_length(), chip.plan.ring)).unzip();
        let [lfsr, misr] = [&lfsrs, &rings].map(|lengths| global_polynomial(lengths.iter().sum()));
        let build = |(index, chip): (usize, &Chip)| {
            chip.plan.build((&lfsr, lfsrs[..index].iter().sum()), (&misr, rings[..index].iter().sum()))
        };
        let built: Vec<(Device, Netlist)> = chips.iter().enumerate().map(build).collect::<Result<_, _>>()?;

        let mut nets: Vec<BoardWire> =
            plan.net_names().into_iter().map(|name| BoardWire { name, pins: Vec::new() }).collect();
        let first_nets: Vec<usize> =
            plan.buses.iter().scan(0, |end, bus| Some(std::mem::replace(end, *end + bus.width))).collect();
        for (index, chip) in chips.iter().enumerate() {
            for (port, &bus) in chip.buses.iter().enumerate() {
                let first = first_nets[bus];
                (0..plan.buses[bus].width)
                    .for_each(|bit| nets[first + bit].pins.push((index, format!("out_{port}[{bit}]"))));
            }
            chip.nets
                .iter()
                .enumerate()
                .for_each(|(cell, &net)| nets[net].pins.push((index, format!("in_{cell}"))));
        }
        let net_count = nets.len();
        let wires = [nets, global_wires("lfsr", &lfsrs), global_wires("misr", &rings)].concat();
        let placed: Vec<Placed> = plan
            .chips
            .iter()
            .zip(&built)
            .map(|((name, _), (device, netlist))| Placed { name, netlist, device })
            .collect();
        let target = |defects: &[NetDefect]| -> Result<Arc<Target>, BuildError> {
            let mut target = board_target(&plan.name, &placed, &wires, defects)?;
            // The global registers' wires have no boundary cells, so they are no nets to test.
            target.wires.truncate(net_count);
            let wired = target.pins.iter().filter(|pin| pin.output.is_some());
            target.pulled_up = wired.filter_map(|pin| pin.input).collect();
            Ok(Arc::new(target))
        };
        let golden = target(&[])?;
        Ok(Module {
            target: if defects.is_empty() { golden.clone() } else { target(defects)? },
            golden,
            chips,
            plan,
        })
    }

    /// The gates and flip-flops that chips with the same pins would need for boundary scan alone.
    pub fn boundary_scan_size(&self) -> usize {
        let size = |chip: &Chip| {
            let census = chip.plan.without_self_test().map(|netlist| netlist.census());
            census.map_or(0, |census| census.gates + census.flops)
        };
        self.chips.iter().map(size).sum()
    }

    /// For each chip, its inputs and the cells of its ring.
    pub fn rings(&self) -> impl Iterator<Item = (usize, usize)> {
        self.chips.iter().map(|chip| (chip.plan.inputs, chip.plan.ring))
    }
}
