#![no_main]

use wafersim_formats::tsplib::{self, Weights};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wafersim_fuzz::check(bytes, |source| {
        let problem = tsplib::read(source)?;
        let nodes: usize = problem.sets.iter().map(|set| set.1.len()).sum();
        match problem.weights {
            Weights::Explicit => assert_eq!(problem.matrix.len(), nodes * nodes),
            _ => assert_eq!(problem.places.len(), nodes),
        }
        assert!(problem.matrix.iter().chain(problem.places.as_flattened()).all(|number| number.is_finite()));
        Ok(())
    })
});
