//! What is measured of a schedule beyond its [`Summary`]: waits, and deadlines met.

use std::sync::Arc;

use crate::formats::Log;
use crate::formats::write::queue::left_queue;
use crate::model::{Job, JobId, MachineId, Outcome, Pool, Schedule, Status, Workload};
use crate::simulate::{Summary, Tier};

/// A deadline is met at a weighted flow time of up to this: 1, and the rounding of 1 / deadline.
pub(crate) const ON_TIME: f64 = 1.0 + 1e-9;

/// What a comparison keeps of a schedule.
#[derive(Debug, Clone)]
pub(crate) struct Figures {
    pub summary: Summary,
    /// There are none unless the log has deadlines.
    pub met: Option<DeadlinesMet>,
    /// For each of the summary's tiers.
    pub waits: Vec<Waits>,
    /// Over all completed jobs.
    pub mean_wait: f64,
    /// Kept only where the HTML page draws it.
    pub schedule: Option<Arc<Schedule>>,
}

/// How long a tier's completed jobs waited before their last start.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Waits {
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

/// For each tier, how many jobs met their deadlines and how many missed them. A job that was
/// rejected, or failed, has missed. One that its owner cancelled counts for neither.
#[derive(Debug, Clone)]
pub(crate) struct DeadlinesMet(Vec<[usize; 2]>);

impl Figures {
    pub(super) fn new(log: &Log, schedule: &Arc<Schedule>, summary: Summary) -> Self {
        let mut waits = vec![Vec::new(); summary.tiers.len()];
        for (job, outcome) in log.workload().jobs().iter().zip(schedule.outcomes()) {
            if outcome.status() == Status::Completed {
                let wait = (left_queue(outcome) - job.release()).max(0.0);
                waits[tier_of(&summary.tiers, job)].push(wait);
            }
        }
        Self {
            met: DeadlinesMet::new(log, schedule, &summary),
            mean_wait: waits.iter().flatten().sum::<f64>() / summary.completed.max(1) as f64,
            waits: waits.into_iter().map(Waits::new).collect(),
            schedule: Some(Arc::clone(schedule)),
            summary,
        }
    }

    /// What really happened, if the log says. A job without a recorded run counts as cancelled, and
    /// so in no figure.
    pub(super) fn recorded(log: &Log) -> Option<Self> {
        let outcome = |(job, id): (&Job, u64)| match log.recorded_run(JobId(id)) {
            Some(run) => Outcome::ran(Status::Completed, MachineId(0), run.start, run.end),
            None => Outcome::never_ran(Status::Cancelled, job.release()),
        };
        log.has_recorded_runs().then(|| {
            let schedule =
                Schedule::new(log.workload().jobs().iter().zip(0..).map(outcome).collect());
            let any_pool = Pool::new([(1, 1.0)]).expect("one machine is a pool");
            let summary = Summary::new(log.workload(), &any_pool, &schedule);
            Self::new(log, &Arc::new(schedule), Summary { speeds: Vec::new(), ..summary })
        })
    }

    /// The objective.
    pub fn worst(&self) -> f64 {
        self.summary.max_weighted_flow
    }
}

impl Waits {
    /// Percentiles by nearest rank.
    fn new(mut waits: Vec<f64>) -> Self {
        let [p50, p99, max] = [50, 99, 100].map(|percent| {
            let rank = (waits.len() * percent).div_ceil(100).checked_sub(1);
            rank.map_or(0.0, |rank| *waits.select_nth_unstable_by(rank, f64::total_cmp).1)
        });
        Self { p50, p99, max }
    }
}

impl DeadlinesMet {
    pub(super) fn new(log: &Log, schedule: &Schedule, summary: &Summary) -> Option<Self> {
        log.has_deadlines().then(|| {
            let mut tiers = vec![[0; 2]; summary.tiers.len()];
            for (job, outcome) in log.workload().jobs().iter().zip(schedule.outcomes()) {
                if outcome.status() != Status::Cancelled {
                    let has_missed = has_missed(job, outcome, f64::INFINITY);
                    tiers[tier_of(&summary.tiers, job)][usize::from(has_missed)] += 1;
                }
            }
            Self(tiers)
        })
    }

    pub fn missed(&self) -> usize {
        self.0.iter().map(|[_, missed]| missed).sum()
    }

    pub fn share(&self) -> f64 {
        share_met([self.0.iter().map(|[met, _]| met).sum(), self.missed()])
    }

    pub fn share_in(&self, tier: usize) -> f64 {
        share_met(self.0[tier])
    }
}

fn share_met([met, missed]: [usize; 2]) -> f64 {
    if missed == 0 { 1.0 } else { met as f64 / (met + missed) as f64 }
}

/// Whether a job is sure by `now` to have missed its deadline. One that waits ends at infinity.
pub(super) fn has_missed(job: &Job, outcome: &Outcome, now: f64) -> bool {
    matches!(outcome.status(), Status::Rejected(_) | Status::Failed)
        || job.weighted_flow(outcome.end().min(now)) > ON_TIME
}

/// The position of a job's tier among those of its workload.
pub(crate) fn tier_of(tiers: &[Tier], job: &Job) -> usize {
    tiers.partition_point(|tier| tier.min_weight > job.weight())
}

/// What the jobs' own run times cost, on the fastest machine and with no wait.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Unqueued {
    /// The largest weighted flow time even so.
    pub worst: f64,
    /// The first job that has it, unless it is zero.
    pub worst_job: Option<JobId>,
    /// How many jobs would miss a deadline even so.
    pub late: usize,
}

impl Unqueued {
    pub fn new(workload: &Workload, speed: f64) -> Self {
        let mut found = Self::default();
        for (job, id) in workload.jobs().iter().zip(0..) {
            let alone = job.weight() * (job.size() / speed);
            found.late += usize::from(alone > ON_TIME);
            if alone > found.worst {
                (found.worst, found.worst_job) = (alone, Some(JobId(id)));
            }
        }
        found
    }
}
