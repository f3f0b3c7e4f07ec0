//! Boundary cells and whole devices, on the plain evaluator.

use proptest::prelude::*;
use wafersim_netlist::{Logic, Netlist};
use wafersim_parts::coreless_device;
use wafersim_standard::CellType::*;
use wafersim_standard::Function::*;
use wafersim_standard::*;
use wafersim_testing::{Oracle, seeded};

const INSTRUCTIONS: [&str; 7] = ["EXTEST", "SAMPLE", "INTEST", "CLAMP", "HIGHZ", "IDCODE", "USER"];

/// A device with a pin `P0`, `P1` and so on for each cell. A cell that can be disabled is followed by its control.
fn device(cells: &[(CellType, Function)], ir_length: usize, has_trst: bool) -> Device {
    let port = |name: &str, mode| Port { name: name.into(), mode, range: None };
    let mut ports: Vec<Port> = ["tck", "tms", "tdi", "trst"].map(|name| port(name, PortMode::In)).into();
    ports.push(port("tdo", PortMode::Out));
    let mut boundary = Vec::new();
    for (index, &(cell_type, function)) in cells.iter().enumerate() {
        let pin = Some(PortBit { port: ports.len(), position: 0 })
            .filter(|_| !function.is_control() && function != Internal);
        let mode = if function == Bidir {
            PortMode::Inout
        } else if function.drives_pin() {
            PortMode::Out
        } else {
            PortMode::In
        };
        ports.push(port(&format!("P{index}"), mode));
        let disable = Disable { cell: boundary.len() + 1, value: false, pull: None };
        let disable = matches!(function, Output3 | Bidir).then_some(disable);
        boundary.push(BoundaryCell::new(cell_type, function, pin, disable));
        boundary.extend(disable.map(|_| BoundaryCell::new(Bc1, ControlR, None, None)));
        if cell_type == Bc5 {
            boundary.last_mut().unwrap().roles.push(CellRole {
                function: Control,
                pin: None,
                safe: None,
                disable: None,
            });
        }
    }
    let instruction = |(opcode, name): (usize, &&str)| Instruction {
        name: name.to_string(),
        opcodes: vec![BitPattern::of(opcode as u64, ir_length)],
        register: match opcode {
            0..3 => Register::Boundary,
            5 => Register::DeviceId,
            6 => Register::User { name: "USER".into(), length: 5 },
            _ => Register::Bypass,
        },
        captures: None,
        is_private: false,
    };
    let [tck, tms, tdi, trst, tdo] = std::array::from_fn(|port| PortBit { port, position: 0 });
    Device {
        entity: "device".into(),
        ports,
        tap: TapPorts { tck, tms, tdi, tdo, trst: has_trst.then_some(trst) },
        compliance: Vec::new(),
        ir_capture: BitPattern::of(1, ir_length),
        instructions: INSTRUCTIONS.iter().enumerate().map(instruction).collect(),
        idcode: Some(BitPattern::of(0x1234_5679, 32)),
        usercode: None,
        boundary,
        runbist: None,
    }
}

struct Tester<'a> {
    netlist: &'a Netlist,
    oracle: Oracle<'a>,
    state: TapState,
}

