//! The random changes that the search tries on a tour.

use rand::{Rng, RngExt};
use rand_chacha::ChaCha8Rng;

use super::Pad;
use super::candidates::Candidates;
use super::descent::Insertion;
use super::tour::Tour;

/// An exchange that would reverse more pads is not worth its time, except in a stage's first descent.
pub(super) const LONGEST_REVERSAL: usize = 1000;
/// A small change looks among this many candidates.
const NEAREST: usize = 12;
const MOST_REMOVED: usize = 20;
const LONGEST_STRING: usize = 10;
const LONGEST_BRIDGE: usize = 50;
/// Reinsertion overlooks a better place this often in 256, so that it does not just restore the tour.
const BLINK: u8 = 13;

pub(super) struct Moves {
    pub random: ChaCha8Rng,
    pub candidates: Candidates,
}

impl Moves {
    pub fn below(&mut self, bound: usize) -> usize {
        self.random.random_range(..bound as u32) as usize
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|place| items.swap(place, self.below(place + 1)));
    }

    /// Puts a net in its cheapest place, or after `near` if no candidate is on the tour.
    pub fn insert<const D: usize>(&mut self, tour: &mut Tour<D>, net: usize, near: Pad) {
        let near = if tour.visits(near) { near } else { tour.anchor() };
        let (pad, between) = (tour.substrate.pads(net).start, [near, tour.neighbours(near)[1]]);
        let fallback = Insertion { pad, between, cost: f64::INFINITY };
        let best =
            tour.cheapest_insertion(net, &self.candidates, fallback, || self.random.random::<u8>() < BLINK);
        tour.insert(best.pad, best.between);
    }

    /// A small change at each pad of a net, kept if it adds less than a random one of `allowances`: the net
    /// moves to that pad, next to one of the two nearest of the tour, or an edge goes there by 2-opt.
    pub fn nudge<const D: usize>(&mut self, tour: &mut Tour<D>, net: usize, allowances: &[f64; 256]) {
        let (substrate, mut saved) = (tour.substrate, None);
        for pad in substrate.pads(net) {
            let [allowance, choices, ..] = self.random.next_u32().to_le_bytes();
            let (allowance, side) = (allowances[usize::from(allowance)], usize::from(choices & 1));
            // As bits, since whether a candidate is on the tour cannot be predicted.
            let list = self.candidates.of(pad);
            let visited = list
                .iter()
                .take(NEAREST)
                .rev()
                .fold(0u32, |bits, near| bits << 1 | u32::from(tour.visits(near.1)));
            let chosen = visited & visited.wrapping_sub(u32::from(choices >> 1 & 1));
            tour.steps += 6;
            let Some(&(_, near)) = list.get(chosen.trailing_zeros() as usize) else { continue };
            let (own, other) = (tour.pad_of(net), tour.neighbours(near)[side]);
            let around @ [a, b] = tour.neighbours(own);
            if own == pad && choices >> 2 & 3 != 0 {
                let pads = [pad, around[side], near, other];
                if !around.contains(&near) && substrate.exchange_cost(pads) < allowance {
                    tour.exchange(pads, LONGEST_REVERSAL);
                    saved = None;
                }
            } else {
                let edge = if other == own { around } else { [near, other] };
                if substrate.detour(edge[0], pad, edge[1])
                    - *saved.get_or_insert_with(|| substrate.detour(a, own, b))
                    < allowance
                {
                    tour.remove(own);
                    tour.insert(pad, edge);
                    saved = None;
                }
            }
        }
        tour.keep();
    }

    /// Takes strings of pads off the tour around `centre`, and puts their nets back in random order.
    pub fn remove_and_reinsert<const D: usize>(&mut self, tour: &mut Tour<D>, centre: Pad) {
        let wanted = 1 + self.below(MOST_REMOVED.min(tour.substrate.nets() - 1));
        let mut removed = Vec::with_capacity(wanted);
        for index in 0..=self.candidates.of(centre).len() {
            let mut pad = index.checked_sub(1).map_or(centre, |index| self.candidates.of(centre)[index].1);
            if tour.visits(pad) && removed.len() < wanted {
                for _ in 0..(1 + self.below(LONGEST_STRING)).min(wanted - removed.len()) {
                    let net = tour.substrate.net(pad);
                    pad = tour.remove(pad)[self.below(2)];
                    removed.push((net, pad));
                }
            }
        }
        self.shuffle(&mut removed);
        removed.into_iter().for_each(|(net, near)| self.insert(tour, net, near));
    }

    /// The double bridge: the two stretches of the tour after `a` change places.
    pub fn bridge<const D: usize>(&mut self, tour: &mut Tour<D>, a: Pad) {
        let longest = LONGEST_BRIDGE.min(tour.substrate.nets() / 2 - 1);
        let mut last = a;
        let [b, c, d, e, f] = [1, self.below(longest), 1, self.below(longest), 1].map(|steps| {
            (0..steps).for_each(|_| last = tour.neighbours(last)[1]);
            last
        });
        for pads in [[a, b, e, f], [a, e, d, c], [e, c, b, f]] {
            tour.exchange(pads, usize::MAX);
        }
    }
}
