//! `greedy`: at its release, each job queues on the machine where it would end first.
//!
//! Among machines of one speed, that is the one whose queue drains first, so a job looks at one
//! machine of each speed. A running job that outlasts its estimate is taken to need twice as long,
//! then four times, and so on: otherwise a stuck machine would keep drawing jobs.

use std::collections::VecDeque;

use super::machine_tree::MachineTree;
use crate::model::{Job, JobId, MachineId};
use crate::policy::keys::JobMap;
use crate::policy::{Decisions, Event, Hold, Policy, PolicyError, Wait};

/// Where the doubling starts for a job that was to take no time: the least that any other takes.
const SHORTEST_RUN: f64 = 1e-60;

#[derive(Default)]
pub(super) struct Greedy {
    waiting: JobMap<Waiting>,
    /// Jobs that are new or have lost their machine.
    unplaced: Line,
    /// By machine id.
    machines: Vec<Option<Machine>>,
    /// The machines of each speed by when they drain, fastest speed first. None is empty.
    classes: Vec<(f64, MachineTree)>,
    /// Machines whose job has ended since the last decision.
    freed: Vec<MachineId>,
}

struct Waiting {
    size: f64,
    machine: Option<MachineId>,
}

/// Jobs in turn. A withdrawn one stays until it comes up, or such jobs make up half the line.
#[derive(Default)]
struct Line {
    jobs: VecDeque<JobId>,
    withdrawn: usize,
}

impl Line {
    fn is_empty(&self) -> bool {
        self.jobs.len() == self.withdrawn
    }

    fn pop(&mut self, waiting: &mut JobMap<Waiting>) -> Option<(JobId, f64)> {
        loop {
            let id = self.jobs.pop_front()?;
            match waiting.remove(&id) {
                Some(job) => return Some((id, job.size)),
                None => self.withdrawn -= 1,
            }
        }
    }

    fn note_withdrawal(&mut self, waiting: &JobMap<Waiting>) {
        self.withdrawn += 1;
        if 2 * self.withdrawn > self.jobs.len() {
            self.jobs.retain(|id| waiting.contains_key(id));
            self.withdrawn = 0;
        }
    }
}

struct Machine {
    speed: f64,
    seat: usize,
    line: Line,
    /// When its job started, and how long that should take. Both are kept until the next decision
    /// after the job's end.
    run: Option<(f64, f64)>,
    /// When its job and its line should be done. Minus infinity while it idles.
    drains_at: f64,
}

impl Machine {
    /// Puts `run` in place of the current one, and moves the line to follow it.
    fn set_run(&mut self, run: Option<(f64, f64)>, shift: f64) {
        self.run = run;
        let end = run.map_or(f64::NEG_INFINITY, |(start, length)| start + length);
        self.drains_at = if self.line.is_empty() { end } else { end.max(self.drains_at + shift) };
    }

    /// Lengthens the estimate of a job that has outlasted it, and says whether there was one.
    fn allow_for_overrun(&mut self, now: f64) -> bool {
        let Some((start, length)) = self.run.filter(|(start, length)| start + length < now) else {
            return false;
        };
        let mut longer = length.max(SHORTEST_RUN);
        while start + longer < now {
            longer *= 2.0;
        }
        self.set_run(Some((start, longer)), longer - length);
        true
    }
}

impl Greedy {
    fn class_of(&self, speed: f64) -> usize {
        self.classes.partition_point(|&(other, _)| other > speed)
    }

    /// Changes a machine, if it is present, and keeps its place in its class true.
    fn update<T>(
        &mut self,
        id: MachineId,
        change: impl FnOnce(&mut Machine, &mut JobMap<Waiting>) -> T,
    ) -> Option<T> {
        let machine = self.machines.get_mut(id.index())?.as_mut()?;
        let result = change(machine, &mut self.waiting);
        let (speed, seat, drains_at) = (machine.speed, machine.seat, machine.drains_at);
        let class = self.class_of(speed);
        self.classes[class].1.set(seat, drains_at, id);
        Some(result)
    }

    fn join(&mut self, id: MachineId, speed: f64) {
        self.leave(id);
        let class = self.class_of(speed);
        if self.classes.get(class).is_none_or(|&(other, _)| other != speed) {
            self.classes.insert(class, (speed, MachineTree::new()));
        }
        let tree = &mut self.classes[class].1;
        let (seat, drains_at) = (tree.take_seat(), f64::NEG_INFINITY);
        tree.set(seat, drains_at, id);
        if self.machines.len() <= id.index() {
            self.machines.resize_with(id.index() + 1, || None);
        }
        self.machines[id.index()] =
            Some(Machine { speed, seat, line: Line::default(), run: None, drains_at });
    }

