//! Waveforms read back by `wellen`.

use std::collections::BTreeMap;
use std::path::Path;

/// Every signal of a VCD or FST file: by dotted path, each change's time and value.
#[derive(Debug, PartialEq, Eq)]
pub struct Waves(pub BTreeMap<String, Vec<(u64, String)>>);

impl Waves {
    /// Reads a whole file.
    pub fn read(path: &Path) -> Waves {
        let mut file = wellen::simple::read(path).expect("wellen reads the file");
        let hierarchy = file.hierarchy();
        let variables: Vec<_> = hierarchy
            .all_vars()
            .map(|var| (hierarchy[var].full_name(hierarchy), hierarchy[var].signal_ref()))
            .collect();
        file.load_signals(&variables.iter().map(|(_, signal)| *signal).collect::<Vec<_>>());
        let changes = |(name, signal)| {
            let changes = file.get_signal(signal).expect("it was loaded").iter_changes();
            (
                name,
                changes.map(|(time, value)| (file.time_table()[time as usize], value.to_string())).collect(),
            )
        };
        Waves(variables.into_iter().map(changes).collect())
    }

    /// A signal's changes.
    pub fn changes(&self, path: &str) -> &[(u64, String)] {
        self.0.get(path).unwrap_or_else(|| panic!("no {path} among {:?}", self.0.keys()))
    }

    /// A signal's value at a time.
    pub fn at(&self, path: &str, time: u64) -> &str {
        let changes = self.changes(path);
        &changes[changes.partition_point(|change| change.0 <= time) - 1].1
    }
}
