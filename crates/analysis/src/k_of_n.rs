//! The quickest way to learn whether k of n units work, after Chang, Shi and Fuchs (1990).

/// A smaller chance is taken as 0, since subnormal numbers are very slow.
const NEGLIGIBLE: f64 = 1e-40;
/// A unit's number in the table is 16 bits, and the table has up to a quarter of this squared.
pub const MOST_UNITS: usize = 1 << 14;

/// A unit that is good or faulty, independently of the others.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    /// p, the chance that it is good.
    pub good: f64,
    /// t, the expected time of its test.
    pub time: f64,
}

/// The block-walking representation of the best procedure: which unit to test, given how many have
/// been good and faulty and how the last one went.
#[derive(Clone, Debug)]
pub struct Procedure {
    /// Units that must be good, and that may be faulty.
    k: usize,
    spares: usize,
    /// The units by rising t/p. The tables hold places in this order.
    by_rank: Vec<usize>,
    after_pass: Vec<u16>,
    after_fail: Vec<u16>,
}

/// The units by rising time over `chance`. A test that costs nothing comes first.
fn order(units: &[Unit], chance: impl Fn(&Unit) -> f64) -> Vec<usize> {
    let ratio = |&unit: &usize| {
        if units[unit].time == 0.0 { 0.0 } else { units[unit].time / chance(&units[unit]).abs() }
    };
    let mut order: Vec<usize> = (0..units.len()).collect();
    order.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    order
}

fn flushed(chance: f64) -> f64 {
    if chance < NEGLIGIBLE { 0.0 } else { chance }
}

impl Procedure {
    /// Builds the table, for 1 ≤ k ≤ n ≤ [`MOST_UNITS`]. The printed algorithm fails for k > 1; this is its
    /// corrected form.
    pub fn new(units: &[Unit], k: usize) -> Procedure {
        let (by_rank, spares) = (order(units, |unit| unit.good), units.len() - k);
        let ranked: Vec<Unit> = by_rank.iter().map(|&unit| units[unit]).collect();
        let by_failure: Vec<u16> =
            order(&ranked, |unit| 1.0 - unit.good).into_iter().map(|rank| rank as u16).collect();
        // In row i, V(n-k+1+i) less the units that passed first, in rising order.
        let mut open = by_failure[..spares].to_vec();
        open.sort_unstable();
        let width = spares + 1;
        let (mut after_pass, mut after_fail) = (Vec::with_capacity(k * width), Vec::with_capacity(k * width));
        for (good, &newcomer) in by_failure[spares..].iter().enumerate() {
            open.insert(open.partition_point(|&rank| rank < newcomer), newcomer);
            after_fail.extend_from_slice(&open);
            let mut unit = open.remove(0);
            after_pass.push(unit);
            for cell in good * width + 1..(good + 1) * width {
                if good == 0 || after_fail[cell] != after_fail[cell - width] {
                    unit = after_fail[cell];
                }
                after_pass.push(unit);
            }
        }
        Procedure { k, spares, by_rank, after_pass, after_fail }
    }

    /// The unit to test next, unless the outcome is settled or cannot have come about. The first test
    /// counts as following a pass.
    pub fn next(&self, good: usize, faulty: usize, last_passed: bool) -> Option<usize> {
        let is_reachable = if last_passed { good > 0 || faulty == 0 } else { faulty > 0 };
        let table = if last_passed { &self.after_pass } else { &self.after_fail };
        (good < self.k && faulty <= self.spares && is_reachable)
            .then(|| self.by_rank[usize::from(table[good * (self.spares + 1) + faulty])])
    }

