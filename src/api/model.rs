//! The kinds of random graph. These declarations are also the subcommands and flags of `generate`.

use crate::generate::Norm;

/// A kind of random graph. Each field is the flag of that name, which `docs/generate.md` defines.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cli", derive(clap::Subcommand))]
#[non_exhaustive]
#[allow(missing_docs, reason = "a comment on a flattened field would replace its help")]
pub enum Model {
    /// Graph500's R-MAT: skewed degrees; lines include repeats and loops
    #[cfg_attr(
        feature = "cli",
        command(after_help = "Example:\n  cn-ooc generate rmat --scale 20 | cn-ooc build -")
    )]
    Rmat {
        /// There are 2^SCALE ids
        #[cfg_attr(feature = "cli", arg(long, default_value_t = 16))]
        scale: u32,
        /// Lines for each id
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 16))]
        edge_factor: u32,
    },
    /// Dense groups that overlap; a pair that shares groups may repeat
    #[cfg_attr(
        feature = "cli",
        command(
            after_help = "Example:\n  cn-ooc generate groups --nodes 5000 --edges 2000000 -o g.tsv"
        )
    )]
    Groups {
        /// Nodes to draw the members from
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 10_000))]
        nodes: u32,
        /// Lines to expect
        #[cfg_attr(feature = "cli", arg(long, value_name = "M", default_value_t = 1_000_000))]
        edges: u64,
        /// The smallest group; sizes are log-uniform
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 50))]
        min_group: u32,
        /// The largest group
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 500))]
        max_group: u32,
        /// The probability that two members of a group are joined
        #[cfg_attr(feature = "cli", arg(long, value_name = "P", default_value_t = 0.8))]
        density: f64,
    },
    /// Rows of a group and a member, with a few huge groups; for --group-by 1
    #[cfg_attr(
        feature = "cli",
        command(
            after_help = "Example:\n  cn-ooc generate memberships --rows 10000000 | cn-ooc build - --group-by 1"
        )
    )]
    Memberships {
        /// Rows, of which some repeat
        #[cfg_attr(feature = "cli", arg(long, value_name = "M", default_value_t = 1_000_000))]
        rows: u64,
        /// Nodes to draw the members from [default: one for each 80 rows]
        #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
        nodes: Option<u32>,
        /// Groups [default: one for each 50 rows]
        #[cfg_attr(feature = "cli", arg(long, value_name = "G"))]
        groups: Option<u32>,
        /// The first i groups get a share (i/G)^(1/X) of the rows
        #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = 5.0))]
        skew: f64,
    },
    /// A ring with shuffled ids, whose counts are known in closed form
    #[cfg_attr(
        feature = "cli",
        command(
            after_help = "Example:\n  cn-ooc generate ring --nodes 500000 --reach 100 -o ring.tsv"
        )
    )]
    Ring {
        /// Nodes on the ring
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 1000))]
        nodes: u32,
        /// Each node is joined to this many on either side
        #[cfg_attr(feature = "cli", arg(long, value_name = "K", default_value_t = 10))]
        reach: u32,
    },
    /// A geometric inhomogeneous random graph: power-law degrees and high clustering
    #[cfg_attr(
        feature = "cli",
        command(
            after_help = "Example:\n  cn-ooc generate girg --nodes 4000 --norm euclidean -o g.tsv"
        )
    )]
    Girg {
        #[cfg_attr(feature = "cli", command(flatten))]
        girg: GirgParameters,
    },
    /// The latent-space block model: communities that are each a GIRG
    #[cfg_attr(feature = "cli", command(
        mut_arg("delta", |flag| flag.default_value("1")),
        mut_arg("beta", |flag| flag.default_value("3")),
        mut_arg("gamma", |flag| flag.default_value("1")),
        mut_arg("dimensions", |flag| flag.default_value("10")),
        after_help = "Example:\n  cn-ooc generate blocks --shares 1,9,10 --rho 0.01 -o blocks.tsv"
    ))]
    Blocks {
        #[cfg_attr(feature = "cli", command(flatten))]
        girg: GirgParameters,
        /// The relative sizes of the communities
        #[cfg_attr(
            feature = "cli",
            arg(long, value_name = "A,B,..", value_delimiter = ',', default_value = "1,1,1")
        )]
        shares: Vec<f64>,
        /// Expected edges across communities for each edge within them
        #[cfg_attr(feature = "cli", arg(long, default_value_t = 0.1))]
        rho: f64,
    },
    /// Uniform points on a torus, joined at random when they are near
    #[cfg_attr(
        feature = "cli",
        command(
            after_help = "Example:\n  cn-ooc generate geometric --degree 100 --probability 0.5 -o g.tsv"
        )
    )]
    Geometric {
        /// Points
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 1000))]
        nodes: u32,
        /// The expected degree, which sets the radius
        #[cfg_attr(feature = "cli", arg(long, value_name = "D", default_value_t = 50.0))]
        degree: f64,
        /// How near two points must be, instead of --degree
        #[cfg_attr(feature = "cli", arg(long, value_name = "R", conflicts_with = "degree"))]
        radius: Option<f64>,
        /// The probability that two near points are joined
        #[cfg_attr(feature = "cli", arg(long, value_name = "P", default_value_t = 1.0))]
        probability: f64,
        /// Dimensions of the torus
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 2))]
        dimensions: usize,
        /// How distance is measured
        #[cfg_attr(feature = "cli", arg(long, default_value = "euclidean"))]
        norm: Norm,
    },
    /// Inhomogeneous Erdős–Rényi: independent edges, by degree or by a matrix of probabilities
    #[cfg_attr(
        feature = "cli",
        command(after_help = "Examples:
  cn-ooc generate inhomogeneous --nodes 100000 --degree 40 --beta 2.5 -o power.tsv
  cn-ooc generate inhomogeneous --sizes 300,700 --probabilities 0.9,0.01,0.01,0.5 -o two.tsv")
    )]
    Inhomogeneous {
        /// Nodes
        #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 1000))]
        nodes: u32,
        /// The expected mean degree
        #[cfg_attr(feature = "cli", arg(long, value_name = "D", default_value_t = 50.0))]
        degree: f64,
        /// The exponent of a power law of expected degrees [default: all alike]
        #[cfg_attr(feature = "cli", arg(long))]
        beta: Option<f64>,
        /// The number of nodes of each type, instead of the three flags above
        #[cfg_attr(
            feature = "cli",
            arg(long, value_name = "A,B,..", value_delimiter = ',', requires = "probabilities")
        )]
        #[cfg_attr(feature = "cli", arg(conflicts_with_all = ["nodes", "degree", "beta"]))]
        sizes: Vec<u32>,
        /// The probability of an edge for each two types: a symmetric matrix, row by row
        #[cfg_attr(
            feature = "cli",
            arg(long, value_name = "P,Q,..", value_delimiter = ',', requires = "sizes")
        )]
        #[cfg_attr(feature = "cli", arg(conflicts_with_all = ["nodes", "degree", "beta"]))]
        probabilities: Vec<f64>,
    },
}

/// The parameters of a geometric inhomogeneous random graph.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
pub struct GirgParameters {
    /// Nodes
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 1000))]
    pub nodes: u32,
    /// The smallest weight; degrees grow with it
    #[cfg_attr(feature = "cli", arg(long, default_value_t = 2.0))]
    pub delta: f64,
    /// The exponent of the power law of weights
    #[cfg_attr(feature = "cli", arg(long, default_value_t = 2.5))]
    pub beta: f64,
    /// How sharply the probability of an edge falls with distance
    #[cfg_attr(feature = "cli", arg(long, default_value_t = 2.0))]
    pub gamma: f64,
    /// Dimensions of the torus
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 3))]
    pub dimensions: usize,
    /// How distance is measured; the paper defines max, and its table fits euclidean
    #[cfg_attr(feature = "cli", arg(long, default_value = "max"))]
    pub norm: Norm,
}
