//! Cuts the hubs into **stages**: ranges of whole windows, whose sums one task at a time may add to.
//!
//! They widen by half an octave, which gives them about equal work where degrees follow a power law.

use crate::linalg::vector::STRIP_NODES;
use std::ops::Range;

fn first_index(stage: u8) -> usize {
    let (octave, half) = (stage / 2, usize::from(stage % 2));
    STRIP_NODES * if octave == 0 { half } else { (2 + half) << (octave - 1) }
}

/// The number and the indices of each stage of this many `hubs`.
pub(super) fn stages(hubs: usize) -> impl Iterator<Item = (u8, Range<usize>)> {
    let range = move |stage| first_index(stage)..hubs.min(first_index(stage + 1));
    (0..).map(move |stage| (stage, range(stage))).take_while(|(_, range)| !range.is_empty())
}

/// The stage of an index, unless it is no hub.
pub(super) fn stage_of(index: u32, hubs: usize) -> Option<u8> {
    let mut stages = stages(if (index as usize) < hubs { hubs } else { 0 });
    stages.find_map(|(stage, range)| range.contains(&(index as usize)).then_some(stage))
}
