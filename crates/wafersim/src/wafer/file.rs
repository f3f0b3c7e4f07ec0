//! The `Wafer(...)` file, version 1.

use serde::Deserialize;
use wafersim_formats::ron_file::Step::Field;
use wafersim_formats::{Diagnostic, Source, ron_file};
use wafersim_wafer::{Layout, LayoutError, Scheme, Voting};

use super::WaferDesign;
use super::recipe::{DefectRecipe, Draw, Flaw, ListedDefect, Recipe, SIGNATURE_BITS, check_parts};
use crate::design::DEFAULT_SEED;
use crate::loader::{Loader, OneOrMany, require};

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(rename = "Wafer", deny_unknown_fields)]
struct WaferFile {
    #[serde(rename = "version")]
    _version: u32,
    core: String,
    #[serde(default)]
    liberty: OneOrMany,
    top: Option<String>,
    shape: Shape,
    #[serde(default)]
    scheme: SchemeField,
    #[serde(default = "default_patterns")]
    patterns: u64,
    #[serde(default)]
    defects: Option<DefectsField>,
    #[serde(default = "default_seed")]
    seed: u64,
}

fn default_patterns() -> u64 {
    200
}

fn default_seed() -> u64 {
    DEFAULT_SEED
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
enum Shape {
    Grid {
        rows: usize,
        cols: usize,
    },
    Round {
        diameter_mm: f64,
        die_mm: (f64, f64),
        #[serde(default)]
        edge_mm: f64,
    },
}

#[derive(Default, Deserialize)]
#[serde(rename = "scheme", deny_unknown_fields)]
enum SchemeField {
    #[default]
    Faction,
    Voting(Voting),
    Runbist {
        #[serde(default)]
        signature_bits: Option<usize>,
    },
}

#[derive(Deserialize)]
#[serde(rename = "defects", deny_unknown_fields)]
enum DefectsField {
    Listed(Vec<ListedDefect>),
    Uniform {
        r#yield: f64,
        #[serde(default)]
        test_hardware: Option<Parts>,
        #[serde(default)]
        row_wires: f64,
    },
    Clustered {
        r#yield: f64,
        alpha: f64,
        #[serde(default)]
        region: Option<usize>,
        #[serde(default)]
        test_hardware: Option<Parts>,
        #[serde(default)]
        row_wires: f64,
    },
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "true, false or a list of parts, such as [\"tap\", \"ssl\"]")]
enum Parts {
    All(bool),
    Named(OneOrMany),
}

fn drawn(
    die_yield: f64,
    alpha: f64,
    region: Option<usize>,
    parts: Option<Parts>,
    row_wires: f64,
) -> DefectRecipe {
    let test_hardware = match parts {
        Some(Parts::All(true)) => vec!["*".into()],
        Some(Parts::Named(names)) => names.all().into(),
        _ => Vec::new(),
    };
    DefectRecipe::Drawn(Draw { die_yield, alpha, region, test_hardware, row_wires })
}

impl WaferDesign {
    pub fn read(source: &Source, loader: &mut Loader) -> Result<WaferDesign, Diagnostic> {
        let file: WaferFile = ron_file::read(source, VERSION)?;
        let recipe = Recipe {
            layout: layout(source, &file.shape)?,
            core: loader.core(source, &file.core, &file.liberty, file.top.as_deref())?.into(),
            scheme: match file.scheme {
                SchemeField::Faction => Scheme::Faction { diagonals: false },
                SchemeField::Voting(voting) => Scheme::Voting(voting),
                SchemeField::Runbist { signature_bits } => {
                    Scheme::Runbist { signature_bits: signature_bits.unwrap_or(SIGNATURE_BITS) }
                }
            },
            patterns: file.patterns,
            seed: file.seed,
            defects: match file.defects.unwrap_or(DefectsField::Listed(Vec::new())) {
                DefectsField::Listed(listed) => DefectRecipe::Listed(listed),
                DefectsField::Uniform { r#yield, test_hardware, row_wires } => {
                    drawn(r#yield, f64::INFINITY, None, test_hardware, row_wires)
                }
                DefectsField::Clustered { r#yield, alpha, region, test_hardware, row_wires } => {
                    drawn(r#yield, alpha, region, test_hardware, row_wires)
                }
            },
        };
        let placed = |Flaw { place, cause }| cause.at(source, ron_file::locate(source, &place));
        let design = recipe.build().map_err(placed)?;
        check_parts(std::slice::from_ref(&design)).map_err(placed)?;
        loader.warnings.extend(design.doomed_dies().map(placed).map(Diagnostic::into_warning));
        Ok(design)
    }
}

fn layout(source: &Source, shape: &Shape) -> Result<Layout, Diagnostic> {
    let layout = match *shape {
        Shape::Grid { rows, cols } => Layout::grid(rows, cols),
        Shape::Round { diameter_mm, die_mm: (width, height), edge_mm } => {
            let check =
                |is_valid, field, range| require(source, is_valid, &[Field("shape"), Field(field)], range);
            let is_length = |mm: f64| mm > 0.0 && mm.is_finite();
            check(is_length(diameter_mm), "diameter_mm", "above 0")?;
            check(is_length(width) && is_length(height), "die_mm", "a width and a height above 0")?;
            check((0.0..diameter_mm / 2.0).contains(&edge_mm), "edge_mm", "from 0 to below the radius")?;
            Layout::round(diameter_mm / 2.0 - edge_mm, width, height)
        }
    };
    layout.map_err(|error| {
        let help = if error == LayoutError::Empty { "make the wafer larger" } else { "use fewer dies" };
        source.error(ron_file::locate(source, &[Field("shape")]), error.to_string()).help(help)
    })
}
