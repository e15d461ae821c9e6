//! A job's way to the policy: past its prerequisites, and only if some slots could serve it.

use anyhow::Result;

use super::Core;
use super::jobs::Stage;
use super::task::{Prerequisite, Task};
use crate::live::job::{Number, State};
use crate::model::{Job, Labels};
use crate::wording::counted;

/// Why a job could not start even if every slot were free.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct Objection {
    text: String,
    /// Whether a worker that joins may overcome it.
    pub may_pass: bool,
}

impl Core {
    pub(super) fn take(&mut self, mut task: Task, prerequisites: &[Prerequisite]) {
        let job = task.number;
        self.dependencies.clear(job);
        for Prerequisite { number, state, ended, .. } in prerequisites {
            match ended.filter(|_| *state == State::Completed) {
                Some(end) => self.cx.out.writes.extend(task.hold_until(end)),
                None => self.dependencies.add(job, *number),
            }
        }
        let stage = match self.dependencies.of(job) {
            _ if task.is_set_aside => Stage::SetAside,
            Some(_) => Stage::Blocked,
            None => Stage::Due(task.progress.due()),
        };
        self.jobs.insert(task, stage, &mut self.cx);
        let has_failed = |it: &&Prerequisite| it.state.is_final() && it.state != State::Completed;
        if let Some(failed) = prerequisites.iter().find(has_failed) {
            self.remove(job, State::Cancelled, Some(unmet(&failed.id, failed.state)));
        }
    }

    /// Releases or cancels the jobs that waited for one that has finished. Gives the cancelled.
    pub(super) fn pass_on(&mut self, finished: &Task, end: f64) -> Vec<Number> {
        let mut cancelled = Vec::new();
        for job in self.dependencies.finish(finished.number) {
            let task = self.jobs.task_mut(job);
            if finished.progress.state != State::Completed {
                let reason = unmet(&finished.id, finished.progress.state);
                self.cx.trace(|| format!("job {:?} is cancelled: {reason}", task.id));
                (task.progress.state, task.progress.reason) = (State::Cancelled, Some(reason));
                self.dependencies.clear(job);
                cancelled.push(job);
                continue;
            }
            self.cx.out.writes.extend(task.hold_until(end));
            if self.dependencies.of(job).is_none() && !task.is_set_aside {
                self.cx.trace(|| {
                    format!("job {:?} is released: {:?} has completed", task.id, finished.id)
                });
                let due = task.progress.due();
                self.jobs.set_stage(job, Stage::Due(due));
            }
        }
        cancelled
    }

    /// Whether the policy, as it is set, schedules jobs that need labels or several slots.
    pub(super) fn takes_constraints(&self) -> bool {
        let wide = Job::new(0.0, 0.0, 1.0).and_then(|job| job.with_slots(2));
        wide.is_ok_and(|job| self.cx.scheduler.admits(&job).is_ok())
    }

    /// What stands against a job that needs these labels on this many slots.
    pub fn objection(&self, needs: Labels, slots: u32) -> Option<Objection> {
        if needs.is_empty() && slots == 1 {
            return None;
        }
        let policy = self.config.settings.kind;
        if !self.takes_constraints() {
            let text = format!(
                "the policy {policy}, as it is set, cannot schedule jobs that need labels or several slots"
            );
            return Some(Objection { text, may_pass: false });
        }
        let labelled = if needs.is_empty() { String::new() } else { format!(" labelled {needs}") };
        let text = match self.slots.with_labels(needs).max().unwrap_or(0) {
            most if most >= slots => return None,
            0 => {
                format!("it needs {}{labelled}, and there is none", counted(slots as usize, "slot"))
            }
            most => format!(
                "it needs {slots} slots{labelled} on one host, and none has more than {most}"
            ),
        };
        Some(Objection { text, may_pass: self.config.has_workers })
    }

    /// Gives the policy the jobs that are due, but for those that it could never start.
    pub(super) fn release_due(&mut self) -> Result<()> {
        if std::mem::take(&mut self.slots.has_changed) {
            for job in self.jobs.constrained() {
                let task = self.jobs.task(job);
                let is_served = self.objection(task.needs, task.slots).is_none();
                self.jobs.reconsider(job, is_served, &mut self.cx);
            }
        }
        while self.lifecycle.held_until.is_none()
            && let Some(job) = self.jobs.first_due(self.cx.now)
        {
            let task = self.jobs.task(job);
            let Some(objection) = self.objection(task.needs, task.slots) else {
                self.jobs.release(job, &mut self.cx)?;
                continue;
            };
            if self.explained.unserved.insert((task.needs, task.slots)) {
                let waits = if objection.may_pass { "waits for a worker" } else { "cannot start" };
                self.cx.note(format!(
                    "warning: job {:?}, and any like it, {waits}: {objection}",
                    task.id
                ));
            }
            self.jobs.set_stage(job, Stage::Unserved);
        }
        Ok(())
    }
}

fn unmet(id: &str, state: State) -> String {
    let was = if state == State::Failed { "" } else { "was " };
    format!("it was to run after job {id:?}, which {was}{}", state.name())
}
