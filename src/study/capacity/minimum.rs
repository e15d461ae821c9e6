//! What every scheduler needs, even one that knows the future.

use super::offer::Catalog;
use crate::bound::deadlines::{Goal, Span, most_at_once};
use crate::model::{Job, Pool, Workload};
use crate::study::deadlines::{BestSpeeds, Impossible};

/// The least capacity is proved to within this factor.
const PRECISION: f64 = 1.01;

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
        let is_beyond =
            |count, speed| Pool::new([(count, speed)]).is_ok_and(|it| goal.is_beyond(&it));

        // A pool that is too small shows that every smaller one is.
        let (mut machines, mut enough) = (goal.busy_at_once(fastest).max(widest), ample[0]);
        while machines < enough {
            let middle = machines.midpoint(enough);
            if is_beyond(middle, fastest) { machines = middle + 1 } else { enough = middle }
        }
        let capacity = match catalog.offers.len() {
            1 => 0.0,
            _ => least_capacity(machines as f64 * fastest, |speed| goal.is_beyond_pooled(speed)),
        };
        let least = |prices: &mut dyn Iterator<Item = f64>| prices.fold(f64::INFINITY, f64::min);
        let by_count = least(&mut adequate.iter().map(|offer| offer.price))
            + (machines - 1) as f64 * least(&mut catalog.offers.iter().map(|offer| offer.price));
        let by_capacity =
            capacity * least(&mut catalog.offers.iter().map(|it| it.price / it.speed));
        let price = by_count.max(by_capacity);
        Some(Self { machines, price, capacity, adequate: adequate.len(), ample })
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
