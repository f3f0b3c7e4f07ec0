//! The reconfigurable MISR of Pendurkar (1999), chapter 7, and the joining of chips' registers into one.
//!
//! These functions add the gates around stages that the caller owns. Every path starts at a stage, so no
//! setting closes a combinational loop.

use wafersim_netlist::{Builder, Direction, Net};

use crate::Polynomial;

/// A chip's share of a register that runs through all chips.
#[derive(Clone, Copy, Debug)]
pub struct GlobalShare<'a> {
    /// The whole register's polynomial.
    pub polynomial: &'a Polynomial,
    /// How many of its stages come before this chip's.
    pub offset: usize,
    /// 1 joins the chips. 0 leaves each a register of its own.
    pub enable: Net,
    /// The last stage of the chip before, or 0.
    pub serial_in: Net,
    /// The last stage of the last chip.
    pub feedback: Net,
}

/// For each stage, the feedback that it adds as a local or a global register while `enable` is 1.
pub(crate) fn feedback_taps(
    b: &mut Builder,
    stages: &[Net],
    global: &GlobalShare,
    enable: Net,
) -> Vec<Vec<Net>> {
    let (is_global, serial_in) = (b.port("global", global.enable), b.port("global_in", global.serial_in));
    let (is_local, feedback) = (b.not(is_global), b.port("global_feedback", global.feedback));
    let local = b.and([enable, is_local, stages[stages.len() - 1]]);
    let [feedback, serial_in] = [feedback, serial_in].map(|net| b.and([enable, is_global, net]));
    let mut taps = vec![Vec::new(); stages.len()];
    taps[0].push(serial_in);
    Polynomial::of_degree(stages.len()).exponents()[1..]
        .iter()
        .for_each(|&exponent| taps[exponent].push(local));
    let own = global.polynomial.exponents().iter().filter_map(|exponent| exponent.checked_sub(global.offset));
    own.filter(|&stage| stage < stages.len()).for_each(|stage| taps[stage].push(feedback));
    taps
}

/// The lengths of the two MISRs that a ring is cut into.
pub fn halves(cells: usize) -> [usize; 2] {
    [cells / 2, cells - cells / 2]
}

/// Adds the part `r_misr` over a ring of two or more stages, and returns each one's next value.
///
/// With no bit of `cut` set the ring is one MISR from stage 0, or part of the global one. With bit `p` set,
/// MISR A is the first half from stage `p` on, and MISR B the rest. Stages beyond `inputs` are dummy cells.
pub fn reconfigurable_misr(
    b: &mut Builder,
    stages: &[Net],
    inputs: &[Net],
    cut: &[Net],
    global: &GlobalShare,
) -> Vec<Net> {
    b.part("r_misr", "r_misr", |b| {
        for (name, nets) in [("stages", stages), ("data", inputs), ("cut", cut)] {
            b.vector(name, nets, Some(Direction::Input));
        }
        let (cells, is_cut) = (stages.len(), b.or(cut.iter().copied()));
        let is_whole = b.not(is_cut);
        let mut terms = feedback_taps(b, stages, global, is_whole);
        let cut_before = |stage: usize, distance: usize| cut[(stage + cells - distance) % cells];
        for (name, (start, length)) in
            ["a", "b"].into_iter().zip([0, cells / 2].into_iter().zip(halves(cells)))
        {
            let ends: Vec<Net> = (0..cells)
                .map(|stage| b.and([cut_before(stage, start + length - 1), stages[stage]]))
                .collect();
            let feedback = b.or(ends);
            b.name(&format!("feedback_{name}"), feedback);
            let polynomial = Polynomial::of_degree(length);
            for (stage, terms) in terms.iter_mut().enumerate() {
                let is_tap = b.or(polynomial.exponents()[1..]
                    .iter()
                    .map(|exponent| cut_before(stage, start + exponent)));
                terms.push(b.and([is_tap, feedback]));
            }
        }
        let stage = |(stage, terms): (usize, Vec<Net>)| {
            let is_first = b.or([cut[stage], cut_before(stage, cells / 2)]
                .into_iter()
                .chain((stage == 0).then_some(is_whole)));
            let follows = b.not(is_first);
            let shifted = b.and([follows, stages[(stage + cells - 1) % cells]]);
            b.xor(terms.into_iter().chain([shifted]).chain(inputs.get(stage).copied()))
        };
        let next: Vec<Net> = terms.into_iter().enumerate().map(stage).collect();
        b.vector("next", &next, Some(Direction::Output));
        next
    })
}
