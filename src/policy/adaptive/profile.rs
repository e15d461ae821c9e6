//! What kinds of job have arrived lately: the policy's only forecast of those to come.

use super::class_of;
use super::tuning::SILENCE;
use crate::model::Job;

/// Every so many arrivals, earlier jobs count for less.
const FADE_EVERY: u64 = 1024;
const FADE: f64 = 0.9;
/// A kind of job is forgotten after this many arrivals without one.
const MEMORY: u64 = 32 * FADE_EVERY;

/// The jobs within one doubling of weight.
#[derive(Clone, Copy, Default)]
pub struct Kind {
    class: i32,
    /// The largest weight among them.
    pub weight: f64,
    /// Their total size, faded.
    pub work: f64,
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
    kinds: Vec<Kind>,
    largest_demand: f64,
    least_weight: Option<f64>,
    arrivals: u64,
    /// When the first job arrived, and the last.
    span: [f64; 2],
}

impl Profile {
    /// Counts a job, and says whether it is of a new kind.
    #[inline]
    pub fn add(&mut self, now: f64, job: &Job, target: f64) -> bool {
        if self.arrivals == 0 {
            (self.unit, self.span[0]) = (job.weight(), now);
        }
        self.span[1] = now;
        self.arrivals += 1;
        if self.arrivals.is_multiple_of(FADE_EVERY) {
            self.kinds.retain(|kind| self.arrivals - kind.last_seen < MEMORY);
            for kind in &mut self.kinds {
                kind.work *= FADE;
                kind.worst_burst *= FADE;
            }
            self.largest_demand *= FADE;
        }
        self.largest_demand = self.largest_demand.max(job.weight() * job.size());
        self.least_weight = Some(self.least_weight().min(job.weight()));
        let class = class_of(job.weight() / self.unit, 0);
        // Counting has no branch to mispredict, which makes it quicker than a search this short.
        let place = self.kinds.iter().filter(|kind| kind.class > class).count();
        let is_new = self.kinds.get(place).is_none_or(|kind| kind.class != class);
        if is_new {
            self.kinds.insert(place, Kind { class, ..Kind::default() });
        }
        let kind = &mut self.kinds[place];
        kind.weight = kind.weight.max(job.weight());
        kind.work += job.size();
        let weighted_gap = (job.release() - kind.last_release) * job.weight();
        if weighted_gap > 0.0 {
            kind.burst *= target / (target + weighted_gap);
        }
        kind.burst += job.size();
        kind.worst_burst = kind.worst_burst.max(kind.burst);
        (kind.last_release, kind.last_seen) = (job.release(), self.arrivals);
        is_new
    }

    #[inline]
    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// When the arrivals will seem to have stopped, as those of a batch do, if no other comes.
    #[inline]
    pub fn silent_from(&self) -> f64 {
        let [first, last] = self.span;
        last + SILENCE * (last - first)
    }

    /// Heaviest first.
    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    #[inline]
    pub fn largest_weight(&self) -> f64 {
        self.kinds.first().map_or(0.0, |kind| kind.weight)
    }

    /// The least weight ever seen.
    #[inline]
    pub fn least_weight(&self) -> f64 {
        self.least_weight.unwrap_or(f64::INFINITY)
    }

    /// The largest weight × size, faded. It says how fast a machine a job may need.
    #[inline]
    pub fn largest_demand(&self) -> f64 {
        self.largest_demand
    }
}
