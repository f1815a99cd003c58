//! Where kept edges go, and the pass that sends them there block by block.

use super::score::Scorer;
use super::too_heavy;
use crate::base::error::Result;
use crate::output::{EdgeWriter, Encoder};
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, with_spares};
use crate::runtime::progress::Unit;
use crate::store::EdgeBlock;
use crate::structures::edge_spill::{CHUNK_BYTES, Edge, EdgeSpill};

/// What a scheme works with for each edge of a block.
const SCHEME_BYTES_PER_EDGE: u64 = 48;

/// Takes the kept edges of each block: first on any thread, then in store order.
pub trait Keeper: Send {
    /// The buffer in which a thread collects the kept edges of one block.
    type Part: Send;
    fn part(&self, context: &Context) -> Result<Self::Part>;
    /// Takes `(row, target, weight)` for each kept edge of one block.
    fn fill(part: &mut Self::Part, edges: impl Iterator<Item = (u32, u32, f64)>) -> Result<()>;
    /// Takes over what the part holds, and empties it.
    fn append(&mut self, part: &mut Self::Part) -> Result<()>;
}

impl<'a> Keeper for EdgeWriter<'a> {
    type Part = Encoder<'a>;

    fn part(&self, context: &Context) -> Result<Encoder<'a>> {
        self.encoder(context)
    }

    fn fill(encoder: &mut Encoder<'a>, edges: impl Iterator<Item = (u32, u32, f64)>) -> Result<()> {
        edges.for_each(|(row, target, weight)| encoder.push(row, target, 0, weight));
        encoder.seal()
    }

    fn append(&mut self, encoder: &mut Encoder<'a>) -> Result<()> {
        self.write(encoder)
    }
}

impl Keeper for EdgeSpill {
    type Part = Vec<Edge>;

    fn part(&self, _: &Context) -> Result<Vec<Edge>> {
        Ok(Vec::new())
    }

    fn fill(part: &mut Vec<Edge>, edges: impl Iterator<Item = (u32, u32, f64)>) -> Result<()> {
        part.extend(edges.map(|(row, target, weight)| Edge { row, target, weight }));
        Ok(())
    }

    fn append(&mut self, part: &mut Vec<Edge>) -> Result<()> {
        EdgeSpill::append(self, part).map(|()| part.clear())
    }
}

/// Hands every edge of `spill` to `keeper`, and returns their number.
pub fn keep_all<K: Keeper>(context: &Context, spill: &EdgeSpill, keeper: &mut K) -> Result<u64> {
    context.progress.start("writing", Some(spill.edges()), Unit::Edges);
    let mut workers = with_spares(context, || {
        // The chunk as read, and its copy in a part that does not pay for itself.
        let memory = context.budget.reserve(2 * CHUNK_BYTES, "writing")?;
        Ok((keeper.part(context)?, Vec::new(), memory))
    })?;
    let fill = |(part, edges, _): &mut (K::Part, Vec<Edge>, _), chunk| {
        spill.read(chunk, edges)?;
        context.progress.advance(edges.len() as u64);
        K::fill(part, edges.iter().map(|edge| (edge.row, edge.target, edge.weight)))
    };
    let chunks = items(0..spill.chunks());
    in_order(context, &mut workers, chunks, fill, |(part, ..), ()| keeper.append(part))?;
    Ok(spill.edges())
}

/// For each edge of a block, the factor on its weight; zero drops it.
pub type Kept = Vec<f64>;

/// Has `decide` fill in [`Kept`] for each block, given its scores, and returns the edges kept.
pub fn keep_by_block<K: Keeper, S: Default + Send>(
    context: &Context,
    scorer: &Scorer,
    keeper: &mut K,
    decide: impl Fn(&mut S, &EdgeBlock, &[f64], &mut Kept) + Sync,
) -> Result<u64> {
    let store = scorer.store();
    context.progress.start("sampling", Some(store.graph().edges), Unit::Edges);
    let scheme_bytes = SCHEME_BYTES_PER_EDGE * store.largest_block() as u64;
    let mut workers = with_spares(context, || {
        let memory = context.budget.reserve(scheme_bytes, "sampling")?;
        Ok((scorer.reader(context)?, keeper.part(context)?, S::default(), Kept::new(), memory))
    })?;
    let mut total = 0;
    in_order(
        context,
        &mut workers,
        items(0..store.spans().len()),
        |(reader, part, state, kept, _), index| {
            let (block, scores) = reader.read(index)?;
            kept.clear();
            decide(state, block, scores, kept);
            context.progress.advance(kept.len() as u64);
            if block
                .weights
                .iter()
                .zip(kept.iter())
                .any(|(weight, factor)| (weight * factor).is_infinite())
            {
                return Err(too_heavy());
            }
            let kept = &kept[..];
            let edges = block.rows().flat_map(|(row, edges)| {
                let edges = edges.filter(|&edge| kept[edge] > 0.0);
                edges.map(move |edge| (row, block.targets[edge], block.weight(edge) * kept[edge]))
            });
            K::fill(part, edges)?;
            Ok(kept.iter().filter(|&&factor| factor > 0.0).count() as u64)
        },
        |(_, part, ..), edges| {
            total += edges;
            keeper.append(part)
        },
    )?;
    Ok(total)
}
