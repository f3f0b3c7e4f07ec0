//! A tour as a ring of pads, whose changes can be taken back.

use super::{Pad, Substrate};

const OFF: Pad = Pad::MAX;

/// No change names a direction, since an exchange may turn the whole ring round.
#[derive(Clone, Copy)]
enum Change {
    Inserted(Pad),
    Removed { pad: Pad, between: [Pad; 2] },
    Exchanged([Pad; 4]),
}

pub(super) struct Tour<'a, const D: usize> {
    pub substrate: &'a Substrate<D>,
    pub cost: f64,
    /// The work done on it, in units of about one distance.
    pub steps: u64,
    /// The pads at the ends of the edges that have changed, until they are taken.
    pub touched: Vec<Pad>,
    /// Each pad's two neighbours.
    links: Vec<[Pad; 2]>,
    /// The pad that each net last had.
    chosen: Vec<Pad>,
    /// A pad that is on the ring.
    anchor: Pad,
    changes: Vec<Change>,
}

impl<'a, const D: usize> Tour<'a, D> {
    /// A ring through at least one pad.
    pub fn new(substrate: &'a Substrate<D>, order: &[Pad]) -> Tour<'a, D> {
        let (mut links, mut chosen) = (vec![[OFF; 2]; substrate.places.len()], vec![OFF; substrate.nets()]);
        for (place, &pad) in order.iter().enumerate() {
            links[pad as usize] = [order.len() - 1, 1].map(|ahead| order[(place + ahead) % order.len()]);
            chosen[substrate.net(pad)] = pad;
        }
        let (touched, changes) = Default::default();
        Tour {
            substrate,
            cost: substrate.cost(order),
            steps: 0,
            touched,
            links,
            chosen,
            anchor: order[0],
            changes,
        }
    }

    #[inline(always)]
    pub fn neighbours(&self, pad: Pad) -> [Pad; 2] {
        self.links[pad as usize]
    }

    #[inline(always)]
    pub fn visits(&self, pad: Pad) -> bool {
        self.links[pad as usize][0] != OFF
    }

    pub fn pad_of(&self, net: usize) -> Pad {
        self.chosen[net]
    }

    pub fn anchor(&self) -> Pad {
        self.anchor
    }

    pub fn order(&self) -> Vec<Pad> {
        let onward = |&pad: &Pad| Some(self.neighbours(pad)[1]).filter(|&next| next != self.anchor);
        std::iter::successors(Some(self.anchor), onward).collect()
    }

    /// Puts `pad` between two neighbours.
    pub fn insert(&mut self, pad: Pad, [a, b]: [Pad; 2]) {
        let [a, b] = if self.neighbours(a)[1] == b { [a, b] } else { [b, a] };
        (self.links[a as usize][1], self.links[b as usize][0], self.links[pad as usize]) = (pad, pad, [a, b]);
        self.chosen[self.substrate.net(pad)] = pad;
        self.cost += self.substrate.detour(a, pad, b);
        self.steps += 4;
        self.touched.extend([a, pad, b]);
        self.changes.push(Change::Inserted(pad));
    }

    /// Takes out a pad that is not the only one, and returns the neighbours that it had.
    pub fn remove(&mut self, pad: Pad) -> [Pad; 2] {
        let between @ [a, b] = std::mem::replace(&mut self.links[pad as usize], [OFF; 2]);
        (self.links[a as usize][1], self.links[b as usize][0], self.anchor) = (b, a, a);
        self.cost -= self.substrate.detour(a, pad, b);
        self.steps += 4;
        self.touched.extend(between);
        self.changes.push(Change::Removed { pad, between });
        between
    }

    /// The 2-opt move: replaces the edges a-b and c-d, which run the same way, by a-c and b-d. It fails
    /// if both sides of the ring are longer than `longest`.
    pub fn exchange(&mut self, pads @ [a, b, c, d]: [Pad; 4], longest: usize) -> bool {
        let ahead = usize::from(self.neighbours(a)[1] == b);
        let (mut inner, mut outer, mut length) = (b, d, 0);
        while inner != c && outer != a && length < longest {
            (inner, outer, length) =
                (self.neighbours(inner)[ahead], self.neighbours(outer)[ahead], length + 1);
        }
        self.steps += 6 + length as u64;
        let [before, first, last, after] = match (inner == c, outer == a) {
            (true, _) => [a, b, c, d],
            (_, true) => [c, d, a, b],
            _ => return false,
        };
        let mut pad = first;
        while pad != after {
            self.links[pad as usize].reverse();
            pad = self.neighbours(pad)[1 - ahead];
        }
        for (from, to) in [(before, last), (first, after)] {
            (self.links[from as usize][ahead], self.links[to as usize][1 - ahead]) = (to, from);
        }
        self.cost += self.substrate.exchange_cost(pads);
        self.touched.extend(pads);
        self.changes.push(Change::Exchanged(pads));
        true
    }

    /// Keeps the changes since the last call of this or of [`undo`](Tour::undo).
    pub fn keep(&mut self) {
        self.changes.clear();
        self.touched.clear();
    }

    /// Takes them back.
    pub fn undo(&mut self) {
        for index in (0..self.changes.len()).rev() {
            match self.changes[index] {
                Change::Inserted(pad) => drop(self.remove(pad)),
                Change::Removed { pad, between } => self.insert(pad, between),
                Change::Exchanged([a, b, c, d]) => drop(self.exchange([a, c, b, d], usize::MAX)),
            }
        }
        self.keep();
    }
}
