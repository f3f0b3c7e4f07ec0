//! The comparison hardware of Huang, Agarwal and Thulasiraman (1998), section V.

use wafersim_netlist::{Builder, Direction, Flop, Net};

use crate::Tap;

/// Adds a comparator as the part `name`: an XOR and a sticky latch. Returns the latch, which is 1 once
/// `own` and `other` have differed on a rising edge with `enable` high, and its complement.
///
/// A neighbour that is not `present` never agrees. Test-Logic-Reset clears the latch.
pub fn comparator(
    b: &mut Builder,
    name: &str,
    tap: &Tap,
    enable: Net,
    own: Net,
    other: Net,
    present: Net,
) -> [Net; 2] {
    b.part(name, "comparator", |b| {
        let (tck, reset, enable) =
            (b.port("tck", tap.tck), b.port("reset", tap.reset), b.port("enable", enable));
        let (own, other, present) = (b.port("own", own), b.port("other", other), b.port("present", present));
        let differs = b.xor([own, other]);
        b.name("differs", differs);
        let absent = b.not(present);
        let disagrees = b.or([differs, absent]);
        let seen = b.and([enable, disagrees]);
        let mismatch = b.wire();
        let next = b.or([mismatch, seen]);
        b.drive(mismatch, Flop::rising(tck, next).reset_to(false, reset));
        let agrees = b.not(mismatch);
        [b.output("mismatch", mismatch), b.output("agrees", agrees)]
    })
}

/// What a die knows of one neighbour. Both nets are 0 where there is none.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    /// The comparator between the two has seen no mismatch.
    pub agrees: Net,
    /// The neighbour's status indicator is 0.
    pub passed: Net,
}

/// Adds the status setting logic and status indicator of Procedure 5.2 as the part `ssl`. Returns SI,
/// which is 1 for a faulty die, and its complement.
///
/// Test-Logic-Reset sets SI (step 1). With `enable` high, the first rising edge clears it where two
/// neighbours agree (step 3), and the second where an agreeing neighbour's is clear (step 5).
pub fn status_logic(b: &mut Builder, tap: &Tap, enable: Net, neighbours: [Neighbour; 4]) -> [Net; 2] {
    b.part("ssl", "status_setting_logic", |b| {
        let (tck, reset, enable) =
            (b.port("tck", tap.tck), b.port("reset", tap.reset), b.port("enable", enable));
        let agrees @ [north, east, south, west] = neighbours.map(|neighbour| neighbour.agrees);
        b.vector("agrees", &agrees, Some(Direction::Input));
        b.vector("neighbour_passed", &neighbours.map(|neighbour| neighbour.passed), Some(Direction::Input));

        let (vertical, horizontal) = (b.or([north, south]), b.or([east, west]));
        let pairs = [[north, south], [east, west], [vertical, horizontal]].map(|pair| b.and(pair));
        let two_agree = b.or(pairs);
        b.name("two_agree", two_agree);
        let vouching = neighbours.map(|neighbour| b.and([neighbour.agrees, neighbour.passed]));
        let vouched_for = b.or(vouching);
        b.name("vouched_for", vouched_for);

        let in_large_faction = b.or([two_agree, vouched_for]);
        let clear = b.and([enable, in_large_faction]);
        let (keep, si) = (b.not(clear), b.wire());
        let next = b.and([si, keep]);
        b.drive(si, Flop::rising(tck, next).reset_to(true, reset));
        let passed = b.not(si);
        [b.output("si", si), b.output("passed", passed)]
    })
}
