//! Finds the top module and what each instance is an instance of.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::Direction;

use super::{Design, Instance, Kind, Module, primitives};
use crate::{Diagnostic, ReadOptions, did_you_mean, yosys};

const LIBRARY_REMEDY: &str = "give its library with `--liberty FILE`, or in the `liberty` field of a design";

/// A module that the top one uses.
pub(super) struct Definition<'a> {
    pub module: Cow<'a, Module<'a>>,
    /// The definition of each of its instances.
    pub parts: Vec<usize>,
    /// The signal that each port's name stands for.
    pub pins: FxHashMap<String, usize>,
    /// Whether its ports have an order that a connection by position can rely on.
    pub is_ordered: bool,
    /// For each wire of a cell, whether it is an output that nothing inside reads.
    pub is_optional: Vec<bool>,
}

impl<'a> Definition<'a> {
    fn new(module: Cow<'a, Module<'a>>, is_ordered: bool) -> Definition<'a> {
        let pins =
            module.ports.iter().map(|&signal| (module.signals[signal].name.to_string(), signal)).collect();
        let mut is_optional = Vec::new();
        if module.at.is_none() {
            is_optional = vec![false; module.wire_count as usize];
            for signal in module.signals.iter().filter(|signal| signal.port == Some(Direction::Output)) {
                is_optional[signal.bits[0] as usize] = true;
            }
            for item in &module.items {
                item.element.inputs().into_iter().for_each(|wire| is_optional[wire as usize] = false);
                is_optional[item.output as usize] &= !matches!(item.element, super::Element::Storage(_));
            }
        }
        Definition { module, parts: Vec::new(), pins, is_ordered, is_optional }
    }
}

pub(super) struct Linked<'a> {
    /// The top module comes first.
    pub definitions: Vec<Definition<'a>>,
    pub warnings: Vec<Diagnostic>,
}

struct Linker<'a> {
    design: &'a Design<'a>,
    options: ReadOptions<'a>,
    modules: FxHashMap<&'a str, &'a Module<'a>>,
    known: FxHashMap<&'a str, usize>,
    /// The number of pins that an undefined flip-flop was first seen with.
    assumed: FxHashMap<usize, usize>,
    /// The modules of the file among the definitions, whose instances are still to be looked up.
    pending: Vec<(usize, &'a Module<'a>)>,
    linked: Linked<'a>,
}

pub(super) fn link<'a>(design: &'a Design<'a>, options: ReadOptions<'a>) -> Result<Linked<'a>, Diagnostic> {
    let mut modules = FxHashMap::default();
    for module in &design.modules {
        if let Some(first) = modules.insert(&*module.name, module) {
            let line = design.source.line_of(first.at.unwrap_or(0) as usize);
            let message = format!("module `{}` is defined twice; the first is on line {line}", module.name);
            return Err(design.error(module.at.unwrap_or(0), message).help("remove or rename one of them"));
        }
    }
    let (known, assumed, pending) = Default::default();
    let linked = Linked { definitions: Vec::new(), warnings: Vec::new() };
    let mut linker = Linker { design, options, modules, known, assumed, pending, linked };
    let top = linker.top()?;
    linker.add_module(top);
    while let Some((index, module)) = linker.pending.pop() {
        let mut names = FxHashSet::with_capacity_and_hasher(module.instances.len(), Default::default());
        for instance in &module.instances {
            if !names.insert(&*instance.name) {
                let message = format!("`{}` has two instances called `{}`", module.name, instance.name);
                return Err(design.error(instance.at, message).help("rename one of them"));
            }
            let part = linker.part_of(instance)?;
            linker.linked.definitions[index].parts.push(part);
        }
    }
    Ok(linker.linked)
}

pub(super) fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 8;
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names.take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ") + &more
}

