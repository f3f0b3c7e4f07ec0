//! Runs programs on blocks of lanes.

mod block;
mod code;
mod executor;
mod kernel;
mod lower;
mod ring;

pub(crate) use executor::Executor;

use crate::compile::{Faults, Programs, Rings};

/// What a block needs to turn programs into code and run it.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub programs: &'a Programs,
    pub rings: &'a Rings,
    pub faults: &'a Faults,
}
