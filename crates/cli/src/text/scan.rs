//! The text of `wafersim scan`.

use std::io::{self, Write};

use wafersim::{ChainReport, ScanReport};

pub fn scan(out: &mut dyn Write, report: &ScanReport) -> io::Result<()> {
    if report.chains.is_empty() {
        return writeln!(out, "no scan chain was found; name the pins that make it shift with --hold PIN=1");
    }
    writeln!(out, "shifting with {}", report.held.join(", "))?;
    for chain in &report.chains {
        summary(out, chain)?;
        for cell in &chain.cells {
            writeln!(
                out,
                "  {}{}{}",
                if cell.inverted { '!' } else { ' ' },
                cell.name,
                if cell.latch { " (latch)" } else { "" }
            )?;
        }
    }
    report.unscanned.iter().try_for_each(|name| writeln!(out, "on no chain: {name}"))
}

pub fn summary(out: &mut dyn Write, chain: &ChainReport) -> io::Result<()> {
    let [from, to] = [&chain.scan_in, &chain.scan_out].map(|pin| pin.as_deref().unwrap_or("no pin"));
    write!(
        out,
        "scan chain from {from} to {to}: {} flip-flops, {} inversions",
        chain.length, chain.inversions
    )?;
    match (&chain.breaks_at, &chain.scan_in) {
        (Some(cell), None) => writeln!(out, "; it breaks at {cell}, into which nothing shifts"),
        (Some(cell), Some(_)) => writeln!(out, "; it breaks after {cell}, which shifts into nothing"),
        (None, _) => writeln!(out),
    }
}
