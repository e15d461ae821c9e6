//! A few of the jobs under one target, in whole numbers, with sets of them as bits.
//!
//! Fewer jobs with the whole budget are an easier problem, so a target that is refuted for an
//! excerpt is refuted for the workload.

use super::effort::{Effort, Exhausted};
use super::problem::{Index, Problem, due};
use super::sequence::{self, Task, Ticks};
use crate::model::Amount;

/// A set of an excerpt's jobs, or of its machines, by position.
pub(super) type Set = u64;

/// One bit of a set of machines is kept to stand for rejection.
pub(super) const MAX_JOBS: usize = Set::BITS as usize - 1;
/// The latest time is about this power of two, which leaves room to add up every job.
const TICK_BITS: i32 = 110;

pub(super) fn members(mut set: Set) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

pub(super) struct Excerpt {
    pub(super) indices: Vec<Index>,
    /// For each machine, the first one of its speed. There are no more machines than jobs, since
    /// the fastest are always as good as any others.
    pub(super) kinds: Vec<usize>,
    /// Each job on each machine.
    pub(super) tasks: Vec<Vec<Task>>,
    /// For each job, those whose windows meet its own.
    neighbours: Vec<Set>,
    /// Recent answers: a set of jobs, a kind of machine, and whether it can run them.
    known: Vec<(Set, u8, bool)>,
    scratch: Vec<Task>,
}

impl Excerpt {
    /// An excerpt of at most [`MAX_JOBS`], which remembers about `memory` answers.
    pub(super) fn new(
        problem: &Problem<'_>,
        indices: &[Index],
        target: f64,
        memory: usize,
    ) -> Self {
        let speeds = &problem.pool.speeds()[..problem.pool.speeds().len().min(indices.len())];
        let tasks = tasks(problem, indices, speeds, target);
        let meets = |a: &Task, b: &Task| a.release <= b.due && b.release <= a.due;
        let neighbours = tasks[0].iter().map(|own| {
            tasks[0].iter().filter(|other| meets(own, other)).map(|other| 1 << other.label).sum()
        });
        Self {
            indices: indices.to_vec(),
            kinds: speeds.iter().map(|own| speeds.partition_point(|other| other > own)).collect(),
            neighbours: neighbours.collect(),
            tasks,
            known: vec![(0, 0, true); memory.next_power_of_two()],
            scratch: Vec::new(),
        }
    }

    /// The jobs of `among` that a chain of meeting windows ties to `job`, with `job` itself.
    pub(super) fn cluster(&self, job: usize, among: Set) -> Set {
        let (mut cluster, mut fresh) = (0, 1 << job);
        while fresh != 0 {
            cluster |= fresh;
            let reached = members(fresh).fold(0, |set, job| set | self.neighbours[job]);
            fresh = reached & among & !cluster;
        }
        cluster
    }

    /// Whether a machine can run all these jobs on time.
    pub(super) fn can_run(
        &mut self,
        machine: usize,
        jobs: Set,
        effort: &mut Effort,
    ) -> Result<bool, Exhausted> {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        effort.spend(2)?;
        let kind = self.kinds[machine];
        let hash = (jobs ^ jobs >> 32).wrapping_mul(GOLDEN_RATIO) >> 32;
        let slot = (hash as usize + kind) & (self.known.len() - 1);
        if (self.known[slot].0, self.known[slot].1) != (jobs, kind as u8) {
            self.scratch.clear();
            self.scratch.extend(members(jobs).map(|job| self.tasks[machine][job]));
            self.known[slot] = (jobs, kind as u8, sequence::order(&mut self.scratch, effort)?);
        }
        Ok(self.known[slot].2)
    }

    /// An order in which a machine runs these jobs on time, which it is known that it can.
    pub(super) fn sequence(
        &self,
        machine: usize,
        mut jobs: Set,
        effort: &mut Effort,
    ) -> Result<Vec<Index>, Exhausted> {
        let mut sequence = Vec::new();
        while let Some(first) = members(jobs).min_by_key(|&job| self.tasks[0][job].release) {
            let cluster = self.cluster(first, jobs);
            let mut tasks: Vec<_> = members(cluster).map(|job| self.tasks[machine][job]).collect();
            sequence::order(&mut tasks, effort)?;
            sequence.extend(tasks.iter().map(|task| self.indices[task.label]));
            jobs &= !cluster;
        }
        Ok(sequence)
    }

    /// What rejecting these jobs takes from the budget.
    pub(super) fn cost(&self, problem: &Problem<'_>, jobs: Set) -> Amount {
        problem.cost(members(jobs).map(|job| self.indices[job]))
    }
}

/// Each job at each speed. Due times are put off by all that rounding could gain for a schedule, in
/// the simulator or here.
fn tasks(problem: &Problem<'_>, indices: &[Index], speeds: &[f64], target: f64) -> Vec<Vec<Task>> {
    let jobs = || indices.iter().map(|&index| problem.job(index));
    let earliest = jobs().map(|job| job.release()).fold(0.0, f64::min);
    let farthest = jobs().map(|job| job.release().abs()).fold(1e-100, f64::max);
    // A machine that idles only until a release is done well before this.
    let horizon =
        2.0 * (farthest + problem.cost(indices.iter().copied()).work / speeds[speeds.len() - 1]);
    let per_second = 2f64.powi(TICK_BITS - horizon.log2().ceil() as i32);
    let ticks = |seconds: f64| (seconds * per_second) as Ticks;
    let roundings = indices.len() + 4;
    let at_speed = |speed: &f64| {
        let tasks = jobs().enumerate().map(|(label, job)| {
            let due = due(job, target).min(horizon);
            let blur = roundings as f64 * f64::EPSILON * due.abs().max(-earliest);
            let due = ticks(due) + ticks(blur) + roundings as Ticks;
            Task { release: ticks(job.release()), length: ticks(job.size() / speed), due, label }
        });
        tasks.collect()
    };
    speeds.iter().map(at_speed).collect()
}
