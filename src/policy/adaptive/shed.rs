//! Choosing what to reject when a plan finds a job late.
//!
//! The victim is the late job, one booked ahead of it, or a lighter one that is running. Its *price*
//! is the share that it would take of the budget that is left, and its *gain* is the logarithm of
//! the rise in the target that it would save. The best gain for the price goes, if it is enough. So
//! a full budget is spent freely, and the last of it only to avoid a great rise.

use super::Adaptive;
use super::machines::Run;
use super::plan::Booking;
use super::tuning::{CUT_OFF_RATIO, PRESSURE, ROOM_POWER, STORM_FUND, THRIFT, WEIGHT_PRICE};
use crate::model::{Amount, Job, Reason};
use crate::policy::{Decisions, Ledger};

#[derive(Clone, Copy)]
enum Victim<'a> {
    Waiting(&'a Booking, Reason),
    /// By position among the running jobs.
    Running(usize),
}

/// The best victim so far, for one late job.
struct Choice<'a> {
    late: &'a Booking,
    target: f64,
    funds: Amount,
    /// How many jobs like the late one are waiting.
    alike: f64,
    victim: Option<Victim<'a>>,
    gain_for_price: f64,
}

impl<'a> Choice<'a> {
    /// Without `job`, the late one would end at `end`. `worth` scales the gain.
    fn consider(&mut self, victim: Victim<'a>, job: &Job, end: f64, worth: impl Fn(&Self) -> f64) {
        let (late, funds) = (&self.late.waiting.job, self.funds);
        if job.weight() > funds.weight || job.size() > funds.work || end >= self.late.slot.end {
            return;
        }
        let work_price = if job.size() > 0.0 { job.size() / funds.work } else { 0.0 };
        let price = WEIGHT_PRICE * job.weight() / funds.weight + work_price;
        let saved =
            late.weighted_flow(self.late.slot.end) / late.weighted_flow(end).max(self.target);
        let gain = saved.ln() * worth(self);
        if gain > self.gain_for_price * price {
            (self.victim, self.gain_for_price) = (Some(victim), gain / price);
        }
    }

    /// A victim that leaves room for much work helps the jobs behind the late one too.
    fn worth_of(&self, room: f64) -> f64 {
        let size = self.late.waiting.job.size();
        if room > size { (room / size).min(self.alike).powf(ROOM_POWER) } else { 1.0 }
    }
}

impl Adaptive {
    /// Whether the pool is busy enough for a rejection to be a fair answer to a late job.
    pub(super) fn is_under_pressure(&self) -> bool {
        let others = (self.machines.running().len() + self.queue.len()).saturating_sub(1);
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
        let funds = self.funds(decisions.ledger(), late.waiting.job.weighted_flow(late.slot.end));
        match self.choose_victim(now, late, ahead, funds) {
            Some(Victim::Waiting(booking, reason)) => {
                let rejected = decisions.reject(booking.waiting.id, &booking.waiting.job, reason);
                if rejected {
                    self.queue.remove(booking.lane, booking.position);
                    self.machines.blame(|run| could_make_way(run, &late.waiting.job));
                }
                rejected
            }
            Some(Victim::Running(position)) => {
                let run = self.machines.running()[position];
                let rejected = decisions.reject(run.id, &run.job, Reason::CutOff);
                if rejected {
                    self.reserve.remove(&run);
                    self.machines.mark_cut_off(position);
                }
                rejected
            }
            None => false,
        }
    }

    /// What may be spent to avoid this weighted flow time. Only a new record may take it all.
    fn funds(&self, ledger: &Ledger, weighted_flow: f64) -> Amount {
        let kept = if weighted_flow > self.target.record() { 0.0 } else { STORM_FUND };
        let (left, budget, arrived) = (ledger.left(), ledger.budget(), ledger.arrived());
        Amount {
            weight: left.weight - kept * budget.weight() * arrived.weight,
            work: left.work - kept * budget.work() * arrived.work,
        }
    }

    fn choose_victim<'a>(
        &self,
        now: f64,
        late: &'a Booking,
        ahead: &'a [Booking],
        funds: Amount,
    ) -> Option<Victim<'a>> {
        let (job, slot) = (&late.waiting.job, late.slot);
        let alike = self.queue.lanes()[late.lane].len() as f64;
        let mut choice = Choice {
            late,
            target: self.target.value(),
            funds,
            alike,
            victim: None,
            gain_for_price: THRIFT,
        };
        choice.consider(Victim::Waiting(late, Reason::Late), job, job.release(), |_| 1.0);

        let group = &self.machines.groups()[slot.group];
        for booking in ahead.iter().filter(|booking| booking.slot.group == slot.group) {
            let other = &booking.waiting.job;
            let end = slot.end - (other.size() / group.capacity()).min(slot.start - now);
            choice.consider(Victim::Waiting(booking, Reason::Overload), other, end, |choice| {
                choice.worth_of(other.size())
            });
        }

        let running = if self.cuts_off { self.machines.running() } else { &[] };
        for (position, run) in running.iter().enumerate() {
            if !run.cut_off && run.start < now && could_make_way(run, job) {
                let room = (run.expected_end(now).min(slot.end) - now) * run.speed;
                // Rejecting each job that a long run delays looks cheap every time, but adds up.
                let worth = |choice: &Choice<'_>| choice.worth_of(room) * f64::from(1 + run.blamed);
                choice.consider(
                    Victim::Running(position),
                    &run.job,
                    now + self.length(job, run.group),
                    worth,
                );
            }
        }
        choice.victim
    }
}

fn could_make_way(run: &Run, job: &Job) -> bool {
    CUT_OFF_RATIO * run.job.weight() <= job.weight()
}
