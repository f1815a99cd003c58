//! `cn-ooc generate`

use crate::job::{Job, Summary};
use crate::output_flags::OutputFlags;
use cn_ooc::Result;
use cn_ooc::internal::context::Context;
use cn_ooc::internal::generate::{
    self, BlockModel, Geometric, Girg, GirgShape, GroupShape, Groups, Inhomogeneous, Model, Norm,
    Reach, Ring, Rmat, Torus,
};
use cn_ooc::internal::output::Guard;
use cn_ooc::internal::units::counted;
use serde_json::json;

/// Write a seeded random graph to stdout or to -o
#[derive(clap::Args)]
#[command(
    subcommand_value_name = "MODEL",
    subcommand_help_heading = "Models",
    mut_args = |flag| flag.global(true),
    after_help = "Examples:
  cn-ooc generate rmat --scale 20 | cn-ooc build -
  cn-ooc generate groups --nodes 10000 --edges 2000000 --seed 1 -o groups.tsv.zst
  cn-ooc generate girg --help"
)]
pub struct Args {
    #[command(subcommand)]
    model: Choice,
    /// The same seed and flags give the same bytes
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(clap::Subcommand)]
enum Choice {
    /// Graph500's R-MAT: skewed degrees; lines include repeats and loops
    #[command(after_help = "Example:\n  cn-ooc generate rmat --scale 20 | cn-ooc build -")]
    Rmat {
        /// There are 2^SCALE ids
        #[arg(long, default_value_t = 16)]
        scale: u32,
        /// Lines for each id
        #[arg(long, value_name = "N", default_value_t = 16)]
        edge_factor: u32,
    },
    /// Dense groups that overlap; a pair that shares groups may repeat
    #[command(
        after_help = "Example:\n  cn-ooc generate groups --nodes 5000 --edges 2000000 -o g.tsv"
    )]
    Groups {
        /// Nodes to draw the members from
        #[arg(long, value_name = "N", default_value_t = 10_000)]
        nodes: u32,
        /// Lines to expect
        #[arg(long, value_name = "M", default_value_t = 1_000_000)]
        edges: u64,
        /// The smallest group; sizes are log-uniform
        #[arg(long, value_name = "N", default_value_t = GroupShape::default().smallest)]
        min_group: u32,
        /// The largest group
        #[arg(long, value_name = "N", default_value_t = GroupShape::default().largest)]
        max_group: u32,
        /// The chance that two members of a group are joined
        #[arg(long, value_name = "P", default_value_t = GroupShape::default().density)]
        density: f64,
    },
    /// A ring with shuffled ids, whose counts are known in closed form
    #[command(
        after_help = "Example:\n  cn-ooc generate ring --nodes 500000 --reach 100 -o ring.tsv"
    )]
    Ring {
        /// Nodes on the ring
        #[arg(long, value_name = "N", default_value_t = 1000)]
        nodes: u32,
        /// Each node is joined to this many on either side
        #[arg(long, value_name = "K", default_value_t = 10)]
        reach: u32,
    },
    /// A geometric inhomogeneous random graph: power-law degrees and high clustering
    #[command(
        after_help = "Example:\n  cn-ooc generate girg --nodes 4000 --norm euclidean -o g.tsv"
    )]
    Girg {
        #[command(flatten)]
        girg: GirgFlags,
    },
    /// The latent-space block model: communities that are each a GIRG
    #[command(
        mut_arg("delta", |flag| flag.default_value("1")),
        mut_arg("beta", |flag| flag.default_value("3")),
        mut_arg("gamma", |flag| flag.default_value("1")),
        mut_arg("dimensions", |flag| flag.default_value("10")),
        after_help = "Example:\n  cn-ooc generate blocks --shares 1,9,10 --rho 0.01 -o blocks.tsv"
    )]
    Blocks {
        #[command(flatten)]
        girg: GirgFlags,
        /// The relative sizes of the communities
        #[arg(long, value_name = "A,B,..", value_delimiter = ',', default_value = "1,1,1")]
        shares: Vec<f64>,
        /// Expected edges across communities for each edge within them
        #[arg(long, default_value_t = 0.1)]
        rho: f64,
    },
    /// Uniform points on a torus, joined by chance when they are near
    #[command(
        after_help = "Example:\n  cn-ooc generate geometric --degree 100 --probability 0.5 -o g.tsv"
    )]
    Geometric {
        /// Points
        #[arg(long, value_name = "N", default_value_t = 1000)]
        nodes: u32,
        /// The expected degree, which sets the radius
        #[arg(long, value_name = "D", default_value_t = 50.0)]
        degree: f64,
        /// How near two points must be, instead of --degree
        #[arg(long, value_name = "R", conflicts_with = "degree")]
        radius: Option<f64>,
        /// The chance that two near points are joined
        #[arg(long, value_name = "P", default_value_t = 1.0)]
        probability: f64,
        /// Dimensions of the torus
        #[arg(long, value_name = "N", default_value_t = 2)]
        dimensions: usize,
        /// How distance is measured
        #[arg(long, default_value = "euclidean")]
        norm: Norm,
    },
    /// Inhomogeneous Erdős–Rényi: independent edges, by degree or by a matrix of chances
    #[command(after_help = "Examples:
  cn-ooc generate inhomogeneous --nodes 100000 --degree 40 --beta 2.5 -o power.tsv
  cn-ooc generate inhomogeneous --sizes 300,700 --probabilities 0.9,0.01,0.01,0.5 -o two.tsv")]
    Inhomogeneous {
        /// Nodes
        #[arg(long, value_name = "N", default_value_t = 1000)]
        nodes: u32,
        /// The expected mean degree
        #[arg(long, value_name = "D", default_value_t = 50.0)]
        degree: f64,
        /// The exponent of a power law of expected degrees [default: all alike]
        #[arg(long)]
        beta: Option<f64>,
        /// The number of nodes of each type, instead of the three flags above
        #[arg(long, value_name = "A,B,..", value_delimiter = ',', requires = "probabilities")]
        #[arg(conflicts_with_all = ["nodes", "degree", "beta"])]
        sizes: Vec<u32>,
        /// The chance of an edge for each two types: a symmetric matrix, row by row
        #[arg(long, value_name = "P,Q,..", value_delimiter = ',', requires = "sizes")]
        #[arg(conflicts_with_all = ["nodes", "degree", "beta"])]
        probabilities: Vec<f64>,
    },
}

