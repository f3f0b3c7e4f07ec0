#![no_main]

use std::sync::LazyLock;

use tempfile::NamedTempFile;
use wafersim_formats::vcd::Bus;

/// The reader streams, and so takes a path.
static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(FILE.path(), bytes).unwrap();
    for (bus, clock) in [(None, None), (Some("data"), Some("clk"))] {
        let sampled = Bus::open(FILE.path(), bus, clock).and_then(|bus| {
            let width = bus.width();
            bus.sample(|bits| assert!(bits.is_none_or(|bits| bits.len() == width)))
        });
        if let Err(error) = sampled {
            assert!(error.to_string().contains("help: "));
        }
    }
});
