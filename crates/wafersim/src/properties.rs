//! Strategies and checks for property-based tests, with the `proptest` feature.
//!
//! ```
//! use wafersim::properties::{self, proptest::prelude::*};
//! use wafersim::{Design, Scan, Step};
//!
//! # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../..")).unwrap();
//! let design = Design::load("designs/transceiver.bsd")?;
//! proptest!(ProptestConfig::with_cases(16), |(walk in properties::tms_walks(0..40))| {
//!     let steps = [walk, Step::Tms("11111".into()), Step::ScanDr(Scan::new(0).expect(0x2024_5001))];
//!     properties::holds(&design, &steps, "target/failures/reset")?;
//! });
//! # Ok::<(), wafersim::Error>(())
//! ```

use std::ops::Range;
use std::path::Path;

pub use proptest;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use wafersim_netlist::{Driver, Logic};

use crate::design::Kind;
use crate::{CheckOptions, Design, Error, Injection, Polynomial, RunOptions, Scan, Step, Testbench, Value};

/// Walks of the TAP with a length in this range, as [`Step::Tms`].
pub fn tms_walks(length: Range<usize>) -> impl Strategy<Value = Step> {
    vec(select(&['0', '1'][..]), length).prop_map(|levels| Step::Tms(levels.into_iter().collect()))
}

/// Values of this many bits.
pub fn values(bits: usize) -> impl Strategy<Value = Value> {
    vec(any::<bool>(), bits).prop_map(|bits| bits.into_iter().map(Logic::from).collect())
}

/// Sequences of steps that suit a design: its public instructions, data scans of up to 64 bits, waits
/// and resets. They compare nothing.
pub fn scan_sequences(design: &Design, steps: Range<usize>) -> impl Strategy<Value = Vec<Step>> + use<> {
    let target = design.target(0);
    let public = target.chain.0.iter().flat_map(|(owner, device)| {
        let instructions = device.instructions.iter().filter(|instruction| !instruction.is_private);
        instructions.map(move |instruction| {
            Step::Instruction(if owner.is_empty() {
                instruction.name.clone()
            } else {
                format!("{owner}.{}", instruction.name)
            })
        })
    });
    let step = prop_oneof![
        1 => (0..8u64).prop_map(Step::Idle),
        3 => (1..=64usize, any::<u64>()).prop_map(|(length, tdi)| Step::ScanDr(Scan::new(tdi >> (64 - length)).length(length))),
        3 => select([Step::Reset].into_iter().chain(public).collect::<Vec<_>>()),
    ];
    vec(step, steps)
}

/// Stuck-at faults, as [`Step::Inject`], on the gates and flip-flops whose paths start with `prefix`. On a
/// wafer they are in the first die.
///
/// # Panics
/// If there is none.
pub fn faults(design: &Design, prefix: &str) -> impl Strategy<Value = Step> + use<> {
    let (target, prefix) = (design.target(0), prefix.to_owned());
    let die = target.copies.first().map(|(die, _)| format!("{die}.")).unwrap_or_default();
    let nets = target
        .netlist
        .nets()
        .filter(|&net| matches!(target.netlist.driver(net), Driver::Gate(_) | Driver::Flop(_)));
    let sites: Vec<String> = nets
        .map(|net| target.netlist.path(net))
        .filter(|path| path.starts_with(&prefix))
        .map(|path| format!("{die}{path}"))
        .collect();
    assert!(!sites.is_empty(), "the design has no gate or flip-flop whose path starts with `{prefix}`");
    (select(sites), any::<bool>()).prop_map(|(site, stuck)| Step::Inject(Injection::new(&site, stuck)))
}

/// Defects in a wafer's cores, for [`Design::with_defects`]: each one's row, column, site and stuck value.
/// Any other design gets none.
pub fn defect_maps(
    design: &Design,
    defects: Range<usize>,
) -> impl Strategy<Value = Vec<(usize, usize, String, bool)>> + use<> {
    let wafer = if let Kind::Wafer(design) = &design.kind { Some(design.clone()) } else { None };
    vec(any::<(Index, Index, bool)>(), defects).prop_map(move |picks| {
        let Some(wafer) =
            wafer.as_ref().map(|design| &design.wafer).filter(|wafer| !wafer.die.core_nets.is_empty())
        else {
            return Vec::new();
        };
        let sites: Vec<_> = wafer.layout.sites().collect();
        let distinct: std::collections::BTreeMap<_, _> = picks
            .iter()
            .map(|(site, net, stuck)| ((*site.get(&sites), *net.get(&wafer.die.core_nets)), *stuck))
            .collect();
        distinct
            .into_iter()
            .map(|((site, net), stuck)| (site.row, site.col, wafer.die.netlist.path(net), stuck))
            .collect()
    })
}

/// Any polynomials with a constant term and a degree in this range.
pub fn polynomials(degree: Range<usize>) -> impl Strategy<Value = Polynomial> {
    vec(any::<bool>(), degree).prop_filter_map("the degree is 0", |terms| {
        Polynomial::new((0..terms.len()).filter(|&power| terms[power]).chain([terms.len()]))
    })
}

/// Polynomials of a degree in this range that are primitive, or above degree 64 irreducible.
pub fn primitive_polynomials(degree: Range<usize>) -> impl Strategy<Value = Polynomial> {
    degree.prop_map(Polynomial::of_degree)
}

fn failed(error: Error) -> TestCaseError {
    TestCaseError::fail(error.to_string())
}

/// Runs steps from power-up. If they fail, it leaves them in `stem.ron` and their trace in `stem.vcd`. Each
/// failure replaces the last, so after shrinking the files hold the smallest.
///
/// # Errors
/// If a step sees a mismatch or contention, or makes no sense on the design.
pub fn holds(design: &Design, steps: &[Step], stem: impl AsRef<Path>) -> Result<(), TestCaseError> {
    let (testbench, options) = (Testbench::new(steps).map_err(failed)?, RunOptions::default());
    let Some(failure) = design.run(&testbench, &options).map_err(failed)?.failures.into_iter().next() else {
        return Ok(());
    };
    let [ron, vcd] = design.save_run(&testbench, stem.as_ref(), &options).map_err(failed)?;
    Err(TestCaseError::fail(format!(
        "in cycle {}, {}; see {} and {}",
        failure.cycle,
        failure.message,
        ron.display(),
        vcd.display()
    )))
}

/// Holds a design to the rules of [`Design::check`].
///
/// # Errors
/// With the first rule that it breaks.
pub fn conforms(design: &Design, checks: &CheckOptions) -> Result<(), TestCaseError> {
    let report = design.check(checks, &RunOptions::default()).map_err(failed)?;
    report
        .rules
        .iter()
        .find(|rule| !rule.pass)
        .map_or(Ok(()), |rule| Err(TestCaseError::fail(format!("{}: {}", rule.name, rule.detail))))
}
