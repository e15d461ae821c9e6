//! `reserved`: strict priority, with a share of the machines kept for heavier jobs.
//!
//! A job's *level* is the number of factors of ten between its weight and the heaviest seen. Each
//! level closes more machines: the jobs of a level and those below it together may not hold them.

use super::occupancy::Occupancy;
use super::open_queue::OpenQueue;
use crate::model::{Job, JobId, MachineId};
use crate::policy::keys::by_priority;
use crate::policy::{Decisions, Event, Hold, Policy, PolicyError, Wait};

/// Each level closes one machine in this many, rounded up.
const MACHINES_FOR_EACH_CLOSED: usize = 20;
/// A job that has waited for this share of the worst weighted flow time so far may take any machine.
const EXEMPT_FROM: f64 = 0.6;
/// Lighter jobs share the last level, so that about half of a large pool is open to all.
const LEVELS: usize = 11;

pub(super) struct Reserved {
    queue: OpenQueue,
    occupancy: Occupancy,
    heaviest: f64,
    /// How many jobs of each level are running. `None` once the levels have moved.
    running: Option<[usize; LEVELS]>,
    is_holding: bool,
}

impl Reserved {
    pub(super) fn new() -> Self {
        let (queue, occupancy) = (OpenQueue::default(), Occupancy::new());
        Self { queue, occupancy, heaviest: 0.0, running: None, is_holding: false }
    }

    fn level(&self, job: &Job) -> usize {
        // An exact power of ten counts, however the division rounds.
        (((self.heaviest / job.weight()).log10() + 1e-9) as usize).min(LEVELS - 1)
    }

    fn count(&mut self, job: &Job, change: isize) {
        let level = self.level(job);
        if let Some(running) = &mut self.running {
            running[level] = running[level].saturating_add_signed(change);
        }
    }

    fn has_room_for(&mut self, job: &Job) -> bool {
        let running = self.running.unwrap_or_else(|| {
            let mut running = [0; LEVELS];
            self.occupancy.runs().for_each(|run| running[self.level(&run.job)] += 1);
            running
        });
        self.running = Some(running);
        let machines = self.occupancy.machines();
        (1..=self.level(job)).all(|level| {
            let closed = level * machines.div_ceil(MACHINES_FOR_EACH_CLOSED);
            running[level..].iter().sum::<usize>() < machines.saturating_sub(closed).max(1)
        })
    }
}

impl Policy for Reserved {
    fn observe(&mut self, now: f64, event: Event) {
        self.occupancy.look(now);
        let freed = match event {
            Event::Arrived(id, job) => {
                if job.weight() > self.heaviest {
                    (self.heaviest, self.running) = (job.weight(), None);
                }
                return self.queue.push(id, job, by_priority(&job));
            }
            Event::Withdrawn(id) => return self.queue.remove(id),
            Event::Joined(machine, speed) => return self.occupancy.join(now, machine, speed),
            Event::Ended(machine) => self.occupancy.end(now, machine),
            Event::Left(machine) => self.occupancy.leave(now, machine),
        };
        if let Some(run) = freed {
            self.count(&run.job, -1);
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        self.is_holding = false;
        while let Some((id, job)) = self.queue.first()
            && let Some((machine, _)) = self.occupancy.fastest_idle()
        {
            let exempt_at = self.occupancy.reaches(EXEMPT_FROM, job.release(), &job);
            if now < exempt_at && !self.has_room_for(&job) {
                self.is_holding = true;
                decisions.wake_at(exempt_at);
                break;
            }
            self.queue.remove(id);
            self.occupancy.start(now, id, job, machine);
            self.count(&job, 1);
            decisions.start(id, machine);
        }
        Ok(())
    }

    fn why_waiting(&self, _now: f64, _id: JobId, _job: &Job) -> Wait {
        if self.is_holding { Wait::Reserve } else { Wait::Turn }
    }

    fn why_idle(&self, _now: f64, machine: MachineId) -> Option<Hold> {
        (self.is_holding && self.occupancy.on(machine).is_none()).then_some(Hold::Reserve)
    }
}
