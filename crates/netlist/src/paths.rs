//! Finds a net by its path. Paths are hashed and not kept, since each repeats all the scopes above it.

use crate::netlist::Name;
use crate::{Net, Netlist, ScopeId};

const LONGEST_SUGGESTED: usize = 255;
const MOST_SUGGESTED: usize = 1 << 21;
const EMPTY_HASH: u64 = 0xcbf2_9ce4_8422_2325;

/// One name of one net.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Label {
    Bit { signal: u32, position: u32 },
    Numbered(Net),
}

/// FNV-1a, which gives the same hash however a text is split.
fn hash_on(hash: u64, text: &str) -> u64 {
    text.bytes().fold(hash, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

impl Netlist {
    /// The net at `path`, under any of its names. Of two with one path, it is the first declared.
    pub fn find(&self, path: &str) -> Option<Net> {
        let index = self.path_index.get_or_init(|| {
            let prefixes = self.fold_scopes(EMPTY_HASH, |outer, name| hash_on(hash_on(outer, name), "."));
            let entry = |label| {
                let (_, scope, name) = self.resolve(label);
                (hash_on(prefixes[scope.index()], &name), label)
            };
            let mut index: Vec<_> = self.labels().map(entry).collect();
            index.sort_by_key(|entry| entry.0);
            index
        });
        let hash = hash_on(EMPTY_HASH, path);
        let alike =
            index[index.partition_point(|entry| entry.0 < hash)..].iter().take_while(|entry| entry.0 == hash);
        alike
            .map(|entry| self.resolve(entry.1))
            .find_map(|(net, scope, name)| (self.path_in(scope, &name) == path).then_some(net))
    }

    /// Paths to suggest when [`find`](Netlist::find) fails: all, but for very long ones and in huge netlists.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        let paths = self.short_paths.get_or_init(|| {
            let lengths = self.fold_scopes(0, |outer, name| outer + name.len() + 1);
            let short = self
                .labels()
                .map(|label| self.resolve(label))
                .filter(|(_, scope, name)| lengths[scope.index()] + name.len() <= LONGEST_SUGGESTED);
            short.take(MOST_SUGGESTED).map(|(_, scope, name)| self.path_in(scope, &name)).collect()
        });
        paths.iter().map(String::as_str)
    }

    /// A value for each scope, from its parent's and its own name.
    fn fold_scopes<T: Copy>(&self, top: T, step: impl Fn(T, &str) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(self.scopes.len());
        for scope in &self.scopes {
            values.push(scope.parent.map_or(top, |parent| step(values[parent.index()], &scope.name)));
        }
        values
    }

    fn labels(&self) -> impl Iterator<Item = Label> {
        let bits = self.signals.iter().zip(0..).flat_map(|(declared, signal)| {
            (0..declared.bits.len() as u32).map(move |position| Label::Bit { signal, position })
        });
        let is_numbered = |net: &Net| {
            matches!(self.names()[net.index()], Name::Numbered(_)) && !self.outer_names().contains_key(net)
        };
        bits.chain(self.nets().filter(is_numbered).map(Label::Numbered))
    }

    fn resolve(&self, label: Label) -> (Net, ScopeId, String) {
        match label {
            Label::Bit { signal, position } => {
                let (signal, position) = (&self.signals[signal as usize], position as usize);
                (signal.bits[position], signal.scope, signal.bit_name(position))
            }
            Label::Numbered(net) => (net, self.home(net), self.local_name(net)),
        }
    }
}
