//! What a policy is told, and what it may answer.

use std::collections::HashMap;

use super::runs::Runs;
use super::sizes::{Forecast, Sizes};
use super::{Ledger, PolicyError};
use crate::model::{Amount, Job, JobId, Labels, MachineId, Reason};

/// A rule for starting and rejecting jobs.
///
/// At each instant it is told of every event, ends before arrivals, and then asked to decide. It
/// may be asked again at the same instant, and at times that it did not ask for.
pub trait Policy: Send {
    /// Takes note of something that happened at `now`.
    fn observe(&mut self, now: f64, event: Event);

    /// Starts and rejects jobs at `now`, and says when to ask again if nothing happens first.
    ///
    /// # Errors
    /// If the policy cannot go on.
    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError>;

    /// The worst weighted flow time that the policy now aims at, if it keeps such a guess.
    fn guess(&self) -> Option<f64> {
        None
    }

    /// A proved limit on the weighted flow time of every job completed so far, given true sizes.
    fn guarantee(&self) -> Option<f64> {
        None
    }

    /// Why a waiting job has not started.
    fn why_waiting(&self, _now: f64, _id: JobId, _job: &Job) -> Wait {
        Wait::Turn
    }

    /// Why a free machine was given nothing although jobs wait.
    fn why_idle(&self, _now: f64, _machine: MachineId) -> Option<Hold> {
        None
    }
}

/// Something that happened.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A job began to wait. Its size is an estimate. Its release is in the past if it is a retry,
    /// or comes back from a [restart](Decisions::restart).
    Arrived(JobId, Job),
    /// The machine's job ended, for whatever cause, and the machine is free.
    Ended(MachineId),
    /// A waiting job was taken back.
    Withdrawn(JobId),
    /// A free machine of this speed joined.
    Joined(MachineId, f64),
    /// The machine that has just joined has a host or labels. A policy may pass over this.
    #[non_exhaustive]
    Located {
        /// The machine.
        machine: MachineId,
        /// A number for its host, or 0 if it has none.
        host: u32,
        /// What it has.
        labels: Labels,
    },
    /// The machine takes no more jobs. A job still on it is no longer the policy's concern.
    Left(MachineId),
}

/// Something for the driver to do at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    /// Start a waiting job on a free machine.
    Start {
        /// The job.
        job: JobId,
        /// The machine. For a wide job it is the first of [several](super::Scheduler::machines_of).
        machine: MachineId,
    },
    /// Turn a job away. If it is running, stop it, and report the machine free once it is.
    Reject {
        /// The job.
        job: JobId,
        /// Why.
        reason: Reason,
    },
}

/// A run for the driver to stop, so that its job can start again from the beginning.
///
/// Report [`abandoned`](super::Scheduler::abandoned) once the machine is free.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restart {
    /// The job.
    pub job: JobId,
    /// The machine that it runs on.
    pub machine: MachineId,
}

/// Why a job waits.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Wait {
    /// The machines are busy, or other jobs go first.
    Turn,
    /// The free machines are so slow that it does better to wait for a faster one.
    FasterMachine,
    /// The free machines are kept for more urgent jobs that may arrive.
    Reserve,
    /// It is queued on this machine.
    Machine(MachineId),
    /// It is held until its window ends.
    Window {
        /// When the window ends.
        until: f64,
    },
    /// No free machine has the labels that it needs.
    Needs,
    /// It takes several machines of one host, and not enough of them are free.
    Slots,
    /// The free machines are being gathered for a wide job, which it would delay.
    Backfill,
    /// It is late, or will be, and goes behind the jobs that can still be on time.
    Deferred,
}

/// Why a machine idles while jobs wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hold {
    /// It is kept for more urgent jobs that may arrive.
    Reserve,
    /// The waiting jobs do better to wait for a faster machine.
    TooSlow,
    /// No waiting job has been placed on it.
    NothingPlaced,
    /// It is being gathered for a wide job, and no waiting job is short enough to backfill it.
    Backfill,
    /// The waiting jobs need labels that it lacks, or more slots than its host has free.
    Unsuitable,
}

/// Where a policy puts its answer.
#[derive(Debug)]
pub struct Decisions<'a> {
    pub(super) list: &'a mut Vec<Decision>,
    pub(super) restarts: &'a mut Vec<Restart>,
    /// All the machines of each wide job that is running, by the first.
    pub(super) wide: &'a mut HashMap<MachineId, Vec<MachineId>>,
    pub(super) ledger: &'a mut Ledger,
    /// Kept only while sizes are learned or restarts are on.
    pub(super) runs: Option<&'a mut Runs>,
    pub(super) sizes: Option<&'a mut Sizes>,
    pub(super) now: f64,
    pub(super) wake: &'a mut Option<f64>,
    /// The jobs with their true sizes, by id, where the driver knows them. The ledger charges
    /// these, so that the work budget holds however wrong the estimates are.
    pub(super) truth: &'a [Job],
}

