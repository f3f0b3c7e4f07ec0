#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wafersim_fuzz::check(bytes, |source| {
        assert!(!source.text().contains(['\r', '\0', '\u{feff}']));
        // Any span must print, even one that is reversed or splits a character.
        let [start, end] = [bytes.first(), bytes.last()].map(|byte| byte.map_or(0, |&byte| byte.into()));
        Err(source.error(start..end, source.text()).help(source.text()))
    })
});
