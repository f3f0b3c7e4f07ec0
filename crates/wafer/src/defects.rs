//! Stuck-at defects, drawn by the Poisson and the negative binomial yield models.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, Poisson};
use wafersim_netlist::Net;

use crate::draws::{Purpose, stream};
use crate::{Layout, Site, Wafer};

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
    /// Whether the fault is in the wire that feeds this pin of the whole row, and not in the die.
    pub is_on_row_wire: bool,
}

impl Defect {
    /// A defect in one die.
    pub fn new(site: Site, net: Net, stuck: bool) -> Defect {
        Defect { site, net, stuck, is_on_row_wire: false }
    }

    /// A stuck row wire, as each die of the row sees it.
    pub fn along_row(
        layout: &Layout,
        row: usize,
        net: Net,
        stuck: bool,
    ) -> impl Iterator<Item = Defect> + use<> {
        layout.row(row).map(move |col| Defect { site: Site { row, col }, net, stuck, is_on_row_wire: true })
    }
}

/// What is wrong with each wafer.
#[derive(Clone, Debug)]
pub enum Defects {
    /// Just these, sorted by die.
    Listed(Vec<Defect>),
    /// Drawn anew.
    Drawn(DefectModel),
}

impl Defects {
    /// The defects of the wafer with this index in the lot of a seed, sorted by die.
    pub fn of(&self, wafer: &Wafer, seed: u64, index: u64) -> Vec<Defect> {
        match self {
            Defects::Listed(defects) => defects.clone(),
            Defects::Drawn(model) => model.draw(wafer, seed, index),
        }
    }
}

/// How many defects fall on each die, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct DefectModel {
    /// The expected share of dies with none in the core.
    pub die_yield: f64,
    /// The clustering parameter α. The smaller, the more clustered; infinity is no clustering.
    pub alpha: f64,
    /// The side, in dies, of the blocks that share one defect density; `None` is the whole wafer.
    pub region: Option<usize>,
    /// Nets of the test hardware, each as likely to be hit as one of the core.
    pub test_hardware: Vec<Net>,
    /// The chance that a row's TDI wire is stuck, and that its TCK wire is.
    pub row_wires: f64,
}

impl DefectModel {
    fn draw(&self, wafer: &Wafer, seed: u64, index: u64) -> Vec<Defect> {
        let (layout, core) = (&wafer.layout, &wafer.die.core_nets);
        let [random, for_hardware, for_wires] =
            &mut [Purpose::Defects, Purpose::TestHardware, Purpose::RowWires]
                .map(|purpose| stream(seed, purpose, index));
        let side = self.region.unwrap_or(usize::MAX).max(1);
        let across = layout.cols().div_ceil(side);
        let densities: Vec<f64> =
            (0..layout.rows().div_ceil(side) * across).map(|_| self.density(random)).collect();
        let area_ratio = self.test_hardware.len() as f64 / core.len().max(1) as f64;
        let mut defects: Vec<Defect> = Vec::new();
        for site in layout.sites() {
            let density =
                densities[site.row / side * across + site.col / side].min(4.0 * MOST_DEFECTS_ON_A_DIE);
            scatter(&mut defects, site, core, density, random);
            scatter(&mut defects, site, &self.test_hardware, density * area_ratio, for_hardware);
        }
        let wires = ["tck", "tdi"].map(|name| wafer.port(name));
        for (row, net) in (0..layout.rows()).flat_map(|row| wires.map(|net| (row, net))) {
            let (is_stuck, stuck) = (for_wires.random_bool(self.row_wires), for_wires.random());
            defects
                .extend(is_stuck.then(|| Defect::along_row(layout, row, net, stuck)).into_iter().flatten());
        }
        defects.sort_by_key(|defect| defect.site);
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

/// Adds a Poisson number of defects on different nets of one die.
fn scatter(defects: &mut Vec<Defect>, site: Site, nets: &[Net], mean: f64, random: &mut ChaCha8Rng) {
    let count = Poisson::new(mean).map_or(0.0, |poisson| poisson.sample(random));
    let first = defects.len();
    while defects.len() - first < (count.min(MOST_DEFECTS_ON_A_DIE) as usize).min(nets.len()) {
        let (net, stuck) = (nets[random.random_range(..nets.len() as u32) as usize], random.random());
        if defects[first..].iter().all(|defect| defect.net != net) {
            defects.push(Defect::new(site, net, stuck));
        }
    }
}
