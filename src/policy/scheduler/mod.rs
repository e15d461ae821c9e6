//! A policy and its ledger, as a driver sees them.

mod constraints;

use std::collections::HashMap;

use self::constraints::Constraints;
use super::placement::{Site, Sites};
use super::runs::Runs;
use super::sizes::Sizes;
use super::{
    Decision, Decisions, Event, Hold, Ledger, Policy, PolicyError, Restart, Settings, Wait,
};
use crate::model::{Amount, Budget, Job, JobId, Machine, MachineId, ModelError, Pool};

/// A policy and its budget ledger.
///
/// Report all that happened at an instant, ends before arrivals, then call [`decide`](Self::decide).
/// Call it again at [`next_wake`](Self::next_wake) if nothing happens first. Time must not go back.
///
/// ```
/// use flowtime::model::{Job, JobId, MachineId};
/// use flowtime::policy::{Decision, Scheduler, Settings};
///
/// let mut scheduler = Scheduler::new(&Settings::default())?;
/// scheduler.joined(0.0, MachineId(0), 2.0)?;
/// scheduler.arrived(0.0, JobId(7), Job::new(0.0, 30.0, 1.0)?);
/// let start = Decision::Start { job: JobId(7), machine: MachineId(0) };
/// assert_eq!(scheduler.decide(0.0)?, [start]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Scheduler {
    policy: Box<dyn Policy>,
    ledger: Ledger,
    decisions: Vec<Decision>,
    restarts: Vec<Restart>,
    wake: Option<f64>,
    /// Kept only while sizes are learned, restarts are on, or a hand-over may come.
    runs: Option<Runs>,
    sizes: Option<Sizes>,
    sites: Sites,
    constraints: Constraints,
    /// All the machines of each wide job that is running, by the first.
    wide: HashMap<MachineId, Vec<MachineId>>,
    /// A job that arrived although it was not [admitted](Self::admits).
    refused: Option<JobId>,
}

impl Scheduler {
    /// A built-in policy, with no machines and no jobs yet.
    ///
    /// # Errors
    /// If a setting is out of range, or the policy cannot honour it.
    pub fn new(settings: &Settings) -> Result<Self, PolicyError> {
        let budget = settings.budget.unwrap_or(Budget::NONE);
        let mut scheduler = Self::with_policy(settings.build()?, budget)
            .with_restarts(settings.restart.unwrap_or(0.0))?;
        scheduler.constraints = Constraints::under(settings);
        if let Constraints::AfterHandOver(_) = scheduler.constraints {
            scheduler.runs.get_or_insert_default();
        }
        Ok(if settings.learn_sizes { scheduler.learning_sizes() } else { scheduler })
    }

    /// A policy of your own, held to `budget`.
    pub fn with_policy(policy: Box<dyn Policy>, budget: Budget) -> Self {
        Self {
            policy,
            ledger: Ledger::new(budget),
            decisions: Vec::new(),
            restarts: Vec::new(),
            wake: None,
            runs: None,
            sizes: None,
            sites: Sites::default(),
            constraints: Constraints::Refused("a policy of your own"),
            wide: HashMap::new(),
            refused: None,
        }
    }

    /// For a policy of your own, before any machine joins: as [`Settings::learn_sizes`].
    #[must_use]
    pub fn learning_sizes(mut self) -> Self {
        self.sizes.get_or_insert_default();
        self.runs.get_or_insert_default();
        self
    }

    /// For a policy of your own, before any machine joins: as [`Settings::restart`].
    ///
    /// # Errors
    /// If the share is outside 0 to 1.
    pub fn with_restarts(mut self, share: f64) -> Result<Self, PolicyError> {
        if !(0.0..=1.0).contains(&share) {
            let problem = format!("must be a share from 0 to 1, not {share:?}");
            return Err(PolicyError::Setting { setting: "restart", problem });
        }
        self.ledger.restart_share = share;
        if share > 0.0 {
            self.runs.get_or_insert_default();
        }
        Ok(self)
    }

    /// Adds an earlier run's totals to the ledger, so that a budget survives a restart.
    pub fn carry_over(&mut self, arrived: Amount, rejected: Amount) {
        self.ledger.arrived += arrived;
        self.ledger.rejected += rejected;
    }

    /// Adds an earlier run's [work done](Ledger::work_done) and
    /// [abandoned](Ledger::work_abandoned) to the ledger.
    pub fn carry_over_work(&mut self, done: f64, abandoned: f64) {
        self.ledger.work_done += done;
        self.ledger.work_abandoned += abandoned;
    }

    /// Learns from a job of an earlier run, which had this `size`. Give the oldest first.
    pub fn recall(&mut self, job: &Job, size: f64) {
        if let Some(sizes) = &mut self.sizes {
            sizes.learn(job, job.resized(size).size());
        }
    }

