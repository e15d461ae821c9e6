//! Which deadlines a schedule met, which could not be met, and how many no schedule could meet.

use crate::bound::deadlines::Goal;
use crate::formats::Log;
use crate::model::{Job, JobId, Labels, Outcome, Pool, Schedule, Status, Workload};
use crate::simulate::{Summary, Tier};

/// A deadline is met at a flow time of up to this many times it, which allows for rounding.
pub(crate) const ON_TIME: f64 = 1.0 + 1e-9;

/// The best speed at which each job could run.
pub(crate) struct BestSpeeds {
    /// For a job that can run on any one machine.
    fastest: f64,
    /// For each set of needs, the best speed at each width, from one slot up.
    by_width: Option<foldhash::HashMap<Labels, Vec<f64>>>,
}

impl BestSpeeds {
    pub fn on(pool: &Pool, workload: &Workload) -> Self {
        let mut by_width = foldhash::HashMap::default();
        let jobs = if workload.is_constrained() { workload.jobs() } else { &[] };
        for job in jobs.iter().filter(|job| job.is_constrained()) {
            by_width.entry(job.needs()).or_insert_with(|| best_by_width(pool, job.needs()));
        }
        Self { fastest: pool.speeds()[0], by_width: Some(by_width) }
    }

    /// On as many machines of one speed as any job wants.
    pub fn all(speed: f64) -> Self {
        Self { fastest: speed, by_width: None }
    }

    /// The job's shortest run time. It is infinite if the pool has no place for it.
    #[inline]
    pub fn run_time(&self, job: &Job) -> f64 {
        match self.by_width.as_ref().filter(|_| job.is_constrained()) {
            None => job.size() / self.fastest,
            Some(by_width) => (by_width[&job.needs()].get(job.slots() as usize - 1))
                .map_or(f64::INFINITY, |speed| job.size() / speed),
        }
    }

    /// Whether the job would miss its deadline even with no wait.
    #[inline]
    pub fn is_impossible(&self, job: &Job) -> bool {
        is_late(job, self.run_time(job))
    }
}

/// A wide job stays on one host, and runs at the speed of its slowest machine.
fn best_by_width(pool: &Pool, needs: Labels) -> Vec<f64> {
    let (mut best, mut by_host) = (Vec::new(), foldhash::HashMap::default());
    for machine in pool.machines().filter(|machine| machine.labels().covers(needs)) {
        let count = by_host.entry(machine.host().map(str::to_owned)).or_insert(0);
        *count += 1;
        if *count > best.len() {
            best.push(machine.speed());
        }
    }
    best
}

/// Whether this flow time misses the job's deadline, if it has one.
#[inline]
pub(super) fn is_late(job: &Job, flow: f64) -> bool {
    job.deadline().is_some_and(|deadline| flow > deadline * ON_TIME)
}

/// A job's flow time, which is infinite unless it completed.
#[inline]
pub(super) fn flow_time(job: &Job, outcome: &Outcome) -> f64 {
    match outcome.status() {
        Status::Completed => outcome.end() - job.release(),
        _ => f64::INFINITY,
    }
}

/// The jobs that have no wait to blame.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Impossible {
    /// How many would miss their deadlines even with no wait.
    pub jobs: usize,
    /// How many have a deadline at all.
    pub among: usize,
    /// The first with the largest run time over its deadline, and that ratio.
    pub worst: Option<(JobId, f64)>,
}

impl Impossible {
    pub fn new(workload: &Workload, speeds: &BestSpeeds) -> Self {
        let mut found = Self::default();
        for (job, id) in workload.jobs().iter().zip(0..) {
            let Some(deadline) = job.deadline() else { continue };
            found.among += 1;
            if speeds.is_impossible(job) {
                found.jobs += 1;
                let overrun = speeds.run_time(job) / deadline;
                if found.worst.is_none_or(|(_, worst)| overrun > worst) {
                    found.worst = Some((JobId(id), overrun));
                }
            }
        }
        found
    }

