//! Sections 3 and 5: the nested intervals I(k, ℓ, F) = t₀ + [ℓ, ℓ + 1) × Fεᵏ/ε³.

use super::Epsilon;
use super::classes::{Class, Classes};

/// Times that differ by less than this share of their size are one instant. Without it, rounding
/// would decide on which side of a boundary a job falls, and so would the choice of time unit.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// One of the paper's intervals I(k, ℓ, F). It holds its start but not its end.
///
/// A window too short for the clock to measure starts and ends at the instant that its jobs arrive.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Window {
    /// The class k: its jobs weigh at least (1/ε)ᵏ, and less than 1/ε times that.
    pub class: i32,
    /// The F that sets its length.
    pub guess: f64,
    /// When it starts.
    pub start: f64,
    /// When it ends.
    pub end: f64,
}

/// Every window under one guess.
pub(super) struct Grid {
    pub(super) classes: Classes,
    /// F. It is zero until a job with a size gives a first guess.
    pub(super) guess: f64,
    /// t₀.
    pub(super) origin: f64,
}

impl Grid {
    pub(super) fn new(epsilon: Epsilon, guess: f64) -> Self {
        Self { classes: Classes::new(epsilon), guess, origin: 0.0 }
    }

    /// Fεᵏ: the longest that a job of this class may take on a machine that is valid for it.
    pub(super) fn allowance(&self, class: Class) -> f64 {
        self.classes.shrink(self.guess, class)
    }

    /// Fεᵏ/ε³.
    pub(super) fn length(&self, class: Class) -> f64 {
        self.classes.shrink(self.guess * self.classes.q().pow(3) as f64, class)
    }

    /// How far from `time` another may be, and still be the same instant.
    pub(super) fn slack(&self, time: f64) -> f64 {
        ROUNDING * time.abs().max(self.origin.abs())
    }

    /// The window of this class that holds `time`.
    pub(super) fn window(&self, class: Class, time: f64) -> Window {
        let (length, slack) = (self.length(class), self.slack(time));
        if length <= 4.0 * slack {
            return Window { class, guess: self.guess, start: time, end: time };
        }
        let time = time + slack;
        // The quotient is rounded, so the boundaries themselves have the last word.
        let mut index = (((time - self.origin) / length) as u64).saturating_sub(1);
        while self.boundary(class, index + 1) <= time {
            index += 1;
        }
        let [start, end] = [index, index + 1].map(|index| self.boundary(class, index));
        Window { class, guess: self.guess, start, end }
    }

    /// Where window number `index` starts. The time is worked out in the lowest class that has a
    /// boundary there, so that windows that end together end at the very same number.
    fn boundary(&self, mut class: Class, mut index: u64) -> f64 {
        let q = self.classes.q();
        while index > 0 && index.is_multiple_of(q) && class > self.classes.lowest() {
            (class, index) = (class - 1, index / q);
        }
        self.origin + index as f64 * self.length(class)
    }
}