    /// A job's likely size, by all that has been learned so far.
    pub fn estimate(&self, job: &Job) -> f64 {
        self.sizes.as_ref().map_or(job.size(), |sizes| sizes.estimate(job))
    }

    /// A free machine joined. Its id may be that of one that has left.
    ///
    /// # Errors
    /// If the speed is not above zero, or the id is not below [`Pool::MAX_MACHINES`].
    pub fn joined(&mut self, now: f64, machine: MachineId, speed: f64) -> Result<(), ModelError> {
        self.machine_joined(now, machine, &Machine::new(speed)?)
    }

    /// As [`joined`](Self::joined), for a machine that may have a host and labels. Among machines
    /// that are otherwise alike, a job goes to the host that is least busy.
    ///
    /// # Errors
    /// If the id is not below [`Pool::MAX_MACHINES`].
    pub fn machine_joined(
        &mut self,
        now: f64,
        id: MachineId,
        machine: &Machine,
    ) -> Result<(), ModelError> {
        if id.index() >= Pool::MAX_MACHINES {
            return Err(ModelError::TooMany { what: "machines", limit: Pool::MAX_MACHINES });
        }
        if let Some(runs) = self.runs_at(now) {
            runs.join(id, machine.speed());
        }
        self.wide.remove(&id);
        let site @ Site { host, labels } = self.sites.join(id, machine);
        self.policy.observe(now, Event::Joined(id, machine.speed()));
        if site != Site::default() {
            self.policy.observe(now, Event::Located { machine: id, host, labels });
        }
        Ok(())
    }

    /// A machine takes no more jobs. Do not report the end of a job that is still on it; if that
    /// job was lost, report it as [`returned`](Self::returned). If it was the first machine of a
    /// wide job, the others are free from now on.
    pub fn left(&mut self, now: f64, machine: MachineId) {
        self.sites.leave(machine);
        self.wide.remove(&machine);
        if let Some(runs) = self.runs_at(now) {
            runs.finish(machine);
        }
        self.policy.observe(now, Event::Left(machine));
    }

    /// A job arrived, with an estimate as its size. Give each arrival an id never used before.
    #[inline]
    pub fn arrived(&mut self, now: f64, id: JobId, job: Job) {
        let work = self.enqueue(now, id, job, None);
        self.ledger.arrived += Amount { weight: job.weight(), work };
    }

    /// A job that was counted before waits again, after a lost machine or a crash. It keeps its
    /// release time, takes an id never used before, and adds nothing to the budget.
    pub fn returned(&mut self, now: f64, id: JobId, job: Job) {
        self.enqueue(now, id, job, None);
    }

    /// A waiting job was taken back. For a running one, stop it and report that it
    /// [`ended`](Self::ended).
    pub fn withdrawn(&mut self, now: f64, id: JobId) {
        if let Some(runs) = self.runs_at(now) {
            runs.drop_job(id);
        }
        self.policy.observe(now, Event::Withdrawn(id));
    }

    /// The job on a machine ended, for whatever cause, and the machine is free. Nothing is
    /// learned from it: for that, report it as [`completed`](Self::completed) instead.
    #[inline]
    pub fn ended(&mut self, now: f64, machine: MachineId) {
        if let Some(runs) = self.runs_at(now) {
            runs.finish(machine);
        }
        self.free(now, machine);
    }

    /// The job on a machine ran to its end, so that its run time tells its size. The machine is
    /// free.
    #[inline]
    pub fn completed(&mut self, now: f64, machine: MachineId) {
        if let Some((run, entry)) = self.runs_at(now).and_then(|runs| runs.finish(machine))
            && let Some(sizes) = &mut self.sizes
        {
            let size = entry.job.resized(run.work_by(now)).size();
            sizes.learn(&entry.job, size);
            let work = size * f64::from(run.slots);
            self.ledger.arrived.work = (self.ledger.arrived.work + work - entry.charged).max(0.0);
        }
        self.free(now, machine);
    }

    /// A run named by [`restarts`](Self::restarts) has stopped. The machine is free, and the job
    /// waits again under the same id, unless it has been rejected meanwhile.
    ///
    /// If the job got to its end first, report it as [`completed`](Self::completed) instead.
    pub fn abandoned(&mut self, now: f64, machine: MachineId) {
        let stopped = self.runs_at(now).and_then(|runs| runs.finish(machine));
        self.free(now, machine);
        if let Some((run, entry)) = stopped {
            self.enqueue(
                now,
                run.id,
                entry.job.restarted(1),
                Some((entry.charged, entry.tried.max(run.work_by(now)))),
            );
        }
    }

