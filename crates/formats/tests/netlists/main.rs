//! The readers of Verilog, BLIF, Yosys JSON and Liberty.

mod blif;
mod corpus;
mod harness;
mod liberty;
mod robustness;
mod synthesis;
mod verilog;
mod yosys;
