//! Nets, their pads and the distances between those.

use std::ops::Range;
use std::sync::Arc;

/// A pad's number. Those of one net are consecutive.
pub type Pad = u32;

/// How far apart two pads are. The rounded forms are those of TSPLIB (Reinelt, 1991).
#[derive(Clone, Debug, PartialEq)]
pub enum Metric {
    /// L2.
    Euclidean,
    /// L∞, for a probe whose axes move independently.
    Maximum,
    /// `EUC_2D`.
    RoundedEuclidean,
    /// `CEIL_2D`.
    CeilingEuclidean,
    /// `MAX_2D`.
    RoundedMaximum,
    /// `MAN_2D`.
    RoundedManhattan,
    /// `ATT`.
    PseudoEuclidean,
    /// `GEO`, between latitudes and longitudes in degrees and minutes.
    Geographical,
    /// `EXPLICIT`: a symmetric matrix by pad, row after row.
    Listed(Arc<[f64]>),
}

/// The nets to visit. A place has two coordinates for each probe, and a move takes as long as the slowest.
#[derive(Clone, Debug)]
pub struct Substrate<const D: usize> {
    pub(super) places: Vec<[f64; D]>,
    pub(super) metric: Metric,
    net_of: Vec<u32>,
    starts: Vec<Pad>,
}

impl<const D: usize> Substrate<D> {
    /// Each net with its pads, of which it has at least one.
    pub fn new(nets: impl IntoIterator<Item: IntoIterator<Item = [f64; D]>>, metric: Metric) -> Substrate<D> {
        let (mut places, mut net_of, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for (net, pads) in (0..).zip(nets) {
            places.extend(pads);
            net_of.resize(places.len(), net);
            starts.push(places.len() as Pad);
        }
        Substrate { places, metric, net_of, starts }
    }

    /// The number of nets.
    pub fn nets(&self) -> usize {
        self.starts.len() - 1
    }

    /// The pads of a net.
    #[inline]
    pub fn pads(&self, net: usize) -> Range<Pad> {
        self.starts[net]..self.starts[net + 1]
    }

    /// The net of a pad.
    #[inline]
    pub fn net(&self, pad: Pad) -> usize {
        self.net_of[pad as usize] as usize
    }

    /// The distance between two pads.
    #[inline(always)]
    pub fn distance(&self, a: Pad, b: Pad) -> f64 {
        let (from, to) = (&self.places[a as usize], &self.places[b as usize]);
        let mut longest = 0.0;
        for axis in (0..D).step_by(2) {
            let (x, y) = ((from[axis] - to[axis]).abs(), (from[axis + 1] - to[axis + 1]).abs());
            let length = match self.metric {
                Metric::Euclidean => (x * x + y * y).sqrt(),
                Metric::Maximum if x > y => x,
                Metric::Maximum => y,
                Metric::RoundedEuclidean => rounded((x * x + y * y).sqrt()),
                _ => self.rare_distance(a, b, x, y),
            };
            if axis == 0 || length > longest {
                longest = length;
            }
        }
        longest
    }

    #[inline(never)]
    fn rare_distance(&self, a: Pad, b: Pad, x: f64, y: f64) -> f64 {
        match &self.metric {
            _ if a == b => 0.0,
            Metric::CeilingEuclidean => (x * x + y * y).sqrt().ceil(),
            Metric::RoundedManhattan => rounded(x + y),
            Metric::PseudoEuclidean => ((x * x + y * y) / 10.0).sqrt().ceil(),
            Metric::Geographical => {
                geographical([a, b].map(|pad| [0, 1].map(|axis| self.places[pad as usize][axis])))
            }
            Metric::Listed(matrix) => matrix[a as usize * self.places.len() + b as usize],
            _ => rounded(x.max(y)),
        }
    }

    /// What visiting `pad` between `a` and `b` adds.
    #[inline(always)]
    pub(super) fn detour(&self, a: Pad, pad: Pad, b: Pad) -> f64 {
        self.distance(a, pad) + self.distance(pad, b) - self.distance(a, b)
    }

    /// What replacing the edges a-b and c-d by a-c and b-d adds.
    #[inline(always)]
    pub(super) fn exchange_cost(&self, [a, b, c, d]: [Pad; 4]) -> f64 {
        self.distance(a, c) + self.distance(b, d) - self.distance(a, b) - self.distance(c, d)
    }

    /// The length of a closed tour.
    pub fn cost(&self, tour: &[Pad]) -> f64 {
        tour.iter().zip(tour.iter().cycle().skip(1)).fold(0.0, |sum, (&a, &b)| sum + self.distance(a, b))
    }
}

impl Substrate<2> {
    /// The same nets for a tester with two probes, which touches a net's pads in pairs and so needs half
    /// as many tests as it has pads. Each test is a net, whose two pads are the two ways to place the probes.
    pub fn for_two_probes(&self) -> Substrate<4> {
        let tests = (0..self.nets()).flat_map(|net| {
            let pads = self.pads(net);
            pads.clone()
                .step_by(2)
                .map(move |pad| [pad, if pad + 1 < pads.end { pad + 1 } else { pads.start }])
        });
        let placings = |test: [Pad; 2]| {
            let [[ax, ay], [bx, by]] = test.map(|pad| self.places[pad as usize]);
            [[ax, ay, bx, by], [bx, by, ax, ay]]
        };
        Substrate::new(tests.map(placings), self.metric.clone())
    }
}

#[inline(always)]
fn rounded(length: f64) -> f64 {
    (length + 0.5) as i64 as f64
}

#[allow(clippy::approx_constant, reason = "TSPLIB's optimal lengths rest on this value of π")]
fn geographical(places: [[f64; 2]; 2]) -> f64 {
    const EARTH_KM: f64 = 6378.388;
    let radians = |angle: f64| 3.141_592 * (angle.trunc() + 5.0 * angle.fract() / 3.0) / 180.0;
    let [a, b] = places.map(|place| place.map(radians));
    let [across, apart, together] = [a[1] - b[1], a[0] - b[0], a[0] + b[0]].map(libm::cos);
    let cosine = 0.5 * ((1.0 + across) * apart - (1.0 - across) * together);
    (EARTH_KM * libm::acos(cosine.clamp(-1.0, 1.0)) + 1.0).trunc()
}
