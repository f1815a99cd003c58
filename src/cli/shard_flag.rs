//! `count --shard`: which share of the work this process takes.

use super::job::Job;
use crate::{Error, Progress, Result, Store};

const MAX_SHARDS: u32 = 1 << 16;
/// Slurm gives its own steps, such as the batch script, numbers from here up.
const FIRST_RESERVED_STEP: u32 = 0xffff_fff0;
const OWN_SHARD: &str = "name the task's own shard, as in --shard 2/5 for the third of five; \
                         `cn-ooc count --merge` lists those that are missing";

/// The variables that hold the rank and the size of a job. A launcher that runs inside a Slurm
/// allocation inherits Slurm's, so Slurm's come last.
const LAUNCHERS: [(&str, &str); 2] =
    [("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE")];

#[derive(Clone, Copy)]
pub struct ShardFlag {
    index: u32,
    count: u32,
    /// The lowest task id, if the shard is a place in a Slurm array.
    array_start: Option<u32>,
}

impl ShardFlag {
    pub fn parse(text: &str) -> Result<Self, String> {
        let flag = match text.split_once('/') {
            Some((index, count)) => {
                let numbers = index.parse().ok().zip(count.parse().ok());
                Self::new(numbers.ok_or("expected I/N, such as 0/4")?)
            }
            None if text == "auto" => Self::of_launcher()?,
            None => return Err("expected I/N, such as 0/4, or auto".into()),
        };
        if flag.index >= flag.count || flag.count > MAX_SHARDS {
            return Err(format!("I runs from 0 to N - 1, and N is at most {MAX_SHARDS}"));
        }
        Ok(flag)
    }

    fn new((index, count): (u32, u32)) -> Self {
        Self { index, count, array_start: None }
    }

    fn of_launcher() -> Result<Self, String> {
        let (rank, array_task) = (number("SLURM_PROCID"), number("SLURM_ARRAY_TASK_ID"));
        let step_size = number("SLURM_STEP_NUM_TASKS");
        let is_step = step_size.is_some()
            || number("SLURM_STEP_ID").is_some_and(|step| step < FIRST_RESERVED_STEP)
            || rank.is_some_and(|rank| rank > 0);
        // A batch script is one process, though it has rank 0 and the --ntasks that srun would use.
        let slurm = rank.zip(step_size.or(number("SLURM_NTASKS")));
        let slurm = slurm.filter(|_| is_step || array_task.is_none());
        let process = LAUNCHERS.iter().find_map(|(rank, size)| number(rank).zip(number(size)));
        match (process.or(slurm), array_task) {
            (Some(process @ (_, 2..)), _) | (Some(process), None) => Ok(Self::new(process)),
            (_, Some(task)) => Self::of_array(task),
            (None, None) => Err("found no rank from Open MPI, MPICH or Slurm; \
                                 start it with mpirun or srun, or give I/N"
                .into()),
        }
    }

    fn of_array(task: u32) -> Result<Self, String> {
        let (start, count) = number("SLURM_ARRAY_TASK_MIN")
            .zip(number("SLURM_ARRAY_TASK_COUNT"))
            .ok_or("this Slurm does not tell the size of the array; give I/N")?;
        let step = number("SLURM_ARRAY_TASK_STEP").unwrap_or(1).max(1);
        let place = |id: u32| id.checked_sub(start).filter(|it| it % step == 0).map(|it| it / step);
        let is_range =
            number("SLURM_ARRAY_TASK_MAX").is_none_or(|end| place(end) == count.checked_sub(1));
        match place(task).filter(|&index| is_range && index < count) {
            None => Err(format!("the ids of this Slurm array have gaps; {OWN_SHARD}")),
            Some(_) if count == 1 && start > 1 => Err(format!(
                "task {task} is alone in its Slurm array, and would count the whole graph; {OWN_SHARD}"
            )),
            Some(index) => Ok(Self { array_start: Some(start), ..Self::new((index, count)) }),
        }
    }

    /// The shard. Failed tasks that are sent again form a smaller array, and would divide the
    /// work anew; only the shards in the store give that away.
    pub fn shard(self, job: &Job, store: &Store) -> Result<(u32, u32)> {
        let Self { index, count, array_start } = self;
        let Some(start) = array_start else { return Ok((index, count)) };
        let divisions: Vec<_> = store.shards().into_iter().flatten().map(|shard| shard.1).collect();
        let larger = divisions.iter().find(|&&saved| saved > count);
        match larger.filter(|_| !divisions.contains(&count)) {
            Some(larger) => {
                let problem = format!(
                    "the store has work on {larger} shards, but this Slurm array would start over \
                     with {count}"
                );
                if count == 1 || start > 1 {
                    return Err(Error::Invalid(format!("{problem}; {OWN_SHARD}")));
                }
                job.reporter.notice(&format!(
                    "Going on, though {problem}. If this is a failed task sent again, {OWN_SHARD}."
                ));
            }
            None if count == 1 => job.reporter.notice(
                "This task is alone in its Slurm array, so it counts the whole graph as shard 0/1.",
            ),
            None => {}
        }
        Ok((index, count))
    }
}

fn number(variable: &str) -> Option<u32> {
    std::env::var(variable).ok()?.parse().ok()
}
