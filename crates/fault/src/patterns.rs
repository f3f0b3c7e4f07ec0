//! Where patterns come from, and how a block of them is laid out.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use wafersim_standard::Bits;

use crate::Circuit;
use crate::propagate::{Values, Word};

/// How the second vector of a transition test gets its state. Its inputs are new.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Launch {
    /// The flip-flops capture the first vector's response.
    #[default]
    Capture,
    /// The flip-flops shift by one, as a single chain in the netlist's order.
    Shift,
}

/// The bits that fill patterns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Independent and even, from this seed.
    Random(u64),
    /// The top stage of an LFSR with internal XORs, shifted through the inputs and on into the flip-flops.
    Lfsr {
        /// Its polynomial, with the top term.
        polynomial: u128,
        /// Its first state.
        seed: u64,
    },
}

/// One capture cycle of a scan pattern.
#[derive(Clone, Debug, Default)]
pub struct Capture {
    /// Each input's level.
    pub inputs: Bits,
    /// The inputs that pulse away from that level.
    pub pulsed: Bits,
}

/// One pattern of an ATPG tool.
#[derive(Clone, Debug, Default)]
pub struct ScanPattern {
    /// The flip-flops after the load.
    pub state: Bits,
    /// The inputs and the flip-flops before the last shift.
    pub before: [Bits; 2],
    /// The cycle that launches, if there are two.
    pub launch: Option<Capture>,
    /// The cycle that captures.
    pub capture: Capture,
    /// The outputs that are compared before the capture, then the flip-flops that are after it.
    pub compared: Bits,
}

/// What is graded.
#[derive(Clone, Debug)]
pub enum Patterns {
    /// Patterns from a stream, with everything observed.
    Generated {
        /// Their bits.
        stream: Stream,
        /// How many.
        count: u64,
        /// How a transition is launched.
        launch: Launch,
    },
    /// Given patterns.
    Listed(Vec<ScanPattern>),
}

impl Patterns {
    /// How many there are.
    pub fn count(&self) -> u64 {
        match self {
            Patterns::Generated { count, .. } => *count,
            Patterns::Listed(patterns) => patterns.len() as u64,
        }
    }

    /// Simulates one block. `values` gets the good circuit at the capture, and `earlier`, for transition
    /// faults, at the launch. Returns, for each output and flip-flop, the patterns that observe it.
    #[inline(always)]
    pub(crate) fn simulate<const W: usize>(
        &self,
        circuit: &Circuit,
        first: u64,
        values: &mut Values<W>,
        earlier: Option<&mut Values<W>>,
    ) -> Vec<Word<W>> {
        let count = (self.count() - first).min(Word::<W>::BITS as u64) as usize;
        let (inputs, flops) = (circuit.inputs.len(), circuit.flops.len());
        let mut used = Word::ZERO;
        (0..count).for_each(|pattern| used.set(pattern, true));
        let mut observed = vec![used; circuit.outputs.len() + flops];
        let next_state = |values: &Values<W>| {
            circuit.cells.iter().map(|cell| values.of[cell.next as usize]).collect::<Vec<_>>()
        };
        match (self, earlier) {
            (Patterns::Generated { stream, .. }, None) => {
                let bits = stream.block(first, inputs.max(1) + flops);
                values.simulate(circuit, &bits[..inputs], &bits[inputs.max(1)..]);
            }
            (Patterns::Generated { stream, launch, .. }, Some(earlier)) => {
                let bits = stream.block(first, 2 * inputs + 1 + flops);
                let (second_inputs, rest) = bits.split_at(inputs);
                earlier.simulate(circuit, &rest[..inputs], &rest[inputs + 1..]);
                let state =
                    if *launch == Launch::Capture { next_state(earlier) } else { rest[inputs..].into() };
                values.simulate(circuit, second_inputs, &state);
            }
            (Patterns::Listed(patterns), earlier) => {
                let patterns = &patterns[first as usize..][..count];
                let columns = |width: usize, row: &dyn Fn(&ScanPattern) -> Option<&Bits>| {
                    transposed(width, patterns.iter().map(row))
                };
                let mut state = columns(flops, &|pattern| Some(&pattern.state));
                let (mut launch_inputs, mut launch_state) =
                    (columns(inputs, &|p| Some(&p.before[0])), columns(flops, &|p| Some(&p.before[1])));
                let mut launches = Word::ZERO;
                patterns
                    .iter()
                    .enumerate()
                    .for_each(|(index, pattern)| launches.set(index, pattern.launch.is_some()));
                if launches.any() {
                    let levels = columns(inputs, &|pattern| Some(&pattern.launch.as_ref()?.inputs));
                    let clocked = simulate_pulse(
                        circuit,
                        values,
                        &levels,
                        &columns(inputs, &|p| Some(&p.launch.as_ref()?.pulsed)),
                        &state,
                    );
                    launch_inputs
                        .iter_mut()
                        .zip(levels)
                        .for_each(|(before, level)| *before = launches.select(*before, level));
                    launch_state
                        .iter_mut()
                        .zip(&state)
                        .for_each(|(before, &loaded)| *before = launches.select(*before, loaded));
                    state
                        .iter_mut()
                        .zip(clocked)
                        .zip(next_state(values))
                        .for_each(|((held, clocked), next)| *held = clocked.select(*held, next));
                }
                if let Some(earlier) = earlier {
                    earlier.simulate(circuit, &launch_inputs, &launch_state);
                }
                let (levels, pulsed) = (
                    columns(inputs, &|p| Some(&p.capture.inputs)),
                    columns(inputs, &|p| Some(&p.capture.pulsed)),
                );
                let clocked = simulate_pulse(circuit, values, &levels, &pulsed, &state);
                observed = columns(observed.len(), &|pattern| Some(&pattern.compared));
                observed[circuit.outputs.len()..]
                    .iter_mut()
                    .zip(clocked)
                    .for_each(|(compared, clocked)| *compared = *compared & clocked);
            }
        }
        observed
    }
}

