//! Looks for the ends further right when the leading columns are times, ids or relations.

use super::case::Case;
use super::names::{self, Pair};
use super::table::Table;
use super::values::{ENOUGH_ROWS, Kind};

/// Why a leading column may be no end, from the weakest reason.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    /// It never repeats, but the nodes of a tree, each beside its parent, do not either.
    MayBeId,
    /// Its values are those of an id, a relation or a time.
    Values,
    /// It holds dates or fractions, or is called a time.
    Kind,
}

/// The pair with the strongest case against `leading`. Of equal cases, the first whose values leave
/// no doubt counts, or else the first whose names make a pair, or else the first.
pub fn rival(table: &Table, leading: Pair, columns: &[usize]) -> Option<(Case, Pair)> {
    let ours = table.compare(leading);
    if ours.are_surely_ends() && !leading.iter().any(|&end| table.is_time(end)) {
        return None;
    }
    let is_label = |&column: &usize| {
        matches!(table.values(column).kind, Kind::Integer | Kind::Text)
            && !(table.is_time(column) || table.is_outer(column) || table.is_measure(column))
            && (leading.contains(&column) || !table.values(column).counts_rows())
    };
    let labels: Vec<_> = columns.iter().copied().filter(is_label).collect();
    let repeats_pairs = ours.repeats_pairs();
    // The top of a sparse graph shows two columns that are alike and share nothing.
    let are_alike = ours.look_alike()
        && ours.vary_alike()
        && !repeats_pairs
        && !leading.iter().any(|&end| table.is_time(end));
    let mut best = None;
    for (place, &first) in labels.iter().enumerate() {
        for pair in labels[place + 1..].iter().map(|&second| [first, second]) {
            let is_paired = !names::pairs(table.names, &pair).is_empty();
            if are_alike && !leading.contains(&first) && !is_paired {
                continue;
            }
            let dropped = leading.into_iter().filter(|end| !pair.contains(end));
            let reasons = dropped.map(|end| reason(table, leading, end, pair, repeats_pairs));
            let found = reasons.min().flatten().and_then(|weakest| case(table, pair, weakest));
            let strength =
                found.map(|case| (case, table.compare(pair).are_surely_ends(), is_paired));
            if strength > best.map(|(strength, _)| strength) {
                best = strength.map(|strength| (strength, pair));
            }
        }
    }
    best.map(|((case, ..), pair)| (case, pair))
}

/// Why `column` may be no end, if `pair` are.
fn reason(
    table: &Table,
    leading: Pair,
    column: usize,
    pair: Pair,
    repeats_pairs: bool,
) -> Option<Reason> {
    let (values, ours) = (table.values(column), table.compare(leading));
    let comes_first = table.place(column) < table.place(pair[0]);
    let is_apart = |&end: &usize| {
        !table.values(end).may_be_times() || !table.compare([column, end]).are_related()
    };
    let variety = pair.iter().map(|&end| table.values(end).distinct()).max()?;
    if table.is_time(column) || values.kind == Kind::Fraction {
        // As in `author,year,venue`, a time further right may be one side of a graph.
        return Some(if comes_first { Reason::Kind } else { Reason::MayBeId });
    }
    if values.cells.len() < ENOUGH_ROWS {
        return None;
    }
    if comes_first && values.may_be_times() && pair.iter().all(is_apart) {
        return Some(Reason::Values);
    }
    if comes_first && values.never_repeats() {
        let is_like_partner = ours.shared() > 0 || (ours.look_alike() && ours.vary_alike());
        let has_partner = leading.iter().any(|end| pair.contains(end));
        return Some(if is_like_partner && has_partner { Reason::MayBeId } else { Reason::Values });
    }
    // The edges of a small side of a bipartite graph have few values too, but do not repeat.
    let varies = |&end: &usize| {
        let other = table.values(end);
        end != column
            && !pair.contains(&end)
            && (other.never_repeats() || other.kind == Kind::Fraction || other.may_be_times())
    };
    let is_relation = values.repeats()
        && 2 * values.distinct() <= variety
        && (repeats_pairs || leading.iter().any(varies));
    is_relation.then_some(Reason::Values)
}

fn case(table: &Table, pair: Pair, reason: Reason) -> Option<Case> {
    let theirs = table.compare(pair);
    let is_paired = !names::pairs(table.names, &pair).is_empty();
    let are_ids = pair.iter().all(|&end| names::is_id(table.name(end)));
    let is_named = is_paired || are_ids || table.names_nodes(pair);
    // Without a header, the first row may be one that went unnoticed.
    let strongest = if table.names.is_empty() { Case::Even } else { Case::Clear };
    match reason {
        _ if theirs.is_copy() => None,
        Reason::MayBeId => theirs.are_surely_ends().then_some(Case::Even),
        _ if theirs.are_surely_ends() => Some(strongest),
        _ if theirs.may_be_ends() => Some(if is_named { Case::Clear } else { Case::Even }),
        Reason::Kind if is_named && theirs.kind().is_some() => Some(Case::Clear),
        Reason::Kind if is_named || theirs.are_related() => Some(Case::Even),
        _ => (is_paired && theirs.are_related()).then_some(Case::Even),
    }
}
