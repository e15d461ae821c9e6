//! `priority` with restarts: a light job gives way to an urgent one, and a long job moves to a
//! fastest machine.
//!
//! F is the worst weighted flow time so far. Restarting at once would spend the allowance on jobs
//! that are in no danger, so both rules wait until a job has used a share of F.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::occupancy::{Occupancy, Run};
use super::open_queue::OpenQueue;
use crate::model::{Job, JobId, MachineId};
use crate::policy::keys::{TotalOrder, by_priority};
use crate::policy::{Decisions, Event, Policy, PolicyError};

/// The share of F that a job waits before it displaces another, or runs before it moves.
const URGENT_FROM: f64 = 0.3;
/// A job gives way only to one this many times heavier, and only before it has used this share of F.
const HEAVIER_BY: f64 = 5.0;
const YIELDS_UNTIL: f64 = 0.5;
/// A job moves only from a machine this many times slower than the fastest.
const SLOWER_BY: f64 = 2.0;
/// A job that could not move tries again when it has run this many times as long.
const RETRY_AT: f64 = 1.25;
/// How many of the lightest and youngest runs are considered, which bounds the cost of a decision.
const CANDIDATES: usize = 32;

type Seniority = (TotalOrder, Reverse<TotalOrder>, MachineId);

fn seniority(machine: MachineId, run: &Run) -> Seniority {
    (TotalOrder::new(run.job.weight()), Reverse(TotalOrder::new(run.start)), machine)
}

pub(super) struct Restarting {
    queue: OpenQueue,
    occupancy: Occupancy,
    /// The runs that may be restarted, lightest and then youngest first.
    displaceable: BTreeSet<Seniority>,
    /// When to think of moving each job on a slow machine, in order and by machine id.
    moves: BTreeSet<(TotalOrder, MachineId)>,
    move_times: Vec<TotalOrder>,
    /// The machines whose jobs are being stopped. No other is stopped until they are free, or one
    /// urgent job would displace many.
    stopping: Vec<MachineId>,
    /// Whether one of those has come free before another. Nothing starts meanwhile, or the job that
    /// gave way would get its machine straight back.
    is_half_stopped: bool,
}

impl Restarting {
    pub(super) fn new() -> Self {
        let (queue, displaceable, moves, move_times, stopping) = Default::default();
        Self {
            queue,
            occupancy: Occupancy::new(),
            displaceable,
            moves,
            move_times,
            stopping,
            is_half_stopped: false,
        }
    }

    fn start(&mut self, now: f64, id: JobId, job: Job, machine: MachineId) {
        self.queue.remove(id);
        let run = self.occupancy.start(now, id, job, machine);
        if job.may_restart() {
            self.displaceable.insert(seniority(machine, &run));
            if SLOWER_BY * run.speed <= self.occupancy.top_speed() {
                let due = self.occupancy.reaches(URGENT_FROM, now, &job);
                self.think_of_moving(machine, due, now);
            }
        }
    }

    fn think_of_moving(&mut self, machine: MachineId, time: f64, now: f64) {
        if time > now {
            self.move_times[machine.index()] = TotalOrder::new(time);
            self.moves.insert((TotalOrder::new(time), machine));
        }
    }

    fn forget(&mut self, machine: MachineId, run: &Run) {
        self.displaceable.remove(&seniority(machine, run));
        self.moves.remove(&(self.move_times[machine.index()], machine));
    }

