//! When to look at the running jobs again. No event says that one has run longer than expected, or
//! that another has waited long enough to be worth a restart.

use super::queue::Queue;
use super::tuning::{RECHECK, WAIT};
use crate::policy::placement::{Run, Task};

#[derive(Default)]
pub struct Rounds {
    last: Option<f64>,
    /// When the running jobs call for the next.
    next: f64,
}

impl Rounds {
    /// A round was made, and found these runs.
    pub fn made<'a>(&mut self, now: f64, observed: f64, runs: impl Iterator<Item = &'a Run>) {
        (self.last, self.next) = (Some(now), f64::INFINITY);
        runs.for_each(|run| self.add(now, observed, run));
    }

    /// The gaps grow with a run's age, so that it has few rounds however long it lasts.
    #[inline]
    pub fn add(&mut self, now: f64, observed: f64, run: &Run) {
        let allowance = observed / run.task.job.weight();
        let scale = allowance.max(now - run.start);
        let gap = if scale > 0.0 { RECHECK * scale } else { run.task.size.mean / run.speed };
        self.next = self.next.min(now + gap);
    }

    pub fn hasten(&mut self, now: f64) {
        self.next = now;
    }

    /// Whether a job has given the machines a fair time to come free by themselves.
    #[inline]
    pub fn has_waited(&self, now: f64, task: &Task, observed: f64) -> bool {
        now >= may_preempt_from(task, observed)
    }

    /// When the next round is due. Waiting jobs of this weight or more may call for it too.
    #[inline]
    pub fn due(&self, queue: &Queue, observed: f64, from_weight: Option<f64>) -> f64 {
        let (Some(last), Some(from_weight)) = (self.last, from_weight) else { return self.next };
        let firsts = queue.lanes().iter().map(|lane| &lane.first);
        firsts.filter(|task| task.job.weight() >= from_weight).fold(self.next, |due, task| {
            let (first, waited) = (may_preempt_from(task, observed), last - task.job.release());
            let again = last + WAIT * waited.max(observed / task.job.weight());
            due.min(if first > last { first } else { again })
        })
    }

    /// When to try again, if a round is overdue and cannot be afforded.
    pub fn put_off(&self, now: f64) -> f64 {
        now + (now - self.last.unwrap_or(now))
    }
}

/// Whether a job has run long enough to be worth a second thought, under this target.
#[inline]
pub fn has_lasted(run: &Run, now: f64, target: f64) -> bool {
    now >= run.start + RECHECK * (target / run.task.job.weight())
}

#[inline]
fn may_preempt_from(task: &Task, observed: f64) -> f64 {
    task.job.release() + WAIT * observed / task.job.weight()
}
