//! The `statetable` of a latch, which is how libraries describe their clock gates.

use wafersim_netlist::Trigger;

use super::function::Variables;
use super::syntax::Group;
use crate::hierarchy::{Formula, Module, Storage, Wire};

const MOST_INPUTS: usize = 6;

/// The table's internal node, and the latch that drives it.
pub(super) fn latch<'a>(
    table: &Group<'a>,
    variables: &Variables,
    module: &mut Module,
) -> Result<(&'a str, Storage), String> {
    recognise(table, variables, module)
        .ok_or_else(|| "its `statetable` is more than one latch with one enable pin".into())
}

fn recognise<'a>(
    table: &Group<'a>,
    variables: &Variables,
    module: &mut Module,
) -> Option<(&'a str, Storage)> {
    let [inputs, node] = table.arguments[..] else { return None };
    let wire = |name| match variables.get(name)? {
        Formula::Wire(wire) => Some(*wire),
        _ => None,
    };
    let mut inputs: Vec<Wire> = inputs.split_whitespace().map(wire).collect::<Option<_>>()?;
    let outcomes = outcomes(table.get("table")?, inputs.len())?;
    let holds_at = |&(bit, level): &(usize, usize)| {
        outcomes.iter().enumerate().all(|(row, outcome)| outcome.is_none() == (row >> bit & 1 == level))
    };
    let (bit, level) = (0..inputs.len()).flat_map(|bit| [(bit, 0), (bit, 1)]).find(holds_at)?;
    let clock = inputs.remove(bit);
    // The rows that are left count through the other inputs.
    let values: Vec<bool> = outcomes.into_iter().flatten().collect();
    let listed = values.iter().filter(|&&value| value).count() * 2 <= values.len();
    let rows = (0..values.len()).filter(|&row| values[row] == listed);
    let data = Formula::or(rows.map(|row| Formula::minterm(&inputs, row))).inverted_if(!listed);
    let trigger = if level == 1 { Trigger::Low } else { Trigger::High };
    Some((node.trim(), Storage::new(trigger, clock, module.carrier(data, 0))))
}

/// For each value of the inputs, the first lowest: the next state, or nothing where it holds.
fn outcomes(table: &str, inputs: usize) -> Option<Vec<Option<bool>>> {
    let table = table.replace('\\', " ");
    let mut rows = Vec::new();
    for row in table.split(',') {
        let fields: Vec<&str> = row.split(':').map(str::trim).collect();
        let [levels, "-", next] = fields[..] else { return None };
        let levels: Vec<&str> = levels.split_whitespace().collect();
        if levels.len() != inputs
            || inputs > MOST_INPUTS
            || !levels.iter().all(|level| matches!(*level, "L" | "H" | "-"))
        {
            return None;
        }
        rows.push((levels, next));
    }
    let outcome = |value: usize| {
        let fits = |(bit, level): (usize, &&str)| *level == "-" || (*level == "H") == (value >> bit & 1 == 1);
        match rows.iter().find(|(levels, _)| levels.iter().enumerate().all(fits))?.1 {
            "N" => Some(None),
            level @ ("L" | "H") => Some(Some(level == "H")),
            _ => None,
        }
    };
    (0..1 << inputs).map(outcome).collect()
}
