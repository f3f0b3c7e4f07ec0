//! The text of `wafersim plan`.

use std::io::{self, Write};

use wafersim::plan::{ChipOption, Route, TestOrder};

use super::{figure, lines};

/// A route's figures, a line each.
pub fn remarks(route: &Route) -> Vec<String> {
    let Route { cost, seconds, travel_seconds, .. } = route;
    let mut remarks = vec![
        format!(
            "{} nets with {} pads: the closed tour is {cost:.2} long",
            route.tour.len(),
            route.pads.len()
        ),
        format!("tester time {seconds:.2} s, of which {travel_seconds:.2} s is travel"),
    ];
    remarks.extend(route.two_probes.map(|two| {
        format!("two probes: {} tests in {:.2} s, {:.2} times as long", two.tests, two.seconds, two.ratio)
    }));
    for other in &route.baselines {
        let name = serde_json::json!(other.heuristic).as_str().unwrap_or_default().replace('_', " ");
        let longer = 100.0 * (other.cost - cost) / cost.max(f64::MIN_POSITIVE);
        remarks.push(format!("{name}: {:.2} ({longer:+.1}%), {:.2} s", other.cost, other.seconds));
    }
    let option = |option: &ChipOption| {
        let chips = option.chips.iter().map(|visit| {
            format!(
                "{} nets at {}",
                visit.nets,
                if visit.chip.is_empty() { "the substrate" } else { &visit.chip }
            )
        });
        format!("bound of section 3.6: {:.2} for {}", option.bound, Vec::from_iter(chips).join(", "))
    };
    if let Some(bounds) = &route.bounds {
        remarks.push(format!("bound of Theorem 2: {:.2}", bounds.worst_case));
        remarks.extend(bounds.options.iter().map(option));
    }
    remarks
}

pub fn route(out: &mut dyn Write, route: &Route) -> io::Result<()> {
    const SHOWN: usize = 12;
    let mut nets: Vec<&str> = route.tour.iter().take(SHOWN).map(|visit| visit.net.as_str()).collect();
    nets.extend((route.tour.len() > SHOWN).then_some("... (--csv writes them all)"));
    writeln!(out, "{}\norder: {}", remarks(route).join("\n"), nets.join(", "))
}

pub fn test_order(out: &mut dyn Write, order: &TestOrder) -> io::Result<()> {
    let TestOrder { n, k, expected_time, baselines, structure_yield, remaining, .. } = order;
    writeln!(
        out,
        "{k} of {n} units must work, which they do with a chance of {structure_yield:.4}\n\nexpected time"
    )?;
    let times = [
        ("  best order", *expected_time),
        ("  by T/P", baselines.t_over_p),
        ("  by T/Q", baselines.t_over_q),
        ("  random order", baselines.random),
        ("  testing everything", baselines.test_everything),
    ];
    lines(out, &times.map(|(name, time)| (name, figure(time, 4))))?;
    match (&remaining.next, remaining.works) {
        (Some(unit), _) => writeln!(
            out,
            "\ntest {unit} next; the expected time from here is {:.4}",
            remaining.remaining_time
        ),
        (_, Some(true)) => writeln!(out, "\nthe structure works; test no more"),
        _ => writeln!(out, "\nthe structure fails; test no more"),
    }
}
