//! Which of a netlist's ports each pin of a description is.

use rustc_hash::FxHashMap;
use wafersim_formats::{Diagnostic, did_you_mean};
use wafersim_netlist::{Netlist, Pin};
use wafersim_standard::{Device, PortBit};

/// A netlist's pin, and whether it carries the complement.
pub(super) type End = (String, bool);

#[derive(Clone, Debug, Default)]
pub(super) struct Mapped {
    pub input: Option<End>,
    pub output: Option<End>,
    /// A separate pin that is 1 while the output is driven.
    pub enable: Option<End>,
    /// Whether a released output can be told from a driven one.
    pub shows_release: bool,
}

/// The netlist's pins for a description's.
#[derive(Clone, Debug)]
pub struct PinMap(pub(super) FxHashMap<PortBit, Mapped>);

impl PinMap {
    /// Matches pins by name, in either case. Each of `renames` is a pin or port of the description and
    /// what the netlist calls it, with `!` in front for a complement. `PIN:in` and `PIN:enable` name the
    /// other two wires of a pad that is outside the netlist.
    ///
    /// # Errors
    /// If a name is unknown, or a TAP pin is missing.
    pub fn new(
        device: &Device,
        netlist: &Netlist,
        renames: &[(String, String)],
    ) -> Result<PinMap, Diagnostic> {
        let pins = netlist.pins();
        let mut by_name: FxHashMap<String, Vec<&Pin>> = FxHashMap::default();
        pins.iter().for_each(|pin| by_name.entry(pin.name.to_lowercase()).or_default().push(pin));
        let plain = |name: &str| name.to_lowercase().replace('(', "[").replace(')', "]");
        // Of two for one name, the first counts, and the second is then found unused.
        let entry_of: FxHashMap<String, usize> =
            renames.iter().enumerate().rev().map(|(entry, rename)| (plain(&rename.0), entry)).collect();
        let (mut map, mut is_used) = (FxHashMap::default(), vec![false; renames.len()]);
        for (port, described) in device.ports.iter().enumerate() {
            for pin in (0..described.width()).map(|position| PortBit { port, position }) {
                let (name, index) = (plain(&device.pin_name(pin)), described.index_of(pin.position));
                let mut renamed = |part: &str| {
                    let keys = [format!("{name}{part}"), format!("{}{part}", plain(&described.name))];
                    let (entry, is_port) = keys
                        .iter()
                        .zip([false, true])
                        .find_map(|(key, is_port)| Some((*entry_of.get(key)?, is_port)))?;
                    is_used[entry] = true;
                    let (target, inverted) = renames[entry]
                        .1
                        .strip_prefix('!')
                        .map_or((renames[entry].1.as_str(), false), |target| (target, true));
                    // One enable may serve a whole port.
                    let bit = index
                        .filter(|_| is_port)
                        .map(|index| format!("{}[{index}]", plain(target)))
                        .filter(|bit| by_name.contains_key(bit));
                    let found = by_name.get(&bit.unwrap_or(plain(target))).ok_or_else(|| {
                        let help =
                            did_you_mean(target, pins.iter().map(|pin| pin.name.as_str()), "check its ports");
                        Diagnostic::new(format!("the netlist has no pin `{target}`")).help(help)
                    });
                    Some(found.map(|found| (found, inverted)))
                };
                let own = renamed("").transpose()?.or(by_name.get(&name).map(|found| (found, false)));
                let (input, enable) = (renamed(":in").transpose()?.or(own), renamed(":enable").transpose()?);
                let end = |found: Option<(&Vec<&Pin>, bool)>, has: fn(&Pin) -> bool| {
                    found.and_then(|(found, inverted)| {
                        Some((found.iter().find(|pin| has(pin))?.name.clone(), inverted))
                    })
                };
                let is_pad = own.is_some_and(|(found, _)| {
                    found.iter().filter_map(|pin| pin.output).any(|net| netlist.pad(net).is_some())
                });
                let [output, enable] = [own, enable].map(|found| end(found, |pin| pin.output.is_some()));
                map.insert(
                    pin,
                    Mapped {
                        input: end(input, |pin| pin.input.is_some()),
                        output,
                        shows_release: is_pad || enable.is_some(),
                        enable,
                    },
                );
            }
        }
        if let Some(((name, _), _)) = renames.iter().zip(is_used).find(|(_, is_used)| !is_used) {
            let help = did_you_mean(
                name,
                device.ports.iter().map(|port| port.name.as_str()),
                "write the BSDL's name first",
            );
            return Err(
                Diagnostic::new(format!("`{name}` is no pin of the BSDL, or is mapped twice")).help(help)
            );
        }
        let map = PinMap(map);
        map.tap_names(device).map(|_| map)
    }

    /// The netlist's names for TCK, TMS, TDI and TDO.
    ///
    /// # Errors
    /// If it lacks one, or has only its complement.
    pub fn tap_names(&self, device: &Device) -> Result<[String; 4], Diagnostic> {
        let name = |pin: PortBit| match if pin == device.tap.tdo {
            &self.0[&pin].output
        } else {
            &self.0[&pin].input
        } {
            Some((name, false)) => Ok(name.clone()),
            _ => {
                let wanted = device.pin_name(pin);
                Err(Diagnostic::new(format!("the netlist has no pin for `{wanted}`"))
                    .help(format!("name it with --map {wanted}=PORT, with no `!`")))
            }
        };
        Ok([name(device.tap.tck)?, name(device.tap.tms)?, name(device.tap.tdi)?, name(device.tap.tdo)?])
    }
}