impl<'a> Tester<'a> {
    fn new(netlist: &'a Netlist, power_up: bool) -> Tester<'a> {
        let mut tester = Tester {
            netlist,
            oracle: Oracle::new(netlist, power_up.into()),
            state: TapState::TestLogicReset,
        };
        [false, true].into_iter().for_each(|level| tester.drive("trst", level));
        tester
    }

    fn drive(&mut self, name: &str, level: bool) {
        let pins = self.netlist.pins().into_iter().filter(|pin| pin.name == name);
        pins.filter_map(|pin| pin.input).for_each(|input| self.oracle.set(input, level));
        self.oracle.settle();
    }

    fn force(&mut self, path: &str, level: bool) {
        self.netlist.find(path).into_iter().for_each(|net| self.oracle.force(net, Some(level)));
    }

    fn shown(&self, path: &str) -> Logic {
        self.oracle.shown(self.netlist.find(path).unwrap())
    }

    fn clock(&mut self, tms: bool, tdi: bool) {
        [("tms", tms), ("tdi", tdi), ("tck", true), ("tck", false)]
            .into_iter()
            .for_each(|(pin, level)| self.drive(pin, level));
        self.state = self.state.next(tms);
    }

    fn scan(&mut self, shift: TapState, bits: &[bool]) -> Vec<bool> {
        self.state.path_to(shift).into_iter().for_each(|tms| self.clock(tms, true));
        let mut seen = Vec::new();
        for (index, &bit) in bits.iter().enumerate() {
            seen.push(self.shown("tdo") == Logic::One);
            self.clock(index + 1 == bits.len(), bit);
        }
        [true, false].into_iter().for_each(|tms| self.clock(tms, true));
        seen
    }

    fn load(&mut self, instruction: &str, ir_length: usize) {
        let opcode = INSTRUCTIONS.iter().position(|&name| name == instruction).unwrap();
        self.scan(TapState::ShiftIr, &(0..ir_length).map(|bit| opcode >> bit & 1 == 1).collect::<Vec<_>>());
    }
}

/// Holds a cell to what it must capture under EXTEST, SAMPLE and INTEST: its parallel input PI, its update
/// latch UPD, the pad PO, or `-` for no demand. The three are made to differ in every way.
fn captures(cell_type: CellType, function: Function, is_driving: bool, row: [&str; 3]) {
    let description = device(&[(cell_type, function)], 3, true);
    let netlist = coreless_device(&description).unwrap();
    let is_fed_by_core = function.is_control() || function == Internal || is_driving;
    for ((instruction, source), levels) in
        INSTRUCTIONS.into_iter().zip(row).flat_map(|case| (0..8).map(move |levels| (case, levels)))
    {
        let [pad, from_core, latched] = [1, 2, 4].map(|bit| levels & bit != 0);
        let mut tester = Tester::new(&netlist, false);
        tester.force("P0", pad);
        tester.force("core.cell_0", from_core);
        tester.force("core.cell_1", is_driving);
        tester.load("SAMPLE", 3);
        let load = &[latched, is_driving][..description.boundary.len()];
        tester.scan(TapState::ShiftDr, load);
        tester.load(instruction, 3);
        let captured = tester.scan(TapState::ShiftDr, load)[0];
        let expected = match source {
            "PI" if is_fed_by_core => from_core,
            "PI" | "PO" => pad,
            "UPD" => latched,
            _ => continue,
        };
        assert_eq!(captured, expected, "{cell_type:?} {function:?} under {instruction}, levels {levels:03b}");
    }
}

macro_rules! rows {
    ($($name:ident: $cell:ident, [$($function:ident),+], $is_driving:literal, $row:literal;)+) => {$(
        #[test]
        fn $name() {
            let row: Vec<&str> = $row.split(' ').collect();
            $(captures($cell, $function, $is_driving, [row[0], row[1], row[2]]);)+
        }
    )+};
}

rows! {
    bc_0_input: Bc0, [Input], false, "PI PI -";
    bc_0_output: Bc0, [Output2, Output3, Control, Internal], true, "- PI -";
    bc_1_input: Bc1, [Input], false, "PI PI PI";
    bc_1_output: Bc1, [Output2, Output3, Control, ControlR, Internal], true, "PI PI PI";
    bc_2_input: Bc2, [Input, Internal], false, "PI PI UPD";
    bc_2_output3_and_control: Bc2, [Output3, Control], true, "UPD PI PI";
    bc_2_output2: Bc2, [Output2], true, "UPD PI -";
    bc_3: Bc3, [Input, Internal], false, "PI PI PI";
    bc_4_input: Bc4, [Input], false, "PI PI -";
    bc_4_clock_and_internal: Bc4, [Clock, Internal, ObserveOnly], false, "PI PI PI";
    bc_5: Bc5, [Input], false, "PI PI UPD";
    bc_6_in: Bc6, [Bidir], false, "PI PI UPD";
    bc_6_out: Bc6, [Bidir], true, "UPD PI PI";
    bc_7_in: Bc7, [Bidir], false, "PI PI UPD";
    bc_7_out: Bc7, [Bidir], true, "PO PI PI";
    bc_8_in: Bc8, [Bidir], false, "PI PI -";
    bc_8_out: Bc8, [Bidir], true, "PO PO -";
    bc_9: Bc9, [Output2, Output3], true, "PO PI PI";
    bc_10: Bc10, [Output2, Output3], true, "PO PO -";
}

#[test]
fn bc_3_and_bc_4_have_no_update_latch() {
    let flops = |cell_type| coreless_device(&device(&[(cell_type, Input)], 3, true)).unwrap().census().flops;
    assert_eq!([flops(Bc3), flops(Bc4)], [flops(Bc1) - 1; 2]);
}

#[test]
fn a_reset_turns_a_controlr_cell_off() {
    let netlist = coreless_device(&device(&[(Bc1, Output3)], 3, false)).unwrap();
    let mut tester = Tester::new(&netlist, false);
    tester.load("EXTEST", 3);
    tester.scan(TapState::ShiftDr, &[true, true]);
    assert_eq!(tester.shown("P0"), Logic::One);
    (0..5).for_each(|_| tester.clock(true, true));
    tester.load("EXTEST", 3);
    assert_eq!(tester.shown("P0"), Logic::Z);
}

fn cells() -> impl Strategy<Value = Vec<(CellType, Function)>> {
    let of = |types: &'static [CellType], functions: &'static [Function]| {
        (prop::sample::select(types), prop::sample::select(functions))
    };
    let cell = prop_oneof![
        of(&[Bc0, Bc1, Bc2, Bc3, Bc4, Bc5], &[Input]),
        of(&[Bc0, Bc1, Bc2, Bc9, Bc10], &[Output2, Output3]),
        of(&[Bc0, Bc6, Bc7, Bc8], &[Bidir]),
        of(&[Bc1, Bc2, Bc4], &[Internal]),
    ];
    prop::collection::vec(cell, 1..7)
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn pins_move_only_on_an_update_or_reset_and_tdo_only_on_falling_edges(
        cells in cells(),
        (ir_length, has_trst, power_up) in (3..6usize, any::<bool>(), any::<bool>()),
        first in prop::sample::select(&INSTRUCTIONS[..]),
        walk in prop::collection::vec((prop::bool::weighted(0.3), any::<bool>()), 0..200),
    ) {
        let netlist = coreless_device(&device(&cells, ir_length, has_trst)).unwrap();
        let mut tester = Tester::new(&netlist, power_up);
        tester.load(first, ir_length);
        let look = |tester: &Tester| (tester.shown("tdo"), (0..cells.len()).map(|pin| tester.shown(&format!("P{pin}"))).collect::<Vec<_>>());
        for (tms, tdi) in walk {
            let before = look(&tester);
            for (pin, level) in [("tms", tms), ("tdi", tdi), ("tck", true), ("tms", !tms), ("tdi", !tdi)] {
                tester.drive(pin, level);
                prop_assert_eq!(&look(&tester), &before, "{} in {}", pin, tester.state);
            }
            tester.drive("tck", false);
            tester.state = tester.state.next(tms);
            let (tdo, pins) = look(&tester);
            prop_assert_eq!(tdo != Logic::Z, matches!(tester.state, TapState::ShiftDr | TapState::ShiftIr));
            prop_assert!(pins == before.1 || matches!(tester.state, TapState::UpdateDr | TapState::UpdateIr | TapState::TestLogicReset));
        }
    }
}
