//! The TAP controller of IEEE 1149.1, in the state assignment of the standard's example.

use wafersim_netlist::{Builder, Direction, Flop, Net};
use wafersim_standard::TapState::{self, *};

/// The state that each value of `state[3:0]` stands for.
const STATES: [TapState; 16] = [
    Exit2Dr,
    Exit1Dr,
    ShiftDr,
    PauseDr,
    SelectIrScan,
    UpdateDr,
    CaptureDr,
    SelectDrScan,
    Exit2Ir,
    Exit1Ir,
    ShiftIr,
    PauseIr,
    RunTestIdle,
    UpdateIr,
    CaptureIr,
    TestLogicReset,
];

static STATE_NAMES: [&str; 16] = {
    let (mut names, mut code) = ([""; 16], 0);
    while code < 16 {
        names[code] = STATES[code].name();
        code += 1;
    }
    names
};

/// The pins that drive a TAP controller.
#[derive(Clone, Copy, Debug)]
pub struct TapInputs {
    /// The test clock.
    pub tck: Net,
    /// Test mode select.
    pub tms: Net,
    /// Test reset, active low.
    pub trst_n: Option<Net>,
    /// Whether it starts in Test-Logic-Reset, as the standard demands of a device with no TRST pin.
    pub resets_at_power_up: bool,
}

/// What a TAP controller tells the registers. Each but the last two is 1 in the state of its name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are the standard's")]
pub struct Tap {
    pub tck: Net,
    pub run_test_idle: Net,
    pub capture_dr: Net,
    pub shift_dr: Net,
    pub update_dr: Net,
    pub capture_ir: Net,
    pub shift_ir: Net,
    pub update_ir: Net,
    /// 1 under TRST, and from the falling edge in Test-Logic-Reset. It never glitches.
    pub reset: Net,
    /// 1 from the falling edge in either shift state.
    pub tdo_enable: Net,
}

/// Adds a TAP controller as the part `tap`.
pub fn tap_controller(builder: &mut Builder, inputs: TapInputs) -> Tap {
    builder.part("tap", "tap_controller", |g| {
        let (tck, t) = (g.port("tck", inputs.tck), g.port("tms", inputs.tms));
        let trst = inputs.trst_n.map(|trst_n| {
            g.port("trst_n", trst_n);
            g.not(trst_n)
        });
        let resettable = |mut flop: Flop, value: bool| {
            flop.initial = inputs.resets_at_power_up.then_some(value);
            trst.map_or(flop, |trst| flop.reset_to(value, trst))
        };

        let state @ [a, b, c, d] = [(); 4].map(|()| g.wire());
        g.state_vector("state", &state, &STATE_NAMES);
        let inverse @ [na, nb, nc, nd] = state.map(|bit| g.not(bit));
        let nt = g.not(t);
        let sums: [&[&[Net]]; 4] = [
            &[&[nt, nc, a], &[t, nb], &[t, na], &[t, d, c]],
            &[&[nt, b, na], &[nt, nc], &[nt, nd, b], &[nt, nd, na], &[t, c, nb], &[t, d, c, a]],
            &[&[c, nb], &[c, a], &[t, nb]],
            &[&[d, nc], &[d, b], &[nt, c, nb], &[nd, c, nb, na]],
        ];
        for (bit, products) in state.into_iter().zip(sums) {
            let products: Vec<Net> = products.iter().map(|product| g.and(product.iter().copied())).collect();
            let next = g.or(products);
            g.drive(bit, resettable(Flop::rising(tck, next), true));
        }

        let mut decode = |name: &str, wanted: TapState, port: Option<Direction>| {
            let code = STATES.iter().take_while(|&&state| state != wanted).count();
            let net = g.and((0..4).map(|bit| if code >> bit & 1 == 1 { state[bit] } else { inverse[bit] }));
            g.declare(name, &[net], None, port);
            net
        };
        let test_logic_reset = decode("test_logic_reset", TestLogicReset, None);
        let [run_test_idle, capture_dr, shift_dr, update_dr, capture_ir, shift_ir, update_ir] = [
            ("run_test_idle", RunTestIdle),
            ("capture_dr", CaptureDr),
            ("shift_dr", ShiftDr),
            ("update_dr", UpdateDr),
            ("capture_ir", CaptureIr),
            ("shift_ir", ShiftIr),
            ("update_ir", UpdateIr),
        ]
        .map(|(name, state)| decode(name, state, Some(Direction::Output)));

        let reset = g.flop(resettable(Flop::falling(tck, test_logic_reset), true));
        let shifting = g.or([shift_dr, shift_ir]);
        let tdo_enable = g.flop(resettable(Flop::falling(tck, shifting), false));
        g.output("reset", reset);
        g.output("tdo_enable", tdo_enable);
        Tap {
            tck,
            run_test_idle,
            capture_dr,
            shift_dr,
            update_dr,
            capture_ir,
            shift_ir,
            update_ir,
            reset,
            tdo_enable,
        }
    })
}
