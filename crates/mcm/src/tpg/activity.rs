//! How often a bus's bits switch, alone and in pairs.

use wafersim_parts::COMPONENT_BITS;

/// The activity of up to eight bits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Activity {
    /// How many of the bits are used.
    pub bits: usize,
    /// How often each switches in a clock.
    pub toggles: [f64; COMPONENT_BITS],
    /// How often each pair switches together, if that is known. The diagonal is not used.
    pub joint: Option<[[f64; COMPONENT_BITS]; COMPONENT_BITS]>,
}

impl Activity {
    /// The activity in which each set of bits switches together with the given probability.
    pub(super) fn of_switches(shares: &[f64; 256]) -> Activity {
        let mut joint = [[0.0; COMPONENT_BITS]; COMPONENT_BITS];
        for (set, &share) in shares.iter().enumerate().filter(|&(_, &share)| share > 0.0) {
            let members: [f64; COMPONENT_BITS] =
                std::array::from_fn(|bit| if set >> bit & 1 == 1 { share } else { 0.0 });
            for (_, row) in joint.iter_mut().enumerate().filter(|&(bit, _)| set >> bit & 1 == 1) {
                row.iter_mut().zip(members).for_each(|(sum, share)| *sum += share);
            }
        }
        Activity {
            bits: COMPONENT_BITS,
            toggles: std::array::from_fn(|bit| joint[bit][bit]),
            joint: Some(joint),
        }
    }

    /// The differences from this target: in each bit's rate, then in each ordered pair's where it has them.
    pub fn differences(&self, other: &Activity) -> impl Iterator<Item = f64> {
        let pairs = (0..self.bits).flat_map(|a| (0..self.bits).filter(move |&b| b != a).map(move |b| (a, b)));
        let joint = self.joint.as_ref().zip(other.joint.as_ref());
        let joint = pairs.filter_map(move |(a, b)| joint.map(|(own, other)| (own[a][b] - other[a][b]).abs()));
        (0..self.bits).map(|bit| (self.toggles[bit] - other.toggles[bit]).abs()).chain(joint)
    }

    /// The thesis's cost of matching this target: the sum of the differences.
    pub fn cost(&self, other: &Activity) -> f64 {
        self.differences(other).sum()
    }
}

/// Measures a bus's activity from its value in each clock.
pub struct Meter {
    width: usize,
    last: Option<Vec<u8>>,
    counts: Vec<[u64; 256]>,
}

impl Meter {
    /// For a bus of this width.
    pub fn new(width: usize) -> Meter {
        Meter { width, last: None, counts: vec![[0; 256]; width.div_ceil(COMPONENT_BITS)] }
    }

    /// Takes one clock's bits, from bit 0. After `None`, a value with an unknown bit, the next starts afresh.
    pub fn take(&mut self, bits: Option<&[bool]>) {
        let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        let now: Option<Vec<u8>> = bits.map(|bits| bits.chunks(COMPONENT_BITS).map(byte).collect());
        if let Some((last, now)) = self.last.as_ref().zip(now.as_ref()) {
            self.counts
                .iter_mut()
                .zip(last.iter().zip(now))
                .for_each(|(counts, (last, now))| counts[usize::from(last ^ now)] += 1);
        }
        self.last = now;
    }

    /// The activity of each segment of eight bits, if two clocks in a row had values.
    pub fn segments(&self) -> Option<Vec<Activity>> {
        let clocks = self.counts.first()?.iter().sum::<u64>();
        let segment = |(index, counts): (usize, &[u64; 256])| Activity {
            bits: (self.width - index * COMPONENT_BITS).min(COMPONENT_BITS),
            ..Activity::of_switches(&counts.map(|count| count as f64 / clocks as f64))
        };
        (clocks > 0).then(|| self.counts.iter().enumerate().map(segment).collect())
    }
}
