//! How much may be rejected.

use std::ops::AddAssign;

use super::Job;
use super::error::{ModelError, require};

/// The shares of arrived weight and of arrived work that may have been rejected at any moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Budget {
    weight: f64,
    work: f64,
}

impl Budget {
    /// Nothing may be rejected.
    pub const NONE: Self = Self { weight: 0.0, work: 0.0 };

    /// A budget from two fractions.
    ///
    /// # Errors
    /// If either is outside 0 to 1.
    pub fn new(weight: f64, work: f64) -> Result<Self, ModelError> {
        let share =
            |field, value| require((0.0..=1.0).contains(&value), field, value, "from 0 to 1");
        Ok(Self { weight: share("the budget", weight)?, work: share("the work budget", work)? })
    }

    /// A budget for weight, with five times that share of work (at most all of it).
    ///
    /// # Errors
    /// If the fraction is outside 0 to 1.
    pub fn of_weight(weight: f64) -> Result<Self, ModelError> {
        Self::new(weight, (5.0 * weight).min(1.0))
    }

    /// The share of weight.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The share of work.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// Whether no job at all can be rejected. Every job has weight, so that share decides.
    pub fn is_none(&self) -> bool {
        self.weight == 0.0
    }
}

/// Reads a share as a fraction: `1%` or `0.01`.
///
/// # Errors
/// If it is not from 0% to 100%, or is a bare number such as `1`, which could be meant either way.
pub fn parse_share(text: &str) -> Result<f64, ModelError> {
    let text = text.trim();
    let percent = text.strip_suffix('%');
    let advice = match (percent.unwrap_or(text).trim().parse::<f64>(), percent) {
        (Ok(number @ 0.0..=100.0), Some(_)) => return Ok(number / 100.0),
        (Ok(number @ 0.0..1.0), None) => return Ok(number),
        (Ok(1.0..=100.0), None) => {
            &format!("write {text}% for a percentage, or a fraction below 1")
        }
        (Ok(_), _) => "a share is from 0% to 100%",
        (Err(_), _) => "write a share such as 1% or 0.01",
    };
    Err(ModelError::Syntax(advice.to_owned()))
}

/// The total weight and work of some jobs.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Amount {
    /// The sum of their weights.
    pub weight: f64,
    /// The sum of their sizes, each times its slots.
    pub work: f64,
}

impl Amount {
    /// This amount as fractions of `whole`. A share of nothing is zero.
    pub fn share_of(self, whole: Self) -> Self {
        let share = |part: f64, all: f64| if all > 0.0 { part / all } else { 0.0 };
        Self { weight: share(self.weight, whole.weight), work: share(self.work, whole.work) }
    }
}

impl From<&Job> for Amount {
    #[inline]
    fn from(job: &Job) -> Self {
        Self { weight: job.weight(), work: job.work() }
    }
}

impl AddAssign for Amount {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.weight += other.weight;
        self.work += other.work;
    }
}
