//! The wafer of nine unit types: how far a working unit must reach for one of another type.

use crate::{Layout, Site, Status};

/// Types repeat after this many rows and columns.
const PITCH: isize = 3;

/// The requests of every unit that passed, one for each of the eight types around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Distances {
    /// The requests that found a unit which passed.
    pub served: u64,
    /// The sum of their distances.
    pub total: u64,
    /// The requests that found none before the wafer's edges.
    pub unserved: u64,
}

impl Distances {
    /// By the paper's rule: the neighbour is at 1, and its copies `i` clusters away along the row and
    /// the column bus at 3`i`.
    pub fn of(layout: &Layout, statuses: &[Status]) -> Distances {
        let works = |site: Option<Site>| site.is_some_and(|site| statuses[layout.index(site)].passes());
        let rings = layout.rows().max(layout.cols()) as isize / PITCH + 1;
        let mut distances = Distances::default();
        for site in layout.sites().filter(|&site| works(Some(site))) {
            for (south, east) in
                (0..9).map(|place| (place / 3 - 1, place % 3 - 1)).filter(|&way| way != (0, 0))
            {
                let serves = |&reach: &isize| {
                    let ways = [(reach, 0), (-reach, 0), (0, reach), (0, -reach)];
                    ways.iter().any(|way| works(layout.offset(site, south + way.0, east + way.1)))
                };
                match (0..=rings).map(|ring| PITCH * ring).find(serves) {
                    Some(reach) => {
                        distances.served += 1;
                        distances.total += reach.max(1) as u64;
                    }
                    None => distances.unserved += 1,
                }
            }
        }
        distances
    }
}
