//! The rules for the controller, the instruction register and the data registers' scan paths.

use std::collections::BTreeSet;

use wafersim_netlist::Logic;
use wafersim_standard::ScanPath::{self, Data, Instruction};
use wafersim_standard::TapState::{self, *};
use wafersim_standard::{BitPattern, Bits, Register};

use super::boundary_rules::{outputs, steady_outputs};
use super::model::Model;
use super::script::{Checked, Script, Stop, marker, skip};

/// Bits shifted beyond a register's length, to see them come through.
const EXTRA_BITS: usize = 12;
const MOST_UNUSED_OPCODES: usize = 256;
/// TMS for a walk from Test-Logic-Reset through all sixteen states, with three shifts in each Shift.
const TOUR: &str = "0 1 0 0 0 0 1 0 0 1 0 0 1 1 1 1 0 0 0 0 1 0 0 1 0 0 1 1 0 1 1 1";

fn all_ones(script: &Script) -> Bits {
    Bits::repeat(true, script.device.ir_length())
}

/// Reaches a state with BYPASS loaded, or about to be, so that a reset on the way would show.
fn reach(script: &mut Script, state: TapState) -> Result<(), Stop> {
    script.load_opcode(&all_ones(script))?;
    if matches!(state, Exit1Ir | PauseIr | Exit2Ir | UpdateIr) {
        script.begin(Instruction)?;
        script.shift(&all_ones(script), true)?;
    }
    script.go_to(state)
}

/// Takes the shortest way to a Shift state and shifts through it, which only the right state survives.
fn identify(script: &mut Script, path: ScanPath) -> Result<(), Stop> {
    script.go_to(path.states()[1])?;
    script.shift(&marker(if path == Data { 0 } else { script.device.ir_length() } + EXTRA_BITS), false)
}

/// Runs `arrive` four times, and each time tells the state that it ends in by another way on.
fn tell_state(
    script: &mut Script,
    context: &str,
    arrive: &dyn Fn(&mut Script) -> Result<(), Stop>,
) -> Result<(), Stop> {
    for (tms, path) in [(false, Data), (true, Data), (false, Instruction), (true, Instruction)] {
        script.case(context)?;
        arrive(script)?;
        script.walk([tms])?;
        identify(script, path)?;
    }
    Ok(())
}

pub fn transitions(script: &mut Script) -> Checked {
    for (state, tms) in TapState::all().into_iter().flat_map(|state| [(state, false), (state, true)]) {
        let context = format!("after {state} with TMS {}, which leads to {}", u8::from(tms), state.next(tms));
        tell_state(script, &context, &|script| reach(script, state).and_then(|()| script.walk([tms])))?;
    }
    Ok("all 32, each told by four ways on to a shift".into())
}

/// A reset from every state, and then one from EXTEST, which must give the pins back to the core.
fn resets(script: &mut Script, means: &str, reset: &dyn Fn(&mut Script) -> Result<(), Stop>) -> Checked {
    for state in TapState::all() {
        tell_state(script, &format!("after {means} in {state}"), &|script| {
            reach(script, state).and_then(|()| reset(script))
        })?;
    }
    for level in [false, true]
        .into_iter()
        .filter(|_| script.device.instruction("EXTEST").is_some())
        .collect::<Vec<_>>()
    {
        script.case(format!("after {means} under EXTEST, the pins must be the core's again"))?;
        let before = steady_outputs(script)?;
        script.load("EXTEST")?;
        script.scan(Data, &outputs(script, |_| Some(level)).0)?;
        reset(script)?;
        script.expect(before)?;
    }
    Ok("from each of the 16 states, and from EXTEST".into())
}

pub fn reset_by_tms(script: &mut Script) -> Checked {
    resets(script, "five clocks with TMS high", &|script| script.walk([true; 5]))
}

pub fn reset_by_trst(script: &mut Script) -> Checked {
    let Some(trst) = script.device.tap.trst else { return skip("the BSDL has no TRST") };
    if script.mapped(trst).input.is_none() {
        return skip(format!("the netlist has no pin for {}", script.device.pin_name(trst)));
    }
    resets(script, "TRST with no clock", &|script| {
        script.model = Model::after_reset(script.device);
        script.drive([(trst, false)]).and_then(|()| script.drive([(trst, true)]))
    })
}

pub fn ir_length(script: &mut Script) -> Checked {
    let length = script.device.ir_length();
    script.case(format!("TDI must come out after {length} bits"))?;
    script.begin(Instruction)?;
    script.model.know_captured(&vec![None; length]);
    script.shift(&marker(length + 2 * EXTRA_BITS), false).map(|()| format!("{length} bits"))
}

