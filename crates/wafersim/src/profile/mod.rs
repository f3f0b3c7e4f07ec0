//! A P-TPG designed for a bus's activity, and its file: `Tpg(...)`, version 1.

mod read;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use wafersim_formats::ron_file::Step::{Field, Item};
use wafersim_formats::{Diagnostic, PendingFile, Source, ron_file};
use wafersim_mcm::tpg::{Activity, match_profile, simulate};
use wafersim_parts::{COMPONENT_BITS, Component};

use crate::Error;
use crate::design::DEFAULT_SEED;
use crate::loader::require;
use crate::options::threads;

const VERSION: u32 = 1;
/// Enough that sampling error stays well under 0.01.
const SIMULATED_CLOCKS: usize = 200_000;

#[derive(Deserialize)]
#[serde(rename = "Tpg", deny_unknown_fields)]
struct TpgFile {
    #[serde(rename = "version")]
    _version: u32,
    components: Vec<Component>,
}

pub(crate) fn read_cascade(source: &Source) -> Result<Vec<Component>, Diagnostic> {
    let TpgFile { components, .. } = ron_file::read(source, VERSION)?;
    for (index, component) in components.iter().enumerate() {
        let place = [Field("components"), Item(index)];
        require(
            source,
            component.is_valid(),
            &place,
            "one with a weight below 32, stages below 8, and a cascade tap below 16",
        )?;
        require(
            source,
            index > 0 || component.cascade.is_none(),
            &place,
            "one with no `cascade`, since none comes before it",
        )?;
    }
    Ok(components)
}

/// How to read a profile and match it. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TpgOptions {
    /// The table's column of rates, if it is not `toggle`.
    pub column: Option<String>,
    /// Tables of joint-toggle rates, which cover the bits in turn.
    pub correlation: Vec<PathBuf>,
    /// The bus in a VCD file.
    pub signal: Option<String>,
    /// The clock in a VCD file.
    pub clock: Option<String>,
    /// Feeds each second component from the one before, even where its own generator matches better.
    pub cascade: bool,
    /// Seeds the genetic search.
    pub seed: Option<u64>,
    /// The most threads to use; by default, one a core. Results never depend on it.
    pub threads: Option<usize>,
}

/// A P-TPG cascade. It serialises to the JSON that `wafersim tpg --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tpg {
    /// One for each 8 bits.
    pub segments: Vec<Segment>,
    /// What was assumed in reading the profile.
    pub notes: Vec<String>,
}

/// One component of a cascade.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Segment {
    /// The bus's bit that its output 0 drives.
    pub first_bit: usize,
    /// The sum of the differences from the target, in toggle rates and any joint rates.
    pub cost: f64,
    /// The cost of a plain LFSR, whose bits switch half the time.
    pub lfsr_cost: f64,
    /// The toggle rates asked for.
    pub target: Vec<f64>,
    /// Those that its Markov chain predicts.
    pub profile: Vec<f64>,
    /// Those measured on its gates.
    pub simulated: Vec<f64>,
    /// The largest difference between prediction and simulation, joint rates included.
    pub disagreement: f64,
    /// The component.
    pub design: Component,
}

impl Tpg {
    /// Designs a cascade for the activity in a CSV or VCD file.
    ///
    /// # Errors
    /// If a file is unreadable or wrong.
    pub fn design(profile: impl AsRef<Path>, options: &TpgOptions) -> Result<Tpg, Error> {
        let (targets, notes) = read::read(profile.as_ref(), options)?;
        let (components, predicted): (Vec<_>, Vec<_>) = match_profile(
            &targets,
            options.cascade,
            options.seed.unwrap_or(DEFAULT_SEED),
            threads(options.threads),
        )
        .into_iter()
        .unzip();
        let simulated = simulate::<Error>(&components, SIMULATED_CLOCKS)?;
        let lfsr = Activity {
            bits: COMPONENT_BITS,
            toggles: [0.5; COMPONENT_BITS],
            joint: Some([[0.25; COMPONENT_BITS]; COMPONENT_BITS]),
        };
        let rounded = |value: f64| (value * 1e6).round() / 1e6;
        let segment = |(index, target): (usize, &Activity)| {
            let rates =
                |activity: &Activity| activity.toggles[..target.bits].iter().copied().map(rounded).collect();
            Segment {
                first_bit: index * COMPONENT_BITS,
                cost: rounded(target.cost(&predicted[index])),
                lfsr_cost: rounded(target.cost(&lfsr)),
                target: rates(target),
                profile: rates(&predicted[index]),
                simulated: rates(&simulated[index]),
                disagreement: rounded(predicted[index].differences(&simulated[index]).fold(0.0, f64::max)),
                design: components[index],
            }
        };
        Ok(Tpg { segments: targets.iter().enumerate().map(segment).collect(), notes })
    }

    /// The file that a bus of a module names as its `tpg`.
    ///
    /// # Errors
    /// If a component cannot be put into RON.
    pub fn to_ron(&self) -> Result<String, Error> {
        let line =
            |segment: &Segment| ron_file::line(&segment.design).map(|line| format!("        {line},\n"));
        let components: String = self.segments.iter().map(line).collect::<Result<_, _>>()?;
        Ok(format!("Tpg(\n    version: {VERSION},\n    components: [\n{components}    ],\n)\n"))
    }

    /// Writes that file.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let text = self.to_ron()?;
        Ok(PendingFile::with(path.as_ref(), |out| out.write_all(text.as_bytes()))?.commit()?)
    }
}
