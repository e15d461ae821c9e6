//! Keeping up with what is learned of sizes: for jobs that arrive, that wait and that run.

use super::effort::GLANCE;
use super::profile::Arrivals;
use super::triage::Class;
use super::{Adaptive, News};
use crate::model::{Job, JobId};
use crate::policy::Decisions;
use crate::policy::placement::Task;
use crate::policy::sizes::Forecast;

const REVIEW_GAP: u64 = 16;

impl Adaptive {
    /// Queues the jobs that have arrived. One that is on its way to a faster machine stays aside.
    #[inline]
    pub(super) fn admit(&mut self, now: f64, decisions: &Decisions<'_>) {
        if self.arrivals.is_empty() {
            return;
        }
        let mut moving = None;
        for position in 0..self.arrivals.len() {
            let (id, job) = self.arrivals[position];
            if self.preemption.as_ref().is_some_and(|preemption| preemption.awaits(id)) {
                moving = Some((id, job));
            } else {
                self.enqueue(now, id, job, decisions.forecast(id, &job));
            }
        }
        self.arrivals.clear();
        self.arrivals.extend(moving);
    }

    #[inline(always)]
    pub(super) fn enqueue(&mut self, now: f64, id: JobId, job: Job, size: Forecast) {
        let task = self.task_of(now, id, job, size);
        let job = task.job;
        self.has_constraints |= job.is_constrained();
        if !self.counts(&job) {
            return self.set_aside(task, Class::Background);
        }
        // A job that is back from a restart is no sign of more to come.
        if job.restarts() == 0 || job.weight() < self.profile.least_weight() {
            let had_stopped = std::mem::take(&mut self.arrivals_are) != Arrivals::Coming;
            if self.profile.add(now, &job, &size, self.target.value()) || had_stopped {
                self.reserve.expire();
            }
        }
        if let Some(lane) = self.queue.push(task) {
            self.news.new_from = Some(self.news.new_from.map_or(lane, |from| from.min(lane)));
        }
        self.watch.arrived();
    }

    /// Forecasts the waiting jobs again, whenever the samples have grown fourfold, or by as many
    /// as there are jobs waiting, and a few more for speed.
    #[inline]
    pub(super) fn review(&mut self, decisions: &Decisions<'_>) {
        let (samples, waiting) = (decisions.samples(), self.waiting() as u64);
        if samples > self.reviewed + (3 * self.reviewed).min(waiting + REVIEW_GAP) {
            self.reviewed = samples;
            if waiting > 0 {
                for class in Class::ALL {
                    self.queue_mut(class).resize(|task| decisions.forecast(task.id, &task.job));
                }
                self.news = News::ALL;
            }
        }
    }

    /// The latest word on a job that is about to start.
    #[inline]
    pub(super) fn refreshed(&self, now: f64, task: Task, decisions: &Decisions<'_>) -> Task {
        if self.learns && task.job.release() < now {
            Task { size: decisions.forecast(task.id, &task.job), ..task }
        } else {
            task
        }
    }

    /// Learns from the jobs that are still running: the target from their ages, and the learner
    /// from those that have outrun their forecasts.
    pub(super) fn sample_running(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        self.monitoring.spend(GLANCE * self.machines.running().len() as f64);
        for run in self.machines.working() {
            if self.counts(&run.task.job) {
                self.target.record(run.task.job.weighted_flow(now));
            }
            if run.work_by(now) > run.task.size.high {
                self.monitoring.spend(2.0);
                decisions.sample_running(run.task.id, run.work_by(now));
            }
        }
    }
}
