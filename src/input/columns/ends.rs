//! The rule that finds the two ends among the columns.
//!
//! Names propose a pair, or else the first two columns stand. Values then test the proposal: two
//! ends share their labels, an id or a time rarely repeats, and a relation has few values.

use super::case::Case;
use super::elimination;
use super::names::{self, Pair, Pairing};
use super::table::Table;
use super::values::{Comparison, ENOUGH_ROWS, Kind, Values};
use crate::base::error::Result;
use crate::input::fault::fault;

/// Columns further right are found only by the names `source` and `target`, or the like.
const MAX_RIVALS: usize = 32;

fn overlap(one: Pair, other: Pair) -> bool {
    one.iter().any(|column| other.contains(column))
}

/// The ends, and a notice if others could be meant.
pub fn find(table: &Table) -> Result<(Pair, Option<String>)> {
    let candidates = table.candidates();
    let leading = match candidates[..] {
        [first, second] => return Ok(([first, second], None)),
        [first, second, ..] => [first, second],
        _ => return Ok((table.first_two(), None)),
    };
    let nearby = &candidates[..candidates.len().min(MAX_RIVALS)];
    let mut pairs = names::pairs(table.names, nearby);
    pairs.retain(|&(pair, _)| pair == leading || table.could_be_ends(pair));
    let named = by_names(table, leading, &pairs);
    let proposal = named.unwrap_or(leading);

    // Without a header, uneven rows may be anything, and are judged one by one.
    let are_columns = table.is_even || !table.names.is_empty();
    let mut rivals = Vec::new();
    if named.is_none() {
        let case = |&(pair, pairing)| Some((named_rival(table, leading, pair, pairing)?, pair));
        rivals.extend(pairs.iter().filter_map(case));
        rivals.extend(are_columns.then(|| elimination::rival(table, leading, nearby)).flatten());
    } else if proposal != leading && contradicts(table, proposal, leading) {
        rivals.push((Case::Even, leading));
    }
    for &third in nearby.iter().filter(|column| are_columns && !proposal.contains(column)) {
        for [kept, dropped] in [proposal, [proposal[1], proposal[0]]] {
            let case = match replaces(table, kept, dropped, third) {
                // Against names, only a time counts, and then the user decides.
                Some(case) if named.is_some() => {
                    let is_time = case >= Case::Even && table.values(dropped).may_be_times();
                    let is_match = table.compare([kept, third]).overlap() >= 0.3;
                    (is_time && is_match).then_some(Case::Even)
                }
                Some(_) if table.names_nodes(proposal) => Some(Case::Possible),
                case => case,
            };
            rivals.extend(case.map(|case| (case, table.in_order([kept, third]))));
        }
    }
    // Of equal cases, the first counts.
    let Some(&(case, rival)) = rivals.iter().rev().max_by_key(|(case, _)| case) else {
        return Ok((proposal, None));
    };
    let (ours, theirs) = (table.spell(proposal), table.spell(rival));
    let [our_flag, their_flag] = [proposal, rival].map(|[a, b]| format!("{},{}", a + 1, b + 1));
    match case {
        Case::Possible => {
            let notice = format!("if the ends are columns {theirs}, give ⟨columns={their_flag}⟩");
            Ok((proposal, Some(notice)))
        }
        Case::Even => {
            let is_sif = table.names.is_empty() && rival == [0, 2];
            let sif = if is_sif { "; for Cytoscape's SIF, give ⟨format=sif⟩" } else { "" };
            let header = if table.names.is_empty() {
                " (add ⟨header=true⟩ if there is one)"
            } else {
                ""
            };
            Err(fault(format!(
                "the values suggest that the ends are columns {theirs}, not {ours}; give \
                 ⟨columns={their_flag}⟩ if so, or ⟨columns={our_flag}⟩ if not{header}{sif}"
            )))
        }
        Case::Clear => {
            let notice = format!(
                "columns {theirs} were taken for the ends, going by their values; \
                 ⟨columns={our_flag}⟩ reads {ours}"
            );
            Ok((rival, Some(notice)))
        }
    }
}

