//! The fault simulator against one that takes one fault and one pattern at a time.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_fault::{Circuit, FaultList, Grading, Launch, Model, Patterns, Sites, Stream, grade};
use wafersim_netlist::{Builder, Driver, Flop, Gate, GateKind, Net, Netlist};
use wafersim_sim::Simd;
use wafersim_testing::seeded;

const INPUTS: usize = 3;
/// x¹¹ + x² + 1.
const POLYNOMIAL: u128 = 0x805;

fn netlists() -> impl Strategy<Value = Netlist> {
    use GateKind::*;
    let gate = (
        prop::sample::select(&[Buf, Not, And, Nand, Or, Nor, Xor, Xnor, Mux][..]),
        any::<[Index; 3]>(),
        any::<bool>(),
    );
    let picks = || prop::collection::vec(any::<Index>(), 1..4);
    (prop::collection::vec(gate, 1..16), picks(), picks()).prop_map(|(gates, flops, outputs)| {
        let mut b = Builder::new("random");
        let mut nets: Vec<Net> = (0..INPUTS).map(|n| b.input(&format!("i{n}"))).collect();
        let (clock, state) = (b.add(Driver::Input), b.wires(flops.len()));
        b.set_implicit_clock(clock);
        nets.extend(&state);
        for (kind, picks, is_wide) in gates {
            let count =
                [2 + usize::from(is_wide), 3, 1].into_iter().find(|&count| kind.accepts(count)).unwrap();
            nets.push(b.add(Gate::new(kind, picks[..count].iter().map(|pick| *pick.get(&nets)))));
        }
        nets[INPUTS..].iter().for_each(|&net| _ = b.name(&format!("n{}", net.index()), net));
        state.iter().zip(flops).for_each(|(&q, data)| b.drive(q, Flop::rising(clock, *data.get(&nets))));
        outputs.iter().enumerate().for_each(|(n, pick)| _ = b.output(&format!("o{n}"), *pick.get(&nets)));
        b.finish().unwrap()
    })
}

/// The value on every line by its name, and then what is observed, with one line stuck.
fn simulate(
    netlist: &Netlist,
    sources: &[bool],
    fault: Option<(&str, bool)>,
) -> (HashMap<String, bool>, Vec<bool>) {
    let (mut lines, mut uses, mut values) = (HashMap::new(), HashMap::<String, usize>::new(), HashMap::new());
    let mut line = |name: String, value: bool| {
        let count = *uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
        let name = if count == 1 { name } else { format!("{name}:{count}") };
        let value = fault.filter(|fault| fault.0 == name).map_or(value, |fault| fault.1);
        lines.insert(name, value);
        value
    };
    let pins = netlist.pins();
    let given: HashMap<Net, bool> = pins
        .iter()
        .filter_map(|pin| pin.input)
        .chain(netlist.flops().map(|flop| flop.0))
        .zip(sources.iter().copied())
        .collect();
    for &net in netlist.evaluation_order() {
        let value = match netlist.driver(net) {
            Driver::Gate(gate) => {
                let inputs: Vec<bool> = gate
                    .inputs
                    .iter()
                    .map(|input| {
                        line(format!("{}->{}", netlist.path(*input), netlist.path(net)), values[input])
                    })
                    .collect();
                gate.kind.inverts()
                    ^ match gate.kind {
                        GateKind::And | GateKind::Nand => !inputs.contains(&false),
                        GateKind::Or | GateKind::Nor => inputs.contains(&true),
                        GateKind::Mux => inputs[1 + usize::from(inputs[0])],
                        _ => inputs.iter().fold(false, |sum, input| sum ^ input),
                    }
            }
            _ => given.get(&net) == Some(&true),
        };
        values.insert(net, line(netlist.path(net), value));
    }
    let outputs = pins.iter().filter_map(|pin| Some((pin.output?, "(output)".to_owned())));
    let readers = outputs.chain(netlist.flops().map(|(net, flop)| (flop.data, netlist.path(net))));
    let observed =
        readers.map(|(net, reader)| line(format!("{}->{reader}", netlist.path(net)), values[&net])).collect();
    (lines, observed)
}

