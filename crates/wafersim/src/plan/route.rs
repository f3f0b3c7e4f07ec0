//! A flying probe's route, its time on a tester, and what it is compared with.

use std::path::Path;

use serde::Serialize;
use wafersim_analysis::probe::{self, Baseline, Metric, Shuffle, Substrate};
use wafersim_formats::{Diagnostic, PendingFile, table};

use super::pads::Pads;
use crate::design::DEFAULT_SEED;
use crate::{Error, Progress};

/// The thesis's heuristics take time in the square of this.
const MOST_PADS_FOR_A_BASELINE: usize = 50_000;
const MOST_EFFORT: f64 = 1e4;

/// How the length of a move is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distance {
    /// In a straight line.
    Euclidean,
    /// L∞: by the longer axis, for a probe whose axes move independently.
    Maximum,
}

/// How a route is found. All but the first are from Pendurkar (1999), chapter 4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Heuristic {
    /// Our own search.
    #[default]
    Search,
    /// Nets in random order, each on its first pad.
    ArbitraryInsertion,
    /// Nets in random order, each on its best pad.
    ImprovedInsertion,
    /// That, then each net is moved to its best place.
    Shuffle,
    /// That, with the best pad too.
    ImprovedShuffle,
    /// The farthest net next, on its best pad.
    FarthestInsertion,
    /// That, then the improved shuffle.
    FarthestShuffle,
}

impl Heuristic {
    const BASELINES: [(Heuristic, bool, Shuffle); 6] = [
        (Heuristic::ArbitraryInsertion, false, Shuffle::None),
        (Heuristic::ImprovedInsertion, false, Shuffle::None),
        (Heuristic::Shuffle, false, Shuffle::Plain),
        (Heuristic::ImprovedShuffle, false, Shuffle::Improved),
        (Heuristic::FarthestInsertion, true, Shuffle::None),
        (Heuristic::FarthestShuffle, true, Shuffle::Improved),
    ];

    fn baseline(self) -> Option<Baseline> {
        let &(_, is_farthest, shuffle) = Heuristic::BASELINES.iter().find(|baseline| baseline.0 == self)?;
        Some(Baseline { is_farthest, is_improved: self != Heuristic::ArbitraryInsertion, shuffle })
    }
}

/// How to plan a route. Start from the default, whose tester is the thesis's, and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProbeOptions {
    /// By default Euclidean, or a TSPLIB file's own.
    pub distance: Option<Distance>,
    /// How the route is found.
    pub heuristic: Heuristic,
    /// Scales the search's steps. 1 at first.
    pub effort: f64,
    /// The same seed gives the same route.
    pub seed: u64,
    /// The speeds along x and y in mm/s. 300 at first. Where they differ, it is the time that is made short.
    pub speeds: [f64; 2],
    /// How far the probe is lifted between tests, in mm. 10 at first.
    pub z_travel: f64,
    /// Its speed up and down in mm/s. 5,000 at first.
    pub z_speed: f64,
    /// The seconds that one test takes. 0.02 at first.
    pub test_time: f64,
    /// Whether to run the thesis's heuristics too.
    pub compares: bool,
    /// Whether to plan for a tester with two probes too.
    pub two_probes: bool,
    /// Told how far the search is.
    pub progress: Option<Progress>,
}

impl Default for ProbeOptions {
    fn default() -> ProbeOptions {
        ProbeOptions {
            distance: None,
            heuristic: Heuristic::Search,
            effort: 1.0,
            seed: DEFAULT_SEED,
            speeds: [300.0; 2],
            z_travel: 10.0,
            z_speed: 5000.0,
            test_time: 0.02,
            compares: false,
            two_probes: false,
            progress: None,
        }
    }
}

/// A closed tour through one pad of each net. It serialises to the JSON that `wafersim plan probe --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Route {
    /// Its length, in mm or a TSPLIB file's unit.
    pub cost: f64,
    /// The tester's time for it, with every lift and test.
    pub seconds: f64,
    /// The part of that which is travel along x and y.
    pub travel_seconds: f64,
    /// How it was found.
    pub heuristic: Heuristic,
    /// The thesis's heuristics, if they were asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub baselines: Vec<Compared>,
    /// A tester with two probes, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub two_probes: Option<TwoProbes>,
    /// What the thesis says of the length, for a table of pads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<Bounds>,
    /// The visits in order, from the file's first net.
    pub tour: Vec<Visit>,
    /// The place of every pad.
    #[serde(skip)]
    pub pads: Vec<[f64; 2]>,
}

