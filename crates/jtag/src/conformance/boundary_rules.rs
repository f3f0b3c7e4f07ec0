//! The rules for the boundary register and the pins.
//!
//! Cells are told apart by codes: across a few scans each gets the bits of its own number, and then
//! their complements.

use wafersim_netlist::Logic;
use wafersim_standard::CellType::*;
use wafersim_standard::ScanPath::{Data, Instruction};
use wafersim_standard::{BitPattern, Bits, CellRole, Function, PortBit, TapState};

use super::script::{Checked, Script, Stop, marker, skip};

type PinValues = Vec<(PortBit, Logic)>;

const UNUSED_OPCODES_ON_PINS: usize = 16;
const NAMED_CELLS: usize = 8;
/// Beyond this, a shift is watched after groups of bits and not after each.
const MOST_LOOKS: usize = 64;

/// Each role that has a pin, with its cell's number.
fn roles<'a>(script: &Script<'a>) -> impl Iterator<Item = (usize, &'a CellRole, PortBit)> + use<'a> {
    let cells = script.device.boundary.iter().enumerate();
    cells.flat_map(|(number, cell)| cell.roles.iter().filter_map(move |role| Some((number, role, role.pin?))))
}

/// The cells that supply an output which the netlist has.
fn drivers<'a>(script: &Script<'a>) -> Vec<(usize, &'a CellRole, PortBit)> {
    roles(script)
        .filter(|(_, role, pin)| role.function.drives_pin() && script.mapped(*pin).output.is_some())
        .collect()
}

fn require_drivers(script: &Script) -> Result<usize, Stop> {
    match drivers(script).len() {
        0 => skip("the netlist has none of the BSDL's outputs"),
        count => Ok(count),
    }
}

fn codes(script: &Script) -> impl Iterator<Item = impl Fn(usize) -> bool + Copy + use<>> + use<> {
    let bits = script.device.boundary.len().ilog2() + 1;
    (0..bits)
        .flat_map(|bit| [false, true].map(|invert| move |number: usize| (number >> bit & 1 == 1) != invert))
}

/// What the outputs show when the register holds `bits`.
fn shown(script: &Script, bits: &Bits) -> PinValues {
    let value = |number: usize, role: &CellRole| match role.disable {
        Some(disable) if bits[disable.cell] == disable.value => Logic::Z,
        _ => bits[number].into(),
    };
    drivers(script).into_iter().map(|(number, role, pin)| (pin, value(number, role))).collect()
}

/// A register that turns on each driver whose cell `level` gives a value, and what the outputs then show.
pub(super) fn outputs(script: &Script, level: impl Fn(usize) -> Option<bool>) -> (Bits, PinValues) {
    let mut bits = script.device.safe_boundary();
    for (number, role, _) in roles(script).filter(|(_, role, _)| role.function.drives_pin()) {
        if let Some(level) = level(number) {
            role.disable.into_iter().for_each(|disable| bits.set(disable.cell, !disable.value));
            bits.set(number, level);
        }
    }
    let values = shown(script, &bits);
    (bits, values)
}

/// The outputs in the system's own mode, leaving out any that a few clocks change.
pub(super) fn steady_outputs(script: &mut Script) -> Result<PinValues, Stop> {
    let mut values: PinValues = drivers(script)
        .into_iter()
        .map(|(.., pin)| Ok((pin, script.read(pin)?)))
        .collect::<Result<_, _>>()?;
    for _ in 0..4 {
        script.walk([script.model.state == TapState::TestLogicReset])?;
        for (pin, value) in &mut values {
            *value = if script.read(*pin)? == *value { *value } else { Logic::X };
        }
    }
    Ok(values)
}

/// Scans `bits` in while `captured` must come out.
fn exchange(script: &mut Script, bits: &Bits, captured: &[Option<bool>]) -> Result<(), Stop> {
    let device = script.device;
    let place = |number: usize| {
        let pin = device.boundary[number].roles.iter().find_map(|role| role.pin);
        format!(
            ", in cell {number}{}",
            pin.map(|pin| format!(" of {}", device.pin_name(pin))).unwrap_or_default()
        )
    };
    script.begin(Data)?;
    script.model.know_captured(captured);
    script.shift_naming(bits, true, &place)?;
    script.go_to(TapState::RunTestIdle)
}

/// Starts a case with `bits` preloaded and an instruction in force.
fn preloaded(script: &mut Script, context: &str, bits: &Bits, instruction: &str) -> Result<(), Stop> {
    script.case(context)?;
    script.load("PRELOAD")?;
    script.scan(Data, bits)?;
    script.load(instruction)
}

