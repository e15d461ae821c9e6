//! The jobs in the system, each with its payload.

use super::protocol::BackendId;
use crate::model::{Job, JobId, MachineId};
use crate::policy::keys::JobMap;

#[derive(Debug)]
pub(super) struct Entry<T> {
    pub(super) job: Job,
    pub(super) payload: T,
    /// The scheduler's id for it, which is new each time that it returns to the queue.
    pub(super) alias: JobId,
    pub(super) phase: Phase,
    /// The slots that it runs on.
    pub(super) machines: Vec<MachineId>,
    /// The backends that it has failed on.
    pub(super) tried: Vec<BackendId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Queued,
    /// It waits, unknown to the scheduler, for a backend that it has not failed on.
    Parked,
    Running,
    Preempted,
    CutOff,
}

impl Phase {
    pub(super) fn is_waiting(self) -> bool {
        matches!(self, Self::Queued | Self::Parked)
    }
}

#[derive(Debug)]
pub(super) struct Jobs<T> {
    entries: JobMap<Entry<T>>,
    /// The job behind each alias that is not its own id.
    aliases: JobMap<JobId>,
    issued: u64,
}

impl<T> Jobs<T> {
    pub(super) fn new() -> Self {
        Self { entries: JobMap::default(), aliases: JobMap::default(), issued: 0 }
    }

    pub(super) fn next_id(&self) -> JobId {
        JobId(self.issued)
    }

    pub(super) fn issue(&mut self) -> JobId {
        self.issued += 1;
        JobId(self.issued - 1)
    }

    pub(super) fn insert(&mut self, id: JobId, job: Job, payload: T, tried: Vec<BackendId>) {
        let (phase, machines) = (Phase::Queued, Vec::new());
        self.entries.insert(id, Entry { job, payload, alias: id, phase, machines, tried });
    }

    pub(super) fn remove(&mut self, id: JobId) -> Option<Entry<T>> {
        let entry = self.entries.remove(&id)?;
        if entry.alias != id {
            self.aliases.remove(&entry.alias);
        }
        Some(entry)
    }

    /// Queues a job again under a new alias, and gives what to tell the scheduler.
    pub(super) fn renew(&mut self, id: JobId) -> (JobId, Job) {
        let alias = self.issue();
        let entry = self.entry(id);
        entry.phase = Phase::Queued;
        let (old, job) = (std::mem::replace(&mut entry.alias, alias), entry.job);
        self.aliases.remove(&old);
        self.aliases.insert(alias, id);
        (alias, job)
    }

    /// The job that the scheduler means, and its phase.
    pub(super) fn resolve(&self, alias: JobId) -> Option<(JobId, Phase)> {
        let id = self.aliases.get(&alias).copied().unwrap_or(alias);
        self.get(id).filter(|entry| entry.alias == alias).map(|entry| (id, entry.phase))
    }

    pub(super) fn get(&self, id: JobId) -> Option<&Entry<T>> {
        self.entries.get(&id)
    }

    pub(super) fn get_mut(&mut self, id: JobId) -> Option<&mut Entry<T>> {
        self.entries.get_mut(&id)
    }

    /// A job that is known to be in the system.
    pub(super) fn entry(&mut self, id: JobId) -> &mut Entry<T> {
        self.get_mut(id).expect("the job is in the system")
    }

    /// The waiting jobs, in order of arrival.
    pub(super) fn waiting(&self) -> Vec<(JobId, &Entry<T>)> {
        let all = self.entries.iter().map(|(&id, entry)| (id, entry));
        let mut waiting: Vec<_> = all.filter(|(_, entry)| entry.phase.is_waiting()).collect();
        waiting.sort_unstable_by_key(|&(id, _)| id);
        waiting
    }
}
