//! Handling a window: its jobs that still wait are taken from the inner policy, thinned and placed.

use super::machines::Run;
use super::placement::Placement;
use super::rule::{Window, exponent};
use super::{Guard, ROUNDING};
use crate::model::{Job, JobId, MachineId, Reason};
use crate::policy::{Decisions, Event};

impl Guard {
    /// Doubles F until every job so far could meet it alone on the fastest machine. Says whether
    /// there are windows, and machines to place their jobs on.
    #[inline]
    pub(super) fn cover_arrivals(&mut self) -> bool {
        let Some(speed) = self.top_speed() else { return false };
        let needed = self.largest_job / speed;
        if self.rule.guess == 0.0 {
            self.rule.guess = needed;
        }
        while self.rule.guess < needed {
            self.double();
        }
        self.rule.guess > 0.0
    }

    fn double(&mut self) {
        self.rule.guess *= 2.0;
        self.placement = None;
    }

    #[cold]
    pub(super) fn handle_windows(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        self.quiet_until = f64::INFINITY;
        while let Some(window) = self.backlog.next_window(&self.rule) {
            let due = self.rule.handled_at(window);
            if now < due {
                self.quiet_until = due;
                return;
            }
            self.expect(due, now);
            // In a window too short for the clock to measure, rounding alone can pass the bound.
            let clock = now.abs().max(self.rule.origin.abs());
            self.as_in_the_proof &= self.rule.allowance(window.class) > ROUNDING * clock;
            if !self.handle(now, window, decisions) {
                self.double();
            }
        }
    }

    /// Says whether every job found room. The first that does not is left waiting, uncounted, with
    /// those after it.
    fn handle(&mut self, now: f64, window: Window, decisions: &mut Decisions<'_>) -> bool {
        let mut placement =
            self.placement.take().unwrap_or_else(|| Placement::new(self.machines.speeds()));
        placement.open(window, &self.rule);
        while let Some((id, job)) = self.backlog.first_of(window, &self.rule) {
            let lane = (job.size() > 0.0).then(|| (window.class, exponent(job.size())));
            let count = lane.and_then(|lane| self.lanes.get(&lane)).map_or(1, |count| count + 1);
            let is_thinned = lane.is_some()
                && count as f64 >= self.rule.q
                && self.reject(id, &job, Reason::Thinned, decisions);
            if !is_thinned {
                let Some(machine) = placement.place(&job, &self.rule) else { return false };
                self.machines.place(id, job, machine);
                self.hold(now, machine);
                self.displace(machine, &job, decisions);
            }
            self.lanes.extend(lane.map(|lane| (lane, if is_thinned { 0 } else { count })));
            self.taken += job.weight();
            self.take_away(now, id);
        }
        self.placement = Some(placement);
        true
    }

    /// Cuts off a machine's job if it is at least q times lighter than one just placed there.
    fn displace(&mut self, machine: MachineId, placed: &Job, decisions: &mut Decisions<'_>) {
        if let Some(Run { id, job, .. }) = self.machines.get(machine).and_then(|one| one.run)
            && self.may_cut_off
            && self.rule.q * job.weight() <= placed.weight()
            && !self.cut_off.contains(&id)
            && self.reject(id, &job, Reason::Displaced, decisions)
        {
            self.cut_off.insert(id);
        }
    }

    /// Rejects a job if the weight budget allows. By step 1 it always does, unless a job has come
    /// back or the scheduler has a smaller budget than the guard.
    fn reject(
        &mut self,
        id: JobId,
        job: &Job,
        reason: Reason,
        decisions: &mut Decisions<'_>,
    ) -> bool {
        let ledger = decisions.ledger();
        let rounding = ROUNDING * ledger.budget().weight() * ledger.arrived().weight;
        let allowed = job.weight() <= ledger.left().weight + rounding;
        if allowed {
            decisions.reject_outside_budget(id, job, reason);
            self.rejected += job.weight();
        }
        self.as_in_the_proof &= allowed;
        allowed
    }

    /// Each held machine that is free starts its next placed job, or goes back to the inner policy.
    #[inline]
    pub(super) fn start_placed(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        while let Some(id) = self.stirred.pop() {
            if !self.machines.get(id).is_some_and(|one| one.is_held && one.run.is_none()) {
                continue;
            }
            if let Some((next, job)) = self.machines.next_placed(id) {
                self.machines.start(id, Run { id: next, job, start: now });
                decisions.start(next, id);
            } else if let Some(machine) = self.machines.get_mut(id) {
                machine.is_held = false;
                let joined = Event::Joined(id, machine.speed);
                self.tell(now, joined);
            }
        }
    }
}
