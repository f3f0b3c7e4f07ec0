//! The SVF reader.

use proptest::prelude::*;
use wafersim_formats::Source;
use wafersim_formats::svf::{self, Command, PinAction};
use wafersim_netlist::Logic;
use wafersim_standard::TapState::*;
use wafersim_testing::seeded;

fn commands(text: &str) -> Vec<Command> {
    svf::read(&Source::new("t.svf", text)).unwrap().commands.into_iter().map(|(command, _)| command).collect()
}

/// The last scan's TDI and expected TDO, in the order shifted.
fn last_scan(text: &str) -> (String, String) {
    let Some(Command::Scan { segments, .. }) = commands(text).pop() else { panic!("no scan in {text}") };
    let bits = segments.iter().flat_map(|segment| (0..segment.length).map(|position| segment.bit(position)));
    let digit = |level: bool| if level { '1' } else { '0' };
    bits.map(|(tdi, tdo)| (digit(tdi), tdo.map_or('x', digit))).unzip()
}

#[test]
fn scans_shift_the_right_bits_in_the_right_order() {
    for (text, tdi, tdo) in [
        ("SDR 6 TDI (21) TDO (03);", "100001", "110000"),
        ("sdr 9 tdi(0)tdo(1\n 0 ! why\n\t0) // and\n mask(FFF);", "000000000", "000000001"),
        ("HDR 2 TDI (1); TDR 3 TDI (4) TDO (7); SDR 1 TDI (1);", "101001", "xxx111"),
        ("HIR 2 TDI (3); SDR 1 TDI (0);", "0", "x"),
        ("SDR 4 TDI (5) TDO (F) MASK (3); SDR 4; SIR 2 TDI (0); SDR 4 TDO (1);", "1010", "10xx"),
        ("SDR 4 TDI (5) TDO (F) MASK (3); SDR 4;", "1010", "xxxx"),
        ("SDR 4 TDI (5) MASK (3); SDR 3 TDI (1) TDO (4);", "100", "001"),
        ("HDR 2 TDI (3); HDR 0; SDR 1 TDI (00) SMASK (01);", "0", "x"),
    ] {
        assert_eq!(last_scan(text), (tdi.into(), tdo.into()), "{text}");
    }
}

#[test]
fn runtest_keeps_its_states_and_turns_time_into_clocks() {
    let text = "FREQUENCY 12000000HZ; RUNTEST 5 TCK 1E-3 SEC MAXIMUM 1 SEC; RUNTEST DRPAUSE 7TCK; RUNTEST 2.0E1 SCK ENDSTATE RESET;
        FREQUENCY 1.00e+006 HZ; RUNTEST 3E-2 SEC; FREQUENCY; RUNTEST IDLE 50 TCK 1.0E-6 SEC;";
    let expected = [
        (RunTestIdle, 12_000, RunTestIdle),
        (PauseDr, 7, PauseDr),
        (PauseDr, 20, TestLogicReset),
        (PauseDr, 30_000, TestLogicReset),
        (RunTestIdle, 50, RunTestIdle),
    ];
    assert_eq!(commands(text), expected.map(|(state, cycles, end)| Command::RunTest { state, cycles, end }));
}

#[test]
fn paths_resets_and_parallel_vectors_are_read() {
    let text = "TRST ABSENT; STATE IDLE DRSELECT DRCAPTURE DREXIT1 DRPAUSE; PIOMAP (IN A OUT B INOUT C); PIO (HD X);";
    let actions = vec![PinAction::Drive(Logic::One), PinAction::Expect(false), PinAction::Ignore];
    let path = vec![RunTestIdle, SelectDrScan, CaptureDr, Exit1Dr, PauseDr];
    let pio = Command::Pio { pins: ["A", "B", "C"].map(String::from).into(), actions };
    assert_eq!(commands(text), [Command::Trst(false), Command::State(path), pio]);
}

#[test]
fn each_mistake_is_reported_on_its_line() {
    for (statement, cause) in [
        ("SDR 99999999999 TDI (0);", "limit"),
        ("RUNTEST 1E30 TCK;", "limit"),
        ("SDR 8 TDO (00);", "needs TDI"),
        ("SDR 3 TDI (F);", "has 4 bits"),
        ("SDR 8 TDI (0G);", "`G` is not"),
        ("SDR 8 TDI (00) SIR 8 TDI (00);", "found `SIR`"),
        ("SDR 8 TDI (00", "the file ends"),
        ("ENDDR DRSHIFT;", "not a stable state"),
        ("STATE DRSELECT DRPAUSE;", "no clock leads from Select-DR-Scan"),
        ("SRD 8;", "did you mean `SDR`"),
        ("PIO (H);", "before any PIOMAP"),
        ("PIOMAP (IN A); PIO (HL);", "2 characters for 1 pins"),
    ] {
        let error =
            svf::read(&Source::new("t.svf", format!("TRST ABSENT; STATE IDLE;\n{statement}"))).unwrap_err();
        assert!(error.place().unwrap().1 == 2 && error.to_string().contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_text_gives_a_program_or_a_placed_error(text in "((SDR|HIR|RUNTEST|STATE|PIO|PIOMAP|IDLE|TDI|TCK|SEC|1|9E9|\\(1\\)) |[;()/!\n\u{e9}]){0,9}") {
        if let Err(error) = svf::read(&Source::new("t.svf", text)) {
            prop_assert!(error.to_string().contains("t.svf"));
        }
    }
}
