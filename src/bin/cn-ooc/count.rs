//! `cn-ooc count`

use crate::job::{Job, Summary};
use cn_ooc::internal::count::{self, Counted, Kernel, Options};
use cn_ooc::internal::store::Shard;
use cn_ooc::internal::units::{counted, grouped};
use cn_ooc::{Error, Result};
use serde_json::json;
use std::path::Path;

const EXAMPLES: &str = "Examples:
  cn-ooc count --memory 2G
  mpirun -n 3 cn-ooc count --shard auto && cn-ooc count --merge
  cn-ooc count --method estimate --probes 20";

const DEFAULT_THRESHOLD: f64 = 0.2;
const MOST_SHARDS: u32 = 1 << 16;

/// The variables that hold the rank and the size of a job. A launcher that runs inside a Slurm
/// allocation inherits Slurm's, so Slurm's come last.
const LAUNCHERS: [(&str, &str); 3] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_NTASKS"),
];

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
    #[arg(long, value_name = "I/N|auto", value_parser = parse_shard)]
    shard: Option<Shard>,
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
            Some(shard) => {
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
                count::estimate(&job.context, path, self.probes, threshold, seed, force)
            }
            None => count::count(&job.context, path, options),
        };
        counted.map(summary)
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

fn parse_shard(text: &str) -> Result<Shard, String> {
    let (index, count) = match text.split_once('/') {
        Some((index, count)) => index.parse().ok().zip(count.parse().ok()).ok_or("expected I/N, such as 0/4")?,
        None if text == "auto" => shard_of_launcher().ok_or(
            "found no rank from Open MPI, MPICH or Slurm; start it with mpirun or srun, or give I/N",
        )?,
        None => return Err("expected I/N, such as 0/4, or auto".into()),
    };
    if index >= count || count > MOST_SHARDS {
        return Err(format!("I runs from 0 to N - 1, and N is at most {MOST_SHARDS}"));
    }
    Ok(Shard { index, count })
}

fn shard_of_launcher() -> Option<(u32, u32)> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<u32>().ok();
    let task = LAUNCHERS.iter().find_map(|(rank, size)| number(rank).zip(number(size)));
    let array_task = || {
        let offset = number("SLURM_ARRAY_TASK_ID")?.checked_sub(number("SLURM_ARRAY_TASK_MIN")?)?;
        Some((
            offset.checked_div(number("SLURM_ARRAY_TASK_STEP").unwrap_or(1))?,
            number("SLURM_ARRAY_TASK_COUNT")?,
        ))
    };
    // Each task of a Slurm array is a job of one process.
    task.filter(|&(_, size)| size > 1).or_else(array_task).or(task)
}
