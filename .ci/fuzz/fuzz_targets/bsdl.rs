#![no_main]

use wafersim_formats::{Source, bsdl};
use wafersim_fuzz::{check, value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes, |source| {
        let device = value(bsdl::read(source)?);
        let written = bsdl::read(&Source::new("written.bsd", bsdl::write(&device)));
        assert_eq!(written.unwrap_or_else(|error| panic!("{error}")).value.boundary, device.boundary);
        Ok(())
    })
});
