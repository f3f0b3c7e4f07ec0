//! A wafer as Verilog: the die's modules, the wafer around them, and its self-test.

use std::fmt::Write;

use wafersim_formats::verilog_out::{Export, Force, Module, Testbench, TopPort, range, wrapped};
use wafersim_jtag::{FaultChange, TCK_PERIOD};
use wafersim_netlist::Direction;
use wafersim_sim::{Fault, Point};
use wafersim_wafer::{Site, Wafer};

use super::netlist::{released, replay};
use super::{Files, TESTBENCH, vectors};
use crate::wafer::WaferDesign;
use crate::{Design, Error, RunOptions};

const WAFER: &str = "wafer";
/// On a wafer this small, every die's TDO is compared and not only the row pins.
const FEW_DIES: usize = 64;

pub(super) fn export(
    whole: &Design,
    design: &WaferDesign,
    testbench: Option<&crate::Testbench>,
    options: &RunOptions,
    files: &mut Files,
) -> Result<(Vec<Module>, Testbench), Error> {
    let (wafer, seed) = (&design.wafer, whole.seed(options));
    let (layout, defects) = (&wafer.layout, design.defects(seed));
    let mut compared: Vec<(String, String)> =
        (0..layout.rows()).map(|row| format!("row_tdo[{row}]")).map(|pin| (pin.clone(), pin)).collect();
    let mut points = wafer.row_pins();
    for site in layout.sites().filter(|_| layout.dies() <= FEW_DIES) {
        compared.push((format!("{site}.tdo"), format!("dut.{site}.tdo")));
        points.push(Point { net: points[0].net, lane: layout.lane(site) });
    }
    let present = |fault: Fault| FaultChange {
        step: 0,
        point: Point { net: fault.net, lane: fault.lane },
        stuck: Some(fault.stuck),
    };
    let (present, mut made) = (wafer.faults(&defects).into_iter().map(present), Vec::new());
    let steps = vectors::record(
        files,
        &wafer.broadcast_pins(&defects),
        &points,
        TCK_PERIOD,
        options,
        |options, trace| match testbench {
            Some(testbench) => replay(whole, testbench, options, trace).map(|changes| made = changes),
            None => Ok(design.statuses(seed, options, Some(trace)).map(drop)?),
        },
    )?;

    let export = Export::new(&wafer.die.netlist, &[WAFER, TESTBENCH], &released(&made));
    let pins = Wafer::BROADCAST_PINS.iter().enumerate().map(|(bit, pin)| format!(".{pin}(drive[{bit}])"));
    let force = |FaultChange { step, point, stuck }| {
        let site = Site { row: point.lane / layout.cols(), col: point.lane % layout.cols() };
        Force { step, path: format!("dut.{site}.{}", export.path(point.net)), stuck }
    };
    let testbench = Testbench {
        instance: format!(
            "    wire [{}:0] row_tdo;\n    {WAFER} dut ({}, .row_tdo(row_tdo));\n",
            layout.rows() - 1,
            wrapped(pins, "")
        ),
        is_clock: Wafer::BROADCAST_PINS.map(|pin| pin == "tck").into(),
        compared,
        forces: present.chain(made).map(force).collect(),
        steps,
    };
    let top = wafer_module(wafer, &export);
    Ok((export.modules.into_iter().chain([top]).collect(), testbench))
}

fn wafer_module(wafer: &Wafer, die: &Export) -> Module {
    let layout = &wafer.layout;
    let mut text = format!(
        "// Written by wafersim. The pins of each die's core are left open or tied low.\nmodule {WAFER} (\n"
    );
    let _ = writeln!(text, "    input  wire {},", Wafer::BROADCAST_PINS.join(", "));
    let _ = writeln!(text, "    output wire [{}:0] row_tdo\n);", layout.rows() - 1);
    let is_sent = |port: &&TopPort| wafer.wires.iter().any(|wire| wire.output == port.name);
    for site in layout.sites() {
        let sent = die.ports.iter().filter(is_sent).map(|port| format!("{site}_{}", port.name));
        if !wafer.wires.is_empty() {
            let _ = writeln!(text, "    wire {};", wrapped(sent, "        "));
        }
        for port in die.ports.iter().filter(|port| port.direction == Direction::Inout) {
            let (name, width) = (format!("{site}_{}", port.name), port.bits.len());
            let _ = writeln!(text, "    wire {}{name};", range(width));
            let _ = writeln!(
                text,
                "`ifndef SYNTHESIS\n    pulldown {name}_low {}({name});\n`endif",
                range(width)
            );
        }
    }
    for site in layout.sites() {
        let connection =
            |port: &TopPort| format!(".{}({})", port.name, attached(wafer, site, port, is_sent(&port)));
        let _ = writeln!(
            text,
            "\n    {} {site} (\n        {}\n    );",
            die.top(),
            wrapped(die.ports.iter().map(connection), "        ")
        );
    }
    Module { name: WAFER.into(), text: text + "endmodule\n" }
}

/// What one port of one die is attached to. Braces keep a `force` on the port inside that die.
fn attached(wafer: &Wafer, site: Site, port: &TopPort, is_sent: bool) -> String {
    let name = port.name.as_str();
    let drivers = wafer.wires.iter().filter(|wire| wire.input == name).flat_map(|wire| {
        wire.sources(site, &wafer.layout).into_iter().map(|source| format!("{source}_{}", wire.output))
    });
    match drivers.reduce(|others, driver| format!("{others} | {driver}")) {
        Some(drivers) => format!("{{{drivers}}}"),
        None if Wafer::BROADCAST_PINS.contains(&name) => format!("{{{name}}}"),
        None if port.direction == Direction::Input => format!("{}'b0", port.bits.len()),
        None if is_sent || port.direction == Direction::Inout => format!("{site}_{name}"),
        None if name == "tdo" && site == wafer.layout.row_end(site.row) => format!("row_tdo[{}]", site.row),
        None => String::new(),
    }
}
