//! The pools of a log: read, or chosen from the log itself, and checked against its load.

use anyhow::Result;

use super::{Log, PoolBasis};
use crate::formats::read::error::ReadError;
use crate::formats::read::machines::{self, Machines};
use crate::formats::read::values::DecimalMark;
use crate::model::{Job, Labels, Machine, Pool};
use crate::wording::{counted, number};

/// The spec that asks for a pool to be chosen.
pub const AUTO: &str = "auto";
const CHOSEN_LOAD: f64 = 0.8;
/// Loads past these are more likely a wrong unit than a real pool's.
const IDLE: f64 = 0.01;
const SWAMPED: f64 = 50.0;

/// Reads a pool: a count of machines of speed 1, `COUNTxSPEED,...`, or the name of a table of
/// machines or a SimGrid platform.
///
/// # Errors
/// If `spec` is neither a pool nor a file that holds one.
pub fn read_pool(spec: &str) -> Result<Pool, ReadError> {
    machines::read(spec).map(|machines| machines.pool().clone()).map_err(ReadError::of)
}

/// The machines of each spec, or `None` for one that is to be chosen.
pub(super) fn read_specs(
    specs: &[String],
    decimal: Option<DecimalMark>,
) -> Result<Vec<Option<Machines>>> {
    let read =
        |spec: &String| (spec != AUTO).then(|| machines::read_with(spec, decimal)).transpose();
    specs.iter().map(read).collect()
}

/// How many machines of speed 1 a log suggests for the jobs of each set of needs, and on what basis.
#[derive(Debug, Clone)]
pub(super) struct Suggestion {
    groups: Vec<(Labels, usize)>,
    basis: PoolBasis,
}

impl Log {
    /// The same jobs on other pools, each a spec, a file or `auto`. Releases that the `load` option
    /// has moved stay where they are.
    ///
    /// # Errors
    /// If a pool cannot be read.
    pub fn with_machines(self, specs: &[String]) -> Result<Self, ReadError> {
        read_specs(specs, self.decimal)
            .and_then(|machines| self.on(machines))
            .map_err(ReadError::of)
    }

    /// The same jobs on these pools.
    #[must_use]
    pub fn with_pools(mut self, pools: Vec<Pool>) -> Self {
        let before = self.forget_pools();
        self.pools = pools;
        self.measure_pools(before)
    }

    /// Gives how many notes and warnings are left.
    fn forget_pools(&mut self) -> [usize; 2] {
        let [remarks, warnings] = std::mem::take(&mut self.pool_notes);
        self.notes.remarks.drain(remarks);
        self.notes.warnings.drain(warnings);
        (self.pools, self.pool_basis) = (Vec::new(), PoolBasis::Given);
        [self.notes.remarks.len(), self.notes.warnings.len()]
    }

    pub(super) fn on(mut self, machines: Vec<Option<Machines>>) -> Result<Self> {
        let before = self.forget_pools();
        for machines in machines {
            let pool = match machines {
                Some(machines) => {
                    self.notes.remarks.extend(machines.remarks.iter().cloned());
                    machines.pool_relative_to(self.flops)?
                }
                None => self.choose_pool()?,
            };
            self.pools.push(pool);
        }
        Ok(self.measure_pools(before))
    }

    /// The notes and warnings from `before` on are about the pools.
    fn measure_pools(mut self, before: [usize; 2]) -> Self {
        self.loads = self.pools.iter().map(|pool| self.workload.load(pool)).collect();
        self.check_load();
        self.pool_notes =
            [before[0]..self.notes.remarks.len(), before[1]..self.notes.warnings.len()];
        self
    }

    /// Forgets the recorded runs, which are no guide to flow times, but keeps what they say of the
    /// pool.
    pub(super) fn set_runs_aside(&mut self) {
        self.peak_running();
        self.suggested = Some(self.suggestion()).filter(|pool| pool.basis != PoolBasis::Load);
        self.details.forget_runs();
    }

    /// The size of the pool that the runs which were set aside suggest.
    pub(super) fn suggested_machines(&self) -> Option<usize> {
        Some(self.suggested.as_ref()?.groups.iter().map(|&(_, machines)| machines).sum())
    }

