//! The die of each scheme, and the wires that join its copies.

use wafersim_netlist::{BuildError, Net, Netlist};
use wafersim_parts::{
    BistOptions, Die, DieBuilder, DieOptions, ExtraInstruction, Neighbour, VoterInputs, comparator,
    probing_tree, shift_register, status_logic, voting_unit,
};
use wafersim_standard::Register;

use crate::wires::Source;
use crate::{NeighbourWire, Readout, Scheme, Side, Voting};

const NAME: &str = "die";
const AROUND: [(&str, Source); 4] = [
    ("north", Source::Offset(-1, 0)),
    ("east", Source::Offset(0, 1)),
    ("south", Source::Offset(1, 0)),
    ("west", Source::Offset(0, -1)),
];

type Wired = Result<(Die, Vec<NeighbourWire>), BuildError>;

/// The die for a wafer of `dies`.
pub(crate) fn build(core: &Netlist, scheme: Scheme, patterns: u64, dies: usize) -> Wired {
    match scheme {
        Scheme::Faction { .. } => faction_die(core, scheme.sides()),
        Scheme::Voting(voting) => voting_die(core, voting, address_bits(dies)),
        Scheme::Runbist { signature_bits } => {
            let runbist = Some(BistOptions { patterns, signature_bits });
            let options = DieOptions { name: NAME.into(), runbist, ..DieOptions::default() };
            Ok((DieBuilder::new(core, &options).finish()?, Vec::new()))
        }
    }
}

/// The levels of the probing tree over this many dies.
pub(crate) fn address_bits(dies: usize) -> usize {
    dies.max(2).next_power_of_two().ilog2() as usize
}

fn private(name: &str, length: Option<usize>) -> ExtraInstruction {
    let register = length.map_or(Register::Bypass, |length| Register::User { name: name.into(), length });
    ExtraInstruction { name: name.into(), register, captures: None, is_private: true }
}

/// Starts a die with a port for each wire, and returns a way to find the inputs among them.
fn begin(
    core: &Netlist,
    second_scan: &'static str,
    instructions: Vec<ExtraInstruction>,
    wires: &[NeighbourWire],
) -> (DieBuilder, impl Fn(&str) -> Net + use<>) {
    let ports = wires.iter().flat_map(|wire| [wire.input.clone(), wire.output.clone()]);
    let reserved = ports.chain(["response".into()]).collect();
    let options = DieOptions {
        name: NAME.into(),
        second_scan: Some(second_scan),
        instructions,
        reserved,
        ..DieOptions::default()
    };
    let mut die = DieBuilder::new(core, &options);
    let response = die.tdo_data;
    let b = die.parts().0;
    let inputs: Vec<(String, Net)> =
        wires.iter().map(|wire| (wire.input.clone(), b.input(&wire.input))).collect();
    let present = b.constant(true);
    b.output("present", present);
    b.output("response", response);
    (die, move |name| inputs.iter().find(|input| input.0 == name).expect("the wire is listed").1)
}

