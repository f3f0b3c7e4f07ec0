//! `INSTRUCTION_OPCODE`, `INSTRUCTION_PRIVATE` and `REGISTER_ACCESS`.

use rustc_hash::FxHashMap;
use wafersim_standard::{Instruction, Register};

use super::entity::Entity;
use super::tokens::Cursor;
use crate::Diagnostic;

pub(super) const LONGEST_IR: usize = 1024;
const MOST_OPCODES: usize = 1 << 14;
/// The bits of all user registers together.
const MOST_REGISTER_BITS: usize = 1 << 23;

/// Each of the names on the right does the job of the one on the left, where that is missing.
const STAND_INS: [(&str, &str); 2] = [("HIGHZ", "INSTRUCTION_DISABLE"), ("CLAMP", "INSTRUCTION_GUARD")];

pub(super) fn read(
    entity: &Entity,
    ir_length: usize,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Instruction>, Diagnostic> {
    let mut table = Table::default();
    entity
        .required("INSTRUCTION_OPCODE")?
        .string()?
        .cursor()
        .each(|cursor| table.read_opcodes(cursor, ir_length))?;
    if let Some(private) = entity.attribute("INSTRUCTION_PRIVATE") {
        private.string()?.cursor().each(|cursor| {
            if let Some(index) = table.named(cursor, warnings)? {
                table.instructions[index].is_private = true;
            }
            Ok(())
        })?;
    }
    if let Some(access) = entity.attribute("REGISTER_ACCESS") {
        access.string()?.cursor().each(|cursor| table.read_access(cursor, warnings))?;
    }
    table.alias("PRELOAD", "SAMPLE");
    for (name, attribute) in STAND_INS {
        if let Some(attribute) = entity.attribute(attribute) {
            table.alias(name, &attribute.string()?.cursor().word()?.to_uppercase());
        }
    }
    // An opcode under two names selects the register that either is known to have.
    let mut instructions = table.instructions;
    let stated = instructions.iter().filter(|instruction| instruction.register != Register::Bypass);
    let stated: FxHashMap<_, _> =
        stated.map(|instruction| (instruction.opcodes.clone(), instruction.register.clone())).collect();
    for instruction in instructions.iter_mut().filter(|instruction| instruction.register == Register::Bypass)
    {
        if let Some(register) = stated.get(&instruction.opcodes).filter(|_| instruction.name != "BYPASS") {
            instruction.register = register.clone();
        }
    }
    Ok(instructions)
}

#[derive(Default)]
struct Table {
    instructions: Vec<Instruction>,
    index_of: FxHashMap<String, usize>,
    opcodes: usize,
    lengths: FxHashMap<String, usize>,
    register_bits: usize,
}

impl Table {
    /// `NAME (0101, 0110)`.
    fn read_opcodes(&mut self, cursor: &mut Cursor, ir_length: usize) -> Result<(), Diagnostic> {
        let name = cursor.name()?.to_uppercase();
        let opcodes = cursor.list(|cursor| cursor.pattern(ir_length))?;
        self.opcodes += opcodes.len();
        if self.opcodes > MOST_OPCODES {
            return Err(cursor
                .error_before(format!("the device is over the limit of {MOST_OPCODES} opcodes"))
                .help("write X for the bits that do not matter"));
        }
        let index = *self.index_of.entry(name).or_insert_with_key(|name| {
            let register = match name.as_str() {
                "EXTEST" | "SAMPLE" | "PRELOAD" | "INTEST" | "EXTEST_PULSE" | "EXTEST_TRAIN" => {
                    Register::Boundary
                }
                "IDCODE" | "USERCODE" => Register::DeviceId,
                _ => Register::Bypass,
            };
            self.instructions.push(Instruction {
                name: name.clone(),
                opcodes: Vec::new(),
                register,
                captures: None,
                is_private: false,
            });
            self.instructions.len() - 1
        });
        self.instructions[index].opcodes.extend(opcodes);
        Ok(())
    }

    fn named(
        &self,
        cursor: &mut Cursor,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<usize>, Diagnostic> {
        let name = cursor.word()?;
        let index = self.index_of.get(&name.to_uppercase()).copied();
        if index.is_none() && warnings.len() < crate::MOST_WARNINGS {
            warnings
                .push(cursor.error_before(format!("`{name}` has no opcode, and is skipped")).into_warning());
        }
        Ok(index)
    }

    /// `NAME[8] (FIRST, SECOND CAPTURES 0000XXXX)`.
    fn read_access(&mut self, cursor: &mut Cursor, warnings: &mut Vec<Diagnostic>) -> Result<(), Diagnostic> {
        let register = self.read_register(cursor, warnings)?;
        let read_user = |cursor: &mut Cursor| {
            let index = self.named(cursor, warnings)?;
            let captures = match register {
                _ if !cursor.eat("CAPTURES") => None,
                Register::User { length, .. } => Some(cursor.pattern(length)?),
                _ => cursor.word().map(|_| None)?,
            };
            if let Some(instruction) = index.map(|index| &mut self.instructions[index]) {
                (instruction.register, instruction.captures) = (register.clone(), captures);
            }
            Ok(())
        };
        cursor.list(read_user).map(drop)
    }

    fn read_register(
        &mut self,
        cursor: &mut Cursor,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Register, Diagnostic> {
        let (name, mut length) = (cursor.name()?.to_uppercase(), None);
        if cursor.eat("[") {
            length = if cursor.eat("*") { None } else { Some(cursor.number::<u32>()? as usize) };
            cursor.expect("]")?;
        }
        Ok(match (name.as_str(), length.or(self.lengths.get(&name).copied())) {
            ("BOUNDARY", _) => Register::Boundary,
            ("BYPASS", _) => Register::Bypass,
            ("DEVICE_ID" | "IDCODE", None | Some(32)) => Register::DeviceId,
            ("TMP_STATUS", None) => Register::User { name, length: 2 },
            (_, None | Some(0)) => {
                let message = format!("`{name}` has no length here; the bypass register stands in");
                warnings.extend(
                    (warnings.len() < crate::MOST_WARNINGS)
                        .then(|| cursor.error_before(message).into_warning()),
                );
                Register::Bypass
            }
            (_, Some(length)) => {
                // Some vendors give one name several lengths, which makes several registers.
                let is_other =
                    *self.lengths.entry(name.clone()).or_insert(length) != length || name == "DEVICE_ID";
                let name = if is_other { format!("{name}_{length}") } else { name };
                if self.lengths.insert(format!("{name}[]"), length).is_none() {
                    self.register_bits += length;
                }
                if self.register_bits > MOST_REGISTER_BITS {
                    let message =
                        format!("the registers are over the limit of {MOST_REGISTER_BITS} bits in all");
                    return Err(cursor.error_before(message).help("check this length"));
                }
                Register::User { name, length }
            }
        })
    }

    fn alias(&mut self, name: &str, existing: &str) {
        if let (None, Some(&index)) = (self.index_of.get(name), self.index_of.get(existing)) {
            self.instructions.push(Instruction { name: name.into(), ..self.instructions[index].clone() });
        }
    }
}
