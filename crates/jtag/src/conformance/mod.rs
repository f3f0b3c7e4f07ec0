//! Judges a TAP against IEEE 1149.1 and its BSDL, through its pins alone.
//!
//! Each rule is a set of short cases, made of clocks, drives and expectations only. So the case that fails
//! is itself a testbench that shows the failure.

mod boundary_rules;
mod model;
mod pins;
mod script;
mod tap_rules;

use std::sync::Arc;

use serde::Serialize;
use wafersim_sim::{Options, SimError};
use wafersim_standard::Device;

pub use self::pins::PinMap;
use self::script::{Checked, Script, Stop};
use crate::{Bench, BenchError, Step, Target};

/// A rule's cases.
type Check = fn(&mut Script) -> Checked;

const RULES: [(&str, Check); 24] = [
    ("transitions", tap_rules::transitions),
    ("reset_by_tms", tap_rules::reset_by_tms),
    ("reset_by_trst", tap_rules::reset_by_trst),
    ("ir_length", tap_rules::ir_length),
    ("ir_capture", tap_rules::ir_capture),
    ("instruction_after_reset", tap_rules::instruction_after_reset),
    ("bypass", tap_rules::bypass),
    ("unused_opcodes", tap_rules::unused_opcodes),
    ("idcode", tap_rules::idcode),
    ("register_lengths", tap_rules::register_lengths),
    ("last_bit", tap_rules::last_bit),
    ("tdo_edge", tap_rules::tdo_edge),
    ("tdo_enable", tap_rules::tdo_enable),
    ("pause_ir", tap_rules::pause_ir),
    ("pause_dr", tap_rules::pause_dr),
    ("boundary_capture", boundary_rules::capture),
    ("boundary_place", boundary_rules::place),
    ("boundary_control", boundary_rules::control),
    ("update_edge", boundary_rules::update_edge),
    ("pins_hold_still", boundary_rules::hold_still),
    ("system_mode", boundary_rules::system_mode),
    ("clamp", boundary_rules::clamp),
    ("highz", boundary_rules::highz),
    ("cells_without_pins", boundary_rules::without_pins),
];

/// The verdict on one rule.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Rule {
    /// Its name.
    pub name: &'static str,
    /// False only if it was judged and broken.
    pub pass: bool,
    /// Whether it could not be judged.
    pub skipped: bool,
    /// What was checked, why it was skipped, or what was expected and seen.
    pub detail: String,
    /// For a broken rule, steps that show it from power-up.
    #[serde(skip)]
    pub steps: Vec<Step>,
}

/// The rules' names, in the order that they are run.
pub fn rule_names() -> [&'static str; 24] {
    RULES.map(|rule| rule.0)
}

/// Runs the rules that `is_wanted` picks by name. The target's TAP must be the one that `pins` gives.
///
/// # Errors
/// If the simulation fails.
pub fn check(
    target: &Arc<Target>,
    device: &Device,
    pins: &PinMap,
    options: &Options,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<Vec<Rule>, BenchError> {
    let powered_up = || -> Result<Bench, SimError> {
        let mut bench = Bench::new(target.clone(), options.clone())?;
        bench.power_up().map(|()| bench)
    };
    let mut rules = Vec::new();
    for (name, cases) in RULES.into_iter().filter(|rule| is_wanted(rule.0)) {
        let mut script = Script::new(powered_up()?, device, pins);
        let verdict = |pass, skipped, detail| Rule { name, pass, skipped, detail, steps: Vec::new() };
        rules.push(match cases(&mut script) {
            Ok(detail) => verdict(true, false, detail),
            Err(Stop::Skip(reason)) => verdict(true, true, reason),
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::Broken(detail)) => {
                // The last case is enough, unless it needs what the earlier ones left behind.
                let (mut alone, last_case) = (powered_up()?, &script.steps[script.case_start..]);
                alone.run_steps(last_case)?;
                Rule {
                    steps: if alone.log.passes() { script.steps } else { last_case.into() },
                    ..verdict(false, false, detail)
                }
            }
        });
    }
    Ok(rules)
}
