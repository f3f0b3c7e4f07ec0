//! What the devices' descriptions say is between TDI and TDO.

use std::ops::Range;

use wafersim_standard::{Bits, Device, Instruction, Register, ScanPath};

/// The devices of a scan chain, from TDI. A lone device has an empty name.
#[derive(Clone, Debug, Default)]
pub struct Chain(pub Vec<(String, Device)>);

/// One device's share of a scan.
pub(crate) struct Share<'a> {
    /// What the device's pins and registers are prefixed with: nothing, or its name and a dot.
    pub prefix: String,
    pub device: &'a Device,
    /// Its current instruction, unless the opcode is unused.
    pub instruction: Option<&'a Instruction>,
    /// Its data register, or `None` in an instruction scan.
    pub register: Option<&'a Register>,
    pub bits: Range<usize>,
}

impl Chain {
    /// Each device's share of a scan, from TDO. `shifted` is what the last instruction scan shifted in.
    pub(crate) fn shares(&self, path: ScanPath, shifted: Option<&Bits>) -> Vec<Share<'_>> {
        let devices = || self.0.iter().rev();
        let mut opcodes: Bits = match shifted {
            None => devices().flat_map(|(_, device)| device.reset_opcode().bits()).collect(),
            Some(_) => devices().flat_map(|(_, device)| device.ir_capture.bits()).collect(),
        };
        let ir_length = opcodes.len();
        opcodes.extend_from_bitslice(
            shifted.map_or(Default::default(), |bits| &bits[bits.len().saturating_sub(ir_length)..]),
        );
        let (mut opcodes, mut end) = (&opcodes[opcodes.len() - ir_length..], 0);
        let mut shares = Vec::new();
        for (name, device) in devices() {
            let opcode;
            (opcode, opcodes) = opcodes.split_at(device.ir_length());
            let instruction = device.decode(opcode);
            let register =
                (path == ScanPath::Data).then(|| instruction.map_or(&Register::Bypass, |i| &i.register));
            let start = end;
            end += register.map_or(device.ir_length(), |register| device.length_of(register));
            let prefix = if name.is_empty() { String::new() } else { format!("{name}.") };
            shares.push(Share { prefix, device, instruction, register, bits: start..end });
        }
        shares
    }
}

impl Share<'_> {
    pub fn register_name(&self) -> String {
        format!("{}{}", self.prefix, self.register.map_or("IR", Register::name))
    }

    /// The pin whose boundary cell is at this bit of the scan.
    pub fn pin_at(&self, bit: usize) -> Option<String> {
        let cell = self
            .device
            .boundary
            .get(bit - self.bits.start)
            .filter(|_| self.register == Some(&Register::Boundary))?;
        cell.roles
            .iter()
            .find_map(|role| role.pin)
            .map(|pin| format!("{}{}", self.prefix, self.device.pin_name(pin)))
    }
}
