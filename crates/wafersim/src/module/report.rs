//! What a module's test found, and what its hardware costs.

use serde::Serialize;
use wafersim_mcm::{Finding, Module, TestStep};
use wafersim_netlist::{Census, ScopeId};

use crate::PartSize;

/// The result of a module's test, or of a chain's static test.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ModuleReport {
    /// Whether nothing failed.
    pub pass: bool,
    /// The nets that either test named.
    pub diagnosed: Vec<String>,
    /// The chips that received something wrong.
    pub faulty_chips: Vec<String>,
    /// The runs with cut rings.
    pub reconfigurations: usize,
    /// With incremental testing, the chips whose generating alone gave a wrong signature.
    pub suspect_drivers: Vec<String>,
    /// TCK cycles.
    pub cycles: u64,
    /// How often drivers began to fight over a net.
    pub contentions: u64,
    /// The static test, if it ran.
    pub static_test: Option<StaticReport>,
    /// The runs of the at-speed test.
    pub steps: Vec<TestStep>,
}

/// The result of the interconnect test by EXTEST.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StaticReport {
    /// Whether every net read right.
    pub pass: bool,
    /// The vectors applied.
    pub vectors: usize,
    /// The faults that the responses point to.
    pub findings: Vec<Finding>,
    /// The nets that lack a cell to drive them or one to read them.
    pub untested: Vec<String>,
}

/// A module.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModuleInfo {
    /// Its nets.
    pub nets: usize,
    /// Its chips, from TDI.
    pub chips: Vec<ChipInfo>,
    /// All chips' gates and flip-flops.
    pub test_hardware: PartSize,
    /// The same, part by part.
    pub parts: Vec<PartSize>,
    /// What the self-test adds, over chips with boundary scan alone.
    pub overhead: f64,
}

/// A chip of a module.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChipInfo {
    /// Its name.
    pub name: String,
    /// Its input pins.
    pub inputs: usize,
    /// The cells of its R-MISR, dummy ones included.
    pub ring: usize,
    /// Its boundary cells.
    pub boundary_length: usize,
}

impl ModuleInfo {
    pub(crate) fn of(module: &Module) -> ModuleInfo {
        let (netlist, mut parts) = (&module.golden.netlist, Vec::<(&str, Census)>::new());
        let (sizes, mut total) = (netlist.census_by_scope(), Census::default());
        let is_chip = |id: ScopeId| netlist.scope(id).parent == Some(ScopeId::TOP);
        for id in netlist.scopes().filter(|&id| netlist.scope(id).parent.is_some_and(is_chip)) {
            let (part, size) = (netlist.scope(id).part.as_str(), sizes[id.index()]);
            match parts.iter_mut().find(|known| known.0 == part) {
                Some(known) => known.1 += size,
                None => parts.push((part, size)),
            }
        }
        netlist.scopes().filter(|&id| is_chip(id)).for_each(|id| total += sizes[id.index()]);
        parts.push(("other", parts.iter().fold(total, |rest, part| rest - part.1)));
        let plain = module.boundary_scan_size();
        let chip = |((name, device), (inputs, ring)): (&(String, wafersim_standard::Device), _)| ChipInfo {
            name: name.clone(),
            inputs,
            ring,
            boundary_length: device.boundary.len(),
        };
        ModuleInfo {
            nets: module.plan.nets().count(),
            chips: module.golden.chain.0.iter().zip(module.rings()).map(chip).collect(),
            test_hardware: PartSize::new("test hardware", total),
            parts: parts.into_iter().map(|(name, size)| PartSize::new(name, size)).collect(),
            overhead: (total.gates + total.flops) as f64 / plain.max(1) as f64 - 1.0,
        }
    }
}