pub fn capture(script: &mut Script) -> Checked {
    let (device, safe) = (script.device, script.device.safe_boundary());
    let is_free = |pin: PortBit| {
        script.mapped(pin).input.is_some() && device.compliance.iter().all(|fixed| fixed.0 != pin)
    };
    let observers: Vec<_> = roles(script)
        .filter(|&(_, role, pin)| {
            (!role.function.drives_pin() || role.function == Function::Bidir) && is_free(pin)
        })
        .collect();
    if observers.is_empty() && drivers(script).is_empty() {
        return skip("the netlist has no pin that a cell observes");
    }
    for (instruction, code) in codes(script).flat_map(|code| [("SAMPLE", code), ("EXTEST", code)]) {
        preloaded(
            script,
            &format!("under {instruction}, each cell must capture its pin"),
            &safe,
            instruction,
        )?;
        script.drive(observers.iter().map(|&(number, _, pin)| (pin, code(number))))?;
        let (mut captured, steady) = (vec![None; safe.len()], steady_outputs(script)?);
        let driven: rustc_hash::FxHashMap<PortBit, Logic> =
            steady.into_iter().filter(|&(_, value)| value != Logic::Z).collect();
        for &(number, ..) in observers.iter().filter(|(.., pin)| !driven.contains_key(pin)) {
            captured[number] = Some(code(number));
        }
        for (number, role, pin) in drivers(script).into_iter().filter(|_| instruction == "SAMPLE") {
            let level = driven
                .get(&pin)
                .and_then(|value| value.level())
                .filter(|_| script.mapped(pin).shows_release || role.disable.is_none());
            if let Some(level) =
                level.filter(|_| script.mapped(pin).enable.is_none() || role.function != Function::Bidir)
            {
                role.disable.into_iter().for_each(|disable| captured[disable.cell] = Some(!disable.value));
                captured[number] = Some(level);
            }
        }
        exchange(script, &safe, &captured)?;
    }
    for code in codes(script) {
        let (bits, values) = outputs(script, |number| Some(code(number)));
        preloaded(script, "under EXTEST, a cell of this type must capture what it drives", &bits, "EXTEST")?;
        let mut captured = vec![None; safe.len()];
        for ((number, _, pin), (_, value)) in drivers(script).into_iter().zip(values) {
            let cell = &device.boundary[number];
            let senses_pad =
                matches!(cell.cell_type, Bc7 | Bc8 | Bc9 | Bc10) && script.mapped(pin).enable.is_none();
            captured[number] = value.level().filter(|_| {
                cell.input_role().is_none() && (senses_pad || matches!(cell.cell_type, Bc2 | Bc6))
            });
        }
        exchange(script, &bits, &captured)?;
    }
    Ok(format!("{} inputs and {} outputs, under SAMPLE and EXTEST", observers.len(), drivers(script).len()))
}

/// Under EXTEST, loads each of these registers and compares the outputs.
fn drives(script: &mut Script, context: &str, loads: Vec<Bits>) -> Result<(), Stop> {
    for bits in loads {
        preloaded(script, context, &script.device.safe_boundary(), "EXTEST")?;
        script.scan(Data, &bits)?;
        script.expect(shown(script, &bits))?;
    }
    Ok(())
}

pub fn place(script: &mut Script) -> Checked {
    let count = require_drivers(script)?;
    let loads = codes(script).map(|code| outputs(script, |number| Some(code(number))).0).collect();
    drives(script, "under EXTEST, each output must show its own cell", loads)?;
    script.case("SAMPLE and PRELOAD must leave the pins to the core")?;
    let before = steady_outputs(script)?;
    for (instruction, level) in [("SAMPLE", false), ("SAMPLE", true), ("PRELOAD", false), ("PRELOAD", true)] {
        script.load(instruction)?;
        script.scan(Data, &outputs(script, |_| Some(level)).0)?;
        script.expect(before.clone())?;
    }
    Ok(format!("{count} outputs"))
}

pub fn control(script: &mut Script) -> Checked {
    let count = drivers(script)
        .iter()
        .filter(|(_, role, pin)| role.disable.is_some() && script.mapped(*pin).shows_release)
        .count();
    if count == 0 {
        return skip("no output with a control cell is three-state in the netlist");
    }
    let disable_values = script.device.disable_values();
    let load = |code: &dyn Fn(usize) -> bool| {
        (0..disable_values.len())
            .map(|number| disable_values[number].is_some_and(|off| off != code(number)))
            .collect()
    };
    let loads = codes(script).map(|code| load(&code)).collect();
    drives(script, "under EXTEST, each control cell must turn just its own drivers off", loads)
        .map(|()| format!("{count} outputs"))
}

pub fn update_edge(script: &mut Script) -> Checked {
    require_drivers(script)?;
    for level in [false, true] {
        let ((old, old_values), (new, new_values)) =
            (outputs(script, |_| Some(level)), outputs(script, |_| Some(!level)));
        preloaded(
            script,
            "the pins must change when TCK falls in Update-DR, no sooner and no later",
            &old,
            "EXTEST",
        )?;
        script.begin(Data)?;
        script.shift(&new, true)?;
        script.slow_clock(true, true, |script, moment| {
            script.expect(if moment == 2 { new_values.clone() } else { old_values.clone() })
        })?;

        preloaded(
            script,
            "EXTEST must take the pins when TCK falls in Update-IR, no sooner and no later",
            &new,
            "SAMPLE",
        )?;
        let (system, extest) = (
            steady_outputs(script)?,
            script.device.instruction("EXTEST").map(|extest| extest.opcodes[0].bits()),
        );
        script.begin(Instruction)?;
        script.shift(&extest.unwrap_or_default(), true)?;
        script.slow_clock(true, true, |script, moment| {
            script.expect(if moment == 2 { new_values.clone() } else { system.clone() })
        })?;
    }
    Ok("in Update-DR and in Update-IR".into())
}

