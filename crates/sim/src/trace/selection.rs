//! Which signals a waveform holds, and under what names.

use rustc_hash::{FxHashMap, FxHashSet};
use wafersim_netlist::{Netlist, Signal};
use wildmatch::WildMatch;

use crate::Point;

/// A glob over dotted paths: `*` is any text and `?` any one character. A scope's path selects all
/// that is below it.
#[derive(Clone, Debug)]
pub struct Pattern {
    exact: WildMatch,
    below: WildMatch,
    /// The text before the first wildcard.
    stem: String,
    /// The last run of plain text, with no dot in it.
    last_word: String,
}

impl Pattern {
    /// Reads a glob.
    pub fn new(glob: &str) -> Pattern {
        let stem = glob.split(['*', '?']).next().unwrap_or_default().into();
        let last_word = glob.rsplit(['*', '?', '.']).find(|word| !word.is_empty()).unwrap_or_default().into();
        Pattern { exact: WildMatch::new(glob), below: WildMatch::new(&format!("{glob}.*")), stem, last_word }
    }

    /// Whether it selects `path`.
    pub fn matches(&self, path: &str) -> bool {
        self.may_match_below(path) && (self.exact.matches(path) || self.below.matches(path))
    }

    /// Whether one step of `path` holds the glob's last word, as some step of any selected path must.
    pub fn ends_in(&self, path: &str) -> bool {
        path.contains(&self.last_word)
    }

    /// Whether it could select a path that starts with `prefix`.
    pub fn may_match_below(&self, prefix: &str) -> bool {
        prefix.starts_with(&self.stem) || self.stem.starts_with(prefix)
    }
}

/// Neighbouring points of a frame that change as one value.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub first: usize,
    pub width: usize,
    pub value_names: Option<&'static [&'static str]>,
}

#[derive(Clone, Debug)]
pub(super) enum Declaration {
    Scope(String),
    EndScope,
    Variable {
        name: String,
        range: Option<(i32, i32)>,
        channel: usize,
    },
    /// The name of a channel's value, as text.
    ValueName {
        name: String,
        channel: usize,
    },
}

#[derive(Clone, Debug, Default)]
struct Scope {
    name: String,
    variables: Vec<Declaration>,
    children: Vec<usize>,
    taken: FxHashSet<String>,
}

/// The signals of a waveform, in their scopes.
#[derive(Clone, Debug)]
pub struct Selection {
    pub(super) channels: Vec<Channel>,
    points: Vec<Point>,
    channel_of: FxHashMap<(Vec<Point>, bool), usize>,
    scopes: Vec<Scope>,
    child_of: FxHashMap<(usize, String), usize>,
}

impl Selection {
    /// An empty selection whose top scope is called `top`.
    pub fn new(top: &str) -> Selection {
        let scopes = vec![Scope { name: viewer_name(top), ..Scope::default() }];
        let (channels, points, channel_of, child_of) = Default::default();
        Selection { channels, points, channel_of, scopes, child_of }
    }

    /// The points that a frame must hold.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Adds a signal of a netlist in one lane, below the scopes `outer`.
    pub fn add_signal(&mut self, outer: &[&str], netlist: &Netlist, signal: &Signal, lane: usize) {
        let inner = netlist.lineage(signal.scope).into_iter().map(|scope| netlist.scope(scope).name.as_str());
        let scopes: Vec<&str> = outer.iter().copied().chain(inner).collect();
        let points = signal.bits.iter().map(|&net| Point { net, lane }).collect();
        self.declare(&scopes, &signal.name, signal.range, points, signal.value_names);
    }

    /// Adds any points as one signal of the top scope, rightmost first.
    pub fn add_points(&mut self, name: &str, range: Option<(i32, i32)>, points: Vec<Point>) {
        self.declare(&[], name, range, points, None);
    }

    fn declare(
        &mut self,
        scopes: &[&str],
        name: &str,
        range: Option<(i32, i32)>,
        points: Vec<Point>,
        value_names: Option<&'static [&'static str]>,
    ) {
        let channel =
            *self.channel_of.entry((points, value_names.is_some())).or_insert_with_key(|(points, _)| {
                self.channels.push(Channel { first: self.points.len(), width: points.len(), value_names });
                self.points.extend(points);
                self.channels.len() - 1
            });
        let scope = scopes.iter().fold(0, |parent, name| self.child(parent, name));
        let scope = &mut self.scopes[scope];
        let variable = Declaration::Variable { name: scope.claim(name), range, channel };
        scope.variables.push(variable);
        if value_names.is_some() {
            let name = scope.claim(&format!("{name}_name"));
            scope.variables.push(Declaration::ValueName { name, channel });
        }
    }

    fn child(&mut self, parent: usize, name: &str) -> usize {
        *self.child_of.entry((parent, name.into())).or_insert_with(|| {
            let (child, name) = (self.scopes.len(), self.scopes[parent].claim(name));
            self.scopes.push(Scope { name, ..Scope::default() });
            self.scopes[parent].children.push(child);
            child
        })
    }

    /// The header of a waveform, in order.
    pub(super) fn declarations(&self) -> Vec<Declaration> {
        let (mut declarations, mut pending) = (Vec::new(), vec![Some(0)]);
        while let Some(next) = pending.pop() {
            let Some(scope) = next.map(|index: usize| &self.scopes[index]) else {
                declarations.push(Declaration::EndScope);
                continue;
            };
            declarations.push(Declaration::Scope(scope.name.clone()));
            declarations.extend_from_slice(&scope.variables);
            pending.push(None);
            pending.extend(scope.children.iter().rev().copied().map(Some));
        }
        declarations
    }
}

impl Scope {
    fn claim(&mut self, name: &str) -> String {
        let name = viewer_name(name);
        // The numbers start above the count of names, so the first is nearly always free.
        let (mut candidate, mut number) = (name.clone(), self.taken.len() + name.len());
        while !self.taken.insert(candidate.clone()) {
            (candidate, number) = (format!("{name}_{number}"), number + 1);
        }
        candidate
    }
}

/// Viewers split a name at dots, colons, brackets and spaces, and `$` starts a keyword.
fn viewer_name(name: &str) -> String {
    let safe = |c: char| match c {
        '[' => '(',
        ']' => ')',
        '.' | ':' | '$' | '\\' | '{' | '}' => '_',
        c if c.is_ascii_graphic() => c,
        _ => '_',
    };
    if name.is_empty() { "_".into() } else { name.chars().map(safe).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_whose_first_substitutes_are_taken_still_gets_one() {
        let mut scope = Scope::default();
        let claimed = ["a_b", "a_b_6", "a_b_8", "a.b"].map(|name| scope.claim(name));
        assert_eq!(claimed, ["a_b", "a_b_6", "a_b_8", "a_b_7"]);
    }
}
