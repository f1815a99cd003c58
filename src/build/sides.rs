//! Keeps the two sides of a bipartite graph apart while it is built, by a mark on each label.

use crate::base::label::Label;
use crate::input::{Batch, Content};
use std::fmt::Write;

/// The labels of `batch`, which are of the two sides in turn, with their marks. An integer takes
/// its mark as a lowest bit, and so stays small. Any other label is spelled after a 0 or a 1.
pub fn marked(batch: &Batch) -> Batch {
    let (mut marked, mut text) = (Batch::default(), String::new());
    let sides = if batch.content == Content::Sources { [0, 0] } else { [0, 1] };
    for (label, side) in batch.each_label().zip(sides.into_iter().cycle()) {
        match label {
            Label::Integer(value) if value < 1 << 63 => {
                marked.push(Label::Integer(2 * value + side))
            }
            _ => {
                text.clear();
                let _ = write!(text, "{side}{label}");
                marked.push(Label::Text(&text));
            }
        }
    }
    marked
}

/// The label as it was read, and whether it is of the right side.
pub fn unmarked(label: Label) -> (Label, bool) {
    match label {
        Label::Integer(value) => (Label::Integer(value / 2), value % 2 == 1),
        Label::Text(text) => (Label::parse(&text[1..]), text.starts_with('1')),
    }
}
