//! Copies of a die, with their pins and wires.

use std::collections::BTreeSet;

use wafersim_jtag::{Chain, TapPins, Target};
use wafersim_netlist::{BuildError, Net, Netlist};
use wafersim_parts::Die;
use wafersim_sim::{Fault, Link, Options, Point, PowerUp, SimError};
use wafersim_standard::BitPattern;

use crate::{Defect, Layout, NeighbourWire, Scheme, Site, Tester, dies};

/// Why a wafer cannot be made.
#[derive(Debug, thiserror::Error)]
pub enum WaferError {
    /// Its die is not a valid netlist.
    #[error(transparent)]
    Build(#[from] BuildError),
    /// Its die's BIST cannot be run for the good signature.
    #[error(transparent)]
    Run(#[from] SimError),
}

/// Copies of one die with TCK, TMS, TDI and TRST in common, and a TDO pin at the east end of each row.
#[derive(Clone, Debug)]
pub struct Wafer {
    /// The die.
    pub die: Die,
    /// Where its copies are.
    pub layout: Layout,
    /// How they are tested.
    pub scheme: Scheme,
    /// With how many patterns.
    pub patterns: u64,
    /// The wires between them.
    pub wires: Vec<NeighbourWire>,
}

impl Wafer {
    /// The pins that all dies have in common.
    pub const BROADCAST_PINS: [&str; 4] = ["tck", "tms", "tdi", "trst_n"];

    /// Builds the scheme's die around `core`.
    ///
    /// # Errors
    /// If the result is not a valid netlist, or its BIST cannot be run.
    pub fn new(core: &Netlist, layout: Layout, scheme: Scheme, patterns: u64) -> Result<Wafer, WaferError> {
        let (die, wires) = dies::build(core, scheme, patterns, layout.dies())?;
        let mut wafer = Wafer { die, layout, scheme, patterns, wires };
        if let Scheme::Runbist { signature_bits } = scheme {
            // A bit that depends on the power-up state comes out as X, and is never compared.
            let mut tester =
                Tester::power_up(&wafer, [], Options { power_up: PowerUp::Unknown, ..Options::default() })?;
            tester.apply_test(0)?;
            let good = tester.shift_out(0..1, signature_bits)?.iter().map(|bit| bit[0].level()).collect();
            if let Some(runbist) = &mut wafer.die.device.runbist {
                runbist.signature = BitPattern(good);
            }
        }
        Ok(wafer)
    }

    /// The net of one of the die's own ports.
    pub fn port(&self, name: &str) -> Net {
        let port = self.die.netlist.ports().find(|port| port.name == name);
        port.expect("the die was built with this port").bits[0]
    }

    /// The wires between dies, as links between lanes.
    pub fn links(&self) -> Vec<Link> {
        let layout = &self.layout;
        let link = |wire: &NeighbourWire| {
            let into = |site| {
                wire.sources(site, layout).into_iter().map(move |from| (layout.lane(from), layout.lane(site)))
            };
            Link {
                from: self.port(&wire.output),
                to: self.port(&wire.input),
                lanes: layout.sites().flat_map(into).collect(),
            }
        };
        self.wires.iter().map(link).collect()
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
