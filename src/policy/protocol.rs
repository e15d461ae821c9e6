//! What a policy is told, and what it may answer.

use super::{Ledger, PolicyError};
use crate::model::{Amount, Job, JobId, MachineId, Reason};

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
    /// A job began to wait. Its size is an estimate. Its release is in the past if it is a retry.
    Arrived(JobId, Job),
    /// The machine's job ended, for whatever cause, and the machine is free.
    Ended(MachineId),
    /// A waiting job was taken back.
    Withdrawn(JobId),
    /// A free machine of this speed joined.
    Joined(MachineId, f64),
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
        /// The machine.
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
}

/// Where a policy puts its answer.
#[derive(Debug)]
pub struct Decisions<'a> {
    pub(super) list: &'a mut Vec<Decision>,
    pub(super) ledger: &'a mut Ledger,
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

    /// Rejects a waiting or running job if the budget allows, and says whether it did.
    #[must_use]
    pub fn reject(&mut self, id: JobId, job: &Job, reason: Reason) -> bool {
        let allowed = self.ledger.affords(self.cost(id, job));
        if allowed {
            self.reject_outside_budget(id, job, reason);
        }
        allowed
    }

    /// For the paper's algorithm alone, whose rejections are governed by ε.
    pub(super) fn reject_outside_budget(&mut self, id: JobId, job: &Job, reason: Reason) {
        let cost = self.cost(id, job);
        self.ledger.rejected += cost;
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

    fn cost(&self, id: JobId, job: &Job) -> Amount {
        self.truth.get(id.index()).unwrap_or(job).into()
    }
}