    fn suggestion(&self) -> Suggestion {
        let (jobs, origin) = (self.workload.jobs(), self.workload.origin());
        let is_plain = !self.workload.is_constrained();
        if let Some(peak) = is_plain.then(|| self.peak_running()).flatten() {
            return Suggestion {
                groups: vec![(Labels::NONE, peak)],
                basis: PoolBasis::RecordedPeak,
            };
        }
        let span = jobs.first().zip(jobs.last()).map_or(0.0, |(a, b)| b.release() - a.release());
        let (mut groups, mut basis) = (Vec::new(), PoolBasis::RecordedPeak);
        for (needs, positions) in by_needs(jobs) {
            let own = || positions.iter().map(|&at| (at as usize, &jobs[at as usize]));
            let widest = own().map(|(_, job)| job.slots() as usize).max().unwrap_or(1);
            let is_whole = positions.len() == jobs.len() && widest > 1;
            let stated = self.notes.stated_machines.filter(|&stated| is_whole && stated >= widest);
            basis = stated.map_or(basis, |_| PoolBasis::Stated);
            let machines = stated.or_else(|| self.details.peak(own(), origin, Job::slots));
            let machines = machines.unwrap_or_else(|| {
                basis = PoolBasis::Load;
                let load = own().map(|(_, job)| job.work()).sum::<f64>() / span;
                // A load of just 0.8 may come out a rounding above it.
                if load.is_finite() { (load / CHOSEN_LOAD - 1e-9).ceil() as usize } else { 1 }
            });
            groups.push((needs, machines.max(widest)));
        }
        Suggestion { groups, basis }
    }

    fn choose_pool(&mut self) -> Result<Pool> {
        let Suggestion { groups, basis } =
            self.suggested.clone().unwrap_or_else(|| self.suggestion());
        let one = Machine::new(1.0)?;
        let alike =
            |&(needs, count): &_| std::iter::repeat_n(one.clone().with_labels(needs), count);
        let pool = Pool::of_machines(groups.iter().flat_map(alike).take(Pool::MAX_MACHINES))?;
        let why = match basis {
            PoolBasis::Stated => "as many as the log's header states",
            PoolBasis::RecordedPeak if self.models_widths() => {
                "as many as the log shows in use at once"
            }
            PoolBasis::RecordedPeak => "as many as the log shows jobs running at once",
            _ if self.workload.load(&pool).is_none() => {
                "as the jobs come all at once and so have no load"
            }
            _ if self.models_widths() => {
                "the fewest that fit every job and keep the load within 0.8"
            }
            _ => "the fewest that keep the load within 0.8",
        };
        self.notes.remarks.push(format!(
            "the pool is {} of speed 1, {why}{}; --machines gives another",
            counted(pool.speeds().len(), "machine"),
            if groups.len() > 1 { ", counted apart for each set of needs" } else { "" },
        ));
        if self.pools.is_empty() {
            self.pool_basis = basis;
        }
        Ok(pool)
    }

    fn check_load(&mut self) {
        let on_one = || {
            self.traits
                .bare_release
                .as_ref()
                .and_then(|_| self.workload.load(&Pool::new([(1, 1.0)]).ok()?))
        };
        let Some(load) = self.loads.first().copied().unwrap_or_else(on_one) else { return };
        let (shown, warnings) = (number(load), &mut self.notes.warnings);
        if let (Some(heading), true) = (&self.traits.bare_release, load > 0.0 && load < IDLE) {
            let pool = if self.pools.is_empty() { " even on one machine" } else { "" };
            warnings.push(format!(
                "the offered load is only {shown}{pool}; {heading} was read as seconds, so if it \
                 is in milliseconds, pass --release-unit ms (or us, ns)"
            ));
        }
        // `--load 1` may come out a rounding above 1. A pool that is taken from the record did
        // the work, and its load passes 1 only through jobs that run on after the last release.
        if load <= 1.0 + 1e-9 || self.pools.is_empty() || self.pool_basis != PoolBasis::Given {
            return;
        }
        warnings.push(format!(
            "the offered load is {shown}, above 1: work arrives faster than the pool can do it; \
             --load 0.8 spreads the releases out"
        ));
        if let (Some(heading), true) = (&self.traits.bare_size, load > SWAMPED) {
            warnings.push(format!(
                "so high a load suggests a wrong unit; {heading} was read as seconds, so if it is \
                 in milliseconds, pass --size-unit ms (or us, ns)"
            ));
        }
    }
}

/// The positions of the jobs with each set of needs, in order of first use. There is at least one set.
fn by_needs(jobs: &[Job]) -> Vec<(Labels, Vec<u32>)> {
    let first = jobs.first().map_or(Labels::NONE, Job::needs);
    let (mut sets, mut numbers) = (vec![(first, Vec::new())], foldhash::HashMap::default());
    for (job, position) in jobs.iter().zip(0..) {
        let mut new = || {
            sets.push((job.needs(), Vec::new()));
            sets.len() - 1
        };
        let number = if job.needs() == first {
            0
        } else {
            *numbers.entry(job.needs()).or_insert_with(&mut new)
        };
        sets[number].1.push(position);
    }
    sets
}
