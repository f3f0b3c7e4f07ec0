//! One IEEE 1149.1 device: from a BSDL file, or the `Die(...)` file, version 1, around a user's core.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use wafersim_formats::ron_file::Step::{Field, Item};
use wafersim_formats::{Diagnostic, Source, bsdl, did_you_mean, ron_file};
use wafersim_jtag::{Bench, BenchError, Chain, Scan, Step, TapPins, Target, Value};
use wafersim_netlist::{Direction, Logic, Net, Netlist, Pin};
use wafersim_parts::{BistOptions, DieBuilder, DieOptions, ExtraInstruction, coreless_device};
use wafersim_sim::{Options, PowerUp};
use wafersim_standard::{BitPattern, CellType, Device, PortBit, Register, bsdl_identifier};

use crate::loader::{Loader, OneOrMany, require};
use crate::wafer::recipe::{MOST_BIST_PATTERNS, SIGNATURE_BITS};
use crate::{DieInfo, NetlistInfo};

const VERSION: u32 = 1;
const MOST_REGISTERS: usize = 256;
const LONGEST_REGISTER: usize = 1 << 15;
/// The names of a die's own instructions, registers and parts.
const TAKEN_NAMES: &str = "EXTEST SAMPLE PRELOAD IDCODE USERCODE INTEST CLAMP HIGHZ RUNBIST SCAN BYPASS BOUNDARY \
    DEVICE_ID SIGNATURE TAP IR DECODE CORE BIST SCAN_CONTROL TDO_STAGE";

#[derive(Clone, Debug)]
pub(crate) struct DeviceDesign {
    pub netlist: Arc<Netlist>,
    pub device: Device,
    /// For a die of ours, its core and what was added.
    pub die: Option<DieInfo>,
    pub core: Option<Core>,
}

/// The user's netlist in a die, and its self-test.
#[derive(Clone, Debug)]
pub(crate) struct Core {
    pub netlist: Arc<Netlist>,
    pub runbist: Option<BistOptions>,
}