pub fn ir_capture(script: &mut Script) -> Checked {
    let mut capture = script.device.ir_capture.clone();
    capture.0[..2].copy_from_slice(&[Some(true), Some(false)]);
    script.case(format!("Capture-IR must load {capture}"))?;
    for _ in 0..2 {
        script.begin(Instruction)?;
        script.model.know_captured(&capture.0);
        script.shift(&all_ones(script), true)?;
    }
    Ok(capture.to_string())
}

/// Captures, and shifts the marker right through, twice.
fn flush_twice(script: &mut Script, length: usize) -> Result<(), Stop> {
    let ones: Bits = marker(EXTRA_BITS).into_iter().chain(std::iter::repeat_n(true, length)).collect();
    script.scan(Data, &ones)?;
    script.scan(Data, &marker(length + EXTRA_BITS))
}

pub fn instruction_after_reset(script: &mut Script) -> Checked {
    let (name, length) = if script.device.idcode.is_some() { ("IDCODE", 32) } else { ("BYPASS", 1) };
    script.case(format!("a reset must select {name}"))?;
    for _ in 0..2 {
        script.scan(Data, &marker(length + EXTRA_BITS))?;
        script.load_opcode(
            &script.device.instruction("SAMPLE").map_or(all_ones(script), |sample| sample.opcodes[0].bits()),
        )?;
        script.walk([true; 5])?;
    }
    Ok(name.into())
}

fn acts_as_bypass(script: &mut Script, opcode: &Bits) -> Result<(), Stop> {
    script.case(format!(
        "the opcode {} must select the bypass register, which captures 0",
        BitPattern::from(&opcode[..])
    ))?;
    script.load_opcode(opcode).and_then(|()| flush_twice(script, 1))
}

/// An opcode with its X bits all 0, and all 1.
fn extremes(opcode: &BitPattern) -> [Bits; 2] {
    [opcode.bits(), opcode.bits() | !opcode.mask()]
}

pub fn bypass(script: &mut Script) -> Checked {
    let listed = script
        .device
        .instruction("BYPASS")
        .into_iter()
        .flat_map(|bypass| bypass.opcodes.iter().flat_map(extremes));
    let opcodes: BTreeSet<Bits> = listed.chain([all_ones(script)]).collect();
    opcodes.iter().try_for_each(|opcode| acts_as_bypass(script, opcode))?;
    Ok(format!("one bit that captures 0, under {} opcodes", opcodes.len()))
}

pub(super) fn unused(device: &wafersim_standard::Device) -> Vec<Bits> {
    let length = device.ir_length();
    // A decoder that ignores a bit shows next to an opcode in use, so those come first.
    let used = device.instructions.iter().flat_map(|instruction| &instruction.opcodes).map(BitPattern::bits);
    let neighbours = used.flat_map(|opcode| {
        (0..length).map(move |bit| {
            opcode.iter().enumerate().map(|(at, level)| *level != (at == bit)).collect::<Bits>()
        })
    });
    let counted = (0..1 << length.min(12)).map(|value| BitPattern::of(value, length).bits());
    let mut seen = BTreeSet::new();
    let unused = neighbours
        .chain(counted)
        .filter(|opcode| device.decode(opcode).is_none() && opcode.not_all() && seen.insert(opcode.clone()));
    unused.take(MOST_UNUSED_OPCODES).collect()
}

pub fn unused_opcodes(script: &mut Script) -> Checked {
    let unused = unused(script.device);
    unused.iter().try_for_each(|opcode| acts_as_bypass(script, opcode))?;
    if unused.is_empty() {
        skip("every opcode is in use")
    } else {
        Ok(format!("{} act as BYPASS", unused.len()))
    }
}

pub fn idcode(script: &mut Script) -> Checked {
    let Some(idcode) = &script.device.idcode else { return skip("the BSDL has no IDCODE") };
    for name in ["IDCODE", "USERCODE"]
        .into_iter()
        .filter(|name| script.device.instruction(name).is_some())
        .collect::<Vec<_>>()
    {
        script.case(format!("{name} must be loaded at every Capture-DR, and pass TDI on after 32 bits"))?;
        script.load(name).and_then(|()| flush_twice(script, 32))?;
    }
    script.case("bit 0 of an IDCODE must be 1")?;
    script.begin(Data)?;
    script.model.know_captured(&[Some(true)]);
    script.shift(&marker(1), false).map(|()| idcode.to_string())
}

