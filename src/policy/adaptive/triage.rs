//! The aim of missing few deadlines: which jobs are still worth hurrying.
//!
//! Each job is weighted by one over its deadline. Its weighted flow time is then its *overrun*, the
//! share of the deadline that it has used, and the target is the worst overrun lately. A job that
//! will hardly be on time is *deferred* behind those that can be. As it nears the target it is
//! *promoted* ahead of them, so that it does not starve. A job with no deadline is *background* work.

use super::Adaptive;
use super::queue::Queue;
use super::tuning::{LIGHTER, PATIENCE, PROMOTION, TIER_RATIO, TOLERATED_OVERRUN};
use crate::model::{Job, JobId};
use crate::policy::keys::JobMap;
use crate::policy::placement::Task;
use crate::policy::sizes::Forecast;

/// Which queue a job is in. Without deadlines, all are timely.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Timely,
    Deferred,
    Background,
}

impl Class {
    pub const ALL: [Self; 3] = [Self::Timely, Self::Deferred, Self::Background];
}

/// What the aim of deadlines adds to the policy's state.
#[derive(Default)]
pub struct Triage {
    pub is_on: bool,
    /// Whether some job has had no deadline.
    has_background: bool,
    deferred: Queue,
    background: Queue,
    /// The class of each job in those two.
    classes: JobMap<Class>,
    /// When the first deadline came, or a background job last started.
    pub background_served: f64,
}

impl Adaptive {
    #[inline]
    pub(super) fn queue_of(&self, class: Class) -> &Queue {
        match class {
            Class::Timely => &self.queue,
            Class::Deferred => &self.triage.deferred,
            Class::Background => &self.triage.background,
        }
    }

    #[inline]
    pub(super) fn queue_mut(&mut self, class: Class) -> &mut Queue {
        match class {
            Class::Timely => &mut self.queue,
            Class::Deferred => &mut self.triage.deferred,
            Class::Background => &mut self.triage.background,
        }
    }

    #[inline]
    pub(super) fn waiting(&self) -> usize {
        self.queue.len() + self.triage.deferred.len() + self.triage.background.len()
    }

    #[inline]
    pub(super) fn any_waiting(&self) -> bool {
        Class::ALL.iter().any(|&class| !self.queue_of(class).is_empty())
    }

    /// The least weight of a job that may preempt another.
    #[inline]
    pub(super) fn least_preemptor(&self) -> f64 {
        if self.triage.has_background { 0.0 } else { TIER_RATIO * self.profile.least_weight() }
    }

    pub(super) fn set_aside(&mut self, task: Task, class: Class) {
        self.triage.has_background |= class == Class::Background;
        self.triage.classes.insert(task.id, class);
        self.queue_mut(class).push(task);
    }

    #[inline]
    pub(super) fn take_first(&mut self, class: Class, lane: usize) -> Task {
        let task = self.queue_mut(class).remove(lane, 0);
        if class != Class::Timely {
            self.triage.classes.remove(&task.id);
        }
        task
    }

    pub(super) fn withdraw(&mut self, id: JobId) {
        let class = self.triage.classes.remove(&id).unwrap_or(Class::Timely);
        self.queue_mut(class).withdraw(id);
    }

    /// Takes a waiting job out of whichever queue it is in.
    pub(super) fn take(&mut self, id: JobId, release: f64) -> Option<Task> {
        let (class, (lane, position)) = self.find(id, release)?;
        self.triage.classes.remove(&id);
        Some(self.queue_mut(class).remove(lane, position))
    }

    /// The class, lane and position of a waiting job.
    pub(super) fn find(&self, id: JobId, release: f64) -> Option<(Class, (usize, usize))> {
        let class = self.triage.classes.get(&id).copied().unwrap_or(Class::Timely);
        Some((class, self.queue_of(class).find(id, release)?))
    }

    /// Whether a job's weighted flow time says anything of the aim.
    #[inline]
    pub(super) fn counts(&self, job: &Job) -> bool {
        !self.triage.is_on || job.deadline().is_some()
    }

