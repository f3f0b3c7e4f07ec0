//! The die of the comparison test, and the wires between its copies.

use std::collections::BTreeSet;

use wafersim_jtag::{Chain, TapPins, Target};
use wafersim_netlist::{BuildError, Net, Netlist};
use wafersim_parts::{
    Die, DieBuilder, DieOptions, ExtraInstruction, Neighbour, comparator, shift_register, status_logic,
};
use wafersim_sim::{Fault, Link, Point};
use wafersim_standard::Register;

use crate::{Defect, Layout, Site};

/// The bits of a die's status register: SI, then the north and west latches.
pub(crate) const STATUS_BITS: usize = 3;

/// The die that a wire comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "points of the compass")]
pub enum Source {
    North,
    East,
    South,
    West,
    /// The die before in reading order: the west neighbour, or the end of the row above.
    Previous,
}

impl Source {
    /// That die, if there is one.
    pub fn of(self, site: Site, layout: &Layout) -> Option<Site> {
        match self {
            Source::North => layout.offset(site, -1, 0),
            Source::East => layout.offset(site, 0, 1),
            Source::South => layout.offset(site, 1, 0),
            Source::West => layout.offset(site, 0, -1),
            Source::Previous => {
                Source::West.of(site, layout).or_else(|| Some(layout.row_end(site.row.checked_sub(1)?)))
            }
        }
    }
}

/// A wire into every die from another. Where that die is missing, the input is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NeighbourWire {
    /// The die's input port.
    pub input: &'static str,
    /// The other die.
    pub source: Source,
    /// The other die's output port.
    pub output: &'static str,
}

const fn wire(input: &'static str, source: Source, output: &'static str) -> NeighbourWire {
    NeighbourWire { input, source, output }
}

const WIRES: [NeighbourWire; 11] = [
    wire("north_response", Source::North, "response"),
    wire("west_response", Source::West, "response"),
    wire("north_present", Source::North, "present"),
    wire("west_present", Source::West, "present"),
    wire("east_agrees", Source::East, "agrees_west"),
    wire("south_agrees", Source::South, "agrees_north"),
    wire("north_passed", Source::North, "passed"),
    wire("east_passed", Source::East, "passed"),
    wire("south_passed", Source::South, "passed"),
    wire("west_passed", Source::West, "passed"),
    wire("status_in", Source::Previous, "response"),
];

/// Copies of one die with TCK, TMS, TDI and TRST in common, and a TDO pin at the east end of each row.
#[derive(Clone, Debug)]
pub struct Wafer {
    /// The die.
    pub die: Die,
    /// Where its copies are.
    pub layout: Layout,
}

impl Wafer {
    /// The pins that all dies have in common.
    pub const BROADCAST_PINS: [&str; 4] = ["tck", "tms", "tdi", "trst_n"];

    /// Builds the die around `core`.
    ///
    /// # Errors
    /// If the result is not a valid netlist.
    pub fn new(core: &Netlist, layout: Layout) -> Result<Wafer, BuildError> {
        let private = |name: &str, register| ExtraInstruction {
            name: name.into(),
            register,
            captures: None,
            is_private: true,
        };
        let status = Register::User { name: "STATUS".into(), length: STATUS_BITS };
        let options = DieOptions {
            name: "die".into(),
            second_scan: Some("COMPARE"),
            instructions: vec![private("DIAGNOSE", Register::Bypass), private("STATUS", status)],
            reserved: WIRES.iter().flat_map(|wire| [wire.input, wire.output]).collect(),
            ..DieOptions::default()
        };
        let mut die = DieBuilder::new(core, &options);
        let response = die.tdo_data;
        let (b, logic) = die.parts();
        let [
            north_response,
            west_response,
            north_present,
            west_present,
            east_agrees,
            south_agrees,
            passed @ ..,
            status_in,
        ] = WIRES.map(|wire| b.input(wire.input));
        let present = b.constant(true);
        b.output("present", present);
        b.output("response", response);

        let [compare, diagnose] = ["COMPARE", "DIAGNOSE"].map(|name| logic.active(name).unwrap_or(present));
        let tap = logic.tap;
        let comparing = b.and([compare, tap.shift_dr]);
        b.name("comparing", comparing);
        let [north, north_agrees] =
            comparator(b, "compare_north", &tap, comparing, response, north_response, north_present);
        let [west, west_agrees] =
            comparator(b, "compare_west", &tap, comparing, response, west_response, west_present);
        b.output("agrees_north", north_agrees);
        b.output("agrees_west", west_agrees);

        let diagnosing = b.and([diagnose, tap.run_test_idle]);
        b.name("diagnosing", diagnosing);
        let agrees = [north_agrees, east_agrees, south_agrees, west_agrees];
        let neighbours = std::array::from_fn(|side| Neighbour { agrees: agrees[side], passed: passed[side] });
        let [si, passed] = status_logic(b, &tap, diagnosing, neighbours);
        b.output("passed", passed);

        logic.data_register(b, "STATUS", false, |b, control, _| {
            let captured = [b.port("si", si), b.port("mismatch_north", north), b.port("mismatch_west", west)];
            shift_register(b, control, status_in, &captured)[0]
        });
        Ok(Wafer { die: die.finish()?, layout })
    }

