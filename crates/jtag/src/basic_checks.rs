//! The checks that any chain can be given from its descriptions alone.
//!
//! They are safe on real parts: no pin is driven and no instruction of the vendor's own is loaded.

use std::io::{self, Write};

use wafersim_formats::svf::Writer;
use wafersim_standard::{BitPattern, Bits, Register, ScanPath};

use crate::Chain;

/// Follows each register's content through it, so that a wrong length shows. No shift of it is like it.
const MARKER: u64 = 0b0001_1011_0111_0010;
const MARKER_BITS: usize = 16;

/// Writes the checks as SVF: each device's IDCODE after reset, its instruction capture, BYPASS, IDCODE,
/// USERCODE, the boundary register's length and RUNBIST.
///
/// # Errors
/// If they cannot be written.
pub fn write_basic_checks(out: &mut dyn Write, chain: &Chain) -> io::Result<()> {
    let names: Vec<&str> = chain.0.iter().map(|(_, device)| device.entity.as_str()).collect();
    let has_trst = chain.0.iter().any(|(_, device)| device.tap.trst.is_some());
    let svf = &mut Writer::new(out, &format!("the basic checks of {}", names.join(", ")), has_trst)?;
    svf.comment("The registers after a reset")?;
    check_data(svf, chain, None)?;

    let capture =
        BitPattern(chain.0.iter().rev().flat_map(|(_, device)| device.ir_capture.0.clone()).collect());
    let all_bypass = Bits::repeat(true, capture.len());
    svf.comment("The instruction registers' capture and length, then BYPASS")?;
    flush(svf, ScanPath::Instruction, capture.clone(), &all_bypass)?;
    check_data(svf, chain, Some(&all_bypass))?;

    for share in chain.shares(ScanPath::Instruction, None).iter().rev() {
        let runbist = share.device.runbist.as_ref().map(|_| "RUNBIST");
        for instruction in ["IDCODE", "USERCODE", "SAMPLE"]
            .into_iter()
            .chain(runbist)
            .filter_map(|name| share.device.instruction(name))
        {
            let mut opcodes = all_bypass.clone();
            opcodes[share.bits.clone()].copy_from_bitslice(&instruction.opcodes[0].bits());
            svf.comment(&format!("{}{}", share.prefix, instruction.name))?;
            svf.scan(ScanPath::Instruction, &opcodes, Some(&capture))?;
            if let Some(runbist) = share.device.runbist.as_ref().filter(|_| instruction.name == "RUNBIST") {
                svf.idle(runbist.cycles)?;
            }
            check_data(svf, chain, Some(&opcodes))?;
        }
    }
    svf.reset()
}

/// Checks what the selected registers capture, and their joint length.
fn check_data(svf: &mut Writer, chain: &Chain, opcodes: Option<&Bits>) -> io::Result<()> {
    let (mut captured, mut left) = (BitPattern::default(), Bits::new());
    for share in chain.shares(ScanPath::Data, opcodes) {
        let stated = share.instruction.and_then(|instruction| share.device.captured_under(instruction));
        let stated = stated.or((share.register == Some(&Register::Bypass)).then(|| BitPattern::of(0, 1)));
        captured.0.extend(stated.filter(|stated| stated.len() == share.bits.len()).unwrap_or_default().0);
        captured.0.resize(share.bits.end, None);
        if share.register == Some(&Register::Boundary) {
            left.extend(share.device.safe_boundary());
        }
        left.resize(share.bits.end, false);
    }
    flush(svf, ScanPath::Data, captured, &left)
}

/// Shifts the marker right through a register and leaves `left` in it.
fn flush(svf: &mut Writer, path: ScanPath, mut expected: BitPattern, left: &Bits) -> io::Result<()> {
    let marker = BitPattern::of(MARKER, MARKER_BITS);
    let tdi: Bits = marker.bits().into_iter().chain(left.iter().by_vals()).collect();
    expected.0.extend(marker.0);
    svf.scan(path, &tdi, Some(&expected))
}
