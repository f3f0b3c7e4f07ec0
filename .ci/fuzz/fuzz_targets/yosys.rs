#![no_main]

use wafersim_formats::yosys;
use wafersim_fuzz::{check, options, value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes, |source| yosys::read(source, options()).map(|parsed| drop(value(parsed).pins())))
});
