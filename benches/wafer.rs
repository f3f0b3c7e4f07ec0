//! Time per die-cycle of a 32 by 32 wafer at yield 0.5, on one thread and each SIMD path.
//!
//! The core is the shipped one, and s5378 and s38417 too where `WAFERSIM_CORPUS` names the corpus.
#![allow(missing_docs, reason = "criterion's macro makes a public function")]

use std::path::{Path, PathBuf};
use std::time::Instant;

use criterion::{Criterion, criterion_group, criterion_main};
use wafersim::{Design, Info, RunOptions, Simd};

fn cores() -> Vec<(PathBuf, u64)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut cores = vec![(root.join("designs/cores/mac.bench"), 2000)];
    if let Some(corpus) = std::env::var_os("WAFERSIM_CORPUS").map(|corpus| root.join(corpus)) {
        cores.extend([(corpus.join("bench/s5378.bench"), 2000), (corpus.join("bench/s38417.bench"), 100)]);
    }
    cores
}

fn die_cycle(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let mut group = criterion.benchmark_group("1000 die-cycles");
    group.sample_size(10);
    for (core, patterns) in cores() {
        let path = folder.path().join("wafer.ron");
        let fields = "shape: Grid(rows: 32, cols: 32), defects: Uniform(yield: 0.5)";
        std::fs::write(&path, format!("Wafer(version: 1, core: {core:?}, patterns: {patterns}, {fields})"))
            .expect("the folder is writable");
        let design = Design::load(&path).expect("the design loads");
        let Info::Wafer(info) = design.info() else { unreachable!("the design is a wafer") };
        let thousands = (info.cycles * info.dies as u64) as f64 / 1000.0;
        for simd in Simd::available() {
            let mut options = RunOptions::default();
            (options.threads, options.simd) = (Some(1), Some(simd));
            // A die-cycle takes less than a nanosecond, which is the finest that criterion can be told.
            group.bench_function(format!("{}/{simd}", info.die.core.name), |bencher| {
                bencher.iter_custom(|iterations| {
                    let start = Instant::now();
                    let runs = (iterations as f64 / thousands).ceil();
                    (0..runs as u64).for_each(|_| drop(design.self_test(&options).expect("the test runs")));
                    start.elapsed().mul_f64(iterations as f64 / (runs * thousands))
                });
            });
        }
    }
}

criterion_group!(benches, die_cycle);
criterion_main!(benches);
