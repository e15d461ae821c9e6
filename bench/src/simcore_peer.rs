//! The FIFO replay on `simcore`, DSLab's engine, in its quicker style: one component, callbacks,
//! and no more events queued than there are machines, plus the next arrival.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use flowtime::model::{Job, MachineId, Outcome, Pool, Schedule, Status};
use serde::Serialize;
use simcore::{Event, EventHandler, Simulation, SimulationContext, cast};

#[derive(Clone, Serialize)]
struct Arrival {}

#[derive(Clone, Serialize)]
struct End {
    machine: u32,
}

struct Dispatcher {
    context: SimulationContext,
    jobs: Vec<Job>,
    speeds: Vec<f64>,
    /// Machines are numbered fastest first.
    idle: BinaryHeap<Reverse<u32>>,
    /// Jobs start in order, so the queue is those that have arrived and have no outcome yet.
    arrived: usize,
    outcomes: Vec<Outcome>,
}

/// Starts each job, in order of release, on the fastest idle machine.
pub fn replay(jobs: Vec<Job>, pool: &Pool) -> Schedule {
    let mut simulation = Simulation::new(0);
    let dispatcher = Rc::new(RefCell::new(Dispatcher {
        context: simulation.create_context("dispatcher"),
        speeds: pool.speeds().to_vec(),
        idle: (0..pool.speeds().len() as u32).map(Reverse).collect(),
        arrived: 0,
        outcomes: Vec::with_capacity(jobs.len()),
        jobs,
    }));
    simulation.add_handler("dispatcher", dispatcher.clone());
    dispatcher.borrow().announce_next_arrival();
    simulation.step_until_no_events();
    Schedule::new(std::mem::take(&mut dispatcher.borrow_mut().outcomes))
}

impl Dispatcher {
    fn announce_next_arrival(&self) {
        if let Some(job) = self.jobs.get(self.arrived) {
            let delay = (job.release() - self.context.time()).max(0.0);
            self.context.emit_ordered_self(Arrival {}, delay);
        }
    }

    fn start_jobs(&mut self) {
        while self.outcomes.len() < self.arrived
            && let Some(Reverse(machine)) = self.idle.pop()
        {
            let duration = self.jobs[self.outcomes.len()].size() / self.speeds[machine as usize];
            let now = self.context.time();
            self.outcomes.push(Outcome::ran(
                Status::Completed,
                MachineId(machine),
                now,
                now + duration,
            ));
            self.context.emit_self(End { machine }, duration);
        }
    }
}

impl EventHandler for Dispatcher {
    fn on(&mut self, event: Event) {
        cast!(match event.data {
            Arrival {} => {
                self.arrived += 1;
                self.announce_next_arrival();
            }
            End { machine } => {
                self.idle.push(Reverse(machine));
            }
        });
        self.start_jobs();
    }
}
