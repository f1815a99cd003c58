//! The share that an edge has of each end's weighted degree, for weights of any range.

use crate::budget::Buffer;
use crate::context::{Context, Unit};
use crate::error::Result;
use crate::mapping::prefetch;
use crate::store::{Columns, EdgeBlock, Kind, Store};
use crate::weight_range::WeightRange;
use std::sync::Arc;

/// A smaller share counts as this one.
pub(super) const LEAST_SHARE: f64 = 1e-18;
const LOOKAHEAD: usize = 32;

/// How the inverse degrees are rounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    /// To `f32`, range included. The bytes of the schemes that never change depend on it.
    Single,
    Double,
}

impl Rounding {
    #[inline]
    fn of(self, value: f64) -> f64 {
        if self == Self::Single { f64::from(value as f32) } else { value }
    }
}

/// One over each node's weighted degree, in the unit of `weights`.
pub(super) struct InverseDegrees {
    pub weights: WeightRange,
    pub values: Buffer<f64>,
    rounding: Rounding,
}

impl InverseDegrees {
    pub fn of(context: &Context, store: &Store, rounding: Rounding) -> Result<Arc<Self>> {
        let weights = match rounding {
            Rounding::Single => WeightRange::between(1.0, 1.0),
            Rounding::Double => WeightRange::of(context, store)?,
        };
        let mut values =
            context.budget.buffer::<f64>(store.graph().nodes as usize, "the degrees")?;
        let invert = |degree: f64| rounding.of(1.0 / degree.max(f64::MIN_POSITIVE));
        if store.graph().kind == Kind::Plain {
            let mut slots = values.iter_mut();
            store.scan_degrees(|degrees| {
                degrees
                    .iter()
                    .zip(&mut slots)
                    .for_each(|(&degree, slot)| *slot = invert(degree.into()))
            })?;
        } else {
            add_up(context, store, &weights, &mut values)?;
            let fits_single = |degree: &f64| *degree == 0.0 || (1e-37..1e37).contains(degree);
            if rounding == Rounding::Single && !values.iter().all(fits_single) {
                context.progress.notice(
                    "some weighted degrees are beyond 1e-37 to 1e37, where this scheme's degree score means little; use --score cn or --scheme balanced",
                );
            }
            values.iter_mut().for_each(|value| *value = invert(*value));
        }
        Ok(Arc::new(Self { weights, values, rounding }))
    }

    /// Appends w/d_u + w/d_v for each edge of `block`.
    pub fn scores(&self, block: &EdgeBlock, scores: &mut Vec<f64>) {
        let (inverse, first) = (&*self.values, scores.len());
        for (row, edges) in block.rows() {
            let here = inverse[row as usize];
            scores.extend(edges.map(|edge| {
                if let Some(&ahead) = block.targets.get(edge + LOOKAHEAD) {
                    prefetch(inverse, ahead as usize);
                }
                here + inverse[block.targets[edge] as usize]
            }));
        }
        let scores = &mut scores[first..];
        scores.iter_mut().for_each(|score| *score = self.rounding.of(*score));
        for (score, &weight) in scores.iter_mut().zip(&block.weights) {
            *score *= self.weights.normal(weight);
        }
        scores.iter_mut().for_each(|score| *score = score.clamp(LEAST_SHARE, 2.0));
    }

    /// The share of the degree of `node` that `weight` makes up.
    #[inline]
    pub fn share(&self, node: u32, weight: f64) -> f64 {
        self.weights.normal(weight) * self.values[node as usize]
    }
}

/// Sums in store order, on which the bytes of a sample depend.
fn add_up(context: &Context, store: &Store, weights: &WeightRange, sums: &mut [f64]) -> Result<()> {
    context.progress.start("summing the weights", Some(store.graph().edges), Unit::Edges);
    let mut reader = store.reader(context, Columns::Weights)?;
    for index in 0..store.spans().len() {
        let block = reader.read(index)?;
        for (row, edges) in block.rows() {
            let mut here = sums[row as usize];
            for edge in edges {
                let weight = weights.normal(block.weights[edge]);
                here += weight;
                sums[block.targets[edge] as usize] += weight;
            }
            sums[row as usize] = here;
        }
        context.progress.advance(block.targets.len() as u64);
    }
    Ok(())
}
