//! Jobs drawn from distributions, at a chosen load.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::{Tiers, drawn_job, stream, within};
use crate::model::{Job, ModelError, Pool};

/// Jobs arrive this many times faster within a burst than they do on average.
const BURST_PACE: f64 = 10.0;
/// For stretch weights, a job counts as no smaller than this share of the mean size.
const STRETCH_FLOOR: f64 = 0.01;

/// Jobs drawn from distributions. Start from the default, and set fields.
///
/// Arrivals, sizes and weights have a random stream each, so changing one leaves the others alone.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Random {
    /// The expected work that arrives, as a share of what the pool can do. The default is 0.8.
    pub load: f64,
    /// The expected size of a job. The default is 1.
    pub mean_size: f64,
    /// How jobs arrive. The default is Poisson.
    pub arrivals: Arrivals,
    /// How sizes spread about their mean. The default is log-normal, with a sigma of 1.
    pub sizes: Sizes,
    /// How jobs get their weights. The default is the default [`Tiers`].
    pub weights: Weights,
    /// The seed. The default is 1.
    pub seed: u64,
}

/// How jobs arrive.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Arrivals {
    /// Independently, at a steady rate.
    Poisson,
    /// In bursts at ten times the mean rate, with pauses between them.
    Bursty {
        /// The mean number of jobs in a burst.
        jobs: f64,
    },
}

/// How sizes spread about their mean.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Sizes {
    /// The logarithm of the size is normal.
    LogNormal {
        /// The standard deviation of the natural logarithm.
        sigma: f64,
    },
    /// A heavy tail: the share of jobs above a size falls as a power of that size.
    Pareto {
        /// The power. The nearer to 1, the heavier the tail; up to 2, the variance is infinite.
        shape: f64,
    },
    /// Exponential.
    Exponential,
    /// Every job has the mean size.
    Fixed,
}

/// How jobs get their weights.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Weights {
    /// Drawn from tiers, whatever the size.
    Tiers(Tiers),
    /// One over the size, where sizes count as at least a hundredth of the mean.
    Stretch,
}

impl Default for Random {
    fn default() -> Self {
        Self {
            load: 0.8,
            mean_size: 1.0,
            arrivals: Arrivals::Poisson,
            sizes: Sizes::LogNormal { sigma: 1.0 },
            weights: Weights::Tiers(Tiers::default()),
            seed: 1,
        }
    }
}

impl Random {
    /// An endless stream of jobs for `pool`, the first of them at time zero.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn jobs(&self, pool: &Pool) -> Result<impl Iterator<Item = Job> + use<>, ModelError> {
        let mean_gap = self.checked_mean_gap(pool)?;
        let Self { mean_size, arrivals, sizes, weights, seed, .. } = self.clone();
        let [mut for_arrivals, mut for_sizes, mut for_weights] =
            [0, 1, 2].map(|number| stream(seed, number));
        let (time_grid, size_grid) = (Grid::below(mean_gap, 4), Grid::below(mean_size, 6));
        let mut clock = 0.0;
        Ok(std::iter::repeat_with(move || {
            let release = time_grid.round(clock);
            clock += mean_gap * arrivals.draw_gap(&mut for_arrivals);
            let size = size_grid.round_above_zero(mean_size * sizes.draw(&mut for_sizes));
            let weight = match &weights {
                Weights::Tiers(tiers) => tiers.draw(&mut for_weights),
                Weights::Stretch => size.max(STRETCH_FLOOR * mean_size).recip(),
            };
            drawn_job(release, size, weight)
        }))
    }

    fn checked_mean_gap(&self, pool: &Pool) -> Result<f64, ModelError> {
        within("the load", self.load, 1e-6..=1e6, "from 1e-6 to 1e6")?;
        within("the mean size", self.mean_size, 1e-12..=1e12, "from 1e-12 to 1e12")?;
        if let Arrivals::Bursty { jobs } = self.arrivals {
            within("the length of a burst", jobs, 1.0..=1e9, "from 1 to 1e9")?;
        }
        match self.sizes {
            Sizes::LogNormal { sigma } => within("sigma", sigma, 0.0..=5.0, "from 0 to 5")?,
            Sizes::Pareto { shape } => {
                within("the shape", shape, 1.01..=100.0, "from 1.01 to 100")?
            }
            Sizes::Exponential | Sizes::Fixed => 0.0,
        };
        let mean_gap = self.mean_size / (self.load * pool.capacity());
        within("the mean time between arrivals", mean_gap, 1e-24..=1e18, "from 1e-24 to 1e18")
    }
}

impl Arrivals {
    /// The time to the next arrival, with a mean of 1.
    fn draw_gap(self, source: &mut impl Rng) -> f64 {
        let gap: f64 = source.sample(Exp1);
        match self {
            Self::Poisson => gap,
            Self::Bursty { jobs } if source.random_bool(jobs.recip()) => {
                let mean_pause = jobs * (1.0 - BURST_PACE.recip());
                gap / BURST_PACE + mean_pause * source.sample::<f64, _>(Exp1)
            }
            Self::Bursty { .. } => gap / BURST_PACE,
        }
    }
}

impl Sizes {
    /// A size, with a mean of 1.
    fn draw(self, source: &mut impl Rng) -> f64 {
        match self {
            Self::LogNormal { sigma } => {
                (sigma * (source.sample::<f64, _>(StandardNormal) - sigma / 2.0)).exp()
            }
            Self::Pareto { shape } => {
                (1.0 - shape.recip()) * (source.sample::<f64, _>(Exp1) / shape).exp()
            }
            Self::Exponential => source.sample(Exp1),
            Self::Fixed => 1.0,
        }
    }
}

/// Rounds to a number of decimals, so that files are as short and as readable as real logs.
#[derive(Clone, Copy)]
struct Grid {
    steps_in_one: f64,
}

impl Grid {
    /// A grid with steps `digits` powers of ten below `typical`, and no coarser than whole numbers.
    fn below(typical: f64, digits: i32) -> Self {
        Self { steps_in_one: 10f64.powi((digits - typical.log10().floor() as i32).max(0)) }
    }

    fn round(self, value: f64) -> f64 {
        (value * self.steps_in_one).round() / self.steps_in_one
    }

    fn round_above_zero(self, value: f64) -> f64 {
        self.round(value).max(self.steps_in_one.recip())
    }
}
