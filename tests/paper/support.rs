//! A workload, a pool and an ε, on which any of the four algorithms can be run.

use flowtime::model::{Job, JobId, Outcome, Pool, Reason, Schedule, Status, Workload};
use flowtime::policy::windowed::{Epsilon, Lookahead, lookahead};
use flowtime::policy::{PolicyError, PolicyKind, Scheduler, Settings};
use flowtime::simulate::{Summary, simulate};
use flowtime::verify::verify;

pub struct Instance {
    pub workload: Workload,
    pub pool: Pool,
    pub epsilon: Epsilon,
}

/// A run of B or D, whose schedule has been verified.
#[derive(Debug)]
pub struct Run {
    pub schedule: Schedule,
    pub summary: Summary,
    pub guess: Option<f64>,
    pub guarantee: Option<f64>,
}

pub fn settings(q: u32, optimum: Option<f64>) -> Settings {
    let mut settings = Settings::new(PolicyKind::Windowed);
    (settings.epsilon, settings.optimum) = (Some(Epsilon::one_over(q).unwrap()), optimum);
    settings
}

/// Whether `value` is at most `limit`, rounding aside.
pub fn at_most(value: f64, limit: f64) -> bool {
    value <= limit + 1e-9 * limit.abs()
}

impl Instance {
    /// From `(release, size, weight)` rows, at ε = 1/`q`.
    pub fn new(q: u32, pool: &str, rows: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let jobs = rows.into_iter().map(|(release, size, weight)| Job::new(release, size, weight));
        Self {
            workload: Workload::new(jobs.map(Result::unwrap)).unwrap(),
            pool: pool.parse().unwrap(),
            epsilon: Epsilon::one_over(q).unwrap(),
        }
    }

    pub fn q(&self) -> f64 {
        self.epsilon.denominator().into()
    }

    pub fn job(&self, id: JobId) -> &Job {
        &self.workload.jobs()[id.index()]
    }

    /// A, or C.
    pub fn offline(&self, optimum: Option<f64>) -> Lookahead {
        lookahead(&self.workload, &self.pool, self.epsilon, optimum).unwrap()
    }

    /// B, or D.
    pub fn online(&self, optimum: Option<f64>) -> Run {
        self.online_with(&settings(self.epsilon.denominator(), optimum)).unwrap()
    }

    pub fn online_with(&self, settings: &Settings) -> Result<Run, PolicyError> {
        let mut scheduler = Scheduler::new(settings)?;
        let schedule = simulate(&self.workload, &self.pool, &mut scheduler)?;
        verify(&self.workload, &self.pool, &schedule, None).unwrap();
        let summary = Summary::new(&self.workload, &self.pool, &schedule);
        let (guess, guarantee) = (scheduler.guess(), scheduler.guarantee());
        assert!(guarantee.is_none_or(|limit| summary.max_weighted_flow <= limit));
        Ok(Run { schedule, summary, guess, guarantee })
    }
}

impl Run {
    /// The positions of the jobs that were rejected for this reason.
    pub fn rejected(&self, reason: Reason) -> Vec<usize> {
        let outcomes = self.schedule.outcomes().iter().enumerate();
        let matching = outcomes.filter(|(_, outcome)| outcome.status() == Status::Rejected(reason));
        matching.map(|(position, _)| position).collect()
    }

    pub fn starts(&self) -> Vec<Option<f64>> {
        self.schedule.outcomes().iter().map(|outcome| Some(outcome.run()?.1)).collect()
    }
}

pub fn is_rejected(outcome: &Outcome) -> bool {
    outcome.status() != Status::Completed
}
