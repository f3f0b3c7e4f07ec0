//! Test planning: the route of a flying probe, and the order in which to test k of n units.

mod k_of_n;
mod pads;
mod route;

pub use k_of_n::{Baselines, Remaining, Structure, TestOrder};
pub use route::{
    Bounds, ChipOption, ChipVisit, Compared, Distance, Heuristic, ProbeOptions, Route, TwoProbes, Visit,
};
