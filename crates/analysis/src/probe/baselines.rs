//! The heuristics of Pendurkar (1999), chapter 4. Each tries every edge for every net.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Pad, Substrate};

/// One setting of the thesis's `Construct_Terminal_Tour`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Baseline {
    /// Whether the net farthest from the subtour goes in next, and not a random one.
    pub is_farthest: bool,
    /// Whether all of its pads are tried, and not only the first.
    pub is_improved: bool,
    /// What follows the insertion.
    pub shuffle: Shuffle,
}

/// One pass that takes each net out of the tour and puts it back in the best place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shuffle {
    /// No such pass.
    None,
    /// On the same pad.
    Plain,
    /// On its best pad.
    Improved,
}

impl Baseline {
    /// The tour through at least one net.
    pub fn tour(&self, substrate: &Substrate<2>, seed: u64) -> Vec<Pad> {
        let choices = |net: usize| substrate.pads(net).take(if self.is_improved { usize::MAX } else { 1 });
        let (mut waiting, mut tour): (Vec<usize>, _) = ((0..substrate.nets()).collect(), Vec::new());
        if self.is_farthest {
            tour = farthest_pair(substrate);
            waiting.retain(|&net| tour.iter().all(|&pad| substrate.net(pad) != net));
            let distance = |net: usize| {
                tour.iter().map(|&pad| to_net(substrate, pad, net).0).fold(f64::INFINITY, f64::min)
            };
            let mut waiting: Vec<(usize, f64)> =
                waiting.into_iter().map(|net| (net, distance(net))).collect();
            while let Some(farthest) =
                (0..waiting.len()).max_by(|&a, &b| waiting[a].1.total_cmp(&waiting[b].1))
            {
                let pad = insert(substrate, &mut tour, choices(waiting.swap_remove(farthest).0));
                waiting
                    .iter_mut()
                    .for_each(|(net, distance)| *distance = distance.min(to_net(substrate, pad, *net).0));
            }
        } else {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let mut any = |waiting: &mut Vec<usize>| {
                waiting.swap_remove(random.random_range(..waiting.len() as u32) as usize)
            };
            tour.push(substrate.pads(any(&mut waiting)).start);
            let near =
                waiting.iter().map(|&net| to_net(substrate, tour[0], net)).min_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, pad)) = near {
                tour.push(pad);
                waiting.retain(|&net| net != substrate.net(pad));
            }
            while !waiting.is_empty() {
                insert(substrate, &mut tour, choices(any(&mut waiting)));
            }
        }
        if self.shuffle != Shuffle::None && tour.len() > 1 {
            for pad in tour.clone() {
                tour.retain(|&other| other != pad);
                let pads = if self.shuffle == Shuffle::Plain {
                    pad..pad + 1
                } else {
                    substrate.pads(substrate.net(pad))
                };
                insert(substrate, &mut tour, pads);
            }
        }
        tour
    }
}

/// The pad of `net` that is nearest to `from`, and its distance.
fn to_net(substrate: &Substrate<2>, from: Pad, net: usize) -> (f64, Pad) {
    let pads = substrate.pads(net).map(|pad| (substrate.distance(from, pad), pad));
    pads.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

/// The nearest pads of the two nets that are farthest apart.
fn farthest_pair(substrate: &Substrate<2>) -> Vec<Pad> {
    let gap = |(a, b): (usize, usize)| {
        substrate.pads(a).map(|pad| (to_net(substrate, pad, b), pad)).min_by(|a, b| a.0.0.total_cmp(&b.0.0))
    };
    let pairs = (0..substrate.nets()).flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs.filter_map(gap).max_by(|a, b| a.0.0.total_cmp(&b.0.0)).map_or(vec![0], |((_, a), b)| vec![a, b])
}

/// Puts the best of these pads in the best edge, and returns it.
fn insert(substrate: &Substrate<2>, tour: &mut Vec<Pad>, pads: impl Iterator<Item = Pad>) -> Pad {
    let mut best = (f64::INFINITY, 0, 0);
    for pad in pads {
        let mut before = tour[tour.len() - 1];
        for (place, &after) in tour.iter().enumerate() {
            let cost = substrate.detour(before, pad, after);
            if cost < best.0 {
                best = (cost, place, pad);
            }
            before = after;
        }
    }
    tour.insert(best.1, best.2);
    best.2
}