    /// The expected time, from the chance of reaching each cell of the table.
    pub fn expected_time(&self, units: &[Unit]) -> f64 {
        let ranked: Vec<Unit> = self.by_rank.iter().map(|&unit| units[unit]).collect();
        let (mut by_pass, mut time) = (vec![0.0; self.spares + 1], 0.0);
        by_pass[0] = 1.0;
        let width = by_pass.len();
        for (after_pass, after_fail) in self.after_pass.chunks(width).zip(self.after_fail.chunks(width)) {
            let (mut by_fail, mut row_time) = (0.0, 0.0);
            for ((chance, &a), &b) in by_pass.iter_mut().zip(after_pass).zip(after_fail) {
                let (a, b) = (ranked[usize::from(a)], ranked[usize::from(b)]);
                row_time += *chance * a.time + by_fail * b.time;
                let fails = *chance * (1.0 - a.good) + by_fail * (1.0 - b.good);
                (*chance, by_fail) = (flushed(*chance * a.good + by_fail * b.good), flushed(fails));
            }
            time += row_time;
        }
        time
    }
}

/// The chances of each number of good units, without the negligible ones at either end.
struct GoodCount {
    fewest: usize,
    chances: Vec<f64>,
}

impl GoodCount {
    fn of<'a>(units: impl IntoIterator<Item = &'a Unit>) -> GoodCount {
        let mut count = GoodCount { fewest: 0, chances: vec![1.0] };
        units.into_iter().for_each(|unit| count.add(unit.good));
        count
    }

    fn add(&mut self, good: f64) {
        self.chances.push(0.0);
        let mut below = 0.0;
        for chance in &mut self.chances {
            (*chance, below) = (*chance * (1.0 - good) + below * good, *chance);
        }
        while self.chances.pop_if(|chance| *chance < NEGLIGIBLE).is_some() {}
        let dropped = self.chances.iter().take_while(|&&chance| chance < NEGLIGIBLE).count();
        self.chances.drain(..dropped);
        self.fewest += dropped;
    }

    fn each(&self) -> impl DoubleEndedIterator<Item = (usize, f64)> {
        self.chances.iter().enumerate().map(|(more, &chance)| (self.fewest + more, chance))
    }

    fn chance_of(&self, is_counted: impl Fn(usize) -> bool) -> f64 {
        self.each().filter(|count| is_counted(count.0)).fold(0.0, |sum, count| sum + count.1)
    }

    /// The mean of `value` over the count among all units but one. Undoing [`add`](GoodCount::add) from
    /// the end of that unit's likelier outcome keeps rounding errors from growing.
    fn mean_without(&self, good: f64, value: impl Fn(usize) -> f64) -> f64 {
        let (likelier, mut last) = (good.max(1.0 - good), 0.0);
        let mut term = |others: Option<usize>, chance: f64| {
            last = (chance - last * (1.0 - likelier)) / likelier;
            others.map_or(0.0, |others| last * value(others))
        };
        if good < 0.5 {
            self.each().map(|(count, chance)| term(Some(count), chance)).sum()
        } else {
            self.each().rev().map(|(count, chance)| term(count.checked_sub(1), chance)).sum()
        }
    }
}

/// The chance that at least k units are good.
pub fn structure_yield(units: &[Unit], k: usize) -> f64 {
    GoodCount::of(units).chance_of(|good| good >= k).min(1.0)
}

/// The expected time of testing by rising time over `chance`, until the outcome is settled.
pub fn time_in_order(units: &[Unit], k: usize, chance: impl Fn(&Unit) -> f64) -> f64 {
    let (mut count, mut time) = (GoodCount::of([]), 0.0);
    for (tested, unit) in order(units, chance).into_iter().enumerate() {
        time += units[unit].time * count.chance_of(|good| good < k && tested - good <= units.len() - k);
        count.add(units[unit].good);
    }
    time
}

/// The mean expected time over all orders. If g ≥ k others are good, a unit is tested when it comes before
/// the kth of them, which it does in k of g + 1 places; likewise for the faulty ones.
pub fn time_in_random_order(units: &[Unit], k: usize) -> f64 {
    let (all, n) = (GoodCount::of(units), units.len());
    let is_tested = |good: usize| {
        if good >= k { k as f64 / (good + 1) as f64 } else { (n - k + 1) as f64 / (n - good) as f64 }
    };
    units.iter().map(|unit| unit.time * all.mean_without(unit.good, is_tested)).sum()
}