/// The pair that the names leave no doubt about.
fn by_names(table: &Table, leading: Pair, pairs: &[(Pair, Pairing)]) -> Option<Pair> {
    let leads = pairs.iter().any(|&(pair, _)| pair == leading);
    let are_dates = |pair: Pair| pair.iter().all(|&end| table.is_time(end));
    // In `node1,node2,from,to` the last two are times.
    let yields = |pair: Pair| {
        names::are_numbered_nodes(table.names, leading)
            || (pair != leading && are_dates(pair))
            || (leads && (table.may_be_times(pair) || pair.iter().any(|&end| table.is_outer(end))))
    };
    match names::named_ends(table.names).map(|pair| table.in_order(pair)) {
        Some(pair) if !yields(pair) => Some(pair),
        _ if leads && !are_dates(leading) => Some(leading),
        _ => {
            // In `type1,id1,type2,id2` the ids tell more rows apart.
            let variety = |pair: Pair| table.compare(pair).distinct_pairs();
            let others = || pairs.iter().map(|&(pair, _)| pair).filter(|&pair| pair != leading);
            let near = || others().filter(|&pair| overlap(pair, leading));
            let most = near().map(variety).max()?;
            near().find(|&pair| 2 * variety(pair) >= most)
        }
    }
}

/// Whether the values speak for the leading pair against the named one, as in
/// `regulator,target,source` where the source is a database.
fn contradicts(table: &Table, named: Pair, leading: Pair) -> bool {
    let (ours, theirs) = (table.compare(named), table.compare(leading));
    if overlap(named, leading) {
        theirs.shares_words() && ours.shared() == 0
    } else {
        table.may_be_times(named) && (theirs.shares_words() || theirs.avoids_loops())
    }
}

/// The case for a named pair further right. It may be the ends, as in `time,kind,from_id,to_id`,
/// or describe them, as in `caller,callee,age1,age2`.
fn named_rival(table: &Table, leading: Pair, pair: Pair, pairing: Pairing) -> Option<Case> {
    let (ours, theirs) = (table.compare(leading), table.compare(pair));
    let is_directed = pairing == Pairing::Directed;
    let is_time = |&end: &usize| {
        let values = table.values(end);
        table.is_time(end) || (values.may_be_instants() && !ours.look_alike())
    };
    if pair == leading || !(theirs.are_related() || is_directed) {
        return None;
    }
    if leading.iter().any(is_time) {
        return Some(Case::Clear);
    }
    if ours.shares_words() || ours.avoids_loops() || table.names_nodes(leading) {
        return None;
    }
    let says_more = theirs.distinct_pairs() > 2 * ours.distinct_pairs();
    let is_text = theirs.kind() == Some(Kind::Text);
    Some(match (says_more, ours.are_related()) {
        (true, false) if is_directed || theirs.shared() > 0 => Case::Clear,
        (true, true) if is_text || theirs.avoids_loops() => Case::Even,
        (false, false) if is_directed => Case::Clear,
        (_, false) if theirs.avoids_loops() || (theirs.shares_words() && theirs.labels() > 16) => {
            Case::Even
        }
        (false, true) if !is_directed => return None,
        _ => Case::Possible,
    })
}

/// The case that `third` is the other end of `kept`, and `dropped` a time, an id or a relation.
fn replaces(table: &Table, kept: usize, dropped: usize, third: usize) -> Option<Case> {
    let swap = Swap {
        ours: table.compare([kept, dropped]),
        theirs: table.compare([kept, third]),
        odd: table.values(dropped),
        is_between: table.in_order([kept, dropped])[0] == kept,
        // Without a header, the first row may be one that went unnoticed.
        strongest: if table.names.is_empty() { Case::Even } else { Case::Clear },
    };
    let Swap { ours, theirs, odd, .. } = swap;
    let is_other = table.is_outer(third) || table.is_time(third) || table.is_measure(third);
    if is_other || table.is_time(kept) || theirs.is_copy() {
        return None;
    }
    let names_favour = table.names_nodes([kept, third]) && !table.names_nodes([kept, dropped]);
    let is_measure = (odd.may_be_instants() || odd.kind == Kind::Fraction) && !ours.are_related();
    let case = match () {
        () if (table.is_time(dropped) || is_measure) && names_favour => Some(Case::Clear),
        () if table.is_time(dropped) => Some(swap.drops_time()),
        () if is_measure => Some(swap.drops_measure()),
        () if swap.drops_counter() && names::sets_apart(table.names, dropped, [kept, third]) => {
            Some(Case::Clear)
        }
        () => swap.drops_label(),
    };
    case.or((names_favour && !ours.shares_words()).then_some(Case::Possible))
}