#[derive(clap::Args)]
struct GirgFlags {
    /// Nodes
    #[arg(long, value_name = "N", default_value_t = 1000)]
    nodes: u32,
    /// The smallest weight; degrees grow with it
    #[arg(long, default_value_t = 2.0)]
    delta: f64,
    /// The exponent of the power law of weights
    #[arg(long, default_value_t = 2.5)]
    beta: f64,
    /// How sharply the chance of an edge falls with distance
    #[arg(long, default_value_t = 2.0)]
    gamma: f64,
    /// Dimensions of the torus
    #[arg(long, value_name = "N", default_value_t = 3)]
    dimensions: usize,
    /// How distance is measured; the paper defines max, and its table fits euclidean
    #[arg(long, default_value = "max")]
    norm: Norm,
}

impl GirgFlags {
    fn shape(&self) -> GirgShape {
        let Self { delta, beta, gamma, dimensions, norm, .. } = *self;
        GirgShape { delta, beta, gamma, torus: Torus { dimensions, norm } }
    }
}

/// What the summary has to add about a model.
enum Remark {
    None,
    Repeats(&'static str),
    /// `None` where it would take long to work out.
    AlphaBound(Option<f64>),
}

impl Choice {
    fn model(self, seed: u64, context: &Context) -> Result<(Box<dyn Model>, Remark)> {
        Ok(match self {
            Self::Rmat { scale, edge_factor } => (
                Box::new(Rmat::new(scale, edge_factor, seed)?),
                Remark::Repeats("The lines include repeats and loops, and many ids are on none"),
            ),
            Self::Groups { nodes, edges, min_group: smallest, max_group: largest, density } => (
                Box::new(Groups::new(
                    nodes,
                    edges,
                    GroupShape { smallest, largest, density },
                    seed,
                )?),
                Remark::Repeats("A pair that shares several groups may be on several lines"),
            ),
            Self::Ring { nodes, reach } => (Box::new(Ring::new(nodes, reach, seed)?), Remark::None),
            Self::Girg { girg } => {
                (Box::new(Girg::new(girg.nodes, girg.shape(), seed, context)?), Remark::None)
            }
            Self::Blocks { girg, shares, rho } => {
                let model = BlockModel::new(girg.nodes, &shares, rho, girg.shape(), seed, context)?;
                (Box::new(model), Remark::None)
            }
            Self::Geometric { nodes, degree, radius, probability, dimensions, norm } => {
                let reach = radius.map_or(Reach::Degree(degree), Reach::Radius);
                let torus = Torus { dimensions, norm };
                let model = Geometric::new(nodes, torus, reach, probability, seed, context)?;
                let bound = model.alpha_bound(context);
                (Box::new(model), Remark::AlphaBound(bound))
            }
            Self::Inhomogeneous { nodes, degree, beta, sizes, probabilities } => {
                let model = match sizes[..] {
                    [] => Inhomogeneous::with_degree(nodes, degree, beta, seed),
                    _ => Inhomogeneous::new(&sizes, &probabilities, seed),
                }?;
                let bound = model.alpha_bound();
                (Box::new(model), Remark::AlphaBound(Some(bound)))
            }
        })
    }
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Summary> {
        let destination = self.output.destination("-");
        Guard::new(&job.context, job.flags.store_path(), &[], &[]).check_edges(&destination)?;
        let stdout_taken = destination.is_stdout();
        let (model, remark) = self.model.model(self.seed, &job.context)?;
        let (nodes, edges) = (model.nodes(), generate::write(&*model, &destination, &job.context)?);

        let may_repeat = matches!(remark, Remark::Repeats(_));
        let mut json =
            json!({ "nodes": nodes, "edges": edges, "seed": self.seed, "may_repeat": may_repeat });
        let (edge, node) = if may_repeat { ("line", "id") } else { ("edge", "node") };
        let (edges, nodes) = (counted(edges, edge), counted(nodes, node));
        let mut text = format!("Wrote {edges} on {nodes} to {destination}.");
        match remark {
            Remark::None => {}
            Remark::Repeats(how) => text += &format!("\n{how}; `build` keeps the distinct edges."),
            Remark::AlphaBound(bound) => {
                json["alpha_bound"] = bound.into();
                text += &bound.map_or(
                    "\nThe paper's bound on α was left out: at this size it takes long.".into(),
                    |bound| format!(
                        "\nThe paper's bound for this model is α ≤ {bound:.4}. Its theorem needs \
                         degrees between about ln n and n / ln n, with a constant that it leaves \
                         open, so its conditions were not checked."
                    ),
                );
            }
        }
        Ok(Summary { stdout_taken, ..Summary::new(text, json) })
    }
}
