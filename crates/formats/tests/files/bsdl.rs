//! The BSDL reader and writer.

use proptest::prelude::*;
use wafersim_formats::{Diagnostic, Parsed, Source, bsdl};
use wafersim_standard::{BitPattern, CellType, Device, Register};
use wafersim_testing::{corpus_files, repository, seeded};

fn sample() -> String {
    Source::read(&repository("designs/transceiver.bsd")).unwrap().text().into()
}

fn read(text: &str) -> Result<Parsed<Device>, Diagnostic> {
    bsdl::read(&Source::new("t.bsd", text))
}

fn edited(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(sample(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    })
}

#[test]
fn the_sample_says_what_it_should() {
    let device = read(&sample()).unwrap().value;
    assert_eq!((device.ir_capture.to_string(), device.boundary.len()), ("XX101".into(), 13));
    assert_eq!(wafersim_standard::hex(&device.idcode.as_ref().unwrap().bits()), "20245001");
    assert_eq!(device.instruction("bypass").unwrap().opcodes.len(), 2);
    assert_eq!(
        device.instruction("TRIM").unwrap().register,
        Register::User { name: "TRIM".into(), length: 6 }
    );
    assert_eq!(device.pin_name(device.boundary[10].roles[0].pin.unwrap()), "A[1]");
    assert_eq!(
        (device.boundary[8].roles.len(), device.pin_name(device.compliance[0].0)),
        (2, "JTAG_EN".into())
    );
    assert_eq!(device.safe_boundary().iter_ones().collect::<Vec<_>>(), [0, 8]);
}

#[test]
fn other_spellings_give_the_same_device() {
    let expected = read(&sample()).unwrap().value;
    for edits in [
        &[
            ("attribute", "ATTRIBUTE"),
            ("INSTRUCTION_OPCODE", "Instruction_Opcode"),
            ("BC_7, B(3)", "bc_7, b (3)"),
        ][..],
        &[("2001", "1994")],
        &[("2001", "1990"), ("attribute COMPONENT_CONFORMANCE", "attribute UNUSED")],
        &[("\"EXTEST  (00110), \"", &format!("\"EXTEST{}(00110), \"", " ".repeat(100_000)))],
        &[("linkage bit\n    );", "linkage bit);")],
        &[
            ("linkage bit\n", "POWER_POS bit;\n"),
            ("2001", "2013"),
            ("A(3),  input,    X", "A(3), input, X, OPEN1"),
        ],
        &[("\"EXTEST  (00110), \"", "\"EXT\" & -- a \"comment\"\n \"EST (00\" & \"110)\"")],
        &[("WEAK1)\"", "PULL1),\""), ("is 13", "is 1_3")],
        &[("\"1\";", "\"1, 11111111111111111111111111111111\";")],
        &[(
            "    attribute TAP_SCAN_IN",
            "constant OTHER : PIN_MAP_STRING := \"A : 1\"; attribute V : BSDL_EXTENSION; attribute TAP_SCAN_IN",
        )],
        &[("\"12 (BC_1, A(3),  input,    X), \" &", ""), ("WEAK1)\"", "WEAK1), 12 (BC_1, A(3), input, X)\"")],
    ] {
        assert_eq!(read(&edited(edits)).unwrap().value, expected, "{edits:?}");
    }
}

#[test]
fn x_may_stand_in_an_idcode_and_an_opcode() {
    let text = sample();
    let first = text.find("IDCODE_REGISTER").map(|at| at + text[at..].find('"').unwrap() + 1).unwrap();
    let text = format!("{}XXXX{}", &text[..first], &text[first + 4..]).replace("(01000)", "(X1000)");
    let device = read(&text).unwrap().value;
    assert_eq!(wafersim_standard::hex(&device.idcode.as_ref().unwrap().mask()), "0FFFFFFF");
    let selected = |opcode| &device.decode(&BitPattern::of(opcode, 5).bits()).unwrap().name;
    assert_eq!(selected(0b01000), selected(0b11000));
}

