//! The precharacterised test pattern generator (P-TPG) of Pendurkar (1999), chapter 6.
//!
//! The thesis's figures were not at hand, so this is a reconstruction from its text and tables. A
//! component is an 8-stage LFSR whose taps depend on an input bit `i`, behind a weighting network:
//!
//! ```text
//! taps = if i { 0b1000_1101 } else { mask }
//! y'   = (y << 1) ^ (if y[7] { taps } else { 0 }) ^ i
//! ```
//!
//! These functions add the gates around stages that the caller owns, such as boundary cells.

use serde::{Deserialize, Serialize};
use wafersim_netlist::{Builder, Direction, Net};

use crate::Polynomial;
use crate::lfsr::divider_step;

/// The stages, and the outputs, of one component.
pub const COMPONENT_BITS: usize = 8;
/// A component's taps while its input bit is 1: x⁸ + x⁷ + x³ + x² + 1.
pub const PRIMITIVE_TAPS: u8 = 0b1000_1101;
/// An input generator's weight is a count out of this.
pub const WEIGHT_STEPS: u8 = 32;
/// The LFSR that a cascade's input generators draw on.
const SOURCE_BITS: usize = 31;
const SOURCE_SEED: u32 = 0x2545_F491;

/// How a component's outputs come from its stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Network {
    /// Each output is its stage.
    Flat,
    /// Output 7 is the first stage listed, and each lower one ANDs in the next.
    Increasing([u8; 8]),
    /// The same from output 0 upwards.
    Decreasing([u8; 8]),
}

/// One component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Component {
    /// Its taps while the input bit is 0.
    pub mask: u8,
    /// Its weighting network.
    pub network: Network,
    /// How often in 32 its own input generator gives 1.
    pub weight: u8,
    /// What its cascade multiplexer takes from the component before in place of that: 0 to 7 are outputs,
    /// and 8 to 15 stages.
    #[serde(default)]
    pub cascade: Option<u8>,
}

impl Component {
    /// A component on its own input generator.
    #[doc(hidden)]
    pub fn new(mask: u8, network: Network, weight: u8) -> Component {
        Component { mask, network, weight, cascade: None }
    }

    /// Whether its numbers are in range.
    #[doc(hidden)]
    pub fn is_valid(&self) -> bool {
        let order = if let Network::Increasing(order) | Network::Decreasing(order) = self.network {
            order
        } else {
            [0; 8]
        };
        self.weight < WEIGHT_STEPS
            && order.iter().all(|&bit| usize::from(bit) < COMPONENT_BITS)
            && self.cascade.is_none_or(|tap| usize::from(tap) < 2 * COMPONENT_BITS)
    }
}

/// The first state of a cascade's stages: each component's, then the source LFSR's.
pub fn cascade_seed(components: usize) -> Vec<bool> {
    let stages = (0..components * COMPONENT_BITS).map(|stage| stage % COMPONENT_BITS == 0);
    stages.chain((0..SOURCE_BITS).map(|bit| SOURCE_SEED >> bit & 1 == 1)).collect()
}

/// What sets a cascade's mode.
pub struct CascadeControls<'a> {
    /// 1 is the performance mode. 0 is the catastrophic mode: no feedback, no weighting, and all
    /// components in one shift register.
    pub performance: Net,
    /// What that shift register takes in.
    pub serial_in: Net,
    /// For each component, 1 takes its input bit from the component before.
    pub cascaded: &'a [Net],
}

