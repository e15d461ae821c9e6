//! What a driver is told of a run, and what it answers.

use super::health::State;
use crate::model::{JobId, Reason};

/// Names a backend. No id is used twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BackendId(pub u64);

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It ran to its end. Its run time tells its size, and its backend works.
    Completed,
    /// It failed, and its backend may be to blame.
    Failed,
    /// It failed by its own fault, which says nothing of its backend.
    Invalid,
    /// Its backend could not be reached, and is down at once.
    Refused,
    /// It was stopped.
    Cancelled,
}

/// Something to do or to know, from [`Driver::decide`](super::Driver::decide).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Action<T> {
    /// Run a job, and report its [end](super::Driver::end).
    Start {
        /// The job.
        job: JobId,
        /// The backend of its first slot.
        backend: BackendId,
    },
    /// The policy turned a waiting job away, within its budget.
    Reject {
        /// The job, which is now forgotten.
        job: JobId,
        /// What it was submitted with.
        payload: T,
        /// Why.
        reason: Reason,
    },
    /// A new job could not start, and the queue is full.
    Overflow {
        /// The job, which is now forgotten.
        job: JobId,
        /// What it was submitted with.
        payload: T,
    },
    /// The policy rejected a running job. Stop it, and report its [end](super::Driver::end).
    CutOff {
        /// The job.
        job: JobId,
        /// Why.
        reason: Reason,
    },
    /// Stop a running job, and [requeue](super::Driver::requeue) it. If it gets to its end first,
    /// report that instead.
    Preempt {
        /// The job.
        job: JobId,
    },
    /// A backend went out of use, is being probed, or is back.
    Health {
        /// The backend.
        backend: BackendId,
        /// Its new state.
        state: State,
    },
    /// A backend that was removed has no more jobs, and is now forgotten.
    Drained {
        /// The backend.
        backend: BackendId,
    },
}

/// How many jobs wait and run, and what has become of the rest. Each job is counted once.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Waiting now.
    pub waiting: usize,
    /// Running now.
    pub running: usize,
    /// Ran to their end.
    pub completed: u64,
    /// Failed, and were not tried again.
    pub failed: u64,
    /// Cancelled, waiting or running.
    pub cancelled: u64,
    /// Rejected by the policy, waiting or running.
    pub rejected: u64,
    /// Turned away from a full queue.
    pub overflowed: u64,
    /// Those of the completed that had a deadline, and met it.
    pub on_time: u64,
    /// Those of the completed that missed their deadline.
    pub late: u64,
    /// The largest weighted flow time of the completed.
    pub max_weighted_flow: f64,
}
