//! The text of `wafersim info`.

use std::io::{self, Write};

use wafersim::{DieInfo, Info, NetlistInfo};

pub fn info(out: &mut dyn Write, info: &Info) -> io::Result<()> {
    match info {
        Info::Netlist(info) => netlist(out, "netlist", info),
        Info::Wafer(wafer) => {
            writeln!(out, "wafer: {} dies in {} rows and {} columns", wafer.dies, wafer.rows, wafer.cols)?;
            writeln!(out, "test: {} patterns in {} TCK cycles", wafer.patterns, wafer.cycles)?;
            die(out, &wafer.die)
        }
        other => writeln!(out, "{other:#?}"),
    }
}

fn netlist(out: &mut dyn Write, title: &str, info: &NetlistInfo) -> io::Result<()> {
    let NetlistInfo { name, inputs, outputs, flops, gates, .. } = info;
    writeln!(out, "{title} {name}: {inputs} inputs, {outputs} outputs, {flops} flip-flops, {gates} gates")
}

fn die(out: &mut dyn Write, die: &DieInfo) -> io::Result<()> {
    netlist(out, "core", &die.core)?;
    writeln!(out, "scan register: {} bits\n", die.scan_length)?;
    writeln!(out, "{:<18}{:>8}{:>12}", "part", "gates", "flip-flops")?;
    for part in die.parts.iter().chain([&die.test_hardware]) {
        writeln!(out, "{:<18}{:>8}{:>12}", part.name, part.gates, part.flops)?;
    }
    writeln!(out, "\noverhead: {:.1}% of the core's gates and flip-flops", 100.0 * die.overhead)
}
