//! Stuck-at defects, drawn by the Poisson and the negative binomial yield models.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, Poisson};
use wafersim_netlist::Net;

use crate::draws::{Purpose, stream};
use crate::{Layout, Site};

/// Strong clustering can ask for thousands of defects on a die; more than this tell nothing new.
const MOST_DEFECTS_ON_A_DIE: f64 = 64.0;

/// A net of one die that is stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Defect {
    /// The die.
    pub site: Site,
    /// The net.
    pub net: Net,
    /// The value that it is stuck at.
    pub stuck: bool,
}

/// How many defects fall on each die.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DefectModel {
    /// The expected share of dies with none.
    pub die_yield: f64,
    /// The clustering parameter α. The smaller, the more clustered; infinity is no clustering.
    pub alpha: f64,
    /// The side, in dies, of the blocks that share one defect density; `None` is the whole wafer.
    pub region: Option<usize>,
}

impl DefectModel {
    /// Draws one wafer's defects among `nets`, sorted by die.
    pub fn draw(&self, layout: &Layout, nets: &[Net], seed: u64) -> Vec<Defect> {
        let random = &mut stream(seed, Purpose::Defects);
        let side = self.region.unwrap_or(usize::MAX).max(1);
        let across = layout.cols().div_ceil(side);
        let densities: Vec<f64> =
            (0..layout.rows().div_ceil(side) * across).map(|_| self.density(random)).collect();
        let mut defects: Vec<Defect> = Vec::new();
        for site in layout.sites() {
            let density =
                densities[site.row / side * across + site.col / side].min(4.0 * MOST_DEFECTS_ON_A_DIE);
            let count = Poisson::new(density).map_or(0.0, |poisson| poisson.sample(random));
            let first = defects.len();
            while defects.len() - first < (count.min(MOST_DEFECTS_ON_A_DIE) as usize).min(nets.len()) {
                let (net, stuck) = (nets[random.random_range(..nets.len() as u32) as usize], random.random());
                if defects[first..].iter().all(|defect| defect.net != net) {
                    defects.push(Defect { site, net, stuck });
                }
            }
        }
        defects
    }

    /// A block's mean number of defects a die, such that Y = (1 + mean / α)^-α over all blocks.
    fn density(&self, random: &mut ChaCha8Rng) -> f64 {
        // `libm` gives the same bits on every processor, which the platform's functions do not.
        let poisson_mean = -libm::log(self.die_yield);
        match Gamma::new(self.alpha, 1.0) {
            Ok(gamma) if self.alpha.is_finite() && poisson_mean.is_finite() => {
                let scale = libm::expm1(poisson_mean / self.alpha).min(f64::MAX);
                gamma.sample(random) * scale
            }
            _ => poisson_mean,
        }
    }
}
