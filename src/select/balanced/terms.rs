//! The terms of an edge's decision that do not depend on earlier decisions, which any thread can
//! compute.

use super::Balancer;
use super::probability::{KeepProbability, least};
use crate::base::random::Random;
use crate::graph::EdgeBlock;
use crate::score::{MIN_SHARE, ScoreReader};

/// How hard a surplus pushes. Much harder makes neighbours' choices lock together.
const STIFFNESS: f32 = 5.0;

/// A column for each figure, with an entry for each edge of a block. Pairs are for the row and
/// then the target.
#[derive(Default)]
pub(super) struct Terms {
    pub probabilities: Vec<f32>,
    /// Uniform numbers between 0 and 1.
    pub uniforms: Vec<f32>,
    /// The edge's share of each end's degree.
    pub shares: [Vec<f32>; 2],
    /// The push for each unit of surplus, which is a share of the degree too.
    pub pushes: [Vec<f32>; 2],
    /// How far the pushes may go either way.
    pub rooms: Vec<f32>,
}

impl Terms {
    pub const BYTES_PER_EDGE: usize = 28;

    /// The `pinned` edges, which are indices in the block, get a probability of 1.
    pub fn prepare(
        &mut self,
        balancer: &Balancer,
        reader: &ScoreReader,
        probability: KeepProbability,
        pinned: impl Iterator<Item = usize>,
        mut random: Random,
    ) {
        let (block, scores) = reader.latest();
        let len = scores.len();
        self.probabilities.clear();
        self.probabilities.extend(reader.relative_weights());
        self.probabilities.resize(len, 1.0);
        for (slot, &score) in self.probabilities.iter_mut().zip(scores) {
            *slot = probability.of(score as f32, (score as f32 * *slot).sqrt());
        }
        pinned.for_each(|edge| self.probabilities[edge] = 1.0);

        // Each draw serves two edges: 32 bits tell apart any probabilities that matter.
        self.uniforms.resize(len.next_multiple_of(2), 0.0);
        for uniforms in self.uniforms.as_chunks_mut().0 {
            let bits = random.bits();
            *uniforms =
                [bits, bits >> 32].map(|bits| (bits as u32 as f32 + 0.5) / (1u64 << 32) as f32);
        }

        self.find_shares(balancer, block);
        let [here, there] = &mut self.pushes;
        [&mut *here, there, &mut self.rooms].into_iter().for_each(|column| column.resize(len, 0.0));
        let (here, there, rooms) = (&mut here[..len], &mut there[..len], &mut self.rooms[..len]);
        let (probabilities, shares) =
            (&self.probabilities[..len], self.shares.each_ref().map(|of| &of[..len]));
        for edge in 0..len {
            let (probability, roots) = (probabilities[edge], shares.map(|of| of[edge].sqrt()));
            // A push that could go further one way than the other would bias the edges
            // with the smallest weights, which are pushed the hardest.
            rooms[edge] = least(probability, 1.0 - probability);
            // The end of lower degree has the larger say, as a surplus hurts it more.
            let stiffness = probability * least(STIFFNESS * rooms[edge], 1.0);
            let push = stiffness / ((roots[0] + roots[1]) * roots[0] * roots[1]);
            (here[edge], there[edge]) = (push * roots[1], push * roots[0]);
        }
        if !block.weights.is_empty() {
            for edge in 0..len {
                let damping = balancer
                    .relevance((shares[0][edge] + shares[1][edge]).into(), scores[edge])
                    as f32;
                rooms[edge] *= damping;
                here[edge] *= damping * damping;
                there[edge] *= damping * damping;
            }
        }
    }

    fn find_shares(&mut self, balancer: &Balancer, block: &EdgeBlock) {
        let (inverse, weights) = (&*balancer.degrees.values, &balancer.degrees.weights);
        let [here, there] = &mut self.shares;
        here.clear();
        there.clear();
        let share = |node: u32, weight: f64| {
            (weights.normal(weight) * inverse[node as usize]).max(MIN_SHARE) as f32
        };
        if block.weights.is_empty() {
            block.rows().for_each(|(row, edges)| here.resize(edges.end, share(row, 1.0)));
            there.extend(block.targets.iter().map(|&target| inverse[target as usize] as f32));
        } else {
            for (row, edges) in block.rows() {
                here.extend(block.weights[edges].iter().map(|&weight| share(row, weight)));
            }
            there.extend(
                block
                    .targets
                    .iter()
                    .zip(&block.weights)
                    .map(|(&target, &weight)| share(target, weight)),
            );
        }
    }
}
