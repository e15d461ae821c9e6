//! The end of a run, and sending a job that failed to another backend.
//!
//! No policy knows where a job has failed. So when one starts a retry where it failed, the start is
//! undone and the job is *parked*. Once a slot elsewhere is free, the job returns to the scheduler,
//! which decides once without the free slots that the job avoids.

use std::collections::BTreeSet;

use super::Driver;
use super::backends::Backend;
use super::health::State;
use super::jobs::{Entry, Phase};
use super::protocol::{BackendId, Outcome};
use crate::model::{JobId, Labels, MachineId};
use crate::policy::{PolicyError, Scheduler};

impl<T> Driver<T> {
    /// A run has stopped, and its job is to wait again, with the same id and release time. If it
    /// [failed](Outcome::Failed), it waits for another backend, as long as one that could serve it
    /// is up.
    ///
    /// Says whether it waits. If not, it was not running, or was [cut off](super::Action::CutOff)
    /// and must [`end`](Self::end).
    pub fn requeue(&mut self, now: f64, id: JobId, outcome: Outcome) -> bool {
        self.advance(now);
        let Some(entry) = self.jobs.get_mut(id) else { return false };
        let keeps_alias = match entry.phase {
            Phase::Running => false,
            Phase::Preempted => {
                entry.job = entry.job.restarted(1);
                self.backends.is_scheduled(entry.machines[0])
            }
            Phase::Queued | Phase::Parked | Phase::CutOff => return false,
        };
        if keeps_alias {
            self.finish_run(id, outcome, Scheduler::abandoned);
            self.jobs.entry(id).phase = Phase::Queued;
        } else {
            self.finish_run(id, outcome, Scheduler::ended);
            self.enqueue(id);
        }
        self.stats.waiting += 1;
        true
    }

    /// Changes the labels that a waiting job needs. It keeps its id and its release time.
    ///
    /// # Errors
    /// If the policy cannot honour them. Nothing is then changed.
    pub fn set_needs(&mut self, now: f64, id: JobId, needs: Labels) -> Result<(), PolicyError> {
        self.advance(now);
        let differs =
            |entry: &&mut Entry<T>| entry.phase.is_waiting() && entry.job.needs() != needs;
        let Some(entry) = self.jobs.get_mut(id).filter(differs) else { return Ok(()) };
        self.scheduler.admits(&entry.job.with_needs(needs))?;
        entry.job = entry.job.with_needs(needs);
        if entry.phase == Phase::Queued {
            self.scheduler.withdrawn(self.now, entry.alias);
            self.enqueue(id);
        }
        Ok(())
    }

    /// Frees a running job's slots, and tells the scheduler with `report`.
    pub(super) fn finish_run(
        &mut self,
        id: JobId,
        outcome: Outcome,
        report: fn(&mut Scheduler, f64, MachineId),
    ) {
        let entry = self.jobs.entry(id);
        let machines = std::mem::take(&mut entry.machines);
        let backend = self.backends.owner(machines[0]);
        let has_failed_elsewhere = entry.tried.iter().any(|&other| other != backend);
        if outcome == Outcome::Failed && !entry.tried.contains(&backend) {
            entry.tried.push(backend);
        }
        if self.backends.is_scheduled(machines[0]) {
            report(&mut self.scheduler, self.now, machines[0]);
        }
        self.stats.running -= 1;
        for &machine in &machines {
            self.backends.release(&mut self.scheduler, self.now, machine);
        }
        // Only a wide job has others, so most runs allocate nothing here.
        let others: Vec<BackendId> =
            machines[1..].iter().map(|&it| self.backends.owner(it)).collect();
        let owners = || [backend].into_iter().chain(others.iter().copied());
        self.tell_health(|health, now| match outcome {
            Outcome::Completed => owners().for_each(|owner| health.succeeded(&owner)),
            Outcome::Failed if !has_failed_elsewhere => health.failed(now, &backend),
            Outcome::Refused => health.refused(now, &backend),
            _ => {}
        });
        owners().for_each(|owner| self.settle(owner));
    }

    /// Whether a retry was given a backend that it failed on, and should wait for another. In a
    /// final decision, a free slot elsewhere is no reason: the policy has passed it over, and
    /// nothing might ever wake the job.
    pub(super) fn should_park(&self, id: JobId, is_final: bool) -> bool {
        let Some(entry) = self.jobs.get(id) else { return false };
        entry.phase == Phase::Running
            && entry.machines.iter().any(|&it| entry.tried.contains(&self.backends.owner(it)))
            && self.alternatives(entry).next().is_some()
            && !(is_final && self.has_room_elsewhere(entry))
    }

    pub(super) fn park(&mut self, id: JobId) {
        self.finish_run(id, Outcome::Cancelled, Scheduler::ended);
        self.jobs.entry(id).phase = Phase::Parked;
        self.parked.insert(id);
        self.stats.waiting += 1;
    }

    /// Returns to the scheduler those parked jobs that have a free slot elsewhere, or nowhere else
    /// to go, and says whether there were any. The heaviest go first, one for each free slot.
    pub(super) fn offer_parked(&mut self) -> Result<bool, PolicyError> {
        if self.parked.is_empty() || self.backends.idle() == 0 {
            return Ok(false);
        }
        let parked = self.parked.iter().filter_map(|&id| Some((id, self.jobs.get(id)?)));
        let (mut ready, mut stranded) = (Vec::new(), Vec::new());
        for (id, entry) in parked {
            if self.has_room_elsewhere(entry) {
                ready.push((id, entry));
            } else if self.alternatives(entry).next().is_none() {
                stranded.push(id);
            }
        }
        ready.sort_by(|(_, a), (_, b)| b.job.weight().total_cmp(&a.job.weight()));
        ready.truncate(self.backends.idle());
        let ready: Vec<JobId> = ready.into_iter().map(|(id, _)| id).collect();
        for &id in &stranded {
            self.enqueue(id);
        }
        for &id in &ready {
            self.offer(id)?;
        }
        Ok(!ready.is_empty() || !stranded.is_empty())
    }

    fn offer(&mut self, id: JobId) -> Result<(), PolicyError> {
        let Some(entry) = self.jobs.get(id).filter(|it| self.has_room_elsewhere(it)) else {
            return Ok(());
        };
        let avoided: BTreeSet<BackendId> = entry.tried.iter().copied().collect();
        for &backend in &avoided {
            let busy = self.load(backend);
            self.backends.settle(&mut self.scheduler, self.now, backend, busy);
        }
        self.enqueue(id);
        let asked = self.ask(true);
        avoided.into_iter().for_each(|backend| self.settle(backend));
        asked.map(drop)
    }

    fn enqueue(&mut self, id: JobId) {
        self.parked.remove(&id);
        let (alias, job) = self.jobs.renew(id);
        self.scheduler.returned(self.now, alias, job);
    }

    /// The backends that are up and could serve a job alone, and that it has not failed on.
    fn alternatives(&self, entry: &Entry<T>) -> impl Iterator<Item = &Backend> {
        let fits = |(id, backend): &(BackendId, &Backend)| {
            !entry.tried.contains(id)
                && self.state(*id) == State::Up
                && backend.slots >= entry.job.slots()
                && backend.machine.labels().covers(entry.job.needs())
        };
        self.backends.iter().filter(fits).map(|(_, backend)| backend)
    }

    fn has_room_elsewhere(&self, entry: &Entry<T>) -> bool {
        self.alternatives(entry).any(|backend| backend.idle() >= entry.job.slots())
    }
}
