//! METIS: `nodes edges [format [constraints]]`, then a line of neighbours for each node.

use crate::base::error::Result;
use crate::base::label::Label;
use crate::input::fault::fault;
use crate::input::names::check_node_count;
use crate::input::number::integer;
use crate::input::reading::Reading;
use crate::input::source::{lines, words};
use crate::input::tally::Tally;
use crate::input::tokens::Tokens;
use std::hash::BuildHasher;

const OR_EDGE_LIST: &str = "mend it, or give ⟨format=edgelist⟩ if it is a list of edges";

/// Whether the start of a file without weights can hardly be anything but METIS.
pub fn fits(head: &[u8], whole: bool) -> bool {
    let is_content = |line: &&[u8]| !line.starts_with(b"%");
    let numbers = |line| {
        words(line).map(|word| u32::try_from(integer(word)?).ok()).collect::<Option<Vec<_>>>()
    };
    let Some(mut rows) =
        lines(head).filter(is_content).take(2000).map(numbers).collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let whole = whole && rows.len() < 2000;
    if !whole {
        rows.pop();
    }
    let Some(([count, edges, ..], rows)) =
        rows.split_first_mut().map(|(sizes, rows)| (&sizes[..], rows))
    else {
        return false;
    };
    rows.iter_mut().for_each(|row| row.sort_unstable());
    let is_mutual = |node: u32, other: &u32| {
        (1..=*count).contains(other)
            && rows.get(*other as usize - 1).map_or(!whole, |row| row.binary_search(&node).is_ok())
    };
    let entries: usize = rows.iter().map(Vec::len).sum();
    let has_pairs = rows.iter().flatten().any(|&other| other as usize <= rows.len());
    rows.iter().any(|row| !row.is_empty() && row.len() != 2)
        && rows.iter().zip(1..).all(|(row, node)| row.iter().all(|other| is_mutual(node, other)))
        && if whole { entries == 2 * *edges as usize } else { has_pairs }
}

pub fn read(tokens: &mut Tokens, reading: &mut Reading) -> Result<Tally> {
    if !tokens.next_filled_line(b"%")? {
        return Ok(Tally::default());
    }
    let count = tokens.required("the number of nodes")?;
    let edges = tokens.required("the number of edges")?;
    // Three binary digits: nodes have sizes, nodes have weights, edges have weights.
    let format = tokens.integer()?.unwrap_or(0);
    if ![0, 1, 10, 11, 100, 101, 110, 111].contains(&format) {
        return Err(fault(format!("{format} is not a format code of METIS; {OR_EDGE_LIST}")));
    }
    let node_weights = tokens.integer()?.unwrap_or(1).max(1) * (format / 10 % 10);
    let node_fields = node_weights.saturating_add(format / 100);
    let has_weights = format % 10 == 1;
    check_node_count(count, &reading.context.budget)?;
    let weighted = reading.use_weights(has_weights)?;
    reading.counts_from_one = true;
    if node_fields > 0 {
        reading.notice("the weights of the nodes are ignored");
    }

    let mut builder = reading.builder();
    // Each edge is listed at both ends, so its two hashes cancel.
    let (hasher, mut imbalance) = (foldhash::quality::FixedState::default(), 0u64);
    let (mut node, mut entries, mut loops) = (0, 0u64, 0);
    while node < count && tokens.next_line(b"%")? {
        node += 1;
        builder.line = tokens.line();
        for _ in 0..node_fields {
            tokens.field()?.ok_or_else(|| fault("the line lacks the node's weights; mend it"))?;
        }
        while let Some(other) = tokens.node(count)? {
            let mut weight = None;
            if has_weights {
                let text = tokens.field()?.ok_or_else(|| {
                    fault(format!("a neighbour lacks its weight; {OR_EDGE_LIST}"))
                })?;
                weight = weighted.then(|| builder.weight(text)).transpose()?;
            }
            let hash =
                hasher.hash_one((node.min(other), node.max(other), weight.map(f64::to_bits)));
            match node.cmp(&other) {
                std::cmp::Ordering::Less => imbalance = imbalance.wrapping_add(hash),
                std::cmp::Ordering::Equal => loops += 1,
                std::cmp::Ordering::Greater => imbalance = imbalance.wrapping_sub(hash),
            }
            if node <= other {
                builder.edge([node, other].map(Label::Integer), weight)?;
            }
            entries += 1;
        }
    }
    if node == count && tokens.next_filled_line(b"%")? {
        return Err(fault(format!(
            "this METIS file has more lines than its {count} nodes; {OR_EDGE_LIST}"
        )));
    }
    // Editors trim the blank lines of the last nodes, so only the edges can tell a cut file.
    let holds = |found: u64| found.is_multiple_of(2) && found / 2 == edges;
    if !(holds(entries) || holds(entries + loops) || holds(entries - loops)) {
        let found = entries as f64 / 2.0;
        return Err(fault(format!(
            "this METIS file declares {edges} edges and holds {found}, so it may be cut short; {OR_EDGE_LIST}"
        )));
    }
    if imbalance != 0 {
        return Err(fault(format!(
            "this METIS file does not list every edge alike at both ends; {OR_EDGE_LIST}"
        )));
    }
    builder.numbered_nodes(count, None)?;
    builder.finish()
}
