//! What a file holds.

use serde::Serialize;
use wafersim_formats::stil::Counts;
use wafersim_formats::svf;
use wafersim_netlist::{Census, Netlist, ScopeId};
use wafersim_parts::Die;
use wafersim_standard::{Device, Instruction, hex};

use crate::design::Kind;
use crate::testbench::Content;
use crate::{ChainReport, Design, Error, ModuleInfo, ScanReport, Testbench};

/// What a file holds. It serialises to the JSON that `wafersim info --json` prints.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Info {
    /// A netlist.
    Netlist(NetlistInfo),
    /// A wafer.
    Wafer(WaferInfo),
    /// A die of ours, or a BSDL file.
    Device(DeviceInfo),
    /// A chain of devices.
    Chain(ChainInfo),
    /// A multi-chip module.
    Module(ModuleInfo),
    /// A testbench.
    Testbench(TestbenchInfo),
    /// A STIL file.
    Patterns(PatternInfo),
}

/// A STIL file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PatternInfo {
    /// Its signals.
    pub signals: usize,
    /// Its scan chains.
    pub chains: usize,
    /// Its patterns.
    pub patterns: u64,
    /// The cycles that they take.
    pub cycles: u64,
}

impl Design {
    /// What the design holds, and what its test hardware costs.
    pub fn info(&self) -> Info {
        match &self.kind {
            Kind::Wafer(wafer) => Info::Wafer(wafer.info()),
            Kind::Device(design) => {
                Info::Device(DeviceInfo { die: design.die.clone(), ..DeviceInfo::of(None, &design.device) })
            }
            Kind::Chain(target) => Info::Chain(ChainInfo {
                devices: target
                    .chain
                    .0
                    .iter()
                    .map(|(name, device)| DeviceInfo::of(Some(name.clone()), device))
                    .collect(),
                ir_length: target.chain.0.iter().map(|(_, device)| device.ir_length()).sum(),
            }),
            Kind::Module(design) => Info::Module(ModuleInfo::of(&design.module)),
            Kind::Netlist(netlist) => Info::Netlist(NetlistInfo {
                scan_chains: ScanReport::of(netlist, &[]).chains,
                ..NetlistInfo::of(netlist)
            }),
        }
    }
}

impl Testbench {
    /// What the testbench holds.
    ///
    /// # Errors
    /// If a STIL file's patterns cannot be unfolded.
    pub fn info(&self) -> Result<Info, Error> {
        if let Some((stil, source)) = self.stil() {
            let Counts { cycles, patterns } = stil.count(source)?;
            return Ok(Info::Patterns(PatternInfo {
                signals: stil.signals.len(),
                chains: stil.chains.len(),
                patterns,
                cycles,
            }));
        }
        let mut info = TestbenchInfo::default();
        match &self.content {
            Content::Steps(steps) => (info.format, info.statements) = ("ron", steps.len()),
            Content::Svf(program) => {
                (info.format, info.statements) = ("svf", program.statements);
                program.commands.iter().for_each(|(command, _)| info.count(command));
            }
            Content::Stil(_) => {}
        }
        Ok(Info::Testbench(info))
    }
}

/// A device's test logic.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Its name in a chain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Its name in BSDL.
    pub entity: String,
    /// The instruction register's length.
    pub ir_length: usize,
    /// The boundary register's length.
    pub boundary_length: usize,
    /// Its IDCODE as BSDL writes it: 32 of `0`, `1` and `X`.
    pub idcode: Option<String>,
    /// The same in hexadecimal, with 0 for X.
    pub idcode_hex: Option<String>,
    /// Its instructions.
    pub instructions: Vec<InstructionInfo>,
    /// For a die of ours, its core and the cost of the rest.
    #[serde(flatten)]
    pub die: Option<DieInfo>,
}

/// An instruction.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InstructionInfo {
    /// Its name.
    pub name: String,
    /// Its opcodes, with the bit nearest TDO rightmost.
    pub opcodes: Vec<String>,
    /// The register that it selects.
    pub register: String,
    /// That register's length.
    pub length: usize,
}

impl DeviceInfo {
    fn of(name: Option<String>, device: &Device) -> DeviceInfo {
        let instruction = |instruction: &Instruction| InstructionInfo {
            name: instruction.name.clone(),
            opcodes: instruction.opcodes.iter().map(ToString::to_string).collect(),
            register: instruction.register.name().into(),
            length: device.length_of(&instruction.register),
        };
        DeviceInfo {
            name,
            entity: device.entity.clone(),
            ir_length: device.ir_length(),
            boundary_length: device.boundary.len(),
            idcode: device.idcode.as_ref().map(ToString::to_string),
            idcode_hex: device.idcode.as_ref().map(|idcode| format!("0x{}", hex(&idcode.bits()))),
            instructions: device.instructions.iter().map(instruction).collect(),
            die: None,
        }
    }
}

