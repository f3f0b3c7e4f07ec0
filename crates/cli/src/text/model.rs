//! The text of `wafersim model`.

use std::io::{self, Write};

use wafersim::model::{DefectLevel, FactionAccuracy, VotingAccuracy};

use super::{figure, lines};

pub fn faction(out: &mut dyn Write, model: &FactionAccuracy) -> io::Result<()> {
    lines(
        out,
        &[
            ("good dies identified, Yc/Y", figure(model.good_identified, 4)),
            ("bad dies identified, Fc/F", figure(model.bad_identified, 4)),
        ],
    )
}

pub fn voting(out: &mut dyn Write, model: &VotingAccuracy) -> io::Result<()> {
    let small =
        |share: f64| if share < 1e-3 && share > 0.0 { format!("{share:.3e}") } else { figure(share, 6) };
    lines(
        out,
        &[
            ("locatability, L", figure(model.locatability, 6)),
            ("identifiability, I", figure(model.identifiability, 6)),
            ("pessimistic error", small(model.pessimistic_error)),
            ("optimistic error", small(model.optimistic_error)),
            ("  if failure modes persist", small(model.optimistic_error_persistent)),
            ("mean test length", figure(model.test_length, 4)),
            ("voters to equal a tester", figure(model.voters_needed.map(|voters| voters as f64), 0)),
            ("  at threshold 1, the root", figure(model.voters_root, 2)),
            ("  the paper's estimate", figure(model.voters_estimate, 2)),
            ("speed-up over probing", figure(model.speed_up, 1)),
            ("dies in a probed group", model.group.to_string()),
            ("  inquiries for the faulty", figure(model.inquiries, 4)),
            ("  inquiries for the working", figure(model.inquiries_for_working, 4)),
            ("distance to a working unit", figure(model.distance, 4)),
            ("  the part within reach", figure(model.distance_within_reach, 4)),
        ],
    )
}

pub fn defect_level(out: &mut dyn Write, model: &DefectLevel) -> io::Result<()> {
    let ppm = |share: f64| format!("{:.1} ppm", share * 1e6);
    lines(
        out,
        &[
            ("effective coverage, F'", figure(model.effective_coverage, 6)),
            ("defect level, equation 11", ppm(model.defect_level)),
            ("  conditioned on a pass", ppm(model.conditioned)),
            ("Williams and Brown", ppm(model.williams_brown)),
            ("increase", ppm(model.increase)),
            ("  by equation 20", ppm(model.mature_increase)),
            ("relative increase", figure(model.relative_increase, 5)),
            ("  by equation 18", figure(model.mature_relative_increase, 5)),
        ],
    )
}
