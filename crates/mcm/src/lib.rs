//! Multi-chip modules, after Pendurkar (1999), chapters 5 to 8.
//!
//! A [`Module`] is chips on one scan chain with buses between them. The [`StaticTest`] checks any chain's
//! wires by EXTEST. The [`Controller`] runs the chips' generators and MISRs at speed, and narrows a wrong
//! signature down to the net. [`tpg`] designs the generators.

mod board;
mod controller;
mod module;
mod static_test;
pub mod tpg;

pub use board::board_target;
pub use controller::{Controller, Diagnosis, GeneratorMode, Procedure, Reach, Signature, TestStep};
pub use module::{Bus, CellOrder, Cut, Module, ModulePlan};
pub use static_test::{Finding, Sequence, StaticTest};
