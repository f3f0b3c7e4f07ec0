//! The shortest tour of a few nets, by the recursion of Held and Karp (1962).

use super::{Pad, Substrate};

const MOST_NETS: usize = 14;
/// In distances, of which this many take a fraction of a second.
const MOST_WORK: f64 = 1e8;

/// The shortest tour, if the substrate is small enough.
pub(super) fn exact<const D: usize>(substrate: &Substrate<D>) -> Option<Vec<Pad>> {
    let (nets, pads) = (substrate.nets(), substrate.places.len());
    let starts = (0..nets).map(|net| substrate.pads(net)).min_by_key(|pads| pads.len())?;
    let sets: usize = 1 << nets.min(MOST_NETS);
    if nets > MOST_NETS || (sets * starts.len()) as f64 * (pads * pads) as f64 / 8.0 > MOST_WORK {
        return None;
    }
    let bit = |pad: Pad| 1 << substrate.net(pad);
    let from = |start: Pad| {
        // For each set of nets and last pad, the shortest path from the start and the pad before the last.
        let mut paths = vec![(f64::INFINITY, start); sets * pads];
        let at = |set: usize, pad: Pad| set * pads + pad as usize;
        paths[at(bit(start), start)].0 = 0.0;
        for (set, last) in (1..sets).flat_map(|set| (0..pads as Pad).map(move |last| (set, last))) {
            let so_far = paths[at(set, last)].0;
            for next in (0..nets)
                .take_while(|_| so_far.is_finite())
                .filter(|net| set >> net & 1 == 0)
                .flat_map(|net| substrate.pads(net))
            {
                let (path, length) =
                    (&mut paths[at(set | bit(next), next)], so_far + substrate.distance(last, next));
                if length < path.0 {
                    *path = (length, last);
                }
            }
        }
        let closed = (0..pads as Pad)
            .map(|last| (paths[at(sets - 1, last)].0 + substrate.distance(last, start), last));
        let (length, last) = closed.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let before =
            |&(set, pad): &(usize, Pad)| (pad != start).then(|| (set ^ bit(pad), paths[at(set, pad)].1));
        (length, std::iter::successors(Some((sets - 1, last)), before).map(|step| step.1).collect())
    };
    starts.map(from).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
