//! Waiting jobs, kept small: under a large guess, every job of a log waits at once.

use std::collections::{HashSet, VecDeque};

use crate::model::{Job, JobId};

/// A waiting job. Its place in a [`Line`] stands for its release time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Held {
    pub(super) id: JobId,
    pub(super) size: f64,
    pub(super) weight: f64,
}

impl Held {
    pub(super) fn new(id: JobId, job: &Job) -> Self {
        Self { id, size: job.size(), weight: job.weight() }
    }

    /// The job as the ledger charges it, which is by size and weight alone.
    pub(super) fn as_charged(&self) -> Job {
        Job::new(0.0, self.size, self.weight).expect("the size and the weight came from a job")
    }
}

/// Jobs in order of release.
pub(super) type Line = VecDeque<Held>;

/// Takes the first job of a line that is being moved elsewhere. A long line gives its memory back
/// as it goes, so that the jobs are never stored twice.
#[inline]
pub(super) fn move_first(line: &mut Line) -> Option<Held> {
    const LONG: usize = 1 << 16;
    if line.capacity() > LONG && line.len() < line.capacity() / 4 * 3 {
        line.shrink_to_fit();
    }
    line.pop_front()
}

/// Jobs that were taken back, but still stand in some line. Finding them at once would need an
/// index of every job, so they are dropped when their turn comes.
#[derive(Default)]
pub(super) struct Withdrawn(HashSet<JobId>);

impl Withdrawn {
    pub(super) fn insert(&mut self, id: JobId) {
        self.0.insert(id);
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the job was withdrawn, in which case the caller must drop it.
    pub(super) fn claim(&mut self, id: JobId) -> bool {
        !self.0.is_empty() && self.0.remove(&id)
    }

    pub(super) fn drop_from(&mut self, line: &mut Line) {
        if !self.0.is_empty() {
            line.retain(|job| !self.claim(job.id));
        }
    }
}
