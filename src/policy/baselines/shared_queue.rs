//! One queue for all machines: its first job goes to the fastest idle one.

use crate::model::{Job, JobId};
use crate::policy::idle::IdleMachines;
use crate::policy::keys::JobSet;
use crate::policy::{Decisions, Event, Policy, PolicyError};

/// Waiting jobs in some order. Among jobs that rank alike, the lower id goes first.
pub(super) trait Queue: Send {
    fn push(&mut self, now: f64, id: JobId, job: &Job);

    /// Removes the job that goes first at `now`. Time never goes back.
    fn pop(&mut self, now: f64) -> Option<JobId>;

    fn len(&self) -> usize;

    /// Drops these jobs, in linear time.
    fn purge(&mut self, gone: &JobSet);
}

pub(super) struct SharedQueue<Q> {
    queue: Q,
    /// Withdrawn jobs that are still in the queue, and never more than half of it. Skipping them
    /// spares every other job the upkeep of an index.
    withdrawn: JobSet,
    idle: IdleMachines,
}

impl<Q: Queue> SharedQueue<Q> {
    pub(super) fn new(queue: Q) -> Self {
        Self { queue, withdrawn: JobSet::default(), idle: IdleMachines::default() }
    }

    #[inline]
    fn pop_waiting(&mut self, now: f64) -> Option<JobId> {
        loop {
            let id = self.queue.pop(now)?;
            if self.withdrawn.is_empty() || !self.withdrawn.remove(&id) {
                return Some(id);
            }
        }
    }

    #[inline]
    fn purge_if_mostly_withdrawn(&mut self) {
        if 2 * self.withdrawn.len() > self.queue.len() {
            self.queue.purge(&std::mem::take(&mut self.withdrawn));
        }
    }
}

impl<Q: Queue> Policy for SharedQueue<Q> {
    fn observe(&mut self, now: f64, event: Event) {
        match event {
            Event::Arrived(id, job) => self.queue.push(now, id, &job),
            Event::Ended(machine) => self.idle.free(machine),
            Event::Withdrawn(id) => {
                self.withdrawn.insert(id);
                self.purge_if_mostly_withdrawn();
            }
            Event::Joined(machine, speed) => self.idle.join(machine, speed),
            Event::Located { machine, host, .. } => self.idle.locate(machine, host),
            Event::Left(machine) => self.idle.leave(machine),
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        while self.queue.len() > 0
            && let Some(machine) = self.idle.take_fastest()
        {
            match self.pop_waiting(now) {
                Some(job) => decisions.start(job, machine),
                None => self.idle.free(machine),
            }
            self.purge_if_mostly_withdrawn();
        }
        Ok(())
    }
}
