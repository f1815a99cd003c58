//! DIMACS: `p KIND nodes edges`, then `e u v` or `a u v weight` for each edge.

use super::check_count;
use crate::base::error::Result;
use crate::base::label::Label;
use crate::input::fault::{fault, shown};
use crate::input::names::check_node_count;
use crate::input::reading::Reading;
use crate::input::tally::Tally;
use crate::input::tokens::Tokens;

const COMMENTS: &[u8] = b"c%#";

pub fn read(tokens: &mut Tokens, reading: &mut Reading) -> Result<Tally> {
    if !tokens.next_filled_line(COMMENTS)? {
        return Ok(Tally::default());
    }
    if tokens.field()? != Some(b"p") {
        return Err(fault("expected DIMACS's line `p edge NODES EDGES`; check ⟨format⟩"));
    }
    let kind = tokens.field()?.unwrap_or(b"").to_ascii_lowercase();
    if kind.ends_with(b"cnf") || kind.starts_with(b"sat") {
        return Err(fault("this is a DIMACS formula, not a graph; check the path"));
    }
    let count = tokens.required("the number of nodes")?;
    let declared = tokens.required("the number of edges")?;
    check_node_count(count, &reading.context.budget)?;
    let asked = reading.options.weights.are_required();
    if asked && kind == b"min" {
        return Err(fault(
            "an arc of a minimum-cost problem has several values; give ⟨weights=false⟩",
        ));
    }
    // The values of a shortest-path problem are lengths, and those of a minimum-cost one are bounds.
    let may_weigh = asked || !matches!(&kind[..], b"sp" | b"min");
    let mut builder = reading.builder();
    let mut has_weights = false;
    while tokens.next_filled_line(COMMENTS)? {
        builder.line = tokens.line();
        // The PACE challenges write their edges without a tag.
        if !tokens.peek()?.is_some_and(|first| first.is_ascii_digit()) {
            match tokens.field()?.unwrap_or(b"") {
                b"e" | b"a" => {}
                // Other letters describe nodes or a solution. The count of edges shows a stray one.
                [letter] if letter.is_ascii_lowercase() && *letter != b'p' => continue,
                tag => {
                    return Err(fault(format!(
                        "{} starts no line of DIMACS; mend the line",
                        shown(tag)
                    )));
                }
            }
        }
        let ends = tokens.ends(count)?;
        let text = tokens.field()?.filter(|_| may_weigh);
        has_weights |= text.is_some();
        let weight = if may_weigh { builder.optional_weight(text)? } else { None };
        builder.edge(ends.map(Label::Integer), weight)?;
    }
    let found = builder.tally.records;
    // Some colouring benchmarks count each edge twice, or list it twice.
    let is_doubled = kind != b"sp"
        && (found.checked_mul(2) == Some(declared) || declared.checked_mul(2) == Some(found));
    if !is_doubled {
        check_count(found, declared, "edges")?;
    }
    builder.numbered_nodes(count, None)?;
    let tally = builder.finish()?;
    if found != declared {
        reading.notice(format!(
            "the file declares {declared} edges and lists {found}; check that it is whole"
        ));
    }
    reading.use_weights(has_weights)?;
    reading.counts_from_one = true;
    Ok(tally)
}
