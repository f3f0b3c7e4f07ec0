//! The Boundary-Scan Description Language of IEEE 1149.1, in its 1990, 1994, 2001 and 2013 forms.

mod boundary;
mod entity;
mod instructions;
mod tokens;
mod write;

use wafersim_standard::{BitPattern, Device, PortBit, Runbist, TapPorts};

use self::entity::Entity;
use self::tokens::Tokens;
pub use self::write::write;
use crate::{Diagnostic, Parsed, Source};

/// The families of attributes that other standards add, by prefix.
const EXTENSIONS: [(&str, &str); 3] =
    [("AIO_", "IEEE 1149.6"), ("ISC_", "IEEE 1532"), ("MST_", "IEEE 1149.4")];

/// Reads a device's description.
///
/// # Errors
/// If the syntax is wrong, something mandatory is missing, or the file contradicts itself.
pub fn read(source: &Source) -> Result<Parsed<Device>, Diagnostic> {
    let tokens = Tokens::of_file(source)?;
    let entity = Entity::read(tokens.cursor())?;
    let mut warnings = Vec::new();
    for (prefix, standard) in EXTENSIONS {
        if let Some(attribute) = entity.attributes.iter().find(|attribute| attribute.name.starts_with(prefix))
        {
            let message = format!("the additions of {standard} are skipped; only IEEE 1149.1 is modelled");
            warnings.push(source.warning(attribute.span.clone(), message));
        }
    }
    let tap = TapPorts {
        tck: entity.required_tap_pin("TAP_SCAN_CLOCK")?,
        tms: entity.required_tap_pin("TAP_SCAN_MODE")?,
        tdi: entity.required_tap_pin("TAP_SCAN_IN")?,
        tdo: entity.required_tap_pin("TAP_SCAN_OUT")?,
        trst: entity.tap_pin("TAP_SCAN_RESET")?,
    };
    let inputs = [Some(tap.tck), Some(tap.tms), Some(tap.tdi), tap.trst];
    if inputs.iter().flatten().any(|pin| pin.port == tap.tdo.port) {
        return Err(source
            .error(entity.required("TAP_SCAN_OUT")?.span.clone(), "TDO is also a TAP input")
            .help("give it a port of its own"));
    }
    let ir_length = entity.required("INSTRUCTION_LENGTH")?.count(2, instructions::LONGEST_IR)?;
    let code = |name: &str| entity.attribute(name).map(|attribute| attribute.pattern(32)).transpose();
    let mut device = Device {
        entity: entity.name.clone(),
        ports: entity.ports.clone(),
        tap,
        compliance: compliance(&entity, tap)?,
        ir_capture: entity.required("INSTRUCTION_CAPTURE")?.pattern(ir_length)?,
        instructions: instructions::read(&entity, ir_length, &mut warnings)?,
        idcode: code("IDCODE_REGISTER")?,
        usercode: code("USERCODE_REGISTER")?,
        boundary: boundary::read(&entity, &mut warnings)?,
        runbist: runbist(&entity)?,
    };
    for (name, code) in [("IDCODE", &mut device.idcode), ("USERCODE", &mut device.usercode)] {
        if code.is_none() && device.instructions.iter().any(|instruction| instruction.name == name) {
            let message =
                format!("there is a {name} instruction but no {name}_REGISTER; the code is taken as unknown");
            warnings.push(source.warning(entity.required("INSTRUCTION_OPCODE")?.span.clone(), message));
            *code =
                Some(BitPattern((0..32).map(|bit| (bit == 0 && name == "IDCODE").then_some(true)).collect()));
        }
    }
    for (name, rule) in broken_rules(&device) {
        let span = entity.attribute(name).map_or(0..0, |attribute| attribute.span.clone());
        warnings.push(
            source
                .warning(span, format!("IEEE 1149.1 requires that {rule}; the device is built as described")),
        );
    }
    Ok(Parsed { value: device, warnings })
}

/// `(pin, pin) (pattern, pattern)`. The first pattern is used.
fn compliance(entity: &Entity, tap: TapPorts) -> Result<Vec<(PortBit, bool)>, Diagnostic> {
    let Some(attribute) = entity.attribute("COMPLIANCE_PATTERNS") else { return Ok(Vec::new()) };
    let tokens = attribute.string()?;
    let cursor = &mut tokens.cursor();
    let pins = cursor.list(|cursor| entity.pin(cursor))?;
    let patterns = cursor.list(|cursor| cursor.pattern(pins.len()))?;
    let levels = pins.into_iter().zip(patterns[0].0.iter().rev());
    Ok(levels
        .filter_map(|(pin, level)| Some((pin, (*level)?)))
        .filter(|(pin, _)| pin.port != tap.tdo.port)
        .collect())
}

/// `WAIT_DURATION (TCK 1000), OBSERVING HIGHZ AT_PINS, EXPECT_DATA 0110`. A time counts at 10 MHz.
fn runbist(entity: &Entity) -> Result<Option<Runbist>, Diagnostic> {
    let Some(attribute) = entity.attribute("RUNBIST_EXECUTION") else { return Ok(None) };
    let tokens = attribute.string()?;
    let cursor = &mut tokens.cursor();
    cursor.expect("WAIT_DURATION")?;
    let waits = cursor.list(|cursor| match cursor.word()?.parse::<f64>() {
        Ok(seconds) => Ok((seconds * crate::svf::DEFAULT_FREQUENCY).ceil() as u64),
        Err(_) => cursor.number::<u64>(),
    })?;
    while !cursor.eat("EXPECT_DATA") {
        cursor.next()?;
    }
    let text = cursor.word()?;
    let signature = BitPattern::parse(text).ok_or_else(|| {
        cursor.error_before(format!("`{text}` is not a bit pattern")).help("write 0, 1 and X")
    })?;
    Ok(Some(Runbist { cycles: waits.into_iter().max().unwrap_or(0), signature }))
}

/// Each attribute that describes a device which the standard forbids, with the rule.
fn broken_rules(device: &Device) -> impl Iterator<Item = (&'static str, &'static str)> {
    let all_ones = device.decode(&wafersim_standard::Bits::repeat(true, device.ir_length()));
    let register_of = |name: &str| {
        device.instruction(name).map(|instruction| (&instruction.opcodes, &instruction.register))
    };
    let standard = ["BYPASS", "IDCODE", "SAMPLE", "EXTEST"].map(register_of);
    let clashes = standard.iter().flatten().any(|a| {
        standard.iter().flatten().any(|b| a.1 != b.1 && a.0.iter().any(|opcode| b.0.contains(opcode)))
    });
    [
        (
            device.ir_capture.0[..2] != [Some(true), Some(false)],
            "INSTRUCTION_CAPTURE",
            "the captured instruction ends in 01",
        ),
        (
            device.idcode.as_ref().is_some_and(|idcode| idcode.0[0] == Some(false)),
            "IDCODE_REGISTER",
            "bit 0 of an IDCODE is 1",
        ),
        (
            device.instruction("BYPASS").is_some()
                && all_ones
                    .is_none_or(|instruction| instruction.register != wafersim_standard::Register::Bypass),
            "INSTRUCTION_OPCODE",
            "the opcode of all ones is BYPASS",
        ),
        (clashes, "INSTRUCTION_OPCODE", "an opcode selects one register"),
    ]
    .into_iter()
    .filter_map(|(is_broken, attribute, rule)| is_broken.then_some((attribute, rule)))
}
