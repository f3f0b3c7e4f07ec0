//! Local search over neighbour lists: 2-opt, Or-opt, and moving a net to its best pad and place.

use super::Pad;
use super::candidates::Candidates;
use super::tour::Tour;

const LONGEST_SEGMENT: usize = 3;
/// A pad is tried next to this many candidates; after the first, only within this many times the best cost.
const TRIES: usize = 3;
const REACH: f64 = 2.0;

/// A pad, the edge that it would split, and what that adds.
#[derive(Clone, Copy)]
pub(super) struct Insertion {
    pub pad: Pad,
    pub between: [Pad; 2],
    pub cost: f64,
}

impl<const D: usize> Tour<'_, D> {
    /// The cheapest place for a net next to a candidate, if that beats `best`. The net may be on the tour.
    /// `skips` is asked about each improvement.
    #[inline]
    pub fn cheapest_insertion(
        &mut self,
        net: usize,
        candidates: &Candidates,
        mut best: Insertion,
        mut skips: impl FnMut() -> bool,
    ) -> Insertion {
        let (substrate, own, mut steps) = (self.substrate, self.pad_of(net), 0);
        for pad in substrate.pads(net) {
            let mut tried = 0;
            for &(distance, near) in candidates.of(pad) {
                steps += 1;
                if !self.visits(near) {
                    continue;
                }
                if tried >= 1 && f64::from(distance) > best.cost * REACH || tried >= TRIES {
                    break;
                }
                let distance = substrate.distance(pad, near);
                for other in self.neighbours(near).into_iter().filter(|&other| other != own) {
                    let cost = distance + substrate.distance(pad, other) - substrate.distance(near, other);
                    if cost < best.cost && !skips() {
                        best = Insertion { pad, between: [near, other], cost };
                    }
                }
                (tried, steps) = (tried + 1, steps + 6);
            }
        }
        self.steps += steps;
        best
    }
}

pub(super) struct Descent {
    waiting: Vec<Pad>,
    is_waiting: Vec<bool>,
    /// A smaller gain may be rounding, and could go round in circles.
    least_gain: f64,
}

impl Descent {
    pub fn new(pads: usize, least_gain: f64) -> Descent {
        Descent { waiting: Vec::new(), is_waiting: vec![false; pads], least_gain }
    }

    /// Improves the tour around the pads that were touched, until no move helps. No exchange reverses more
    /// than `longest` pads.
    pub fn run<const D: usize>(&mut self, tour: &mut Tour<D>, candidates: &Candidates, longest: usize) {
        loop {
            for pad in tour.touched.drain(..) {
                if !std::mem::replace(&mut self.is_waiting[pad as usize], true) {
                    self.waiting.push(pad);
                }
            }
            let Some(pad) = self.waiting.pop() else { return };
            self.is_waiting[pad as usize] = false;
            if tour.visits(pad)
                && !self.two_opt(tour, pad, candidates, longest)
                && !self.or_opt(tour, pad, candidates)
            {
                self.move_net(tour, pad, candidates);
            }
        }
    }

    fn two_opt<const D: usize>(
        &self,
        tour: &mut Tour<D>,
        a: Pad,
        candidates: &Candidates,
        longest: usize,
    ) -> bool {
        let substrate = tour.substrate;
        for side in 0..2 {
            let b = tour.neighbours(a)[side];
            let dropped = substrate.distance(a, b);
            tour.steps += 2;
            for &(_, c) in candidates.of(a).iter().take_while(|near| f64::from(near.0) < dropped) {
                tour.steps += 1;
                if tour.visits(c) && !tour.neighbours(a).contains(&c) {
                    let pads = [a, b, c, tour.neighbours(c)[side]];
                    tour.steps += 3;
                    if substrate.exchange_cost(pads) < -self.least_gain && tour.exchange(pads, longest) {
                        return true;
                    }
                }
            }
        }
        false
    }

    /// Moves a few pads that start at `first`, so that this one lies next to a candidate.
    fn or_opt<const D: usize>(&self, tour: &mut Tour<D>, first: Pad, candidates: &Candidates) -> bool {
        let substrate = tour.substrate;
        for side in 0..2 {
            let (before, mut segment) = (tour.neighbours(first)[1 - side], [first; LONGEST_SEGMENT]);
            for length in 1..=LONGEST_SEGMENT.min(substrate.nets() - 3) {
                let last = segment[length - 1];
                let after = tour.neighbours(last)[side];
                let saved = substrate.distance(before, first) + substrate.distance(last, after)
                    - substrate.distance(before, after);
                let is_outside = |pad: Pad| !segment[..length].contains(&pad);
                tour.steps += 4;
                for &(_, near) in candidates.of(first).iter().take_while(|near| f64::from(near.0) < saved) {
                    tour.steps += 1;
                    if !tour.visits(near) || !is_outside(near) {
                        continue;
                    }
                    tour.steps += 6;
                    let added = |other| {
                        substrate.distance(near, first) + substrate.distance(last, other)
                            - substrate.distance(near, other)
                    };
                    let helps = |&other: &Pad| is_outside(other) && saved - added(other) > self.least_gain;
                    if let Some(other) = tour.neighbours(near).into_iter().find(helps) {
                        segment[..length].iter().for_each(|&pad| _ = tour.remove(pad));
                        segment[..length].iter().fold(near, |end, &pad| {
                            tour.insert(pad, [end, other]);
                            pad
                        });
                        return true;
                    }
                }
                if length < LONGEST_SEGMENT {
                    segment[length] = after;
                }
            }
        }
        false
    }

    fn move_net<const D: usize>(&self, tour: &mut Tour<D>, pad: Pad, candidates: &Candidates) {
        let (substrate, between @ [a, b]) = (tour.substrate, tour.neighbours(pad));
        let net = substrate.net(pad);
        if substrate.pads(net).len() > 1 {
            let limit = substrate.detour(a, pad, b) - self.least_gain;
            let in_place =
                substrate.pads(net).map(|pad| Insertion { pad, between, cost: substrate.detour(a, pad, b) });
            let best = in_place.fold(Insertion { pad, between, cost: limit }, |best, other| {
                if other.cost < best.cost { other } else { best }
            });
            tour.steps += 2 * substrate.pads(net).len() as u64;
            let best = tour.cheapest_insertion(net, candidates, best, || false);
            if best.cost < limit {
                tour.remove(pad);
                tour.insert(best.pad, best.between);
            }
        }
    }
}