#[derive(Deserialize)]
#[serde(rename = "Die", deny_unknown_fields)]
struct DieFile {
    #[serde(rename = "version")]
    _version: u32,
    core: String,
    #[serde(default)]
    liberty: OneOrMany,
    top: Option<String>,
    name: Option<String>,
    idcode: Option<u32>,
    #[serde(default)]
    usercode: u32,
    #[serde(default)]
    cells: BTreeMap<String, String>,
    #[serde(default)]
    registers: Vec<UserRegister>,
    runbist: Option<Runbist>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UserRegister {
    name: String,
    length: usize,
    captures: Option<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Runbist {
    patterns: u64,
    signature_bits: Option<usize>,
}

impl DeviceDesign {
    pub fn read_bsdl(source: &Source, loader: &mut Loader) -> Result<DeviceDesign, Diagnostic> {
        let device = loader.accept(bsdl::read(source)?);
        let netlist = coreless_device(&device).map_err(|error| source.error(0..0, error.to_string()))?;
        Ok(DeviceDesign { netlist: netlist.into(), device, die: None, core: None })
    }

    pub fn read_die(source: &Source, loader: &mut Loader) -> Result<DeviceDesign, Diagnostic> {
        let file: DieFile = ron_file::read(source, VERSION)?;
        require(
            source,
            file.idcode.is_none_or(|idcode| idcode & 1 == 1),
            &[Field("idcode")],
            "odd: bit 0 of an IDCODE is 1",
        )?;
        let core = loader.core(source, &file.core, &file.liberty, file.top.as_deref())?;
        let options = DieOptions {
            name: file.name.unwrap_or_else(|| source.stem()),
            idcode: file.idcode,
            usercode: file.usercode,
            runbist: file.runbist.map(|runbist| bist_options(source, &runbist)).transpose()?,
            cells: file
                .cells
                .iter()
                .map(|(port, name)| cell_choice(source, &core, port, name))
                .collect::<Result<_, _>>()?,
            instructions: user_instructions(source, &file.registers)?,
            ..DieOptions::default()
        };
        let die = DieBuilder::new(&core, &options)
            .finish()
            .map_err(|error| source.error(0..0, error.to_string()))?;
        let info = DieInfo::of(&die, &NetlistInfo::of(&core));
        let mut design = DeviceDesign {
            netlist: die.netlist,
            device: die.device,
            die: Some(info),
            core: Some(Core { netlist: core.into(), runbist: options.runbist }),
        };
        if let Some(cycles) = design.device.runbist.as_ref().map(|runbist| runbist.cycles) {
            let signature = design
                .good_signature(cycles)
                .map_err(|error| crate::bench::explain(error).at(source, 0..0))?;
            if signature.0.contains(&None) {
                let message =
                    "an X reaches the MISR, so the signature is not known; `run --unknowns` names its source";
                loader.warnings.push(source.warning(ron_file::locate(source, &[Field("runbist")]), message));
            }
            design.device.runbist = Some(wafersim_standard::Runbist { cycles, signature });
        }
        Ok(design)
    }

    /// What RUNBIST shifts out of the fault-free die. A bit that depends on the power-up state is X.
    fn good_signature(&self, cycles: u64) -> Result<BitPattern, BenchError> {
        let mut bench =
            Bench::new(self.target().into(), Options { power_up: PowerUp::Unknown, ..Options::default() })?;
        bench.power_up()?;
        bench.run_steps(&[Step::Instruction("RUNBIST".into()), Step::Idle(cycles)])?;
        Ok(BitPattern(
            bench.run_step(&Step::ScanDr(Scan::default()))?.bits().iter().map(|bit| bit.level()).collect(),
        ))
    }

    pub fn target(&self) -> Target {
        let mut target = Target::new(self.netlist.clone());
        let pin = |pin: PortBit| target.pins.iter().find(|known| known.name == self.device.pin_name(pin));
        let tap = self.device.tap;
        target.tap = TapPins::of([tap.tck, tap.tms, tap.tdi, tap.tdo].map(pin), tap.trst.and_then(pin));
        target.pulled_up = pulled_up(&resting_levels(&self.device, ""), &target.pins);
        target.chain = Chain(vec![(String::new(), self.device.clone())]);
        target
    }
}

/// Each pin whose resting level the description states, by its name behind `prefix`.
pub(crate) fn resting_levels(device: &Device, prefix: &str) -> BTreeMap<String, bool> {
    let roles = device.boundary.iter().flat_map(|cell| &cell.roles);
    let levels = roles
        .filter_map(|role| Some((role.pin?, role.disable?.pull?)))
        .chain(device.compliance.iter().copied());
    levels.map(|(pin, level)| (format!("{prefix}{}", device.pin_name(pin)), level)).collect()
}

/// The inputs among `pins` that rest at 1.
pub(crate) fn pulled_up(levels: &BTreeMap<String, bool>, pins: &[Pin]) -> Vec<Net> {
    pins.iter().filter(|pin| levels.get(&pin.name) == Some(&true)).filter_map(|pin| pin.input).collect()
}

fn bist_options(source: &Source, runbist: &Runbist) -> Result<BistOptions, Diagnostic> {
    let options = BistOptions {
        patterns: runbist.patterns,
        signature_bits: runbist.signature_bits.unwrap_or(SIGNATURE_BITS),
    };
    let check =
        |is_valid, field, range: &str| require(source, is_valid, &[Field("runbist"), Field(field)], range);
    let range = format!("from 1 to the limit of {MOST_BIST_PATTERNS}");
    check((1..=MOST_BIST_PATTERNS).contains(&options.patterns), "patterns", &range)?;
    check((2..=64).contains(&options.signature_bits), "signature_bits", "from 2 to 64")?;
    Ok(options)
}

fn cell_choice(
    source: &Source,
    core: &Netlist,
    port: &str,
    name: &str,
) -> Result<(String, CellType), Diagnostic> {
    let error = |message| {
        source.error(ron_file::locate(source, &[Field("cells"), Field(&format!("\"{port}\""))]), message)
    };
    let signal = core.ports().find(|signal| signal.name == port).ok_or_else(|| {
        let help =
            did_you_mean(port, core.ports().map(|signal| signal.name.as_str()), "name one of its ports");
        error(format!("the core has no port `{port}`")).help(help)
    })?;
    let suitable: &[usize] = match signal.port {
        Some(Direction::Input) => &[0, 1, 2, 3, 4],
        Some(Direction::Inout) => &[0, 6, 7, 8],
        _ => &[0, 1, 2, 9, 10],
    };
    let suitable = || suitable.iter().map(|&number| CellType::ALL[number]);
    let chosen =
        suitable().find(|cell_type| cell_type.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<String> = suitable().map(CellType::name).collect();
            error(format!("`{name}` is no cell for the port `{port}`"))
                .help(format!("use one of {}", names.join(", ")))
        })?;
    Ok((port.into(), chosen))
}

fn user_instructions(
    source: &Source,
    registers: &[UserRegister],
) -> Result<Vec<ExtraInstruction>, Diagnostic> {
    let mut instructions: Vec<ExtraInstruction> = Vec::new();
    for (index, UserRegister { name, length, captures }) in registers.iter().enumerate() {
        let check = |is_valid, field, range: &str| {
            require(source, is_valid, &[Field("registers"), Item(index), Field(field)], range)
        };
        let (name, length) = (name.to_uppercase(), *length);
        let is_new = instructions.iter().all(|other| other.name != name);
        check(
            is_new && is_free_register_name(&name),
            "name",
            "a BSDL identifier that the die does not use yet",
        )?;
        check(index < MOST_REGISTERS, "name", &format!("within the limit of {MOST_REGISTERS} registers"))?;
        check(
            (1..=LONGEST_REGISTER).contains(&length),
            "length",
            &format!("from 1 to the limit of {LONGEST_REGISTER}"),
        )?;
        let fits = |value: &Value| !value.bits().iter().skip(length).any(|&bit| bit == Logic::One);
        check(captures.as_ref().is_none_or(fits), "captures", &format!("no wider than {length} bits"))?;
        let captures = captures
            .as_ref()
            .map(|value| BitPattern((0..length).map(|bit| value.bit(bit).level()).collect()));
        let register = Register::User { name: name.clone(), length };
        instructions.push(ExtraInstruction { name, register, captures, is_private: false });
    }
    Ok(instructions)
}

/// Whether a user's register may have this name, which is in upper case.
pub(crate) fn is_free_register_name(name: &str) -> bool {
    bsdl_identifier(name) == name && TAKEN_NAMES.split(' ').all(|taken| taken != name)
}
