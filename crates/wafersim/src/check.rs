//! Whether a TAP obeys IEEE 1149.1 and its BSDL.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use wafersim_formats::{Diagnostic, Source, bsdl, did_you_mean};
use wafersim_jtag::{PinMap, Rule, Target, check, rule_names};

use crate::bench::explain;
use crate::design::Kind;
use crate::testbench::TapNames;
use crate::{Design, Error, RunOptions, Testbench, Warning};

/// How to check a TAP. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The description to hold it to. A die or a BSDL device may go by its own.
    pub bsdl: Option<PathBuf>,
    /// A pin of the description and the design's name for it, with `!` in front for a complement.
    /// `PIN:in` and `PIN:enable` name the other wires of a pad that lies outside the design.
    pub map: Vec<(String, String)>,
    /// The rules to run; with none, all.
    pub rules: Vec<String>,
    /// The folder in which each broken rule leaves a testbench and a VCD.
    pub save_in: Option<PathBuf>,
}

/// The verdicts. It serialises to the JSON that `wafersim check --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// Whether no rule is broken.
    pub pass: bool,
    /// Each rule.
    pub rules: Vec<Rule>,
    /// The testbenches and traces that were saved.
    pub files: Vec<String>,
    /// What the BSDL reader had to say.
    #[serde(skip)]
    pub warnings: Vec<Warning>,
}

impl Design {
    /// Judges the design's TAP through its pins alone.
    ///
    /// # Errors
    /// If the description is wrong, the TAP's pins cannot be matched, or a file cannot be saved.
    pub fn check(&self, checks: &CheckOptions, options: &RunOptions) -> Result<CheckReport, Error> {
        let (netlist, own) = match &self.kind {
            Kind::Wafer(design) => (&design.wafer.die.netlist, Some(&design.wafer.die.device)),
            Kind::Device(design) => (&design.netlist, Some(&design.device)),
            _ => (self.bare_netlist("checking a TAP")?, None),
        };
        let given = checks.bsdl.as_ref().map(|path| bsdl::read(&Source::read(path)?)).transpose()?;
        let device = given.as_ref().map(|parsed| &parsed.value).or(own);
        let device = device.ok_or_else(|| {
            Diagnostic::new("a netlist is checked against a description").help("give --bsdl FILE")
        })?;
        if let Some(unknown) = checks.rules.iter().find(|name| !rule_names().contains(&name.as_str())) {
            let help =
                did_you_mean(unknown, rule_names(), &format!("the rules are {}", rule_names().join(", ")));
            return Err(Diagnostic::new(format!("there is no rule `{unknown}`")).help(help).into());
        }
        let pins = PinMap::new(device, netlist, &checks.map)?;
        let tap = TapNames::new(pins.tap_names(device)?);
        let target = Arc::new(tap.attach(Target::new(netlist.clone()))?);
        let is_wanted =
            |name: &str| checks.rules.is_empty() || checks.rules.iter().any(|wanted| wanted == name);
        let rules = check(&target, device, &pins, &options.engine(self.seed(options)), &is_wanted)
            .map_err(explain)?;

        let (bare, mut files) = (Design::of(Kind::Netlist(netlist.clone())), Vec::new());
        for (folder, rule) in
            rules.iter().filter(|rule| !rule.pass).filter_map(|rule| Some((checks.save_in.as_ref()?, rule)))
        {
            let testbench = Testbench::of_steps(&rule.detail, &rule.steps, Some(tap.clone()))?;
            let options = RunOptions { seed: Some(self.seed(options)), ..options.clone() };
            files.extend(
                bare.save_run(&testbench, &folder.join(rule.name), &options)?
                    .map(|path| path.display().to_string()),
            );
        }
        let warnings =
            given.map(|parsed| parsed.warnings.into_iter().map(Warning).collect()).unwrap_or_default();
        Ok(CheckReport { pass: rules.iter().all(|rule| rule.pass), rules, files, warnings })
    }

    /// Saves a testbench as `stem.ron`, and the trace of its run as `stem.vcd`.
    pub(crate) fn save_run(
        &self,
        testbench: &Testbench,
        stem: &Path,
        options: &RunOptions,
    ) -> Result<[PathBuf; 2], Error> {
        let [ron, vcd] = [".ron", ".vcd"].map(|ending| {
            PathBuf::from([stem.as_os_str(), ending.as_ref()].into_iter().collect::<std::ffi::OsString>())
        });
        stem.parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .map(wafersim_formats::create_folder)
            .transpose()?;
        testbench.save(&ron)?;
        let mut options = options.clone();
        options.trace.vcd = Some(vcd.clone());
        self.run(testbench, &options).map(|_| [ron, vcd])
    }
}
