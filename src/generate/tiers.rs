//! A few weights, each with its share of the jobs.

use rand::{Rng, RngExt};

use super::within;
use crate::model::ModelError;

/// A few weights, each with its share of the jobs. The default is 1, 10 and 100 in equal shares.
#[derive(Debug, Clone, PartialEq)]
pub struct Tiers {
    /// Each weight, with the sum of its share and those before it.
    steps: Vec<(f64, f64)>,
}

impl Tiers {
    /// Tiers from `(weight, share)` pairs. Only the proportions of the shares matter.
    ///
    /// # Errors
    /// If there are none, or a weight or a share is outside 1e-12 to 1e12.
    pub fn new(tiers: impl IntoIterator<Item = (f64, f64)>) -> Result<Self, ModelError> {
        let check = |field, value| within(field, value, 1e-12..=1e12, "from 1e-12 to 1e12");
        let (mut steps, mut total) = (Vec::new(), 0.0);
        for (weight, share) in tiers {
            total += check("a tier's share", share)?;
            steps.push((check("a tier's weight", weight)?, total));
        }
        within("the number of tiers", steps.len() as f64, 1.0..=f64::MAX, "at least 1")?;
        Ok(Self { steps })
    }

    pub(super) fn draw(&self, source: &mut impl Rng) -> f64 {
        let last = self.steps.len() - 1;
        let point = source.random::<f64>() * self.steps[last].1;
        self.steps[self.steps[..last].partition_point(|&(_, total)| total <= point)].0
    }

    pub(super) fn lightest(&self) -> f64 {
        self.steps.iter().map(|&(weight, _)| weight).fold(f64::INFINITY, f64::min)
    }
}

impl Default for Tiers {
    fn default() -> Self {
        Self { steps: vec![(1.0, 1.0), (10.0, 2.0), (100.0, 3.0)] }
    }
}
