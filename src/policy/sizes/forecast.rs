//! What is believed of one job's size.

use super::tuning::{BEYOND, OUTRUN};

/// A few sizes, from the least up, that stand for a distribution. They are equal where the size is
/// known.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    /// What it is as likely to pass as not: the size by which to judge its chances.
    pub median: f64,
    /// What it will be on average: the load that the job brings.
    pub mean: f64,
    /// What it may well be: the size to allow for, if the job is to end in time.
    pub high: f64,
    /// The size to allow for where a mistake would hurt other jobs.
    pub tail: f64,
    /// What it will hardly pass. It is infinite until some job has completed.
    pub max: f64,
}

impl Forecast {
    #[inline]
    pub(super) fn new(mean: f64, high: f64, max: f64) -> Self {
        let tail = if high == 0.0 { max } else { high * (max / high).sqrt() };
        Self { median: mean, mean, high, tail, max }
    }

    #[inline]
    pub fn exactly(size: f64) -> Self {
        Self { median: size, mean: size, high: size, tail: size, max: size }
    }

    #[inline]
    pub fn is_exact(&self) -> bool {
        self.mean == self.max
    }

    /// The forecast once the job has had this much work without ending. A wide one grows with the
    /// work, and a narrow one only when the job outruns it.
    #[inline]
    pub fn after(self, work: f64) -> Self {
        if work <= 0.0 || (self.is_exact() && work <= self.mean) {
            return self;
        }
        let max = if work <= self.max {
            self.max
        } else {
            self.max.max(work * BEYOND.min(work / self.mean))
        };
        let high = (work * OUTRUN.min(work / self.mean)).min(max).max(self.high);
        Self::new(self.mean + (high - self.mean) * (work / high).sqrt(), high, max)
    }

    /// The same, where a size of 1 stood for `unit`.
    #[inline]
    pub(super) fn times(self, unit: f64) -> Self {
        let [median, mean, high, tail, max] =
            [self.median, self.mean, self.high, self.tail, self.max].map(|size| size * unit);
        Self { median, mean, high, tail, max }
    }

    /// How many times its mean its tail size is.
    pub(super) fn spread(&self) -> f64 {
        if self.mean > 0.0 { self.tail / self.mean } else { f64::INFINITY }
    }
}
