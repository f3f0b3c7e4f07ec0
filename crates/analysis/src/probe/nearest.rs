//! A k-d tree. It is our own because pads lie in rows and on top of each other, and a search must keep to
//! one quadrant; the usual crates do one or the other badly.

use super::{Metric, Pad, Substrate};

const LEAF: usize = 8;

pub(super) struct Nearest<'a, const D: usize> {
    substrate: &'a Substrate<D>,
    /// Each node is a range of these, split in the middle.
    pads: Vec<([f64; D], Pad)>,
    /// The box around each node, whose children are at twice its index and the next.
    boxes: Vec<[[f64; D]; 2]>,
}

struct Query<const D: usize> {
    place: [f64; D],
    own_net: usize,
    /// Whether the pads must be above or below the place, on the first two axes.
    quadrant: Option<[bool; 2]>,
    count: usize,
    found: Vec<(f64, Pad)>,
}

impl<'a, const D: usize> Nearest<'a, D> {
    pub fn new(substrate: &'a Substrate<D>, pads: impl Iterator<Item = Pad>) -> Nearest<'a, D> {
        let mut pads: Vec<_> = pads.map(|pad| (substrate.places[pad as usize], pad)).collect();
        let mut boxes = vec![[[0.0; D]; 2]; 2 * pads.len().div_ceil(LEAF).next_power_of_two()];
        split(&mut pads, 1, &mut boxes);
        Nearest { substrate, pads, boxes }
    }

    /// The pads, leaf by leaf.
    pub fn pads(&self) -> impl Iterator<Item = Pad> {
        self.pads.iter().map(|pad| pad.1)
    }

    /// Up to `count` pads of other nets that are nearest to `pad`.
    pub fn to(
        &self,
        pad: Pad,
        count: usize,
        quadrant: Option<[bool; 2]>,
    ) -> impl Iterator<Item = Pad> + use<D> {
        let (place, own_net) = (self.substrate.places[pad as usize], self.substrate.net(pad));
        let mut query = Query { place, own_net, quadrant, count, found: Vec::with_capacity(count + 1) };
        if !matches!(self.substrate.metric, Metric::Listed(_)) {
            self.visit(1, &self.pads, &mut query);
        } else if quadrant.is_none() {
            self.pads
                .iter()
                .for_each(|&(_, other)| self.offer(self.substrate.distance(pad, other), other, &mut query));
        }
        query.found.into_iter().map(|found| found.1)
    }

    fn visit(&self, node: usize, pads: &[([f64; D], Pad)], query: &mut Query<D>) {
        if pads.len() <= LEAF {
            return pads.iter().for_each(|&(place, pad)| self.offer(query.reach(&[place; 2]), pad, query));
        }
        let (low, high) = pads.split_at(pads.len() / 2);
        let mut halves =
            [(2 * node, low), (2 * node + 1, high)].map(|half| (query.reach(&self.boxes[half.0]), half));
        if halves[1].0 < halves[0].0 {
            halves.reverse();
        }
        for (reach, (child, pads)) in halves {
            if reach < query.limit() {
                self.visit(child, pads, query);
            }
        }
    }

    fn offer(&self, distance: f64, pad: Pad, query: &mut Query<D>) {
        if distance < query.limit() && self.substrate.net(pad) != query.own_net {
            query.found.insert(query.found.partition_point(|found| found.0 <= distance), (distance, pad));
            query.found.truncate(query.count);
        }
    }
}

impl<const D: usize> Query<D> {
    fn limit(&self) -> f64 {
        self.found.get(self.count - 1).map_or(f64::INFINITY, |found| found.0)
    }

    /// The squared distance to a box, or infinity if it is outside the quadrant.
    fn reach(&self, [low, high]: &[[f64; D]; 2]) -> f64 {
        let is_outside = |(axis, above): (usize, bool)| {
            if above { high[axis] <= self.place[axis] } else { low[axis] > self.place[axis] }
        };
        if self.quadrant.is_some_and(|sides| sides.into_iter().enumerate().any(is_outside)) {
            return f64::INFINITY;
        }
        let gaps =
            (0..D).map(|axis| (low[axis] - self.place[axis]).max(self.place[axis] - high[axis]).max(0.0));
        gaps.map(|gap| gap * gap).sum()
    }
}

fn split<const D: usize>(pads: &mut [([f64; D], Pad)], node: usize, boxes: &mut [[[f64; D]; 2]]) {
    let end = |pick: fn(f64, f64) -> f64| {
        std::array::from_fn(|axis| pads.iter().map(|pad| pad.0[axis]).reduce(pick).unwrap_or(0.0))
    };
    let [low, high]: [[f64; D]; 2] = [end(f64::min), end(f64::max)];
    boxes[node] = [low, high];
    if pads.len() > LEAF {
        let axis = (0..D).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
        // A full sort, since a selection's order may change with the compiler, and a seed's tour with it.
        pads.sort_unstable_by(|a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        let (low, high) = pads.split_at_mut(pads.len() / 2);
        split(low, 2 * node, boxes);
        split(high, 2 * node + 1, boxes);
    }
}
