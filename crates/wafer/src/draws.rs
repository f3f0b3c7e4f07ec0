//! The random streams of a seed. Each purpose and wafer has its own, so that more patterns move no
//! defect, and a wafer of a lot is the same whichever others are drawn.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Patterns = 1,
    Defects = 2,
    TestHardware = 3,
    RowWires = 4,
    Sampling = 5,
    PowerUp = 6,
}

pub(crate) fn stream(seed: u64, purpose: Purpose, wafer: u64) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(wafer << 8 | purpose as u64);
    random
}
