//! The route of a flying probe that touches one pad of each net, after Pendurkar (1999), chapters 3 and 4.
//! It is the generalised travelling salesman problem.

mod baselines;
mod best_pads;
mod bounds;
mod candidates;
mod descent;
mod exact;
mod moves;
mod nearest;
mod search;
mod substrate;
mod tour;

pub use baselines::{Baseline, Shuffle};
pub use bounds::{ChipOrder, chip_orders, worst_case};
pub use search::{search, search_for_two};
pub use substrate::{Metric, Pad, Substrate};
