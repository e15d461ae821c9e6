//! One policy on one pool.

use std::sync::Arc;

use super::contender::Contender;
use super::deadlines::{BestSpeeds, DeadlinesMet};
use super::error::StudyError;
use super::figures::Figures;
use super::progress::{Meter, Progress};
use crate::formats::Log;
use crate::model::{Pool, Schedule, Workload};
#[cfg(feature = "cli")]
use crate::policy::Settings;
use crate::simulate::{Summary, simulate_until};

/// What one policy did with a log's jobs.
#[derive(Debug, Clone)]
pub struct Run {
    pub(crate) log: Arc<Log>,
    pub(crate) pool: Pool,
    pub(crate) contender: Contender,
    pub(crate) schedule: Arc<Schedule>,
    pub(crate) summary: Summary,
    /// There are none unless the log has deadlines.
    pub(crate) met: Option<DeadlinesMet>,
    /// The policy's final guess, if it keeps one.
    pub(crate) guess: Option<f64>,
    /// The limit that is proved for this run's result, if any.
    pub(crate) guarantee: Option<f64>,
    /// Whether real commands ran.
    pub(crate) live: bool,
}

/// Replays a log under one policy, as `flowtime simulate` does.
///
/// # Errors
/// If the policy refuses its settings or cannot go on, or `progress` stops the work.
pub fn simulate(
    log: impl Into<Arc<Log>>,
    pool: &Pool,
    policy: impl Into<Contender>,
    progress: Progress<'_>,
) -> Result<Run, StudyError> {
    let log = log.into();
    let meter = Meter::new(progress, log.workload().jobs().len());
    Run::simulated(&log, pool, &policy.into(), &meter)
}

impl Run {
    /// The jobs.
    pub fn workload(&self) -> &Workload {
        self.log.workload()
    }

    /// What became of each job.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The schedule's figures.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub(super) fn figures(&self) -> Figures {
        let speeds = BestSpeeds::on(&self.pool, self.workload());
        Figures::new(&self.log, &speeds, &self.schedule, self.summary.clone())
    }

    /// The history of real commands. No guarantee covers it: a proof needs true sizes, and a policy
    /// that saw the whole history.
    #[cfg(feature = "cli")]
    pub(crate) fn live(
        log: Log,
        pool: Pool,
        settings: Settings,
        schedule: Schedule,
        guess: Option<f64>,
    ) -> Self {
        Self { guess, live: true, ..Self::new(log.into(), pool, settings.into(), schedule) }
    }

    fn new(log: Arc<Log>, pool: Pool, contender: Contender, schedule: Schedule) -> Self {
        let summary = Summary::new(log.workload(), &pool, &schedule);
        let speeds = BestSpeeds::on(&pool, log.workload());
        let met = DeadlinesMet::new(&log, &speeds, &schedule, &summary);
        let schedule = Arc::new(schedule);
        Self {
            log,
            pool,
            contender,
            schedule,
            summary,
            met,
            guess: None,
            guarantee: None,
            live: false,
        }
    }

    /// A simulation, which advances `meter` by a step for each job.
    pub(super) fn simulated(
        log: &Arc<Log>,
        pool: &Pool,
        contender: &Contender,
        meter: &Meter<'_>,
    ) -> Result<Self, StudyError> {
        meter.check()?;
        let workload = log.workload();
        let describe = |error| StudyError::of_policy(&error, workload);
        let mut scheduler = contender.scheduler().map_err(describe)?;
        let mut told = 0;
        let mut tell = |done: usize| {
            // A restart takes a job back, so the count can fall.
            let more = done.saturating_sub(told);
            told += more;
            meter.advance(more)
        };
        let schedule =
            simulate_until(workload, pool, &mut scheduler, &mut tell).map_err(describe)?;
        meter.check()?;
        Ok(Self {
            guess: scheduler.guess(),
            guarantee: scheduler.guarantee(),
            ..Self::new(Arc::clone(log), pool.clone(), contender.clone(), schedule)
        })
    }
}
