//! Second drivers, loops and undriven nets, each with its line.

use wafersim_netlist::{BuildError, Driver, Net, Netlist};

use super::Design;
use super::flatten::{Nets, Origin};
use crate::{Diagnostic, MOST_WARNINGS, Parsed, did_you_mean};

/// What the checks need to know about the top module.
#[derive(Default)]
pub(super) struct Findings {
    pub outputs: Vec<Net>,
    /// Ports that were taken for supplies.
    pub tied_ports: Vec<(Net, bool)>,
}

impl Findings {
    pub fn check(&self, design: &Design, nets: Nets) -> Result<Parsed<Netlist>, Diagnostic> {
        let Nets { mut builder, origins, conflict } = nets;
        let undriven: Vec<&Origin> = origins.iter().filter(|origin| origin.driven_at.is_none()).collect();
        for origin in &undriven {
            builder.within(origin.scope, |builder| builder.drive(origin.net, Driver::Unknown));
        }
        let netlist = builder.finish().map_err(|error| {
            let BuildError::Loop { nets, .. } = &error else { return design.error(0, error.to_string()) };
            let at = nets.iter().filter_map(|net| origins[net.index()].driven_at).min().unwrap_or(0);
            design.error(at, error.to_string()).help("break the loop with a flip-flop")
        })?;
        if let Some((net, [a, b])) = conflict {
            let (name, line) = (netlist.path(net), design.source.line_of(a.min(b) as usize));
            let message = format!("net `{name}` has two drivers; the first is on line {line}");
            return Err(design.error(a.max(b), message).help("remove one of them, or rename its output"));
        }
        if undriven.is_empty() && self.tied_ports.is_empty() {
            return Ok(Parsed { value: netlist, warnings: Vec::new() });
        }
        let reaches_output = netlist.fan_in(self.outputs.iter().copied());
        let message = |origin: &Origin| format!("net `{}` has no driver", netlist.path(origin.net));
        if let Some(origin) = undriven.iter().find(|origin| reaches_output[origin.net.index()]) {
            let is_driven = |net: &Net| origins[net.index()].driven_at.is_some();
            let nearby = netlist.signals().iter().filter(|signal| signal.scope == origin.scope);
            let driven =
                nearby.filter(|signal| signal.bits.iter().all(is_driven)).map(|signal| &*signal.name);
            let remedy = "declare it as an input, or add the gate that drives it";
            let help = match netlist.scope(origin.scope).is_cell {
                true => "connect the pin".to_owned(),
                false => did_you_mean(&netlist.local_name(origin.net), driven, remedy),
            };
            return Err(design.error(origin.named_at, message(origin)).help(help));
        }
        let mut is_read = vec![false; origins.len()];
        for input in netlist.nets().flat_map(|net| netlist.driver(net).inputs()) {
            is_read[input.index()] = true;
        }
        let tied =
            self.tied_ports.iter().filter(|(net, _)| reaches_output[net.index()]).map(|&(net, level)| {
                let message = format!(
                    "port `{}` is taken for a supply and tied to {}",
                    netlist.path(net),
                    u8::from(level)
                );
                design.error(origins[net.index()].named_at, message).help("if it is a signal, rename it")
            });
        let idle = undriven.iter().filter(|origin| is_read[origin.net.index()]).map(|origin| {
            design
                .error(origin.named_at, format!("{}; it reaches no output and is read as 0", message(origin)))
        });
        let warnings = tied.chain(idle).take(MOST_WARNINGS).map(Diagnostic::into_warning).collect();
        Ok(Parsed { value: netlist, warnings })
    }
}
