//! The JSON that Yosys writes, after `synth` has reduced the design to gates or library cells.

mod schema;

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::{Direction, Netlist};

use self::schema::{Bit, Level, Text, Value};
use crate::hierarchy::{
    Connection, Design, Formula, Instance, Kind, Module, Place, Wire, Wires, error_at, place_of,
};
use crate::{Diagnostic, Parsed, ReadOptions, Source, memory};

/// The help for a file that is not yet a netlist. `rtl` is that file, if it is the one being read.
pub(crate) fn remedy(rtl: Option<&Source>) -> String {
    let path = rtl.map_or("core.v".into(), |source| source.path().to_string_lossy());
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    let path = if is_plain { path } else { format!("'{}'", path.replace('\'', r"'\''")).into() };
    format!(
        "turn it into gates, and read core.json: \
         yosys -f verilog -p 'hierarchy -auto-top; proc; tribuf; synth; write_json core.json' {path}"
    )
}

/// Reads a netlist.
///
/// # Errors
/// If the JSON is malformed, a cell is missing or wider than a gate, or a net has no driver, two
/// drivers or a loop.
pub fn read(source: &Source, options: ReadOptions) -> Result<Parsed<Netlist>, Diagnostic> {
    memory::require_room(source, memory::FOR_JSON)?;
    let file: schema::File =
        serde_json::from_str(source.text()).map_err(|error| malformed(source, &error))?;
    let is_set = |flag: &Option<Value>| flag.as_ref().is_some_and(|value| value.bit(0) == Some(true));
    let (boxes, modules): (Vec<_>, Vec<_>) =
        file.modules.0.into_iter().partition(|(_, module)| is_set(&module.attributes.blackbox));
    let black_boxes = boxes.into_iter().map(|(name, _)| name.0).collect();
    let marked: Vec<usize> =
        (0..modules.len()).filter(|&index| is_set(&modules[index].1.attributes.top)).collect();
    let defined: FxHashSet<String> = modules.iter().map(|(name, _)| name.0.to_string()).collect();

    let modules = modules
        .into_iter()
        .map(|(name, module)| convert(source, name, module, &defined))
        .collect::<Result<_, _>>()?;
    let top = if let [only] = marked[..] { Some(only) } else { None };
    Design { top, black_boxes, ..Design::new(source, modules) }.flatten(options)
}

fn malformed(source: &Source, error: &serde_json::Error) -> Diagnostic {
    let lines = source.text().split_inclusive('\n').take(error.line().saturating_sub(1));
    let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    // The depth at which `serde_json` stops.
    let cause = cause.replace("recursion limit exceeded", "it nests deeper than the limit of 128");
    source
        .error(at..at + 1, format!("this is not a Yosys netlist: {cause}"))
        .help("write it with Yosys's `write_json`")
}

/// The place of a text that is a slice of the source.
fn place(source: &Source, text: &Text) -> Option<Place> {
    matches!(text.0, std::borrow::Cow::Borrowed(_)).then(|| place_of(source, &text.0))
}

fn convert<'a>(
    source: &Source,
    name: Text<'a>,
    content: schema::Module<'a>,
    defined: &FxHashSet<String>,
) -> Result<Module<'a>, Diagnostic> {
    let start = place(source, &name).unwrap_or(0);
    let mut converter =
        Converter { module: Module::new(name.0, Kind::Module, Some(start)), wires: FxHashMap::default() };
    let mut ports = FxHashMap::default();
    for (name, net) in content.ports.0.into_iter().filter(|(_, net)| !net.bits.is_empty()) {
        let at = place(source, &name).unwrap_or(start);
        let direction = match net.direction {
            Some(schema::Direction::Input) => Direction::Input,
            Some(schema::Direction::Output) => Direction::Output,
            Some(schema::Direction::Inout) => Direction::Inout,
            None => {
                let message = format!("port `{}` has no direction", name.0);
                return Err(error_at(source, at, message).help("write the file with Yosys's `write_json`"));
            }
        };
        let (bits, range) = (converter.bits(&net.bits, at), range(source, &net, at)?);
        let signal = converter.module.declare(name.0.clone(), bits, range, at);
        converter.module.export(signal, direction);
        ports.insert(name.0, signal);
    }
    for (name, net) in content.netnames.0 {
        let at = place(source, &name).unwrap_or(start);
        for (position, &bit) in net.bits.iter().enumerate() {
            if let Some(level) = net.attributes.init.as_ref().and_then(|init| init.bit(position)) {
                let wire = converter.wire(bit, at);
                converter.module.initial.push((wire, level));
            }
        }
        if let Some(&port) = ports.get(&name.0) {
            // Old versions give a port's indices only here.
            if net.offset != 0 || net.upto != 0 {
                let signal = &mut converter.module.signals[port];
                signal.range =
                    if signal.bits.len() == net.bits.len() { range(source, &net, at)? } else { signal.range };
            }
        } else if net.hide_name == 0 && !net.bits.is_empty() {
            let bits = converter.bits(&net.bits, at);
            converter.module.declare(name.0, bits, range(source, &net, at)?, at);
        }
    }
    for (name, cell) in content.cells.0.into_iter().filter(|(_, cell)| cell.part.0 != "$scopeinfo") {
        let at = place(source, &cell.part).or(place(source, &name)).unwrap_or(start);
        if !cell.parameters.0.is_empty() && defined.contains(&*cell.part.0) {
            let message = format!("instance `{}` sets parameters of `{}`", name.0, cell.part.0);
            return Err(error_at(source, at, message).help(remedy(None)));
        }
        let connect = |(pin, bits): (Text<'a>, Vec<Bit>)| {
            let at = place(source, &pin).unwrap_or(at);
            Connection { pin: Some(pin.0), bits: converter.bits(&bits, at), is_number: false, at }
        };
        let connections = cell.connections.0.into_iter().map(connect).collect();
        converter.module.instances.push(Instance { name: name.0, part: cell.part.0, connections, at });
    }
    Ok(converter.module)
}

fn range(source: &Source, net: &schema::Net, at: Place) -> Result<Option<(i32, i32)>, Diagnostic> {
    let Ok(high) = i32::try_from(i64::from(net.offset) + net.bits.len() as i64 - 1) else {
        return Err(
            error_at(source, at, "this net's indices pass the limit of 32 bits").help("lower its `offset`")
        );
    };
    let ends = if net.upto == 0 { (high, net.offset) } else { (net.offset, high) };
    Ok((ends != (0, 0)).then_some(ends))
}

struct Converter<'a> {
    module: Module<'a>,
    wires: FxHashMap<u64, Wire>,
}

impl Converter<'_> {
    fn wire(&mut self, bit: Bit, at: Place) -> Wire {
        let level = match bit {
            Bit::Net(number) => return *self.wires.entry(number).or_insert_with(|| self.module.wire()),
            Bit::Level(Level::Zero) => Formula::Constant(false),
            Bit::Level(Level::One) => Formula::Constant(true),
            Bit::Level(Level::X) => Formula::Unknown,
            Bit::Level(Level::Z) => Formula::Released,
        };
        self.module.carrier(level, at)
    }

    fn bits(&mut self, bits: &[Bit], at: Place) -> Wires {
        bits.iter().map(|&bit| self.wire(bit, at)).collect()
    }
}
