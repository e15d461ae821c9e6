//! `reserved`: strict priority, with a share of the machines kept for heavier jobs.

use super::levels::{EXEMPT_FROM, Levels};
use super::occupancy::Occupancy;
use super::open_queue::OpenQueue;
use crate::model::{Job, JobId, MachineId};
use crate::policy::keys::by_priority;
use crate::policy::{Decisions, Event, Hold, Policy, PolicyError, Wait};

pub(super) struct Reserved {
    queue: OpenQueue,
    occupancy: Occupancy,
    levels: Levels,
    is_holding: bool,
}

impl Reserved {
    pub(super) fn new() -> Self {
        let (queue, occupancy) = (OpenQueue::default(), Occupancy::new());
        Self { queue, occupancy, levels: Levels::default(), is_holding: false }
    }

    fn has_room_for(&mut self, job: &Job) -> bool {
        let running = self.occupancy.runs().map(|run| &run.job);
        self.levels.has_room_for(job, self.occupancy.machines(), running)
    }
}

impl Policy for Reserved {
    fn observe(&mut self, now: f64, event: Event) {
        self.occupancy.look(now);
        let freed = match event {
            Event::Arrived(id, job) => {
                self.levels.arrived(&job);
                return self.queue.push(id, job, by_priority(&job));
            }
            Event::Withdrawn(id) => return self.queue.remove(id),
            Event::Joined(machine, speed) => return self.occupancy.join(now, machine, speed),
            Event::Located { machine, host, .. } => return self.occupancy.locate(machine, host),
            Event::Ended(machine) => self.occupancy.end(now, machine),
            Event::Left(machine) => self.occupancy.leave(now, machine),
        };
        if let Some(run) = freed {
            self.levels.count(&run.job, -1);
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
            self.levels.count(&job, 1);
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
