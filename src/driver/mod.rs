//! The bookkeeping that any live use of a [`Scheduler`] needs, with no clock, I/O or threads.
//!
//! A [`Driver`] holds the jobs that wait and run, each with a payload of yours, and the *backends*
//! that run them. A backend is a server or a worker with one or more equal *slots*. Tell the driver
//! what happened, then carry out what it [decides](Driver::decide).
//!
//! ```
//! use flowtime::driver::{Action, Driver, Outcome};
//! use flowtime::model::{Job, Machine};
//! use flowtime::policy::{Scheduler, Settings};
//!
//! let mut driver = Driver::new(Scheduler::new(&Settings::default())?);
//! let backend = driver.add_backend(0.0, Machine::new(2.0)?, 4)?;
//! let job = driver.submit(0.0, Job::new(0.0, 30.0, 1.0)?, "encode talk.mp4")?;
//! assert_eq!(driver.decide(0.0)?, [Action::Start { job, backend }]);
//! assert_eq!(driver.end(15.0, job, Outcome::Completed), Some("encode talk.mp4"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A backend that fails where others succeed goes out of use: see [`Health`], which also works
//! alone.

mod backends;
mod decide;
mod health;
mod jobs;
mod protocol;
mod retry;
mod view;

use std::collections::BTreeSet;

use self::backends::Backends;
pub use self::health::{Health, State};
use self::jobs::{Jobs, Phase};
pub use self::protocol::{Action, BackendId, Outcome, Stats};
use crate::model::{Job, JobId, Machine, ModelError};
use crate::policy::{PolicyError, Scheduler};

/// A scheduler with its jobs and backends. `T` is what you keep with each job.
///
/// After any change, call [`decide`](Self::decide), and again at [`next_wake`](Self::next_wake) if
/// nothing happens first. A time earlier than one already given counts as that one. A report about
/// a job or a backend that is gone is ignored, so late and repeated ones do no harm.
#[derive(Debug)]
pub struct Driver<T> {
    scheduler: Scheduler,
    now: f64,
    jobs: Jobs<T>,
    backends: Backends,
    health: Option<Health<BackendId>>,
    /// The slots that a probe gets: those of the widest job so far, so that any job can be one.
    probe_slots: u32,
    max_queue: usize,
    /// Those submitted since the last decision, which may yet overflow.
    arrivals: Vec<JobId>,
    parked: BTreeSet<JobId>,
    actions: Vec<Action<T>>,
    stats: Stats,
}

impl<T> Driver<T> {
    /// Takes over a scheduler that has no machines and no jobs yet.
    pub fn new(scheduler: Scheduler) -> Self {
        Self {
            scheduler,
            now: 0.0,
            jobs: Jobs::new(),
            backends: Backends::default(),
            health: Some(Health::default()),
            probe_slots: 1,
            max_queue: usize::MAX,
            arrivals: Vec::new(),
            parked: BTreeSet::new(),
            actions: Vec::new(),
            stats: Stats::default(),
        }
    }

    /// Before any backend is added: another circuit breaker than the default, or none.
    #[must_use]
    pub fn with_health(self, health: Option<Health<BackendId>>) -> Self {
        Self { health, ..self }
    }

    /// Limits how many jobs may wait. Past it, a new job that cannot start at once
    /// [overflows](Action::Overflow). One that was let in is never turned out, even as a retry.
    pub fn set_max_queue(&mut self, limit: Option<usize>) {
        self.max_queue = limit.unwrap_or(usize::MAX);
    }

    /// Adds a backend with this many slots like `machine`. Give each backend its own
    /// [host](Machine::on_host), and jobs are spread over equal ones.
    ///
    /// # Errors
    /// If there would be too many slots in all.
    pub fn add_backend(
        &mut self,
        now: f64,
        machine: Machine,
        slots: u32,
    ) -> Result<BackendId, ModelError> {
        self.advance(now);
        let id = self.backends.add(machine, slots)?;
        self.track(id, slots);
        Ok(id)
    }

    /// Changes a backend, even one that drains. The jobs that it has count against its new slots.
    ///
    /// # Errors
    /// If there would be too many slots in all. Nothing is then changed.
    pub fn update_backend(
        &mut self,
        now: f64,
        id: BackendId,
        machine: Machine,
        slots: u32,
    ) -> Result<(), ModelError> {
        self.advance(now);
        if self.backends.get(id).is_some() {
            self.backends.resize(id, slots)?;
            self.backends.replace(&mut self.scheduler, self.now, id, machine);
            self.track(id, slots);
        }
        Ok(())
    }

    /// Gives a backend no more jobs. It is [drained](Action::Drained) once those that it has end.
    pub fn remove_backend(&mut self, now: f64, id: BackendId) {
        self.advance(now);
        if self.backends.get(id).is_some() && self.backends.resize(id, 0).is_ok() {
            self.track(id, 0);
        }
    }

    /// A check of your own could not reach a backend: as [`Health::refused`].
    pub fn mark_down(&mut self, now: f64, id: BackendId) {
        self.advance(now);
        self.tell_health(|health, now| health.refused(now, &id));
    }

