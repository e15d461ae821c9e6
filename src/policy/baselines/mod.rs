//! The simple rules that the other policies are compared with.

use std::collections::{BTreeSet, VecDeque};

use super::{Decisions, Event, Policy, PolicyError, Settings};
use crate::model::{JobId, MachineId};

pub(super) fn build(_settings: &Settings) -> Box<dyn Policy> {
    Box::new(Fifo::default())
}

#[derive(Default)]
struct Fifo {
    waiting: VecDeque<JobId>,
    idle: BTreeSet<MachineId>,
}

impl Policy for Fifo {
    fn observe(&mut self, _now: f64, event: Event) {
        match event {
            Event::Arrived(id, _) => self.waiting.push_back(id),
            Event::Withdrawn(id) => self.waiting.retain(|&other| other != id),
            Event::Ended(machine) | Event::Joined(machine, _) => drop(self.idle.insert(machine)),
            Event::Left(machine) => drop(self.idle.remove(&machine)),
        }
    }

    fn decide(&mut self, _now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        while let Some(&job) = self.waiting.front()
            && let Some(machine) = self.idle.pop_first()
        {
            self.waiting.pop_front();
            decisions.start(job, machine);
        }
        Ok(())
    }
}
