//! The voting hardware of Rangarajan, Fussell and Malek (1987), section 6.
//!
//! A test is one data scan, whose response is compacted into a signature. The vote then runs in
//! Run-Test/Idle with a slot for each place in the cluster. The die that holds the token sends its
//! signature over the one-bit bus, and then a 1, which tells a full slot from that of a missing die.

use wafersim_netlist::{Builder, Direction, Flop, Net};

use crate::lfsr::{counter, incremented};
use crate::register::holding_register;
use crate::{Polynomial, Stepping, TestLogic};

/// The size of a die's voting unit.
#[derive(Clone, Copy, Debug)]
pub struct VoterSize {
    /// The places in a cluster.
    pub slots: usize,
    /// The length of the signature register.
    pub signature_bits: usize,
}

impl VoterSize {
    /// The width of the vote counter and of the threshold register.
    pub fn count_bits(&self) -> usize {
        (self.slots.max(2) - 1).ilog2() as usize + 1
    }

    /// The rising edges in Run-Test/Idle that a vote takes, with the one that sets the status.
    pub fn cycles(&self) -> u64 {
        (self.slots * (self.signature_bits + 1)) as u64 + 1
    }
}

/// What a voting unit reads.
#[derive(Clone, Copy, Debug)]
pub struct VoterInputs {
    /// 1 under the instruction that votes.
    pub active: Net,
    /// The response, as it shifts out.
    pub response: Net,
    /// The cluster's wired-OR bus.
    pub bus: Net,
    /// The token of the die before.
    pub token: Net,
    /// 1 in the first die of a cluster.
    pub leader: Net,
}

/// What a voting unit drives.
#[derive(Clone, Debug)]
pub struct Voter {
    /// Its share of the bus.
    pub bus: Net,
    /// 1 while it holds the token.
    pub token: Net,
    /// 1 once it has lost a vote. It goes on voting.
    pub status: Net,
}

/// The moments of a vote.
struct Timing {
    tck: Net,
    restart: Net,
    sending: Net,
    slot_ends: Net,
    deciding: Net,
}

/// Adds the parts `monitor`, `signature`, `compare`, `votes`, `voter` and the register THRESHOLD.
pub fn voting_unit(b: &mut Builder, logic: &mut TestLogic, size: VoterSize, inputs: VoterInputs) -> Voter {
    let (tap, outgoing) = (logic.tap, b.wire());
    let (timing, token, bus) = b.part("monitor", "communication_monitor", |b| {
        let (tck, active) = (b.port("tck", tap.tck), b.port("active", inputs.active));
        let (capture, idle) =
            (b.port("capture_dr", tap.capture_dr), b.port("run_test_idle", tap.run_test_idle));
        let (restart, reset) = (b.and([active, capture]), b.port("reset", tap.reset));
        // Until a test has restarted them, the counters hold their power-up state.
        let has_response = b.wire();
        let next = b.or([has_response, restart]);
        b.drive(has_response, Flop::rising(tck, next).reset_to(false, reset));
        b.name("has_response", has_response);
        let (running, slot_ends) = (b.and([active, idle, has_response]), b.wire());
        let when = |enable| Stepping { clock: tck, restart, enable };
        let all_sent = counter(b, "slots", size.slots as u64, when(slot_ends));
        let more_slots = b.not(all_sent);
        let voting = b.and([running, more_slots]);
        let last_bit = counter(b, "bits", size.signature_bits as u64, when(voting));
        let (more_bits, ending) = (b.not(last_bit), b.and([voting, last_bit]));
        b.assign(slot_ends, ending);
        let (sending, deciding) = (b.and([voting, more_bits]), b.and([running, all_sent]));

        let (token, before, leader) =
            (b.wire(), b.port("token_in", inputs.token), b.port("leader", inputs.leader));
        let passed = b.mux(slot_ends, token, before);
        let next = b.mux(restart, passed, leader);
        b.drive(token, Flop::rising(tck, next));
        b.port("outgoing", outgoing);
        let data = b.and([sending, outgoing]);
        let sent = b.or([data, slot_ends]);
        let bus = b.and([token, sent]);
        let [restart, sending, slot_ends, deciding, token, bus] = [
            ("restart", restart),
            ("sending", sending),
            ("slot_ends", slot_ends),
            ("deciding", deciding),
            ("token", token),
            ("bus_out", bus),
        ]
        .map(|(name, net)| b.output(name, net));
        (Timing { tck, restart, sending, slot_ends, deciding }, token, bus)
    });

    let compacting = b.and([inputs.active, tap.shift_dr]);
    let top = signature_register(b, size.signature_bits, &timing, compacting, inputs.response);
    b.assign(outgoing, top);
    let agrees = signature_comparator(b, &timing, top, inputs.bus, token);
    let votes = b.part("votes", "vote_counter", |b| {
        let (stepping, count) = (
            Stepping { clock: timing.tck, restart: timing.restart, enable: agrees },
            b.wires(size.count_bits()),
        );
        stepping.declare_ports(b);
        b.vector("count", &count, Some(Direction::Output));
        let next = incremented(b, &count);
        stepping.drive(b, &count, &next, 0);
        count
    });
    let mut threshold = Vec::new();
    logic.data_register(b, "THRESHOLD", false, |b, control, logic| {
        threshold = holding_register(b, control, logic.tdi, size.count_bits());
        threshold[0]
    });

    let status = b.part("voter", "voter", |b| {
        let (tck, reset, deciding) =
            (b.port("tck", tap.tck), b.port("reset", tap.reset), b.port("deciding", timing.deciding));
        b.vector("votes", &votes, Some(Direction::Input));
        b.vector("threshold", &threshold, Some(Direction::Input));
        // The highest bit in which the two differ decides.
        let too_few = votes.iter().zip(&threshold).fold(b.constant(false), |lower, (&vote, &wanted)| {
            let differs = b.xor([vote, wanted]);
            b.mux(differs, lower, wanted)
        });
        b.name("too_few", too_few);
        let (lost, status) = (b.and([deciding, too_few]), b.wire());
        let next = b.or([status, lost]);
        b.drive(status, Flop::rising(tck, next).reset_to(false, reset));
        b.output("status", status)
    });
    Voter { bus, token, status }
}

