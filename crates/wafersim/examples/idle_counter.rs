//! A new part behind a TAP, verified by a property: `cargo run --example idle_counter --features proptest`.

use wafersim::properties::{self, proptest::prelude::*};
use wafersim::{CheckOptions, Design, Error, Part, Scan, Step, Wire};

const BITS: usize = 6;

/// Counts the clocks spent in Run-Test/Idle. A scan reads the count, and Update-DR clears it.
fn idle_counter(part: &mut Part) -> Wire {
    let (tap, count) = (part.tap, part.vector("count", BITS));
    let keep = part.not(tap.update);
    let mut carry = tap.idle;
    for &bit in &count {
        let sum = part.xor([bit, carry]);
        let next = part.and([sum, keep]);
        part.flop(bit, tap.tck, next, Some((false, tap.reset)));
        carry = part.and([bit, carry]);
    }
    part.shift_register(&count)[0]
}

fn main() -> Result<(), Error> {
    let design = Design::with_part("IDLE_COUNT", BITS, idle_counter)?;
    let config = ProptestConfig { cases: 64, failure_persistence: None, ..ProptestConfig::default() };

    // Whatever came before, a scan clears the count and the next one reads the clocks since.
    proptest!(config.clone(), |(before in properties::scan_sequences(&design, 0..6), wait in 0..200u64)| {
        // Leaving Run-Test/Idle takes one more clock there.
        let expected = (wait + 1) % (1 << BITS);
        let check = [
            Step::Instruction("IDLE_COUNT".into()),
            Step::ScanDr(Scan::new(0)),
            Step::Idle(wait),
            Step::ScanDr(Scan::new(0).expect(expected)),
        ];
        properties::holds(&design, &[&before[..], &check].concat(), "target/failures/idle_counter")?;
    });

    // No fault in the part can disturb the rest of the TAP.
    proptest!(config, |(fault in properties::faults(&design, "idle_count."), walk in properties::tms_walks(0..30))| {
        let bypass = Scan::new(0b1011).length(5).expect(0b10110);
        let steps = [fault, walk, Step::Reset, Step::Instruction("BYPASS".into()), Step::ScanDr(bypass)];
        properties::holds(&design, &steps, "target/failures/bypass")?;
    });

    let report = design.check(&CheckOptions::default(), &Default::default())?;
    assert!(report.pass, "{:#?}", report.rules);
    println!("the counter holds its properties and the die obeys all {} rules", report.rules.len());
    Ok(())
}
