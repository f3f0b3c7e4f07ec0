//! Fault coverage: how good a test is.

mod stil;

use std::path::Path;

use serde::Serialize;
use wafersim_fault::{
    Circuit, Compactor, Detection, FaultList, Grading, Launch, Model, Patterns, Sites, Stream, grade,
};
use wafersim_formats::{Diagnostic, PendingFile, table};
use wafersim_netlist::Netlist;
use wafersim_parts::{BistOptions, Polynomial};

use crate::design::Kind;
use crate::{Design, Error, RunOptions, Testbench};

const MOST_PATTERNS: u64 = 1 << 40;

/// The patterns to grade.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum PatternSource {
    /// This many random patterns.
    Random(u64),
    /// This many patterns from an LFSR with this polynomial and first state, wired as RUNBIST's is.
    Lfsr(u64, Polynomial, u64),
    /// The patterns of a STIL file.
    Stil(Box<Testbench>),
    /// The patterns and the MISR of a die's own RUNBIST.
    Runbist,
}

/// What to grade. Start from [`new`](FaultOptions::new) and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FaultOptions {
    /// The patterns.
    pub patterns: PatternSource,
    /// The kind of fault.
    pub model: Model,
    /// How generated patterns launch a transition.
    pub launch: Launch,
    /// Where the faults are.
    pub sites: Sites,
    /// The polynomial of a MISR, to measure the coverage at its signature too.
    pub misr: Option<Polynomial>,
    /// Whether to list every fault by name, as by default.
    pub lists_faults: bool,
}

impl FaultOptions {
    /// Stuck-at faults on stems and branches, under these patterns.
    pub fn new(patterns: PatternSource) -> FaultOptions {
        FaultOptions {
            patterns,
            model: Model::default(),
            launch: Launch::default(),
            sites: Sites::default(),
            misr: None,
            lists_faults: true,
        }
    }
}

/// A test's coverage. It serialises to the JSON that `wafersim faults --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultCoverage {
    /// Patterns graded.
    pub patterns: u64,
    /// All faults.
    pub uncollapsed: usize,
    /// Classes of equivalent faults.
    pub collapsed: usize,
    /// The classes that are detected.
    pub detected: usize,
    /// `detected` over `collapsed`.
    pub coverage: f64,
    /// The faults in those classes.
    pub detected_uncollapsed: usize,
    /// The detected classes that no capture shows, but that would break the shifting of a scan chain.
    pub detected_by_shifting: usize,
    /// The coverage after each pattern that raises it.
    pub curve: Vec<CurvePoint>,
    /// The coverage at a MISR's signature.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature: Option<SignatureCoverage>,
    /// Every fault, if they were to be listed.
    #[serde(skip)]
    pub faults: Vec<GradedFault>,
    /// What the user should know about how the patterns were read.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// One point of a coverage curve.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// Patterns so far.
    pub patterns: u64,
    /// Classes detected so far.
    pub detected: usize,
    /// Their share of all.
    pub coverage: f64,
}

/// What a MISR's final signature shows.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SignatureCoverage {
    /// The MISR's length.
    pub bits: usize,
    /// The classes that change the signature.
    pub detected: usize,
    /// The classes that reach the MISR and cancel in it.
    pub aliased: usize,
    /// `detected` over all classes.
    pub coverage: f64,
}

/// One fault, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GradedFault {
    /// Its place: a net, a cell's pin `u1.A`, or a branch `net->reader`.
    pub site: String,
    /// `sa0`, `sa1`, `slow-to-rise` or `slow-to-fall`.
    pub kind: &'static str,
    /// The number of its class of equivalent faults.
    pub class: usize,
    /// Whether it is the one fault that stands for its class.
    pub is_representative: bool,
    /// The first pattern that catches it, counted from 0.
    pub first_pattern: Option<u64>,
    /// Whether it is caught and then cancels in the MISR.
    pub is_aliased: bool,
}

impl FaultCoverage {
    /// Writes every fault as CSV, or only one of each class that is never caught.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>, only_undetected: bool) -> Result<(), Error> {
        let listed = self
            .faults
            .iter()
            .filter(|fault| !only_undetected || fault.is_representative && fault.first_pattern.is_none());
        let row = |fault: &GradedFault| {
            let status = if fault.is_aliased {
                "aliased"
            } else if fault.first_pattern.is_some() {
                "detected"
            } else {
                "undetected"
            };
            let first = fault.first_pattern.map(|pattern| pattern.to_string()).unwrap_or_default();
            [table::text(&fault.site), fault.kind.into(), fault.class.to_string(), status.into(), first]
        };
        let header = ["site", "fault", "class", "status", "first_pattern"];
        Ok(PendingFile::with(path.as_ref(), |out| table::write(out, header, listed.map(row)))?.commit()?)
    }
}

/// A polynomial of degree up to 64 as bits, with its top term.
fn coefficients(polynomial: &Polynomial, what: &str) -> Result<u128, Diagnostic> {
    if polynomial.degree() > 64 {
        return Err(Diagnostic::new(format!("the {what} is over the limit of 64 bits"))
            .help("use a polynomial of lower degree"));
    }
    Ok(polynomial.exponents().iter().map(|&exponent| 1 << exponent).sum())
}

fn lfsr_stream(polynomial: &Polynomial, seed: u64) -> Result<Stream, Diagnostic> {
    let bits = coefficients(polynomial, "LFSR")?;
    if seed == 0 || u128::from(seed) >> polynomial.degree() != 0 {
        let help = format!("give one above 0 that fits in {} bits", polynomial.degree());
        return Err(Diagnostic::new(format!("{seed} is no first state for this LFSR")).help(help));
    }
    Ok(Stream::Lfsr { polynomial: bits, seed })
}

