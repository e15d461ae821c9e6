//! What the scheduler does about jobs that have needs or are wide.

use super::Scheduler;
use crate::model::{Job, JobId, MachineId};
use crate::policy::placement::{Machines, Task};
use crate::policy::sizes::Forecast;
use crate::policy::{Event, PolicyError, PolicyKind, Settings, baselines};

/// Whether the policy can schedule such jobs.
pub(super) enum Constraints {
    Honoured,
    /// Each baseline is built for speed on plain jobs. At the first other job, it hands over to one
    /// that keeps its order.
    AfterHandOver(Settings),
    /// With a name for the policy.
    Refused(&'static str),
}

impl Constraints {
    pub(super) fn under(settings: &Settings) -> Self {
        match settings.kind {
            PolicyKind::Adaptive => Self::Honoured,
            kind if !kind.honours_constraints() => Self::Refused(kind.name()),
            _ if settings.restart.is_some_and(|share| share > 0.0) => {
                Self::Refused("priority with restarts")
            }
            _ => Self::AfterHandOver(*settings),
        }
    }
}

const UNSUPPORTED: &str = "cannot schedule jobs that need labels or several slots; \
    adaptive and backfill can";

impl Scheduler {
    /// Whether the policy can honour what the job asks for. Ask before the job arrives.
    ///
    /// # Errors
    /// If it has needs or is wide, and the policy cannot schedule such jobs.
    pub fn admits(&self, job: &Job) -> Result<(), PolicyError> {
        match self.constraints {
            Constraints::Refused(name) if job.is_constrained() => Err(PolicyError::Setting {
                setting: "policy",
                problem: format!("{name} {UNSUPPORTED}"),
            }),
            _ => Ok(()),
        }
    }

    /// Whether the machines now present could run the job, were they all free. A job that they
    /// could not waits for others to join, and holds up nothing.
    pub fn can_serve(&self, job: &Job) -> bool {
        !job.is_constrained() || self.sites.can_serve(job)
    }

    /// All the machines of the job that was started on `first`, beginning with that one. Report
    /// the job's end for `first` alone, which frees them all.
    pub fn machines_of(&self, first: MachineId) -> Vec<MachineId> {
        self.wide.get(&first).cloned().unwrap_or_else(|| vec![first])
    }

    /// No job will have needs or be wide, so that no record is kept for a hand-over.
    pub(crate) fn expect_plain_jobs(&mut self) {
        if let Constraints::AfterHandOver(settings) = self.constraints {
            self.constraints = Constraints::Refused(settings.kind.name());
            self.runs.take_if(|_| self.sizes.is_none() && self.ledger.restart_share == 0.0);
        }
    }

    /// Gets the policy ready for such jobs, and says whether it is.
    #[cold]
    pub(super) fn prepare_for_constraints(&mut self, now: f64) -> bool {
        if let Constraints::AfterHandOver(settings) = self.constraints {
            self.hand_over(now, &settings);
        }
        matches!(self.constraints, Constraints::Honoured)
    }

    fn hand_over(&mut self, now: f64, settings: &Settings) {
        let Some(runs) = &self.runs else { return };
        let (mut machines, mut waiting) = (Machines::default(), Vec::new());
        self.sites.present().for_each(|(id, speed, site)| machines.join_at(id, speed, site));
        for (id, entry) in runs.entries() {
            let told = entry.job.resized(self.estimate(&entry.job));
            match entry.machine.and_then(|machine| Some((machine, runs.on(machine)?))) {
                Some((machine, run)) => {
                    let task = Task::new(id, told, Forecast::exactly(told.size()));
                    machines.occupy_this(machine, run.start, task);
                }
                None => waiting.push(Event::Arrived(id, told)),
            }
        }
        self.policy = baselines::build_constrained(settings, machines);
        self.constraints = Constraints::Honoured;
        waiting.into_iter().for_each(|event| self.policy.observe(now, event));
    }

    #[cold]
    pub(super) fn refusal(&self, job: JobId) -> PolicyError {
        let name = if let Constraints::Refused(name) = self.constraints { name } else { "it" };
        PolicyError::Job { job, problem: format!("is refused: {name} {UNSUPPORTED}") }
    }
}
