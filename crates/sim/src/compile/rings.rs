//! Shift registers kept as rings, so that a shift turns an index and moves no data.

use rustc_hash::FxHashMap;

use super::Cell;

/// A shorter register is as cheap to copy.
const SHORTEST_RING: usize = 8;

/// A cell that takes another's value in some pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Move {
    pub from: Cell,
    /// Whether the stored bits are complements.
    pub inverted: bool,
}

/// The moves of one pass, by the cell that is written.
pub(super) type Moves = FxHashMap<Cell, Move>;

#[derive(Clone)]
pub(crate) struct Rings {
    /// Each ring's cells, from the one that is shifted into.
    pub members: Vec<Vec<Cell>>,
    /// Cells that store the complement of their value, so that an inverting chain turns too.
    pub inverted: Vec<bool>,
    places: Vec<Option<(u32, u32)>>,
}

impl Rings {
    pub fn new(cells: usize) -> Rings {
        Rings { members: Vec::new(), inverted: vec![false; cells], places: vec![None; cells] }
    }

    /// The ring that holds `cell`, and its position there.
    pub fn place(&self, cell: Cell) -> Option<(u32, u32)> {
        self.places[cell as usize]
    }

    /// Whether `moves` shift the whole of this ring.
    pub(super) fn is_turned(members: &[Cell], moves: &Moves) -> bool {
        members.windows(2).all(|pair| follows(moves, pair[0], pair[1]))
    }

    /// A layout in which these moves are turns, if this one is not. Rings are only added and cut, so
    /// the layout soon stops changing.
    pub(super) fn adapted(&self, moves: &Moves) -> Option<Rings> {
        if moves.len() + 1 < SHORTEST_RING {
            return None;
        }
        let mut members: Vec<Vec<Cell>> = self.members.iter().flat_map(|ring| cut(ring, moves)).collect();
        let mut inverted = self.inverted.clone();
        for run in self.free_runs(moves).into_iter().filter(|run| run.len() >= SHORTEST_RING) {
            for pair in run.windows(2) {
                inverted[pair[1] as usize] = inverted[pair[0] as usize] ^ moves[&pair[1]].inverted;
            }
            members.push(run);
        }
        if members.len() == self.members.len() {
            return None;
        }
        let mut places = vec![None; self.places.len()];
        for (ring, cells) in members.iter().enumerate() {
            for (position, &cell) in cells.iter().enumerate() {
                places[cell as usize] = Some((ring as u32, position as u32));
            }
        }
        Some(Rings { members, inverted, places })
    }

    /// The chains of moves among cells that are in no ring. At a fork, the longest branch goes on.
    fn free_runs(&self, moves: &Moves) -> Vec<Vec<Cell>> {
        let is_free = |cell: Cell| self.place(cell).is_none();
        let source = |cell: Cell| moves.get(&cell).map(|step| step.from).filter(|&from| is_free(from));
        let mut readers: FxHashMap<Cell, usize> = FxHashMap::default();
        let mut written: Vec<Cell> = moves.keys().copied().filter(|&cell| is_free(cell)).collect();
        written.sort_unstable();
        written
            .iter()
            .filter_map(|&cell| source(cell))
            .for_each(|from| *readers.entry(from).or_default() += 1);
        // Runs grow back from their ends in step, so the last to arrive at a fork is the longest.
        let mut growing: std::collections::VecDeque<Vec<Cell>> =
            written.iter().filter(|cell| !readers.contains_key(cell)).map(|&end| vec![end]).collect();
        let mut runs = Vec::new();
        while let Some(mut run) = growing.pop_front() {
            let inherited = source(run[run.len() - 1]).filter(|from| {
                readers.get_mut(from).is_some_and(|waiting| {
                    *waiting -= 1;
                    *waiting == 0
                })
            });
            match inherited {
                Some(from) => {
                    run.push(from);
                    growing.push_back(run);
                }
                None => {
                    run.reverse();
                    runs.push(run);
                }
            }
        }
        runs
    }
}

fn follows(moves: &Moves, from: Cell, to: Cell) -> bool {
    moves.get(&to) == Some(&Move { from, inverted: false })
}

/// Cuts a ring around each long stretch that the moves shift.
fn cut(ring: &[Cell], moves: &Moves) -> Vec<Vec<Cell>> {
    let stretches: Vec<&[Cell]> = ring.chunk_by(|&from, &to| follows(moves, from, to)).collect();
    let both_short = |a: &&[Cell], b: &&[Cell]| a.len() < SHORTEST_RING && b.len() < SHORTEST_RING;
    stretches.chunk_by(both_short).map(<[&[Cell]]>::concat).collect()
}
