//! The engine against the plain evaluator, on random circuits, links, faults and stimuli.

use std::sync::Arc;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use wafersim_netlist::{Builder, Driver, Flop, Gate, GateKind, Logic, Net, Netlist, Trigger};
use wafersim_sim::{Fault, Link, Options, Point, PowerUp, SimError, Simd, Simulator};
use wafersim_testing::{Oracle, seeded};

fn pick<T: Copy>(random: &mut ChaCha8Rng, items: &[T]) -> T {
    items[random.random_range(..items.len())]
}

struct Circuit {
    netlist: Arc<Netlist>,
    clock: Net,
    /// The inputs that change rarely: scan enables, a reset and a second clock.
    controls: Vec<Net>,
    data: Vec<Net>,
    links: Vec<Link>,
}

/// Random logic around a scan chain of two parts, with loose flip-flops and latches of every kind.
fn random_circuit(random: &mut ChaCha8Rng, lanes: usize) -> Circuit {
    use GateKind::*;
    let mut b = Builder::new("random");
    let clock = b.input("clock");
    let controls: Vec<Net> = (0..4).map(|n| b.input(&format!("control{n}"))).collect();
    let data: Vec<Net> = (0..3).map(|n| b.input(&format!("data{n}"))).collect();
    let linked: Vec<Net> = (0..2).map(|n| b.input(&format!("linked{n}"))).collect();
    let chain = b.wires(random.random_range(0..28));
    let loose = b.wires(random.random_range(1..7));
    let mut pool = [&data[..], &linked, &chain, &loose, &controls[..1]].concat();
    pool.extend([b.constant(false), b.constant(true), b.add(Driver::Unknown)]);
    for _ in 0..random.random_range(5..40) {
        let kind = pick(random, &[Assign, Buf, Not, And, Nand, Or, Nor, Xor, Xnor, Mux]);
        let counts: Vec<usize> = (1..5).filter(|&count| kind.accepts(count)).collect();
        let inputs: Vec<Net> = (0..pick(random, &counts)).map(|_| pick(random, &pool)).collect();
        pool.push(b.add(Gate::new(kind, inputs)));
    }
    b.pad(pick(random, &pool), pick(random, &pool), None);

    let registered_enable = b.flop(Flop::falling(clock, controls[1]));
    let enables = [controls[0], pick(random, &[controls[0], controls[1], registered_enable])];
    let (split, mut previous) = (random.random_range(0..20), pick(random, &pool));
    for (position, &q) in chain.iter().enumerate() {
        let (enable, captured) = (enables[usize::from(position >= split)], pick(random, &pool));
        let shifted = if random.random_bool(0.2) { b.not(previous) } else { previous };
        let next = if random.random_bool(0.5) {
            b.mux(enable, captured, shifted)
        } else {
            let disable = b.not(enable);
            let terms = [b.and([shifted, enable]), b.and([captured, disable])];
            b.or(terms)
        };
        b.drive(q, Flop::rising(clock, next));
        previous = q;
    }
    for &q in &loose {
        let gated = b.and([clock, pick(random, &pool)]);
        let any = pick(random, &pool);
        let trigger =
            pick(random, &[Trigger::Rising, Trigger::Rising, Trigger::Falling, Trigger::High, Trigger::Low]);
        let mut flop =
            Flop::new(trigger, pick(random, &[clock, clock, controls[2], gated, any]), pick(random, &pool));
        let any = pick(random, &pool);
        flop.clear = pick(random, &[None, None, None, Some(controls[3]), Some(any)]);
        flop.set = pick(random, &[None, None, None, None, Some(controls[3]), Some(data[0])]);
        flop.initial = pick(random, &[None, None, Some(false), Some(true)]);
        b.drive(q, flop);
    }
    let sources = [chain, loose].concat();
    let link = |&to: &Net| {
        let from = pick(random, &sources);
        let distances: Vec<isize> = (0..random.random_range(1..3))
            .map(|_| pick(random, &[0, 1, 1, 3, 32, 64, 65, 130, 1024, 1030, -1, -64, -70]))
            .collect();
        let pairs = distances.iter().flat_map(|&distance| {
            (0..lanes)
                .filter_map(move |to| Some((to.checked_add_signed(-distance).filter(|&l| l < lanes)?, to)))
        });
        Link { from, to, lanes: pairs.filter(|_| random.random_bool(0.9)).collect() }
    };
    let links = linked.iter().map(link).collect();
    Circuit { netlist: Arc::new(b.finish().unwrap()), clock, controls, data, links }
}