impl<'a> Linker<'a> {
    fn top(&self) -> Result<&'a Module<'a>, Diagnostic> {
        let Design { modules, top, .. } = self.design;
        let names = || modules.iter().map(|module| &*module.name);
        if modules.is_empty() {
            return Err(self.design.error(0, "the file has no module").help("check that it is a netlist"));
        }
        if let Some(name) = self.options.top {
            return self.modules.get(name).copied().ok_or_else(|| {
                let help = did_you_mean(name, names(), &format!("give `--top` one of {}", listed(names())));
                self.design.error(0, format!("the file has no module `{name}`")).help(help)
            });
        }
        if top.is_some() || modules.len() == 1 {
            return Ok(&modules[top.unwrap_or(0)]);
        }
        let used: FxHashSet<&str> =
            modules.iter().flat_map(|module| &module.instances).map(|instance| &*instance.part).collect();
        let mut roots: Vec<&Module> = modules.iter().filter(|module| !used.contains(&*module.name)).collect();
        let is_design = |module: &&Module| module.kind == Kind::Module && !module.is_stub();
        if roots.iter().any(is_design) {
            roots.retain(is_design);
        }
        match roots[..] {
            [only] => Ok(only),
            // Every module is used, so some contain each other. The size check names them.
            [] => Ok(modules.iter().rfind(|module| !module.instances.is_empty()).unwrap_or(&modules[0])),
            [_, second, ..] => {
                let names = listed(roots.iter().map(|module| &*module.name));
                let message = format!("several modules could be the top one: {names}");
                Err(self.design.error(second.at.unwrap_or(0), message).help("choose one with `--top NAME`"))
            }
        }
    }

    fn add(&mut self, name: &'a str, definition: Definition<'a>) -> usize {
        let index = self.linked.definitions.len();
        self.linked.definitions.push(definition);
        self.known.insert(name, index);
        index
    }

    fn add_module(&mut self, module: &'a Module<'a>) -> usize {
        let index = self.add(&module.name, Definition::new(Cow::Borrowed(module), true));
        self.pending.push((index, module));
        index
    }

    fn part_of(&mut self, instance: &'a Instance<'a>) -> Result<usize, Diagnostic> {
        let (name, design) = (&*instance.part, self.design);
        if let Some(&known) = self.known.get(name) {
            return match self.assumed.get(&known) {
                Some(&pins) if pins != instance.connections.len() => Err(self.missing(instance)),
                _ => Ok(known),
            };
        }
        let (module, cell) = (self.modules.get(name).copied(), self.options.library.cell(name));
        match (module, cell) {
            (Some(module), _) if !module.is_stub() || cell.is_none() && !name.starts_with("$_") => {
                Ok(self.add_module(module))
            }
            (_, Some(Ok(cell))) => Ok(self.add(name, Definition::new(Cow::Borrowed(cell), false))),
            (_, Some(Err(cause))) => Err(design
                .error(instance.at, format!("cell `{name}` cannot be modelled: {cause}"))
                .help("define it as a module of the netlist, or synthesize without it")),
            (_, None) => {
                if let Some(cell) = primitives::yosys_cell(name) {
                    return Ok(self.add(name, Definition::new(Cow::Owned(cell), false)));
                }
                // A filler or tap cell has no pin, so no function to miss.
                if instance.connections.is_empty() {
                    let index = self
                        .add(name, Definition::new(Cow::Owned(Module::new(name, Kind::Cell, None)), false));
                    self.assumed.insert(index, 0);
                    return Ok(index);
                }
                let flop = primitives::assumed_flop(instance).ok_or_else(|| self.missing(instance))?;
                let pins = listed(flop.signals.iter().map(|signal| &*signal.name));
                let message = format!(
                    "`{name}` is not defined; it is read as a rising-edge flip-flop with pins {pins}"
                );
                let help = format!("if it is something else, define it, or {LIBRARY_REMEDY}");
                self.linked.warnings.push(design.error(instance.at, message).help(help).into_warning());
                let index = self.add(name, Definition::new(Cow::Owned(flop), true));
                self.assumed.insert(index, instance.connections.len());
                Ok(index)
            }
        }
    }

    fn missing(&self, instance: &Instance) -> Diagnostic {
        let name = &*instance.part;
        if self.design.black_boxes.iter().any(|black_box| black_box == name) {
            let message = format!("`{name}` is a black box: the file gives its pins and no logic");
            let help = format!("write the netlist with its logic, or if it is a cell, {LIBRARY_REMEDY}");
            return self.design.error(instance.at, message).help(help);
        }
        if name.starts_with('$') && !name.starts_with("$paramod") {
            let message = format!("`{name}` is not one of Yosys's gate-level cells");
            return self.design.error(instance.at, message).help(yosys::remedy(None));
        }
        let known = self.modules.keys().copied().chain(self.options.library.cell_names());
        let help = match did_you_mean(name, known, "") {
            guess if guess.is_empty() => LIBRARY_REMEDY.to_owned(),
            guess => format!("{guess} If not, {LIBRARY_REMEDY}"),
        };
        self.design.error(instance.at, format!("cell or module `{name}` is not defined")).help(help)
    }
}
