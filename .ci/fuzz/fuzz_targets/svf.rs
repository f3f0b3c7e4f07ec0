#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wafersim_fuzz::check(bytes, |source| wafersim_formats::svf::read(source).map(drop))
});
