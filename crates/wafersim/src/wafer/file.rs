//! The `Wafer(...)` file, version 1.

use std::collections::BTreeMap;

use serde::Deserialize;
use wafersim_formats::ron_file::Step::{Field, Item};
use wafersim_formats::{Diagnostic, Source, did_you_mean, ron_file};
use wafersim_wafer::{Defect, DefectModel, Layout, LayoutError, Site, Wafer};

use super::{Defects, WaferDesign};
use crate::NetlistInfo;
use crate::loader::{Loader, OneOrMany, require};

const VERSION: u32 = 1;
const MOST_PATTERNS: u64 = 1_000_000_000;
/// Dies times flip-flops in a die: each takes a bit of memory, or two where unknowns are simulated.
const MOST_FLOPS_ON_A_WAFER: u64 = 1 << 33;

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
    #[serde(default, rename = "scheme")]
    _scheme: Scheme,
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
    1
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
enum Scheme {
    #[default]
    Faction,
}

#[derive(Deserialize)]
#[serde(rename = "defects", deny_unknown_fields)]
enum DefectsField {
    Listed(Vec<ListedDefect>),
    Uniform {
        r#yield: f64,
    },
    Clustered {
        r#yield: f64,
        alpha: f64,
        #[serde(default)]
        region: Option<usize>,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListedDefect {
    row: usize,
    col: usize,
    site: String,
    stuck: u64,
}

impl WaferDesign {
    pub fn read(source: &Source, loader: &mut Loader) -> Result<WaferDesign, Diagnostic> {
        let file: WaferFile = ron_file::read(source, VERSION)?;
        let layout = layout(source, &file.shape)?;
        let range = format!("from 1 to the limit of {MOST_PATTERNS}");
        require(source, (1..=MOST_PATTERNS).contains(&file.patterns), &[Field("patterns")], &range)?;
        let core = loader.core(source, &file.core, &file.liberty, file.top.as_deref())?;
        let wafer = Wafer::new(&core, layout).map_err(|error| source.error(0..0, error.to_string()))?;
        if wafer.layout.lanes() as u64 * wafer.die.netlist.census().flops as u64 > MOST_FLOPS_ON_A_WAFER {
            let message = format!("this wafer is over the limit of {MOST_FLOPS_ON_A_WAFER} flip-flops");
            let span = ron_file::locate(source, &[Field("shape")]);
            return Err(source.error(span, message).help("use fewer dies"));
        }
        let defects = match file.defects {
            None => Defects::Listed(Vec::new()),
            Some(DefectsField::Listed(listed)) => Defects::Listed(listed_defects(source, &wafer, &listed)?),
            Some(DefectsField::Uniform { r#yield }) => drawn(source, r#yield, f64::INFINITY, None)?,
            Some(DefectsField::Clustered { r#yield, alpha, region }) => {
                drawn(source, r#yield, alpha, region)?
            }
        };
        Ok(WaferDesign {
            wafer,
            patterns: file.patterns,
            seed: file.seed,
            core: NetlistInfo::of(&core),
            defects,
        })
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

fn drawn(source: &Source, die_yield: f64, alpha: f64, region: Option<usize>) -> Result<Defects, Diagnostic> {
    let check = |is_valid, field, range| require(source, is_valid, &[Field("defects"), Field(field)], range);
    check((0.0..=1.0).contains(&die_yield), "yield", "a share from 0 to 1, such as 0.5")?;
    check(alpha > 0.0, "alpha", "above 0; `inf` means no clustering")?;
    check(region != Some(0), "region", "1 or more, or left out for the whole wafer")?;
    Ok(Defects::Drawn(DefectModel { die_yield, alpha, region }))
}

fn listed_defects(
    source: &Source,
    wafer: &Wafer,
    listed: &[ListedDefect],
) -> Result<Vec<Defect>, Diagnostic> {
    let (netlist, layout) = (&wafer.die.netlist, &wafer.layout);
    let mut defects = BTreeMap::new();
    for (index, defect) in listed.iter().enumerate() {
        let path = |field| [Field("defects"), Item(0), Item(index), Field(field)];
        let (site, cols) = (Site { row: defect.row, col: defect.col }, layout.row(defect.row));
        require(source, site.row < layout.rows(), &path("row"), &format!("from 0 to {}", layout.rows() - 1))?;
        require(
            source,
            layout.contains(site),
            &path("col"),
            &format!("from {} to {} in this row", cols.start, cols.end - 1),
        )?;
        require(source, defect.stuck <= 1, &path("stuck"), "0 or 1")?;
        let error = |message| source.error(ron_file::locate(source, &path("site")), message);
        let net = netlist.find(&defect.site).ok_or_else(|| {
            let help = did_you_mean(&defect.site, netlist.paths(), "the net NAME of the core is `core.NAME`");
            error(format!("the die has no net `{}`", defect.site)).help(help)
        })?;
        if defects.insert((site, net), defect.stuck).is_some_and(|earlier| earlier != defect.stuck) {
            return Err(error(format!("`{}` of this die is stuck at both 0 and 1", defect.site))
                .help("remove one of them"));
        }
    }
    Ok(defects.into_iter().map(|((site, net), stuck)| Defect { site, net, stuck: stuck == 1 }).collect())
}