    /// The machine, of at least this speed, whose job would lose least by giving way to `job`, and
    /// the work that it would lose.
    fn victim(&self, now: f64, job: &Job, speed: f64) -> Option<(MachineId, f64)> {
        let lighter = self.displaceable.iter().take(CANDIDATES);
        lighter
            .take_while(|(weight, ..)| HEAVIER_BY * weight.value() <= job.weight())
            .filter_map(|&(.., machine)| Some((machine, self.occupancy.on(machine)?)))
            .filter(|(_, run)| run.speed >= speed)
            .filter(|(_, run)| run.job.weighted_flow(now) < YIELDS_UNTIL * self.occupancy.worst())
            .map(|(machine, run)| (machine, (now - run.start) * run.speed))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn stop(&mut self, machine: MachineId, decisions: &mut Decisions<'_>) {
        if let Some(run) = self.occupancy.on(machine)
            && decisions.restart(machine)
        {
            self.forget(machine, &run);
            self.stopping.push(machine);
        }
    }

    fn displace(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        let Some((_, job)) = self.queue.first() else { return };
        let urgent_at = self.occupancy.reaches(URGENT_FROM, job.release(), &job);
        if now < urgent_at {
            decisions.wake_at(urgent_at);
        } else if let Some((machine, _)) = self.victim(now, &job, 0.0) {
            self.stop(machine, decisions);
        }
    }

    fn move_up(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        while let Some(&(time, machine)) = self.moves.first().filter(|_| self.stopping.is_empty()) {
            if now < time.value() {
                return decisions.wake_at(time.value());
            }
            self.moves.pop_first();
            let Some(run) = self.occupancy.on(machine) else { continue };
            let due = self.occupancy.reaches(URGENT_FROM, run.start, &run.job);
            if now < due || !self.try_to_move(now, machine, &run, decisions) {
                let later = run.start + RETRY_AT * (now - run.start);
                self.think_of_moving(machine, due.max(later), now);
            }
        }
    }

    fn try_to_move(
        &mut self,
        now: f64,
        machine: MachineId,
        run: &Run,
        decisions: &mut Decisions<'_>,
    ) -> bool {
        // A job that is ahead of it in the queue would take the machine that was meant for it.
        if self.queue.first().is_some_and(|(_, job)| by_priority(&job) <= by_priority(&run.job)) {
            return false;
        }
        let top = self.occupancy.top_speed();
        let is_free = self.occupancy.fastest_idle().is_some_and(|(_, speed)| speed >= top);
        let victim = if is_free { None } else { self.victim(now, &run.job, top) };
        let lost = (now - run.start) * run.speed + victim.map_or(0.0, |(_, lost)| lost);
        let can_move =
            (is_free || victim.is_some()) && lost <= decisions.ledger().left_to_abandon();
        if can_move {
            victim.into_iter().for_each(|(other, _)| self.stop(other, decisions));
            self.stop(machine, decisions);
        }
        can_move
    }
}

impl Policy for Restarting {
    fn observe(&mut self, now: f64, event: Event) {
        self.occupancy.look(now);
        let (machine, run) = match event {
            Event::Arrived(id, job) => return self.queue.push(id, job, by_priority(&job)),
            Event::Withdrawn(id) => return self.queue.remove(id),
            Event::Joined(machine, speed) => {
                let machines = self.move_times.len().max(machine.index() + 1);
                self.move_times.resize(machines, TotalOrder(0));
                return self.occupancy.join(now, machine, speed);
            }
            Event::Located { machine, host, .. } => return self.occupancy.locate(machine, host),
            Event::Ended(machine) => (machine, self.occupancy.end(now, machine)),
            Event::Left(machine) => (machine, self.occupancy.leave(now, machine)),
        };
        if self.stopping.contains(&machine) {
            self.stopping.retain(|&other| other != machine);
            self.is_half_stopped = !self.stopping.is_empty();
        }
        if let Some(run) = run {
            self.forget(machine, &run);
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        while !self.is_half_stopped
            && let Some((id, job)) = self.queue.first()
            && let Some((machine, _)) = self.occupancy.fastest_idle()
        {
            self.start(now, id, job, machine);
            decisions.start(id, machine);
        }
        if self.stopping.is_empty() {
            self.displace(now, decisions);
            self.move_up(now, decisions);
        }
        Ok(())
    }
}
