//! Each release's program, against today's library.

#[path = "../../../compatibility/0.1.0/program.rs"]
mod release_0_1_0;
