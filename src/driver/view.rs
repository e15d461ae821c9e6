//! What a driver can be asked.

use super::Driver;
use super::health::State;
use super::jobs::Phase;
use super::protocol::{BackendId, Stats};
use crate::model::{Job, JobId};
use crate::policy::{Scheduler, Wait};

impl<T> Driver<T> {
    /// The latest time that it has been given.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The scheduler, for its ledger and its estimates.
    pub fn scheduler(&self) -> &Scheduler {
        &self.scheduler
    }

    /// How many jobs wait and run, and what has become of the rest.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The id that a job would get if it were submitted now.
    pub fn next_id(&self) -> JobId {
        self.jobs.next_id()
    }

    /// A job that waits or runs.
    pub fn job(&self, id: JobId) -> Option<&Job> {
        self.jobs.get(id).map(|entry| &entry.job)
    }

    /// What a job that waits or runs was submitted with.
    pub fn payload(&self, id: JobId) -> Option<&T> {
        self.jobs.get(id).map(|entry| &entry.payload)
    }

    /// The same, to change.
    pub fn payload_mut(&mut self, id: JobId) -> Option<&mut T> {
        self.jobs.get_mut(id).map(|entry| &mut entry.payload)
    }

    /// The backend of each slot that a job runs on.
    pub fn backends_of(&self, id: JobId) -> impl Iterator<Item = BackendId> {
        let machines = self.jobs.get(id).into_iter().flat_map(|entry| &entry.machines);
        machines.map(|&machine| self.backends.owner(machine))
    }

    /// The waiting jobs, in order of arrival.
    pub fn waiting(&self) -> impl Iterator<Item = (JobId, &Job, &T)> {
        self.jobs.waiting().into_iter().map(|(id, entry)| (id, &entry.job, &entry.payload))
    }

    /// Why a job has not started, if it waits.
    pub fn why_waiting(&self, id: JobId) -> Option<Wait> {
        let entry = self.jobs.get(id)?;
        match entry.phase {
            Phase::Queued => Some(self.scheduler.why_waiting(self.now, entry.alias, &entry.job)),
            Phase::Parked => Some(Wait::Turn),
            Phase::Running | Phase::Preempted | Phase::CutOff => None,
        }
    }

    /// How many of a backend's slots have a job.
    pub fn load(&self, id: BackendId) -> u32 {
        self.backends.get(id).map_or(0, |backend| backend.busy)
    }

    /// Whether a backend is in use, by its health.
    pub fn state(&self, id: BackendId) -> State {
        self.health.as_ref().map_or(State::Up, |health| health.state(&id))
    }
}