/// The pad of one net that is probed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the table's columns")]
pub struct Visit {
    pub net: String,
    pub x: f64,
    pub y: f64,
}

/// Another heuristic's route.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Compared {
    /// Which.
    pub heuristic: Heuristic,
    /// Its length.
    pub cost: f64,
    /// The tester's time for it.
    pub seconds: f64,
}

/// The same nets on a tester that touches their pads in pairs, with probes that may cross.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct TwoProbes {
    /// Its tests.
    pub tests: usize,
    /// The sum of the longer probe's moves.
    pub cost: f64,
    /// Its time.
    pub seconds: f64,
    /// That over the single probe's.
    pub ratio: f64,
}

/// The thesis's bounds, in mm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bounds {
    /// Theorem 2: the best route is no longer.
    pub worst_case: f64,
    /// Section 3.6's options, best first.
    pub options: Vec<ChipOption>,
}

/// An order of the chips, in which each takes all of its nets that are not yet probed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChipOption {
    /// The sum of each chip's side times the root of its nets.
    pub bound: f64,
    /// The chips.
    pub chips: Vec<ChipVisit>,
}

/// One chip of an option. Without a `chip` column, the substrate is one chip with no name.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChipVisit {
    /// Its name.
    pub chip: String,
    /// The side of the square around its pads.
    pub side: f64,
    /// The nets that are probed there.
    pub nets: usize,
}

impl ProbeOptions {
    fn check(&self) -> Result<(), Diagnostic> {
        let (speed, time) = (1e-6..=1e12, 0.0..=1e9);
        for (name, value, range) in [
            ("effort", self.effort, 1e-6..=MOST_EFFORT),
            ("speed along x", self.speeds[0], speed.clone()),
            ("speed along y", self.speeds[1], speed.clone()),
            ("speed along z", self.z_speed, speed),
            ("z travel", self.z_travel, time.clone()),
            ("test time", self.test_time, time),
        ] {
            if !range.contains(&value) {
                let help = format!("it must be from {} to {}", range.start(), range.end());
                return Err(Diagnostic::new(format!("the {name} cannot be {value}")).help(help));
            }
        }
        Ok(())
    }

    /// The time of so many tests with so much travel, which is measured as if all were along x.
    fn seconds(&self, tests: usize, travel: f64) -> f64 {
        travel / self.speeds[0] + tests as f64 * (2.0 * self.z_travel / self.z_speed + self.test_time)
    }
}

