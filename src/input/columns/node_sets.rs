//! Whether the two ends are one set of nodes, as callers and callees are, or two, as users and items
//! are. Reading two as one would merge user 1 with item 1.

use super::names::{self, Pair};
use super::table::Table;
use super::values::Kind;
use crate::base::error::{Error, Result};
use crate::input::fault::fault;

/// Refuses ends whose names say that they are two sets.
///
/// Where the names leave it open, it gives the objection to raise if some row has one integer at
/// both ends. Two sets that are each numbered on their own nearly always have such a row, and most
/// graphs have no loop.
pub fn check(table: &Table, ends: Pair) -> Result<Option<String>> {
    let both = ends.map(|end| table.name(end));
    let subject = format!("columns {}", table.spell(ends));
    let [first, second] = both.map(names::kind_of_node);
    if first.is_some() && second.is_some() {
        return if first == second { Ok(None) } else { Err(two_sets(&format!("{subject} seem"))) };
    }
    let is_paired = !names::pairs(table.names, &ends).is_empty()
        || names::named_ends(&both.map(String::from)).is_some();
    let says_nothing = both.into_iter().all(names::is_generic);
    if is_paired || says_nothing || both.into_iter().any(names::is_relative) {
        return Ok(None);
    }
    if both.into_iter().all(|name| names::is_id(name) && !names::is_generic(name)) {
        return Err(two_sets(&format!("{subject} seem")));
    }
    let values = ends.iter().all(|&end| end < table.columns.len()).then(|| table.compare(ends));
    let is_open =
        values.is_some_and(|it| it.kind() == Some(Kind::Integer) && !it.shares_rare_integers());
    Ok(is_open.then(|| objection(&format!("{subject} hold the same number in some row, and seem"))))
}

/// The refusal of an input whose `ends_seem` to be two sets.
pub fn two_sets(ends_seem: &str) -> Error {
    fault(objection(ends_seem))
}

fn objection(ends_seem: &str) -> String {
    format!(
        "{ends_seem} to be two sets of nodes, which one label must not join; give ⟨bipartite=true⟩ to \
         keep them apart, ⟨group_by=COLUMN⟩ to join the nodes that share a value of that column, \
         or ⟨bipartite=false⟩ if they are one set"
    )
}
