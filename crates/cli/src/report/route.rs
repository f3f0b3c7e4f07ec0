//! A probe's route over its substrate.

use std::path::Path;

use wafersim::plan::Route;

use super::markup::{BLUE, GREY, escaped, label, polyline, svg};
use super::page::Page;
use crate::text::plan::remarks;

const SIDE: f64 = 860.0;
const MARGIN: f64 = 20.0;
/// With more visits than this, none gets an element of its own with its net's name.
const MOST_NAMED: usize = 5000;

pub fn route(input: &Path, route: &Route) -> String {
    Page::new("Probe route", input).lines(remarks(route)).markup(&picture(route)).finish()
}

pub fn picture(route: &Route) -> String {
    let end = |axis: usize, pick: fn(f64, f64) -> f64| {
        route.pads.iter().map(|pad| pad[axis]).reduce(pick).unwrap_or(0.0)
    };
    let ([left, bottom], [right, top]) =
        ([0, 1].map(|axis| end(axis, f64::min)), [0, 1].map(|axis| end(axis, f64::max)));
    let scale = SIDE / (right - left).max(top - bottom).max(1e-9);
    let place = |[x, y]: [f64; 2]| [MARGIN + (x - left) * scale, MARGIN + (top - y) * scale];
    let visits = || route.tour.iter().map(|visit| place([visit.x, visit.y]));
    let radius = (0.12 * SIDE / (route.tour.len() as f64).sqrt()).clamp(0.5, 4.0);
    let dots = |places: &mut dyn Iterator<Item = [f64; 2]>, colour: &str, width: f64| {
        let data: String = places.map(|[x, y]| format!("M{x:.1} {y:.1}h0")).collect();
        format!(
            "<path d=\"{data}\" stroke=\"{colour}\" stroke-width=\"{width:.1}\" stroke-linecap=\"round\"/>\n"
        )
    };

    let mut body = dots(&mut route.pads.iter().copied().map(place), GREY, 0.8 * radius);
    body += &format!(
        "<path d=\"{}Z\" fill=\"none\" stroke=\"{BLUE}\" stroke-width=\"{:.1}\" stroke-linejoin=\"round\"/>\n",
        polyline(visits()),
        (0.5 * radius).max(0.6)
    );
    if route.tour.len() > MOST_NAMED {
        body += &dots(&mut visits(), "#000", 2.0 * radius);
    }
    for ((number, visit), [x, y]) in
        (1..).zip(&route.tour).zip(visits()).filter(|_| route.tour.len() <= MOST_NAMED)
    {
        let title = escaped(&format!("{number}. {} at {}, {}", visit.net, visit.x, visit.y));
        body += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\"><title>{title}</title></circle>\n"
        );
    }
    if let Some([x, y]) = visits().next() {
        body += &format!(
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"16\" height=\"16\" fill=\"none\" stroke=\"#000\" stroke-width=\"2\"/>\n",
            x - 8.0,
            y - 8.0
        );
    }
    let height = (top - bottom) * scale + 2.0 * MARGIN;
    let caption = format!(
        "Large dots are probed, from the square; small ones are the nets' other pads. x is {left} to {right}, and y {bottom} to {top}."
    );
    body += &label([MARGIN, height + 12.0], "start", &caption);
    svg(
        [SIDE + 2.0 * MARGIN, height + 24.0],
        &format!("A closed tour of {} nets, {:.2} long", route.tour.len(), route.cost),
        &body,
    )
}
