//! Devices on one TDI-to-TDO chain, with wires between their pins.

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::{
    BuildError, Builder, Direction, Driver, Gate, GateKind, Instance, Net, Netlist, Pin, ScopeId,
};
use wafersim_standard::{Device, PortBit};

use crate::NetDefect;
use crate::net_defect::distort;

/// A device on a board.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    /// Its name there.
    pub name: &'a str,
    /// Its gates.
    pub netlist: &'a Netlist,
    /// Its description.
    pub device: &'a Device,
}

/// A wire. It carries the AND of the drivers that are on, and with none on, what a tester applies.
#[derive(Clone, Debug)]
pub struct BoardWire {
    /// Its name.
    pub name: String,
    /// Each device, by its place in the chain, and its pin's name.
    pub pins: Vec<(usize, String)>,
}

/// A finished board. Its TAP pins are `tck`, `tms`, `tdi`, `tdo` and `trst_n`.
#[derive(Clone, Debug)]
pub struct Board {
    /// Its gates.
    pub netlist: Netlist,
    /// Its ports, and every pin of every device as `device.pin`, in the devices' order.
    pub pins: Vec<Pin>,
    /// For each wire with several drivers, its name and a net that is 1 while they disagree.
    pub contention: Vec<(String, Net)>,
}

/// Builds a board. The first device is nearest TDI, and TCK times the defects.
///
/// # Errors
/// If the wires close a combinational loop.
pub fn board(
    name: &str,
    devices: &[Placed],
    wires: &[BoardWire],
    defects: &[NetDefect],
) -> Result<Board, BuildError> {
    let mut b = Builder::new(name);
    let [tck, tms, mut serial, trst_n] = ["tck", "tms", "tdi", "trst_n"].map(|name| b.input(name));
    let mut nodes: Vec<Node> = wires
        .iter()
        .map(|_| Node {
            level: b.wire(),
            arriving: b.wire(),
            outside: b.add(Driver::Input),
            drivers: Vec::new(),
        })
        .collect();
    let wire_of: FxHashMap<(usize, &str), usize> = (wires.iter().enumerate())
        .flat_map(|(index, wire)| wire.pins.iter().map(move |(device, pin)| ((*device, pin.as_str()), index)))
        .collect();
    let opens: FxHashSet<(usize, usize)> = defects
        .iter()
        .filter_map(|defect| match *defect {
            NetDefect::Open(wire, Some(device)) => Some((wire, device)),
            _ => None,
        })
        .collect();
    let mut device_pins = Vec::new();
    for (index, placed) in devices.iter().enumerate() {
        let (pins, tap) = (placed.netlist.pins(), placed.device.tap);
        let named =
            |pin: PortBit| pins.iter().find(|candidate| candidate.name == placed.device.pin_name(pin));
        let tap_inputs =
            [(Some(tap.tck), tck), (Some(tap.tms), tms), (Some(tap.tdi), serial), (tap.trst, trst_n)];
        let mut sources: FxHashMap<Net, Net> =
            tap_inputs.iter().filter_map(|&(pin, net)| Some((named(pin?)?.input?, net))).collect();
        let tdo = named(tap.tdo).and_then(|pin| pin.output);
        let is_system = |pin: &&Pin| {
            pin.input.is_none_or(|input| !sources.contains_key(&input))
                && (tdo.is_none() || pin.output != tdo)
        };
        let system: Vec<(&Pin, Option<usize>)> = pins
            .iter()
            .filter(is_system)
            .map(|pin| (pin, wire_of.get(&(index, pin.name.as_str())).copied()))
            .collect();
        for (input, wire) in system.iter().filter_map(|&(pin, wire)| Some((pin.input?, wire?))) {
            let is_cut_off = opens.contains(&(wire, index));
            sources.insert(input, if is_cut_off { b.constant(true) } else { nodes[wire].arriving });
        }
        let source =
            |b: &mut Builder, input| sources.get(&input).copied().unwrap_or_else(|| b.add(Driver::Input));
        let copy = b.instantiate(placed.name, placed.netlist, source);
        serial = tdo.map_or(serial, |tdo| copy.net(tdo));

        for (pin, wire) in system {
            let name = format!("{}.{}", placed.name, pin.name);
            let (input, output) = match wire.map(|wire| &mut nodes[wire]) {
                Some(node) => {
                    let seen = pin.input.map_or(node.arriving, |input| copy.net(input));
                    pin.output
                        .into_iter()
                        .for_each(|output| node.attach(&mut b, placed.netlist, &copy, output, seen));
                    (Some(node.outside), Some(node.level))
                }
                None => {
                    let (input, output) =
                        (pin.input.map(|net| copy.net(net)), pin.output.map(|net| copy.net(net)));
                    let direction = if output.is_none() {
                        Direction::Input
                    } else if input.is_none() {
                        Direction::Output
                    } else {
                        Direction::Inout
                    };
                    b.declare(&name, output.or(input).as_slice(), None, Some(direction));
                    (input, output)
                }
            };
            device_pins.push(Pin { name, input, output });
        }
    }
    b.output("tdo", serial);
    let arriving = distort(&mut b, tck, &nodes.iter().map(|node| node.level).collect::<Vec<_>>(), defects);
    nodes.iter().zip(arriving).for_each(|(node, arriving)| b.assign(node.arriving, arriving));
    let contention = wires
        .iter()
        .zip(nodes)
        .filter_map(|(wire, node)| Some((wire.name.clone(), node.resolve(&mut b, &wire.name)?)))
        .collect();
    let netlist = b.finish()?;
    let is_own = |pin: &Pin| !pin.name.contains('.');
    let pins = netlist.pins().into_iter().filter(is_own).chain(device_pins).collect();
    Ok(Board { netlist, pins, contention })
}