impl Decisions<'_> {
    /// Starts a waiting job on a free machine.
    #[inline]
    pub fn start(&mut self, job: JobId, machine: MachineId) {
        self.list.push(Decision::Start { job, machine });
    }

    /// Starts a wide job on free machines, of which the first is the slowest.
    pub(super) fn start_wide(&mut self, job: JobId, machines: Vec<MachineId>) {
        self.start(job, machines[0]);
        self.wide.insert(machines[0], machines);
    }

    /// Rejects a waiting or running job if the budget allows, and says whether it did.
    #[must_use]
    pub fn reject(&mut self, id: JobId, job: &Job, reason: Reason) -> bool {
        let allowed = self.ledger.affords(self.cost(id, job));
        if allowed {
            self.reject_outside_budget(id, job, reason);
        }
        allowed
    }

    /// Stops the job on a machine so that it can run again, if restarts are on, the job allows it
    /// and the ledger can pay for the work lost. Says whether it did.
    ///
    /// The machine stays busy until its job has [ended](Event::Ended). The job then
    /// [arrives](Event::Arrived) again, under the same id and with its first release time, unless
    /// it completed before it could be stopped.
    #[must_use]
    pub fn restart(&mut self, machine: MachineId) -> bool {
        let Some(runs) = self.runs.as_deref_mut().filter(|_| self.ledger.restart_share > 0.0)
        else {
            return false;
        };
        let Some(&run) = runs.on(machine).filter(|run| !run.is_stopped) else { return false };
        let lost = run.work_by(self.now);
        let allowed = lost <= self.ledger.left_to_abandon()
            && runs.entry(run.id).is_some_and(|entry| entry.job.may_restart())
            && run.slots == 1;
        if allowed {
            runs.stop(machine);
            self.ledger.work_abandoned += lost;
            self.restarts.push(Restart { job: run.id, machine });
        }
        allowed
    }

    /// For the policies with a theorem, whose own rules govern their rejections.
    pub(super) fn reject_outside_budget(&mut self, id: JobId, job: &Job, reason: Reason) {
        let cost = self.cost(id, job);
        self.ledger.rejected += cost;
        if let Some(runs) = &mut self.runs {
            runs.drop_job(id);
            self.restarts.retain(|restart| restart.job != id);
        }
        self.list.push(Decision::Reject { job: id, reason });
    }

    /// Asks to decide again at `time`, which must be later than now. The earliest request wins,
    /// and lasts until the next decision.
    #[inline]
    pub fn wake_at(&mut self, time: f64) {
        *self.wake = Some(self.wake.map_or(time, |earlier| earlier.min(time)));
    }

    /// The state of the budget.
    #[inline]
    pub fn ledger(&self) -> &Ledger {
        self.ledger
    }

    /// A job's likely size by all that has been learned so far, which may be more than was known
    /// when it arrived.
    pub fn estimate(&self, id: JobId, job: &Job) -> f64 {
        let submitted = self.runs.as_ref().and_then(|runs| runs.entry(id));
        let learned = self.sizes.as_ref().zip(submitted);
        learned.map_or(job.size(), |(sizes, entry)| sizes.estimate(&entry.job).max(entry.tried))
    }

    /// All that is known of a waiting job's size.
    #[inline]
    pub(super) fn forecast(&self, id: JobId, job: &Job) -> Forecast {
        let told = Forecast::exactly(job.size());
        let Some(entry) = self.runs.as_ref().and_then(|runs| runs.entry(id)) else { return told };
        self.sizes.as_ref().map_or(told, |sizes| sizes.forecast(&entry.job)).after(entry.tried)
    }

    /// Lets the learner know that a running job has had this much work.
    pub(super) fn sample_running(&mut self, id: JobId, work: f64) {
        let submitted = self.runs.as_ref().and_then(|runs| runs.entry(id));
        if let Some((sizes, entry)) = self.sizes.as_mut().zip(submitted) {
            sizes.sample_running(&entry.job, work);
        }
    }

    /// How many jobs have been learned from.
    #[inline]
    pub(super) fn samples(&self) -> u64 {
        self.sizes.as_ref().map_or(0, |sizes| sizes.samples())
    }

    fn cost(&self, id: JobId, job: &Job) -> Amount {
        if let Some(truth) = self.truth.get(id.index()) {
            return truth.into();
        }
        // A job is at least as large as the work that it has had.
        let run = self.runs.as_ref().and_then(|runs| runs.on(runs.entry(id)?.machine?));
        let done = run.map_or(0.0, |run| run.work_by(self.now));
        let work = self.estimate(id, job).max(done) * f64::from(job.slots());
        Amount { weight: job.weight(), work }
    }
}
