//! The search for the highest target that some test refutes.

/// The search ends at this relative gap while it is cheap, and at the coarse one once it is not.
const FINE: f64 = 1e-12;
const COARSE: f64 = 5e-4;

/// Tries just above a known bound, gallops up to a target that stands, and then bisects.
pub(super) struct Bisection {
    refuted: f64,
    standing: f64,
    target: f64,
    stride: f64,
}

impl Bisection {
    /// The bound must not be zero.
    pub(super) fn new(bound: f64) -> Self {
        let target = bound * (1.0 + FINE / 2.0);
        Self { refuted: bound, standing: f64::INFINITY, target, stride: 2.0 }
    }

    /// The target to test next, unless there is too little left to gain.
    pub(super) fn target(&self, is_cheap: bool) -> Option<f64> {
        let precision = if is_cheap { FINE } else { COARSE };
        (self.standing > self.refuted * (1.0 + precision)).then_some(self.target)
    }

    /// Takes the result of the test.
    pub(super) fn record(&mut self, is_refuted: bool) {
        *(if is_refuted { &mut self.refuted } else { &mut self.standing }) = self.target;
        self.target = self.refuted * (self.standing / self.refuted).sqrt().min(self.stride);
        self.stride *= 2.0;
    }

    /// The best bound so far.
    pub(super) fn refuted(&self) -> f64 {
        self.refuted
    }
}
