//! Giving free machines to waiting jobs.

use super::Adaptive;
use super::profile::Arrivals;
use super::reserve::Gate;
use super::tuning::{
    BRIEF, COMFORT, DANGER, LIGHTER, OVERTAKEN, TIER_RATIO, TIME_TO_SPARE, URGENT,
};
use crate::policy::placement::{Run, Task};
use crate::policy::{Decisions, Hold};

/// The place in the queue of a job that may start, and the fastest group that it may take.
#[derive(Clone, Copy)]
struct Pick<'a> {
    task: &'a Task,
    lane: usize,
    position: usize,
    fastest: usize,
}

impl Adaptive {
    /// Starts jobs, the first due first, until no free machine suits any. With `newcomers`, it
    /// looks only at the lanes from that one on, and answers false at a job that would be late.
    #[inline]
    pub(super) fn start_jobs(
        &mut self,
        now: f64,
        newcomers: Option<usize>,
        decisions: &mut Decisions<'_>,
    ) -> bool {
        while !self.queue.is_empty() && self.machines.any_idle() {
            self.refresh_reserve(now);
            let Some(Pick { task, lane, position, fastest }) =
                self.next_to_start(now, newcomers.unwrap_or(0))
            else {
                break;
            };
            if newcomers.is_some() && self.is_late(now, task, fastest) {
                return false;
            }
            let task = self.queue.remove(lane, position);
            let task = self.refreshed(now, task, decisions);
            self.launch(now, task, self.choose_group(now, &task, fastest), decisions);
        }
        true
    }

    /// Whether some job could start now and pass the target. Only a fastest machine takes one.
    pub(super) fn may_start_late(&self, now: f64) -> bool {
        let is_late = |task| self.is_late(now, task, 0) && !self.is_reserved(now, task, 0);
        self.machines.fastest_idle() == Some(0)
            && self.queue.lanes().iter().any(|lane| is_late(&lane.first))
    }

