#![no_main]

use wafersim_formats::stil;

/// A small file may rightly ask for billions.
const CYCLES_TRIED: u64 = 200;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wafersim_fuzz::check(bytes, |source| {
        let stil = stil::read(source)?;
        stil.expand(source, |cycle| match cycle.number {
            CYCLES_TRIED => Err(source.error(cycle.span.clone(), "enough")),
            _ => {
                (0..stil.signals.len()).try_for_each(|signal| stil.waveform(source, cycle, signal).map(drop))
            }
        })
    })
});
