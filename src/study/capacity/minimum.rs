//! What every scheduler needs, even one that knows the future.

use super::offer::{Catalog, Offer};
use crate::bound::deadlines::{Goal, Span, most_at_once};
use crate::model::{Job, Pool, Workload};
use crate::study::deadlines::{BestSpeeds, Impossible};

/// The least capacity is proved to within this factor.
const PRECISION: f64 = 1.01;
/// A value that a sample suggests is tried at these shares of itself, until one is proved.
const RETREATS: [f64; 4] = [0.97, 0.9, 0.75, 0.5];

/// What any pool that reaches the goal must have. All of it is proved.
#[derive(Debug, Clone)]
pub(crate) struct Minimum {
    pub machines: usize,
    pub price: f64,
    /// The sum of its speeds.
    capacity: f64,
    /// How many of the offers, fastest first, are fast enough for a pool to need nothing faster.
    pub(super) adequate: usize,
    /// For each of those, how many machines let every job start at once.
    pub(super) ample: Vec<usize>,
}

impl Minimum {
    /// What is quick to prove, before it is [raised](Self::raised).
    ///
    /// There is none if too many jobs would be late even alone on the fastest offer.
    /// Those of `all` that are not in the goal may be late, but must still have a place.
    pub(super) fn new(goal: &Goal<'_>, all: &Workload, catalog: &Catalog) -> Option<Self> {
        let is_adequate = |speed| Impossible::new(all, &BestSpeeds::all(speed)).jobs <= goal.misses;
        let adequate =
            &catalog.offers[..catalog.offers.partition_point(|offer| is_adequate(offer.speed))];
        let fastest = adequate.first()?.speed;
        let runs = |speed: f64| {
            all.jobs().iter().map(move |job| {
                let from = job.release();
                Span { from, to: from + job.size() / speed, slots: job.slots() }
            })
        };
        let widest = all.jobs().iter().map(Job::slots).max().unwrap_or(1) as usize;
        let ample: Vec<_> = (adequate.iter())
            .map(|offer| most_at_once(runs(offer.speed)).clamp(widest, Pool::MAX_MACHINES))
            .collect();
        let machines = goal.busy_at_once(fastest).max(widest);
        Some(Self { machines, price: 0.0, capacity: 0.0, adequate: adequate.len(), ample })
    }

    /// The same, with what the work itself needs. `hint` is the minimum of a sample, and its scale.
    pub(super) fn raised(
        &self,
        goal: &Goal<'_>,
        catalog: &Catalog,
        hint: Option<(&Self, f64)>,
    ) -> Self {
        let fastest = catalog.offers[0].speed;
        let is_beyond = |count| Pool::new([(count, fastest)]).is_ok_and(|it| goal.is_beyond(&it));
        let is_too_little = |capacity| goal.is_beyond_pooled(capacity);
        let is_mixed = catalog.offers.len() > 1;
        let (machines, capacity) = match hint {
            Some((hint, scale)) => {
                let counts = RETREATS.map(|share| (share * scale * hint.machines as f64) as usize);
                let mut counts = counts.into_iter().filter(|&count| count >= self.machines);
                let mut capacities = RETREATS.iter().map(|share| share * scale * hint.capacity);
                (
                    counts.find(|&count| is_beyond(count)).map_or(self.machines, |it| it + 1),
                    capacities.find(|&it| is_mixed && is_too_little(it)).unwrap_or(0.0),
                )
            }
            None => {
                // A pool that is too small shows that every smaller one is.
                let (mut machines, mut enough) = (self.machines, self.ample[0]);
                while machines < enough {
                    let middle = machines.midpoint(enough);
                    if is_beyond(middle) { machines = middle + 1 } else { enough = middle }
                }
                let most = machines as f64 * fastest;
                (machines, if is_mixed { least_capacity(most, is_too_little) } else { 0.0 })
            }
        };
        let least = |offers: &[Offer], price: fn(&Offer) -> f64| {
            offers.iter().map(price).fold(f64::INFINITY, f64::min)
        };
        let by_count = least(&catalog.offers[..self.adequate], |offer| offer.price)
            + (machines - 1) as f64 * least(&catalog.offers, |offer| offer.price);
        let by_capacity = capacity * least(&catalog.offers, |offer| offer.price / offer.speed);
        Self { machines, price: by_count.max(by_capacity), capacity, ..self.clone() }
    }

    /// Whether a mix has all that is needed, and so is worth a simulation.
    pub(super) fn admits(&self, catalog: &Catalog, mix: &[usize]) -> bool {
        mix.iter().sum::<usize>() >= self.machines
            && mix[..self.adequate].iter().any(|&count| count > 0)
            && catalog.capacity(mix) >= self.capacity
    }
}

/// The largest capacity below `most` that is found to be too little, or else zero.
fn least_capacity(most: f64, is_too_little: impl Fn(f64) -> bool) -> f64 {
    let mut halves = std::iter::successors(Some(most), |capacity| Some(capacity / 2.0)).take(12);
    let Some(mut low) = halves.find(|&capacity| is_too_little(capacity)) else { return 0.0 };
    let mut high = most.min(2.0 * low);
    while high > low * PRECISION {
        let middle = (low * high).sqrt();
        if is_too_little(middle) { low = middle } else { high = middle }
    }
    low
}
