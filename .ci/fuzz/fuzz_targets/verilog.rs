#![no_main]

use wafersim_formats::verilog;
use wafersim_fuzz::{check, options, value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes, |source| verilog::read(source, options()).map(|parsed| drop(value(parsed).pins())))
});