/// The proposed ends, beside the pair in which a third column replaces the `odd` one.
#[derive(Clone, Copy)]
struct Swap<'v> {
    ours: Comparison<'v>,
    theirs: Comparison<'v>,
    odd: &'v Values<'v>,
    /// Whether the odd column is the second of the two.
    is_between: bool,
    strongest: Case,
}

impl Swap<'_> {
    fn are_labels(self) -> bool {
        matches!(self.theirs.kind(), Some(Kind::Integer | Kind::Text))
    }

    fn could_match(self) -> bool {
        self.theirs.look_alike() && self.theirs.vary_alike()
    }

    fn surely_match(self) -> bool {
        self.theirs.shares_words() || (self.are_labels() && self.theirs.avoids_loops())
    }

    fn drops_time(self) -> Case {
        match self.is_between {
            _ if self.surely_match() => Case::Clear,
            false if self.are_labels() && self.theirs.are_related() => self.strongest,
            false if !self.theirs.1.is_numeric() => Case::Even,
            _ if self.could_match() => Case::Even,
            _ => Case::Possible,
        }
    }

    /// For fractions, and for integers that may be Unix times but may be long ids too.
    fn drops_measure(self) -> Case {
        match () {
            () if self.surely_match() => Case::Clear,
            () if self.could_match() && !self.odd.repeats() => Case::Even,
            () => Case::Possible,
        }
    }

    fn drops_counter(self) -> bool {
        !self.is_between
            && self.odd.counts_rows()
            && self.theirs.look_alike()
            && self.theirs.shared() > 0
            && self.theirs.loops() == 0
    }

    /// For an id or a relation.
    fn drops_label(self) -> Option<Case> {
        let Self { ours, theirs, odd, is_between, strongest } = self;
        let is_id = odd.never_repeats();
        // A counter shares small integers with any column.
        if !self.are_labels() || (ours.shared() > 0 && !(is_id && odd.kind == Kind::Integer)) {
            return None;
        }
        let is_relation = odd.repeats() && odd.distinct() < theirs.labels();
        // A node has many edges of one relation, and one edge to each node of another side.
        let repeats_pairs = ours.repeats_pairs();
        if theirs.shares_words() {
            return Some(match () {
                () if is_id || (is_relation && is_between) => strongest,
                () if is_between && strongest == Case::Even => Case::Even,
                () if is_relation && odd.distinct() > 1 && repeats_pairs => Case::Even,
                () => Case::Possible,
            });
        }
        if theirs.avoids_loops() {
            return Some(if is_id || odd.kind == Kind::Text { strongest } else { Case::Even });
        }
        if is_between && odd.kind == Kind::Text && theirs.kind() == Some(Kind::Integer) {
            // The relations that Cytoscape's manual suggests for SIF.
            let is_sif =
                |cell: &&str| ["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"].contains(cell);
            let is_sole = odd.distinct() == 1 && !theirs.0.never_repeats();
            let is_shared = theirs.overlap() > if odd.distinct() == 1 { 0.0 } else { 0.5 };
            // In a few rows under a header, as of `user,genre,stars`, this may all be chance.
            let is_few = match odd.cells.len() < ENOUGH_ROWS {
                true => strongest == Case::Even && is_shared && theirs.loops() == 0,
                false if repeats_pairs => theirs.shared() > 0,
                false => 8 * odd.distinct() < theirs.labels() && theirs.shared() == 0,
            };
            let has_few_loops = 50 * theirs.loops() <= odd.cells.len();
            if odd.cells.iter().all(is_sif)
                || (is_relation && has_few_loops && (is_sole || (self.could_match() && is_few)))
            {
                return Some(Case::Even);
            }
        }
        let is_path = ours.overlap() > 0.8;
        let is_likely = if ours.are_related() {
            self.drops_counter() && self.could_match() && !is_path
        } else {
            theirs.look_alike() && (theirs.shared() > 0 || ours.kind().is_none())
        };
        (is_likely && theirs.loops() == 0).then_some(Case::Possible)
    }
}