    fn leave(&mut self, id: MachineId) {
        let Some(machine) = self.machines.get_mut(id.index()).and_then(Option::take) else {
            return;
        };
        let class = self.class_of(machine.speed);
        self.classes[class].1.vacate(machine.seat);
        if self.classes[class].1.is_empty() {
            self.classes.remove(class);
        }
        self.freed.retain(|&other| other != id);
        for job in machine.line.jobs {
            if let Some(waiting) = self.waiting.get_mut(&job) {
                waiting.machine = None;
                self.unplaced.jobs.push_back(job);
            }
        }
    }

    fn withdraw(&mut self, id: JobId) {
        match self.waiting.remove(&id) {
            Some(Waiting { size, machine: Some(machine) }) => {
                self.update(machine, |machine, waiting| {
                    machine.line.note_withdrawal(waiting);
                    machine.set_run(machine.run, -size / machine.speed);
                });
            }
            Some(_) => self.unplaced.note_withdrawal(&self.waiting),
            None => {}
        }
    }

    fn start_next(&mut self, now: f64, id: MachineId, decisions: &mut Decisions<'_>) {
        self.update(id, |machine, waiting| {
            let delay = machine.run.map_or(0.0, |(start, length)| now - (start + length));
            let next = machine.line.pop(waiting);
            machine.set_run(next.map(|(_, size)| (now, size / machine.speed)), delay);
            if let Some((job, _)) = next {
                decisions.start(job, id);
            }
        });
    }

    /// The machine on which a job of this size would end first, and the fastest such.
    fn best_machine(&mut self, now: f64, size: f64) -> Option<MachineId> {
        loop {
            let (mut best_end, mut best) = (f64::INFINITY, None);
            for (speed, tree) in &self.classes {
                let run = size / speed;
                if now + run >= best_end {
                    break;
                }
                let (drains_at, machine) = tree.first();
                let end = drains_at.max(now) + run;
                if end < best_end {
                    (best_end, best) = (end, Some(machine));
                }
            }
            // An overrun only makes a machine worse, so only the winner's needs a look.
            let machine = self.machines[best?.index()].as_mut()?;
            if !machine.allow_for_overrun(now) {
                return best;
            }
            self.update(best?, |_, _| ());
        }
    }

    fn place(&mut self, now: f64, job: JobId, size: f64, decisions: &mut Decisions<'_>) {
        let id =
            self.best_machine(now, size).expect("jobs are placed only while there are machines");
        self.update(id, |machine, waiting| {
            if machine.run.is_none() {
                machine.set_run(Some((now, size / machine.speed)), 0.0);
                decisions.start(job, id);
            } else {
                waiting.insert(job, Waiting { size, machine: Some(id) });
                machine.line.jobs.push_back(job);
                machine.drains_at += size / machine.speed;
            }
        });
    }
}

impl Policy for Greedy {
    fn observe(&mut self, _now: f64, event: Event) {
        match event {
            Event::Arrived(id, job) => {
                self.waiting.insert(id, Waiting { size: job.size(), machine: None });
                self.unplaced.jobs.push_back(id);
            }
            Event::Ended(machine) => self.freed.push(machine),
            Event::Withdrawn(id) => self.withdraw(id),
            Event::Joined(machine, speed) => self.join(machine, speed),
            Event::Located { .. } => {}
            Event::Left(machine) => self.leave(machine),
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        for position in 0..self.freed.len() {
            self.start_next(now, self.freed[position], decisions);
        }
        self.freed.clear();
        while !self.classes.is_empty()
            && let Some((job, size)) = self.unplaced.pop(&mut self.waiting)
        {
            self.place(now, job, size, decisions);
        }
        Ok(())
    }

    fn why_waiting(&self, _now: f64, id: JobId, _job: &Job) -> Wait {
        self.waiting.get(&id).and_then(|job| job.machine).map_or(Wait::Turn, Wait::Machine)
    }

    fn why_idle(&self, _now: f64, machine: MachineId) -> Option<Hold> {
        let machine = self.machines.get(machine.index())?.as_ref()?;
        (machine.run.is_none() && !self.waiting.is_empty()).then_some(Hold::NothingPlaced)
    }
}
