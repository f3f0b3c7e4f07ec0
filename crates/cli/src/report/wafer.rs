//! The wafer map.

use std::collections::HashMap;
use std::path::Path;

use wafersim::{DieReport, Outcome, WaferReport};

use super::markup::{escaped, label, svg};
use super::page::Page;
use crate::text::wafer::{counts, remarks};

const WIDTH: f64 = 900.0;
const LARGEST_DIE: f64 = 26.0;
/// Among dies of fewer pixels than this, a few escapes are circled so that they can be found.
const SMALL_DIE: f64 = 14.0;
const MOST_CIRCLED: usize = 200;
const MARGIN: f64 = 40.0;
const LEGEND_WIDTH: f64 = 680.0;
/// On a larger wafer only the misjudged dies can be inspected, and no more than this many.
const MOST_INSPECTED: usize = 1 << 16;

/// Each outcome differs in lightness, and the two errors have a mark too, as a path from a die's corner.
fn look(outcome: Outcome) -> (&'static str, Option<(&'static str, &'static str)>) {
    match outcome {
        Outcome::GoodPassed => ("#e9f4fb", None),
        Outcome::BadFailed => ("#8d99a6", None),
        Outcome::GoodRejected => {
            ("#f0e442", Some(("#000", "m.25 .5a.25 .25 0 1 0 .5 0a.25 .25 0 1 0 -.5 0")))
        }
        Outcome::BadEscaped => ("#7a1500", Some(("#fff", "m.2 .2l.6 .6m0 -.6l-.6 .6"))),
    }
}

pub fn page(input: &Path, report: &WaferReport) -> String {
    let outlined = match report.dies.first() {
        Some(DieReport { mismatch: Some(_), .. }) => "Black lines outline each faction of two or more dies.",
        Some(DieReport { group: Some(_), .. }) => {
            "Black lines part neighbours of different voting clusters; with nine unit types, all are."
        }
        _ => "Each die tested itself.",
    };
    let which = if report.dies.len() > MOST_INSPECTED { "a misjudged die" } else { "a die" };
    Page::new("Wafer", input)
        .lines(remarks(report))
        .markup(&format!("<p id=\"detail\" aria-live=\"polite\">{outlined} Point at {which}, or tab to the map and use the arrow keys.</p>\n"))
        .markup(&map(report))
        .markup(&format!("<script>\n{}</script>\n", include_str!("wafer.js")))
        .finish()
}

fn map(report: &WaferReport) -> String {
    let [cols, rows] = [|die: &DieReport| die.col, |die: &DieReport| die.row]
        .map(|place| report.dies.iter().map(place).max().unwrap_or(0) + 1);
    let scale = (WIDTH / cols.max(rows) as f64).min(LARGEST_DIE);
    let mut body = String::new();
    for (index, (outcome, name, count)) in counts(&report.summary).into_iter().enumerate() {
        let x = MARGIN + index as f64 * LEGEND_WIDTH / 4.0;
        let frame = "<path d=\"M0 0h1v1h-1z\" fill=\"none\" stroke=\"#000\" stroke-width=\".05\"/>";
        body += &format!(
            "<g transform=\"translate({x} 4) scale(16)\">{}{frame}</g>\n",
            cells(outcome, &[(0, 0)])
        );
        body += &label([x + 22.0, 17.0], "start", &format!("{name}: {count}"));
    }
    let top = MARGIN + 10.0;
    let step = [1, 2, 5]
        .into_iter()
        .cycle()
        .zip(0..)
        .map(|(digit, turn)| digit * 10usize.pow(turn / 3))
        .find(|&step| step as f64 * scale > 45.0);
    let centre = |place: usize| (place as f64 + 0.5) * scale;
    for place in (0..cols.max(rows)).step_by(step.unwrap_or(1)) {
        body.extend(
            (place < cols).then(|| label([MARGIN + centre(place), top - 6.0], "middle", &place.to_string())),
        );
        body.extend(
            (place < rows)
                .then(|| label([MARGIN - 6.0, top + centre(place) + 4.0], "end", &place.to_string())),
        );
    }

    body += &format!("<g transform=\"translate({MARGIN} {top}) scale({scale:.6})\">\n");
    for (outcome, ..) in counts(&report.summary) {
        let places = report.dies.iter().filter(|die| die.outcome() == outcome).map(|die| (die.row, die.col));
        body += &cells(outcome, &Vec::from_iter(places));
    }
    let width = (1.6 / scale).min(0.14);
    body += &format!(
        "<path d=\"{}\" stroke=\"#000\" stroke-width=\"{width:.3}\" stroke-linecap=\"square\"/>\n",
        outlines(&report.dies)
    );
    if scale < SMALL_DIE && report.summary.bad_escaped <= MOST_CIRCLED {
        for die in report.dies.iter().filter(|die| die.outcome() == Outcome::BadEscaped) {
            for (colour, pixels) in [("#fff", 6.0), ("#000", 2.5)] {
                let (radius, width) = (11.0 / scale, pixels / scale);
                body += &format!(
                    "<circle cx=\"{}.5\" cy=\"{}.5\" r=\"{radius:.2}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width:.2}\"/>\n",
                    die.col, die.row
                );
            }
        }
    }
    body += &format!("<g id=\"dies\">\n{}</g></g>\n", inspected(report));
    let size = [(cols as f64 * scale).max(LEGEND_WIDTH) + MARGIN + 10.0, rows as f64 * scale + top + 10.0];
    svg(size, &format!("A map of {} dies", report.dies.len()), &body)
}