pub fn hold_still(script: &mut Script) -> Checked {
    let count = require_drivers(script)?;
    for (level, path) in [(false, Data), (true, Data), (true, Instruction)] {
        let (bits, values) = outputs(script, |_| Some(level));
        preloaded(script, "under EXTEST, the pins must hold still from Capture to Exit2", &bits, "EXTEST")?;
        script.begin(path)?;
        let passing = marker(if path == Data { bits.len() } else { script.device.ir_length() } + 8);
        for group in passing.chunks(passing.len().div_ceil(MOST_LOOKS)) {
            script.shift(&group.into(), false)?;
            script.expect(values.clone())?;
        }
        for tms in [true, false, true] {
            script.walk([tms]).and_then(|()| script.expect(values.clone()))?;
        }
    }
    Ok(format!("{count} outputs, in both kinds of scan"))
}

/// The core may change an output at any time, so only one that follows its cell throughout breaks the rule.
pub fn system_mode(script: &mut Script) -> Checked {
    const LEVELS: [bool; 7] = [false, true, true, false, true, false, true];
    let (count, device) = (require_drivers(script)?, script.device);
    let passive =
        ["BYPASS", "IDCODE", "USERCODE", "SAMPLE"].into_iter().filter_map(|name| device.instruction(name));
    let unused = super::tap_rules::unused(device).into_iter().take(UNUSED_OPCODES_ON_PINS);
    let opcodes: Vec<Bits> = passive.map(|instruction| instruction.opcodes[0].bits()).chain(unused).collect();
    for opcode in &opcodes {
        let mut following: Vec<PortBit> = drivers(script).into_iter().map(|driver| driver.2).collect();
        for level in LEVELS {
            script.case(format!(
                "the opcode {} must leave the pins to the system, and this one follows its cell",
                BitPattern::from(&opcode[..])
            ))?;
            script.load("PRELOAD")?;
            script.scan(Data, &outputs(script, |_| Some(level)).0)?;
            script.load_opcode(opcode)?;
            let seen: PinValues =
                following.iter().map(|&pin| Ok((pin, script.read(pin)?))).collect::<Result<_, Stop>>()?;
            following =
                seen.into_iter().filter(|&(_, value)| value == level.into()).map(|(pin, _)| pin).collect();
            if following.is_empty() {
                break;
            }
        }
        // With the cell at 0 the pin showed 0, and the cell must make no difference.
        script.expect(following.into_iter().map(|pin| (pin, Logic::Zero)))?;
    }
    Ok(format!("{count} outputs ignore their cells under {} opcodes", opcodes.len()))
}

/// Loads an instruction over a preloaded register; the pins must then show `values`, across a scan of BYPASS.
fn parks(script: &mut Script, instruction: &str, context: &str, values: fn(Logic) -> Logic) -> Checked {
    let count = require_drivers(script)?;
    for code in codes(script).take(2) {
        let (bits, driven) = outputs(script, |number| Some(code(number)));
        let expected = || driven.iter().map(|&(pin, value)| (pin, values(value)));
        preloaded(script, context, &bits, instruction)?;
        script.expect(expected())?;
        script.scan(Data, &marker(16))?;
        script.expect(expected())?;
    }
    Ok(format!("{count} outputs"))
}

pub fn clamp(script: &mut Script) -> Checked {
    parks(script, "CLAMP", "CLAMP must hold the pins from the register, and select BYPASS", |value| value)
}

pub fn highz(script: &mut Script) -> Checked {
    if drivers(script).iter().all(|(.., pin)| !script.mapped(*pin).shows_release) {
        return skip("no output is three-state in the netlist");
    }
    parks(script, "HIGHZ", "HIGHZ must release every output, and select BYPASS", |_| Logic::Z)
}

pub fn without_pins(script: &mut Script) -> Checked {
    let mut is_judged = vec![false; script.device.boundary.len()];
    for (number, role, pin) in roles(script) {
        let mapped = script.mapped(pin);
        is_judged[number] |= mapped.input.is_some() || mapped.output.is_some();
        role.disable.into_iter().for_each(|disable| is_judged[disable.cell] |= mapped.shows_release);
    }
    let unjudged: Vec<String> =
        (0..is_judged.len()).filter(|&number| !is_judged[number]).map(|number| number.to_string()).collect();
    if unjudged.is_empty() {
        return Ok("every cell has a pin to be judged by".into());
    }
    let more = if unjudged.len() > NAMED_CELLS { ", ..." } else { "" };
    skip(format!(
        "{} cells have no pin in the netlist, so only their number is checked: {}{more}",
        unjudged.len(),
        unjudged[..unjudged.len().min(NAMED_CELLS)].join(", ")
    ))
}
