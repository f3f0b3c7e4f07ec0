//! The self-test behind RUNBIST: an LFSR fills the core's inputs and scan chain, the core captures, and
//! a MISR takes its outputs and what then shifts out.
//!
//! Loading any instruction restarts it. It steps only in Run-Test/Idle, and stops for good when done.

use wafersim_netlist::{Builder, Direction, Flop, Net};

use crate::lfsr::counter;
use crate::{Polynomial, Stepping, Tap, lfsr, misr};

const GENERATOR_DEGREE: usize = 32;
/// Half ones, so that the first patterns are as mixed as the later ones.
const SEED: u64 = 0x9E37_79B9;

/// The size of a die's self-test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BistOptions {
    /// How many patterns it applies.
    pub patterns: u64,
    /// The length of its MISR.
    pub signature_bits: usize,
}

impl BistOptions {
    /// The clocks that it takes when each pattern is `length` bits.
    pub(crate) fn cycles(&self, length: usize) -> u64 {
        (self.patterns + 1) * length as u64 + self.patterns
    }

    /// The generator's polynomial and first state. Its top stage feeds the chain.
    pub fn generator() -> (Polynomial, u64) {
        (Polynomial::of_degree(GENERATOR_DEGREE), SEED)
    }
}

/// What the self-test watches.
pub(crate) struct BistInputs<'a> {
    /// RUNBIST is the current instruction.
    pub active: Net,
    pub core_inputs: usize,
    pub core_flops: usize,
    pub core_outputs: &'a [Net],
    pub scan_out: Net,
}

pub(crate) struct Bist {
    /// A value for each input of the core.
    pub stimulus: Vec<Net>,
    pub scan_in: Net,
    /// The core must be clocked.
    pub running: Net,
    pub shifting: Net,
    pub signature: Vec<Net>,
}

/// Adds the part `bist`.
pub(crate) fn runbist(b: &mut Builder, tap: &Tap, options: BistOptions, inputs: &BistInputs) -> Bist {
    b.part("bist", "bist", |b| {
        let (clock, restart) = (b.port("tck", tap.tck), b.port("update_ir", tap.update_ir));
        let (active, idle) = (b.port("active", inputs.active), b.port("run_test_idle", tap.run_test_idle));
        b.vector("core_outputs", inputs.core_outputs, Some(Direction::Input));
        let when = |enable: Net| Stepping { clock, restart, enable };

        let phase @ [capture_next, has_captured, done] =
            ["capture_next", "has_captured", "done"].map(|name| {
                let flop = b.wire();
                b.name(name, flop)
            });
        let (not_done, shift_next) = (b.not(done), b.not(capture_next));
        let running = b.and([active, idle, not_done]);
        let (shifting, capturing) = (b.and([running, shift_next]), b.and([running, capture_next]));
        b.name("capturing", capturing);

        let stimulus = b.wires(inputs.core_inputs.max(1));
        let last_bit = counter(b, "bits", (stimulus.len() + inputs.core_flops - 1) as u64, when(shifting));
        let last_pattern = counter(b, "patterns", options.patterns, when(capturing));
        let more_patterns = b.not(last_pattern);
        let next = [
            b.and([shift_next, last_bit, more_patterns]),
            b.or([has_captured, capture_next]),
            b.and([shift_next, last_bit, last_pattern]),
        ];
        when(running).drive(b, &phase, &next, 0);

        let (polynomial, seed) = BistOptions::generator();
        let mut serial = lfsr(b, "generator", &polynomial, seed, when(shifting))[GENERATOR_DEGREE - 1];
        b.vector("stimulus", &stimulus, Some(Direction::Output));
        for &stage in &stimulus {
            let next = b.mux(shifting, stage, serial);
            b.drive(stage, Flop::rising(clock, next));
            serial = stage;
        }

        // What the first pattern pushes out of the chain is power-up state, and stays out of the signature.
        let scan_out = b.port("scan_out", inputs.scan_out);
        let mut responses = vec![b.and([scan_out, shifting, has_captured])];
        responses.extend(inputs.core_outputs.iter().map(|&output| b.and([output, capturing])));
        let signature =
            misr(b, "compactor", &Polynomial::of_degree(options.signature_bits), &responses, when(running));
        b.vector("signature", &signature, Some(Direction::Output));
        Bist {
            stimulus,
            scan_in: serial,
            running: b.output("running", running),
            shifting: b.output("shifting", shifting),
            signature,
        }
    })
}
