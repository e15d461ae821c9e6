//! Asking the scheduler, and keeping the books on what it answers.

use super::Driver;
use super::jobs::Phase;
use super::protocol::Action;
use crate::model::{JobId, MachineId, Reason};
use crate::policy::{Decision, PolicyError};

impl<T> Driver<T> {
    /// What to do now, in order. Each action is taken as carried out.
    ///
    /// # Errors
    /// If the policy cannot go on, or breaks the rules. Of the built-in ones, only `windowed` can.
    /// What was decided before that is kept for [`take_actions`](Self::take_actions).
    pub fn decide(&mut self, now: f64) -> Result<Vec<Action<T>>, PolicyError> {
        self.advance(now);
        self.tell_health(|_, _| {});
        self.offer_parked()?;
        while self.ask(false)? {}
        // A retry that was parked just now may have a free slot elsewhere.
        if self.offer_parked()? {
            while self.ask(true)? {}
        }
        self.trim_queue()?;
        Ok(self.take_actions())
    }

    /// The actions that are due without a decision: all that is left to do after a policy fails.
    pub fn take_actions(&mut self) -> Vec<Action<T>> {
        std::mem::take(&mut self.actions)
    }

    /// When to decide again if nothing happens first.
    pub fn next_wake(&self) -> Option<f64> {
        let health = self.health.as_ref().filter(|_| self.stats.waiting > 0);
        let probe = health.and_then(|health| health.next_probe());
        let policy = self.scheduler.next_wake();
        probe.into_iter().chain(policy).min_by(f64::total_cmp)
    }

    /// One decision of the scheduler's. Says whether a start was undone, which leaves a slot free.
    /// `is_final` is as for `should_park`.
    pub(super) fn ask(&mut self, is_final: bool) -> Result<bool, PolicyError> {
        let decisions = self.scheduler.decide(self.now)?.to_vec();
        let mut started = Vec::new();
        for decision in decisions {
            match decision {
                Decision::Start { job, machine } => {
                    let id = self.occupy(job, machine)?;
                    if self.jobs.entry(id).tried.is_empty() {
                        self.announce(id);
                    } else {
                        started.push(id);
                    }
                }
                Decision::Reject { job, reason } => self.reject(job, reason)?,
            }
        }
        for restart in self.scheduler.restarts() {
            if let Some((job, Phase::Running)) = self.jobs.resolve(restart.job) {
                self.jobs.entry(job).phase = Phase::Preempted;
                self.actions.push(Action::Preempt { job });
            }
        }
        // Retries are judged last, when it is known which slots the others have left.
        let parked = self.parked.len();
        for id in started {
            if self.should_park(id, is_final) { self.park(id) } else { self.announce(id) }
        }
        Ok(self.parked.len() > parked)
    }

    fn occupy(&mut self, alias: JobId, first: MachineId) -> Result<JobId, PolicyError> {
        let Some((id, Phase::Queued)) = self.jobs.resolve(alias) else {
            return Err(illegal(alias, "was started, but is not waiting"));
        };
        let entry = self.jobs.entry(id);
        let machines = match entry.job.slots() {
            1 => vec![first],
            _ => self.scheduler.machines_of(first).to_vec(),
        };
        if !machines.iter().all(|&machine| self.backends.is_idle(machine)) {
            return Err(illegal(alias, "was started on a machine that is not free"));
        }
        machines.iter().for_each(|&machine| self.backends.occupy(machine, &entry.job));
        (entry.phase, entry.machines) = (Phase::Running, machines);
        self.stats.waiting -= 1;
        self.stats.running += 1;
        Ok(id)
    }

    fn announce(&mut self, job: JobId) {
        let backend = self.backends.owner(self.jobs.entry(job).machines[0]);
        self.actions.push(Action::Start { job, backend });
    }

    fn reject(&mut self, alias: JobId, reason: Reason) -> Result<(), PolicyError> {
        match self.jobs.resolve(alias) {
            Some((job, Phase::Queued)) => {
                let payload = self.jobs.remove(job).expect("it was just found").payload;
                self.stats.waiting -= 1;
                self.stats.rejected += 1;
                self.actions.push(Action::Reject { job, payload, reason });
            }
            Some((job, Phase::Running | Phase::Preempted)) => {
                self.jobs.entry(job).phase = Phase::CutOff;
                self.actions.push(Action::CutOff { job, reason });
            }
            _ => return Err(illegal(alias, "was rejected, but neither waits nor runs")),
        }
        Ok(())
    }

    /// Turns away the latest arrivals that found no slot, while the queue is past its limit.
    fn trim_queue(&mut self) -> Result<(), PolicyError> {
        let overflowed = self.stats.overflowed;
        while let Some(job) = self.arrivals.pop() {
            if self.stats.waiting > self.max_queue
                && let Some(payload) = self.withdraw(job)
            {
                self.stats.overflowed += 1;
                self.actions.push(Action::Overflow { job, payload });
            }
        }
        // Slots may have been held for them.
        while self.stats.overflowed > overflowed && self.ask(true)? {}
        Ok(())
    }
}

fn illegal(job: JobId, problem: &str) -> PolicyError {
    PolicyError::Job { job, problem: problem.to_owned() }
}
