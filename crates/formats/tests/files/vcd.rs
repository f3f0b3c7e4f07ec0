//! The VCD reader.

use wafersim_formats::Diagnostic;
use wafersim_formats::vcd::Bus;

use crate::assert_refused;

pub const HEAD: &str = "$scope module caf\u{e9} $end $var wire 1 ! clk $end $var wire 2 % bus [1:0] $end
$upscope $end $enddefinitions $end\n";

/// The bus's name, and its known values.
pub fn sample(bytes: &[u8]) -> Result<(String, Vec<u8>), Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut values) = (folder.path().join("t.vcd"), Vec::new());
    std::fs::write(&path, bytes).unwrap();
    let bus = Bus::open(&path, None, None)?;
    let name = bus.name.clone();
    bus.sample(|bits| values.extend(bits.map(|bits| u8::from(bits[0]) + 2 * u8::from(bits[1]))))?;
    Ok((name, values))
}

#[test]
fn every_encoding_gives_the_same_values_and_lines_in_a_file_of_several_blocks() {
    const CLOCKS: usize = 4000;
    let clock = |n: usize| format!("#{}\t0! b{:b} %\n#{} 1! $comment \u{e9} $end\n", 2 * n, n % 4, 2 * n + 1);
    let text = HEAD.to_owned() + &(0..CLOCKS).map(clock).collect::<String>();
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.trim_end().into(),
    ];
    for encode in encodings {
        let counted = (0..CLOCKS).map(|n| (n % 4) as u8).collect();
        assert!(sample(&encode(&text)).unwrap() == ("caf\u{e9}.bus".into(), counted));
        assert_refused(sample(&encode(&format!("{text}?"))), 3 + 2 * CLOCKS, "no value change");
    }
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (text, line, cause) in [
        (format!("{HEAD}#0\nb101 %"), 4, "3 bits, and its variable 2"),
        (format!("{HEAD}#0\nb10\n"), 4, "ends inside a value change"),
        (HEAD.replace("wire 2", "wire 99999999999"), 2, "limit of 65536"),
        ("$scope module a $end ".repeat(3000), 1, "limit of 4096"),
    ] {
        assert_refused(sample(text.as_bytes()), line, cause);
    }
    assert!(sample(b"\x1f\x8b\x08\0\0").unwrap_err().message().contains("is not text"));
}
