//! What a file holds.

use serde::Serialize;
use wafersim_netlist::{Census, Netlist, ScopeId};
use wafersim_parts::Die;

/// What a file holds. It serialises to the JSON that `wafersim info --json` prints.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Info {
    /// A netlist.
    Netlist(NetlistInfo),
    /// A wafer.
    Wafer(WaferInfo),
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
    /// Gates.
    pub gates: usize,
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
    /// Patterns in the test.
    pub patterns: u64,
    /// TCK cycles in the test.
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
    fn new(name: &str, size: Census) -> PartSize {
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
                "core" => PartSize::new("scan insertion", size - die.core_size),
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