/// Each pattern's first vector, if it has two, and its last.
fn vectors(netlist: &Netlist, model: Model, launch: Launch, count: usize) -> Vec<[Vec<bool>; 2]> {
    let (flops, mut state) = (netlist.flops().count(), 1u128);
    let mut shift_in = |length: usize| {
        let mut bits = Vec::new();
        for _ in 0..length {
            bits.insert(0, state >> 10 == 1);
            state = if state >> 10 == 1 { state << 1 ^ POLYNOMIAL } else { state << 1 };
        }
        bits
    };
    let pair = |_| {
        if model == Model::StuckAt {
            return [Vec::new(), shift_in(INPUTS + flops)];
        }
        let [loaded, scan_in, inputs, new_inputs] = [flops, 1, INPUTS, INPUTS].map(&mut shift_in);
        let first = [inputs, loaded.clone()].concat();
        let response = simulate(netlist, &first, None).1;
        let launched = if launch == Launch::Capture {
            response[response.len() - flops..].into()
        } else {
            [scan_in, loaded].concat()
        };
        [first, [new_inputs, launched].concat()]
    };
    (0..count).map(pair).collect()
}

proptest! {
    #![proptest_config(seeded(48))]

    /// Every fault is held to the oracle, not only its class's representative, which proves the collapsing.
    #[test]
    fn each_fault_is_first_caught_by_the_same_pattern(
        netlist in netlists(),
        (model, launch) in prop::sample::select(&[(Model::StuckAt, Launch::Capture), (Model::Transition, Launch::Capture), (Model::Transition, Launch::Shift)][..]),
        sites in prop::sample::select(&[Sites::Lines, Sites::Pins][..]),
        count in 1..24usize,
    ) {
        let circuit = Circuit::new(&netlist, sites, true);
        let faults = FaultList::new(&circuit, model);
        let patterns = Patterns::Generated { stream: Stream::Lfsr { polynomial: POLYNOMIAL, seed: 1 }, count: count as u64, launch };
        let grading = Grading { circuit: &circuit, faults: &faults, patterns: &patterns, compactor: None, threads: 2, simd: Simd::best() };
        let detections = grade(&grading, &|_| ());
        let good = |[first, last]: [Vec<bool>; 2]| (simulate(&netlist, &first, None).0, simulate(&netlist, &last, None).1, last);
        let good: Vec<_> = vectors(&netlist, model, launch, count).into_iter().map(good).collect();
        for (fault, site) in faults.faults.iter().zip(faults.site_names(&circuit)) {
            let catches = |(before, response, last): &(HashMap<String, bool>, Vec<bool>, Vec<bool>)| {
                (model == Model::StuckAt || before[&site] == fault.value) && simulate(&netlist, last, Some((&site, fault.value))).1 != *response
            };
            prop_assert_eq!(detections[fault.class].first_pattern, good.iter().position(catches).map(|pattern| pattern as u64), "{} {}", site, fault.value);
        }
    }
}

/// A wide AND is caught only late, in a block that any thread may get.
#[test]
fn blocks_threads_and_instruction_sets_change_nothing() {
    let mut b = Builder::new("wide");
    let inputs: Vec<Net> = (0..11).map(|n| b.input(&format!("i{n}"))).collect();
    let all = b.and(inputs);
    b.output("all", all);
    let netlist = b.finish().unwrap();
    let circuit = Circuit::new(&netlist, Sites::Lines, true);
    let faults = FaultList::new(&circuit, Model::StuckAt);
    let patterns = Patterns::Generated {
        stream: Stream::Lfsr { polynomial: POLYNOMIAL, seed: 1 },
        count: 2100,
        launch: Launch::Capture,
    };

    let states = std::iter::successors(Some(1u128), |state| {
        Some(if state >> 10 == 1 { state << 1 ^ POLYNOMIAL } else { state << 1 })
    });
    let stream: Vec<bool> = states.map(|state| state >> 10 == 1).take(11 * 2100).collect();
    let first_with_one_zero =
        |input: usize| stream.chunks(11).position(|bits| (0..11).all(|bit| bits[10 - bit] == (bit != input)));
    for (simd, threads) in Simd::available().into_iter().flat_map(|simd| [(simd, 1), (simd, 3)]) {
        let detections = grade(
            &Grading {
                circuit: &circuit,
                faults: &faults,
                patterns: &patterns,
                compactor: None,
                threads,
                simd,
            },
            &|_| (),
        );
        for input in 0..11 {
            assert_eq!(
                detections[faults.faults[2 * input + 1].class].first_pattern,
                first_with_one_zero(input).map(|pattern| pattern as u64)
            );
        }
    }
}