    pub fn on(pool: &Pool, workload: &Workload) -> Self {
        Self::new(workload, &BestSpeeds::on(pool, workload))
    }

    /// How many jobs could be on time.
    pub fn others(&self) -> usize {
        self.among - self.jobs
    }
}

/// What became of some jobs' deadlines. A job that was rejected, or failed, has missed its own. One
/// that has none, or that its owner cancelled, is not counted.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub met: usize,
    /// Missed, by a job that would have been on time with no wait.
    pub avoidable: usize,
    /// Missed, by one that would not.
    pub impossible: usize,
}

impl Tally {
    pub fn missed(self) -> usize {
        self.avoidable + self.impossible
    }

    /// The share met, of all.
    pub fn share(self) -> f64 {
        if self.missed() == 0 { 1.0 } else { self.met as f64 / (self.met + self.missed()) as f64 }
    }

    /// The share missed, of those that could be met.
    pub fn avoidable_share(self) -> f64 {
        self.avoidable as f64 / (self.met + self.avoidable).max(1) as f64
    }
}

/// What became of a schedule's deadlines.
#[derive(Debug, Clone)]
pub(crate) struct DeadlinesMet {
    pub all: Tally,
    /// For each of the summary's tiers. There is none for a tier of background work.
    pub tiers: Vec<Option<Tally>>,
    /// The largest flow time over deadline, among the jobs that completed.
    pub overrun: f64,
}

impl DeadlinesMet {
    /// There are none unless the log has deadlines.
    pub(super) fn new(
        log: &Log,
        speeds: &BestSpeeds,
        schedule: &Schedule,
        summary: &Summary,
    ) -> Option<Self> {
        let tiers = log.has_deadlines().then(|| vec![None; summary.tiers.len()])?;
        let mut found = Self { all: Tally::default(), tiers, overrun: 0.0 };
        for (job, outcome) in log.workload().jobs().iter().zip(schedule.outcomes()) {
            let Some(deadline) = job.deadline() else { continue };
            let tier = found.tiers[tier_of(&summary.tiers, job)].get_or_insert_default();
            let flow = flow_time(job, outcome);
            if flow.is_finite() {
                found.overrun = found.overrun.max(flow / deadline);
            }
            for tally in [&mut found.all, tier] {
                match is_late(job, flow) {
                    _ if outcome.status() == Status::Cancelled => {}
                    false => tally.met += 1,
                    true if speeds.is_impossible(job) => tally.impossible += 1,
                    true => tally.avoidable += 1,
                }
            }
        }
        Some(found)
    }
}

/// The position of a job's tier among those of its workload.
pub(crate) fn tier_of(tiers: &[Tier], job: &Job) -> usize {
    tiers.partition_point(|tier| tier.min_weight > job.weight())
}

/// The jobs that have deadlines and pass `keeps`, as the proofs want them.
pub(super) fn weighed_by_deadline(workload: &Workload, keeps: impl Fn(&Job) -> bool) -> Workload {
    let kept = workload.jobs().iter().filter(|job| keeps(job));
    // Leaving a job out never makes a proof false.
    let weighed = kept.filter_map(|job| job.with_weight(job.deadline()?.recip()).ok());
    Workload::new(weighed).expect("a part of a workload is one")
}

/// A number of avoidable misses that no schedule on `pool` goes below, whatever it rejects or
/// restarts. There is none unless the log has deadlines.
pub(super) fn miss_floor(log: &Log, pool: &Pool, is_cancelled: &dyn Fn() -> bool) -> Option<usize> {
    log.has_deadlines().then(|| {
        let speeds = BestSpeeds::on(pool, log.workload());
        let workload = &weighed_by_deadline(log.workload(), |job| !speeds.is_impossible(job));
        Goal { workload, target: ON_TIME, misses: 0, is_cancelled }.fewest_misses(pool)
    })
}
