#![no_main]

use ron::Value;
use wafersim_formats::ron_file::{self, Step};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wafersim_fuzz::check(bytes, |source| {
        let root = ron_file::locate(source, &[]);
        assert_eq!(&source.text()[root.clone()], ron_file::kind(source));
        let inner = ron_file::locate(source, &[Step::Field("steps"), Step::Item(1), Step::Item(0)]);
        assert!(source.text().get(inner).is_some());
        // The `ron` crate judges our tokenizer: both must find as many items in a list.
        if let (Value::Seq(items), "[") = (ron_file::read(source, 1)?, ron_file::kind(source)) {
            let is_found = |item: usize| ron_file::locate(source, &[Step::Item(item)]) != root;
            assert!(!is_found(items.len()) && items.len().checked_sub(1).is_none_or(is_found));
        }
        Ok(())
    })
});
