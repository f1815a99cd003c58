//! Counting common neighbours, and what to say of it.

use super::figures::{CountFigures, Figures};
use super::store::Store;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::units::{counted, grouped};
use crate::build::write_pairs;
use crate::count::{self, Counted, Kernel};
use crate::runtime::context::Context;
use crate::store::{Kind, Shard, ShardState, StoredGraph};
use std::path::Path;
use std::time::Duration;

const ALPHA: &str = "α is the edges' total score for each node. It is near 1 if triangles support \
                     every edge, and half the mean degree if there are none.";
const SHARD_WAIT: Duration = Duration::from_millis(500);
const DEFAULT_THRESHOLD: f64 = 0.2;

/// How to count. The default is exact counts, with the fastest kernel.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CountOptions {
    /// Counts again, whatever the store holds.
    pub force: bool,
    /// The instruction set, such as `scalar` or `avx2`. All give the same counts.
    pub kernel: Option<String>,
    /// Does only share I of N, with I from 0. [`Store::merge`] joins the shares.
    pub shard: Option<(u32, u32)>,
    /// Takes the paper's estimates from random neighbours instead.
    pub estimate: bool,
    /// The random neighbours for each estimate. The default is 100 ln n / threshold.
    pub probes: Option<u64>,
    /// An edge is counted exactly if a smaller share of its probes hit. The default is 0.2.
    pub threshold: Option<f64>,
    /// The seed of the estimates.
    pub seed: u64,
}

impl CountOptions {
    /// Refuses options that make no sense for any graph.
    pub fn check(&self) -> Result<()> {
        self.exact()?;
        let problem = match (self.estimate, self.threshold.unwrap_or(DEFAULT_THRESHOLD)) {
            _ if self.shard.is_some_and(|(index, count)| index >= count) => {
                "in ⟨shard=I/N⟩, I runs from 0 to N - 1"
            }
            (false, _) if self.probes.is_some() || self.threshold.is_some() => {
                "⟨probes⟩ and ⟨threshold⟩ are for estimates; add ⟨method=estimate⟩"
            }
            (false, _) => return Ok(()),
            _ if self.probes == Some(0) => "⟨probes⟩ must be at least 1",
            (_, 0.0) if self.probes.is_none() => {
                "⟨threshold=0⟩ has no default number of probes; give ⟨probes⟩"
            }
            (_, 0.0..1.0) if self.shard.is_some() => {
                "only exact counts can be sharded; drop ⟨shard⟩ or ⟨method⟩"
            }
            (_, 0.0..1.0) => return Ok(()),
            _ => "⟨threshold⟩ must be at least 0 and below 1",
        };
        Err(Error::Invalid(problem.into()))
    }

    fn exact(&self) -> Result<count::CountSettings> {
        let kernel = Kernel::named(self.kernel.as_deref().unwrap_or("auto"))?;
        Ok(count::CountSettings { kernel, force: self.force, ..Default::default() })
    }
}

impl Store {
    /// Counts the common neighbours of every edge, going on from where an earlier count stopped.
    pub fn count(&mut self, options: &CountOptions) -> Result<Summary> {
        options.check()?;
        if options.estimate && StoredGraph::open_uncounted(self.path())?.memberships().is_some() {
            return Err(Error::Invalid(
                "⟨method=estimate⟩ is for plain graphs, and a projection has weights; drop it"
                    .into(),
            ));
        }
        self.write_pairs(options.shard.is_some())?;
        let (context, path) = (&self.context, self.path());
        let CountOptions { probes, threshold, seed, force, .. } = *options;
        match options.shard {
            Some((index, count)) => self.count_shard(Shard { index, count }, options.exact()?),
            None if options.estimate => {
                announce_loss_of_exact_work(context, path);
                let threshold = threshold.unwrap_or(DEFAULT_THRESHOLD);
                count::estimate(context, path, probes, threshold, seed, force).map(summary)
            }
            None => count::count(context, path, options.exact()?).map(summary),
        }
    }

    /// Writes the edges of a projection that has none, and lets go of the files. Shards all start at
    /// once, so they wait for the one that does it.
    pub(super) fn write_pairs(&mut self, is_shard: bool) -> Result<()> {
        self.close();
        while !StoredGraph::open_uncounted(self.path())?.has_pairs() {
            match write_pairs(&self.context, self.path()) {
                Err(Error::Locked { .. }) if is_shard => {
                    self.context.check_cancelled()?;
                    std::thread::sleep(SHARD_WAIT);
                }
                written => written?,
            }
        }
        Ok(())
    }

