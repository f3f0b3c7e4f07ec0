//! A P-TPG's activity against its target.

use std::path::Path;

use wafersim::{Segment, Tpg};

use super::chart::{Chart, Scale, Series};
use super::page::Page;
use crate::text;

pub fn tpg(input: &Path, tpg: &Tpg) -> String {
    let chart = |segment: &Segment| {
        let along =
            |rates: &[f64]| Vec::from_iter(rates.iter().enumerate().map(|(bit, &rate)| [bit as f64, rate]));
        let marked =
            |rates: &[f64]| along(rates).into_iter().map(|[bit, rate]| [bit, rate, rate, rate]).collect();
        let bits = segment.first_bit..segment.first_bit + segment.target.len();
        let series = vec![
            Series { name: "target".into(), curve: along(&segment.target), points: marked(&segment.target) },
            Series {
                name: "achieved: predicted line, simulated points".into(),
                curve: along(&segment.profile),
                points: marked(&segment.simulated),
            },
            Series { name: "a plain LFSR".into(), curve: along(&vec![0.5; bits.len()]), points: Vec::new() },
        ];
        let title =
            &format!("Toggle rate, bits {} to {}: cost {:.3}", bits.start, bits.end - 1, segment.cost);
        Chart {
            title,
            x_name: "bit",
            x_scale: Scale::Named(bits.map(|bit| bit.to_string()).collect()),
            y_reaches: &[0.0],
            series,
        }
        .draw()
    };
    Page::new("P-TPG", input)
        .pictures(tpg.segments.iter().map(chart))
        .lines(&tpg.notes)
        .printed(|out| text::tpg(out, tpg))
        .finish()
}
