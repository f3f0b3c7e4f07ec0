//! A wafer as Verilog: the die's modules, the wafer around them, and its self-test.

use std::fmt::Write;

use wafersim_formats::verilog_out::{Export, Force, Module, Testbench, TopPort, range, wrapped};
use wafersim_jtag::TCK_PERIOD;
use wafersim_netlist::Direction;
use wafersim_sim::Point;
use wafersim_wafer::{Site, Tester, Wafer};

use super::{Files, TESTBENCH, vectors};
use crate::wafer::WaferDesign;
use crate::{Error, RunOptions};

const WAFER: &str = "wafer";
/// On a wafer this small, every die's TDO is compared and not only the row pins.
const FEW_DIES: usize = 64;

pub(super) fn export(
    design: &WaferDesign,
    options: &RunOptions,
    files: &mut Files,
) -> Result<(Vec<Module>, Testbench), Error> {
    let (wafer, seed) = (&design.wafer, options.seed.unwrap_or(design.seed));
    let (layout, defects) = (&wafer.layout, design.defects(seed));
    let export = Export::new(&wafer.die.netlist, &[WAFER, TESTBENCH], &[]);

    let mut compared: Vec<(String, String)> =
        (0..layout.rows()).map(|row| format!("row_tdo[{row}]")).map(|pin| (pin.clone(), pin)).collect();
    let mut points = wafer.row_pins();
    for site in layout.sites().filter(|_| layout.dies() <= FEW_DIES) {
        compared.push((format!("{site}.tdo"), format!("dut.{site}.tdo")));
        points.push(Point { net: points[0].net, lane: layout.lane(site) });
    }
    let steps = vectors::record(
        files,
        &wafer.broadcast_pins(&defects),
        &points,
        TCK_PERIOD,
        options,
        |options, trace| {
            let mut tester = Tester::new(wafer, &defects, options.engine(seed))?;
            tester.driver.simulator.start_trace(trace)?;
            design.apply_test(&mut tester, seed, options)?;
            tester.read_out()?;
            Ok(tester.driver.simulator.finish_trace()?)
        },
    )?;

    let pins = Wafer::BROADCAST_PINS.iter().enumerate().map(|(bit, pin)| format!(".{pin}(drive[{bit}])"));
    let force = |defect: &wafersim_wafer::Defect| Force {
        step: 0,
        path: format!("dut.{}.{}", defect.site, export.path(defect.net)),
        stuck: Some(defect.stuck),
    };
    let testbench = Testbench {
        instance: format!(
            "    wire [{}:0] row_tdo;\n    {WAFER} dut ({}, .row_tdo(row_tdo));\n",
            layout.rows() - 1,
            wrapped(pins, "")
        ),
        is_clock: Wafer::BROADCAST_PINS.map(|pin| pin == "tck").into(),
        compared,
        forces: defects.iter().map(force).collect(),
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
    let is_sent = |port: &&TopPort| wafer.wires().iter().any(|wire| wire.output == port.name);
    for site in layout.sites() {
        let sent = die.ports.iter().filter(is_sent).map(|port| format!("{site}_{}", port.name));
        let _ = writeln!(text, "    wire {};", wrapped(sent, "        "));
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
    let wire = wafer.wires().iter().find(|wire| wire.input == name);
    match wire.and_then(|wire| Some((wire.source.of(site, &wafer.layout)?, wire.output))) {
        Some((neighbour, output)) => format!("{{{neighbour}_{output}}}"),
        None if Wafer::BROADCAST_PINS.contains(&name) => format!("{{{name}}}"),
        None if port.direction == Direction::Input => format!("{}'b0", port.bits.len()),
        None if is_sent || port.direction == Direction::Inout => format!("{site}_{name}"),
        None if name == "tdo" && site == wafer.layout.row_end(site.row) => format!("row_tdo[{}]", site.row),
        None => String::new(),
    }
}