/// A chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChainInfo {
    /// Its devices, from TDI.
    pub devices: Vec<DeviceInfo>,
    /// The length of all instruction registers.
    pub ir_length: usize,
}

/// A testbench. The counts after `statements` are made for SVF only.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TestbenchInfo {
    /// `ron` or `svf`.
    pub format: &'static str,
    /// Its statements or steps.
    pub statements: usize,
    /// Scans.
    pub scans: u64,
    /// The bits that they shift.
    pub scanned_bits: u64,
    /// The scans that compare TDO.
    pub checked_scans: u64,
    /// The clocks spent waiting.
    pub idle_cycles: u64,
}

impl TestbenchInfo {
    fn count(&mut self, command: &svf::Command) {
        match command {
            svf::Command::Scan { segments, .. } => {
                self.scans += 1;
                self.scanned_bits += segments.iter().map(|segment| segment.length as u64).sum::<u64>();
                self.checked_scans += u64::from(segments.iter().any(|segment| segment.tdo.is_some()));
            }
            svf::Command::RunTest { cycles, .. } => {
                self.idle_cycles = self.idle_cycles.saturating_add(*cycles)
            }
            _ => {}
        }
    }
}

/// The size of a netlist.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NetlistInfo {
    /// Its top module.
    pub name: String,
    /// Input pins. A clock that the file does not name is not counted.
    pub inputs: usize,
    /// Output pins. A bidirectional pin counts as an input too.
    pub outputs: usize,
    /// Flip-flops and latches.
    pub flops: usize,
    /// Gates. A library cell counts as the gates of its function.
    pub gates: usize,
    /// Library cells, if it has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells: Option<usize>,
    /// The scan chains that it already has. They are not looked for in a design's core.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scan_chains: Vec<ChainReport>,
}

impl NetlistInfo {
    pub(crate) fn of(netlist: &Netlist) -> NetlistInfo {
        let (pins, Census { gates, flops, .. }) = (netlist.pins(), netlist.census());
        NetlistInfo {
            name: netlist.name().into(),
            inputs: pins
                .iter()
                .filter(|pin| pin.input.is_some() && pin.input != netlist.implicit_clock())
                .count(),
            outputs: pins.iter().filter(|pin| pin.output.is_some()).count(),
            flops,
            gates,
            cells: Some(netlist.scopes().filter(|&id| netlist.scope(id).is_cell).count())
                .filter(|&cells| cells > 0),
            scan_chains: Vec::new(),
        }
    }
}

/// A wafer and its die.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WaferInfo {
    /// Dies.
    pub dies: usize,
    /// Rows.
    pub rows: usize,
    /// Columns in the widest row.
    pub cols: usize,
    /// The scheme, as in a run's result.
    pub scheme: String,
    /// Patterns in the test.
    pub patterns: u64,
    /// TCK cycles in the test; under a probing tree, the fewest.
    pub cycles: u64,
    /// The die.
    #[serde(flatten)]
    pub die: DieInfo,
}

/// A die's core, and what its test hardware costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DieInfo {
    /// The user's netlist.
    pub core: NetlistInfo,
    /// Bits in the scan register: boundary cells and the core's flip-flops.
    pub scan_length: usize,
    /// All that was added to the core.
    pub test_hardware: PartSize,
    /// The same, part by part.
    pub parts: Vec<PartSize>,
    /// The added gates and flip-flops over the core's.
    pub overhead: f64,
}

/// The size of one part.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PartSize {
    /// Its name.
    pub name: String,
    /// Gates, each counted once whatever its width.
    pub gates: usize,
    /// Flip-flops and latches.
    pub flops: usize,
}

impl PartSize {
    pub(crate) fn new(name: &str, size: Census) -> PartSize {
        PartSize { name: name.into(), gates: size.gates, flops: size.flops }
    }
}

impl DieInfo {
    pub(crate) fn of(die: &Die, core: &NetlistInfo) -> DieInfo {
        let (netlist, sizes) = (&die.netlist, die.netlist.census_by_scope());
        let (mut parts, mut glue) = (Vec::new(), sizes[0]);
        for id in netlist.scopes().filter(|&id| netlist.scope(id).parent == Some(ScopeId::TOP)) {
            let size = sizes[id.index()];
            glue = glue - size;
            parts.push(match netlist.scope(id).name.as_str() {
                "core" => PartSize::new("scan_insertion", size - die.core_size),
                name => PartSize::new(name, size),
            });
        }
        parts.push(PartSize::new("other", glue));
        let test_hardware = PartSize::new("test hardware", sizes[0] - die.core_size);
        let overhead =
            (test_hardware.gates + test_hardware.flops) as f64 / (core.gates + core.flops).max(1) as f64;
        DieInfo { core: core.clone(), scan_length: die.scan_length, test_hardware, parts, overhead }
    }
}
