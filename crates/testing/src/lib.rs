//! What the tests share. Nothing here uses the engine, so it can judge the engine.

mod oracle;
mod outside;
mod waves;

pub use oracle::Oracle;
pub use outside::{corpus, corpus_files, repository, run_tool};
pub use waves::Waves;

use proptest::test_runner::{Config, RngSeed};

/// A proptest configuration that runs the same cases every time, unless `PROPTEST_RNG_SEED` or
/// `PROPTEST_CASES` asks for others.
pub fn seeded(cases: u32) -> Config {
    let mut config = Config { failure_persistence: None, max_shrink_time: 20_000, ..Config::default() };
    if std::env::var_os("PROPTEST_RNG_SEED").is_none() {
        config.rng_seed = RngSeed::Fixed(1149);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    config
}
