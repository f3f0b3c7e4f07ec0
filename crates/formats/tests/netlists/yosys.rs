//! Each form of Yosys's JSON, and each refusal.

use crate::harness::{Run, assert_refused, read, try_read};

const DESIGN: &str = r#"{"modules": {
"through": {"ports": {"o": {"direction": "output", "bits": [2]}, "i": {"direction": "input", "bits": [2]}}},
"t": {"attributes": {"top": "00000001"},
  "ports": {"a": {"direction": "input", "bits": [2, 3], "offset": -1, "upto": 1},
            "y": {"direction": "output", "bits": [2, "x", "1", 4, 5, 6]}},
  "cells": {"s": {"type": "$scopeinfo", "parameters": {"TYPE": "module", "WIDTH": 2}},
            "u\\v": {"type": "through", "connections": {"o": [4], "i": [3]}},
            "f": {"type": "$_DFF_P_", "connections": {"C": [2], "D": [3], "Q": [5]}},
            "g": {"type": "$_DFF_N_", "connections": {"C": [2], "D": [3], "Q": [6]}}},
  "netnames": {"p": {"bits": [5], "attributes": {"init": 1}},
               "q": {"bits": [6, 5], "attributes": {"init": "x0"}}}}}}"#;

#[test]
fn every_form_is_read() {
    let netlist = read("t.json", DESIGN);
    let outputs = "y[0] y[1] y[2] y[3] y[4] y[5]";
    assert_eq!(Run::new(&netlist).set("a[-1]", "1").get(outputs), "0x1110");
    assert_eq!(Run::new(&netlist).set("a[0]", "1").get(outputs), "1x1000");
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (right, wrong, line, cause) in [
        ("$_DFF_P_", "$dff", 8, "yosys -f verilog -p"),
        ("$_DFF_P_", "DFF_X1", 8, "--liberty"),
        ("\"through\": {", "\"through\": {\"attributes\": {\"blackbox\": 1}, ", 7, "is a black box"),
        ("\"Q\": [6]", "\"Q\": [5]", 9, "two drivers"),
        ("\"x\", ", "\"w\", ", 5, "a bit is"),
        ("\"offset\": -1", "\"offset\": 2147483647", 4, "limit"),
        ("\"cells\":", "\"cells\"", 6, "not a Yosys netlist"),
    ] {
        assert_refused(try_read("t.json", &DESIGN.replace(right, wrong)), line, cause);
    }
}
