//! The text of a module's test, of its `info`, and of `wafersim tpg`.

use std::io::{self, Write};

use wafersim::{ModuleInfo, ModuleReport, Segment, Signature, StaticReport, Tpg};

/// The digits of a signature that are shown. JSON has them all.
const SHOWN_DIGITS: usize = 16;

pub fn report(out: &mut dyn Write, report: &ModuleReport) -> io::Result<()> {
    report.static_test.iter().try_for_each(|test| static_test(out, test))?;
    for step in &report.steps {
        writeln!(out, "{}: {}", step.purpose, step.description)?;
        step.signatures.iter().try_for_each(|one| signature(out, one))?;
    }
    outcome(out, report)
}

pub fn outcome(out: &mut dyn Write, report: &ModuleReport) -> io::Result<()> {
    if report.pass {
        return writeln!(out, "PASS in {} cycles", report.cycles);
    }
    writeln!(out, "FAIL in {} cycles, with {} reconfigurations", report.cycles, report.reconfigurations)?;
    if report.contentions > 0 {
        writeln!(out, "drivers fought over a net {} times", report.contentions)?;
    }
    let lists = [
        ("faulty chips", &report.faulty_chips),
        ("suspect drivers", &report.suspect_drivers),
        ("diagnosed", &report.diagnosed),
    ];
    lists
        .iter()
        .filter(|list| !list.1.is_empty())
        .try_for_each(|(title, names)| writeln!(out, "{title}: {}", names.join(", ")))
}

pub fn static_test(out: &mut dyn Write, test: &StaticReport) -> io::Result<()> {
    writeln!(out, "static: {} vectors, {}", test.vectors, if test.pass { "pass" } else { "FAIL" })?;
    for finding in &test.findings {
        writeln!(
            out,
            "  {} on {}, seen at {}",
            finding.kind,
            finding.nets.join(", "),
            finding.receivers.join(", ")
        )?;
        finding.ambiguity.iter().try_for_each(|other| writeln!(out, "    or: {other}"))?;
    }
    if !test.untested.is_empty() {
        writeln!(out, "  not tested, for want of a driver or a receiver: {}", test.untested.join(", "))?;
    }
    Ok(())
}

fn signature(out: &mut dyn Write, signature: &Signature) -> io::Result<()> {
    let Signature { misr, golden, seen, .. } = signature;
    // A long signature is shown from its first wrong digit.
    let start = golden
        .bytes()
        .zip(seen.bytes())
        .position(|(a, b)| a != b)
        .unwrap_or(0)
        .min(golden.len().saturating_sub(SHOWN_DIGITS));
    let end = golden.len().min(start + SHOWN_DIGITS);
    let dots = |is_cut: bool| if is_cut { ".." } else { "" };
    let [golden, seen] = [golden, seen]
        .map(|digits| format!("{}{}{}", dots(start > 0), &digits[start..end], dots(end < digits.len())));
    let suspects = signature.suspects.as_ref().map(|[first, last]| {
        if first == last { format!("  {first}") } else { format!("  {first} to {last}") }
    });
    writeln!(
        out,
        "  {misr:<10} golden {golden}  seen {seen}  {}{}",
        if signature.pass { "pass" } else { "FAIL" },
        suspects.unwrap_or_default()
    )
}

pub fn info(out: &mut dyn Write, info: &ModuleInfo) -> io::Result<()> {
    writeln!(out, "module: {} chips, {} nets", info.chips.len(), info.nets)?;
    for chip in &info.chips {
        writeln!(
            out,
            "{}: {} inputs on a ring of {}, {} boundary cells",
            chip.name, chip.inputs, chip.ring, chip.boundary_length
        )?;
    }
    super::info::parts(out, &info.parts, &info.test_hardware)?;
    writeln!(
        out,
        "\noverhead: the self-test adds {:.1}% to the gates and flip-flops of boundary scan alone",
        100.0 * info.overhead
    )
}

pub fn tpg(out: &mut dyn Write, tpg: &Tpg) -> io::Result<()> {
    for segment in &tpg.segments {
        let Segment { first_bit, cost, lfsr_cost, disagreement, target, .. } = segment;
        writeln!(
            out,
            "bits {first_bit} to {}: cost {cost:.3}, against {lfsr_cost:.3} for a plain LFSR",
            first_bit + target.len() - 1
        )?;
        writeln!(out, "  bit  target  predicted  simulated")?;
        for (bit, target) in target.iter().enumerate() {
            writeln!(
                out,
                "{:>5}{target:>8.3}{:>11.3}{:>11.3}",
                first_bit + bit,
                segment.profile[bit],
                segment.simulated[bit]
            )?;
        }
        writeln!(
            out,
            "  prediction and simulation differ by at most {disagreement:.4}, joint rates included\n"
        )?;
    }
    write!(out, "{}", tpg.to_ron().map_err(io::Error::other)?)
}