/// Adds a cascade as the part `name`, over stages laid out as [`cascade_seed`]. Returns each stage's next
/// value, and the outputs.
pub fn cascade(
    b: &mut Builder,
    name: &str,
    components: &[Component],
    stages: &[Net],
    controls: &CascadeControls,
) -> (Vec<Net>, Vec<Net>) {
    b.part(name, "ptpg_cascade", |b| {
        b.vector("stages", stages, Some(Direction::Input));
        b.vector("cascaded", controls.cascaded, Some(Direction::Input));
        let (performance, mut serial) =
            (b.port("performance", controls.performance), b.port("serial_in", controls.serial_in));
        let (own, source) = stages.split_at(components.len() * COMPONENT_BITS);
        let (mut next, mut outputs) = (Vec::new(), Vec::<Net>::new());
        for (index, (component, stages)) in components.iter().zip(own.chunks(COMPONENT_BITS)).enumerate() {
            let generated = input_generator(b, index, source, component.weight);
            let tap = usize::from(component.cascade.unwrap_or(7));
            let tapped = if tap < COMPONENT_BITS { &outputs[..] } else { own };
            let before =
                index.checked_sub(1).map(|before| tapped[before * COMPONENT_BITS + tap % COMPONENT_BITS]);
            let input = before.map_or(generated, |before| b.mux(controls.cascaded[index], generated, before));
            let (own_next, own_outputs) = b.part(&format!("component_{index}"), "ptpg", |b| {
                b.vector("stages", stages, Some(Direction::Input));
                let (input, performance, serial) =
                    (b.port("i", input), b.port("performance", performance), b.port("serial_in", serial));
                (
                    gated_feedback(b, stages, component.mask, input, performance, serial),
                    weighting(b, stages, component.network, performance),
                )
            });
            next.extend(own_next);
            outputs.extend(own_outputs);
            serial = stages[COMPONENT_BITS - 1];
        }
        next.extend(divider_step(b, &Polynomial::of_degree(SOURCE_BITS), source, &[]));
        b.vector("next", &next, Some(Direction::Output));
        b.vector("outputs", &outputs, Some(Direction::Output));
        (next, outputs)
    })
}

/// A bit that is 1 with probability `weight` in 32. Five XORs of three stages each give five bits from
/// distant phases of the source's sequence, and a ladder of ANDs and ORs weights them.
fn input_generator(b: &mut Builder, index: usize, source: &[Net], weight: u8) -> Net {
    b.part(&format!("input_{index}"), "input_generator", |b| {
        b.vector("source", source, Some(Direction::Input));
        let mut bit = b.constant(false);
        for rung in (0..WEIGHT_STEPS.ilog2() as usize).skip_while(|&rung| weight >> rung & 1 == 0) {
            let stages = [rung, 7 + 2 * rung + index % 3, 19 + 3 * rung + index / 3 % 4];
            let fair = b.xor(stages.map(|stage| source[(stage + index) % SOURCE_BITS]));
            bit = if weight >> rung & 1 == 1 { b.or([bit, fair]) } else { b.and([bit, fair]) };
        }
        b.output("bit", bit)
    })
}

fn gated_feedback(
    b: &mut Builder,
    stages: &[Net],
    mask: u8,
    input: Net,
    performance: Net,
    serial_in: Net,
) -> Vec<Net> {
    let (feedback, input_low) = (b.and([stages[COMPONENT_BITS - 1], performance]), b.not(input));
    let (when_high, when_low) = (b.and([feedback, input]), b.and([feedback, input_low]));
    let entering = b.mux(performance, serial_in, input);
    let stage = |bit: usize| {
        let tap = [None, Some(when_high), Some(when_low), Some(feedback)]
            [usize::from(PRIMITIVE_TAPS >> bit & 1 | (mask >> bit & 1) << 1)];
        b.xor([bit.checked_sub(1).map_or(entering, |before| stages[before])].into_iter().chain(tap))
    };
    let next: Vec<Net> = (0..COMPONENT_BITS).map(stage).collect();
    b.vector("next", &next, Some(Direction::Output));
    next
}

fn weighting(b: &mut Builder, stages: &[Net], network: Network, performance: Net) -> Vec<Net> {
    let mut outputs = stages.to_vec();
    if let Network::Increasing(order) | Network::Decreasing(order) = network {
        let mut product = None;
        for (step, stage) in order.into_iter().enumerate() {
            let anded = b.and(product.into_iter().chain([stages[usize::from(stage)]]));
            let output =
                if matches!(network, Network::Increasing(_)) { COMPONENT_BITS - 1 - step } else { step };
            (outputs[output], product) = (b.mux(performance, stages[output], anded), Some(anded));
        }
    }
    b.vector("outputs", &outputs, Some(Direction::Output));
    outputs
}