    /// The weighted flow time past which a job has done badly.
    #[inline]
    pub(super) fn limit(&self) -> f64 {
        if self.triage.is_on { 1.0 } else { self.target.observed() }
    }

    /// The overrun that a deferred job should stay within.
    #[inline]
    pub(super) fn ceiling(&self) -> f64 {
        self.target.observed().max(TOLERATED_OVERRUN)
    }

    /// Whether a job is sure to pass the limit, even if it starts now on the fastest machine.
    #[inline]
    pub(super) fn is_lost(&self, now: f64, task: &Task) -> bool {
        let sure = if self.learns { 0.0 } else { self.length(task, 0) };
        self.counts(&task.job) && task.job.weighted_flow(now + sure) > self.limit()
    }

    /// A job that has arrived, as the aim sees it. The first deadline turns this aim on.
    #[inline]
    pub(super) fn task_of(&mut self, now: f64, id: JobId, job: Job, size: Forecast) -> Task {
        let task = Task::new(id, job, size);
        let Some(deadline) = job.deadline().filter(|_| self.heeds_deadlines) else { return task };
        if !self.triage.is_on {
            (self.triage.is_on, self.triage.background_served) = (true, now);
            self.triage.has_background = !self.machines.running().is_empty();
            while !self.queue.is_empty() {
                let earlier = self.queue.remove(0, 0);
                self.set_aside(earlier, Class::Background);
            }
            (self.target, self.profile, self.reserve) = Default::default();
        }
        Task { job: job.reweighted(1.0 / deadline), ..task }
    }

    /// Defers the first job of each lane, for as long as that one has had its last chance.
    #[inline]
    pub(super) fn defer_late_jobs(&mut self, now: f64) {
        let mut lane = 0;
        while let Some(first) = self.queue.lanes().get(lane).map(|lane| &lane.first) {
            if now > self.last_chance(first) {
                let task = self.queue.remove(lane, 0);
                self.set_aside(task, Class::Deferred);
            } else {
                lane += 1;
            }
        }
    }

    /// The last start at which a job is likely to be on time. One whose size is unsure may be short,
    /// and is not given up on before it has waited as long as any job can.
    #[inline]
    pub(super) fn last_chance(&self, task: &Task) -> f64 {
        let (job, size) = (&task.job, task.size);
        let deadline = job.deadline().unwrap_or(f64::INFINITY);
        let length =
            size.median * self.machines.groups()[self.machines.fastest_for(job.needs())].pace;
        let least_wait = if size.is_exact() { f64::NEG_INFINITY } else { PATIENCE * deadline };
        job.release() + (deadline - length).max(least_wait)
    }

    /// When a job that is not timely would reach the ceiling, as the start and length of a wait.
    /// Background jobs take turns, each as if it had the loosest deadline seen, so that a backlog
    /// of them cannot all be promoted at once.
    #[inline]
    pub(super) fn longest_wait(&self, task: &Task, class: Class) -> (f64, f64) {
        let job = &task.job;
        if class == Class::Background {
            let since = job.release().max(self.triage.background_served);
            return (since, TOLERATED_OVERRUN / self.profile.least_weight());
        }
        // No lull is wide enough for a wide job, so it waits for all of this and then for its
        // machines. Under a loose deadline, the worst overrun of a tight one could make that months.
        let ceiling = match (job.slots() - 1, self.ceiling()) {
            (0, ceiling) => ceiling,
            (_, ceiling) if LIGHTER * job.weight() < self.profile.largest_weight() => {
                (ceiling * TOLERATED_OVERRUN).sqrt()
            }
            (others, ceiling) => {
                ceiling * (1.0 - f64::from(others) / self.machines.count() as f64).max(0.0)
            }
        };
        (job.release(), ceiling / job.weight())
    }

    /// When a job that is not timely goes first.
    #[inline]
    pub(super) fn promoted_from(&self, task: &Task, class: Class) -> f64 {
        let (since, longest) = self.longest_wait(task, class);
        since + PROMOTION * longest
    }
}
