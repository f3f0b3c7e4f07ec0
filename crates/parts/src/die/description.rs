//! The pins, cells and instructions that a die gets for its core.

use rustc_hash::FxHashSet;
use wafersim_netlist::{Direction, Net, Netlist, Signal};
use wafersim_standard::CellType::{Bc1, Bc4, Bc7};
use wafersim_standard::{
    BitPattern, BoundaryCell, CellType, Device, Disable, Function, Instruction, Port, PortBit, PortMode,
    Register, Runbist, TapPorts, bsdl_identifier,
};

use crate::BistOptions;
use crate::scan::clock_inputs;

/// Version 1, part 0x5753, and the manufacturer code 0, which belongs to no company.
const IDCODE: u32 = 0x1575_3001;
const SCAN: u64 = 0b1000;
const FIRST_FREE_OPCODE: u64 = 0b1010;
const TAP_PORTS: [&str; 5] = ["tck", "tms", "tdi", "tdo", "trst_n"];

/// The opcodes that select the scan register. Two differ in bit 0 alone, so the core never leaves its
/// test mode between them.
pub(super) fn scan_opcodes(options: &DieOptions, ir_length: usize) -> BitPattern {
    let mut pattern = BitPattern::of(SCAN, ir_length);
    pattern.0[0].take_if(|_| options.second_scan.is_some());
    pattern
}

/// What a die has beyond the standard instructions and a scan chain.
#[derive(Clone, Debug, Default)]
pub struct DieOptions {
    /// Its name.
    pub name: String,
    /// Its IDCODE, if not wafersim's own.
    pub idcode: Option<u32>,
    /// Its USERCODE.
    pub usercode: u32,
    /// Its self-test.
    pub runbist: Option<BistOptions>,
    /// The cell type for the core's ports of these names.
    pub cells: Vec<(String, CellType)>,
    /// A second, private instruction that selects the scan register as SCAN does.
    pub second_scan: Option<&'static str>,
    /// Further instructions.
    pub instructions: Vec<ExtraInstruction>,
    /// Names that the core's pins must avoid.
    pub reserved: Vec<String>,
}

/// An instruction that takes the next free opcode.
#[derive(Clone, Debug)]
pub struct ExtraInstruction {
    /// Its name, in upper case.
    pub name: String,
    /// The register that it selects.
    pub register: Register,
    /// What that captures, if it is a constant.
    pub captures: Option<BitPattern>,
    /// Whether it is for the maker's use only.
    pub is_private: bool,
}

pub(super) struct Described {
    pub device: Device,
    pub scan_length: usize,
    /// Each input of the core, and its pin.
    pub core_inputs: Vec<(Net, PortBit)>,
    /// Each boundary cell that the core feeds, and the net that feeds it.
    pub core_outputs: Vec<(usize, Net)>,
}

/// A device with its TAP and its codes, and as yet no other pin, cell or instruction.
pub(crate) fn bare_device(options: &DieOptions) -> Device {
    let tap_port = |name: &str| Port {
        name: name.into(),
        mode: if name == "tdo" { PortMode::Out } else { PortMode::In },
        range: None,
    };
    let [tck, tms, tdi, tdo, trst] = std::array::from_fn(|port| PortBit { port, position: 0 });
    // All ones is BYPASS, so the last extra opcode must lie below it.
    let ir_length = (FIRST_FREE_OPCODE + options.instructions.len() as u64).ilog2() as usize + 1;
    Device {
        entity: bsdl_identifier(&options.name),
        ports: TAP_PORTS.map(tap_port).into(),
        tap: TapPorts { tck, tms, tdi, tdo, trst: Some(trst) },
        compliance: Vec::new(),
        ir_capture: BitPattern::of(0b01, ir_length),
        instructions: Vec::new(),
        idcode: Some(BitPattern::of(options.idcode.unwrap_or(IDCODE).into(), 32)),
        usercode: Some(BitPattern::of(options.usercode.into(), 32)),
        boundary: Vec::new(),
        runbist: None,
    }
}

