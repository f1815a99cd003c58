//! The latent-space block model: each community is a GIRG, and pairs across communities are joined
//! with one probability, which makes those edges ρ times as many as the others in expectation.

use super::{Girg, GirgShape, Inhomogeneous, Model, Pair, Stretch, draw_all, require};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::runtime::context::Context;
use std::ops::Range;

const MAX_COMMUNITIES: usize = 100;

/// A community's nodes are consecutive. The rows are the nodes twice: within, and then across.
pub struct BlockModel {
    /// Each with its first node.
    communities: Vec<(u64, Girg)>,
    across: Inhomogeneous,
}

impl BlockModel {
    /// Splits the nodes in proportion to `shares`.
    pub fn new(
        nodes: u32,
        shares: &[f64],
        rho: f64,
        shape: GirgShape,
        seed: u64,
        context: &Context,
    ) -> Result<Self> {
        require(rho >= 0.0, "⟨rho⟩ must be 0 or more")?;
        shape.torus.check()?;
        let sizes = split(nodes, shares)?;
        context.budget.require(Girg::memory(nodes, shape.torus), "the positions of the nodes")?;
        let mut seeds = Random::new(seed, "communities", 0);
        let (mut communities, mut first) = (Vec::new(), 0);
        let (mut edges_within, mut pairs_across) = (0, 0.0);
        for &size in &sizes {
            let girg = Girg::new(size, shape, seeds.bits(), context)?;
            // The expected number has no closed form, and the number drawn has the same mean.
            let (task, states) = ("sizing a community", &mut vec![(); context.threads()]);
            let count = |_: &mut (), edges: &[Pair]| Ok(edges.len() as u64);
            draw_all(&girg, task, context, states, count, |_, edges| {
                edges_within += edges;
                Ok(())
            })?;
            pairs_across += first as f64 * f64::from(size);
            communities.push((first, girg));
            first += u64::from(size);
        }
        let probability = rho * edges_within as f64 / pairs_across;
        require(probability <= 1.0, "there are too few pairs across communities; lower ⟨rho⟩")?;
        let is_across = |cell: usize| cell / sizes.len() != cell % sizes.len();
        let probabilities: Vec<f64> =
            (0..sizes.len().pow(2)).map(|cell| probability * f64::from(is_across(cell))).collect();
        Ok(Self { communities, across: Inhomogeneous::new(&sizes, &probabilities, seed)? })
    }
}

fn split(nodes: u32, shares: &[f64]) -> Result<Vec<u32>> {
    let total: f64 = shares.iter().sum();
    let valid = total.is_finite() && shares.iter().all(|&share| share > 0.0);
    let counted = (2..=MAX_COMMUNITIES).contains(&shares.len());
    require(valid && counted, "⟨shares⟩ must be 2 to 100 positive numbers, such as 1,9,10")?;
    let (mut sum, mut given, mut sizes) = (0.0, 0, Vec::new());
    for share in shares {
        sum += share;
        let end = (sum / total * f64::from(nodes)).round() as u32;
        require(end - given >= 2, "a community would have fewer than 2 nodes; raise ⟨nodes⟩")?;
        sizes.push(end - given);
        given = end;
    }
    Ok(sizes)
}

impl Model for BlockModel {
    fn nodes(&self) -> u64 {
        self.across.nodes()
    }

    fn stretches(&self) -> Vec<Stretch> {
        let within = self.communities.iter().flat_map(|(_, girg)| girg.stretches());
        within.chain(self.across.stretches()).collect()
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        if rows.start >= self.nodes() {
            return self.across.draw(rows.start - self.nodes()..rows.end - self.nodes(), edges);
        }
        let community = self.communities.partition_point(|(first, _)| *first <= rows.start) - 1;
        let ((first, girg), start) = (&self.communities[community], edges.len());
        girg.draw(rows.start - first..rows.end - first, edges);
        edges[start..].as_flattened_mut().iter_mut().for_each(|node| *node += *first as u32);
    }
}
