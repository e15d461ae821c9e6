//! One job.

use super::error::{self, ModelError};

/// Names a job to a policy. Among jobs that a policy ranks alike, the lower id goes first.
///
/// In a [`Workload`](super::Workload), it is the job's position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(pub u64);

impl JobId {
    /// The id as a position in a workload or a schedule.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A piece of work that runs on one machine without a break.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Job {
    release: f64,
    size: f64,
    weight: f64,
}

impl Job {
    /// A job that arrives at `release` and takes `size` seconds on a machine of speed 1.
    ///
    /// # Errors
    /// If the size is negative, the weight is not above zero, or a number is NaN or past 1e±30.
    #[inline]
    pub fn new(release: f64, size: f64, weight: f64) -> Result<Self, ModelError> {
        Ok(Self {
            release: error::time("release", release)?,
            size: error::zero_or_positive("size", size)?,
            weight: error::positive("weight", weight)?,
        })
    }

    /// When the job arrives.
    #[inline]
    pub fn release(&self) -> f64 {
        self.release
    }

    /// How long the job takes on a machine of speed 1.
    #[inline]
    pub fn size(&self) -> f64 {
        self.size
    }

    /// How much a second of the job's flow time counts.
    #[inline]
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The job's weighted flow time if it ends at `end`.
    #[inline]
    pub fn weighted_flow(&self, end: f64) -> f64 {
        self.weight * (end - self.release)
    }

    /// The same job with another size, which the caller has checked.
    #[inline]
    pub(super) fn resized(self, size: f64) -> Self {
        Self { size, ..self }
    }
}
