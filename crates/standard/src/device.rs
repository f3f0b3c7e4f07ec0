//! A device's test logic, as BSDL describes it.

use bitvec::slice::BitSlice;

use crate::{BitPattern, Bits, BoundaryCell};

/// A port's direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortMode {
    /// An input.
    In,
    /// An output that may be released.
    Out,
    /// An output that is always driven.
    Buffer,
    /// A bidirectional pin.
    Inout,
    /// Power, analog or unconnected: no logic.
    Linkage,
}

/// A pin or a vector of pins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// Its direction.
    pub mode: PortMode,
    /// The left and right index of a vector.
    pub range: Option<(i32, i32)>,
}

impl Port {
    /// How many pins it has.
    pub fn width(&self) -> usize {
        self.range.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1)
    }

    /// The index of the pin at `position` from the right, if this is a vector.
    pub fn index_of(&self, position: usize) -> Option<i64> {
        let (left, right) = self.range?;
        Some(i64::from(right) + if left >= right { position as i64 } else { -(position as i64) })
    }
}

/// One pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PortBit {
    /// The port's place in [`Device::ports`].
    pub port: usize,
    /// The pin's place in the port, from the right.
    pub position: usize,
}

/// The pins of the test access port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are the standard's")]
pub struct TapPorts {
    pub tck: PortBit,
    pub tms: PortBit,
    pub tdi: PortBit,
    pub tdo: PortBit,
    pub trst: Option<PortBit>,
}

/// The test data register that an instruction puts between TDI and TDO.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Register {
    /// The one-bit bypass register.
    Bypass,
    /// The boundary register.
    Boundary,
    /// The 32-bit device identification register.
    DeviceId,
    /// A register of the design's own.
    User {
        /// Its name, in upper case.
        name: String,
        /// Its length.
        length: usize,
    },
}

impl Register {
    /// The BSDL name.
    pub fn name(&self) -> &str {
        match self {
            Register::Bypass => "BYPASS",
            Register::Boundary => "BOUNDARY",
            Register::DeviceId => "DEVICE_ID",
            Register::User { name, .. } => name,
        }
    }
}

/// An instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instruction {
    /// Its name, in upper case.
    pub name: String,
    /// Its opcodes; there is at least one.
    pub opcodes: Vec<BitPattern>,
    /// The register that it selects.
    pub register: Register,
    /// What a user register captures under it, if that is stated.
    pub captures: Option<BitPattern>,
    /// Whether it is for the maker's use only.
    pub is_private: bool,
}

/// How RUNBIST is run and judged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Runbist {
    /// The TCK cycles to spend in Run-Test/Idle.
    pub cycles: u64,
    /// What a good device then shifts out.
    pub signature: BitPattern,
}

/// Everything about a device that can be seen at its pins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    /// Its name.
    pub entity: String,
    /// Its ports, the TAP's included.
    pub ports: Vec<Port>,
    /// Which of them are the TAP.
    pub tap: TapPorts,
    /// Pins that must be at these levels for the test logic to obey the standard.
    pub compliance: Vec<(PortBit, bool)>,
    /// What Capture-IR loads. Its length is the instruction register's.
    pub ir_capture: BitPattern,
    /// The instructions. Where opcodes overlap, the first one listed decides the register.
    pub instructions: Vec<Instruction>,
    /// What IDCODE captures.
    pub idcode: Option<BitPattern>,
    /// What USERCODE captures.
    pub usercode: Option<BitPattern>,
    /// The boundary register, from the cell nearest TDO.
    pub boundary: Vec<BoundaryCell>,
    /// How RUNBIST is run, if that is stated.
    pub runbist: Option<Runbist>,
}

impl Device {
    /// The instruction register's length.
    pub fn ir_length(&self) -> usize {
        self.ir_capture.len()
    }

    /// The instruction of this name, in either case.
    pub fn instruction(&self, name: &str) -> Option<&Instruction> {
        self.instructions.iter().find(|instruction| instruction.name.eq_ignore_ascii_case(name))
    }

    /// The instruction that an opcode selects. With none, the opcode acts as BYPASS.
    pub fn decode(&self, opcode: &BitSlice) -> Option<&Instruction> {
        self.instructions
            .iter()
            .find(|instruction| instruction.opcodes.iter().any(|code| code.matches(opcode)))
    }

    /// The opcode that Test-Logic-Reset selects: IDCODE's, or all ones for BYPASS.
    pub fn reset_opcode(&self) -> BitPattern {
        match self.instruction("IDCODE").filter(|_| self.idcode.is_some()) {
            Some(idcode) => idcode.opcodes[0].clone(),
            None => BitPattern(vec![Some(true); self.ir_length()]),
        }
    }

    /// A register's length.
    pub fn length_of(&self, register: &Register) -> usize {
        match register {
            Register::Bypass => 1,
            Register::Boundary => self.boundary.len(),
            Register::DeviceId => 32,
            Register::User { length, .. } => *length,
        }
    }

    /// What an instruction's register is stated to capture.
    pub fn captured_under(&self, instruction: &Instruction) -> Option<BitPattern> {
        match (&instruction.register, instruction.name.as_str()) {
            (Register::DeviceId, "USERCODE") => self.usercode.clone(),
            (Register::DeviceId, _) => self.idcode.clone(),
            (_, "RUNBIST") if self.runbist.is_some() => self.runbist.clone().map(|bist| bist.signature),
            _ => instruction.captures.clone(),
        }
    }

    /// The boundary register with every driver off, and every other cell at its safe value or 0.
    pub fn safe_boundary(&self) -> Bits {
        let safe = |(cell, disable): (&BoundaryCell, Option<bool>)| {
            disable.or(cell.roles.iter().find_map(|role| role.safe))
        };
        self.boundary.iter().zip(self.disable_values()).map(|cell| safe(cell) == Some(true)).collect()
    }

    /// A pin's name, such as `D[3]`.
    pub fn pin_name(&self, pin: PortBit) -> String {
        let port = &self.ports[pin.port];
        port.index_of(pin.position)
            .map_or_else(|| port.name.clone(), |index| format!("{}[{index}]", port.name))
    }

    /// The value in a control cell that turns its drivers off, for each cell that controls any.
    pub fn disable_values(&self) -> Vec<Option<bool>> {
        let mut values = vec![None; self.boundary.len()];
        for disable in self.boundary.iter().flat_map(|cell| &cell.roles).filter_map(|role| role.disable) {
            values[disable.cell].get_or_insert(disable.value);
        }
        values
    }
}
