//! What is measured of a schedule beyond its [`Summary`]: waits, and deadlines met.

use std::sync::Arc;

use super::deadlines::{BestSpeeds, DeadlinesMet, tier_of};
use crate::formats::Log;
use crate::formats::write::queue::left_queue;
use crate::model::{Job, JobId, MachineId, Outcome, Pool, Schedule, Status};
use crate::simulate::Summary;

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

impl Figures {
    pub(super) fn new(
        log: &Log,
        speeds: &BestSpeeds,
        schedule: &Arc<Schedule>,
        summary: Summary,
    ) -> Self {
        let mut waits = vec![Vec::new(); summary.tiers.len()];
        for (job, outcome) in log.workload().jobs().iter().zip(schedule.outcomes()) {
            if outcome.status() == Status::Completed {
                let wait = (left_queue(outcome) - job.release()).max(0.0);
                waits[tier_of(&summary.tiers, job)].push(wait);
            }
        }
        Self {
            met: DeadlinesMet::new(log, speeds, schedule, &summary),
            mean_wait: waits.iter().flatten().sum::<f64>() / summary.completed.max(1) as f64,
            waits: waits.into_iter().map(Waits::new).collect(),
            schedule: Some(Arc::clone(schedule)),
            summary,
        }
    }

    /// What really happened, if the log says. A job without a recorded run counts as cancelled, and
    /// so in no figure.
    pub(super) fn recorded(log: &Log, speeds: &BestSpeeds) -> Option<Self> {
        let outcome = |(job, id): (&Job, u64)| match log.recorded_run(JobId(id)) {
            Some(run) => Outcome::ran(Status::Completed, MachineId(0), run.start, run.end),
            None => Outcome::never_ran(Status::Cancelled, job.release()),
        };
        log.has_recorded_runs().then(|| {
            let schedule =
                Schedule::new(log.workload().jobs().iter().zip(0..).map(outcome).collect());
            let any_pool = Pool::new([(1, 1.0)]).expect("one machine is a pool");
            let summary = Summary::new(log.workload(), &any_pool, &schedule);
            Self::new(log, speeds, &Arc::new(schedule), Summary { speeds: Vec::new(), ..summary })
        })
    }

    /// The same without the schedule.
    pub(super) fn light(self) -> Self {
        Self { schedule: None, ..self }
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