/// Settles every lane's oracle in step, and says whether they all come to rest.
fn settle(oracles: &mut [Oracle], links: &[Link]) -> bool {
    (0..300).any(|_| {
        oracles.iter_mut().for_each(Oracle::evaluate);
        for link in links {
            let mut values = vec![Logic::Zero; oracles.len()];
            for &(from, to) in &link.lanes {
                let value = oracles[from].value(link.from);
                if values[to] != Logic::One && value != Logic::Zero {
                    values[to] = value;
                }
            }
            oracles.iter_mut().zip(values).for_each(|(oracle, value)| oracle.set(link.to, value));
        }
        oracles.iter_mut().for_each(Oracle::evaluate);
        oracles.iter_mut().map(Oracle::react).filter(|&changed| changed).count() == 0
    })
}

fn compare(seed: u64, lanes: usize, steps: usize) -> Result<(), TestCaseError> {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let Circuit { netlist, clock, controls, data, links } = random_circuit(random, lanes);
    let nets: Vec<Net> = netlist.nets().collect();
    let (power_up, start) = pick(
        random,
        &[(PowerUp::Zeros, Logic::Zero), (PowerUp::Ones, Logic::One), (PowerUp::Unknown, Logic::X)],
    );
    let mut oracles = vec![Oracle::new(&netlist, start); lanes];
    let points: Vec<Point> =
        (0..lanes).flat_map(|lane| nets.iter().map(move |&net| Point { net, lane })).collect();
    let last_lane = &points[points.len() - nets.len()..];
    let engine = |simd| {
        let options = Options { lanes, links: links.clone(), power_up, simd, ..Options::default() };
        let mut engine = Simulator::new(netlist.clone(), &options).unwrap();
        // The last lane alone is sampled in another way than all lanes together.
        let probes = [engine.probe(points.iter().copied()), engine.probe(last_lane.iter().copied())];
        (engine, probes)
    };
    let mut engines: Vec<_> = Simd::available().into_iter().map(engine).collect();
    let mut faults: Vec<Fault> = Vec::new();
    let mut levels = vec![false; nets.len()];
    for step in 0..steps {
        let mut drives: Vec<(Net, Logic)> = Vec::new();
        let rates: Vec<_> =
            controls.iter().map(|&net| (net, if levels[net.index()] { 0.06 } else { 0.25 })).collect();
        for (net, rate) in rates.into_iter().chain(data.iter().map(|&net| (net, 0.5))).chain([(clock, 0.9)]) {
            if random.random_bool(rate) {
                levels[net.index()] ^= true;
                drives.push((
                    net,
                    if random.random_bool(0.02) { Logic::X } else { levels[net.index()].into() },
                ));
            }
        }
        for (net, value) in drives {
            oracles.iter_mut().for_each(|oracle| oracle.set(net, value));
            engines.iter_mut().for_each(|(engine, _)| engine.drive(net, value));
        }
        if random.random_bool(0.05) {
            let net = pick(random, &[data[0], data[1], controls[0]]);
            let high: Vec<bool> = (0..lanes).map(|_| random.random()).collect();
            oracles.iter_mut().zip(&high).for_each(|(oracle, &level)| oracle.set(net, level));
            engines
                .iter_mut()
                .for_each(|(engine, _)| engine.drive_lanes(net, (0..lanes).filter(|&l| high[l])));
        }
        if random.random_bool(if step == 0 { 0.7 } else { 0.03 }) {
            let count = random.random_range(1..12);
            let mut draw = |_| Fault {
                net: pick(random, &nets),
                lane: random.random_range(..lanes),
                stuck: random.random(),
            };
            let new: Vec<Fault> = (0..count).map(&mut draw).collect();
            new.iter().for_each(|fault| oracles[fault.lane].force(fault.net, Some(fault.stuck)));
            engines.iter_mut().for_each(|(engine, _)| engine.inject(new.iter().copied()));
            faults.extend(new);
        }
        if let Some(Fault { net, lane, .. }) = faults.pop_if(|_| random.random_bool(0.05)) {
            oracles[lane].force(net, None);
            engines.iter_mut().for_each(|(engine, _)| engine.release(Point { net, lane }));
        }
        let settles = settle(&mut oracles, &links);
        let look = step + 1 == steps || random.random_bool(0.2);
        for (engine, probes) in &mut engines {
            let result = engine.settle();
            prop_assert_eq!(matches!(result, Err(SimError::Oscillation { .. })), !settles, "step {}", step);
            if settles && look {
                for (point, seen) in points
                    .iter()
                    .chain(last_lane)
                    .zip(probes.map(|probe| engine.read(probe).unwrap()).concat())
                {
                    let expected = oracles[point.lane].shown(point.net);
                    prop_assert!(seen == expected, "step {step}: {point:?} is {seen}, not {expected}");
                }
            }
        }
        if !settles {
            break;
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn in_few_lanes(seed: u64, lanes in 1..5usize) {
        compare(seed, lanes, 150)?;
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn around_the_ends_of_words(seed: u64) {
        for lanes in [1, 63, 64, 65, 513] {
            compare(seed, lanes, 60)?;
        }
    }

    #[test]
    fn across_blocks(seed: u64) {
        compare(seed, 2100, 30)?;
    }

    /// Too long for the oracle; one thread has been held to it above.
    #[test]
    fn threads_change_nothing(seed: u64) {
        let lanes = 3100;
        let run = |threads| {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let mut b = Builder::new("smear");
            let [clock, data, below] = ["clock", "data", "below"].map(|name| b.input(name));
            let chain = b.wires(12);
            let feedback = b.xor([data, below, chain[8], chain[11]]);
            for (&q, next) in chain.iter().zip([feedback].iter().chain(&chain)) {
                b.drive(q, Flop::rising(clock, *next));
            }
            let distance = random.random_range(1..=1024);
            let links = vec![Link { from: chain[5], to: below, lanes: (distance..lanes).map(|l| (l - distance, l)).collect() }];
            let options = Options { lanes, links, power_up: PowerUp::Random(seed), threads, ..Options::default() };
            let mut engine = Simulator::new(Arc::new(b.finish().unwrap()), &options).unwrap();
            for step in 0..30_000 {
                engine.drive(clock, step % 2 == 1);
                engine.drive(data, random.random::<bool>());
                engine.settle().unwrap();
            }
            let probe = engine.probe((0..lanes).map(|lane| Point { net: chain[11], lane }));
            engine.read(probe).unwrap()
        };
        let alone = run(1);
        prop_assert!(alone.contains(&Logic::Zero) && alone.contains(&Logic::One));
        prop_assert_eq!(&run(2), &alone);
        prop_assert_eq!(&run(3), &alone);
    }
}

/// A counter that selects for many flip-flops looks like control, and has too many states to be it.
#[test]
fn a_counter_taken_for_control_is_dropped_with_no_change_of_value() {
    let mut b = Builder::new("counter");
    let (clock, data) = (b.input("clock"), b.input("data"));
    let count = b.wires(13);
    for (position, &q) in count.iter().enumerate() {
        let carry = b.and(count[..position].iter().copied());
        let next = b.xor([q, carry]);
        b.drive(q, Flop::rising(clock, next));
    }
    let select = b.xor(count.iter().copied());
    let chain = b.wires(12);
    for (&q, &previous) in chain.iter().zip([data].iter().chain(&chain)) {
        let next = b.mux(select, q, previous);
        b.drive(q, Flop::rising(clock, next));
    }
    let netlist = Arc::new(b.finish().unwrap());
    let mut oracle = Oracle::new(&netlist, Logic::Zero);
    let mut engine = Simulator::new(netlist.clone(), &Options::default()).unwrap();
    let probe = engine.probe(netlist.nets().map(|net| Point { net, lane: 0 }));
    for step in 0..20_000u32 {
        for (net, level) in [(clock, step % 2 == 1), (data, step % 7 < 3)] {
            oracle.set(net, level);
            engine.drive(net, level);
        }
        oracle.settle();
        let expected: Vec<Logic> = netlist.nets().map(|net| oracle.value(net)).collect();
        assert_eq!(engine.read(probe).unwrap(), expected, "step {step}");
    }
}