impl Design {
    /// Grades patterns on a netlist, or on the core of a die, with every flip-flop as a scan cell.
    ///
    /// # Errors
    /// If the patterns do not fit the design or each other's options.
    pub fn grade_faults(&self, faults: &FaultOptions, options: &RunOptions) -> Result<FaultCoverage, Error> {
        let core = if let Kind::Device(design) = &self.kind { design.core.as_ref() } else { None };
        let (netlist, bist): (&Netlist, _) = match core {
            Some(core) => (&core.netlist, core.runbist),
            None => (self.bare_netlist("fault grading")?, None),
        };
        let circuit = Circuit::new(netlist, faults.sites, matches!(self.kind, Kind::Netlist(_)));
        let (engine, list) = (options.engine(self.seed(options)), FaultList::new(&circuit, faults.model));
        let generated = |stream, count| Patterns::Generated { stream, count, launch: faults.launch };
        let (mut misr, mut scan_test) = (faults.misr.clone(), None);
        let patterns = match (&faults.patterns, bist) {
            (PatternSource::Random(count), _) => generated(Stream::Random(self.seed(options)), *count),
            (PatternSource::Lfsr(count, polynomial, seed), _) => {
                generated(lfsr_stream(polynomial, *seed)?, *count)
            }
            (PatternSource::Stil(testbench), _) => Patterns::Listed(std::mem::take(
                &mut scan_test.insert(stil::read(netlist, &circuit, testbench)?).patterns,
            )),
            (PatternSource::Runbist, Some(bist)) => {
                let (polynomial, seed) = BistOptions::generator();
                misr = misr.or(Some(Polynomial::of_degree(bist.signature_bits)));
                generated(lfsr_stream(&polynomial, seed)?, bist.patterns)
            }
            (PatternSource::Runbist, None) => {
                return Err(Diagnostic::new("this design has no RUNBIST to grade")
                    .help("give --random N or --patterns FILE")
                    .into());
            }
        };
        let count = patterns.count();
        if count > MOST_PATTERNS {
            return Err(Diagnostic::new(format!("{count} patterns are over the limit of {MOST_PATTERNS}"))
                .help("grade fewer")
                .into());
        }
        engine.simd.require()?;
        let compactor = misr
            .as_ref()
            .map(|misr| coefficients(misr, "MISR"))
            .transpose()?
            .map(|bits| Compactor::new(&circuit, bits));
        let grading = Grading {
            circuit: &circuit,
            faults: &list,
            patterns: &patterns,
            compactor: compactor.as_ref(),
            threads: engine.threads,
            simd: engine.simd,
        };
        let mut detections = grade(&grading, &|done| options.report_progress(done, count));
        let by_shifting =
            scan_test.as_ref().map_or(0, |test| test.credit_shifting(&grading, &mut detections));
        let mut coverage =
            summarise(&grading, &detections, misr.map(|misr| misr.degree()), faults.lists_faults);
        (coverage.detected_by_shifting, coverage.notes) =
            (by_shifting, scan_test.map(|test| test.notes).unwrap_or_default());
        Ok(coverage)
    }
}

fn summarise(
    grading: &Grading,
    detections: &[Detection],
    misr_bits: Option<usize>,
    lists_faults: bool,
) -> FaultCoverage {
    let (list, collapsed) = (grading.faults, detections.len());
    let share = |count: usize| if collapsed == 0 { 1.0 } else { count as f64 / collapsed as f64 };
    let mut firsts: Vec<u64> = detections.iter().filter_map(|detection| detection.first_pattern).collect();
    firsts.sort_unstable();
    let point = |detected: &mut usize, same: &[u64]| {
        *detected += same.len();
        Some(CurvePoint { patterns: same[0] + 1, detected: *detected, coverage: share(*detected) })
    };
    let is_aliased = |detection: &Detection| {
        misr_bits.is_some() && detection.first_pattern.is_some() && detection.signature_error == 0
    };
    let aliased = detections.iter().filter(|detection| is_aliased(detection)).count();
    let kinds = if list.model == Model::StuckAt { ["sa0", "sa1"] } else { ["slow-to-rise", "slow-to-fall"] };
    let graded = |(index, (fault, site)): (usize, (&wafersim_fault::Fault, String))| GradedFault {
        site,
        kind: kinds[usize::from(fault.value)],
        class: fault.class,
        is_representative: list.representatives[fault.class] == index,
        first_pattern: detections[fault.class].first_pattern,
        is_aliased: is_aliased(&detections[fault.class]),
    };
    let faults: Vec<GradedFault> = list
        .faults
        .iter()
        .zip(if lists_faults { list.site_names(grading.circuit) } else { Vec::new() })
        .enumerate()
        .map(graded)
        .collect();
    FaultCoverage {
        patterns: grading.patterns.count(),
        uncollapsed: list.faults.len(),
        collapsed,
        detected: firsts.len(),
        coverage: share(firsts.len()),
        detected_uncollapsed: list
            .faults
            .iter()
            .filter(|fault| detections[fault.class].first_pattern.is_some())
            .count(),
        detected_by_shifting: 0,
        curve: firsts.chunk_by(|a, b| a == b).scan(0, point).collect(),
        signature: misr_bits.map(|bits| SignatureCoverage {
            bits,
            detected: firsts.len() - aliased,
            aliased,
            coverage: share(firsts.len() - aliased),
        }),
        faults,
        notes: Vec::new(),
    }
}
