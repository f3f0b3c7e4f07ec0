//! Public netlists.

use wafersim_formats::Source;
use wafersim_formats::liberty::Library;
use wafersim_netlist::{Logic, Netlist};
use wafersim_testing::{Oracle, corpus, corpus_files};

use crate::harness::{coin, library_of, read_file};

fn cells() -> Library {
    library_of(&Source::read(&corpus("liberty/logic_only.lib")).unwrap())
}

#[test]
#[ignore = "needs the corpus"]
fn every_netlist_of_the_corpus_loads() {
    let (library, mut files) = (cells(), ["verilog", "scan", "blif", "bench"].map(corpus_files).concat());
    files.push(corpus("mapped/gcd_nangate45.v"));
    for file in files.iter().filter(|file| file.extension().unwrap() != "stil") {
        assert!(read_file(file, &library).census().gates > 0, "{}", file.display());
    }
}

/// The outputs of `reference`, on each of 200 cycles of random inputs. Other inputs stay 0.
fn responses(netlist: &Netlist, reference: &Netlist) -> Vec<Logic> {
    let (mut oracle, mut coin, mut seen) = (Oracle::new(netlist, Logic::Zero), coin(), Vec::new());
    let find = |name: &str| netlist.find(name).unwrap_or_else(|| panic!("no net {name}"));
    let clock = netlist.flops().next().map(|(_, flop)| flop.clock);
    netlist.flops().for_each(|(state, _)| oracle.set(state, false));
    let pins = reference.pins();
    for _ in 0..200 {
        for pin in pins.iter().filter(|pin| pin.input.is_some() && pin.input != reference.implicit_clock()) {
            oracle.set(find(&pin.name), coin());
        }
        for level in [false, true] {
            clock.into_iter().for_each(|clock| oracle.set(clock, level));
            oracle.settle();
        }
        seen.extend(pins.iter().filter(|pin| pin.output.is_some()).map(|pin| oracle.value(find(&pin.name))));
    }
    seen
}

#[test]
#[ignore = "needs the corpus"]
fn one_circuit_of_the_corpus_behaves_alike_in_every_format() {
    let library = cells();
    for (circuit, others) in [
        ("s27", "blif/s27.blif verilog/fault-s27.v verilog/circuitgraph-s27.v scan/s27.v"),
        ("s298", "blif/s298.blif verilog/fault-s298.v verilog/ispras-s298.v"),
        ("s1196", "verilog/ispras-s1196.v scan/s1196.v"),
        ("s5378", "blif/s5378.blif verilog/fault-s5378.v scan/s5378.v"),
    ] {
        let reference = read_file(&corpus(&format!("bench/{circuit}.bench")), &library);
        let expected = responses(&reference, &reference);
        assert!(expected.contains(&Logic::Zero) && expected.contains(&Logic::One));
        for other in others.split(' ') {
            assert!(responses(&read_file(&corpus(other), &library), &reference) == expected, "{other}");
        }
    }
}