    /// The job that is due first among those that may start.
    #[inline]
    fn next_to_start(&self, now: f64, first_lane: usize) -> Option<Pick<'_>> {
        let free = self.machines.fastest_idle()?;
        let (target, pace) = (self.target.value(), self.rank_pace());
        let (mut chosen, mut best) = (None, (f64::INFINITY, None));
        let is_barred = self.bar(now, free);
        for (index, lane) in self.queue.lanes().iter().enumerate().skip(first_lane) {
            let rank = |task: &Task| (lane.rank(task, target, pace), Some(task.id));
            if (rank(&lane.first).0 <= best.0) & !is_barred(&lane.first)
                && let Some(pick) = self.pick_from(now, index, free)
                && rank(pick.task) < best
            {
                (chosen, best) = (Some(pick), rank(pick.task));
            }
        }
        chosen
    }

    /// Where a lane's first job has waited too long for a slow machine, a younger one may take it:
    /// or a backlog of heavy jobs would be left to the fast machines alone.
    #[inline]
    fn pick_from(&self, now: f64, lane: usize, free: usize) -> Option<Pick<'_>> {
        for position in 0..=OVERTAKEN {
            let task = self.queue.lanes()[lane].get(position)?;
            match self.fastest_allowed(now, task, free) {
                Ok(fastest) if !self.queue.is_withdrawn(task.id) => {
                    return Some(Pick { task, lane, position, fastest });
                }
                Ok(_) | Err(Hold::TooSlow) => {}
                Err(_) => break,
            }
        }
        None
    }

    /// Starts a job that has left the queue on a free machine of a group.
    #[inline]
    pub(super) fn launch(
        &mut self,
        now: f64,
        task: Task,
        group: usize,
        decisions: &mut Decisions<'_>,
    ) {
        let run = self.machines.occupy(group, now, task);
        self.started(now, &run);
        decisions.start(task.id, run.machine);
    }

    /// Takes note of a run that has begun.
    #[inline]
    pub(super) fn started(&mut self, now: f64, run: &Run) {
        let task = &run.task;
        self.reserve.add(run);
        self.watch.started(task.job.release() == now);
        if !self.counts(&task.job) {
            return;
        }
        // A learned size is no reason to give up on the target before the job has run.
        let sure_end = if self.learns {
            now
        } else {
            now + self.length(task, if self.restarts { 0 } else { run.group })
        };
        self.target.started(task.job.weighted_flow(sure_end), self.machines.count());
        if self.learns || self.restarts {
            self.rounds.add(now, self.limit(), run);
        }
    }

    /// The seconds that a unit of size counts for in a job's rank. Starting long jobs early keeps
    /// them from ending alone while other machines idle, which cannot happen on one machine.
    #[inline]
    pub(super) fn rank_pace(&self) -> f64 {
        if self.machines.count() > 1 { self.machines.groups()[0].pace } else { 0.0 }
    }

    /// A job takes the fastest machine unless that could hurt another: then the slowest one that
    /// leaves it comfortably early.
    #[inline]
    fn choose_group(&self, now: f64, task: &Task, fastest: usize) -> usize {
        if self.may_need_speed(task) || self.is_brief(task, fastest) {
            return fastest;
        }
        let mut slower = self.machines.idle_groups().rev().take_while(|&group| group > fastest);
        let is_comfortable =
            |group| self.tail_flow(now, task, group) <= COMFORT * self.target.value();
        slower
            .find(|&group| is_comfortable(group) && !self.is_reserved(now, task, group))
            .unwrap_or(fastest)
    }

    /// The fastest free machine that a job may take, from this group down, or why there is none.
    /// Where a slow machine is its best chance all the same, a plan raises the target to allow it.
    #[inline]
    pub(super) fn fastest_allowed(
        &self,
        now: f64,
        task: &Task,
        from: usize,
    ) -> Result<usize, Hold> {
        // What the reserve or the target refuses on one machine, it refuses on all slower ones.
        let allowed = |group| match group {
            _ if self.is_reserved(now, task, group) => Err(Hold::Reserve),
            1.. if self.is_late(now, task, group) => Err(Hold::TooSlow),
            _ => Ok(group),
        };
        match allowed(from)? {
            0 if self.leaves_fast_machine(now, task) => {
                let next = self.machines.idle_groups().nth(1);
                next.and_then(|group| allowed(group).ok()).ok_or(Hold::Reserve)
            }
            group => Ok(group),
        }
    }

    /// A long, light job with time to spare leaves the last of the fastest machines to the heavy
    /// jobs that may need its speed. Where any of those may turn out long, it leaves them all.
    #[inline]
    fn leaves_fast_machine(&self, now: f64, task: &Task) -> bool {
        let groups = self.machines.groups();
        groups.len() > 1
            && (self.learns || groups[0].idle() == 1)
            && self.arrivals_are == Arrivals::Coming
            && !self.may_need_speed(task)
            && LIGHTER * task.job.weight() < self.profile.largest_weight()
            && !self.is_brief(task, 0)
            && self.tail_flow(now, task, 1) < TIME_TO_SPARE * self.target.value()
            && !self.is_urgent(now, task)
    }

    /// Whether the job's tier may bring the worst result of all. Such a job stakes nothing on its
    /// kind having been short so far.
    #[inline]
    fn may_need_speed(&self, task: &Task) -> bool {
        let weight = TIER_RATIO * task.job.weight();
        self.learns
            && (weight > self.profile.largest_weight()
                || weight * task.size.max > self.profile.largest_demand())
    }

    #[inline]
    fn is_brief(&self, task: &Task, group: usize) -> bool {
        let length = self.tail_length(task, group);
        length * self.profile.largest_weight() <= BRIEF * self.target.value()
    }

    #[inline]
    pub(super) fn is_urgent(&self, now: f64, task: &Task) -> bool {
        self.urgency(now)(task)
    }

    #[inline]
    fn is_reserved(&self, now: f64, task: &Task, group: usize) -> bool {
        self.bar(now, group)(task)
    }

    /// The test of whether a job is urgent.
    #[inline]
    fn urgency(&self, now: f64) -> impl Fn(&Task) -> bool {
        let (pace, limit) = (self.machines.groups()[0].pace, URGENT * self.target.value());
        let from_weight = self.urgent_from.unwrap_or(f64::INFINITY);
        move |task| {
            (task.job.weighted_flow(now + task.size.mean * pace) >= limit)
                | (task.job.weight() >= from_weight)
        }
    }

    /// The test of whether the reserve keeps a job from a group. It is put to every lane at most
    /// decisions, so it has no division and no branch.
    #[inline]
    fn bar(&self, now: f64, group: usize) -> impl Fn(&Task) -> bool {
        let [ordinary, strict] =
            [false, true].map(|urgent| self.reserve.gate(urgent).unwrap_or(Gate::OPEN));
        let (pace, is_urgent) = (self.machines.groups()[group].pace, self.urgency(now));
        move |task| {
            let refuses = |gate: Gate| gate.refuses(&task.job, task.size.tail * pace);
            refuses(ordinary) & (refuses(strict) | !is_urgent(task))
        }
    }

    /// Waiting is a sure loss and a long run only a possible one, so a job that has waited long is
    /// judged by its mean.
    #[inline]
    fn is_late(&self, now: f64, task: &Task, group: usize) -> bool {
        let is_fresh = task.job.weighted_flow(now) < DANGER * self.target.value();
        let size = if is_fresh { task.size.high } else { task.size.mean };
        !self
            .target
            .allows(task.job.weighted_flow(now + size / self.machines.groups()[group].speed))
    }

    /// How long a job may well run on a machine of a group.
    #[inline]
    pub(super) fn length(&self, task: &Task, group: usize) -> f64 {
        task.size.high / self.machines.groups()[group].speed
    }

    /// The weighted flow time that it may well have, if it starts there.
    #[inline]
    pub(super) fn flow_on(&self, start: f64, task: &Task, group: usize) -> f64 {
        task.job.weighted_flow(start + self.length(task, group))
    }

    #[inline]
    fn tail_length(&self, task: &Task, group: usize) -> f64 {
        task.size.tail * self.machines.groups()[group].pace
    }

    #[inline]
    fn tail_flow(&self, start: f64, task: &Task, group: usize) -> f64 {
        task.job.weighted_flow(start + self.tail_length(task, group))
    }
}
