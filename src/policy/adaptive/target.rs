//! The worst weighted flow time that the policy aims at.
//!
//! It is what has lately been seen, since doing better for other jobs gains nothing, or more
//! while the queue calls for more. A forecast that does not come true leaves no trace.

use super::tuning::{CALM_MARGIN, PERIOD};

/// Forgives the rounding in a weighted flow time that was computed twice.
const ROUNDING: f64 = 1.0 + 1e-9;

#[derive(Default)]
pub struct Target {
    value: f64,
    /// The worst of the jobs started, less what calm periods have taken off it.
    observed: f64,
    /// That, when the queue was last empty, or a job was last rejected.
    settled: f64,
    /// The worst of this period, and of the one before.
    recent: [f64; 2],
    starts: usize,
}

impl Target {
    #[inline]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether a forecast holds it up.
    #[inline]
    pub fn is_raised(&self) -> bool {
        self.value > self.observed
    }

    /// The target, less any forecast.
    #[inline]
    pub fn observed(&self) -> f64 {
        self.observed
    }

    #[inline]
    pub fn allows(&self, weighted_flow: f64) -> bool {
        weighted_flow <= self.value * ROUNDING
    }

    /// Makes room for a forecast, until [`relax`](Self::relax).
    #[inline]
    pub fn raise(&mut self, weighted_flow: f64) {
        self.value = self.value.max(weighted_flow);
    }

    /// The logarithm of how far the observed worst has risen since it was [settled](Self::settle).
    pub fn creep(&self) -> f64 {
        if self.settled > 0.0 { (self.observed / self.settled).ln().max(0.0) } else { 0.0 }
    }

    #[inline]
    pub fn settle(&mut self) {
        self.settled = self.observed;
    }

    /// Forgets all forecasts.
    #[inline]
    pub fn relax(&mut self) {
        self.value = self.observed;
    }

    /// A job started, and should end with this weighted flow time. A period is longer on a large
    /// pool, where one wave of jobs is many starts.
    #[inline]
    pub fn started(&mut self, weighted_flow: f64, machines: usize) {
        self.record(weighted_flow);
        self.starts += 1;
        if self.starts >= PERIOD + 4 * machines {
            self.observed = self.observed.min(CALM_MARGIN * self.recent[0].max(self.recent[1]));
            self.recent = [0.0, self.recent[0]];
            self.starts = 0;
        }
    }

    /// A job has had, or will have, this weighted flow time.
    #[inline]
    pub fn record(&mut self, weighted_flow: f64) {
        if weighted_flow > self.recent[0] {
            self.recent[0] = weighted_flow;
            self.observed = self.observed.max(weighted_flow);
            if self.settled == 0.0 {
                self.settle();
            }
            self.raise(weighted_flow);
        }
    }
}