    /// The wires between dies.
    pub fn wires(&self) -> &'static [NeighbourWire] {
        &WIRES
    }

    /// The net of one of the die's own ports.
    pub(crate) fn port(&self, name: &str) -> Net {
        let port = self.die.netlist.ports().find(|port| port.name == name);
        port.expect("the die was built with this port").bits[0]
    }

    /// The wires between dies, as links between lanes.
    pub fn links(&self) -> Vec<Link> {
        let layout = &self.layout;
        let link = |wire: &NeighbourWire| {
            let lanes = |site| Some((layout.lane(wire.source.of(site, layout)?), layout.lane(site)));
            Link {
                from: self.port(wire.output),
                to: self.port(wire.input),
                lanes: layout.sites().filter_map(lanes).collect(),
            }
        };
        self.wires().iter().map(link).collect()
    }

    /// Defects, as faults in lanes.
    pub fn faults(&self, defects: &[Defect]) -> Vec<Fault> {
        defects
            .iter()
            .map(|defect| Fault { net: defect.net, lane: self.layout.lane(defect.site), stuck: defect.stuck })
            .collect()
    }

    /// The wafer with these defects, for a tester that sees it as one device: the last die.
    pub fn target(&self, defects: &[Defect]) -> Target {
        let mut target = Target::new(self.die.netlist.clone());
        target.pins.retain(|pin| pin.name == "tdo" || Wafer::BROADCAST_PINS.contains(&pin.name.as_str()));
        Target {
            copies: self.layout.sites().map(|site| (site.to_string(), self.layout.lane(site))).collect(),
            links: self.links(),
            faults: self.faults(defects),
            tap: Some(self.tap_pins()),
            chain: Chain(vec![(String::new(), self.die.device.clone())]),
            ..target
        }
    }

    /// TCK, TMS, TDI and TRST, each in a die where no defect hides what the tester drives.
    pub fn broadcast_pins(&self, defects: &[Defect]) -> [Point; 4] {
        Wafer::BROADCAST_PINS.map(|name| {
            let net = self.port(name);
            let stuck: BTreeSet<Site> =
                defects.iter().filter(|defect| defect.net == net).map(|defect| defect.site).collect();
            let clean = self.layout.sites().find(|site| !stuck.contains(site));
            Point { net, lane: clean.map_or(0, |site| self.layout.lane(site)) }
        })
    }

    /// The TDO pin of each row, from the north.
    pub fn row_pins(&self) -> Vec<Point> {
        let net = self.port("tdo");
        (0..self.layout.rows())
            .map(|row| Point { net, lane: self.layout.lane(self.layout.row_end(row)) })
            .collect()
    }

    /// The pins for a tester with one TDO. The last row's pin shifts out the status of the whole wafer.
    pub fn tap_pins(&self) -> TapPins {
        let [tck, tms, tdi, trst_n, tdo] = ["tck", "tms", "tdi", "trst_n", "tdo"].map(|name| self.port(name));
        let last = self.layout.row_end(self.layout.rows() - 1);
        TapPins { tck, tms, tdi, trst_n: Some(trst_n), tdo: Point { net: tdo, lane: self.layout.lane(last) } }
    }
}
