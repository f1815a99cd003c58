//! `cn-ooc count`

use crate::job::{Job, Summary};
use crate::shard_flag::ShardFlag;
use cn_ooc::internal::count::{self, Counted, Kernel, Options};
use cn_ooc::internal::store::{Kind, ShardState, Store};
use cn_ooc::internal::units::{counted, grouped};
use cn_ooc::{Error, Result};
use serde_json::json;
use std::path::Path;

const EXAMPLES: &str = "Examples:
  cn-ooc count --memory 2G
  mpirun -n 3 cn-ooc count --shard auto && cn-ooc count --merge
  cn-ooc count --method estimate --probes 20";

const DEFAULT_THRESHOLD: f64 = 0.2;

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
    #[arg(long, default_value = "auto", value_parser = ["auto", "scalar", "avx2", "avx512"])]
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
    pub fn run(self, job: &Job) -> Result<Summary> {
        let path = job.flags.store_path();
        match self.shard {
            None if self.merge => count::merge(&job.context, path).map(summary),
            None => self.counting.count(job, path, self.seed, self.force),
            Some(_) if self.counting.threshold()?.is_some() => Err(Error::Invalid(
                "only exact counts can be sharded; drop --shard or --method".into(),
            )),
            Some(flag) => {
                let shard = flag.shard(job)?;
                let options = self.counting.options(self.force)?;
                let name = format!("{}/{}", shard.index, shard.count);
                let Some(done) = count::count_shard(&job.context, path, shard, options)? else {
                    let store = job.open_store()?;
                    let (info, nodes) = (store.counts()?.clone(), store.graph().nodes);
                    return Ok(summary(Counted { info, nodes, up_to_date: true }));
                };
                let text = format!(
                    "Shard {name} {} done: {} in {}. When all are, run `cn-ooc count --merge`.",
                    if done.up_to_date { "was already" } else { "is" },
                    counted(done.rows, "row"),
                    counted(done.passes as u64, "pass"),
                );
                let json = json!({
                    "triangles": null,
                    "alpha": null,
                    "kernel": done.kernel,
                    "passes": done.passes,
                    "shard": name,
                    "up_to_date": done.up_to_date,
                });
                Ok(Summary::new(text, json))
            }
        }
    }
}

impl CountFlags {
    fn options(&self, force: bool) -> Result<Options> {
        Ok(Options { kernel: Kernel::named(&self.kernel)?, force, ..Options::default() })
    }

    /// The threshold, if counts are to be estimated.
    fn threshold(&self) -> Result<Option<f64>> {
        let refuse = |message: &str| Err(Error::Invalid(message.into()));
        match (self.method.as_str(), self.threshold.unwrap_or(DEFAULT_THRESHOLD)) {
            ("exact", _) if self.probes.is_some() || self.threshold.is_some() => {
                refuse("--probes and --threshold are for estimates; add --method estimate")
            }
            ("exact", _) => Ok(None),
            (_, 0.0) if self.probes.is_none() => {
                refuse("--threshold 0 has no default number of probes; give --probes")
            }
            (_, threshold @ 0.0..1.0) => Ok(Some(threshold)),
            _ => refuse("--threshold must be at least 0 and below 1"),
        }
    }

    /// Refuses bad flags before any work is done.
    pub fn check(&self) -> Result<()> {
        self.options(false).and(self.threshold()).map(drop)
    }

    pub fn count(&self, job: &Job, path: &Path, seed: u64, force: bool) -> Result<Summary> {
        let options = self.options(force)?;
        let counted = match self.threshold()? {
            Some(threshold) => {
                announce_loss_of_exact_work(job, path);
                count::estimate(&job.context, path, self.probes, threshold, seed, force)
            }
            None => count::count(&job.context, path, options),
        };
        counted.map(summary)
    }
}

/// Says so before an estimate starts, while there is time to stop it.
fn announce_loss_of_exact_work(job: &Job, path: &Path) {
    let Some(store) = Store::open(path).ok().filter(|it| it.graph().kind == Kind::Plain) else {
        return;
    };
    if store.counts().is_ok_and(|info| info.estimate.is_none()) {
        job.context.progress.notice(
            "The estimates will replace the store's exact counts; `cn-ooc count` makes those again.",
        );
    } else if ShardState::all(&store).is_ok_and(|shards| !shards.is_empty()) {
        job.context
            .progress
            .notice("New estimates will discard the store's unfinished exact count.");
    }
}

pub fn summary(Counted { info, nodes, up_to_date }: Counted) -> Summary {
    let alpha = info.score_sum / nodes as f64;
    let mut lines =
        Vec::from_iter(up_to_date.then(|| "Already counted; nothing to do.".to_owned()));
    let (triangles, passes) = (counted(info.triangles, "triangle"), counted(info.passes, "pass"));
    match info.estimate {
        None => {
            lines.push(format!("{triangles}, α = {alpha:.6} ({} kernel, {passes}).", info.kernel))
        }
        Some(estimate) => {
            let probes = grouped(estimate.probes);
            lines.push(format!(
                "Estimated: about {triangles}, α ≈ {alpha:.6} ({probes} probes, {passes})."
            ));
            if !estimate.has_enough_probes(nodes) {
                lines.push("That is fewer probes than the theorem needs, so samples will have no guarantee.".into());
            }
        }
    }
    let json = json!({
        "triangles": info.triangles,
        "alpha": alpha,
        "kernel": info.kernel,
        "passes": info.passes,
        "method": if info.estimate.is_some() { "estimate" } else { "exact" },
        "probes": info.estimate.map(|estimate| estimate.probes),
        "threshold": info.estimate.map(|estimate| estimate.threshold),
        "up_to_date": up_to_date,
    });
    Summary::new(lines.join("\n"), json)
}