    /// A handle for a job that reads every edge with its count. A projection gets those if it lacks them.
    pub(super) fn with_counted_pairs(&self) -> Result<Self> {
        let mut counted = self.clone();
        if self.is_projection()? {
            counted.count_if_uncounted()?;
        }
        Ok(counted)
    }

    /// Counts with the default options if the store has no counts, and tells of that as a notice.
    pub fn count_if_uncounted(&mut self) -> Result<()> {
        if self.opened()?.counts().is_ok() {
            return Ok(());
        }
        // Counting the whole graph would throw away the work of shards.
        if self.shards()?.iter().any(|&(_, shards)| shards > 1) {
            return Err(Error::Invalid(format!(
                "the store at {} is being counted in shards; when all are done, run `cn-ooc count --merge`",
                self.path().display()
            )));
        }
        let summary = self.count(&Default::default())?;
        // Another handle may have counted since this one was opened.
        if summary.figures["up_to_date"] == false {
            self.context.progress.notice(&summary.to_string());
        }
        Ok(())
    }

    pub(super) fn expect_exact_counts(&self) -> Result<()> {
        if self.opened()?.counts()?.estimate.is_none() {
            return Ok(());
        }
        let message = "ranking edges takes exact counts, and the store has estimates; count it without ⟨method=estimate⟩";
        Err(Error::Invalid(message.into()))
    }

    /// Joins the counts of the shards, or fails with a list of those that are missing.
    pub fn merge(&mut self) -> Result<Summary> {
        self.close();
        count::merge(&self.context, self.path()).map(summary)
    }

    /// Each shard, as I and N, that has saved work in the store.
    pub fn shards(&self) -> Result<Vec<(u32, u32)>> {
        let states = ShardState::all(&StoredGraph::open_uncounted(self.path())?)?;
        Ok(states.iter().map(|state| (state.shard.index, state.shard.count)).collect())
    }

    fn count_shard(&self, shard: Shard, options: count::CountSettings) -> Result<Summary> {
        let name = format!("{}/{}", shard.index, shard.count);
        let Some(done) = count::count_shard(&self.context, self.path(), shard, options)? else {
            let store = self.opened()?;
            let (info, nodes) = (store.counts()?.clone(), store.graph().nodes);
            return Ok(summary(Counted { info, nodes, up_to_date: true }));
        };
        let text = format!(
            "Shard {name} {} done: {} in {}. When all are, run `cn-ooc count --merge`.",
            if done.up_to_date { "was already" } else { "is" },
            counted(done.rows, "row"),
            counted(done.passes as u64, "pass"),
        );
        let figures = CountFigures {
            triangles: None,
            alpha: None,
            kernel: done.kernel,
            passes: done.passes as u64,
            method: "exact",
            probes: None,
            threshold: None,
            shard: Some(name),
            up_to_date: done.up_to_date,
        };
        Ok(Summary::of(text, Figures::Count(figures)))
    }
}

/// Says so before an estimate starts, while there is time to stop it.
fn announce_loss_of_exact_work(context: &Context, path: &Path) {
    let Some(store) = StoredGraph::open(path).ok().filter(|it| it.graph().kind == Kind::Plain)
    else {
        return;
    };
    if store.counts().is_ok_and(|info| info.estimate.is_none()) {
        context.progress.notice(
            "The estimates will replace the store's exact counts; `cn-ooc count` makes those again.",
        );
    } else if ShardState::all(&store).is_ok_and(|shards| !shards.is_empty()) {
        context.progress.notice("New estimates will discard the store's unfinished exact count.");
    }
}

fn summary(Counted { info, nodes, up_to_date }: Counted) -> Summary {
    let alpha = info.score_sum / nodes as f64;
    let mut lines =
        Vec::from_iter(up_to_date.then(|| "Already counted; nothing to do.".to_owned()));
    let (triangles, passes) = (counted(info.triangles, "triangle"), counted(info.passes, "pass"));
    match info.estimate {
        None => {
            lines.push(format!("{triangles}, α = {alpha:.6} ({} kernel, {passes}).", info.kernel));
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
    lines.push(ALPHA.into());
    let figures = CountFigures {
        triangles: Some(info.triangles),
        alpha: Some(alpha),
        shard: None,
        kernel: info.kernel,
        passes: info.passes,
        method: if info.estimate.is_some() { "estimate" } else { "exact" },
        probes: info.estimate.map(|estimate| estimate.probes),
        threshold: info.estimate.map(|estimate| estimate.threshold),
        up_to_date,
    };
    Summary::of(lines.join("\n"), Figures::Count(figures))
}
