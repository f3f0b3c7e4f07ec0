#![no_main]

use wafersim_formats::bench;
use wafersim_fuzz::{check, value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes, |source| bench::read(source).map(|parsed| drop(value(parsed).pins())))
});
