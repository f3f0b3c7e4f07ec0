//! Structural Verilog: gates, `assign`, instances, and the `always` blocks that stand for flip-flops.

mod always;
mod declarations;
mod evaluate;
mod expression;
mod items;
mod lexer;
mod number;
mod parser;
mod switches;

use wafersim_netlist::Netlist;

use self::parser::Parser;
use crate::hierarchy::Design;
use crate::{Diagnostic, Parsed, ReadOptions, Source, memory};

/// Reads a netlist.
///
/// # Errors
/// At the first construct that is malformed or behavioural, names a missing cell, drives a net twice,
/// closes a loop or reads an undriven net.
pub fn read(source: &Source, options: ReadOptions) -> Result<Parsed<Netlist>, Diagnostic> {
    memory::require_room(source, memory::FOR_A_NETLIST)?;
    let modules = Parser::new(source)?.modules()?;
    Design::new(source, modules).flatten(options)
}
