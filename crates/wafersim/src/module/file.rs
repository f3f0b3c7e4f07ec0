//! The `Module(...)` file, version 1.

use std::collections::BTreeSet;

use serde::Deserialize;
use wafersim_formats::ron_file::Step::{Field, Item};
use wafersim_formats::{Diagnostic, Source, ron_file};
use wafersim_mcm::{Bus, CellOrder, Cut, GeneratorMode, Module, ModulePlan, Procedure, Reach, Sequence};
use wafersim_parts::COMPONENT_BITS;

use super::ModuleDesign;
use super::defects::{DefectEntry, Names};
use crate::chain::{NEW_NAME, is_plain};
use crate::design::DEFAULT_SEED;
use crate::loader::{OneOrMany, beside, named_at, require};
use crate::profile::read_cascade;

const VERSION: u32 = 1;
const DEFAULT_PATTERNS: u64 = 256;
const MOST_PATTERNS: u64 = 1 << 32;
const DEFAULT_SHORTEST_MISR: usize = 16;
const MOST_CHIPS: usize = 256;
/// A chip's ring needs an irreducible polynomial of its length, and finding one takes cubic time.
const MOST_CELLS: usize = 1 << 14;

#[derive(Deserialize)]
#[serde(rename = "Module", deny_unknown_fields)]
struct ModuleFile {
    #[serde(rename = "version")]
    _version: u32,
    chips: Vec<ChipEntry>,
    buses: Vec<BusEntry>,
    #[serde(default)]
    defects: Vec<DefectEntry>,
    patterns: Option<u64>,
    #[serde(default)]
    sequence: Sequence,
    #[serde(default)]
    mode: GeneratorMode,
    #[serde(default)]
    lfsr: Reach,
    #[serde(default)]
    misr: Reach,
    #[serde(default)]
    incremental: bool,
    #[serde(default)]
    order: CellOrder,
    #[serde(default)]
    cut: Cut,
    shortest_misr: Option<usize>,
    seed: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ChipEntry {
    name: String,
    #[serde(default)]
    pins: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BusEntry {
    name: String,
    width: usize,
    from: OneOrMany,
    to: OneOrMany,
    tpg: Option<String>,
}

pub(crate) fn read(source: &Source) -> Result<ModuleDesign, Diagnostic> {
    let file: ModuleFile = ron_file::read(source, VERSION)?;
    let (patterns, shortest_half) =
        (file.patterns.unwrap_or(DEFAULT_PATTERNS), file.shortest_misr.unwrap_or(DEFAULT_SHORTEST_MISR));
    require(
        source,
        (1..=MOST_CHIPS).contains(&file.chips.len()),
        &[Field("chips")],
        &format!("a list of 1 to {MOST_CHIPS}"),
    )?;
    require(source, !file.buses.is_empty(), &[Field("buses")], "a list of one or more")?;
    require(
        source,
        (1..=MOST_PATTERNS).contains(&patterns),
        &[Field("patterns")],
        &format!("from 1 to {MOST_PATTERNS}"),
    )?;
    require(source, (1..=64).contains(&shortest_half), &[Field("shortest_misr")], "from 1 to 64")?;
    require(source, file.cut != Cut::Group(0), &[Field("cut")], "a group of one or more")?;
    let mut taken = BTreeSet::new();
    let declared = file.chips.iter().enumerate().map(|(index, chip)| ("chips", index, &chip.name));
    for (list, index, name) in
        declared.chain(file.buses.iter().enumerate().map(|(index, bus)| ("buses", index, &bus.name)))
    {
        require(
            source,
            is_plain(name) && !name.starts_with('_') && name != "defects" && taken.insert(name),
            &[Field(list), Item(index), Field("name")],
            NEW_NAME,
        )?;
    }

    let mut names =
        Names { source, nets: Vec::new(), chips: file.chips.iter().map(|chip| chip.name.clone()).collect() };
    let buses = read_buses(&names, &file.buses)?;
    let mut plan = ModulePlan {
        name: source.stem(),
        chips: Vec::new(),
        buses,
        order: file.order,
        cut: file.cut,
        shortest_half,
    };
    names.nets = plan.net_names();
    let ends: Vec<(Vec<usize>, Vec<usize>)> =
        plan.nets().map(|(bus, _)| (bus.from.clone(), bus.to.clone())).collect();
    for (index, chip) in file.chips.iter().enumerate() {
        let place = [Field("chips"), Item(index), Field("pins")];
        let pins = names.list(&place, &chip.pins)?;
        require(
            source,
            pins.iter().all(|&net| ends[net].1.contains(&index)),
            &place,
            "nets that this chip receives",
        )?;
        if !ends.iter().any(|(from, to)| from.contains(&index) || to.contains(&index)) {
            let span = ron_file::locate(source, &place[..2]);
            return Err(source
                .error(span, format!("`{}` is on no bus", chip.name))
                .help("name it in a bus's `from` or `to`, or remove it"));
        }
        plan.chips.push((chip.name.clone(), pins));
    }
    let defects = names.defects(&file.defects, &|net, chip| ends[net].0.contains(&chip), &|net, chip| {
        ends[net].1.contains(&chip)
    })?;
    let module = Module::new(plan, &defects)
        .map_err(|error| source.error(ron_file::locate(source, &[Field("buses")]), error.to_string()))?;
    let procedure = Procedure {
        patterns,
        mode: file.mode,
        lfsr: file.lfsr,
        misr: file.misr,
        is_incremental: file.incremental,
        seed: file.seed.unwrap_or(DEFAULT_SEED),
    };
    Ok(ModuleDesign { module, procedure, sequence: file.sequence })
}

fn read_buses(names: &Names, entries: &[BusEntry]) -> Result<Vec<Bus>, Diagnostic> {
    let (source, mut cells) = (names.source, 0usize);
    let bus = |(index, entry): (usize, &BusEntry)| {
        let place = |field| [Field("buses"), Item(index), Field(field)];
        let chips = |field, listed: &OneOrMany| {
            let chips: Vec<usize> =
                listed.all().iter().map(|name| names.chip(&place(field), name)).collect::<Result<_, _>>()?;
            let is_valid = !chips.is_empty() && chips.iter().collect::<BTreeSet<_>>().len() == chips.len();
            require(source, is_valid, &place(field), "one or more chips, each named once").map(|()| chips)
        };
        let (from, to) = (chips("from", &entry.from)?, chips("to", &entry.to)?);
        cells = cells.saturating_add(entry.width.saturating_mul(from.len().max(to.len())));
        require(
            source,
            entry.width > 0 && cells <= MOST_CELLS,
            &place("width"),
            &format!("1 or more, and keep the module within the limit of {MOST_CELLS} input or output pins"),
        )?;
        let mut cascade = Vec::new();
        if let Some(file) = &entry.tpg {
            cascade = Source::read(&beside(source, file))
                .and_then(|source| read_cascade(&source))
                .map_err(|error| named_at(source, &place("tpg"), error))?;
            let needed = entry.width.div_ceil(COMPONENT_BITS);
            require(
                source,
                cascade.len() >= needed,
                &place("tpg"),
                &format!(
                    "a P-TPG of at least {} bits, and this has {}",
                    entry.width,
                    cascade.len() * COMPONENT_BITS
                ),
            )?;
            cascade.truncate(needed);
        }
        Ok(Bus { name: entry.name.clone(), width: entry.width, from, to, cascade })
    };
    entries.iter().enumerate().map(bus).collect()
}
