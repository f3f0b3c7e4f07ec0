//! Neighbour lists: the pads next to which each pad is worth trying.

use super::nearest::Nearest;
use super::tour::Tour;
use super::{Pad, Substrate};

const QUADRANTS: [[bool; 2]; 4] = [[false, false], [false, true], [true, false], [true, true]];
/// Nearest pads of the tour at the last refresh.
const ON_THE_TOUR: usize = 5;
/// Nearest pads of any kind, which may join the tour later: so many for each pad of an average net.
const ANYWHERE: usize = 4;
const MOST_ANYWHERE: usize = 20;

pub(super) struct Candidates {
    /// Every pad, with near ones close together. Work in this order stays in the cache.
    pub by_place: Vec<Pad>,
    fixed: Vec<Vec<Pad>>,
    /// With their distances, nearest first.
    lists: Vec<Vec<(f32, Pad)>>,
}

impl Candidates {
    pub fn new<const D: usize>(substrate: &Substrate<D>) -> Candidates {
        let pads = 0..substrate.places.len() as Pad;
        let count = (ANYWHERE * pads.len()).div_ceil(substrate.nets()).min(MOST_ANYWHERE);
        let all = Nearest::new(substrate, pads.clone());
        let (by_place, mut fixed): (Vec<Pad>, _) = (all.pads().collect(), vec![Vec::new(); pads.len()]);
        by_place.iter().for_each(|&pad| fixed[pad as usize] = all.to(pad, count, None).collect());
        Candidates {
            by_place,
            fixed,
            lists: pads.map(|_| Vec::with_capacity(count + ON_THE_TOUR + QUADRANTS.len())).collect(),
        }
    }

    #[inline]
    pub fn of(&self, pad: Pad) -> &[(f32, Pad)] {
        &self.lists[pad as usize]
    }

    /// Renews the lists of the pads whose nets are wanted. A pad of the tour also gets its nearest in each quadrant,
    /// which link rows and groups of pads that are far apart.
    pub fn refresh<const D: usize>(&mut self, tour: &Tour<D>, is_wanted: impl Fn(usize) -> bool) {
        let substrate = tour.substrate;
        let visited = Nearest::new(substrate, tour.order().into_iter());
        for &pad in self.by_place.iter().filter(|&&pad| is_wanted(substrate.net(pad))) {
            let quadrants = QUADRANTS.into_iter().filter(|_| tour.visits(pad));
            let near = visited
                .to(pad, ON_THE_TOUR, None)
                .chain(quadrants.flat_map(|sides| visited.to(pad, 1, Some(sides))));
            let list = &mut self.lists[pad as usize];
            list.clear();
            list.extend(
                near.chain(self.fixed[pad as usize].iter().copied())
                    .map(|other| (substrate.distance(pad, other) as f32, other)),
            );
            list.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            list.dedup();
        }
    }
}
