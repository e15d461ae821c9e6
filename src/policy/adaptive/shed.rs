//! Choosing what to reject when a plan finds a job late.
//!
//! The victim is the late job, one booked ahead of it, or a lighter one that is running. Its *price*
//! is the share that it would take of the budget that is left, and its *gain* is the logarithm of
//! the rise in the target that it would save. The best gain for the price goes, if it is enough. So
//! a full budget is spent freely, and the last of it only to avoid a great rise.
//!
//! Where there is no plan, only a job that is lost anyway is rejected.

use super::Adaptive;
use super::effort::GLANCE;
use super::plan::Booking;
use super::tuning::{LIGHTER, MIN_GAIN, PRESSURE};
use crate::model::{Amount, Job, Reason};
use crate::policy::Decisions;
use crate::policy::placement::{Run, Task};
use crate::policy::sizes::Forecast;

#[derive(Clone, Copy)]
enum Victim<'a> {
    Waiting(&'a Booking, Reason),
    Running(Run),
}

/// The best victim so far, for one late job.
struct Choice<'a> {
    late: &'a Booking,
    target: f64,
    creep: f64,
    funds: Amount,
    victim: Option<Victim<'a>>,
    gain_for_price: f64,
}

impl<'a> Choice<'a> {
    /// Without the victim, the late job would likely end at `end`. `worth` scales the gain.
    fn consider(&mut self, victim: Victim<'a>, cost: Amount, end: f64, worth: f64) {
        let (late, funds) = (&self.late.task.job, self.funds);
        if cost.weight > funds.weight || cost.work > funds.work || end >= self.late.slot.likely_end
        {
            return;
        }
        let work_price = if cost.work > 0.0 { cost.work / funds.work } else { 0.0 };
        let price = cost.weight / funds.weight + work_price;
        let saved = late.weighted_flow(self.late.slot.likely_end)
            / late.weighted_flow(end).max(self.target);
        // Under a steady overload no one rise is worth a rejection, but together they are.
        let gain = if saved > 1.0 { saved.ln() * worth + self.creep } else { 0.0 };
        if gain > self.gain_for_price * price {
            (self.victim, self.gain_for_price) = (Some(victim), gain / price);
        }
    }
}

impl Adaptive {
    /// Whether the pool is busy enough for a rejection to be a fair answer to a late job.
    pub(super) fn is_under_pressure(&self) -> bool {
        let others = (self.machines.running().len() + self.waiting()).saturating_sub(1);
        others as f64 >= PRESSURE * self.machines.count() as f64
    }

    /// Rejects a job for the sake of `late` if that is worthwhile, and says whether it did.
    pub(super) fn shed_for(
        &mut self,
        now: f64,
        late: &Booking,
        ahead: &[Booking],
        decisions: &mut Decisions<'_>,
    ) -> bool {
        let job = &late.task.job;
        match self.choose_victim(now, late, ahead, decisions.ledger().left()) {
            Some(Victim::Waiting(booking, reason)) => {
                let rejected = decisions.reject(booking.task.id, &booking.task.job, reason);
                if rejected {
                    self.queue.remove(booking.lane, booking.position);
                    self.machines.blame(|run| is_preemptible_by(run, job));
                }
                rejected
            }
            Some(Victim::Running(run)) => {
                let rejected = decisions.reject(run.task.id, &run.task.job, Reason::CutOff);
                if rejected {
                    self.stop(run.machine);
                }
                rejected
            }
            None => false,
        }
    }

    /// Rejects a job that has left the queue, if it is too late already and others need the machines.
    pub(super) fn shed_if_lost(
        &self,
        now: f64,
        task: &Task,
        decisions: &mut Decisions<'_>,
    ) -> bool {
        self.sheds
            && self.is_lost(now, task)
            && self.is_under_pressure()
            && reject(task, Reason::Late, decisions)
    }

    /// Cuts off a running job that is too late already, if it should outlast the last chance of a
    /// timely one. The most time for its weight goes first.
    pub(super) fn cut_off_lost_job(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        if self.queue.is_empty() || self.machines.running().is_empty() || !self.planning.is_left() {
            return;
        }
        self.defer_late_jobs(now);
        let running = self.machines.running();
        self.planning.spend(GLANCE * (running.len() + self.queue.lanes().len()) as f64);
        let chances = self.queue.firsts().map(|task| (self.last_chance(task), task.job.needs()));
        let Some((last_chance, needs)) = chances.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        if running.iter().any(|run| run.is_stopped) {
            return;
        }
        let in_the_way = running.iter().filter(|run| {
            let work = run.size_by(now).mean * f64::from(run.task.job.slots());
            run.start < now
                && run.task.job.due().is_some_and(|due| due < now)
                && run.expected_end(now) > last_chance
                && self.machines.meets(run.machine, needs)
                && decisions.ledger().affords(Amount { weight: run.task.weight, work })
        });
        let gain = |run: &Run| (run.expected_end(now) - now) / run.task.weight;
        if let Some(&run) = in_the_way.max_by(|a, b| gain(a).total_cmp(&gain(b)))
            && reject(&run.task, Reason::CutOff, decisions)
        {
            self.stop(run.machine);
        }
    }

    fn choose_victim<'a>(
        &self,
        now: f64,
        late: &'a Booking,
        ahead: &'a [Booking],
        funds: Amount,
    ) -> Option<Victim<'a>> {
        let (task, slot, target) = (&late.task, late.slot, self.target.value());
        let cost = |job: &Job, size: Forecast| Amount { weight: job.weight(), work: size.high };
        let mut choice = Choice {
            late,
            target,
            creep: self.target.creep(),
            funds,
            victim: None,
            gain_for_price: MIN_GAIN,
        };
        let itself = Victim::Waiting(late, Reason::Late);
        choice.consider(itself, cost(&task.job, task.size), task.job.release(), 1.0);

        let group = &self.machines.groups()[slot.group];
        for booking in ahead.iter().filter(|booking| booking.slot.group == slot.group) {
            let cost = cost(&booking.task.job, booking.task.size);
            let end =
                slot.likely_end - (booking.task.size.mean / group.capacity()).min(slot.start - now);
            choice.consider(Victim::Waiting(booking, Reason::Overload), cost, end, 1.0);
        }

        let in_the_way = |run: &&Run| run.start < now && is_preemptible_by(run, &task.job);
        for run in self.machines.working().take_while(|_| self.cuts_off).filter(in_the_way) {
            let (cost, end) =
                (cost(&run.task.job, run.size_by(now)), now + task.size.mean / run.speed);
            // Rejecting each job that a long run delays looks cheap every time, but adds up.
            choice.consider(Victim::Running(*run), cost, end, f64::from(1 + run.blamed));
        }
        choice.victim
    }
}

/// The budget counts the weight that the job came with.
fn reject(task: &Task, reason: Reason, decisions: &mut Decisions<'_>) -> bool {
    decisions.reject(task.id, &task.job.reweighted(task.weight), reason)
}

fn is_preemptible_by(run: &Run, job: &Job) -> bool {
    LIGHTER * run.task.job.weight() <= job.weight()
}
