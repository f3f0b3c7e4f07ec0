//! The text of `wafersim info`.

use std::io::{self, Write};

use wafersim::{DeviceInfo, DieInfo, Info, NetlistInfo, PartSize, PatternInfo, TestbenchInfo};

pub fn info(out: &mut dyn Write, info: &Info) -> io::Result<()> {
    match info {
        Info::Netlist(info) => netlist(out, "netlist", info),
        Info::Wafer(wafer) => {
            writeln!(out, "wafer: {} dies in {} rows and {} columns", wafer.dies, wafer.rows, wafer.cols)?;
            writeln!(
                out,
                "test: {}, {} patterns in {} TCK cycles",
                wafer.scheme, wafer.patterns, wafer.cycles
            )?;
            die(out, &wafer.die)
        }
        Info::Device(info) => {
            device(out, info)?;
            writeln!(out, "\n{:<24}{:<24}opcodes", "instruction", "register")?;
            for instruction in &info.instructions {
                let register = format!("{}[{}]", instruction.register, instruction.length);
                writeln!(out, "{:<23} {register:<23} {}", instruction.name, instruction.opcodes.join(", "))?;
            }
            info.die.iter().try_for_each(|info| writeln!(out).and_then(|()| die(out, info)))
        }
        Info::Chain(chain) => {
            writeln!(
                out,
                "chain of {} devices from TDI, with {} instruction bits",
                chain.devices.len(),
                chain.ir_length
            )?;
            chain.devices.iter().try_for_each(|info| device(out, info))
        }
        Info::Testbench(info) if info.format == "svf" => {
            let TestbenchInfo { statements, scans, scanned_bits, checked_scans, idle_cycles, .. } = info;
            writeln!(out, "SVF: {statements} statements, {idle_cycles} cycles of waiting")?;
            writeln!(out, "{scans} scans of {scanned_bits} bits, {checked_scans} with a check of TDO")
        }
        Info::Testbench(info) => writeln!(out, "testbench: {} steps", info.statements),
        Info::Patterns(PatternInfo { signals, chains, patterns, cycles, .. }) => {
            writeln!(
                out,
                "STIL: {patterns} patterns in {cycles} cycles, on {signals} signals and {chains} scan chains"
            )
        }
        Info::Module(info) => super::module::info(out, info),
        other => writeln!(out, "{other:#?}"),
    }
}

fn netlist(out: &mut dyn Write, title: &str, info: &NetlistInfo) -> io::Result<()> {
    let NetlistInfo { name, inputs, outputs, flops, gates, .. } = info;
    let cells = info.cells.map(|cells| format!(" in {cells} library cells")).unwrap_or_default();
    writeln!(
        out,
        "{title} {name}: {inputs} inputs, {outputs} outputs, {flops} flip-flops, {gates} gates{cells}"
    )?;
    info.scan_chains.iter().try_for_each(|chain| super::scan::summary(out, chain))
}

fn die(out: &mut dyn Write, die: &DieInfo) -> io::Result<()> {
    netlist(out, "core", &die.core)?;
    writeln!(out, "scan register: {} bits", die.scan_length)?;
    parts(out, &die.parts, &die.test_hardware)?;
    writeln!(out, "\noverhead: {:.1}% of the core's gates and flip-flops", 100.0 * die.overhead)
}

fn device(out: &mut dyn Write, info: &DeviceInfo) -> io::Result<()> {
    let DeviceInfo { entity, ir_length, boundary_length, .. } = info;
    let idcode = info.idcode_hex.as_ref().map_or("no IDCODE".into(), |idcode| format!("IDCODE {idcode}"));
    let name = info.name.as_deref().unwrap_or("device");
    writeln!(out, "{name} {entity}: {ir_length} instruction bits, {boundary_length} boundary cells, {idcode}")
}

pub(super) fn parts(out: &mut dyn Write, parts: &[PartSize], total: &PartSize) -> io::Result<()> {
    writeln!(out, "\n{:<22}{:>8}{:>12}", "part", "gates", "flip-flops")?;
    parts
        .iter()
        .chain([total])
        .try_for_each(|part| writeln!(out, "{:<22}{:>8}{:>12}", part.name, part.gates, part.flops))
}
