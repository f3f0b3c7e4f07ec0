//! The scan chains that a user's netlist already has.

use serde::Serialize;
use wafersim_formats::{Diagnostic, did_you_mean};
use wafersim_netlist::{Driver, Net, Netlist, ScanChain};

use crate::design::Kind;
use crate::{Design, Error};

/// A netlist's scan chains. It serialises to the JSON that `wafersim scan --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScanReport {
    /// Whether there is a chain and none is broken.
    pub pass: bool,
    /// The pins that are held to shift, as `NAME=1`.
    pub held: Vec<String>,
    /// Whole chains, and the pieces of broken ones.
    pub chains: Vec<ChainReport>,
    /// The flip-flops on no chain.
    pub unscanned: Vec<String>,
}

/// One chain, or one piece of a broken chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChainReport {
    /// Its input pin.
    pub scan_in: Option<String>,
    /// Its output pin.
    pub scan_out: Option<String>,
    /// Its flip-flops. Lock-up latches are not counted.
    pub length: usize,
    /// How often the data is inverted from pin to pin.
    pub inversions: usize,
    /// The first cell, if no pin shifts into it; else the last, if it shifts into nothing.
    pub breaks_at: Option<String>,
    /// Its cells, from the scan input.
    pub cells: Vec<CellReport>,
}

/// One cell of a chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CellReport {
    /// Its instance, or the net that it drives.
    pub name: String,
    /// Whether it takes the complement of the cell or pin before it.
    pub inverted: bool,
    /// Whether it is a lock-up latch.
    pub latch: bool,
}

impl ScanReport {
    pub(crate) fn of(netlist: &Netlist, held: &[(Net, bool)]) -> ScanReport {
        let (structure, pins) = (netlist.scan_structure(held), netlist.pins());
        let pin = |net: Net| {
            pins.iter()
                .find(|pin| pin.input == Some(net) || pin.output == Some(net))
                .map(|pin| pin.name.clone())
        };
        let cell = |&(net, inverted): &(Net, bool)| {
            let latch = matches!(netlist.driver(net), Driver::Flop(flop) if !flop.trigger.is_edge());
            CellReport { name: netlist.instance_path(net), inverted, latch }
        };
        let chain = |chain: &ScanChain| {
            let cells: Vec<CellReport> = chain.cells.iter().map(cell).collect();
            let broken = if chain.scan_in.is_none() {
                cells.first()
            } else {
                cells.last().filter(|_| chain.scan_out.is_none())
            };
            ChainReport {
                scan_in: chain.scan_in.and_then(pin),
                scan_out: chain.scan_out.and_then(|(net, _)| pin(net)),
                length: chain.flip_flops(netlist).count(),
                inversions: chain
                    .cells
                    .iter()
                    .chain(&chain.scan_out)
                    .filter(|(_, inverted)| *inverted)
                    .count(),
                breaks_at: broken.map(|cell| cell.name.clone()),
                cells,
            }
        };
        let chains: Vec<ChainReport> = structure.chains.iter().map(chain).collect();
        ScanReport {
            pass: !chains.is_empty() && chains.iter().all(|chain| chain.breaks_at.is_none()),
            held: structure
                .held
                .iter()
                .filter_map(|&(net, level)| Some(format!("{}={}", pin(net)?, u8::from(level))))
                .collect(),
            chains,
            unscanned: structure.unscanned.iter().map(|&net| netlist.instance_path(net)).collect(),
        }
    }
}

impl Design {
    /// Traces a netlist's scan chains with these pins held at these levels. With none, it looks for the
    /// scan enable itself.
    ///
    /// # Errors
    /// If the design is not a bare netlist, or has no such input.
    pub fn scan_chains(&self, held: &[(String, bool)]) -> Result<ScanReport, Error> {
        let netlist = self.bare_netlist("tracing scan chains")?;
        let pins = netlist.pins();
        let input = |(name, level): &(String, bool)| {
            let net =
                pins.iter().filter(|pin| pin.name == *name).find_map(|pin| pin.input).ok_or_else(|| {
                    let help = did_you_mean(
                        name,
                        pins.iter().map(|pin| pin.name.as_str()),
                        "check the netlist's ports",
                    );
                    Diagnostic::new(format!("there is no input `{name}`")).help(help)
                });
            net.map(|net| (net, *level))
        };
        Ok(ScanReport::of(netlist, &held.iter().map(input).collect::<Result<Vec<_>, _>>()?))
    }

    pub(crate) fn bare_netlist(&self, purpose: &str) -> Result<&std::sync::Arc<Netlist>, Diagnostic> {
        match &self.kind {
            Kind::Netlist(netlist) => Ok(netlist),
            _ => {
                Err(Diagnostic::new(format!("{purpose} takes a netlist")).help("give the netlist's own file"))
            }
        }
    }
}
