//! The papers' closed forms, with their slips corrected.
//!
//! ```
//! let predicted = wafersim::model::FactionModel::new(0.9, 0.3, 0.99, 0.01).predict()?;
//! assert_eq!(format!("{:.4}", predicted.good_identified), "0.9949");
//! # Ok::<(), wafersim::Error>(())
//! ```

pub use wafersim_analysis::model::{
    DefectLevel, DefectLevelModel, FactionAccuracy, FactionModel, OutOfRange, VotingAccuracy, VotingModel,
};
