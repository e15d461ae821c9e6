//! What weights of job have arrived lately: the policy's only forecast of those to come.

use crate::model::Job;
use crate::policy::sizes::{Forecast, class_of};

/// Every so many arrivals, earlier jobs count for less.
const FADE_EVERY: u64 = 1024;
const FADE: f64 = 0.9;
/// A tier is forgotten after this many arrivals without one.
const FORGOTTEN_AFTER: u64 = 32 * FADE_EVERY;

/// Whether more jobs are to be expected. Those of a batch stop, and it should get the whole pool.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Arrivals {
    #[default]
    Coming,
    /// None has come for as long as they had been coming. One machine is still kept.
    Paused,
    /// That machine has idled for as long as the whole pool had been in demand.
    Over,
}

/// The jobs within one doubling of weight.
#[derive(Clone, Copy, Default)]
pub struct Tier {
    class: i32,
    /// The largest weight among them.
    pub weight: f64,
    /// Their number and total size, faded.
    pub jobs: f64,
    pub work: f64,
    /// The most that weight × size may be for one of the latest.
    demand: f64,
    /// The most work that they have brought within about one allowance, faded.
    pub worst_burst: f64,
    /// Their recent work, which leaks away over an allowance.
    burst: f64,
    last_release: f64,
    last_seen: u64,
}

#[derive(Default)]
pub struct Profile {
    /// Classes count from the first weight, to be free of units.
    unit: f64,
    tiers: Vec<Tier>,
    least_weight: Option<f64>,
    arrivals: u64,
    /// The tier with the largest demand.
    most_demanding: usize,
    /// When the first job arrived, and the last.
    span: [f64; 2],
}

impl Profile {
    /// Counts a job of this size, and says whether it is of a new tier.
    #[inline]
    pub fn add(&mut self, now: f64, job: &Job, size: &Forecast, target: f64) -> bool {
        if self.arrivals == 0 {
            (self.unit, self.span[0]) = (job.weight(), now);
        }
        self.span[1] = now;
        self.arrivals += 1;
        if self.arrivals.is_multiple_of(FADE_EVERY) {
            self.tiers.retain(|tier| self.arrivals - tier.last_seen < FORGOTTEN_AFTER);
            for tier in &mut self.tiers {
                tier.jobs *= FADE;
                tier.work *= FADE;
                tier.worst_burst *= FADE;
            }
        }
        self.least_weight = Some(self.least_weight().min(job.weight()));
        let class = class_of(job.weight() / self.unit, 0);
        // Counting has no branch to mispredict, which makes it quicker than a search this short.
        let place = self.tiers.iter().filter(|tier| tier.class > class).count();
        let is_new = self.tiers.get(place).is_none_or(|tier| tier.class != class);
        if is_new {
            self.tiers.insert(place, Tier { class, ..Tier::default() });
        }
        let tier = &mut self.tiers[place];
        tier.weight = tier.weight.max(job.weight());
        tier.jobs += 1.0;
        tier.work += size.mean * f64::from(job.slots());
        if size.max.is_finite() {
            tier.demand = (job.weight() * size.max).max(FADE * tier.demand);
        }
        let demand = tier.demand;
        let weighted_gap = (job.release() - tier.last_release) * job.weight();
        if weighted_gap > 0.0 {
            tier.burst *= target / (target + weighted_gap);
        }
        tier.burst += size.mean;
        tier.worst_burst = tier.worst_burst.max(tier.burst);
        (tier.last_release, tier.last_seen) = (job.release(), self.arrivals);
        if place == self.most_demanding || is_new || demand > self.largest_demand() {
            let by_demand =
                |&a: &usize, &b: &usize| self.tiers[a].demand.total_cmp(&self.tiers[b].demand);
            self.most_demanding = (0..self.tiers.len()).max_by(by_demand).unwrap_or(0);
        }
        is_new
    }

    #[inline]
    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// When no job will have arrived for this many times as long as jobs had been coming.
    #[inline]
    pub fn silent_from(&self, times: f64) -> f64 {
        let [first, last] = self.span;
        last + times * (last - first)
    }

    /// The arrivals in a second, so far.
    #[inline]
    pub fn rate(&self) -> f64 {
        self.arrivals as f64 / (self.span[1] - self.span[0])
    }

    /// Heaviest first.
    pub fn tiers(&self) -> &[Tier] {
        &self.tiers
    }

    #[inline]
    pub fn largest_weight(&self) -> f64 {
        self.tiers.first().map_or(0.0, |tier| tier.weight)
    }

    /// The most that weight × size may be. It says how fast a machine a job may need.
    #[inline]
    pub fn largest_demand(&self) -> f64 {
        self.tiers.get(self.most_demanding).map_or(0.0, |tier| tier.demand)
    }

    /// The least weight ever seen.
    #[inline]
    pub fn least_weight(&self) -> f64 {
        self.least_weight.unwrap_or(f64::INFINITY)
    }
}