    /// A check of your own reached a backend: as [`Health::reached`].
    pub fn mark_up(&mut self, now: f64, id: BackendId) {
        self.advance(now);
        self.tell_health(|health, _| health.reached(&id));
    }

    /// Queues a job, and gives its id. One that no backend can serve yet waits for one that can.
    ///
    /// # Errors
    /// If the policy cannot honour the job.
    pub fn submit(&mut self, now: f64, job: Job, payload: T) -> Result<JobId, PolicyError> {
        self.submit_avoiding(now, job, payload, Vec::new())
    }

    /// As [`submit`](Self::submit), for a job that has failed on the backends `tried`. It goes
    /// elsewhere, as one that is [requeued](Self::requeue) does.
    ///
    /// # Errors
    /// If the policy cannot honour the job.
    pub fn submit_avoiding(
        &mut self,
        now: f64,
        job: Job,
        payload: T,
        tried: Vec<BackendId>,
    ) -> Result<JobId, PolicyError> {
        self.scheduler.admits(&job)?;
        self.advance(now.max(job.release()));
        // A probe that is due opens a slot, which may be room for this job.
        self.tell_health(|_, _| {});
        let id = self.jobs.issue();
        // The scheduler does not hear of it, so a flood adds nothing to the budget.
        if self.stats.waiting >= self.max_queue.saturating_add(self.backends.idle()) {
            self.stats.overflowed += 1;
            self.actions.push(Action::Overflow { job: id, payload });
            return Ok(id);
        }
        if job.slots() > self.probe_slots {
            self.probe_slots = job.slots();
            let all: Vec<BackendId> = self.backends.iter().map(|(id, _)| id).collect();
            all.into_iter().for_each(|backend| self.settle(backend));
        }
        self.jobs.insert(id, job, payload, tried);
        self.stats.waiting += 1;
        self.arrivals.push(id);
        self.scheduler.arrived(self.now, id, job);
        Ok(id)
    }

    /// Takes back a job if it waits. For one that runs, stop it and report its [`end`](Self::end).
    pub fn cancel(&mut self, now: f64, id: JobId) -> Option<T> {
        self.advance(now);
        let payload = self.withdraw(id)?;
        self.stats.cancelled += 1;
        Some(payload)
    }

    /// Takes back every waiting job, in order of arrival.
    pub fn cancel_all(&mut self, now: f64) -> Vec<T> {
        let ids: Vec<JobId> = self.waiting().map(|(id, ..)| id).collect();
        ids.into_iter().filter_map(|id| self.cancel(now, id)).collect()
    }

    /// A running job is over, and its slots are free. Gives nothing if it was not running.
    pub fn end(&mut self, now: f64, id: JobId, outcome: Outcome) -> Option<T> {
        self.advance(now);
        self.jobs.get(id).filter(|entry| !entry.phase.is_waiting())?;
        let report =
            if outcome == Outcome::Completed { Scheduler::completed } else { Scheduler::ended };
        self.finish_run(id, outcome, report);
        let (entry, stats) = (self.jobs.remove(id)?, &mut self.stats);
        match outcome {
            _ if entry.phase == Phase::CutOff => stats.rejected += 1,
            Outcome::Completed => {
                stats.completed += 1;
                match entry.job.due() {
                    Some(due) if self.now > due => stats.late += 1,
                    Some(_) => stats.on_time += 1,
                    None => {}
                }
                let flow = entry.job.weighted_flow(self.now);
                stats.max_weighted_flow = stats.max_weighted_flow.max(flow);
            }
            Outcome::Cancelled => stats.cancelled += 1,
            Outcome::Failed | Outcome::Invalid | Outcome::Refused => stats.failed += 1,
        }
        Some(entry.payload)
    }

    fn advance(&mut self, now: f64) {
        self.now = self.now.max(now);
    }

    fn withdraw(&mut self, id: JobId) -> Option<T> {
        self.jobs.get(id).filter(|entry| entry.phase.is_waiting())?;
        let entry = self.jobs.remove(id)?;
        if !self.parked.remove(&id) {
            self.scheduler.withdrawn(self.now, entry.alias);
        }
        self.stats.waiting -= 1;
        Some(entry.payload)
    }

    /// Brings the health record and the open slots in line with a backend's new number of slots.
    fn track(&mut self, id: BackendId, slots: u32) {
        self.tell_health(|health, _| if slots > 0 { health.add(id) } else { health.remove(&id) });
        self.settle(id);
    }

    /// Reports to the circuit breaker, and acts on what it then says.
    fn tell_health(&mut self, report: impl FnOnce(&mut Health<BackendId>, f64)) {
        let now = self.now;
        if let Some(health) = &mut self.health {
            report(health, now);
        }
        while let Some((backend, state)) = self.health.as_mut().and_then(|it| it.poll(now)) {
            self.actions.push(Action::Health { backend, state });
            self.settle(backend);
        }
    }

    /// Opens as many of a backend's slots as its health allows.
    fn settle(&mut self, backend: BackendId) {
        let limit = match self.state(backend) {
            State::Up => u32::MAX,
            State::Probing => self.probe_slots,
            State::Down { .. } => 0,
        };
        if self.backends.settle(&mut self.scheduler, self.now, backend, limit) {
            self.actions.push(Action::Drained { backend });
        }
    }
}
