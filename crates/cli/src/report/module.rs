//! The MISR rings of each step of a module's diagnosis.

use std::f64::consts::TAU;
use std::path::Path;

use wafersim::{ModuleReport, Signature};

use super::markup::{BLUE, escaped, label, polyline, svg};
use super::page::Page;
use crate::text;

const CENTRE: [f64; 2] = [115.0, 80.0];
const RADIUS: f64 = 58.0;
/// More cells than this are not marked off.
const MOST_MARKED: usize = 96;

pub fn page(input: &Path, report: &ModuleReport) -> String {
    let mut page = Page::new("Module", input).printed(|out| text::module::outcome(out, report));
    if let Some(test) = &report.static_test {
        page = page.heading("Static test").printed(|out| text::module::static_test(out, test));
    }
    if !report.steps.is_empty() {
        page = page.heading("At-speed test").lines([
            "Each ring is a MISR's cells, clockwise from cell 0 at the top. A thick arc gave a wrong signature, and a thin one the right one.",
            "A cut ring is two MISRs, A and B, which take only the suspect nets named under it.",
        ]);
    }
    for (number, step) in (1..).zip(&report.steps) {
        // In a halving, each chip's two halves follow each other.
        let rings = step.signatures.chunks(if step.purpose == "halve" { 2 } else { 1 });
        page = page
            .heading(&format!("Step {number}, {}: {}", step.purpose, step.description))
            .pictures(rings.map(ring));
    }
    page.finish()
}

fn ring(parts: &[Signature]) -> String {
    let cells: usize = parts.iter().map(|part| part.cells).sum();
    let at = |cell: f64, radius: f64| {
        let (sine, cosine) = libm::sincos(TAU * cell / cells as f64);
        [CENTRE[0] + radius * sine, CENTRE[1] - radius * cosine]
    };
    let spoke = |cell: usize, [inner, outer]: [f64; 2]| {
        polyline([inner, outer].map(|offset| at(cell as f64, RADIUS + offset)))
    };
    let is_cut = parts.len() > 1;
    let (mut body, mut lines) = (String::new(), Vec::new());
    for part in parts {
        let (first, length) = (part.first_cell as f64, part.cells as f64);
        let [[x0, y0], [x1, y1], [x2, y2]] = [0.0, 0.5, 1.0].map(|share| at(first + share * length, RADIUS));
        let (colour, width, verdict) = if part.pass { (BLUE, 4, "pass") } else { ("#7a1500", 14, "FAIL") };
        body += &format!(
            "<path d=\"M{x0:.1} {y0:.1}A{RADIUS} {RADIUS} 0 0 1 {x1:.1} {y1:.1}A{RADIUS} {RADIUS} 0 0 1 {x2:.1} {y2:.1}\" \
             fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"><title>{}</title></path>\n",
            escaped(&format!("{}: golden {}, seen {}", part.misr, part.golden, part.seen))
        );
        let half = part.misr.rsplit(' ').next().unwrap_or_default();
        let [x, y] = at(first + length / 2.0, RADIUS - 19.0);
        body.extend(is_cut.then(|| label([x, y + 4.0], "middle", half)));
        lines.push(match &part.suspects {
            Some([first, last]) if first == last => format!("{half} {verdict}: {first}"),
            Some([first, last]) => format!("{half} {verdict}: {first} to {last}"),
            None => verdict.into(),
        });
    }
    let marks: String =
        (0..cells).filter(|_| cells <= MOST_MARKED).map(|cell| spoke(cell, [-8.0, 8.0])).collect();
    let cuts: String =
        parts.iter().filter(|_| is_cut).map(|part| spoke(part.first_cell, [-14.0, 14.0])).collect();
    body += &format!(
        "<path d=\"{marks}\" stroke=\"#fff\"/>\n<path d=\"{cuts}\" stroke=\"#000\" stroke-width=\"2\"/>\n"
    );
    body += &label([CENTRE[0], CENTRE[1] + 4.0], "middle", &format!("{cells} cells"));
    let name = parts[0].misr.rsplit_once(' ').filter(|_| is_cut).map_or(&*parts[0].misr, |(chip, _)| chip);
    lines.insert(0, name.into());
    let longest = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
    let width = (2.0 * CENTRE[0]).max(7.0 * longest as f64);
    for (index, line) in lines.iter().enumerate() {
        body += &label([CENTRE[0], 168.0 + 16.0 * index as f64], "middle", line);
    }
    let centred = format!("<g transform=\"translate({:.1})\">\n{body}</g>\n", width / 2.0 - CENTRE[0]);
    svg([width, 160.0 + 16.0 * lines.len() as f64], &lines.join("; "), &centred)
}
