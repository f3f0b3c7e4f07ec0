//! Writes SVF that any player takes: one statement a line, and every mask explicit.

use std::io::{self, Write};

use wafersim_standard::{BitPattern, Bits, ScanPath, hex};

const DIGITS_IN_A_LINE: usize = 128;

/// Statements that all start and end in Run-Test/Idle.
pub struct Writer<'a>(&'a mut dyn Write);

impl<'a> Writer<'a> {
    /// Starts a file with a reset.
    ///
    /// # Errors
    /// Here and below: if it cannot be written.
    pub fn new(out: &'a mut dyn Write, title: &str, has_trst: bool) -> io::Result<Writer<'a>> {
        let mut writer = Writer(out);
        writer.comment(&format!("Written by wafersim: {title}"))?;
        writeln!(writer.0, "{}", if has_trst { "TRST ON;\nTRST OFF;" } else { "TRST ABSENT;" })?;
        writeln!(writer.0, "ENDIR IDLE;\nENDDR IDLE;")?;
        writer.reset().map(|()| writer)
    }

    /// A reset by TMS.
    pub fn reset(&mut self) -> io::Result<()> {
        writeln!(self.0, "STATE RESET;\nSTATE IDLE;")
    }

    /// A comment.
    pub fn comment(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "! {}", text.replace(char::is_control, " "))
    }

    /// A scan, which compares the bits of `expected` that are not X.
    pub fn scan(&mut self, path: ScanPath, tdi: &Bits, expected: Option<&BitPattern>) -> io::Result<()> {
        write!(self.0, "{} {}", if path == ScanPath::Instruction { "SIR" } else { "SDR" }, tdi.len())?;
        self.field("TDI", tdi)?;
        if let Some(expected) = expected {
            self.field("TDO", &expected.bits())?;
            self.field("MASK", &expected.mask())?;
        }
        writeln!(self.0, ";")
    }

    /// Clocks in Run-Test/Idle.
    pub fn idle(&mut self, cycles: u64) -> io::Result<()> {
        writeln!(self.0, "RUNTEST IDLE {cycles} TCK;")
    }

    fn field(&mut self, name: &str, bits: &Bits) -> io::Result<()> {
        let digits = hex(bits);
        write!(self.0, " {name} (")?;
        self.0.write_all(
            &digits.as_bytes().chunks(DIGITS_IN_A_LINE).collect::<Vec<_>>().join(&b"\n    "[..]),
        )?;
        write!(self.0, ")")
    }
}
