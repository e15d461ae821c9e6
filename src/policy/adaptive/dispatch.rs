//! Going through the waiting jobs in order of merit, and starting each that has a fit.
//!
//! This serves the aim of deadlines. It also serves the other aim while some job has needs or is
//! wide, since a [plan](super::plan) books one machine of any sort for each job.

use super::Adaptive;
use super::triage::Class;
use super::tuning::{BRIEF, LIGHTER, RECHECK, SLACK_USED};
use crate::model::{JobId, MachineId};
use crate::policy::keys::TotalOrder;
use crate::policy::placement::{Fit, Reservations, Task};
use crate::policy::{Decisions, Hold, Wait};

/// The first job of a lane. The least rank goes first.
#[derive(Clone, Copy)]
pub struct Candidate {
    rank: (Turn, TotalOrder, JobId),
    class: Class,
    lane: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Promoted,
    Timely,
    Deferred,
    Background,
}

impl Adaptive {
    /// Starts jobs until no free machine suits any, and says when to look again.
    pub(super) fn dispatch(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        let mut reservations = std::mem::take(&mut self.reservations);
        let mut candidates = std::mem::take(&mut self.candidates);
        reservations.clear();
        while self.some_job_is_narrow_enough() {
            if self.triage.is_on {
                self.defer_late_jobs(now);
            }
            self.list_candidates(now, &mut candidates);
            let Some((Candidate { rank, class, lane }, fit)) =
                self.choose(now, &mut candidates, &mut reservations)
            else {
                self.wake_for_held_jobs(now, decisions);
                break;
            };
            let task = self.take_first(class, lane);
            let task = self.refreshed(now, task, decisions);
            let is_in_the_way = rank.0 == Turn::Promoted || !self.triage.is_on;
            if is_in_the_way && self.shed_if_lost(now, &task, decisions) {
                continue;
            }
            if class == Class::Background {
                self.triage.background_served = now;
            }
            let run = self.machines.start(now, task, fit, &mut reservations, decisions);
            self.started(now, &run);
        }
        (self.reservations, self.candidates) = (reservations, candidates);
        if self.sheds && self.cuts_off && self.triage.is_on {
            self.cut_off_lost_job(now, decisions);
        }
    }

    /// Whether the free machines are enough in number for some job. If not, no reservation matters.
    #[inline]
    fn some_job_is_narrow_enough(&self) -> bool {
        let idle = self.machines.idle();
        let fits = |task: &Task| task.job.slots() as usize <= idle;
        idle > 0 && Class::ALL.iter().any(|&class| self.queue_of(class).firsts().any(fits))
    }

    #[inline]
    fn list_candidates(&self, now: f64, candidates: &mut Vec<Candidate>) {
        candidates.clear();
        let is_alone = self.waiting() == 1;
        for class in Class::ALL {
            for (lane, first) in self.queue_of(class).firsts().enumerate() {
                let turn = self.turn(now, first, class);
                let merit = if is_alone { 0.0 } else { self.merit(now, first, class) };
                candidates.push(Candidate {
                    rank: (turn, TotalOrder::new(merit), first.id),
                    class,
                    lane,
                });
            }
        }
    }

    #[inline]
    fn turn(&self, now: f64, task: &Task, class: Class) -> Turn {
        match class {
            Class::Timely => Turn::Timely,
            _ if now >= self.promoted_from(task, class) => Turn::Promoted,
            Class::Deferred => Turn::Deferred,
            Class::Background => Turn::Background,
        }
    }

    /// A timely job goes the sooner, the tighter its deadline, the less time it has left, and the
    /// less of the pool it takes. Of the others, the one that has done worst goes first.
    #[inline]
    fn merit(&self, now: f64, task: &Task, class: Class) -> f64 {
        let job = &task.job;
        match (class, job.deadline().filter(|_| self.triage.is_on)) {
            (Class::Timely, Some(deadline)) => {
                let length = task.size.mean * self.machines.groups()[0].pace + BRIEF * deadline;
                deadline * (job.release() + deadline - now) * length * f64::from(job.slots())
            }
            (Class::Timely, None) => job.release() + self.target.value() / job.weight(),
            _ => -job.weighted_flow(now),
        }
    }

    /// The best job that may start. The wide jobs ahead of it get their reservations.
    #[inline]
    fn choose(
        &self,
        now: f64,
        candidates: &mut [Candidate],
        reservations: &mut Reservations,
    ) -> Option<(Candidate, Fit)> {
        reservations.clear();
        let best = (0..candidates.len()).min_by_key(|&index| candidates[index].rank)?;
        candidates.swap(0, best);
        for position in 0..candidates.len() {
            // Mostly the best one starts, so the others are sorted only if it does not.
            if position == 1 {
                candidates[1..].sort_unstable_by_key(|candidate| candidate.rank);
            }
            let candidate = candidates[position];
            let Candidate { rank: (turn, ..), class, lane } = candidate;
            let task = &self.queue_of(class).lanes()[lane].first;
            match self.place(now, task, class, reservations) {
                Ok(fit) => return Some((candidate, fit)),
                Err(hold) if self.may_reserve(turn, hold) => {
                    let (since, allowed) = self.allowance(task, class);
                    let latest =
                        if turn == Turn::Promoted { since + allowed } else { f64::INFINITY };
                    reservations.reserve(now, &task.job, &self.machines, latest);
                }
                Err(_) => {}
            }
        }
        None
    }

