//! Reads a netlist by its extension, and simulates it by its pins' names.

use std::path::Path;

use wafersim_formats::liberty::Library;
use wafersim_formats::{Diagnostic, Parsed, ReadOptions, Source, bench, blif, verilog, yosys};
use wafersim_netlist::{Logic, Netlist};
use wafersim_testing::Oracle;

pub type Outcome = Result<Parsed<Netlist>, Diagnostic>;

pub fn read_source(source: &Source, library: &Library) -> Outcome {
    let options = ReadOptions { library, top: None };
    match source.path().extension().unwrap().to_str().unwrap() {
        "v" => verilog::read(source, options),
        "blif" => blif::read(source, options),
        "json" => yosys::read(source, options),
        _ => bench::read(source),
    }
}

pub fn try_read(name: &str, text: &str) -> Outcome {
    read_source(&Source::new(name, text), &Library::default())
}

pub fn accepted(outcome: Outcome) -> Netlist {
    outcome.unwrap_or_else(|error| panic!("{error}")).value
}

pub fn read(name: &str, text: &str) -> Netlist {
    accepted(try_read(name, text))
}

pub fn read_file(path: &Path, library: &Library) -> Netlist {
    accepted(read_source(&Source::read(path).unwrap(), library))
}

pub fn library_of(source: &Source) -> Library {
    let mut library = Library::default();
    library.add(source).unwrap_or_else(|error| panic!("{error}"));
    library
}

pub fn assert_refused(outcome: Outcome, line: usize, cause: &str) {
    let Err(error) = outcome else { panic!("accepted, instead of: {cause}") };
    assert!(error.to_string().contains(cause) && error.to_string().contains("help:"), "{cause}\n{error}");
    assert_eq!(error.place().unwrap().1, line, "{error}");
}

/// A fixed stream of bits.
pub fn coin() -> impl FnMut() -> bool {
    let mut state = 0x1149_u64;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        state >> 63 == 1
    }
}

pub struct Run<'a> {
    netlist: &'a Netlist,
    oracle: Oracle<'a>,
}

impl<'a> Run<'a> {
    /// Flip-flops start as X.
    pub fn new(netlist: &'a Netlist) -> Run<'a> {
        let mut oracle = Oracle::new(netlist, Logic::X);
        oracle.settle();
        Run { netlist, oracle }
    }

    /// Drives inputs together. Each of `names` takes one digit of `levels`.
    pub fn set(&mut self, names: &str, levels: &str) -> &mut Self {
        let pins = self.netlist.pins();
        for (name, level) in names.split(' ').zip(levels.chars()) {
            let input = pins.iter().filter(|pin| pin.name == name).find_map(|pin| pin.input);
            self.oracle.set(input.unwrap_or_else(|| panic!("no input {name}")), level == '1');
        }
        self.oracle.settle();
        self
    }

    pub fn pulse(&mut self, clock: &str) -> &mut Self {
        self.set(clock, "1").set(clock, "0")
    }

    pub fn get(&self, names: &str) -> String {
        let net = |name| self.netlist.find(name).unwrap_or_else(|| panic!("no net {name}"));
        names.split(' ').map(|name| self.oracle.shown(net(name)).to_string().to_lowercase()).collect()
    }
}

/// The output `y` for each value of `inputs`, the first one lowest.
pub fn truth_table(netlist: &Netlist, inputs: &str) -> String {
    let count = inputs.split(' ').count();
    let levels = |row: usize| format!("{row:0count$b}").chars().rev().collect::<String>();
    (0..1 << count).map(|row| Run::new(netlist).set(inputs, &levels(row)).get("y")).collect()
}
