//! What a wafer's trace holds.

use std::collections::BTreeSet;
use std::ops::Range;

use wafersim_formats::Diagnostic;
use wafersim_jtag::TCK_PERIOD;
use wafersim_netlist::{ScopeId, Signal};
use wafersim_sim::{Point, Selection};
use wafersim_wafer::{Defect, Site, Wafer};

use crate::TraceOptions;
use crate::tracing::select_by_globs;

const TOP: &str = "wafer";
/// A wafer this small is traced whole.
const FEW_DIES: usize = 9;
/// The default trace of a longer run keeps this many cycles from its start and this many from its end.
const FIRST_CYCLES: u64 = 16_000;
const LAST_CYCLES: u64 = 4_000;

pub(crate) fn selection(
    wafer: &Wafer,
    defects: &[Defect],
    globs: &[String],
) -> Result<Selection, Diagnostic> {
    let (netlist, layout) = (&*wafer.die.netlist, &wafer.layout);
    let mut selection = Selection::new(TOP);
    for (name, point) in Wafer::BROADCAST_PINS.into_iter().zip(wafer.broadcast_pins(defects)) {
        selection.add_points(name, None, vec![point]);
    }
    selection.add_points("tdo", None, vec![wafer.tap_pins().tdo]);
    if !globs.is_empty() {
        let pins = [&Wafer::BROADCAST_PINS[..], &["tdo", "row_tdo"]].concat();
        if globs.iter().any(|glob| {
            ["row_tdo", "wafer.row_tdo"].iter().any(|pin| wafersim_sim::Pattern::new(glob).matches(pin))
        }) {
            add_row_pins(&mut selection, wafer.row_pins());
        }
        let copies: Vec<_> = layout.sites().map(|site| (Some(site.to_string()), layout.lane(site))).collect();
        select_by_globs(&mut selection, TOP, netlist, &copies, globs, &pins)?;
        return Ok(selection);
    }
    add_row_pins(&mut selection, wafer.row_pins());
    for site in default_dies(wafer, defects) {
        let is_stuck = |signal: &Signal| {
            defects.iter().any(|defect| defect.site == site && signal.bits[..] == [defect.net])
        };
        let is_shown = |signal: &&Signal| {
            is_of_interest(wafer, signal)
                || (signal.scope == netlist.home(signal.bits[0]) && is_stuck(signal))
        };
        for signal in netlist.signals().iter().filter(is_shown) {
            selection.add_signal(&[&site.to_string()], netlist, signal, layout.lane(site));
        }
    }
    Ok(selection)
}

fn add_row_pins(selection: &mut Selection, pins: Vec<Point>) {
    selection.add_points("row_tdo", Some((pins.len() as i32 - 1, 0)), pins);
}

/// The test logic, and no more than the two ends of the core's chain and of the boundary register.
fn is_of_interest(wafer: &Wafer, signal: &Signal) -> bool {
    let (scope, name) = (wafer.die.netlist.scope(signal.scope), signal.name.as_str());
    match scope.name.as_str() {
        _ if signal.scope == ScopeId::TOP => {
            Wafer::BROADCAST_PINS.contains(&name)
                || wafer.die.device.ports.iter().all(|port| port.name != name || name == "tdo")
        }
        _ if scope.parent != Some(ScopeId::TOP) => false,
        "core" => {
            signal.port.is_some() && ["scan_enable", "scan_clock", "scan_in", "scan_out"].contains(&name)
        }
        "boundary" => ["serial_in", "serial_out", "capture", "shift", "update"].contains(&name),
        "device_id" | "bypass" => name == "select",
        _ => true,
    }
}

/// The two-by-two block that best shows a faulty die among good ones, nearest the centre.
fn default_dies(wafer: &Wafer, defects: &[Defect]) -> Vec<Site> {
    let layout = &wafer.layout;
    if layout.dies() <= FEW_DIES {
        return layout.sites().collect();
    }
    let faulty: BTreeSet<Site> = defects.iter().map(|defect| defect.site).collect();
    let block = |corner: Site| {
        [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter_map(move |(s, e)| layout.offset(corner, s, e))
    };
    let merit = |&corner: &Site| {
        let bad = block(corner).filter(|site| faulty.contains(site)).count();
        let off_centre = corner.row.abs_diff(layout.rows() / 2) + corner.col.abs_diff(layout.cols() / 2);
        (bad == 0, 4 - block(corner).count(), bad, off_centre)
    };
    layout.sites().min_by_key(merit).into_iter().flat_map(block).collect()
}

/// The spans of time to trace. With nothing asked for, a long run loses its middle.
pub(super) fn windows(
    options: &TraceOptions,
    cycles: u64,
    notes: &mut Vec<String>,
) -> Result<Vec<Range<u64>>, Diagnostic> {
    if let Some(window) = options.window.as_ref().filter(|window| window.start >= cycles.min(window.end)) {
        return Err(Diagnostic::new(format!(
            "the window from cycle {} holds none of this run",
            window.start
        ))
        .help(format!("the run has cycles 0 to {}", cycles - 1)));
    }
    if options.window.is_some()
        || options.pattern.is_some()
        || !options.signals.is_empty()
        || cycles <= 2 * (FIRST_CYCLES + LAST_CYCLES)
    {
        return options.windows(TCK_PERIOD);
    }
    let resume = cycles - LAST_CYCLES;
    notes.push(format!(
        "the trace leaves out cycles {FIRST_CYCLES} to {}; `--window 0..` keeps them all",
        resume - 1
    ));
    Ok(vec![0..FIRST_CYCLES * TCK_PERIOD, resume.saturating_mul(TCK_PERIOD)..u64::MAX])
}
