//! Proofs about deadlines: that a pool is too small for them, and how many must be missed.
//!
//! Each job's weight is one over its deadline. Taking the late jobs out of a schedule leaves one that
//! meets the target, so a late job is like a rejected one, and the budget is a number of jobs.

use std::collections::BTreeSet;

use super::effort::{Effort, Exhausted, TimeLimit};
use super::pooled::Pooled;
use super::problem::{Index, Problem, due, fits};
use super::{exact, relaxation};
use crate::model::{Job, Pool, Workload, ordered};

/// The floor for the misses tries at most about this many classes of speed.
const MAX_CLASSES: usize = 8;
/// The ratio between one layer's longest job and the next's.
const LAYER: f64 = 1.25;

/// The question of whether all but `misses` of the jobs can meet `target`.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub workload: &'a Workload,
    pub target: f64,
    pub misses: usize,
    /// Once this is true, nothing more is proved.
    pub is_cancelled: &'a dyn Fn() -> bool,
}

/// A half-open span of time, for which a job holds this many machines.
pub(crate) struct Span {
    pub from: f64,
    pub to: f64,
    pub slots: u32,
}

impl Goal<'_> {
    /// Whether it is proved that no schedule on `pool` reaches the goal.
    pub(crate) fn is_beyond(&self, pool: &Pool) -> bool {
        let problem = Problem::counting(self.workload, pool, self.misses);
        relaxation::refutes(&problem, self.target, self.time_limit())
            || exact::refutes_quickly(&problem, self.target, self.time_limit())
    }

    /// Whether it is proved that no pool whose speeds add up to `capacity` reaches the goal. One
    /// machine of that speed, which may interrupt jobs, could imitate any of them.
    pub(crate) fn is_beyond_pooled(&self, capacity: f64) -> bool {
        Pool::new([(1, capacity)]).is_ok_and(|pool| {
            let problem = Problem::counting(self.workload, &pool, self.misses);
            relaxation::refutes(&problem, self.target, self.time_limit())
        })
    }

    /// A number of machines that no pool can do without, if none is faster than `speed`.
    pub(crate) fn busy_at_once(&self, speed: f64) -> usize {
        let jobs = self.workload.jobs().iter();
        let hopeless = jobs.filter(|job| !fits(job, speed, self.target)).count();
        let mut widths: Vec<usize> = self.sure_runs(speed).map(|run| run.slots as usize).collect();
        widths.sort_unstable_by(|a, b| b.cmp(a));
        let spare = widths.iter().take(self.misses.saturating_sub(hopeless)).sum();
        most_at_once(self.sure_runs(speed)).saturating_sub(spare)
    }

    /// A number of jobs that miss the target in every schedule on `pool`, although each could meet
    /// it alone.
    pub(crate) fn fewest_misses(&self, pool: &Pool) -> usize {
        let problem = Problem::counting(self.workload, pool, self.workload.jobs().len());
        let mut crowded_out = 0;
        // Running out of effort leaves the count as far as it was raised.
        let _ = self.count_crowded_out(&problem, &mut crowded_out);
        match crowded_out.max(self.count_overlapping(pool)) {
            0 => usize::from(Self { misses: 0, ..*self }.is_beyond(pool)),
            misses => misses,
        }
    }

    /// Raises `most` to the number of jobs for whose work some class of machines has no time. Busy
    /// periods share no job, so their counts add up.
    fn count_crowded_out(&self, problem: &Problem<'_>, most: &mut usize) -> Result<(), Exhausted> {
        let effort = &mut Effort::new(relaxation::steps(problem), self.time_limit());
        let classes = relaxation::classes(problem);
        for class in classes.iter().rev().step_by(classes.len().div_ceil(MAX_CLASSES)) {
            let is_confined = |&index: &Index| {
                class.slower.is_none_or(|speed| !fits(problem.job(index), speed, self.target))
            };
            let members: Vec<Index> = problem.indices().filter(is_confined).collect();
            let pooled = Pooled { problem, capacity: class.capacity, target: self.target };
            let mut count = 0;
            for period in pooled.doubtful_periods(&members) {
                let shortfall = pooled.shortfall(period, f64::INFINITY, effort)?;
                let mut jobs = 0.0;
                let counted = pooled.weigh(&shortfall, LAYER, f64::INFINITY, &mut jobs, effort);
                count += (jobs * relaxation::SUM_ROUNDING).ceil() as usize;
                *most = count.max(*most);
                counted?;
            }
        }
        Ok(())
    }

    /// The fewest jobs to leave out, so that the others' sure runs fit on the machines. Whenever too
    /// many overlap, it is best to drop the one that ends last.
    fn count_overlapping(&self, pool: &Pool) -> usize {
        let mut runs: Vec<Span> = self.sure_runs(pool.speeds()[0]).collect();
        runs.sort_unstable_by(|a, b| a.from.total_cmp(&b.from));
        let (mut running, mut dropped) = (BTreeSet::new(), 0);
        for (position, run) in runs.iter().enumerate() {
            while running.first().is_some_and(|&(end, _)| ordered::value(end) <= run.from) {
                running.pop_first();
            }
            running.insert((ordered::key(run.to), position));
            if running.len() > pool.speeds().len() {
                running.pop_last();
                dropped += 1;
            }
        }
        dropped
    }

    /// A job with less slack than run time is running from its latest start to its earliest end, in
    /// every schedule that has it on time.
    fn sure_runs(&self, speed: f64) -> impl Iterator<Item = Span> {
        /// Far more than the roundings behind either end of such a span.
        const BLUR: f64 = 64.0 * f64::EPSILON;
        let sure_run = move |job: &Job| {
            let (due, run) = (due(job, self.target), job.size() / speed);
            let blur = BLUR * (job.release().abs() + due.abs());
            Span { from: due - run + blur, to: job.release() + run - blur, slots: job.slots() }
        };
        let possible = self.workload.jobs().iter().filter(move |job| fits(job, speed, self.target));
        possible.map(sure_run).filter(|span| span.from < span.to)
    }

    fn time_limit(&self) -> TimeLimit<'_> {
        TimeLimit { time: None, is_cancelled: self.is_cancelled }
    }
}

/// The most machines that these spans hold at one moment.
pub(crate) fn most_at_once(spans: impl Iterator<Item = Span>) -> usize {
    let ends = |span: Span| {
        let slots = i64::from(span.slots);
        [(ordered::key(span.from), slots), (ordered::key(span.to), -slots)]
    };
    let mut changes: Vec<_> = spans.filter(|span| span.from < span.to).flat_map(ends).collect();
    changes.sort_unstable();
    let held = changes.iter().scan(0, |held, (_, change)| {
        *held += change;
        Some(*held)
    });
    held.max().unwrap_or(0) as usize
}
