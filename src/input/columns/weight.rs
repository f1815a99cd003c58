//! The rule that finds the weights among the columns beside the ends.

use super::names::{self, Pair};
use super::table::{Table, spell};
use super::values::Kind;
use crate::base::error::Result;
use crate::input::chosen::Weighing;
use crate::input::fault::fault;
use crate::input::options::ReadOptions;

/// In fewer rows, 1, 2, 3 are more likely weights than row numbers.
const MIN_NUMBERED_ROWS: usize = 6;

/// Words for how strongly two nodes are tied.
const STRENGTHS: &str = "w wt wgt weight score similarity sim count cnt n num amount amt rating \
    stars value val strength intensity frequency freq probability prob proportion confidence \
    correlation corr affinity quantity qty volume total sum capacity flow multiplicity occurrence \
    cooccurrence conductance cosine jaccard overlap";
/// Words for what grows as two nodes are tied more weakly.
const LENGTHS: &str = "length len distance dist cost price fee duration latency delay meter metre \
    km kilometer kilometre mile";
/// Words for ids, times, types, and what else cannot weigh an edge.
const DESCRIPTIONS: &str = "id key index idx no nr number code suid eid uid rowid oid fid t ts time \
    timestamp date datetime year month week day hour minute second epoch since until start end \
    begin at created updated modified period season step round block version type kind class \
    category label relation rel etype layer group cluster community partition fold split sign \
    status flag direction directed level depth rank order position age sex gender lat latitude lon \
    lng longitude x y z zip port color colour part batch shard";

/// What a column could be to an edge, from the best claim to be its weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// Called `weight`, and nothing more.
    Weight,
    /// Such as `edge_weight`.
    SomeWeight,
    /// Such as STRING's `combined_score`, which sums up the scores beside it.
    CombinedStrength,
    /// Called a score, a count or the like.
    Strength,
    /// Numbers that could be weights, under no name.
    Unnamed,
    /// The same, under a name that we do not know.
    Unknown,
    Length,
}

/// The column of the weights, if there is one.
pub fn find(table: &Table, ends: Pair, options: &ReadOptions) -> Result<(Option<usize>, Weighing)> {
    let is_required = options.weights.are_required();
    // A sparsifier is expected to have weights, but they are not the lengths of a plain graph.
    let is_expected = is_required || options.sparsifier;
    let others: Vec<_> = table.order.iter().copied().filter(|at| !ends.contains(at)).collect();
    let twins = names::pairs(table.names, &others[..others.len().min(64)]);
    let claim = |&column: &usize| {
        // As `age1` and `age2` do, such columns describe the two ends.
        let is_twin = twins.iter().any(|(pair, _)| pair.contains(&column));
        let role = role(table, column, is_expected)?;
        let is_passed_over = match role {
            Role::Unknown => is_twin,
            Role::Length => !is_required,
            _ => false,
        };
        (!is_passed_over).then_some((role, column))
    };
    let mut claims: Vec<_> = others.iter().filter_map(claim).collect();
    let Some(&(best, _)) = claims.iter().min() else { return Ok((None, Weighing::Plain)) };
    // No name says more for an unknown column than for a length.
    claims.retain(|&(role, _)| role == best || best == Role::Unknown);
    let (first, is_alone) = (claims[0].1, claims.len() == 1);
    let follows_ends = table.column_after(ends) == Some(first);
    let weighing = match best {
        Role::Unnamed if is_expected && (follows_ends || is_alone) => Weighing::Weighted,
        Role::Unnamed if follows_ends => Weighing::Guessed,
        Role::Unknown if is_expected && is_alone => Weighing::Weighted,
        _ if is_alone && !matches!(best, Role::Unnamed | Role::Unknown) => Weighing::Weighted,
        _ => {
            let named: Vec<_> =
                claims.iter().take(8).map(|&(_, at)| spell(table.names, at)).collect();
            let (columns, each) =
                if is_alone { ("column", "it") } else { ("columns", "the first") };
            return Err(fault(format!(
                "{columns} {} may weigh the edges; give ⟨weights={}⟩ if {each} does, or \
                 ⟨weights=false⟩ for the bare edges",
                named.join(", "),
                first + 1
            )));
        }
    };
    Ok((Some(first), weighing))
}

fn role(table: &Table, column: usize, is_expected: bool) -> Option<Role> {
    let (name, values) = (names::untyped(table.name(column)), table.values(column));
    let words = names::words_of(name);
    if names::is_weight(name) {
        return Some(if words.len() == 1 { Role::Weight } else { Role::SomeWeight });
    }
    if !values.holds_amounts() || table.is_index(column) || table.row_labels == Some(column) {
        return None;
    }
    let is_among =
        |list: &str, word: Option<&String>| word.is_some_and(|word| names::is_among(list, word));
    // The last word says most, as in `score_type`. The first may too, as in `num_calls`.
    for word in [words.last(), words.first()] {
        if is_among(STRENGTHS, word) {
            let is_combined = is_among("combined overall final", words.first());
            return Some(if is_combined { Role::CombinedStrength } else { Role::Strength });
        } else if is_among(LENGTHS, word) {
            return Some(Role::Length);
        } else if is_among(DESCRIPTIONS, word) {
            return None;
        }
    }
    let all_names = table.order.iter().map(|&at| table.name(at));
    let is_unnamed = words.is_empty() || names::are_a_series(all_names);
    let numbers_rows = !values.has_points
        && values.counts_rows()
        && (values.holds("0") || values.cells.len() >= MIN_NUMBERED_ROWS);
    // Our own weights are written as `1999.0`, and years are not.
    let are_reals = values.has_points && (is_expected || values.lies_in(0.0, 2100.0));
    let is_time = values.may_be_times() && !are_reals;
    if numbers_rows || is_time || !values.is_numeric() || table.is_outer(column) {
        return None;
    }
    if is_unnamed {
        return Some(Role::Unnamed);
    }
    // A truth value or a sign is a type.
    let is_type = values.kind == Kind::Integer && values.lies_in(-1.0, 1.0);
    let could_weigh = values.lies_in(0.0, f64::MAX) && !is_type;
    let is_node = names::kind_of_node(name).is_some();
    ((could_weigh || is_expected) && !is_node).then_some(Role::Unknown)
}