/// Dies of one outcome, in reading order. A run along a row is one rectangle.
fn cells(outcome: Outcome, places: &[(usize, usize)]) -> String {
    let (fill, mark) = look(outcome);
    let runs = places.chunk_by(|a, b| (a.0, a.1 + 1) == *b);
    let data: String = runs.map(|run| format!("M{} {}h{2}v1h-{2}z", run[0].1, run[0].0, run.len())).collect();
    let marks = mark.map(|(colour, mark)| {
        let data: String = places.iter().map(|(row, col)| format!("M{col} {row}{mark}")).collect();
        format!("<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\".14\"/>")
    });
    format!(
        "<path d=\"{data}\" fill=\"{fill}\" shape-rendering=\"crispEdges\"/>{}\n",
        marks.unwrap_or_default()
    )
}

fn group_sizes(dies: &[DieReport]) -> HashMap<usize, usize> {
    let mut sizes = HashMap::new();
    dies.iter().filter_map(|die| die.group).for_each(|group| *sizes.entry(group).or_default() += 1);
    sizes
}

/// Each side of a die of a group that faces no die of that group.
fn outlines(dies: &[DieReport]) -> String {
    let sizes = group_sizes(dies);
    let group_at = |row: usize, col: usize| {
        let index = dies.binary_search_by_key(&(row, col), |die| (die.row, die.col)).ok()?;
        dies[index].group.filter(|group| sizes[group] > 1)
    };
    let mut data = String::new();
    for &DieReport { row, col, .. } in dies {
        let Some(own) = group_at(row, col) else { continue };
        // A side between two groups is drawn by the die to its south or east.
        for (is_drawn, [x, y], way) in [
            (group_at(row.wrapping_sub(1), col) != Some(own), [col, row], 'h'),
            (group_at(row, col.wrapping_sub(1)) != Some(own), [col, row], 'v'),
            (group_at(row + 1, col).is_none(), [col, row + 1], 'h'),
            (group_at(row, col + 1).is_none(), [col + 1, row], 'v'),
        ] {
            data.extend(is_drawn.then(|| format!("M{x} {y}{way}1")));
        }
    }
    data
}

/// An unseen square over each die, which holds its description.
fn inspected(report: &WaferReport) -> String {
    let (sizes, names) = (group_sizes(&report.dies), counts(&report.summary));
    let is_shown = |die: &&DieReport| {
        report.dies.len() <= MOST_INSPECTED
            || matches!(die.outcome(), Outcome::GoodRejected | Outcome::BadEscaped)
    };
    let square = |(index, die): (usize, &DieReport)| {
        let outcome = names.iter().find(|name| name.0 == die.outcome()).map_or("", |name| name.1);
        let mut text = format!("row {}, column {}: {outcome}", die.row, die.col);
        let kind = if die.mismatch.is_some() { "faction" } else { "cluster" };
        text.extend(die.group.map(|group| format!(", in a {kind} of {}", sizes[&group])));
        text.extend(die.mismatch.map(|latches| {
            format!("\nmismatch latches: north {}, west {}", u8::from(latches.north), u8::from(latches.west))
        }));
        let faults: Vec<String> =
            die.faults.iter().map(|fault| format!("{} stuck at {}", fault.site, fault.stuck)).collect();
        text +=
            &if faults.is_empty() { "\nno fault".into() } else { format!("\nfaults: {}", faults.join(", ")) };
        let (x, y, stop) = (die.col, die.row, if index == 0 { 0 } else { -1 });
        format!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"1\" height=\"1\" tabindex=\"{stop}\"><title>{}</title></rect>\n",
            escaped(&text)
        )
    };
    report.dies.iter().filter(is_shown).take(MOST_INSPECTED).enumerate().map(square).collect()
}