    /// What to do now. The policy takes each decision as carried out.
    ///
    /// # Errors
    /// If the policy cannot go on. Of the built-in ones, only `windowed` can fail, or one
    /// that was given a job which it does not [admit](Self::admits).
    pub fn decide(&mut self, now: f64) -> Result<&[Decision], PolicyError> {
        self.decide_knowing(now, &[])
    }

    /// The runs that the last [`decide`](Self::decide) gave up. There are none unless
    /// [restarts](Settings::restart) are on.
    #[inline]
    pub fn restarts(&self) -> &[Restart] {
        &self.restarts
    }

    /// When to decide again if nothing happens first.
    #[inline]
    pub fn next_wake(&self) -> Option<f64> {
        self.wake
    }

    /// The state of the budget.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// See [`Policy::guess`].
    pub fn guess(&self) -> Option<f64> {
        self.policy.guess()
    }

    /// See [`Policy::guarantee`].
    pub fn guarantee(&self) -> Option<f64> {
        self.policy.guarantee()
    }

    /// Why a waiting job has not started.
    pub fn why_waiting(&self, now: f64, id: JobId, job: &Job) -> Wait {
        self.policy.why_waiting(now, id, job)
    }

    /// Why a free machine was given nothing although jobs wait.
    pub fn why_idle(&self, now: f64, machine: MachineId) -> Option<Hold> {
        self.policy.why_idle(now, machine)
    }

    /// Whether sizes are learned, so that a simulator must keep the true ones to itself.
    pub(crate) fn learns_sizes(&self) -> bool {
        self.sizes.is_some()
    }

    /// The record of runs, if one is kept, with the work done until `now` in the ledger.
    #[inline]
    fn runs_at(&mut self, now: f64) -> Option<&mut Runs> {
        let runs = self.runs.as_mut()?;
        self.ledger.work_done += runs.advance(now);
        Some(runs)
    }

    #[inline]
    fn free(&mut self, now: f64, machine: MachineId) {
        if !self.wide.is_empty() {
            self.wide.remove(&machine);
        }
        self.policy.observe(now, Event::Ended(machine));
    }

    /// Tells the policy of a waiting job, and gives the work that it was told. One that was
    /// restarted brings the work that it was charged, and the most that it has had.
    #[inline]
    fn enqueue(&mut self, now: f64, id: JobId, job: Job, before: Option<(f64, f64)>) -> f64 {
        if job.is_constrained() && !self.prepare_for_constraints(now) {
            self.refused.get_or_insert(id);
            return 0.0;
        }
        let told = self.sizes.as_ref().map_or(job, |sizes| job.resized(sizes.estimate(&job)));
        if let Some(runs) = &mut self.runs {
            let (charged, tried) = before.unwrap_or((told.work(), 0.0));
            runs.wait(id, job, charged, tried);
        }
        self.policy.observe(now, Event::Arrived(id, told));
        told.work()
    }

    /// An arrival whose true size the ledger may know, though the policy may not.
    #[inline]
    pub(crate) fn arrived_knowing(&mut self, now: f64, id: JobId, told: Job, truth: &Job) {
        self.ledger.arrived += truth.into();
        if self.runs.is_none() && !told.is_constrained() {
            return self.policy.observe(now, Event::Arrived(id, told));
        }
        self.enqueue(now, id, told, None);
    }

    /// A decision in which rejections are charged at the sizes in `truth`.
    #[inline]
    pub(crate) fn decide_knowing(
        &mut self,
        now: f64,
        truth: &[Job],
    ) -> Result<&[Decision], PolicyError> {
        self.decisions.clear();
        self.restarts.clear();
        self.wake = None;
        if let Some(job) = self.refused.take() {
            return Err(self.refusal(job));
        }
        self.runs_at(now);
        let mut answer = Decisions {
            list: &mut self.decisions,
            restarts: &mut self.restarts,
            wide: &mut self.wide,
            ledger: &mut self.ledger,
            runs: self.runs.as_mut(),
            sizes: self.sizes.as_mut(),
            now,
            wake: &mut self.wake,
            truth,
        };
        self.policy.decide(now, &mut answer)?;
        if let Some(runs) = &mut self.runs {
            for decision in &self.decisions {
                if let Decision::Start { job, machine } = *decision {
                    runs.start(now, job, machine);
                }
            }
        }
        match self.wake {
            Some(wake) if wake <= now || !wake.is_finite() => {
                Err(PolicyError::Stalled { now, wake })
            }
            _ => Ok(&self.decisions),
        }
    }
}

impl std::fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scheduler").field("ledger", &self.ledger).finish_non_exhaustive()
    }
}
