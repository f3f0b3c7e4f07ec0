//! A damaged file gives a result, or an error that names the file.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::Index;
use wafersim_formats::ron_file::{self, Step};
use wafersim_formats::table::Table;
use wafersim_formats::{Diagnostic, Source, stil, tsplib};
use wafersim_testing::{repository, seeded};

/// A place, how many bytes to cut there, and what to put in.
type Edit = (Index, usize, String);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let new = "([\"'(){}\\[\\],;:#%$/*\\\\\n \u{e9}-]|[0-9]{1,2}|99999999999999999999){0,2}";
    prop::collection::vec((any::<Index>(), 0..9usize, new), 0..3)
}

fn damaged(mut bytes: Vec<u8>, edits: &[Edit]) -> Vec<u8> {
    for (place, cut, new) in edits {
        let start = place.index(bytes.len());
        bytes.splice(start..bytes.len().min(start + cut), new.bytes());
    }
    bytes
}

fn check(file: &str, edits: &[Edit], read: impl Fn(&Source) -> Result<(), Diagnostic>) {
    let bytes = damaged(std::fs::read(repository(file)).unwrap(), edits);
    if let Err(error) = read(&Source::decode(Path::new(file), bytes).unwrap()) {
        assert!(!edits.is_empty() && error.to_string().contains(&format!("--> {file}:")), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn stil_is_expanded_or_refused(edits in edits()) {
        for file in ["testbenches/gray_scan.stil", ".ci/fuzz/seeds/forms.stil"] {
            check(file, &edits, |source| stil::read(source)?.count(source).map(drop));
        }
    }

    #[test]
    fn tables_and_problems_are_read_or_refused(edits in edits()) {
        check(".ci/fuzz/seeds/title.csv", &edits, |source| Table::read(source, ["x", "y"]).map(drop));
        check(".ci/fuzz/seeds/sets.gtsp", &edits, |source| tsplib::read(source).map(drop));
    }

    #[test]
    fn ron_is_refused_or_each_item_is_found(edits in edits()) {
        check(".ci/fuzz/seeds/list.ron", &edits, |source| {
            let item = |index| ron_file::locate(source, &[Step::Item(index)]);
            let (root, first) = (ron_file::locate(source, &[]), item(0));
            let items: Vec<serde::de::IgnoredAny> = ron_file::read(source, 1)?;
            assert_eq!((item(items.len()), first == root), (root.clone(), items.is_empty()));
            assert!((0..items.len()).all(|index| item(index) != root));
            Ok(())
        });
    }

    #[test]
    fn a_waveform_is_sampled_or_refused(edits in edits()) {
        let text = format!("{}#0 0! b0010 % #1 1! $comment c $end #2 0! bx %", crate::vcd::HEAD);
        match crate::vcd::sample(&damaged(text.into(), &edits)) {
            Ok((_, values)) => prop_assert!(!edits.is_empty() || values == [2]),
            Err(error) => prop_assert!(!edits.is_empty() && error.to_string().contains("help: ")),
        }
    }

    #[test]
    fn any_place_in_any_bytes_can_be_shown(bytes in prop::collection::vec(any::<u8>(), 0..12), start in 0..30usize, end in 0..30usize) {
        let error = match Source::decode(Path::new("t.txt"), bytes) {
            Ok(source) => source.error(start..end, source.text()),
            Err(error) => error,
        };
        prop_assert!(error.to_string().contains("t.txt"));
    }
}