/// A serial signature register whose taps open to make it a ring. Returns its top stage.
fn signature_register(b: &mut Builder, bits: usize, timing: &Timing, compacting: Net, response: Net) -> Net {
    b.part("signature", "signature_register", |b| {
        let (compacting, response) = (b.port("compacting", compacting), b.port("response", response));
        let (clock, restart, sending) =
            (b.port("tck", timing.tck), b.port("restart", timing.restart), b.port("sending", timing.sending));
        let (polynomial, state) = (Polynomial::of_degree(bits), b.wires(bits));
        b.vector("state", &state, None);
        let top = state[bits - 1];
        let (incoming, feedback) = (b.and([response, compacting]), b.and([top, compacting]));
        let stage = |bit: usize| match bit {
            0 => b.xor([top, incoming]),
            _ => b.xor(
                [state[bit - 1]].into_iter().chain(polynomial.exponents().contains(&bit).then_some(feedback)),
            ),
        };
        let next: Vec<Net> = (0..bits).map(stage).collect();
        Stepping { clock, restart, enable: b.or([compacting, sending]) }.drive(b, &state, &next, 0);
        b.output("top", top)
    })
}

/// Returns a pulse at the end of each slot in which another die sent the same signature.
fn signature_comparator(b: &mut Builder, timing: &Timing, own: Net, bus: Net, token: Net) -> Net {
    b.part("compare", "signature_comparator", |b| {
        let (tck, sending, slot_ends) = (
            b.port("tck", timing.tck),
            b.port("sending", timing.sending),
            b.port("slot_ends", timing.slot_ends),
        );
        let (own, bus, token) = (b.port("own", own), b.port("bus", bus), b.port("token", token));
        let (differs, mismatch) = (b.xor([own, bus]), b.wire());
        let seen = b.or([mismatch, differs]);
        let next = b.and([seen, sending]);
        b.drive(mismatch, Flop::rising(tck, next));
        b.name("mismatch", mismatch);
        let (matched, listening) = (b.not(mismatch), b.not(token));
        let agrees = b.and([slot_ends, bus, matched, listening]);
        b.output("agrees", agrees)
    })
}

/// Adds the register PROBE and a die's share of the probing tree, and returns what it sends up at each level.
///
/// From TDO, PROBE holds the answer, whether working dies are to answer and not faulty ones, and a node
/// of the tree: a 1 with the high bits of an address above it. A die whose `address` starts so answers.
/// At level `l` it joins its answer with `below[l]`, and the last level's OR is what PROBE captures.
pub fn probing_tree(
    b: &mut Builder,
    logic: &mut TestLogic,
    status: Net,
    address: &[Net],
    below: &[Net],
) -> Vec<Net> {
    let mut sent = Vec::new();
    logic.data_register(b, "PROBE", false, |b, control, logic| {
        b.vector("address", address, Some(Direction::Input));
        b.vector("below", below, Some(Direction::Input));
        let (status, inquiry) =
            (b.port("status", status), holding_register(b, control, logic.tdi, address.len() + 2));
        let (wants_working, node) = (inquiry[0], &inquiry[1..]);
        let strays = |(bit, &own): (usize, &Net)| {
            let (is_compared, differs) = (b.or(node[..=bit].iter().copied()), b.xor([own, node[bit + 1]]));
            b.and([is_compared, differs])
        };
        let strays: Vec<Net> = address.iter().enumerate().map(strays).collect();
        let elsewhere = b.or(strays);
        let (is_asked, is_wanted) = (b.not(elsewhere), b.xor([status, wants_working]));
        let mut answer = b.and([is_asked, is_wanted]);
        for &other in below {
            sent.push(answer);
            answer = b.or([answer, other]);
        }
        b.vector("sent", &sent, Some(Direction::Output));
        let captured = b.wire();
        control.shift_stage(b, captured, answer, inquiry[0]);
        b.output("answer", captured)
    });
    sent
}
