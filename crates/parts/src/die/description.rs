//! The pins, cells and instructions that a die gets for its core.

use rustc_hash::FxHashSet;
use wafersim_netlist::{Direction, Net, Netlist};
use wafersim_standard::{
    BitPattern, BoundaryCell, CellType, Device, Disable, Function, Instruction, Port, PortBit, PortMode,
    Register, TapPorts, bsdl_identifier,
};

use crate::scan::clock_inputs;

/// Version 1, part 0x5753, and the manufacturer code 0, which belongs to no company.
const IDCODE: u64 = 0x1575_3001;
const IR_LENGTH: usize = 4;

const STANDARD: [(&str, u64, Register); 7] = [
    ("EXTEST", 0b0000, Register::Boundary),
    ("SAMPLE", 0b0001, Register::Boundary),
    ("PRELOAD", 0b0001, Register::Boundary),
    ("IDCODE", 0b0010, Register::DeviceId),
    ("INTEST", 0b0100, Register::Boundary),
    ("CLAMP", 0b0101, Register::Bypass),
    ("HIGHZ", 0b0110, Register::Bypass),
];

/// The two opcodes that select the scan register. They differ in bit 0 alone, so the core never leaves
/// its test mode between them.
pub(super) struct CoreTest(u64);
pub(super) const CORE_TEST: CoreTest = CoreTest(0b1000);

impl CoreTest {
    pub fn pattern(&self, ir_length: usize) -> BitPattern {
        let mut pattern = BitPattern::of(self.0, ir_length);
        pattern.0[0] = None;
        pattern
    }
}

/// An instruction that a test scheme adds to a die.
#[derive(Clone, Debug)]
pub enum PrivateInstruction {
    /// A second instruction that selects the scan register, as SCAN does.
    Scan(&'static str),
    /// An instruction that selects this register.
    Other(&'static str, Register),
}

pub(super) struct Described {
    pub device: Device,
    pub scan_length: usize,
    /// Each input of the core, and its pin.
    pub core_inputs: Vec<(Net, PortBit)>,
    /// Each boundary cell that the core feeds, and the net that feeds it.
    pub core_outputs: Vec<(usize, Net)>,
}

pub(super) fn describe(
    name: &str,
    core: &Netlist,
    private: &[PrivateInstruction],
    reserved: &[&str],
) -> Described {
    let tap_modes = [
        ("tck", PortMode::In),
        ("tms", PortMode::In),
        ("tdi", PortMode::In),
        ("tdo", PortMode::Out),
        ("trst_n", PortMode::In),
    ];
    let mut ports: Vec<Port> =
        tap_modes.map(|(name, mode)| Port { name: name.into(), mode, range: None }).into();
    let [tck, tms, tdi, tdo, trst] = std::array::from_fn(|port| PortBit { port, position: 0 });
    let mut taken: FxHashSet<String> = ports.iter().map(|port| port.name.clone()).collect();
    taken.extend(reserved.iter().map(|name| name.to_lowercase()));

    let clocks = clock_inputs(core);
    let (mut boundary, mut core_inputs, mut core_outputs) = (Vec::new(), Vec::new(), Vec::new());
    // Outputs lie nearest TDO, inputs nearest TDI.
    let (inputs, outputs): (Vec<_>, Vec<_>) =
        core.ports().partition(|port| port.port == Some(Direction::Input));
    for signal in outputs.into_iter().chain(inputs) {
        let mode = match signal.port {
            Some(Direction::Input) => PortMode::In,
            Some(Direction::Inout) => PortMode::Inout,
            _ => PortMode::Out,
        };
        for (position, &net) in signal.bits.iter().enumerate() {
            let pin = PortBit { port: ports.len(), position };
            let cell =
                |cell_type, function, disable| BoundaryCell::new(cell_type, function, Some(pin), disable);
            match (mode, core.pad(net)) {
                (PortMode::In, _) => {
                    core_inputs.push((net, pin));
                    let is_clock = clocks.contains(&net);
                    let (cell_type, function) = if is_clock {
                        (CellType::Bc4, Function::Clock)
                    } else {
                        (CellType::Bc1, Function::Input)
                    };
                    boundary.push(cell(cell_type, function, None));
                }
                (_, None) => {
                    core_outputs.push((boundary.len(), net));
                    boundary.push(cell(CellType::Bc1, Function::Output2, None));
                }
                (_, Some(pad)) => {
                    core_inputs.extend(pad.outside.map(|outside| (outside, pin)));
                    core_outputs.extend([(boundary.len(), pad.data), (boundary.len() + 1, pad.enable)]);
                    let disable = Some(Disable { cell: boundary.len() + 1, value: false, pull: None });
                    let (cell_type, function) = if mode == PortMode::Inout {
                        (CellType::Bc7, Function::Bidir)
                    } else {
                        (CellType::Bc1, Function::Output3)
                    };
                    let mut control = BoundaryCell::new(CellType::Bc1, Function::Control, None, None);
                    control.roles[0].safe = Some(false);
                    boundary.extend([cell(cell_type, function, disable), control]);
                }
            }
        }
        let base = bsdl_identifier(&signal.name);
        let candidates = std::iter::once(base.clone()).chain((2..).map(|copy| format!("{base}_{copy}")));
        let name = candidates.into_iter().find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
        ports.push(Port { name, mode, range: signal.range });
    }

    let scan_length = boundary.len() + core.flops().filter(|(_, flop)| flop.trigger.is_edge()).count();
    let device = Device {
        entity: bsdl_identifier(name),
        ports,
        tap: TapPorts { tck, tms, tdi, tdo, trst: Some(trst) },
        compliance: Vec::new(),
        ir_capture: BitPattern::of(0b01, IR_LENGTH),
        instructions: instructions(private, scan_length),
        idcode: Some(BitPattern::of(IDCODE, 32)),
        usercode: None,
        boundary,
        runbist: None,
    };
    Described { device, scan_length, core_inputs, core_outputs }
}

fn instructions(private: &[PrivateInstruction], scan_length: usize) -> Vec<Instruction> {
    let instruction = |name: &str, opcode: u64, register: Register, is_private: bool| Instruction {
        name: name.into(),
        opcodes: vec![BitPattern::of(opcode, IR_LENGTH)],
        register,
        captures: None,
        is_private,
    };
    let scan = Register::User { name: "SCAN".into(), length: scan_length };
    let mut all: Vec<_> =
        STANDARD.map(|(name, opcode, register)| instruction(name, opcode, register, false)).into();
    all.push(instruction("SCAN", CORE_TEST.0, scan.clone(), false));
    let mut next_opcode = CORE_TEST.0 + 1;
    all.extend(private.iter().map(|private| match private {
        PrivateInstruction::Scan(name) => instruction(name, CORE_TEST.0 + 1, scan.clone(), true),
        PrivateInstruction::Other(name, register) => {
            next_opcode += 1;
            instruction(name, next_opcode, register.clone(), true)
        }
    }));
    all.push(instruction("BYPASS", u64::MAX, Register::Bypass, false));
    all
}
