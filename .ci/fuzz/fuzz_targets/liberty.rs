#![no_main]

use wafersim_formats::liberty::Library;
use wafersim_formats::{ReadOptions, Source, verilog};
use wafersim_fuzz::{assert_placed, check, value};

/// Uses the cells of the seed, since a cell is only put to the test by an instance.
const NETLIST: &str = "module t(input a, b, output x, y, z);
    C c(.A(a), .B(b), .Y(x)); F f(.A(a), .B(b), .Y(y)); G g(.A(a), .B(b), .Y(z)); endmodule";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes, |source| {
        let mut library = Library::default();
        library.add(source)?.iter().for_each(assert_placed);
        let options = ReadOptions { library: &library, top: None };
        verilog::read(&Source::new(source.path(), NETLIST), options).map(|parsed| drop(value(parsed)))
    })
});
