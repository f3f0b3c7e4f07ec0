//! Defects of the wires between chips, as gates. They are logic-level models: no voltage or delay is computed.
//!
//! The three that show only at speed last for one clock after a change. EXTEST leaves two and a half
//! between its update and its capture, and so never sees them.

use rustc_hash::FxHashSet;
use serde::Deserialize;
use wafersim_netlist::{Builder, Flop, Net};

/// Which value wins on shorted wires.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum ShortKind {
    /// 0 wins.
    #[default]
    And,
    /// 1 wins.
    Or,
}

/// A defect, on wires given by their places in a board's list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NetDefect {
    /// The wire is stuck at a level.
    StuckAt(usize, bool),
    /// The wire is cut before one device, or before all. What is cut off floats to 1.
    Open(usize, Option<usize>),
    /// The wires are joined.
    Short(Vec<usize>, ShortKind),
    /// The wire arrives one clock late.
    Slow(usize),
    /// The victim is inverted while at least `threshold` aggressors have just switched.
    Crosstalk {
        /// The wire that is upset.
        victim: usize,
        /// The wires that upset it.
        aggressors: Vec<usize>,
        /// How many it takes.
        threshold: usize,
    },
    /// Each victim that is resting at 0 reads as 1 while at least `threshold` drivers have just switched.
    GroundBounce {
        /// The wires that one chip drives.
        drivers: Vec<usize>,
        /// The wires that bounce.
        victims: Vec<usize>,
        /// How many it takes.
        threshold: usize,
    },
}

/// Adds the part `defects`, and returns what arrives on each wire for what is driven onto it.
pub(crate) fn distort(b: &mut Builder, clock: Net, driven: &[Net], defects: &[NetDefect]) -> Vec<Net> {
    let mut arriving = driven.to_vec();
    if defects.is_empty() {
        return arriving;
    }
    b.part("defects", "net_defects", |b| {
        let mut switched = vec![None; driven.len()];
        let mut has_switched = |b: &mut Builder, wire: usize| {
            *switched[wire].get_or_insert_with(|| {
                let before = b.flop(Flop::rising(clock, driven[wire]));
                b.xor([before, driven[wire]])
            })
        };
        for defect in defects {
            match defect {
                NetDefect::StuckAt(wire, level) => arriving[*wire] = b.constant(*level),
                NetDefect::Open(wire, None) => arriving[*wire] = b.constant(true),
                NetDefect::Open(_, Some(_)) => {}
                NetDefect::Short(wires, kind) => {
                    // Shorts that share a wire make one node.
                    let joined: Vec<Net> = wires.iter().map(|&wire| arriving[wire]).collect();
                    let node = if *kind == ShortKind::And {
                        b.and(joined.iter().copied())
                    } else {
                        b.or(joined.iter().copied())
                    };
                    let joined: FxHashSet<Net> = joined.into_iter().collect();
                    arriving.iter_mut().filter(|net| joined.contains(net)).for_each(|net| *net = node);
                }
                NetDefect::Slow(wire) => arriving[*wire] = b.flop(Flop::rising(clock, arriving[*wire])),
                NetDefect::Crosstalk { victim, aggressors, threshold } => {
                    let switching: Vec<Net> = aggressors.iter().map(|&wire| has_switched(b, wire)).collect();
                    let upset = at_least(b, *threshold, &switching);
                    arriving[*victim] = b.xor([arriving[*victim], upset]);
                }
                NetDefect::GroundBounce { drivers, victims, threshold } => {
                    let switching: Vec<Net> = drivers.iter().map(|&wire| has_switched(b, wire)).collect();
                    let bounces = at_least(b, *threshold, &switching);
                    for &victim in victims {
                        let switches = has_switched(b, victim);
                        let rests = b.not(switches);
                        let lifted = b.and([bounces, rests]);
                        arriving[victim] = b.or([arriving[victim], lifted]);
                    }
                }
            }
        }
    });
    arriving
}

/// 1 while at least `threshold` inputs are: a binary count, and a comparison with the constant.
fn at_least(b: &mut Builder, threshold: usize, inputs: &[Net]) -> Net {
    let mut count = vec![b.constant(false); inputs.len().max(threshold).max(1).ilog2() as usize + 1];
    for &input in inputs {
        let mut carry = input;
        for bit in &mut count {
            (*bit, carry) = (b.xor([*bit, carry]), b.and([*bit, carry]));
        }
    }
    let equal_so_far = b.constant(true);
    let compare = |lower: Net, (place, &bit): (usize, &Net)| {
        if threshold >> place & 1 == 1 { b.and([bit, lower]) } else { b.or([bit, lower]) }
    };
    count.iter().enumerate().fold(equal_so_far, compare)
}
