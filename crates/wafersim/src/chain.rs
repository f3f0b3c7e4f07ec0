//! The `Chain(...)` file, version 1: devices on one scan chain, with wires between their pins.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::Deserialize;
use wafersim_formats::ron_file::Step::{Field, Item};
use wafersim_formats::{Diagnostic, Source, did_you_mean, ron_file};
use wafersim_jtag::Target;
use wafersim_mcm::board_target;
use wafersim_parts::{BoardWire, Placed};

use crate::device::{DeviceDesign, pulled_up, resting_levels};
use crate::loader::{Loader, beside, is_bsdl, named_at, require};
use crate::module::defects::{DefectEntry, Names};

const VERSION: u32 = 1;
const MOST_NETS: usize = 1 << 24;
pub(crate) const NEW_NAME: &str = "new, and made of letters, digits and `_`";
const TAP_PINS: [&str; 5] = ["tck", "tms", "tdi", "tdo", "trst_n"];

#[derive(Deserialize)]
#[serde(rename = "Chain", deny_unknown_fields)]
struct ChainFile {
    #[serde(rename = "version")]
    _version: u32,
    devices: Vec<DeviceEntry>,
    #[serde(default)]
    wires: Vec<WireEntry>,
    #[serde(default)]
    defects: Vec<DefectEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DeviceEntry {
    name: String,
    file: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireEntry {
    name: Option<String>,
    pins: Vec<String>,
    pull: Option<u8>,
}

pub(crate) fn is_plain(name: &str) -> bool {
    !name.is_empty()
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !TAP_PINS.contains(&name)
}

pub(crate) fn read(source: &Source, loader: &mut Loader) -> Result<Target, Diagnostic> {
    let file: ChainFile = ron_file::read(source, VERSION)?;
    require(source, !file.devices.is_empty(), &[Field("devices")], "a list of one or more")?;
    let (mut designs, mut names, mut nets) = (BTreeMap::<PathBuf, DeviceDesign>::new(), BTreeSet::new(), 0);
    for (index, entry) in file.devices.iter().enumerate() {
        let (place, path) =
            (|field| [Field("devices"), Item(index), Field(field)], beside(source, &entry.file));
        require(source, is_plain(&entry.name) && names.insert(entry.name.clone()), &place("name"), NEW_NAME)?;
        if !designs.contains_key(&path) {
            let read = if is_bsdl(&path) { DeviceDesign::read_bsdl } else { DeviceDesign::read_die };
            let design = Source::read(&path).and_then(|source| read(&source, loader));
            designs.insert(path.clone(), design.map_err(|error| named_at(source, &place("file"), error))?);
        }
        nets += designs[&path].netlist.nets().len();
        require(
            source,
            nets <= MOST_NETS,
            &place("file"),
            &format!("small enough to keep the chain within the limit of {MOST_NETS} nets"),
        )?;
    }
    let entries = file.devices.iter().map(|entry| (&entry.name, &designs[&beside(source, &entry.file)]));
    let devices: Vec<Placed> = entries
        .map(|(name, design)| Placed { name, netlist: &design.netlist, device: &design.device })
        .collect();
    let mut resting: BTreeMap<String, bool> = devices
        .iter()
        .flat_map(|placed| resting_levels(placed.device, &format!("{}.", placed.name)))
        .collect();
    let wires = read_wires(source, &file.wires, &devices, names, &mut resting)?;

    let names = Names {
        nets: wires.iter().map(|wire| wire.name.clone()).collect(),
        chips: devices.iter().map(|device| device.name.to_owned()).collect(),
        source,
    };
    let touches = |wire: usize, device: usize| wires[wire].pins.iter().any(|pin| pin.0 == device);
    let defects = names.defects(&file.defects, &touches, &touches)?;
    let target = board_target(&source.stem(), &devices, &wires, &defects).map_err(|error| {
        source
            .error(ron_file::locate(source, &[Field("wires")]), error.to_string())
            .help("remove one of the wires on it")
    })?;
    Ok(Target { pulled_up: pulled_up(&resting, &target.pins), ..target })
}

/// Each name for a device's system pins, in upper case: a pin's own, or its port's.
fn pins_by_name(devices: &[Placed]) -> BTreeMap<String, Vec<(usize, String)>> {
    let mut by_name = BTreeMap::new();
    for (index, Placed { name, netlist, device }) in devices.iter().enumerate() {
        let tap = device.tap;
        let tap: Vec<String> = [tap.tck, tap.tms, tap.tdi, tap.tdo]
            .into_iter()
            .chain(tap.trst)
            .map(|pin| device.pin_name(pin))
            .collect();
        for port in netlist.ports() {
            let pins = (0..port.bits.len())
                .map(|bit| (index, port.bit_name(bit)))
                .filter(|pin| !tap.contains(&pin.1));
            let pins: Vec<(usize, String)> = pins.collect();
            by_name.extend(
                pins.iter().map(|pin| (format!("{name}.{}", pin.1.to_uppercase()), vec![pin.clone()])),
            );
            by_name
                .extend((!pins.is_empty()).then(|| (format!("{name}.{}", port.name.to_uppercase()), pins)));
        }
    }
    by_name
}

/// Reads the wires, and moves the resting level of each wired pin to its wire.
fn read_wires(
    source: &Source,
    entries: &[WireEntry],
    devices: &[Placed],
    mut names: BTreeSet<String>,
    resting: &mut BTreeMap<String, bool>,
) -> Result<Vec<BoardWire>, Diagnostic> {
    let (by_name, mut wired, mut wires) = (pins_by_name(devices), BTreeSet::new(), Vec::new());
    for (index, entry) in entries.iter().enumerate() {
        let place = |field| [Field("wires"), Item(index), Field(field)];
        let name = entry.name.clone().unwrap_or_else(|| format!("wire_{index}"));
        require(source, is_plain(&name) && names.insert(name.clone()), &place("name"), NEW_NAME)?;
        require(source, !entry.pins.is_empty(), &place("pins"), "a list of one or more")?;
        require(source, entry.pull.is_none_or(|pull| pull <= 1), &place("pull"), "0 or 1")?;
        let mut ends: Vec<&Vec<(usize, String)>> = Vec::new();
        for (item, written) in entry.pins.iter().enumerate() {
            let error = |message| {
                source.error(ron_file::locate(source, &[&place("pins")[..], &[Item(item)]].concat()), message)
            };
            let (device, pin) = written.split_once('.').unwrap_or_default();
            let pins = by_name
                .get(&format!("{device}.{}", pin.to_uppercase().replace('(', "[").replace(')', "]")))
                .ok_or_else(|| {
                    let help = did_you_mean(
                        written,
                        by_name.keys().map(String::as_str),
                        "write `device.PIN`; the TAP's pins are wired already",
                    );
                    error(format!("there is no pin `{written}` to wire")).help(help)
                })?;
            if ends.first().is_some_and(|first| first.len() != pins.len()) {
                return Err(error(format!(
                    "`{written}` has {} pins, and the first has {}",
                    pins.len(),
                    ends[0].len()
                ))
                .help("wire them one by one"));
            }
            if !pins.iter().all(|pin| wired.insert(pin)) {
                return Err(error(format!("`{written}` is on a wire already"))
                    .help("list all pins of a net in one wire"));
            }
            ends.push(pins);
        }
        for bit in 0..ends[0].len() {
            let name = if ends[0].len() == 1 { name.clone() } else { format!("{name}[{bit}]") };
            let pins: Vec<(usize, String)> = ends.iter().map(|end| end[bit].clone()).collect();
            let stated = pins
                .iter()
                .filter_map(|(device, pin)| resting.remove(&format!("{}.{pin}", devices[*device].name)))
                .min();
            resting.insert(name.clone(), entry.pull.map(|pull| pull == 1).or(stated).unwrap_or(true));
            wires.push(BoardWire { name, pins });
        }
    }
    Ok(wires)
}
