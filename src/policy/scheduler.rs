//! A policy and its ledger, as a driver sees them.

use super::{Decision, Decisions, Event, Hold, Ledger, Policy, PolicyError, Settings, Wait};
use crate::model::{Amount, Budget, Job, JobId, MachineId, ModelError, Pool};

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
    wake: Option<f64>,
}

impl Scheduler {
    /// A built-in policy, with no machines and no jobs yet.
    ///
    /// # Errors
    /// If a setting is out of range, or the policy cannot honour it.
    pub fn new(settings: &Settings) -> Result<Self, PolicyError> {
        Ok(Self::with_policy(settings.build()?, settings.budget.unwrap_or(Budget::NONE)))
    }

    /// A policy of your own, held to `budget`.
    pub fn with_policy(policy: Box<dyn Policy>, budget: Budget) -> Self {
        Self { policy, ledger: Ledger::new(budget), decisions: Vec::new(), wake: None }
    }

    /// Adds an earlier run's totals to the ledger, so that a budget survives a restart.
    pub fn carry_over(&mut self, arrived: Amount, rejected: Amount) {
        self.ledger.arrived += arrived;
        self.ledger.rejected += rejected;
    }

    /// A free machine joined. Its id may be that of one that has left.
    ///
    /// # Errors
    /// If the speed is not above zero, or the id is not below [`Pool::MAX_MACHINES`].
    pub fn joined(&mut self, now: f64, machine: MachineId, speed: f64) -> Result<(), ModelError> {
        if machine.index() >= Pool::MAX_MACHINES {
            return Err(ModelError::TooMany { what: "machines", limit: Pool::MAX_MACHINES });
        }
        self.policy.observe(now, Event::Joined(machine, Pool::check_speed(speed)?));
        Ok(())
    }

    /// A machine takes no more jobs. Do not report the end of a job that is still on it; if that
    /// job was lost, report it as [`returned`](Self::returned).
    pub fn left(&mut self, now: f64, machine: MachineId) {
        self.policy.observe(now, Event::Left(machine));
    }

    /// A job arrived, with an estimate as its size. Give each arrival an id never used before.
    #[inline]
    pub fn arrived(&mut self, now: f64, id: JobId, job: Job) {
        self.arrived_knowing(now, id, job, &job);
    }

    /// A job that was counted before waits again, after a lost machine or a restart. It keeps its
    /// release time, takes an id never used before, and adds nothing to the budget.
    pub fn returned(&mut self, now: f64, id: JobId, job: Job) {
        self.policy.observe(now, Event::Arrived(id, job));
    }

    /// A waiting job was taken back. For a running one, stop it and report that it
    /// [`ended`](Self::ended).
    pub fn withdrawn(&mut self, now: f64, id: JobId) {
        self.policy.observe(now, Event::Withdrawn(id));
    }

    /// The job on a machine ended, for whatever cause, and the machine is free.
    #[inline]
    pub fn ended(&mut self, now: f64, machine: MachineId) {
        self.policy.observe(now, Event::Ended(machine));
    }

    /// What to do now. The policy takes each decision as carried out.
    ///
    /// # Errors
    /// If the policy cannot go on. Of the built-in ones, only `windowed` can fail.
    pub fn decide(&mut self, now: f64) -> Result<&[Decision], PolicyError> {
        self.decide_knowing(now, &[])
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

    /// An arrival whose true size the ledger may know, though the policy may not.
    #[inline]
    pub(crate) fn arrived_knowing(&mut self, now: f64, id: JobId, told: Job, truth: &Job) {
        self.ledger.arrived += truth.into();
        self.policy.observe(now, Event::Arrived(id, told));
    }

    /// A decision in which rejections are charged at the sizes in `truth`.
    #[inline]
    pub(crate) fn decide_knowing(
        &mut self,
        now: f64,
        truth: &[Job],
    ) -> Result<&[Decision], PolicyError> {
        self.decisions.clear();
        self.wake = None;
        let mut answer = Decisions {
            list: &mut self.decisions,
            ledger: &mut self.ledger,
            wake: &mut self.wake,
            truth,
        };
        self.policy.decide(now, &mut answer)?;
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
