//! The TSPLIB reader.

use wafersim_formats::{Diagnostic, Source, tsplib};

use crate::assert_refused;

const PLACED: &str = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n";
const DRAWN: &str = "DISPLAY_DATA_SECTION\n1 7 7\n2 8 8\n";

fn places(text: &str) -> Result<Vec<[f64; 2]>, Diagnostic> {
    tsplib::read(&Source::new("t.tsp", text)).map(|problem| problem.places)
}

#[test]
fn places_for_drawing_never_give_distances() {
    assert_eq!(places(&format!("{PLACED}{DRAWN}")).unwrap(), [[0.0, 0.0], [3.0, 4.0]]);
    let explicit = format!("DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 5 5 0\n{DRAWN}");
    assert_eq!(places(&explicit).unwrap(), [[7.0, 7.0], [8.0, 8.0]]);
    assert_refused(places(&PLACED.replace("NODE_COORD", "DISPLAY_DATA")), 5, "no NODE_COORD_SECTION");
}

#[test]
fn a_keyword_that_is_given_twice_is_refused() {
    for again in ["NODE_COORD_SECTION\n1 0 0\n2 1 1", "EDGE_WEIGHT_TYPE: MAN_2D", "DIMENSION: 3"] {
        assert_refused(places(&format!("{PLACED}{again}")), 6, "given twice");
    }
}
