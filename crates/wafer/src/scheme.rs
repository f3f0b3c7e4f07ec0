//! The ways in which a wafer finds its bad dies.

use serde::{Deserialize, Serialize};
use wafersim_parts::VoterSize;

use crate::{Layout, Site};

/// A test scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Scheme {
    /// Neighbours compare responses, after Huang, Agarwal and Thulasiraman (1998).
    Faction {
        /// Whether the diagonal neighbours are compared too. The status logic does not read those latches.
        diagonals: bool,
    },
    /// Clusters vote on signatures, after Rangarajan, Fussell and Malek (1987).
    Voting(Voting),
    /// Each die runs its own BIST, and the tester reads its signature at its own TDO.
    Runbist {
        /// The length of the MISR.
        signature_bits: usize,
    },
}

/// A neighbour that a die's comparator looks at.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    /// Its name in ports, parts and tables.
    pub name: &'static str,
    /// Rows to the south.
    pub south: isize,
    /// Columns to the east.
    pub east: isize,
}

/// The comparators of a die, in the order of its status register. The last two are the diagonal ones.
pub const SIDES: [Side; 4] = [
    Side { name: "north", south: -1, east: 0 },
    Side { name: "west", south: 0, east: -1 },
    Side { name: "north_west", south: -1, east: -1 },
    Side { name: "north_east", south: -1, east: 1 },
];

impl Scheme {
    /// The neighbours that each die compares itself with.
    pub fn sides(&self) -> &'static [Side] {
        match self {
            Scheme::Faction { diagonals: true } => &SIDES,
            Scheme::Faction { diagonals: false } => &SIDES[..2],
            _ => &[],
        }
    }

    /// The probing tree's group and what it looks for, if the status is read that way.
    pub fn tree(&self) -> Option<(usize, Sought)> {
        match *self {
            Scheme::Voting(Voting { readout: Readout::Tree { group, find }, .. }) => Some((group, find)),
            _ => None,
        }
    }
}

/// The voting scheme's settings, as a design file gives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Voting {
    /// A cluster's rows and columns.
    pub cluster: (usize, usize),
    /// How many others must agree with a die.
    pub threshold: usize,
    /// The length of the signature register.
    pub signature_bits: usize,
    /// 1, or 9 for types that repeat every three rows and columns. A cluster is of one type.
    pub unit_types: usize,
    /// How the status bits leave the wafer.
    pub readout: Readout,
}

impl Default for Voting {
    fn default() -> Voting {
        Voting { cluster: (2, 3), threshold: 1, signature_bits: 16, unit_types: 1, readout: Readout::Serial }
    }
}

/// How the status bits leave a voting wafer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Readout {
    /// By shifting along each row.
    Serial,
    /// By inquiries into groups, each of which is halved for as long as it answers.
    Tree {
        /// The dies in a group, a power of two.
        group: usize,
        /// Which dies answer.
        #[serde(default)]
        find: Sought,
    },
}

/// The dies that answer an inquiry. The rarer kind takes fewer inquiries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sought {
    /// Those that lost a vote.
    #[default]
    Faulty,
    /// The others.
    Working,
}

impl Voting {
    pub(crate) fn size(&self) -> VoterSize {
        VoterSize { slots: self.cluster.0 * self.cluster.1, signature_bits: self.signature_bits }
    }

    /// The dies that share a bus with `site`, itself included, in the order of the token. Clusters are
    /// laid from row 0 and column 0, and those at the edge have fewer members.
    pub fn members(&self, site: Site, layout: &Layout) -> Vec<Site> {
        let pitch = self.unit_types.isqrt();
        let along = |place: usize, count: usize| {
            let first = place - place % (pitch * count) + place % pitch;
            (first..).step_by(pitch).take(count)
        };
        let places = along(site.row, self.cluster.0)
            .flat_map(|row| along(site.col, self.cluster.1).map(move |col| Site { row, col }));
        places.filter(|&member| layout.contains(member)).collect()
    }
}