/// Leaves the values before a pulse, and returns for each flip-flop the patterns in which it is clocked.
#[inline(always)]
fn simulate_pulse<const W: usize>(
    circuit: &Circuit,
    values: &mut Values<W>,
    levels: &[Word<W>],
    pulsed: &[Word<W>],
    state: &[Word<W>],
) -> Vec<Word<W>> {
    values.simulate(
        circuit,
        &levels.iter().zip(pulsed).map(|(&level, &pulsed)| level ^ pulsed).collect::<Vec<_>>(),
        state,
    );
    let during: Vec<Word<W>> = circuit.cells.iter().map(|cell| values.of[cell.clock as usize]).collect();
    values.simulate(circuit, levels, state);
    circuit.cells.iter().zip(during).map(|(cell, during)| during ^ values.of[cell.clock as usize]).collect()
}

fn transposed<'a, const W: usize>(
    width: usize,
    rows: impl Iterator<Item = Option<&'a Bits>>,
) -> Vec<Word<W>> {
    let mut columns = vec![Word::ZERO; width];
    for (pattern, row) in rows.enumerate() {
        row.into_iter().flat_map(|row| row.iter_ones()).for_each(|column| columns[column].set(pattern, true));
    }
    columns
}

impl Stream {
    /// The block that starts at pattern `first`, where each has `width` bits. Any block can be made alone.
    fn block<const W: usize>(&self, first: u64, width: usize) -> Vec<Word<W>> {
        let mut columns = vec![Word::ZERO; width];
        match *self {
            Stream::Random(seed) => {
                for word in 0..W {
                    let mut random = ChaCha8Rng::seed_from_u64(seed);
                    random.set_stream(first / 64 + word as u64);
                    columns.iter_mut().for_each(|column| column.0[word] = random.next_u64());
                }
            }
            Stream::Lfsr { polynomial, seed } => {
                let field = crate::signature::Ring(polynomial);
                let (mut state, top) = (
                    field.product(seed, field.power_of_x(u128::from(first) * width as u128)),
                    field.degree() - 1,
                );
                for (pattern, column) in (0..Word::<W>::BITS)
                    .flat_map(|pattern| (0..width).rev().map(move |column| (pattern, column)))
                {
                    columns[column].set(pattern, state >> top & 1 == 1);
                    state = field.times_x(state);
                }
            }
        }
        columns
    }
}
