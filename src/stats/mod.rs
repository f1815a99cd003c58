//! The figures of a counted graph, from two scans of its edges and four bytes for each node.

mod forecast;
mod histogram;

pub use forecast::{Forecast, Shares};
pub use histogram::Bin;

use crate::base::error::Result;
use crate::base::units::grouped;
use crate::graph::{Columns, EdgeBlock, degrees_of, scan};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::store::{CountInfo, GraphInfo, Kind, StoredGraph};
use histogram::Octaves;

/// The errors that tables of shares show.
pub const USUAL_EPS: [f64; 5] = [0.1, 0.2, 0.3, 0.5, 0.9];

/// What is known of a graph. Whatever comes from t is an estimate if the counts are.
pub struct Stats {
    pub graph: GraphInfo,
    pub counts: CountInfo,
    /// Nodes without an edge.
    pub isolated: u64,
    pub median_degree: u32,
    pub degree_bins: Vec<Bin>,
    pub count_bins: Vec<Bin>,
    /// The mean of the local coefficients, without weights. Below two neighbours, that is zero.
    pub clustering: f64,
    /// Only for a plain graph with exact counts.
    pub alpha_lower_bound: Option<f64>,
    /// The number of edges, in a plain graph.
    pub total_weight: f64,
    /// Only for a hypergraph: the paper's α̃ = (1/n) Σ 1/t̃.
    pub alpha_tilde: Option<f64>,
    pub forecast: Forecast,
}

/// What one block adds.
struct Sums {
    counts: Octaves,
    clustering: f64,
    weight: f64,
    inverse_sizes: f64,
}

impl Stats {
    /// Reads the store.
    pub fn of(context: &Context, store: &StoredGraph) -> Result<Self> {
        let (graph, counts) = (store.graph().clone(), store.counts()?.clone());
        let mut degrees = degrees_of(context, store)?;
        context.progress.start("reading the counts", Some(graph.edges), Unit::Edges);
        let mut total = Sums::of(&EdgeBlock::default(), &degrees);
        let add_block = |block: &EdgeBlock| Sums::of(block, &degrees);
        scan(context, store, Columns::All, add_block, |sums| total.absorb(&sums))?;

        // A projection may have been ranked by bounds on its degrees.
        degrees.sort_unstable_by_key(|&degree| std::cmp::Reverse(degree));
        // The paper's bound is for nodes that have an edge; α is a mean over all of them.
        let joined = &degrees[..degrees.partition_point(|&degree| degree > 0)];
        let inverse_degrees: f64 = joined.iter().map(|&degree| 1.0 / f64::from(degree)).sum();
        let min_score_sum =
            (joined.len() as f64).powi(2) / (4.0 * total.clustering + 2.0 * inverse_degrees);
        let is_bounded = graph.kind == Kind::Plain && counts.estimate.is_none() && graph.edges > 0;
        let nodes = graph.nodes as f64;
        Ok(Self {
            isolated: (degrees.len() - joined.len()) as u64,
            median_degree: degrees[degrees.len() / 2],
            degree_bins: Octaves::of(&degrees).bins(),
            count_bins: total.counts.bins(),
            clustering: total.clustering / nodes,
            alpha_lower_bound: is_bounded.then_some(min_score_sum / nodes),
            total_weight: total.weight,
            alpha_tilde: (graph.kind == Kind::Hypergraph).then_some(total.inverse_sizes / nodes),
            forecast: Forecast::new(context, store)?,
            graph,
            counts,
        })
    }

    /// The sum of the scores over the number of nodes.
    pub fn alpha(&self) -> f64 {
        self.counts.score_sum / self.graph.nodes as f64
    }

    /// Over all nodes.
    pub fn mean_degree(&self) -> f64 {
        2.0 * self.graph.edges as f64 / self.graph.nodes as f64
    }

    /// The paper's bound d/2 on [`Self::alpha_tilde`].
    pub fn alpha_tilde_bound(&self) -> Option<f64> {
        self.alpha_tilde.map(|_| self.graph.max_hyperdegree as f64 / 2.0)
    }

