//! Trying one policy on pool after pool, none of them twice.

use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::offer::{Catalog, Mix};
use crate::bound::deadlines::Goal;
use crate::formats::Log;
use crate::model::{Job, Outcome, Pool, Schedule, Status, Workload};
use crate::simulate::{State, Summary, simulate_watched};
use crate::study::contender::Contender;
use crate::study::deadlines::{BestSpeeds, DeadlinesMet, Impossible, ON_TIME, flow_time, is_late};
use crate::study::error::StudyError;
use crate::study::figures::Figures;
use crate::study::progress::Meter;

/// A simulation is looked at as each of this many parts of the jobs arrives, to see whether it has
/// already failed.
const LOOKS: usize = 128;

/// What every policy's search is for.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub log: &'a Log,
    pub catalog: &'a Catalog,
    /// How many jobs may miss their deadlines.
    pub misses: usize,
    /// The share by which a large pool of one type may be too large, for a policy that is slow to
    /// simulate.
    pub tolerance: f64,
    pub meter: &'a Meter<'a>,
}

impl Task<'_> {
    /// Puts its goal to a proof. `timed` has the jobs, weighed by their deadlines.
    pub fn prove<T>(&self, timed: &Workload, proof: impl FnOnce(&Goal<'_>) -> T) -> T {
        let is_cancelled = &|| self.meter.is_stopped();
        proof(&Goal { workload: timed, target: ON_TIME, misses: self.misses, is_cancelled })
    }
}

/// What a policy did on one pool.
#[derive(Debug, Clone)]
pub(crate) struct Trial {
    pub pool: Pool,
    pub price: f64,
    pub figures: Figures,
}

impl Trial {
    pub fn met(&self) -> &DeadlinesMet {
        self.figures.met.as_ref().expect("a pool is sized for deadlines")
    }
}

/// How a mix fared.
pub(super) struct Tried {
    /// There is none for a failure whose figures were not wanted.
    pub trial: Option<Arc<Trial>>,
    /// See [`Evaluator::excess`].
    excess: Option<f64>,
}

pub(super) struct Evaluator<'a> {
    pub task: Task<'a>,
    pub contender: &'a Contender,
    pub tried: BTreeMap<Mix, Tried>,
    /// How many jobs and machines have been simulated.
    pub effort: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(task: Task<'a>, contender: &'a Contender) -> Self {
        Self { task, contender, tried: BTreeMap::new(), effort: 0 }
    }

    /// Whether the policy reaches the goal on this mix.
    pub fn suffices(&mut self, mix: &[usize]) -> Result<bool, StudyError> {
        self.try_once(mix, 1.0)
    }

    /// The same, with more care for the [excess](Self::excess): past the middle of the log, knowing
    /// it is worth more than the time that giving up would save.
    pub fn measure(&mut self, mix: &[usize]) -> Result<bool, StudyError> {
        self.try_once(mix, 0.5)
    }

    fn try_once(&mut self, mix: &[usize], gives_up_within: f64) -> Result<bool, StudyError> {
        if !self.tried.contains_key(mix) {
            self.simulate(mix, gives_up_within)?;
        }
        Ok(self.has_sufficed(mix))
    }

    /// Whether this mix was tried, and reached the goal.
    pub fn has_sufficed(&self, mix: &[usize]) -> bool {
        let trial = self.tried.get(mix).and_then(|tried| tried.trial.as_ref());
        trial.is_some_and(|trial| trial.met().all.missed() <= self.task.misses)
    }

    /// For a mix that was tried: a rough measure of how far it is from the goal, which is 1 at the
    /// goal and falls as a pool grows. It is the avoidable misses over those allowed or, where none
    /// are, the factor by which every deadline must grow.
    pub fn excess(&self, mix: &[usize]) -> Option<f64> {
        self.tried.get(mix)?.excess
    }

    /// The figures for this mix, unless it is no pool.
    pub fn trial(&mut self, mix: &[usize]) -> Result<Option<Arc<Trial>>, StudyError> {
        if self.tried.get(mix).is_none_or(|tried| tried.trial.is_none()) {
            self.simulate(mix, 0.0)?;
        }
        Ok(self.tried.get(mix).and_then(|tried| tried.trial.clone()))
    }

    /// A simulation that has failed is given up, if that is seen within this share of the jobs.
    fn simulate(&mut self, mix: &[usize], gives_up_within: f64) -> Result<(), StudyError> {
        let Task { log, catalog, misses, meter, .. } = self.task;
        let (workload, Some(pool)) = (log.workload(), catalog.pool(mix)) else { return Ok(()) };
        let speeds = BestSpeeds::on(&pool, workload);
        let spare = misses.checked_sub(Impossible::new(workload, &speeds).jobs);
        let mut count = MissCount::new(workload.jobs(), &speeds, self.contender.may_restart());
        let (mut arrived, mut next_look) = (0, 0);
        let last_look = (gives_up_within * workload.jobs().len() as f64) as usize;
        let mut watch = |state: State<'_>| {
            let now_arrived = state.outcomes.len();
            meter.advance(now_arrived - std::mem::replace(&mut arrived, now_arrived))?;
            if arrived < next_look || arrived >= last_look {
                return Continue(());
            }
            next_look = arrived + workload.jobs().len() / LOOKS + 1;
            count.update(state.now, state.outcomes);
            if Some(count.avoidable) > spare { Break(()) } else { Continue(()) }
        };
        let describe = |error| StudyError::of_policy(&error, workload);
        let mut scheduler = self.contender.scheduler().map_err(describe)?;
        let schedule = simulate_watched(workload, &pool, &mut scheduler, &mut watch);
        meter.check()?;
        self.effort += arrived + pool.speeds().len();
        let of_spare = |avoidable: f64| Some(avoidable / spare.filter(|&it| it > 0)? as f64);
        let tried = match schedule.map_err(describe) {
            Err(StudyError::Stopped) => {
                let whole = workload.jobs().len() as f64 / arrived as f64;
                Tried { trial: None, excess: of_spare(count.avoidable as f64 * whole) }
            }
            Err(error) => return Err(error),
            Ok(schedule) => {
                count.update(f64::INFINITY, schedule.outcomes());
                let excess = of_spare(count.avoidable as f64)
                    .or_else(|| overrun(workload, &schedule, misses));
                let is_wanted = Some(count.avoidable) <= spare || gives_up_within == 0.0;
                let trial = is_wanted.then(|| {
                    let summary = Summary::new(workload, &pool, &schedule);
                    let figures = Figures::new(log, &speeds, &Arc::new(schedule), summary).light();
                    Arc::new(Trial { pool, price: catalog.price(mix), figures })
                });
                Tried { trial, excess }
            }
        };
        self.tried.insert(mix.to_vec(), tried);
        Ok(())
    }
}

