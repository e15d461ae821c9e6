//! A queue whose first job can be looked at, and whose jobs can be ranked again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{Job, JobId};
use crate::policy::keys::{JobMap, Rank};

#[derive(Default)]
pub(super) struct OpenQueue {
    jobs: JobMap<Job>,
    /// Up to half the entries are of jobs that were withdrawn.
    order: BinaryHeap<Reverse<(Rank, JobId)>>,
}

impl OpenQueue {
    pub(super) fn len(&self) -> usize {
        self.jobs.len()
    }

    pub(super) fn push(&mut self, id: JobId, job: Job, rank: Rank) {
        self.jobs.insert(id, job);
        self.order.push(Reverse((rank, id)));
    }

    pub(super) fn first(&mut self) -> Option<(JobId, Job)> {
        loop {
            let &Reverse((_, id)) = self.order.peek()?;
            if let Some(&job) = self.jobs.get(&id) {
                return Some((id, job));
            }
            self.order.pop();
        }
    }

    pub(super) fn remove(&mut self, id: JobId) {
        self.jobs.remove(&id);
        if self.order.peek().is_some_and(|first| first.0.1 == id) {
            self.order.pop();
        }
        if self.order.len() > 2 * self.jobs.len() {
            self.order.retain(|Reverse((_, id))| self.jobs.contains_key(id));
        }
    }

    /// Ranks every job again, in linear time.
    pub(super) fn rank_again(&mut self, rank: impl Fn(JobId, &Job) -> Rank) {
        self.order = self.jobs.iter().map(|(&id, job)| Reverse((rank(id, job), id))).collect();
    }
}