pub(super) fn describe(core: &Netlist, options: &DieOptions) -> Described {
    let device = bare_device(options);
    let mut die = Described { device, scan_length: 0, core_inputs: Vec::new(), core_outputs: Vec::new() };

    let reserved =
        options.reserved.iter().map(String::as_str).chain(TAP_PORTS).chain([die.device.entity.as_str()]);
    let mut taken: FxHashSet<String> = reserved.map(str::to_lowercase).collect();
    let clocks = clock_inputs(core);
    // Outputs lie nearest TDO, inputs nearest TDI.
    let (inputs, outputs): (Vec<_>, Vec<_>) =
        core.ports().partition(|port| port.port == Some(Direction::Input));
    for signal in outputs.into_iter().chain(inputs) {
        let base = bsdl_identifier(&signal.name);
        let mut candidates = std::iter::once(base.clone()).chain((2..).map(|copy| format!("{base}_{copy}")));
        let name = candidates.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
        let chosen =
            options.cells.iter().find(|(port, _)| *port == signal.name).map(|&(_, cell_type)| cell_type);
        die.add_port(core, signal, name, chosen, &clocks);
    }

    let flops = core.flops().filter(|(_, flop)| flop.trigger.is_edge()).count();
    die.scan_length = die.device.boundary.len() + flops;
    die.device.instructions = standard_instructions(options, die.device.ir_length(), Some(die.scan_length));
    die.device.runbist = options.runbist.map(|bist| Runbist {
        cycles: bist.cycles(die.core_inputs.len().max(1) + flops),
        signature: BitPattern(vec![None; bist.signature_bits]),
    });
    die
}

impl Described {
    fn add_port(
        &mut self,
        core: &Netlist,
        signal: &Signal,
        name: String,
        chosen: Option<CellType>,
        clocks: &FxHashSet<Net>,
    ) {
        let mode = match signal.port {
            Some(Direction::Input) => PortMode::In,
            Some(Direction::Inout) => PortMode::Inout,
            _ => PortMode::Out,
        };
        let boundary = &mut self.device.boundary;
        for (position, &net) in signal.bits.iter().enumerate() {
            let pin = PortBit { port: self.device.ports.len(), position };
            let cell = |usual, function, disable| {
                BoundaryCell::new(chosen.unwrap_or(usual), function, Some(pin), disable)
            };
            match (mode, core.pad(net)) {
                (PortMode::In, _) => {
                    self.core_inputs.push((net, pin));
                    let only_observes = clocks.contains(&net) && chosen.is_none_or(|chosen| chosen == Bc4);
                    boundary.push(if only_observes {
                        cell(Bc4, Function::Clock, None)
                    } else {
                        cell(Bc1, Function::Input, None)
                    });
                }
                (_, None) => {
                    self.core_outputs.push((boundary.len(), net));
                    boundary.push(cell(Bc1, Function::Output2, None));
                }
                (_, Some(pad)) => {
                    self.core_inputs.extend(pad.outside.map(|outside| (outside, pin)));
                    self.core_outputs.extend([(boundary.len(), pad.data), (boundary.len() + 1, pad.enable)]);
                    let disable = Some(Disable { cell: boundary.len() + 1, value: false, pull: None });
                    boundary.push(if mode == PortMode::Inout {
                        cell(Bc7, Function::Bidir, disable)
                    } else {
                        cell(Bc1, Function::Output3, disable)
                    });
                    let mut control = BoundaryCell::new(Bc1, Function::Control, None, None);
                    control.roles[0].safe = Some(false);
                    boundary.push(control);
                }
            }
        }
        self.device.ports.push(Port { name, mode, range: signal.range });
    }
}

/// The standard's instructions and those of `options`, with SCAN where there is a scan register.
pub(crate) fn standard_instructions(
    options: &DieOptions,
    ir_length: usize,
    scan_length: Option<usize>,
) -> Vec<Instruction> {
    let public = |name: &str, opcode: u64, register: Register| Instruction {
        name: name.into(),
        opcodes: vec![BitPattern::of(opcode, ir_length)],
        register,
        captures: None,
        is_private: false,
    };
    let mut all = vec![
        public("EXTEST", 0b0000, Register::Boundary),
        public("SAMPLE", 0b0001, Register::Boundary),
        public("PRELOAD", 0b0001, Register::Boundary),
        public("IDCODE", 0b0010, Register::DeviceId),
        public("USERCODE", 0b0011, Register::DeviceId),
        public("INTEST", 0b0100, Register::Boundary),
        public("CLAMP", 0b0101, Register::Bypass),
        public("HIGHZ", 0b0110, Register::Bypass),
    ];
    let signature =
        |bist: BistOptions| Register::User { name: "SIGNATURE".into(), length: bist.signature_bits };
    all.extend(options.runbist.map(|bist| public("RUNBIST", 0b0111, signature(bist))));
    if let Some(scan) = scan_length.map(|length| Register::User { name: "SCAN".into(), length }) {
        all.push(public("SCAN", SCAN, scan.clone()));
        all.extend(
            options.second_scan.map(|name| Instruction { is_private: true, ..public(name, SCAN + 1, scan) }),
        );
    }
    all.extend(options.instructions.iter().zip(FIRST_FREE_OPCODE..).map(|(extra, opcode)| Instruction {
        captures: extra.captures.clone(),
        is_private: extra.is_private,
        ..public(&extra.name, opcode, extra.register.clone())
    }));
    all.push(public("BYPASS", u64::MAX, Register::Bypass));
    all
}