/// Counts the jobs of a simulation in progress that are already sure to be late.
struct MissCount<'a> {
    jobs: &'a [Job],
    speeds: &'a BestSpeeds,
    may_restart: bool,
    /// How many jobs have been seen, and those of them whose fate is open.
    seen: usize,
    open: Vec<usize>,
    avoidable: usize,
}

impl<'a> MissCount<'a> {
    fn new(jobs: &'a [Job], speeds: &'a BestSpeeds, may_restart: bool) -> Self {
        Self { jobs, speeds, may_restart, seen: 0, open: Vec::new(), avoidable: 0 }
    }

    fn update(&mut self, now: f64, outcomes: &[Outcome]) {
        let can_miss = |&position: &usize| {
            let job = &self.jobs[position];
            job.deadline().is_some() && !self.speeds.is_impossible(job)
        };
        self.open.extend((self.seen..outcomes.len()).filter(can_miss));
        self.seen = outcomes.len();
        self.open.retain(|&position| {
            let (job, outcome) = (&self.jobs[position], &outcomes[position]);
            let if_started_now = now + self.speeds.run_time(job);
            let earliest_end = match outcome.status() {
                Status::Rejected(_) => f64::INFINITY,
                Status::Completed if !self.may_restart => outcome.end(),
                _ => outcome.end().min(if_started_now),
            };
            let has_missed = is_late(job, earliest_end - job.release());
            self.avoidable += usize::from(has_missed);
            !has_missed && outcome.end() > now
        });
    }
}

/// The worst flow time over deadline, but for `misses` jobs.
fn overrun(workload: &Workload, schedule: &Schedule, misses: usize) -> Option<f64> {
    let ratio = |(job, outcome): (&Job, &Outcome)| Some(flow_time(job, outcome) / job.deadline()?);
    let mut ratios: Vec<f64> =
        workload.jobs().iter().zip(schedule.outcomes()).filter_map(ratio).collect();
    (misses < ratios.len()).then(|| *ratios.select_nth_unstable_by(misses, |a, b| b.total_cmp(a)).1)
}
