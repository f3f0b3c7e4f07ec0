//! The gates of the TAP controller against the standard's state diagram.

use proptest::prelude::*;
use wafersim_netlist::{Builder, Logic, Net, Netlist};
use wafersim_parts::{TapInputs, tap_controller};
use wafersim_standard::TapState;
use wafersim_testing::{Oracle, seeded};

/// Each state, and the next one for TMS 0 and for TMS 1.
const DIAGRAM: &str = "
    Test-Logic-Reset Run-Test/Idle Test-Logic-Reset
    Run-Test/Idle    Run-Test/Idle Select-DR-Scan
    Select-DR-Scan   Capture-DR    Select-IR-Scan
    Capture-DR       Shift-DR      Exit1-DR
    Shift-DR         Shift-DR      Exit1-DR
    Exit1-DR         Pause-DR      Update-DR
    Pause-DR         Pause-DR      Exit2-DR
    Exit2-DR         Shift-DR      Update-DR
    Update-DR        Run-Test/Idle Select-DR-Scan
    Select-IR-Scan   Capture-IR    Test-Logic-Reset
    Capture-IR       Shift-IR      Exit1-IR
    Shift-IR         Shift-IR      Exit1-IR
    Exit1-IR         Pause-IR      Update-IR
    Pause-IR         Pause-IR      Exit2-IR
    Exit2-IR         Shift-IR      Update-IR
    Update-IR        Run-Test/Idle Select-DR-Scan";

fn successor(state: &str, tms: bool) -> &'static str {
    let words: Vec<&str> = DIAGRAM.split_whitespace().collect();
    words.chunks(3).find(|row| row[0] == state).unwrap()[1 + usize::from(tms)]
}

fn controller() -> Netlist {
    let mut b = Builder::new("top");
    let [tck, tms, trst_n] = ["tck", "tms", "trst_n"].map(|name| b.input(name));
    tap_controller(&mut b, TapInputs { tck, tms, trst_n: Some(trst_n), resets_at_power_up: false });
    b.finish().unwrap()
}

struct Bench<'a>(&'a Netlist, Oracle<'a>);

impl<'a> Bench<'a> {
    fn in_state(netlist: &'a Netlist, code: usize) -> Bench<'a> {
        let mut bench = Bench(netlist, Oracle::new(netlist, Logic::Zero));
        for bit in 0..4 {
            bench.1.set(bench.net(&format!("tap.state[{bit}]")), code >> bit & 1 == 1);
        }
        bench.drive("trst_n", true);
        bench
    }

    fn net(&self, path: &str) -> Net {
        self.0.find(path).unwrap()
    }

    fn drive(&mut self, pin: &str, level: bool) {
        self.1.set(self.net(pin), level);
        self.1.settle();
    }

    fn clock(&mut self, tms: bool) {
        [("tms", tms), ("tck", true), ("tck", false)]
            .into_iter()
            .for_each(|(pin, level)| self.drive(pin, level));
    }

    fn is_high(&self, name: &str) -> bool {
        self.1.value(self.net(&format!("tap.{name}"))) == Logic::One
    }

    fn state(&self) -> &'static str {
        let names = self.0.signals().iter().find_map(|signal| signal.value_names).unwrap();
        names[(0..4).map(|bit| usize::from(self.is_high(&format!("state[{bit}]"))) << bit).sum::<usize>()]
    }
}

#[test]
fn the_testers_diagram_is_the_standards() {
    for (state, tms) in TapState::all().into_iter().flat_map(|state| [(state, false), (state, true)]) {
        assert_eq!(state.next(tms).name(), successor(state.name(), tms));
    }
}

#[test]
fn five_clocks_with_tms_high_or_trst_alone_reset_any_state() {
    let netlist = controller();
    for code in 0..16 {
        let mut bench = Bench::in_state(&netlist, code);
        (0..5).for_each(|_| bench.clock(true));
        assert!(bench.state() == "Test-Logic-Reset" && bench.is_high("reset"), "TMS from {code}");

        let mut bench = Bench::in_state(&netlist, code);
        bench.drive("trst_n", false);
        assert!(bench.state() == "Test-Logic-Reset" && bench.is_high("reset"), "TRST from {code}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_walk_from_any_state_follows_the_diagram(code in 0..16usize, walk: Vec<bool>) {
        let netlist = controller();
        let mut bench = Bench::in_state(&netlist, code);
        for tms in walk {
            let expected = successor(bench.state(), tms);
            bench.clock(tms);
            prop_assert_eq!(bench.state(), expected);
            for decoded in ["Run-Test/Idle", "Capture-DR", "Shift-DR", "Update-DR", "Capture-IR", "Shift-IR", "Update-IR"] {
                prop_assert_eq!(bench.is_high(&decoded.to_lowercase().replace(['-', '/'], "_")), expected == decoded);
            }
            prop_assert_eq!(bench.is_high("tdo_enable"), expected.starts_with("Shift"));
        }
    }
}
