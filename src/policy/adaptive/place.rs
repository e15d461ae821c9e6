//! Giving free machines to waiting jobs.

use super::Adaptive;
use super::queue::Waiting;
use super::tuning::{
    BRIEF, COMFORT, FAST_PATIENCE, LIGHTER, NEED, OVERTAKEN, TIME_TO_SPARE, URGENT,
};
use crate::model::Job;
use crate::policy::{Decisions, Hold};

/// A job that may start, its place in the queue, and the fastest group that it may take.
#[derive(Clone, Copy)]
struct Pick {
    waiting: Waiting,
    lane: usize,
    position: usize,
    fastest: usize,
}

impl Adaptive {
    /// Starts jobs, the first due first, until no free machine suits any.
    #[inline]
    pub(super) fn start_jobs(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        while let Some(pick) = self.next_to_start(now) {
            self.start(now, pick, decisions);
        }
    }

    /// The same, but stops at a job that would pass the target, and then answers false.
    #[inline]
    pub(super) fn start_jobs_on_time(&mut self, now: f64, decisions: &mut Decisions<'_>) -> bool {
        while let Some(pick) = self.next_to_start(now) {
            if self.is_late(now, &pick.waiting.job, pick.fastest) {
                return false;
            }
            self.start(now, pick, decisions);
        }
        true
    }

    /// Whether some job could start now and pass the target. Only a fastest machine takes one.
    pub(super) fn may_start_late(&self, now: f64) -> bool {
        let is_late = |job| self.is_late(now, job, 0) && !self.is_reserved(now, job, 0);
        self.machines.fastest_idle() == Some(0)
            && self.queue.lanes().iter().any(|lane| is_late(&lane.first.job))
    }

    /// The job that is due first among those that may start.
    #[inline]
    fn next_to_start(&mut self, now: f64) -> Option<Pick> {
        if self.queue.is_empty() || !self.machines.any_idle() {
            return None;
        }
        self.refresh_reserve(now);
        let free = self.machines.fastest_idle()?;
        let (target, pace) = (self.target.value(), 1.0 / self.machines.fastest());
        let (mut chosen, mut best) = (None, (f64::INFINITY, None));
        for (index, lane) in self.queue.lanes().iter().enumerate() {
            let rank =
                |waiting: &Waiting| (lane.rank(&waiting.job, target, pace), Some(waiting.id));
            if rank(&lane.first) < best
                && let Some(pick) = self.pick_from(now, index, free)
                && rank(&pick.waiting) < best
            {
                (chosen, best) = (Some(pick), rank(&pick.waiting));
            }
        }
        chosen
    }

    /// Where a lane's first job has waited too long for a slow machine, a younger one may take it:
    /// or a backlog of heavy jobs would be left to the fast machines alone.
    #[inline]
    fn pick_from(&self, now: f64, lane: usize, free: usize) -> Option<Pick> {
        for position in 0..=OVERTAKEN {
            let waiting = *self.queue.lanes()[lane].get(position)?;
            match self.fastest_allowed(now, &waiting.job, free) {
                Ok(fastest) if !self.queue.is_withdrawn(waiting.id) => {
                    return Some(Pick { waiting, lane, position, fastest });
                }
                Ok(_) | Err(Hold::TooSlow) => {}
                Err(_) => break,
            }
        }
        None
    }

    #[inline]
    fn start(&mut self, now: f64, pick: Pick, decisions: &mut Decisions<'_>) {
        let Pick { waiting, lane, position, fastest } = pick;
        let group = self.choose_group(now, &waiting.job, fastest);
        self.queue.remove(lane, position);
        let run = self.machines.occupy(group, now, waiting.id, waiting.job);
        self.reserve.add(&run);
        self.target.started(waiting.job.weighted_flow(now + run.length), self.machines.count());
        self.watch.started(waiting.job.release() == now);
        decisions.start(waiting.id, run.machine);
    }

    /// A job takes the fastest machine unless that could hurt another: then the slowest one that
    /// leaves it comfortably early.
    #[inline]
    fn choose_group(&self, now: f64, job: &Job, fastest: usize) -> usize {
        let target = self.target.value();
        let is_brief = self.length(job, fastest) * self.profile.largest_weight() <= BRIEF * target;
        if is_brief || !self.speed_is_needed() {
            return fastest;
        }
        let mut slower = self.machines.idle_groups().rev().take_while(|&group| group > fastest);
        let is_comfortable =
            |group| job.weighted_flow(now + self.length(job, group)) <= COMFORT * target;
        slower
            .find(|&group| is_comfortable(group) && !self.is_reserved(now, job, group))
            .unwrap_or(fastest)
    }

    /// The fastest free machine that a job may take, from this group down, or why there is none.
    /// Where a slow machine is its best chance all the same, a plan raises the target to allow it.
    #[inline]
    pub(super) fn fastest_allowed(&self, now: f64, job: &Job, from: usize) -> Result<usize, Hold> {
        // What the reserve or the target refuses on one machine, it refuses on all slower ones.
        let allowed = |group| match group {
            _ if self.is_reserved(now, job, group) => Err(Hold::Reserve),
            1.. if self.is_late(now, job, group) => Err(Hold::TooSlow),
            _ => Ok(group),
        };
        match allowed(from)? {
            0 if self.leaves_last_fast_machine(now, job) => {
                let next = self.machines.idle_groups().nth(1);
                next.and_then(|group| allowed(group).ok()).ok_or(Hold::Reserve)
            }
            group => Ok(group),
        }
    }

    /// A long, light job with time to spare leaves the last of the fastest machines to the heavy
    /// jobs that may need its speed.
    #[inline]
    fn leaves_last_fast_machine(&self, now: f64, job: &Job) -> bool {
        let (groups, target, heaviest) =
            (self.machines.groups(), self.target.value(), self.profile.largest_weight());
        groups.len() > 1
            && groups[0].idle() == 1
            && !self.is_silent
            && LIGHTER * job.weight() < heaviest
            && self.length(job, 0) * heaviest > FAST_PATIENCE * target
            && self.speed_is_needed()
            && job.weighted_flow(now + self.length(job, 1)) < TIME_TO_SPARE * target
            && !self.is_urgent(now, job)
    }

    /// Whether some recent job would have been in trouble on the slowest machine.
    #[inline]
    fn speed_is_needed(&self) -> bool {
        self.profile.largest_demand() > NEED * self.target.value() * self.machines.slowest()
    }

    #[inline]
    pub(super) fn is_urgent(&self, now: f64, job: &Job) -> bool {
        job.weighted_flow(now + self.length(job, 0)) >= URGENT * self.target.value()
            || self.urgent_from.is_some_and(|weight| job.weight() >= weight)
    }

    #[inline]
    pub(super) fn length(&self, job: &Job, group: usize) -> f64 {
        job.size() / self.machines.groups()[group].speed
    }

    #[inline]
    fn is_reserved(&self, now: f64, job: &Job, group: usize) -> bool {
        let refuses = |urgent| {
            self.reserve.gate(urgent).is_some_and(|gate| gate.refuses(job, self.length(job, group)))
        };
        refuses(false) && (refuses(true) || !self.is_urgent(now, job))
    }

    #[inline]
    fn is_late(&self, now: f64, job: &Job, group: usize) -> bool {
        !self.target.allows(job.weighted_flow(now + self.length(job, group)))
    }
}