    /// Names and values, as people read them.
    pub fn figures(&self) -> Vec<(&'static str, String)> {
        let Self { graph, counts, .. } = self;
        let about = if counts.estimate.is_some() { "about " } else { "" };
        let mut figures = vec![("Nodes", grouped(graph.nodes))];
        figures.extend((self.isolated > 0).then(|| ("Without an edge", grouped(self.isolated))));
        figures.push(("Edges", grouped(graph.edges)));
        match graph.kind {
            Kind::Plain => {}
            Kind::Weighted => figures.push(("Total weight", format!("{:.6e}", self.total_weight))),
            Kind::Hypergraph => figures.extend([
                ("Total weight", grouped(self.total_weight as u64)),
                ("Hyperedges", grouped(graph.hyperedges)),
                ("Most at a node, d", grouped(graph.max_hyperdegree)),
            ]),
        }
        // A hypergraph's scores come from its hyperedges, so they are exact whatever t is.
        let alpha = match graph.kind {
            Kind::Hypergraph => ("α, as Σ scores / n", format!("{:.6}", self.alpha())),
            _ => ("α", format!("{about}{:.6}", self.alpha())),
        };
        figures.extend([
            ("Mean degree", format!("{:.2}", self.mean_degree())),
            ("Median degree", grouped(self.median_degree.into())),
            ("Largest degree", grouped(graph.max_degree.into())),
            ("Triangles", format!("{about}{}", grouped(counts.triangles))),
            ("Clustering", format!("{about}{:.4}", self.clustering)),
            alpha,
        ]);
        // Rounded down, so that it stays true.
        let lower = self.alpha_lower_bound.map(|bound| (bound * 1e4).floor() / 1e4);
        figures.extend(lower.map(|bound| ("Lower bound on α", format!("{bound:.4}"))));
        if let Some((tilde, bound)) = self.alpha_tilde.zip(self.alpha_tilde_bound()) {
            figures.push(("The paper's α̃", format!("{tilde:.6}, at most d/2 = {bound}")));
        }
        figures
    }

    /// What a reader must know of [`Self::figures`].
    pub fn caveats(&self) -> Vec<&'static str> {
        let caveats = [
            (
                self.counts.estimate.is_some(),
                "The counts are estimates, and so is every figure that comes from them.",
            ),
            (
                !self.forecast.is_guaranteed(),
                "They took fewer probes than the theorem needs, so no sample has a guarantee.",
            ),
            (
                self.graph.kind != Kind::Plain,
                "Degrees, triangles and clustering ignore the weights. α does not, so clustering gives no bound on it.",
            ),
        ];
        caveats.into_iter().filter_map(|(applies, text)| applies.then_some(text)).collect()
    }
}

impl Sums {
    fn of(block: &EdgeBlock, degrees: &[u32]) -> Self {
        // A node's coefficient is the sum of its edges' t over d (d − 1), so each edge can add its
        // part at once, and no node needs a tally.
        let part = |node: u32| {
            let degree = f64::from(degrees[node as usize]);
            1.0 / (degree * (degree - 1.0)).max(1.0)
        };
        let mut clustering = 0.0;
        for (row, edges) in block.rows() {
            let (own, ends) = (part(row), block.targets[edges.clone()].iter());
            let parts =
                ends.zip(&block.counts[edges]).map(|(&v, &t)| f64::from(t) * (own + part(v)));
            clustering += parts.sum::<f64>();
        }
        let weight = match block.weights[..] {
            [] => block.targets.len() as f64,
            _ => block.weights.iter().sum(),
        };
        let inverse_sizes = block.sizes.iter().map(|&sizes| 1.0 / sizes as f64).sum();
        Self { counts: Octaves::of(&block.counts), clustering, weight, inverse_sizes }
    }

    fn absorb(&mut self, other: &Self) {
        self.counts.absorb(&other.counts);
        self.clustering += other.clustering;
        self.weight += other.weight;
        self.inverse_sizes += other.inverse_sizes;
    }
}
