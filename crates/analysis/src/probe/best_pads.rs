//! The best pad of each net for a given order of the nets: a shortest cycle through layers.

use super::{Pad, Substrate};

/// Of a larger net, such as a ground plane, only the pads that lie best between its neighbours are tried.
const MOST_PADS: usize = 48;
/// The cycle is tried from every pad of the smallest net while that takes no more distances than this.
const MOST_WORK: usize = 1 << 22;

/// The same nets in the same cyclic order, on pads that make the tour no longer.
pub(super) fn best_pads<const D: usize>(substrate: &Substrate<D>, tour: &[Pad]) -> Vec<Pad> {
    let choices = |place: usize| {
        let [a, own, b] = [tour.len() - 1, 0, 1].map(|ahead| tour[(place + ahead) % tour.len()]);
        let mut pads: Vec<Pad> = substrate.pads(substrate.net(own)).filter(|&pad| pad != own).collect();
        if pads.len() >= MOST_PADS {
            pads.sort_by(|&x, &y| substrate.detour(a, x, b).total_cmp(&substrate.detour(a, y, b)));
        }
        [own].into_iter().chain(pads).take(MOST_PADS).collect()
    };
    let mut layers: Vec<Vec<Pad>> = (0..tour.len()).map(choices).collect();
    let smallest = (0..layers.len()).min_by_key(|&place| layers[place].len()).unwrap_or(0);
    layers.rotate_left(smallest);
    let work: usize = layers.windows(2).map(|pair| pair[0].len() * pair[1].len()).sum();
    let starts = layers[0].iter().take(1 + MOST_WORK / work.max(1));
    starts
        .map(|&start| cycle_from(substrate, start, &layers[1..]))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default()
        .1
}

fn cycle_from<const D: usize>(substrate: &Substrate<D>, start: Pad, layers: &[Vec<Pad>]) -> (f64, Vec<Pad>) {
    // Each pad so far, with the length of the shortest path to it and the index of the pad before on that.
    let (mut reached, mut last_layer) = (vec![(start, 0.0, 0)], 0..1);
    for layer in layers.iter().map(Vec::as_slice).chain([&[start][..]]) {
        for &pad in layer {
            let paths = last_layer
                .clone()
                .map(|before| (pad, reached[before].1 + substrate.distance(reached[before].0, pad), before));
            reached.extend(paths.min_by(|a, b| a.1.total_cmp(&b.1)));
        }
        last_layer = last_layer.end..reached.len();
    }
    let path = std::iter::successors(Some(last_layer.start), |&index| Some(reached[index].2))
        .take_while(|&index| index > 0);
    (reached[last_layer.start].1, path.map(|index| reached[index].0).collect())
}
