//! The wires between dies.

use crate::{Layout, Site, Voting};

/// The dies that a wire comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// The die this many rows south and columns east.
    Offset(isize, isize),
    /// The die before in reading order: the west neighbour, or the end of the row above.
    Previous,
    /// All of its cluster.
    Cluster(Voting),
    /// The die before it in its cluster.
    PreviousInCluster(Voting),
    /// Itself, as a strap, if it is the first of its cluster.
    Leader(Voting),
    /// Itself, as a strap, if this bit of its address is 1. Addresses count from the last die.
    AddressBit(usize),
    /// The other half of the node of the probing tree that it heads at this level.
    Branch(usize),
}

/// A wire into every die. It carries the OR of its sources, which is 0 where there is none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NeighbourWire {
    /// The die's input port.
    pub input: String,
    /// The sources' output port.
    pub output: String,
    source: Source,
}

impl NeighbourWire {
    pub(crate) fn new(input: impl Into<String>, source: Source, output: impl Into<String>) -> NeighbourWire {
        NeighbourWire { input: input.into(), output: output.into(), source }
    }

    /// The dies that drive this wire into `site`.
    pub fn sources(&self, site: Site, layout: &Layout) -> Vec<Site> {
        let (index, last) = (layout.index(site), layout.dies() - 1);
        let before = |distance: usize| index.checked_sub(distance).map(|index| layout.site(index));
        let only = match self.source {
            Source::Cluster(voting) => return voting.members(site, layout),
            Source::Offset(south, east) => layout.offset(site, south, east),
            Source::Previous => before(1),
            Source::PreviousInCluster(voting) => {
                voting.members(site, layout).into_iter().rfind(|&other| other < site)
            }
            Source::Leader(voting) => (voting.members(site, layout)[0] == site).then_some(site),
            Source::AddressBit(bit) => ((last - index) >> bit & 1 == 1).then_some(site),
            Source::Branch(level) => before(1 << level).filter(|_| (last - index).is_multiple_of(2 << level)),
        };
        only.into_iter().collect()
    }
}
