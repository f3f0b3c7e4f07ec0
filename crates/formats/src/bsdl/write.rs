//! Writes a description in the 2001 form.

use std::fmt::Write;

use wafersim_standard::{BitPattern, CellRole, Device, PortBit, PortMode, Register};

use super::boundary::FUNCTIONS;

/// The BSDL for a device. Its pins are numbered in the order of its ports.
pub fn write(device: &Device) -> String {
    let entity = &device.entity;
    let mut text = format!("-- Written by wafersim.\n\nentity {entity} is\n");
    text += "    generic (PHYSICAL_PIN_MAP : string := \"BARE_DIE\");\n\n";
    let _ = writeln!(text, "    port (\n        {}\n    );\n", ports(device).join(";\n        "));
    text += "    use STD_1149_1_2001.all;\n\n";
    let attribute =
        |name: &str, value: &str| format!("    attribute {name} of {entity} : entity is{value};\n");
    text += &attribute("COMPONENT_CONFORMANCE", " \"STD_1149_1_2001\"");
    text += &attribute("PIN_MAP", " PHYSICAL_PIN_MAP");
    let _ = writeln!(text, "    constant BARE_DIE : PIN_MAP_STRING :={};\n", list(pin_map(device)));

    let tap = device.tap;
    let pins = [
        ("IN", Some(tap.tdi)),
        ("MODE", Some(tap.tms)),
        ("OUT", Some(tap.tdo)),
        ("CLOCK", Some(tap.tck)),
        ("RESET", tap.trst),
    ];
    for (kind, pin) in pins.into_iter().filter_map(|(kind, pin)| Some((kind, pin?))) {
        let value = if kind == "CLOCK" { "(10.0e6, BOTH)" } else { "true" };
        let _ =
            writeln!(text, "    attribute TAP_SCAN_{kind} of {} : signal is {value};", pin_name(device, pin));
    }
    text.push('\n');
    if !device.compliance.is_empty() {
        let pins: Vec<String> = device.compliance.iter().map(|&(pin, _)| pin_name(device, pin)).collect();
        let levels = BitPattern(device.compliance.iter().rev().map(|&(_, level)| Some(level)).collect());
        text += &attribute("COMPLIANCE_PATTERNS", &list([format!("({}) ({levels})", pins.join(", "))]));
    }

    text += &attribute("INSTRUCTION_LENGTH", &format!(" {}", device.ir_length()));
    let opcodes = device.instructions.iter().map(|instruction| {
        let opcodes: Vec<String> = instruction.opcodes.iter().map(BitPattern::to_string).collect();
        format!("{} ({})", instruction.name, opcodes.join(", "))
    });
    text += &attribute("INSTRUCTION_OPCODE", &list(opcodes));
    text += &attribute("INSTRUCTION_CAPTURE", &format!(" \"{}\"", device.ir_capture));
    let private: Vec<String> =
        device.instructions.iter().filter(|i| i.is_private).map(|i| i.name.clone()).collect();
    if !private.is_empty() {
        text += &attribute("INSTRUCTION_PRIVATE", &list(private));
    }
    for (name, code) in [("IDCODE_REGISTER", &device.idcode), ("USERCODE_REGISTER", &device.usercode)] {
        text.extend(code.as_ref().map(|code| attribute(name, &format!(" \"{code}\""))));
    }
    text += &attribute("REGISTER_ACCESS", &list(register_access(device)));
    text.push('\n');

    text += &attribute("BOUNDARY_LENGTH", &format!(" {}", device.boundary.len()));
    let cells = device.boundary.iter().enumerate().flat_map(|(number, cell)| {
        cell.roles
            .iter()
            .map(move |role| format!("{number} ({}, {})", cell.cell_type.name(), cell_role(device, role)))
    });
    text += &attribute("BOUNDARY_REGISTER", &list(cells));
    if let Some(runbist) = &device.runbist {
        let wait = format!("WAIT_DURATION ({} {})", pin_name(device, tap.tck), runbist.cycles);
        let execution =
            [wait, "OBSERVING BOUNDARY AT_PINS".into(), format!("EXPECT_DATA {}", runbist.signature)];
        text += &attribute("RUNBIST_EXECUTION", &list(execution));
    }
    text + &format!("end {entity};\n")
}

/// Items as joined strings, one a line.
fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("\n        \"{}\"", items.into_iter().collect::<Vec<_>>().join(", \" &\n        \""))
}

fn pin_name(device: &Device, pin: PortBit) -> String {
    device.pin_name(pin).replace('[', "(").replace(']', ")")
}

fn ports(device: &Device) -> Vec<String> {
    let port = |port: &wafersim_standard::Port| {
        let mode = match port.mode {
            PortMode::In => "in",
            PortMode::Out => "out",
            PortMode::Buffer => "buffer",
            PortMode::Inout => "inout",
            PortMode::Linkage => "linkage",
        };
        let range = |(left, right)| {
            format!("bit_vector({left} {} {right})", if left < right { "to" } else { "downto" })
        };
        format!("{} : {mode} {}", port.name, port.range.map_or("bit".into(), range))
    };
    device.ports.iter().map(port).collect()
}

fn pin_map(device: &Device) -> Vec<String> {
    let mut numbers = 1..;
    let entry = |port: &wafersim_standard::Port| {
        let pins: Vec<String> =
            numbers.by_ref().take(port.width()).map(|number: usize| number.to_string()).collect();
        let pins = pins.join(", ");
        if port.range.is_some() {
            format!("{} : ({pins})", port.name)
        } else {
            format!("{} : {pins}", port.name)
        }
    };
    device.ports.iter().map(entry).collect()
}

fn register_access(device: &Device) -> Vec<String> {
    let mut registers: Vec<(&Register, Vec<String>)> = Vec::new();
    for instruction in &device.instructions {
        let captures =
            instruction.captures.as_ref().map(|pattern| format!(" CAPTURES {pattern}")).unwrap_or_default();
        let user = format!("{}{captures}", instruction.name);
        match registers.iter_mut().find(|(register, _)| **register == instruction.register) {
            Some((_, users)) => users.push(user),
            None => registers.push((&instruction.register, vec![user])),
        }
    }
    let entry = |(register, users): (&Register, Vec<String>)| match register {
        Register::User { name, length } => format!("{name}[{length}] ({})", users.join(", ")),
        standard => format!("{} ({})", standard.name(), users.join(", ")),
    };
    registers.into_iter().map(entry).collect()
}

fn cell_role(device: &Device, role: &CellRole) -> String {
    let function = FUNCTIONS.iter().find(|known| known.1 == role.function).map_or("", |known| known.0);
    let pin = role.pin.map_or("*".into(), |pin| pin_name(device, pin));
    let disable = role.disable.map(|disable| {
        let result = disable.pull.map_or("Z", |level| if level { "PULL1" } else { "PULL0" });
        format!(", {}, {}, {result}", disable.cell, u8::from(disable.value))
    });
    format!("{pin}, {function}, {}{}", BitPattern(vec![role.safe]), disable.unwrap_or_default())
}
