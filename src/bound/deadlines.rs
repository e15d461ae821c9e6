//! Proofs that a pool is too small for deadlines, where each job's weight is one over its deadline.
//!
//! Taking the late jobs out of a schedule leaves one that meets the target. So a pool is too small
//! if the target is refuted even when some number of jobs, whichever they are, may be rejected.

use super::effort::TimeLimit;
use super::problem::{Problem, due, fits};
use super::{exact, relaxation};
use crate::model::{Pool, Workload};

/// The question of whether all but `misses` of the jobs can meet `target`.
pub(crate) struct Goal<'a> {
    pub workload: &'a Workload,
    pub target: f64,
    pub misses: usize,
    /// Once this is true, nothing more is proved.
    pub is_cancelled: &'a dyn Fn() -> bool,
}

impl Goal<'_> {
    /// Whether it is proved that no schedule on `pool` reaches the goal.
    pub(crate) fn is_beyond(&self, pool: &Pool) -> bool {
        let problem = Problem::counting(self.workload, pool, self.misses);
        let time_limit = TimeLimit { time: None, is_cancelled: self.is_cancelled };
        relaxation::refutes(&problem, self.target, time_limit)
            || exact::refutes_quickly(&problem, self.target, time_limit)
    }

    /// Whether it is proved that no pool whose speeds add up to `capacity` reaches the goal. One
    /// machine of that speed, which may interrupt jobs, could imitate any of them.
    pub(crate) fn is_beyond_pooled(&self, capacity: f64) -> bool {
        let time_limit = TimeLimit { time: None, is_cancelled: self.is_cancelled };
        Pool::new([(1, capacity)]).is_ok_and(|pool| {
            let problem = Problem::counting(self.workload, &pool, self.misses);
            relaxation::refutes(&problem, self.target, time_limit)
        })
    }

    /// A number of machines that no pool can do without, if none is faster than `speed`.
    ///
    /// A job with less slack than run time is running from its latest start to its earliest end,
    /// in every schedule that has it on time. Such jobs need a machine each.
    pub(crate) fn busy_at_once(&self, speed: f64) -> usize {
        /// Far more than the roundings behind either end of such a span.
        const BLUR: f64 = 64.0 * f64::EPSILON;
        let jobs = self.workload.jobs();
        let possible = || jobs.iter().filter(|job| fits(job, speed, self.target));
        let spans = possible().map(|job| {
            let (due, run) = (due(job, self.target), job.size() / speed);
            let blur = BLUR * (job.release().abs() + due.abs());
            (due - run + blur, job.release() + run - blur)
        });
        let spare = self.misses.saturating_sub(jobs.len() - possible().count());
        most_at_once(spans).saturating_sub(spare)
    }
}

/// The most of these half-open spans that share a moment.
pub(crate) fn most_at_once(spans: impl Iterator<Item = (f64, f64)>) -> usize {
    let (mut starts, mut ends): (Vec<f64>, Vec<f64>) = spans.filter(|(from, to)| from < to).unzip();
    starts.sort_unstable_by(f64::total_cmp);
    ends.sort_unstable_by(f64::total_cmp);
    let open =
        |(&start, started): (&f64, usize)| started - ends.partition_point(|&end| end <= start);
    starts.iter().zip(1..).map(open).max().unwrap_or(0)
}
