//! Asking the inner policy, and checking its answer.

use super::Guard;
use super::machines::Run;
use crate::model::{JobId, MachineId};
use crate::policy::{Decision, Decisions, Event, PolicyError};

impl Guard {
    /// Lets the inner policy decide, with only the part of the budget that the guard cannot need.
    #[inline]
    pub(super) fn consult(
        &mut self,
        now: f64,
        decisions: &mut Decisions<'_>,
    ) -> Result<(), PolicyError> {
        let needed = self.rule.share_of(self.backlog.weight() + self.taken) - self.rejected;
        let (kept_back, wake) = (decisions.ledger.kept_back, decisions.wake.take());
        let first = decisions.list.len();
        decisions.ledger.kept_back += needed.max(0.0);
        let result = self.inner.decide(now, decisions);
        decisions.ledger.kept_back = kept_back;
        self.inner_due = match std::mem::replace(decisions.wake, wake) {
            Some(wake) if wake <= now || !wake.is_finite() => {
                return Err(PolicyError::Stalled { now, wake });
            }
            wake => wake.unwrap_or(f64::INFINITY),
        };
        let mut kept = first;
        for position in first..decisions.list.len() {
            let decision = decisions.list[position];
            let stands = match decision {
                Decision::Start { job, machine } => self.started(now, job, machine)?,
                Decision::Reject { job, .. } => {
                    self.note_rejection(job);
                    true
                }
            };
            decisions.list[kept] = decision;
            kept += usize::from(stands);
        }
        decisions.list.truncate(kept);
        result
    }

    /// Whether a start stands. One on a machine too slow for the job does not: step 3 needs every
    /// run to be short. To the inner policy, that job ended at once.
    #[inline]
    fn started(&mut self, now: f64, id: JobId, on: MachineId) -> Result<bool, PolicyError> {
        let fault = |problem: &str| PolicyError::Job { job: id, problem: problem.to_owned() };
        let is_stray = !self.stray_set.is_empty() && self.stray_set.contains(&id);
        let Some(&job) = self.backlog.get(id).filter(|_| !is_stray) else {
            return Err(fault("was started although it was not waiting"));
        };
        let Some(machine) = self.machines.get(on).filter(|one| !one.is_held && one.run.is_none())
        else {
            return Err(fault("was started on a machine that was not free"));
        };
        let stands = self.rule.allows(&job, machine.speed);
        if stands {
            self.backlog.remove(id);
            self.machines.start(on, Run { id, job, start: now });
        } else {
            self.adopt(id);
            self.tell(now, Event::Ended(on));
        }
        Ok(stands)
    }

    fn note_rejection(&mut self, id: JobId) {
        self.stray_set.remove(&id);
        if self.backlog.remove(id).is_none() && !self.machines.unplace(id) {
            self.cut_off.insert(id);
        }
    }

    /// Starts the strays in turn, each once a machine that is fast enough is free.
    #[inline]
    pub(super) fn start_strays(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        while let Some(&id) = self.strays.front() {
            if let Some(job) = self.backlog.get(id).filter(|_| self.stray_set.contains(&id)) {
                match self.machines.fastest_idle() {
                    Some((machine, speed)) if self.rule.allows(job, speed) => {
                        self.start_now(now, id, machine, decisions);
                    }
                    _ => return,
                }
            }
            self.strays.pop_front();
        }
    }

    /// While every job has size zero the optimum is zero too, so none may wait.
    #[cold]
    pub(super) fn start_jobs_of_no_size(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        while let Some(id) = self.backlog.heaviest()
            && let Some((machine, _)) = self.machines.fastest_idle()
        {
            self.start_now(now, id, machine, decisions);
        }
    }

    /// Starts a job of the backlog in the inner policy's place.
    fn start_now(&mut self, now: f64, id: JobId, on: MachineId, decisions: &mut Decisions<'_>) {
        let Some(&job) = self.backlog.get(id) else { return };
        self.take_away(now, id);
        self.hold(now, on);
        self.machines.start(on, Run { id, job, start: now });
        decisions.start(id, on);
    }
}
