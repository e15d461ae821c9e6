//! Workloads made from a schedule, so that their optimum is known.
//!
//! Each machine is filled with runs, one after another. A run of weight w lasts at most F/w, and
//! its job is released at most F/w before the run ends, so the schedule achieves F. The first job
//! takes all of F/w on the fastest machine, so no schedule does better.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{Tiers, drawn_job, stream, within};
use crate::model::{Job, MachineId, ModelError, Outcome, Pool, Status};

/// A workload made from a schedule, so that its optimum is known. Start from the default, and set
/// fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Planted {
    /// The optimum that the workload has, up to the rounding of its times. The default is 1,000.
    pub optimum: f64,
    /// The expected share of its time for which each machine is busy, up to 1. The default is 0.8.
    pub load: f64,
    /// The weights.
    pub tiers: Tiers,
    /// The seed. The default is 1.
    pub seed: u64,
}

impl Default for Planted {
    fn default() -> Self {
        Self { optimum: 1000.0, load: 0.8, tiers: Tiers::default(), seed: 1 }
    }
}

impl Planted {
    /// `count` jobs for `pool`, each with its place in an optimal schedule.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn jobs(
        &self,
        pool: &Pool,
        count: usize,
    ) -> Result<impl Iterator<Item = (Job, Outcome)> + use<>, ModelError> {
        within("the optimum", self.optimum, 1e-6..=1e9, "from 1e-6 to 1e9")?;
        within("a planted load", self.load, 1e-3..=1.0, "from 0.001 to 1")?;
        for (_, speed) in pool.groups() {
            within("a speed to plant on", speed, 1e-6..=1e9, "from 1e-6 to 1e9")?;
        }
        let machines = 0..pool.speeds().len() as u32;
        Ok(Planting {
            settings: self.clone(),
            speeds: pool.speeds().to_vec(),
            longest_flow: self.optimum / self.tiers.lightest(),
            source: stream(self.seed, 0),
            free: machines.map(|machine| Reverse((0, MachineId(machine)))).collect(),
            unreleased: BTreeMap::new(),
            planted: 0,
            count,
        })
    }
}

/// Times are never negative here, so their bits order as they do.
struct Planting {
    settings: Planted,
    speeds: Vec<f64>,
    longest_flow: f64,
    source: ChaCha8Rng,
    /// Each machine, by the time at which its next run starts.
    free: BinaryHeap<Reverse<(u64, MachineId)>>,
    /// Jobs by release, kept until no later run can have an earlier release.
    unreleased: BTreeMap<(u64, usize), (Job, Outcome)>,
    planted: usize,
    count: usize,
}

impl Planting {
    fn plant(&mut self, machine: MachineId, start: f64) -> f64 {
        let Planted { optimum, load, ref tiers, .. } = self.settings;
        let weight = tiers.draw(&mut self.source);
        let (allowance, speed) = (optimum / weight, self.speeds[machine.index()]);
        let share = if self.planted == 0 { 1.0 } else { 1.0 - self.source.random::<f64>() };
        let wait = (1.0 - share) * allowance * self.source.random::<f64>();
        let job = drawn_job((start - wait).max(0.0), share * allowance * speed, weight);
        let end = start + job.size() / speed;
        let outcome = Outcome::ran(Status::Completed, machine, start, end);
        self.unreleased.insert((job.release().to_bits(), self.planted), (job, outcome));
        self.planted += 1;
        let mean_pause = (end - start) * (load.recip() - 1.0);
        end + 2.0 * mean_pause * self.source.random::<f64>()
    }
}

impl Iterator for Planting {
    type Item = (Job, Outcome);

    fn next(&mut self) -> Option<Self::Item> {
        while self.planted < self.count {
            let &Reverse((start, machine)) = self.free.peek()?;
            let start = f64::from_bits(start);
            let first = self.unreleased.values().next();
            if first.is_some_and(|(job, _)| job.release() <= start - self.longest_flow) {
                break;
            }
            let next_start = self.plant(machine, start);
            *self.free.peek_mut()? = Reverse((next_start.to_bits(), machine));
        }
        self.unreleased.pop_first().map(|(_, planted)| planted)
    }
}