pub fn register_lengths(script: &mut Script) -> Checked {
    let (device, mut registers) = (script.device, BTreeSet::new());
    for instruction in device.instructions.iter().filter(|instruction| !instruction.is_private) {
        let (register, length) = (instruction.register.name(), device.length_of(&instruction.register));
        let opcodes: BTreeSet<Bits> = instruction.opcodes.iter().flat_map(extremes).collect();
        for opcode in opcodes.iter().filter(|opcode| {
            device.decode(opcode).is_some_and(|first| first.register == instruction.register)
        }) {
            script.case(format!("{} must select {register}, of {length} bits", instruction.name))?;
            script.load_opcode(opcode)?;
            script.begin(Data)?;
            if matches!(instruction.register, Register::Bypass | Register::DeviceId) {
                script.model.know_captured(&vec![None; length]);
            }
            script.shift(&marker(length + EXTRA_BITS), false)?;
        }
        registers.insert(format!("{register}[{length}]"));
    }
    Ok(Vec::from_iter(registers).join(", "))
}

pub fn last_bit(script: &mut Script) -> Checked {
    for (path, level) in [(Instruction, false), (Instruction, true), (Data, false), (Data, true)] {
        script.case("the bit that is shifted on leaving Shift must be kept")?;
        script.load_opcode(&all_ones(script))?;
        let length = if path == Data { 1 } else { script.device.ir_length() };
        script.begin(path)?;
        script.shift(&std::iter::repeat_n(!level, length).chain([level]).collect(), true)?;
        script.walk([false, true, false])?;
        script.shift(&marker(length), false)?;
    }
    Ok("in both kinds of scan".into())
}

/// Walks through every state an edge at a time.
fn tour(
    script: &mut Script,
    mut look: impl FnMut(&mut Script, usize) -> Result<(), Stop>,
) -> Result<(), Stop> {
    for bypasses in [false, true] {
        script.case("")?;
        if bypasses {
            script.load_opcode(&all_ones(script))?;
        }
        for (clock, tms) in TOUR.split(' ').enumerate() {
            script.slow_clock(tms == "1", clock % 2 == 0, &mut look)?;
        }
    }
    Ok(())
}

pub fn tdo_edge(script: &mut Script) -> Checked {
    let tdo = script.device.tap.tdo;
    let mut held = Logic::X;
    tour(script, |script, moment| {
        let is_shifting = matches!(script.model.state, ShiftDr | ShiftIr);
        script.context = format!(
            "TDO may change only when TCK falls, and in {} it changed when {}",
            script.model.state,
            ["TMS or TDI did", "TCK rose", ""][moment]
        );
        if moment == 2 || script.model.state == TestLogicReset {
            held = if is_shifting || script.mapped(tdo).shows_release { script.read(tdo)? } else { Logic::X };
        }
        script.expect((moment < 2).then_some((tdo, held)))
    })?;
    Ok("TDO changes only when TCK falls".into())
}

pub fn tdo_enable(script: &mut Script) -> Checked {
    let tdo = script.device.tap.tdo;
    if !script.mapped(tdo).shows_release {
        return skip(format!(
            "TDO is not three-state in the netlist; name its enable with --map {}:enable=PORT",
            script.device.pin_name(tdo)
        ));
    }
    tour(script, |script, moment| {
        let (state, is_shifting) = (script.model.state, matches!(script.model.state, ShiftDr | ShiftIr));
        script.context =
            format!("TDO must be {} in {state}", if is_shifting { "driven" } else { "released" });
        let driven = if script.read(tdo)? == Logic::Z {
            script.model.tdo().unwrap_or_default().into()
        } else {
            Logic::X
        };
        script.expect((moment == 2).then_some((tdo, if is_shifting { driven } else { Logic::Z })))
    })?;
    Ok("TDO is driven in the two Shift states alone".into())
}

/// Pauses before the first bit, after a few and after all, and shifts on.
fn pause(script: &mut Script, path: ScanPath, instruction: &str, length: usize) -> Result<(), Stop> {
    for (shifted, waits) in [(0, 1), (1, 0), (length.min(5), 3), (length + 3, 1)] {
        script.case(format!(
            "a scan of {instruction} that pauses after {shifted} bits must go on where it stopped"
        ))?;
        if path == Data {
            script.load(instruction)?;
        }
        script.go_to(path.states()[0])?;
        script.walk([shifted == 0])?;
        script.shift(&!marker(shifted), true)?;
        script.walk(std::iter::repeat_n(false, 1 + waits).chain([true, false]))?;
        script.shift(&marker(length + 2), false)?;
    }
    Ok(())
}

pub fn pause_ir(script: &mut Script) -> Checked {
    pause(script, Instruction, "the instruction register", script.device.ir_length())
        .map(|()| "at four places".into())
}

pub fn pause_dr(script: &mut Script) -> Checked {
    let device = script.device;
    let instructions: Vec<_> =
        ["BYPASS", "IDCODE", "SAMPLE"].into_iter().filter_map(|name| device.instruction(name)).collect();
    instructions.iter().try_for_each(|instruction| {
        pause(script, Data, &instruction.name, device.length_of(&instruction.register))
    })?;
    Ok(format!("at four places in each of {} registers", instructions.len()))
}
