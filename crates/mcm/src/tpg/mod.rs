//! Designs a cascade of P-TPG components whose switching activity matches a bus's.

mod activity;
mod markov;
mod search;
mod simulate;

pub use activity::{Activity, Meter};
pub use markov::{Markov, predict};
pub use search::match_profile;
pub use simulate::simulate;