fn faction_die(core: &Netlist, sides: &[Side]) -> Wired {
    let from = |side: &Side, port: &str| {
        NeighbourWire::new(format!("{}_{port}", side.name), Source::Offset(side.south, side.east), port)
    };
    let mut wires: Vec<NeighbourWire> =
        ["response", "present"].iter().flat_map(|port| sides.iter().map(|side| from(side, port))).collect();
    wires.push(NeighbourWire::new("east_agrees", AROUND[1].1, "agrees_west"));
    wires.push(NeighbourWire::new("south_agrees", AROUND[2].1, "agrees_north"));
    wires.extend(AROUND.map(|(name, source)| NeighbourWire::new(format!("{name}_passed"), source, "passed")));
    wires.push(NeighbourWire::new("status_in", Source::Previous, "response"));
    let instructions = vec![private("DIAGNOSE", None), private("STATUS", Some(1 + sides.len()))];
    let (mut die, input) = begin(core, "COMPARE", instructions, &wires);
    let response = die.tdo_data;
    let (b, logic) = die.parts();

    let [compare, diagnose] = ["COMPARE", "DIAGNOSE"].map(|name| logic.active(name).expect("it is listed"));
    let tap = logic.tap;
    let comparing = b.and([compare, tap.shift_dr]);
    b.name("comparing", comparing);
    let compare = |Side { name, .. }: &Side| {
        let (other, present) = (input(&format!("{name}_response")), input(&format!("{name}_present")));
        comparator(b, &format!("compare_{name}"), &tap, comparing, response, other, present)
    };
    let (latches, agrees): (Vec<Net>, Vec<Net>) = sides.iter().map(compare).map(<(Net, Net)>::from).unzip();
    b.output("agrees_north", agrees[0]);
    b.output("agrees_west", agrees[1]);

    let diagnosing = b.and([diagnose, tap.run_test_idle]);
    b.name("diagnosing", diagnosing);
    let agrees = [agrees[0], input("east_agrees"), input("south_agrees"), agrees[1]];
    let neighbour = |side: usize| Neighbour {
        agrees: agrees[side],
        passed: input(&format!("{}_passed", AROUND[side].0)),
    };
    let [si, passed] = status_logic(b, &tap, diagnosing, std::array::from_fn(neighbour));
    b.output("passed", passed);

    logic.data_register(b, "STATUS", false, |b, control, _| {
        let mut captured = vec![b.port("si", si)];
        captured.extend(
            sides.iter().zip(latches).map(|(side, latch)| b.port(&format!("mismatch_{}", side.name), latch)),
        );
        shift_register(b, control, input("status_in"), &captured)[0]
    });
    Ok((die.finish()?, wires))
}

fn voting_die(core: &Netlist, voting: Voting, levels: usize) -> Wired {
    let mut wires = vec![
        NeighbourWire::new("bus", Source::Cluster(voting), "bus_out"),
        NeighbourWire::new("token_in", Source::PreviousInCluster(voting), "token"),
        NeighbourWire::new("leader", Source::Leader(voting), "present"),
    ];
    let readout = if voting.readout == Readout::Serial {
        wires.push(NeighbourWire::new("status_in", Source::Previous, "response"));
        private("STATUS", Some(1))
    } else {
        for level in 0..levels {
            wires.push(NeighbourWire::new(format!("address_{level}"), Source::AddressBit(level), "present"));
            wires.push(NeighbourWire::new(
                format!("below_{level}"),
                Source::Branch(level),
                format!("answer_{level}"),
            ));
        }
        private("PROBE", Some(levels + 3))
    };
    let size = voting.size();
    let (mut die, input) =
        begin(core, "VOTE", vec![private("THRESHOLD", Some(size.count_bits())), readout], &wires);
    let response = die.tdo_data;
    let (b, logic) = die.parts();

    let active = logic.active("VOTE").expect("it is listed");
    let inputs = VoterInputs {
        active,
        response,
        bus: input("bus"),
        token: input("token_in"),
        leader: input("leader"),
    };
    let voter = voting_unit(b, logic, size, inputs);
    b.output("bus_out", voter.bus);
    b.output("token", voter.token);
    if voting.readout == Readout::Serial {
        logic.data_register(b, "STATUS", false, |b, control, _| {
            let captured = [b.port("status", voter.status)];
            shift_register(b, control, input("status_in"), &captured)[0]
        });
    } else {
        let [address, below] = ["address", "below"]
            .map(|name| Vec::from_iter((0..levels).map(|level| input(&format!("{name}_{level}")))));
        for (level, answer) in probing_tree(b, logic, voter.status, &address, &below).into_iter().enumerate()
        {
            b.output(&format!("answer_{level}"), answer);
        }
    }
    Ok((die.finish()?, wires))
}
