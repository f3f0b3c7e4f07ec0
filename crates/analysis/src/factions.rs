//! Algorithm 3.1 of Huang, Agarwal and Thulasiraman (1998), on any comparison graph.

/// The connected components of an agreement graph.
#[derive(Clone, Debug)]
pub struct Factions {
    numbers: Vec<usize>,
    sizes: Vec<usize>,
}

impl Factions {
    /// Joins `units` units by the pairs that agree.
    pub fn new(units: usize, agreeing: impl IntoIterator<Item = (usize, usize)>) -> Factions {
        let mut parents: Vec<usize> = (0..units).collect();
        for (a, b) in agreeing {
            let (a, b) = (root(&mut parents, a), root(&mut parents, b));
            parents[a.max(b)] = a.min(b);
        }
        let (mut numbers, mut sizes) = (Vec::with_capacity(units), Vec::new());
        for (unit, &parent) in parents.iter().enumerate() {
            // A parent is a lower unit, so its number is known.
            let number = if parent == unit { sizes.len() } else { numbers[parent] };
            sizes.resize(sizes.len().max(number + 1), 0);
            sizes[number] += 1;
            numbers.push(number);
        }
        Factions { numbers, sizes }
    }

    /// How many factions there are.
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// The number of a unit's faction. Factions are numbered in the order of their first units.
    pub fn of(&self, unit: usize) -> usize {
        self.numbers[unit]
    }

    /// The size of a unit's faction. The unit is declared good if that is above the threshold.
    pub fn size(&self, unit: usize) -> usize {
        self.sizes[self.numbers[unit]]
    }
}

fn root(parents: &mut [usize], mut unit: usize) -> usize {
    while parents[unit] != unit {
        parents[unit] = parents[parents[unit]];
        unit = parents[unit];
    }
    unit
}
