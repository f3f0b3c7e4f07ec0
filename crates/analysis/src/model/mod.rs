//! The papers' closed forms, with their slips corrected.

mod defect_level;
mod faction;
mod voting;

pub use defect_level::{DefectLevel, DefectLevelModel};
pub use faction::{FactionAccuracy, FactionModel};
pub use voting::{VotingAccuracy, VotingModel};

/// A parameter for which a formula has no meaning.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{name} cannot be {value}")]
pub struct OutOfRange {
    name: &'static str,
    value: f64,
    range: String,
}

impl OutOfRange {
    /// What the parameter may be.
    pub fn range(&self) -> &str {
        &self.range
    }
}

fn require(is_valid: bool, name: &'static str, value: f64, range: &str) -> Result<(), OutOfRange> {
    if is_valid { Ok(()) } else { Err(OutOfRange { name, value, range: range.into() }) }
}

fn require_share(name: &'static str, value: f64) -> Result<(), OutOfRange> {
    require((0.0..=1.0).contains(&value), name, value, "a share from 0 to 1, such as 0.9")
}
