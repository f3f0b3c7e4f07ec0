//! The STIL reader and its expansion into cycles.

use wafersim_formats::{Diagnostic, Source, stil};

use crate::assert_refused;

const HEAD: &str = "STIL 1.0; Signals { a In; b In; } SignalGroups { ab = 'a + b'; }
    Timing { WaveformTable w { Period '10ns'; Waveforms { ab { 01 { '0ns' D/U; } } } } }\n";

/// The characters of `a` and `b` in each cycle. `rest` starts in line 3.
fn cycles(rest: &str) -> Result<String, Diagnostic> {
    let (source, mut cycles) = (Source::new("t.stil", format!("{HEAD}{rest}")), Vec::new());
    stil::read(&source)?.expand(&source, |cycle| {
        cycles.push(String::from_utf8_lossy(cycle.characters).into_owned());
        Ok::<(), Diagnostic>(())
    })?;
    Ok(cycles.join(" "))
}

fn call(body: &str, arguments: &str) -> Result<String, Diagnostic> {
    cycles(&format!(
        "Procedures {{ p {{ {body} }} }} Pattern t {{ W w; C {{ ab = 00; }} Call p {{\n{arguments} }} }}"
    ))
}

#[test]
fn passed_data_reaches_its_vectors() {
    for (body, arguments, expected) in [
        ("V { a = #; } V { ab = 0#; }", "a = 1; b = 1;", "10 01"),
        ("V { a = %; } V { a = %; b = %; }", "ab = 11;", "10 11"),
        ("V { a = #; } Shift { V { a = #; } } V { a = #; b = 1; }", "a = 1 \\r2 0 1;", "10 00 00 11"),
        ("Loop 3 { V { ab = #; } }", "ab = 01 10;", "01 10 00"),
    ] {
        assert_eq!(call(body, arguments).unwrap(), expected, "{body}");
    }
}

#[test]
fn passed_data_that_no_vector_takes_is_refused() {
    for (body, arguments, cause) in [
        ("V { a = #; }", "a = 1; b = 1;", "uses 0 of the 1 characters that it passes for `b`"),
        ("Loop 2 { V { a = #; } }", "a = 101;", "uses 2 of the 3"),
        ("V { a = %; } V { a = %; }", "a = 10;", "uses 1 of the 2"),
        ("Shift { V { a = #; } }", "ab = 10 10;", "for `b`"),
    ] {
        assert_refused(call(body, arguments), 4, cause);
    }
}

#[test]
fn a_tables_own_waveforms_outrank_those_that_it_inherits() {
    let rest = "Timing { WaveformTable v { Waveforms { a { 1 { '5ns' U; } } } InheritWaveformTable w; } }
        Pattern t { W v; V { ab = 11; } }";
    let (source, mut times) = (Source::new("t.stil", format!("{HEAD}{rest}")), Vec::new());
    let stil = stil::read(&source).unwrap();
    stil.expand(&source, |cycle| {
        (0..2).try_for_each(|signal| {
            stil.waveform(&source, cycle, signal).map(|events| times.push(events[0].0))
        })
    })
    .unwrap();
    assert_eq!(times, [5000, 0]);
}

#[test]
fn a_name_that_is_defined_twice_is_refused() {
    for block in [
        "Pattern t { }",
        "Procedures { t { } }",
        "PatternBurst t { }",
        "Timing { WaveformTable t { Period '1ns'; } }",
    ] {
        assert_refused(cycles(&format!("{block}\n{block}")), 4, "`t` is defined twice");
    }
}

#[test]
fn nothing_is_hidden_by_a_comment_that_never_ends_or_by_a_second_group() {
    assert_refused(cycles("/* Pattern t { }"), 3, "never ends");
    assert_refused(cycles("SignalGroups { ab = 'b + a'; }"), 3, "`ab` is defined twice");
}

#[test]
fn each_limit_is_named() {
    let doubling: String = (0..30).map(|n| format!("m{} {{ Macro m{n}; Macro m{n}; }}", n + 1)).collect();
    let (wide, long) = ("Signals { s[1..9999] In; } SignalGroups { g = 's[1..9999]'; }", "n".repeat(2000));
    for (rest, cause) in [
        ("Pattern t { Loop 60000000000 { C { a = 0; } } }".into(), "with no vector"),
        ("Pattern t { Loop 60000000000 { Loop 0 { V { } } } }".into(), "with no vector"),
        (format!("MacroDefs {{ m0 {{ }} {doubling} }}"), "with no vector"),
        (
            "Pattern t { Loop 60000000000 { V { } } } PatternBurst b { PatList { t; t; } } PatternExec { PatternBurst b; }"
                .into(),
            "limit of 68719476736 cycles",
        ),
        (format!("Signals {{ {long}[0..999999] In; }}"), "add up to more than the limit"),
        (format!("ScanStructures {{ ScanChain c {{ ScanCells {long}[0..999999]; }} }}"), "add up to more"),
        (format!("{wide} Timing {{ WaveformTable v {{ Waveforms {{ g {{ {long} {{ }} }} }} }} }}"), "add up to more"),
        (format!("Pattern t {{ {}", "Shift { ".repeat(100)), "limit of 32"),
    ] {
        assert_refused(cycles(&rest), 3, cause);
    }
}
