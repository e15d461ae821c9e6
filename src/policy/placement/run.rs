//! A job that waits, and one that runs.

use crate::model::{Job, JobId, MachineId};
use crate::policy::sizes::Forecast;

/// A job, and what is believed of its size.
#[derive(Clone, Copy)]
pub struct Task {
    pub id: JobId,
    /// With the weight that the policy goes by.
    pub job: Job,
    /// The weight that it came with, which is what a budget counts.
    pub weight: f64,
    pub size: Forecast,
}

impl Task {
    #[inline]
    pub fn new(id: JobId, job: Job, size: Forecast) -> Self {
        Self { id, job, weight: job.weight(), size }
    }
}

/// A job on its machines.
#[derive(Clone, Copy)]
pub struct Run {
    /// With its size as it was forecast at the start.
    pub task: Task,
    /// The first and slowest, if it has several.
    pub machine: MachineId,
    pub group: usize,
    pub speed: f64,
    pub start: f64,
    /// How long it takes at its tail size, which is what a reserve counts.
    pub length: f64,
    /// If it was backfilled, the reservation that it should end by. Otherwise infinity.
    pub backfilled_until: f64,
    /// Whether it has been rejected or restarted, so that its machine is about to be free.
    pub is_stopped: bool,
    /// How many late jobs have been rejected that could have had its machine instead.
    pub blamed: u32,
}

impl Run {
    #[inline]
    pub fn work_by(&self, now: f64) -> f64 {
        (now - self.start) * self.speed
    }

    #[inline]
    pub fn size_by(&self, now: f64) -> Forecast {
        self.task.size.after(self.work_by(now))
    }

    /// When the machine should be free.
    #[inline]
    pub fn expected_end(&self, now: f64) -> f64 {
        if self.is_stopped { now } else { self.start + self.size_by(now).mean / self.speed }
    }

    #[inline]
    pub fn can_restart(&self, now: f64) -> bool {
        self.start < now && self.task.job.may_restart() && self.task.job.slots() == 1
    }
}
