//! `cn-ooc count`

use super::job::{Job, Outcome};
use super::shard_flag::ShardFlag;
use crate::{CountOptions, Result};

const EXAMPLES: &str = "Examples:
  cn-ooc count --memory 2G
  mpirun -n 3 cn-ooc count --shard auto && cn-ooc count --merge
  cn-ooc count --method estimate --probes 20";

/// Count the common neighbours of every edge
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    counting: CountFlags,
    /// The seed of --method estimate
    #[arg(long, default_value_t = 0, value_name = "S")]
    seed: u64,
    /// Count again, whatever the store holds
    #[arg(long)]
    force: bool,
    /// Do share I of N, from 0; auto takes both from Open MPI, MPICH or Slurm
    #[arg(long, value_name = "I/N|auto", value_parser = ShardFlag::parse)]
    shard: Option<ShardFlag>,
    /// Join the shards' counts
    #[arg(long, conflicts_with_all = ["shard", "method", "force"])]
    merge: bool,
}

/// The flags that `run` has too.
#[derive(clap::Args)]
pub struct CountFlags {
    /// The instruction set; all give the same counts
    #[arg(long, default_value = "auto", value_parser = ["auto", "scalar", "avx2", "avx512", "neon"])]
    kernel: String,
    /// Exact counts, or the paper's estimates from random neighbours
    #[arg(long, default_value = "exact", value_parser = ["exact", "estimate"])]
    method: String,
    /// Random neighbours for each estimate [default: 100 ln n / threshold]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..))]
    probes: Option<u64>,
    /// Count an edge exactly if a smaller share of its probes hit [default: 0.2]
    #[arg(long, value_name = "X")]
    threshold: Option<f64>,
}

impl Args {
    pub fn run(self, job: &Job) -> Result<Outcome> {
        let mut store = job.store()?;
        if self.merge {
            return store.merge().map(Outcome::from);
        }
        let shard = self.shard.map(|flag| flag.shard(job, &store)).transpose()?;
        let options = CountOptions { force: self.force, shard, ..self.counting.options(self.seed) };
        store.count(&options).map(Outcome::from)
    }
}

impl CountFlags {
    pub fn options(&self, seed: u64) -> CountOptions {
        CountOptions {
            kernel: Some(self.kernel.clone()),
            estimate: self.method == "estimate",
            probes: self.probes,
            threshold: self.threshold,
            seed,
            ..CountOptions::default()
        }
    }
}
