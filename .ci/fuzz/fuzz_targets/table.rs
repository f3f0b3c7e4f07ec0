#![no_main]

use wafersim_formats::table::{Table, number};
use wafersim_fuzz::{assert_placed, check};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes, |source| {
        let table = Table::read(source, ["x", "y"])?;
        for column in table.columns {
            assert_ne!(table.unit(column).as_deref(), Some(""));
            assert!(table.rows.iter().all(|row| number(row.cell(column)).is_none_or(f64::is_finite)));
        }
        table.rows.last().inspect(|row| assert_placed(&source.error(row.span.clone(), "a row")));
        Ok(())
    })
});
