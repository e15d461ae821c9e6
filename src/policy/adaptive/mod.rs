//! The default policy: aim at a target, keep room for urgent arrivals, and reject under pressure.
//!
//! The policy keeps a *target* F for the worst weighted flow time, which gives a job of weight w an
//! *allowance* of F/w from its release. Free machines go to the jobs that are due first
//! ([`place`]), but long, light jobs may not take those that are kept for heavier ones
//! ([`reserve`]). When a job is at risk ([`watch`]), the policy plays the queue forward ([`plan`]).
//! If a job would be late, it rejects one where the budget makes that worthwhile ([`shed`]), and
//! otherwise raises the target, which comes down again afterwards ([`target`]).
//!
//! It has no worst-case guarantee. `docs/adaptive.md` has its measured results.

mod effort;
mod machines;
mod place;
mod plan;
mod profile;
mod queue;
mod reserve;
mod shed;
mod target;
mod timetable;
mod tuning;
mod watch;

use self::effort::{Effort, Reach};
use self::machines::Machines;
use self::profile::Profile;
use self::queue::Queue;
use self::reserve::Reserve;
use self::target::Target;
use self::watch::Watch;
use super::{Decisions, Event, Hold, Policy, PolicyError, Settings, Wait};
use crate::model::{Job, JobId, MachineId};

pub(super) fn build(settings: &Settings) -> Box<dyn Policy> {
    Box::new(Adaptive { cuts_off: settings.cut_off, ..Adaptive::default() })
}

#[derive(Default)]
struct Adaptive {
    /// Whether the budget that is left could pay for any job at all.
    sheds: bool,
    cuts_off: bool,
    target: Target,
    queue: Queue,
    machines: Machines,
    profile: Profile,
    reserve: Reserve,
    effort: Effort,
    watch: Watch,
    /// Jobs of this weight or more are urgent, because the last plan found one of them late.
    urgent_from: Option<f64>,
    /// Whether arrivals seem to have stopped, so that no machine is kept for them.
    is_silent: bool,
    news: News,
}

/// What has happened since the last decision.
#[derive(Default)]
struct News {
    /// A job arrived and is the first of its lane.
    new_first: bool,
    /// Something other than an arrival, so that a job which was waiting may now start.
    opening: bool,
}

impl Policy for Adaptive {
    fn observe(&mut self, now: f64, event: Event) {
        self.news.opening |= !matches!(event, Event::Arrived(..));
        match event {
            Event::Arrived(id, job) => {
                let was_silent = std::mem::take(&mut self.is_silent);
                if self.profile.add(now, &job, self.target.value()) || was_silent {
                    self.reserve.expire();
                }
                self.news.new_first |= self.queue.push(id, job);
                self.watch.arrived();
            }
            Event::Ended(machine) => {
                if let Some(run) = self.machines.release(machine).filter(|run| !run.cut_off) {
                    self.reserve.remove(&run);
                    self.target.suffered(run.job.weighted_flow(now));
                }
            }
            Event::Withdrawn(id) => self.queue.withdraw(id),
            Event::Joined(machine, speed) => {
                self.machines.join(machine, speed);
                self.reserve.expire();
            }
            Event::Left(machine) => {
                self.machines.leave(machine);
                self.reserve.expire();
            }
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        self.effort.earn(self.machines.count());
        self.sheds = decisions.ledger().left().weight >= self.profile.least_weight();
        let news = std::mem::take(&mut self.news);
        if !self.can_act() {
            return Ok(());
        }
        if self.watch.reserve_has_lapsed(now) {
            self.is_silent = true;
            self.reserve.expire();
            self.watch.outdate_plan();
        }
        let mut may_start = news.opening || self.watch.is_due(now);
        if news.new_first {
            // Older jobs have passed over the free machines, so a newcomer needs no plan to take one.
            may_start = may_start || !self.start_jobs_on_time(now, decisions);
            self.look_out();
        }
        if let Some(reach) = self.plan_wanted(now) {
            self.plan(now, reach, decisions);
            self.watch.planned(now, reach.depth(self.machines.running().len()), self.queue.len());
            may_start = true;
        }
        if may_start {
            self.start_jobs(now, decisions);
            self.look_out();
        }
        if self.queue.is_empty() {
            self.target.relax();
        }
        if !self.watch.sees_risk(now) {
            self.urgent_from = None;
        }
        if let Some(time) = self.watch.set_timer(now, self.holds_until()).filter(|_| self.can_act())
        {
            decisions.wake_at(time);
        }
        Ok(())
    }

    fn guess(&self) -> Option<f64> {
        Some(self.target.value())
    }

    fn why_waiting(&self, now: f64, _id: JobId, job: &Job) -> Wait {
        match self.machines.fastest_idle().map(|group| self.fastest_allowed(now, job, group)) {
            Some(Err(Hold::Reserve)) => Wait::Reserve,
            Some(Err(_)) => Wait::FasterMachine,
            Some(Ok(_)) | None => Wait::Turn,
        }
    }

    fn why_idle(&self, now: f64, machine: MachineId) -> Option<Hold> {
        let group = self.machines.group_if_idle(machine)?;
        let lanes = self.queue.lanes().iter();
        let holds =
            lanes.filter_map(|lane| self.fastest_allowed(now, &lane.first.job, group).err());
        holds.min_by_key(|&hold| hold != Hold::Reserve)
    }
}

impl Adaptive {
    /// Whether there is a job to start or to reject.
    #[inline]
    fn can_act(&self) -> bool {
        !self.queue.is_empty()
            && (self.machines.any_idle() || (self.sheds && self.machines.count() > 0))
    }

    #[inline]
    fn refresh_reserve(&mut self, now: f64) {
        if !self.is_silent && self.reserve.is_stale(self.target.value(), &self.profile) {
            self.machines.revise_estimates(now);
            let insured = self.sheds && self.cuts_off;
            self.reserve.rebuild(self.target.value(), &self.profile, &self.machines, insured);
        }
    }

    /// When arrivals will seem to have stopped, if a machine is now held for them.
    #[inline]
    fn holds_until(&self) -> Option<f64> {
        (!self.is_silent && self.machines.any_idle()).then(|| self.profile.silent_from())
    }

    #[inline]
    fn look_out(&mut self) {
        self.watch.look(&self.queue, self.target.value(), self.machines.slowest());
    }

    #[inline]
    fn plan_wanted(&self, now: f64) -> Option<Reach> {
        // Under a raised target no job may look at risk, and only a plan can lower it again.
        let wanted = (self.watch.sees_risk(now) || self.target.is_raised())
            && self.can_act()
            && (self.watch.plan_is_outdated(now, self.queue.len())
                || (self.sheds && self.may_start_late(now)));
        let running = self.machines.running().len();
        [Reach::Full, Reach::Quick]
            .into_iter()
            .find(|&reach| wanted && self.effort.affords(reach, running))
    }
}

/// A class for each 2^-`log_steps` of a doubling of `ratio`, read off its bits. Ratios are shifted
/// off round numbers, so that a rounding in another unit moves no job between classes.
#[inline]
fn class_of(ratio: f64, log_steps: i32) -> i32 {
    const OFF_ROUND: f64 = 1.043_71;
    ((ratio * OFF_ROUND).to_bits() >> (52 - log_steps)) as i32
}