impl Route {
    /// Plans a route over a CSV file of pads (`net`, `x`, `y` and perhaps `chip`), or a TSPLIB or GTSPLIB file.
    ///
    /// # Errors
    /// If the file or an option is wrong.
    pub fn plan(path: impl AsRef<Path>, options: &ProbeOptions) -> Result<Route, Error> {
        options.check()?;
        let pads = Pads::read(path.as_ref())?;
        let places: Vec<[f64; 2]> = pads.all().map(|pad| pad.place).collect();
        let metric = metric(&pads, options)?;
        if places.len() > MOST_PADS_FOR_A_BASELINE
            && (options.compares || options.heuristic != Heuristic::Search)
        {
            let message = format!(
                "{} pads are over the limit of {MOST_PADS_FOR_A_BASELINE} for the thesis's heuristics",
                places.len()
            );
            return Err(Diagnostic::new(message).help("use the default search alone").into());
        }
        // A slower axis is as if it were longer.
        let stretched = |y_scale: f64| {
            let nets =
                pads.nets.iter().map(|net| net.1.iter().map(|pad| [pad.place[0], pad.place[1] * y_scale]));
            Substrate::new(nets, metric.clone())
        };
        let (real, timed) = (stretched(1.0), stretched(options.speeds[0] / options.speeds[1]));
        let progress = |done, total| Progress::tell(options.progress.as_ref(), done, total);
        let tour = |heuristic: Heuristic| match heuristic.baseline() {
            Some(baseline) => baseline.tour(&timed, options.seed),
            None => probe::search(&timed, options.seed, options.effort, &progress),
        };
        let measure = |heuristic, tour: &[probe::Pad]| Compared {
            heuristic,
            cost: real.cost(tour),
            seconds: options.seconds(tour.len(), timed.cost(tour)),
        };

        let mut order = tour(options.heuristic);
        let first = order.iter().position(|&pad| real.net(pad) == 0).unwrap_or(0);
        order.rotate_left(first);
        let Compared { cost, seconds, heuristic } = measure(options.heuristic, &order);
        let baselines = Heuristic::BASELINES
            .iter()
            .filter(|_| options.compares)
            .map(|&(other, ..)| measure(other, &tour(other)));
        let two_probes = options.two_probes.then(|| {
            let paired = timed.for_two_probes();
            let tour = probe::search_for_two(&paired, options.seed, options.effort, &progress);
            let both = options.seconds(tour.len(), paired.cost(&tour));
            let ratio = if seconds > 0.0 { both / seconds } else { 1.0 };
            TwoProbes { tests: tour.len(), cost: real.for_two_probes().cost(&tour), seconds: both, ratio }
        });
        let visit = |&pad: &probe::Pad| {
            let [x, y] = places[pad as usize];
            Visit { net: pads.nets[real.net(pad)].0.clone(), x, y }
        };
        Ok(Route {
            cost,
            seconds,
            travel_seconds: options.seconds(0, timed.cost(&order)),
            heuristic,
            baselines: baselines.collect(),
            two_probes,
            bounds: pads.metric.is_none().then(|| bounds(&pads)),
            tour: order.iter().map(visit).collect(),
            pads: places,
        })
    }

    /// Writes the visits as CSV, which [`plan`](Route::plan) reads too.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let rows =
            self.tour.iter().map(|visit| [table::text(&visit.net), visit.x.to_string(), visit.y.to_string()]);
        Ok(PendingFile::with(path.as_ref(), |out| table::write(out, ["net", "x", "y"], rows))?.commit()?)
    }
}

fn metric(pads: &Pads, options: &ProbeOptions) -> Result<Metric, Diagnostic> {
    let has_no_axes = matches!(pads.metric, Some(Metric::Listed(_) | Metric::Geographical));
    if has_no_axes
        && (options.distance.is_some() || options.two_probes || options.speeds[0] != options.speeds[1])
    {
        return Err(Diagnostic::new("this file's distances have no x and y")
            .help("leave out the distance, the second probe and the second speed"));
    }
    Ok(match (options.distance, &pads.metric) {
        (None, Some(own)) => own.clone(),
        (Some(Distance::Maximum), Some(_)) => Metric::RoundedMaximum,
        (Some(Distance::Maximum), None) => Metric::Maximum,
        (_, Some(_)) => Metric::RoundedEuclidean,
        (_, None) => Metric::Euclidean,
    })
}

fn bounds(pads: &Pads) -> Bounds {
    // The least and the greatest of each coordinate, on each chip and then on all.
    let mut boxes = vec![[[f64::INFINITY, f64::NEG_INFINITY]; 2]; pads.chips.len() + 1];
    for (pad, chip) in pads.all().flat_map(|pad| [(pad, pad.chip), (pad, pads.chips.len())]) {
        boxes[chip]
            .iter_mut()
            .zip(pad.place)
            .for_each(|(ends, place)| *ends = [ends[0].min(place), ends[1].max(place)]);
    }
    let mut sides: Vec<f64> = boxes.iter().map(|[x, y]| (x[1] - x[0]).max(y[1] - y[0])).collect();
    let worst_case = probe::worst_case(sides.pop().unwrap_or(0.0), pads.nets.len());
    let option = |order: probe::ChipOrder| {
        let visit = |(chip, nets): (usize, usize)| ChipVisit {
            chip: pads.chips[chip].clone(),
            side: sides[chip],
            nets,
        };
        ChipOption { bound: order.bound, chips: order.visits.into_iter().map(visit).collect() }
    };
    let chips = pads.nets.iter().map(|net| net.1.iter().map(|pad| pad.chip).collect());
    Bounds { worst_case, options: probe::chip_orders(&sides, chips).into_iter().map(option).collect() }
}