struct Node {
    /// What its drivers make of it.
    level: Net,
    /// What its pins see, after any defects.
    arriving: Net,
    outside: Net,
    /// Each driver's data and enable.
    drivers: Vec<(Net, Net)>,
}

impl Node {
    /// Takes over a device's pad, so that its cells see the wire and not only their own driver.
    fn attach(&mut self, b: &mut Builder, device: &Netlist, copy: &Instance, pad: Net, seen: Net) {
        let driver = match (device.pad(pad), device.driver(pad).gate_inputs()) {
            (Some(pad), _) => (copy.net(pad.data), copy.net(pad.enable)),
            (None, &[data]) if device.home(pad) == ScopeId::TOP => (copy.net(data), b.constant(true)),
            (None, _) => return self.drivers.push((copy.net(pad), b.constant(true))),
        };
        self.drivers.push(driver);
        b.within(copy.scope(), |b| b.replace_driver(copy.net(pad), Gate::new(GateKind::Assign, [seen])));
    }

    /// Drives the wire, and returns its contention net if it has several drivers.
    fn resolve(self, b: &mut Builder, name: &str) -> Option<Net> {
        let drives = |b: &mut Builder, level: bool| {
            let term = |&(data, enable): &(Net, Net)| {
                let data = if level { data } else { b.not(data) };
                b.and([data, enable])
            };
            let terms: Vec<Net> = self.drivers.iter().map(term).collect();
            b.or(terms)
        };
        let low = drives(b, false);
        let (data, enable) = (b.not(low), b.or(self.drivers.iter().map(|&(_, enable)| enable)));
        b.drive(self.level, Gate::new(GateKind::Mux, [enable, self.outside, data]));
        b.mark_pad(self.level, data, enable, Some(self.outside));
        b.declare(name, &[self.level], None, Some(Direction::Inout));
        (self.drivers.len() > 1).then(|| {
            let high = drives(b, true);
            let contention = b.and([low, high]);
            b.name(&format!("{name}_contention"), contention)
        })
    }
}