#[test]
fn the_1990_form_gets_the_later_names() {
    let guard = "attribute INSTRUCTION_DISABLE of transceiver : entity is \"FLOAT\";\nattribute UNUSED";
    let edits = [
        ("\"PRELOAD (00010), \" &", ""),
        ("HIGHZ", "FLOAT"),
        ("attribute REGISTER_ACCESS", guard),
        ("IDCODE", "OTHER"),
    ];
    let device = read(&edited(&edits)).unwrap().value;
    assert_eq!(
        ["PRELOAD", "HIGHZ"].map(|name| device.instruction(name).unwrap().opcodes[0].to_string()),
        ["00010", "01001"]
    );
    assert_eq!(
        (&device.instruction("TRIM").unwrap().register, device.reset_opcode().to_string()),
        (&Register::Bypass, "11111".into())
    );
}

#[test]
fn foreign_cells_and_standards_are_noted() {
    let extension = "attribute AIO_PIN_BEHAVIOR of transceiver : entity is \"Y\";\nend transceiver";
    let parsed =
        read(&edited(&[("BC_9", "AC_9"), ("BC_7", "VENDOR_CELL"), ("end transceiver", extension)])).unwrap();
    let warnings: Vec<&str> = parsed.warnings.iter().map(Diagnostic::message).collect();
    assert!(
        warnings.len() == 3 && warnings[0].contains("1149.6") && warnings[1].contains("BC_0 stands in"),
        "{warnings:?}"
    );
    assert_eq!([1, 2].map(|cell| parsed.value.boundary[cell].cell_type), [CellType::Bc9, CellType::Bc0]);
    let parsed = read(&edited(&[("end transceiver", &extension.replace("AIO_", "ISC_"))])).unwrap();
    assert!(parsed.warnings[0].message().contains("IEEE 1532 are skipped"));
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (old, new, cause) in [
        ("(01000)", "(0100)", "has 4 bits, not 5"),
        ("A(2),", "A(7),", "from 3 to 0"),
        ("READY, output2", "RAEDY, output2", "did you mean `READY`"),
        ("output3", "output4", "did you mean"),
        ("\"11 (BC_1", "\"13 (BC_1", "there is no cell 13"),
        ("\"11 (BC_1", "\"12 (BC_1", "listed again"),
        ("X, 8, 1, Z", "X, 80, 1, Z", "there is no cell 80"),
        ("TRIM[6]", "TRIM[4000000000]", "limit"),
        ("TRIM[6]", &format!("{}[6]", "N".repeat(256)), "limit of 255"),
        ("is 13", "is 99999999999", "limit"),
        ("\"XX101\"", "\"XX101", "does not end"),
        ("in      bit_vector(3 downto 0)", "in bit_vector(2000000000 downto 0)", "limit"),
    ] {
        let (text, sample) = (edited(&[(old, new)]), sample());
        let error = read(&text).unwrap_err();
        assert_eq!(
            error.place().unwrap().1,
            sample[..sample.find(old).unwrap()].matches('\n').count() + 1,
            "{error}"
        );
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(read(&edited(&[("is 13", "is 14")])).unwrap_err().message().contains("cell 13 is missing"));
}

#[test]
fn what_is_written_reads_back_the_same() {
    let device = read(&sample()).unwrap().value;
    assert_eq!(read(&bsdl::write(&device)).unwrap().value, device);
}

#[test]
#[ignore = "needs the corpus"]
fn every_corpus_file_reads_back_the_same() {
    for file in corpus_files("bsdl") {
        let device = bsdl::read(&Source::read(&file).unwrap()).unwrap().value;
        assert!(read(&bsdl::write(&device)).unwrap().value == device, "{}", file.display());
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_file_gives_a_device_or_a_placed_error(at in 0..2500usize, cut in 0..12usize, new in "[\"(),;&*0-9X\u{e9} ]{0,3}") {
        let mut text = sample();
        text.replace_range(at..at + cut, &new);
        if let Err(error) = read(&text) {
            prop_assert!(error.to_string().contains("t.bsd:"));
        }
    }
}
