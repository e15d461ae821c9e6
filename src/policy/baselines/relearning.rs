//! `sjf` and `density` when sizes are learned: waiting jobs are ranked again as jobs end.

use super::open_queue::OpenQueue;
use crate::model::Job;
use crate::policy::idle::IdleMachines;
use crate::policy::keys::{Rank, TotalOrder};
use crate::policy::{Decisions, Event, Policy, PolicyError};

/// The queue is ranked again once there has been an end for every so many jobs in it, so that each
/// end pays for a constant amount of that work.
const JOBS_FOR_EACH_END: usize = 8;

pub(super) struct Relearning {
    /// A job's rank, given its size.
    key: fn(&Job, f64) -> f64,
    queue: OpenQueue,
    idle: IdleMachines,
    ends: usize,
    ends_when_ranked: usize,
}

impl Relearning {
    pub(super) fn new(key: fn(&Job, f64) -> f64) -> Self {
        let (queue, idle) = Default::default();
        Self { key, queue, idle, ends: 0, ends_when_ranked: 0 }
    }

    /// The first few ends teach the most, so the queue is also ranked whenever their number doubles.
    fn is_outdated(&self) -> bool {
        let news = self.ends - self.ends_when_ranked;
        news > 0 && (news >= self.ends_when_ranked || news * JOBS_FOR_EACH_END >= self.queue.len())
    }
}

fn rank(key: f64) -> Rank {
    (TotalOrder::new(key), TotalOrder(0))
}

impl Policy for Relearning {
    fn observe(&mut self, _now: f64, event: Event) {
        match event {
            Event::Arrived(id, job) => self.queue.push(id, job, rank((self.key)(&job, job.size()))),
            Event::Ended(machine) => {
                self.idle.free(machine);
                self.ends += 1;
            }
            Event::Withdrawn(id) => self.queue.remove(id),
            Event::Joined(machine, speed) => self.idle.join(machine, speed),
            Event::Located { machine, host, .. } => self.idle.locate(machine, host),
            Event::Left(machine) => self.idle.leave(machine),
        }
    }

    fn decide(&mut self, _now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        if self.is_outdated() {
            self.ends_when_ranked = self.ends;
            let key = self.key;
            self.queue.rank_again(|id, job| rank(key(job, decisions.estimate(id, job))));
        }
        while let Some((id, _)) = self.queue.first()
            && let Some(machine) = self.idle.take_fastest()
        {
            self.queue.remove(id);
            decisions.start(id, machine);
        }
        Ok(())
    }
}
