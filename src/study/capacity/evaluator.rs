//! Trying one policy on pool after pool, none of them twice.

use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::offer::{Catalog, Mix};
use crate::formats::Log;
use crate::model::{Job, Outcome, Pool, Schedule, Status, Workload};
use crate::simulate::{State, Summary, simulate_watched};
use crate::study::contender::Contender;
use crate::study::error::StudyError;
use crate::study::figures::{DeadlinesMet, has_missed};
use crate::study::progress::Meter;

/// A simulation is looked at as each of this many parts of the jobs arrives, to see whether it has
/// already failed.
const LOOKS: usize = 32;

/// What a policy did on one pool.
#[derive(Debug, Clone)]
pub(crate) struct Trial {
    pub pool: Pool,
    pub price: f64,
    pub summary: Summary,
    pub met: DeadlinesMet,
    /// See [`Evaluator::overrun`].
    overrun: Option<f64>,
}

pub(super) struct Evaluator<'a> {
    log: &'a Log,
    pub catalog: &'a Catalog,
    pub contender: &'a Contender,
    /// How many jobs may miss their deadlines.
    misses: usize,
    /// Whether a simulation goes on when it has failed, since its figures will be wanted.
    finishes: bool,
    meter: &'a Meter<'a>,
    /// Each mix that was tried, with no figures if it was given up.
    pub tried: BTreeMap<Mix, Option<Arc<Trial>>>,
    /// How many jobs and machines have been simulated. What follows a sure failure is not counted,
    /// so that wanting the figures changes no answer.
    pub effort: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        (log, catalog): (&'a Log, &'a Catalog),
        contender: &'a Contender,
        misses: usize,
        finishes: bool,
        meter: &'a Meter<'a>,
    ) -> Self {
        Self { log, catalog, contender, misses, finishes, meter, tried: BTreeMap::new(), effort: 0 }
    }

    /// Whether the policy reaches the goal on this mix.
    pub fn suffices(&mut self, mix: &[usize]) -> Result<bool, StudyError> {
        Ok(self.trial(mix)?.is_some_and(|trial| trial.met.missed() <= self.misses))
    }

    /// For a mix that was tried: the least factor by which every deadline must grow for it to
    /// suffice. It is not known where the simulation failed early enough to be given up.
    pub fn overrun(&self, mix: &[usize]) -> Option<f64> {
        self.tried.get(mix)?.as_ref()?.overrun
    }

    /// The figures for this mix, unless it is no pool or its simulation was given up.
    pub fn trial(&mut self, mix: &[usize]) -> Result<Option<Arc<Trial>>, StudyError> {
        if let Some(known) = self.tried.get(mix) {
            return Ok(known.clone());
        }
        let Some(pool) = self.catalog.pool(mix) else { return Ok(None) };
        let trial = self.simulate(pool, self.catalog.price(mix))?.map(Arc::new);
        self.tried.insert(mix.to_vec(), trial.clone());
        Ok(trial)
    }

    fn simulate(&mut self, pool: Pool, price: f64) -> Result<Option<Trial>, StudyError> {
        let workload = self.log.workload();
        let describe = |error| StudyError::of_policy(&error, workload);
        let (mut arrived, mut next_look, mut failed_at) = (0, 0, None);
        let mut watch = |State { now, outcomes, .. }: State<'_>| {
            self.meter.advance(outcomes.len() - std::mem::replace(&mut arrived, outcomes.len()))?;
            // Past the middle, the overrun is worth more than the time that stopping would save.
            if failed_at.is_some() || arrived < next_look || 2 * arrived > workload.jobs().len() {
                return Continue(());
            }
            next_look = arrived + workload.jobs().len() / LOOKS + 1;
            let jobs = workload.jobs().iter().zip(outcomes);
            let mut late = jobs.filter(|(job, outcome)| has_missed(job, outcome, now));
            failed_at = late.nth(self.misses).map(|_| arrived);
            if failed_at.is_some() && !self.finishes { Break(()) } else { Continue(()) }
        };
        let mut scheduler = self.contender.scheduler().map_err(describe)?;
        let schedule = simulate_watched(workload, &pool, &mut scheduler, &mut watch);
        self.meter.check()?;
        self.effort += failed_at.unwrap_or(arrived) + pool.speeds().len();
        let schedule = match schedule.map_err(describe) {
            Err(StudyError::Stopped) => return Ok(None),
            other => other?,
        };
        let summary = Summary::new(workload, &pool, &schedule);
        let met = DeadlinesMet::new(self.log, &schedule, &summary);
        let overrun = failed_at.is_none().then(|| overrun(workload, &schedule, self.misses));
        Ok(met.map(|met| Trial { pool, price, summary, met, overrun }))
    }
}

/// The worst weighted flow time but for `misses` jobs. A rejected job's is infinite.
fn overrun(workload: &Workload, schedule: &Schedule, misses: usize) -> f64 {
    let flow = |(job, outcome): (&Job, &Outcome)| match outcome.status() {
        Status::Completed => job.weighted_flow(outcome.end()),
        _ => f64::INFINITY,
    };
    let mut flows: Vec<f64> = workload.jobs().iter().zip(schedule.outcomes()).map(flow).collect();
    if misses < flows.len() {
        *flows.select_nth_unstable_by(misses, |a, b| b.total_cmp(a)).1
    } else {
        0.0
    }
}
