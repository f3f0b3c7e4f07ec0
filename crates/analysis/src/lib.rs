//! Mathematics with no simulation in it: the papers' closed forms, statistics and test planning.
//!
//! Every function gives the same bits on any processor, so powers and logarithms come from `libm`.

mod factions;
pub mod k_of_n;
pub mod model;
pub mod probe;
mod ratio;

pub use factions::Factions;
pub use ratio::{Estimate, Ratio};