    /// Gathering machines costs others their deadlines, so a late job has to be promoted first. So
    /// does one that is only held back, unless there are no deadlines and so no promotions.
    #[inline]
    fn may_reserve(&self, turn: Turn, hold: Hold) -> bool {
        match turn {
            Turn::Promoted => true,
            Turn::Timely => hold == Hold::Unsuitable || !self.triage.is_on,
            Turn::Deferred | Turn::Background => false,
        }
    }

    /// The machines that a job should have now, or why it should wait.
    #[inline]
    fn place(
        &self,
        now: f64,
        task: &Task,
        class: Class,
        reservations: &Reservations,
    ) -> Result<Fit, Hold> {
        let (job, groups) = (&task.job, self.machines.groups());
        let fit = |from| self.machines.fit(now, job, task.size.high, from, reservations);
        let fastest = fit(0).ok_or(Hold::Unsuitable)?;
        // A job is held only while another runs, whose end will bring a new decision.
        let may_hold = !self.machines.running().is_empty();
        if may_hold && self.takes_headroom(now, task, class, fastest.group) {
            return Err(Hold::Reserve);
        }
        if groups.len() == 1 {
            return Ok(fastest);
        }
        let (since, allowed) = self.allowance(task, class);
        let slack = since + allowed - now;
        let is_late_on = |group: usize| task.size.median * groups[group].pace > slack;
        if may_hold
            && is_late_on(fastest.group)
            && !is_late_on(self.machines.fastest_for(job.needs()))
        {
            return Err(Hold::TooSlow);
        }
        if class == Class::Timely && LIGHTER * job.weight() > self.profile.largest_weight() {
            return Ok(fastest);
        }
        let is_ample = |&group: &usize| task.size.high * groups[group].pace <= SLACK_USED * slack;
        let slower = self.machines.idle_groups().rev().take_while(|&group| group > fastest.group);
        Ok(slower.filter(is_ample).find_map(fit).unwrap_or(fastest))
    }

    /// From when, and for how long, a job may be in the system without doing badly for its class.
    #[inline]
    pub(super) fn allowance(&self, task: &Task, class: Class) -> (f64, f64) {
        match class {
            Class::Timely => (task.job.release(), self.limit() / task.job.weight()),
            _ => self.longest_wait(task, class),
        }
    }

    /// Time alone can end a hold: the headroom shrinks as a job waits, and goes when arrivals stop.
    fn wake_for_held_jobs(&self, now: f64, decisions: &mut Decisions<'_>) {
        let mut wake = |time: f64| {
            if time > now && time.is_finite() {
                decisions.wake_at(time);
            }
        };
        if self.machines.running().is_empty() {
            return;
        }
        wake(self.profile.silent_from(1.0));
        for class in Class::ALL {
            for task in self.queue_of(class).firsts() {
                let (since, allowed) = self.allowance(task, class);
                if self.machines.has_room_for(&task.job) {
                    wake(now + RECHECK * allowed.max(now - since));
                }
            }
        }
    }

    pub(super) fn why_not_dispatched(&self, now: f64, task: &Task, class: Class) -> Wait {
        if self.machines.count() == 0 {
            return self.machines.why_no_fit(&task.job);
        }
        let is_late = self.triage.is_on && class == Class::Timely && now > self.last_chance(task);
        let class = if is_late { Class::Deferred } else { class };
        match self.place(now, task, class, &self.reservations) {
            Err(Hold::Unsuitable) if task.job.is_constrained() => {
                self.machines.why_no_fit(&task.job)
            }
            _ if self.turn(now, task, class) == Turn::Deferred => Wait::Deferred,
            Err(Hold::Reserve) => Wait::Reserve,
            Err(Hold::TooSlow) => Wait::FasterMachine,
            Err(_) => self.machines.why_no_fit(&task.job),
            Ok(_) => Wait::Turn,
        }
    }

    pub(super) fn why_not_used(&self, now: f64, machine: MachineId) -> Option<Hold> {
        if self.any_waiting() && self.reservations.cover(&self.machines, machine) {
            return Some(Hold::Backfill);
        }
        let holds = Class::ALL.into_iter().flat_map(|class| {
            self.queue_of(class).firsts().filter_map(move |task| {
                if !self.machines.meets(machine, task.job.needs()) {
                    return Some(Hold::Unsuitable);
                }
                self.place(now, task, class, &self.reservations).err()
            })
        });
        holds.min_by_key(|&hold| (hold != Hold::Reserve, hold == Hold::Unsuitable))
    }
}
