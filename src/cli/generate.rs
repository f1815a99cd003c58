//! `cn-ooc generate`

use super::job::{Job, Outcome};
use super::output_flags::OutputFlags;
use crate::{GirgParameters, Model, Result};

const NORMS: [&str; 2] = ["max", "euclidean"];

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
        #[arg(long, value_name = "N", default_value_t = 50)]
        min_group: u32,
        /// The largest group
        #[arg(long, value_name = "N", default_value_t = 500)]
        max_group: u32,
        /// The chance that two members of a group are joined
        #[arg(long, value_name = "P", default_value_t = 0.8)]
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
        #[arg(long, default_value = "euclidean", value_parser = NORMS)]
        norm: String,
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
    #[arg(long, default_value = "max", value_parser = NORMS)]
    norm: String,
}

impl GirgFlags {
    fn parameters(self) -> Result<GirgParameters> {
        let Self { nodes, delta, beta, gamma, dimensions, norm } = self;
        Ok(GirgParameters { nodes, delta, beta, gamma, dimensions, norm: norm.parse()? })
    }
}

impl Choice {
    fn model(self) -> Result<Model> {
        Ok(match self {
            Self::Rmat { scale, edge_factor } => Model::Rmat { scale, edge_factor },
            Self::Groups { nodes, edges, min_group, max_group, density } => {
                Model::Groups { nodes, edges, min_group, max_group, density }
            }
            Self::Ring { nodes, reach } => Model::Ring { nodes, reach },
            Self::Girg { girg } => Model::Girg { girg: girg.parameters()? },
            Self::Blocks { girg, shares, rho } => {
                Model::Blocks { girg: girg.parameters()?, shares, rho }
            }
            Self::Geometric { nodes, degree, radius, probability, dimensions, norm } => {
                Model::Geometric {
                    nodes,
                    degree,
                    radius,
                    probability,
                    dimensions,
                    norm: norm.parse()?,
                }
            }
            Self::Inhomogeneous { nodes, degree, beta, sizes, probabilities } => {
                Model::Inhomogeneous { nodes, degree, beta, sizes, probabilities }
            }
        })
    }
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let (model, destination) = (self.model.model()?, self.output.destination("-"));
        Outcome::of_writing(destination, |to| job.store()?.generate(model, self.seed, to))
    }
}
