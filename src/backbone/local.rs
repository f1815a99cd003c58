//! Scores by rank: an edge that is the r-th best of a node of degree d scores 1 − ln r / ln d there.
//!
//! So the edges that score at least 1 − e are the best dᵉ of each node. Once those lists hold
//! the edges wanted, no edge outside them matters. An edge has two ends, so twice as many arcs surely do.

use super::neighbours::{best_neighbours, join_ends};
use super::ranking::{Measure, Ranking};
use crate::base::error::Result;
use crate::graph::record_file::RecordFile;
use crate::runtime::durable::require_disk;
use crate::score::solve;
use crate::sort::{Valued, halves};
use libm::{log, pow};
use std::collections::BTreeMap;

/// More than the rounding of a power or of a score.
const ROUNDING: f64 = 1e-9;
/// Few edges lead to a high degree from both their ends, so by degree this many arcs for each edge mostly do.
const ARCS_BY_DEGREE: f64 = 1.15;
/// The least that ranking every edge at both its ends takes on disk.
const DISK_BYTES_PER_EDGE: u64 = 48;
/// Powers and logarithms of smaller numbers are looked up.
const TABLE_LEN: u32 = 1 << 12;

/// Edges in store order. The count of each record is the bits of its score.
pub struct Listed {
    pub file: RecordFile<Valued>,
    pub edges: u64,
}

/// A function of a whole number, with a table for the small ones.
fn tabulated<T: Copy>(function: impl Fn(u32) -> T) -> impl Fn(u32) -> T {
    let table: Vec<_> = (0..TABLE_LEN).map(&function).collect();
    move |number| table.get(number as usize).copied().unwrap_or_else(|| function(number))
}

/// The least exponent e at which the nodes' best dᵉ edges are sure to number `arcs`, or else 1.
fn exponent_for(degrees: &[u32], arcs: f64) -> f64 {
    let mut nodes_by_degree = BTreeMap::new();
    for run in degrees.chunk_by(u32::eq).filter(|run| run[0] > 0) {
        *nodes_by_degree.entry(run[0]).or_insert(0.0) += run.len() as f64;
    }
    let listed = |exponent: f64| {
        let each = |degree: u32| (pow(degree.into(), exponent) * (1.0 - ROUNDING)).floor().max(1.0);
        nodes_by_degree.iter().map(|(&degree, nodes)| nodes * each(degree)).sum()
    };
    solve(listed, arcs, ROUNDING, 1.0)
}

/// Scores at least the `best` edges, or all. Any others that it lists may score too low.
pub fn scores_by_rank(ranking: &Ranking, best: Option<u64>) -> Result<Listed> {
    let Some(best) = best else { return Ok(list(ranking, 1.0)?.0) };
    let with_arcs = |each: f64| list(ranking, exponent_for(&ranking.degrees, each * best as f64));
    if ranking.measure == Measure::OtherDegree {
        let (listed, certain) = with_arcs(ARCS_BY_DEGREE)?;
        if certain >= best {
            return Ok(listed);
        }
    }
    Ok(with_arcs(2.0)?.0)
}

/// Lists the edges that score at least 1 − `exponent`, and perhaps a few more. Also counts the former.
fn list(ranking: &Ranking, exponent: f64) -> Result<(Listed, u64)> {
    let (context, degrees) = (ranking.context, &*ranking.degrees);
    if exponent == 1.0 {
        let edges = degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>() / 2;
        require_disk(context.scratch_dir(), DISK_BYTES_PER_EDGE * edges, "ranking every edge")?;
    }
    let quota =
        tabulated(|degree| (pow(degree.into(), exponent) * (1.0 + ROUNDING)).max(1.0) as u32);
    let arcs = best_neighbours(ranking, &|node| quota(degrees[node as usize]), 0.0)?;
    let sorter = join_ends(context, &arcs)?;
    drop(arcs);

    let ln = tabulated(|number| log(number.into()));
    let at_end = |node: u32, rank: u32| match rank {
        0 => 0.0,
        1 => 1.0,
        _ => (1.0 - ln(rank) / ln(degrees[node as usize])).max(0.0),
    };
    let score = |records: &mut [Valued]| {
        for record in records.iter_mut() {
            let ((row, target), ranks) = (halves(record.key), halves(record.count));
            record.count = at_end(row, ranks.0).max(at_end(target, ranks.1)).to_bits();
        }
        Ok(records.iter().filter(|it| f64::from_bits(it.count) >= 1.0 - exponent).count() as u64)
    };
    let (file, mut edges, mut certain) = (RecordFile::new(context)?, 0, 0);
    sorter.merge_in_parallel(context, context.budget.available(), score, |records, found| {
        certain += found;
        file.write(edges, records).map(|()| edges += records.len() as u64)
    })?;
    Ok((Listed { file, edges }, certain))
}
