//! The scheduler's own record of the jobs in the system, for learning, restarts and a hand-over.

use super::keys::JobMap;
use crate::model::{Job, JobId, MachineId};

/// A job that has arrived and not left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    /// As the driver gave it.
    pub(super) job: Job,
    /// The work that the ledger counted for its arrival.
    pub(super) charged: f64,
    /// The most work that it has had in a run that was abandoned.
    pub(super) tried: f64,
    pub(super) machine: Option<MachineId>,
}

/// A machine's job.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    pub(super) id: JobId,
    pub(super) start: f64,
    pub(super) speed: f64,
    pub(super) slots: u32,
    /// Whether the driver was told to stop it. From then on it does no work that counts.
    pub(super) is_stopped: bool,
}

impl Run {
    pub(super) fn work_by(&self, now: f64) -> f64 {
        (now - self.start) * self.speed
    }

    /// The work that it does in a second, on all of its machines.
    fn rate(&self) -> f64 {
        self.speed * f64::from(self.slots)
    }
}

#[derive(Debug, Default)]
pub(super) struct Runs {
    jobs: JobMap<Entry>,
    /// By machine id: its speed and its run.
    machines: Vec<(f64, Option<Run>)>,
    /// How many runs are at work, and the sum of their speeds.
    working: usize,
    rate: f64,
    counted_until: f64,
}

impl Runs {
    /// The work done since the last call. Call it before any change at `now`.
    #[inline]
    pub(super) fn advance(&mut self, now: f64) -> f64 {
        let since = std::mem::replace(&mut self.counted_until, now);
        self.rate * (now - since).max(0.0)
    }

    pub(super) fn join(&mut self, machine: MachineId, speed: f64) {
        if self.machines.len() <= machine.index() {
            self.machines.resize(machine.index() + 1, (0.0, None));
        }
        self.finish(machine);
        self.machines[machine.index()].0 = speed;
    }

    #[inline]
    pub(super) fn wait(&mut self, id: JobId, job: Job, charged: f64, tried: f64) {
        self.jobs.insert(id, Entry { job, charged, tried, machine: None });
    }

    #[inline]
    pub(super) fn entry(&self, id: JobId) -> Option<&Entry> {
        self.jobs.get(&id)
    }

    #[inline]
    pub(super) fn on(&self, machine: MachineId) -> Option<&Run> {
        self.machines.get(machine.index())?.1.as_ref()
    }

    /// The jobs in the system, by id.
    pub(super) fn entries(&self) -> Vec<(JobId, Entry)> {
        let mut entries: Vec<_> = self.jobs.iter().map(|(&id, &entry)| (id, entry)).collect();
        entries.sort_unstable_by_key(|&(id, _)| id);
        entries
    }

    /// A start that cannot be carried out is passed over: the driver reports it.
    #[inline]
    pub(super) fn start(&mut self, now: f64, id: JobId, machine: MachineId) {
        if let Some(entry) = self.jobs.get_mut(&id)
            && let Some((speed, run @ None)) = self.machines.get_mut(machine.index())
        {
            entry.machine = Some(machine);
            let slots = entry.job.slots();
            let run = run.insert(Run { id, start: now, speed: *speed, slots, is_stopped: false });
            self.working += 1;
            self.rate += run.rate();
        }
    }

    /// Forgets a job that was withdrawn or rejected, and stops its run if it has one.
    pub(super) fn drop_job(&mut self, id: JobId) {
        if let Some(machine) = self.jobs.remove(&id).and_then(|entry| entry.machine) {
            self.stop(machine);
        }
    }

    #[inline]
    pub(super) fn stop(&mut self, machine: MachineId) {
        if let Some((_, Some(run))) = self.machines.get_mut(machine.index())
            && !std::mem::replace(&mut run.is_stopped, true)
        {
            self.working -= 1;
            // Starting from zero again keeps roundings from adding up.
            self.rate = if self.working == 0 { 0.0 } else { (self.rate - run.rate()).max(0.0) };
        }
    }

    /// Frees a machine. Gives its run and its job, unless that was rejected.
    #[inline]
    pub(super) fn finish(&mut self, machine: MachineId) -> Option<(Run, Entry)> {
        let run = *self.on(machine)?;
        self.stop(machine);
        self.machines[machine.index()].1 = None;
        Some((run, self.jobs.remove(&run.id)?))
    }
}
