//! One job.

use super::error::{self, ModelError};
use super::{Kind, Labels, Pool};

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

/// A piece of work that runs without a break, on one machine unless it [says otherwise](Self::with_slots).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Job {
    release: f64,
    size: f64,
    weight: f64,
    /// Infinite if it has none.
    deadline: f64,
    needs: Labels,
    slots: u32,
    kind: Kind,
    is_sized: bool,
    restarts: Restarts,
}

/// How often a job has been stopped to run again, in a form that fits the one byte left in a job.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Restarts(u8);

impl Restarts {
    const FORBIDDEN: Self = Self(u8::MAX);
}

impl Job {
    /// The most times that one job is restarted, so that none is restarted for ever.
    pub const MAX_RESTARTS: u32 = 8;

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
            deadline: f64::INFINITY,
            needs: Labels::NONE,
            slots: 1,
            kind: Kind::default(),
            is_sized: true,
            restarts: Restarts(0),
        })
    }

    /// A job whose size nobody knows, for a scheduler that
    /// [learns sizes](crate::policy::Settings::learn_sizes). Any other takes its size to be 1.
    ///
    /// # Errors
    /// If the weight is not above zero, or a number is NaN or past 1e±30.
    pub fn of_unknown_size(release: f64, weight: f64) -> Result<Self, ModelError> {
        Ok(Self::new(release, 1.0, weight)?.without_size())
    }

    /// The same job, of this kind.
    #[inline]
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// The same job, which should end within `deadline` seconds of its release.
    ///
    /// The weight stays as it is. Give it 1 / `deadline`, as the command does, and the job's weighted
    /// flow time is the share of its deadline that it used. Among jobs that have deadlines, one
    /// without is background work.
    ///
    /// # Errors
    /// If the deadline is not above zero, or is NaN or past 1e±30.
    #[inline]
    pub fn with_deadline(self, deadline: f64) -> Result<Self, ModelError> {
        Ok(Self { deadline: error::positive("deadline", deadline)?, ..self })
    }

    /// The same job, which runs only on machines that have all of these labels.
    #[inline]
    #[must_use]
    pub fn with_needs(self, needs: Labels) -> Self {
        Self { needs, ..self }
    }

    /// The same job, which takes this many machines at once, and runs at the speed of the slowest.
    ///
    /// # Errors
    /// If that is none, or more than a pool can have.
    #[inline]
    pub fn with_slots(self, slots: u32) -> Result<Self, ModelError> {
        let holds = (1..=Pool::MAX_MACHINES).contains(&(slots as usize));
        error::require(holds, "slots", slots.into(), "from 1 to 1000000")?;
        Ok(Self { slots, ..self })
    }

    /// The same job, which must never be stopped to run again.
    #[must_use]
    pub fn without_restarts(self) -> Self {
        Self { restarts: Restarts::FORBIDDEN, ..self }
    }

    /// The same job, after `count` more restarts. A driver that resumes an earlier run uses this to
    /// keep the job within [`MAX_RESTARTS`](Self::MAX_RESTARTS).
    #[must_use]
    pub fn restarted(self, count: u32) -> Self {
        if self.restarts == Restarts::FORBIDDEN {
            return self;
        }
        let total = self.restarts().saturating_add(count).min(Self::MAX_RESTARTS);
        Self { restarts: Restarts(total as u8), ..self }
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

    /// The flow time that the job is allowed, if it has a deadline.
    #[inline]
    pub fn deadline(&self) -> Option<f64> {
        self.deadline.is_finite().then_some(self.deadline)
    }

    /// The moment by which the job should end, if it has a deadline.
    #[inline]
    pub fn due(&self) -> Option<f64> {
        self.deadline().map(|deadline| self.release + deadline)
    }

    /// The labels that its machines must have.
    #[inline]
    pub fn needs(&self) -> Labels {
        self.needs
    }

    /// How many machines it takes at once. A job that takes several is *wide*.
    #[inline]
    pub fn slots(&self) -> u32 {
        self.slots
    }

    /// Its size on all of its slots together.
    #[inline]
    pub fn work(&self) -> f64 {
        self.size * f64::from(self.slots)
    }

    /// Whether it has needs or is wide, so that not just any one machine will do.
    #[inline]
    pub fn is_constrained(&self) -> bool {
        self.slots > 1 || !self.needs.is_empty()
    }

    /// What sort of job it is.
    #[inline]
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether someone gave the job a size. If not, [`size`](Self::size) is the scheduler's guess.
    #[inline]
    pub fn is_sized(&self) -> bool {
        self.is_sized
    }

    /// How often the job has been stopped to run again.
    #[inline]
    pub fn restarts(&self) -> u32 {
        if self.restarts == Restarts::FORBIDDEN { 0 } else { self.restarts.0.into() }
    }

    /// Whether the job may be stopped to run again.
    #[inline]
    pub fn may_restart(&self) -> bool {
        u32::from(self.restarts.0) < Self::MAX_RESTARTS
    }

    /// The job's weighted flow time if it ends at `end`.
    #[inline]
    pub fn weighted_flow(&self, end: f64) -> f64 {
        self.weight * (end - self.release)
    }

    /// The same job with another size, which is brought within the model's range.
    #[inline]
    pub(crate) fn resized(self, size: f64) -> Self {
        Self { size: error::nearest_size(size), ..self }
    }

    /// The same job with another weight, which is the reciprocal of a number in the model's range.
    #[inline]
    pub(crate) fn reweighted(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// The same job, released at another time.
    ///
    /// # Errors
    /// As [`Job::new`].
    #[inline]
    pub fn with_release(self, release: f64) -> Result<Self, ModelError> {
        Ok(Self { release: error::time("release", release)?, ..self })
    }

    /// The same job, with this size.
    ///
    /// # Errors
    /// As [`Job::new`].
    #[inline]
    pub fn with_size(self, size: f64) -> Result<Self, ModelError> {
        Ok(Self { size: error::zero_or_positive("size", size)?, is_sized: true, ..self })
    }

    /// The same job, with another weight.
    ///
    /// # Errors
    /// As [`Job::new`].
    #[inline]
    pub fn with_weight(self, weight: f64) -> Result<Self, ModelError> {
        Ok(Self { weight: error::positive("weight", weight)?, ..self })
    }

    /// The same job, with nothing left of its size.
    #[inline]
    pub(crate) fn without_size(self) -> Self {
        Self { size: 1.0, is_sized: false, ..self }
    }
}
