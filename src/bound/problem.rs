//! The question that every part of this module is asked, and the arithmetic that they share.
//!
//! A *target* is a value for the worst weighted flow time. It gives each job a due time. A target
//! is *refuted* when no schedule within the budget meets it, and is then a lower bound.

use crate::model::{
    Amount, Budget, Job, MachineId, Outcome, Pool, Reason, Schedule, Status, Workload,
};

/// A position in the workload. [`Workload::MAX_JOBS`] fits.
pub(super) type Index = u32;

pub(super) struct Problem<'a> {
    pub(super) workload: &'a Workload,
    pub(super) jobs: &'a [Job],
    pub(super) pool: &'a Pool,
    pub(super) budget: Budget,
    /// All that may be rejected. A schedule can put its rejections off until the last release, so
    /// only the totals matter.
    pub(super) allowance: Amount,
    /// Whether the allowance is a number of jobs, so that each costs a weight of 1.
    counts_jobs: bool,
}

impl<'a> Problem<'a> {
    pub(super) fn new(workload: &'a Workload, pool: &'a Pool, budget: Budget) -> Self {
        let (jobs, total) = (workload.jobs(), workload.total());
        // Sums taken in another order differ by this much, and must not change what is affordable.
        let rounding = 1.0 + 2.0 * f64::EPSILON * (jobs.len() + 4) as f64;
        let allowance = Amount {
            weight: budget.weight() * total.weight * rounding,
            work: budget.work() * total.work * rounding,
        };
        let problem = Self { workload, jobs, pool, budget, allowance, counts_jobs: false };
        if jobs.iter().any(|job| problem.affords(Amount::default(), job.into())) {
            problem
        } else {
            // The bounds would otherwise allow for rejecting a part of some job.
            Self { budget: Budget::NONE, allowance: Amount::default(), ..problem }
        }
    }

    /// The problem in which any `rejections` of the jobs may be rejected.
    #[cfg(feature = "study")]
    pub(super) fn counting(workload: &'a Workload, pool: &'a Pool, rejections: usize) -> Self {
        let share = if rejections > 0 { 1.0 } else { 0.0 };
        let budget = Budget::new(share, share).expect("none and all are shares");
        let work = if rejections > 0 { f64::INFINITY } else { 0.0 };
        let allowance = Amount { weight: rejections as f64, work };
        Self { workload, jobs: workload.jobs(), pool, budget, allowance, counts_jobs: true }
    }

    #[inline]
    pub(super) fn job(&self, index: Index) -> &'a Job {
        &self.jobs[index as usize]
    }

    pub(super) fn indices(&self) -> std::ops::Range<Index> {
        0..self.jobs.len() as Index
    }

    pub(super) fn fastest(&self) -> f64 {
        self.pool.speeds()[0]
    }

    pub(super) fn cost(&self, indices: impl IntoIterator<Item = Index>) -> Amount {
        let mut cost = Amount::default();
        indices.into_iter().for_each(|index| cost += self.cost_of(index));
        cost
    }

    /// What rejecting a job takes from the allowance.
    #[inline]
    pub(super) fn cost_of(&self, index: Index) -> Amount {
        let job = self.job(index);
        Amount { weight: if self.counts_jobs { 1.0 } else { job.weight() }, work: job.work() }
    }

    /// Whether the budget pays for both amounts.
    #[inline]
    pub(super) fn affords(&self, mut spent: Amount, more: Amount) -> bool {
        spent += more;
        spent.weight <= self.allowance.weight && spent.work <= self.allowance.work
    }

    /// The worst weighted flow time of a schedule.
    pub(super) fn value(&self, schedule: &Schedule) -> f64 {
        let pairs = self.jobs.iter().zip(schedule.outcomes());
        let completed = pairs.filter(|(_, outcome)| outcome.status() == Status::Completed);
        completed.map(|(job, outcome)| job.weighted_flow(outcome.end())).fold(0.0, f64::max)
    }

    /// The schedule in which each machine runs its sequence as early as it can, and every other job
    /// is rejected at the last release.
    pub(super) fn schedule(&self, sequences: &[Vec<Index>]) -> Schedule {
        let last = self.jobs.last().map_or(0.0, Job::release);
        let rejected = Outcome::never_ran(Status::Rejected(Reason::Late), last);
        let mut outcomes = vec![rejected; self.jobs.len()];
        for ((sequence, speed), number) in sequences.iter().zip(self.pool.speeds()).zip(0..) {
            let mut end = f64::NEG_INFINITY;
            for &index in sequence {
                let start = end.max(self.job(index).release());
                end = start + self.job(index).size() / speed;
                let machine = MachineId(number);
                outcomes[index as usize] = Outcome::ran(Status::Completed, machine, start, end);
            }
        }
        Schedule::new(outcomes)
    }
}

/// The least weighted flow time that a job can have on a machine of this speed, in exact arithmetic
/// or in the simulator's, whichever is less.
#[inline]
pub(super) fn alone(job: &Job, speed: f64) -> f64 {
    let run = job.size() / speed;
    (job.weight() * run).min(job.weighted_flow(job.release() + run))
}

/// Whether a job could meet the target on a machine of this speed. Rounding errs towards yes.
#[inline]
pub(super) fn fits(job: &Job, speed: f64, target: f64) -> bool {
    alone(job, speed) <= target * (1.0 + 4.0 * f64::EPSILON)
}

/// When a job must end to meet the target.
#[inline]
pub(super) fn due(job: &Job, target: f64) -> f64 {
    job.release() + target / job.weight()
}
