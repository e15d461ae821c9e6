//! The machines, grouped by speed, and what runs on them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::queue::Task;
use super::tuning::RECHECK;
use crate::model::MachineId;
use crate::policy::sizes::Forecast;

/// The machines of one speed.
pub struct Group {
    pub speed: f64,
    /// The seconds that they take for a unit of size.
    pub pace: f64,
    pub count: usize,
    idle: BinaryHeap<Reverse<MachineId>>,
}

impl Group {
    #[inline]
    pub fn idle(&self) -> usize {
        self.idle.len()
    }

    /// The work that they do in a second.
    pub fn capacity(&self) -> f64 {
        self.count as f64 * self.speed
    }
}

/// A job on a machine.
#[derive(Clone, Copy)]
pub struct Run {
    /// With its size as it was forecast at the start.
    pub task: Task,
    pub machine: MachineId,
    pub group: usize,
    pub speed: f64,
    pub start: f64,
    /// How long it takes at its tail size, which is what the reserve counts.
    pub length: f64,
    /// Whether it has been rejected or restarted, so that its machine is about to be free.
    pub is_stopped: bool,
    /// How many late jobs have been rejected that could have had its machine instead.
    pub blamed: u32,
}

impl Run {
    #[inline]
    pub fn work_by(&self, now: f64) -> f64 {
        (now - self.start) * self.speed
    }

    #[inline]
    pub fn size_by(&self, now: f64) -> Forecast {
        self.task.size.after(self.work_by(now))
    }

    /// When the machine should be free.
    #[inline]
    pub fn expected_end(&self, now: f64) -> f64 {
        if self.is_stopped { now } else { self.start + self.size_by(now).mean / self.speed }
    }

    #[inline]
    pub fn can_restart(&self, now: f64) -> bool {
        self.start < now && self.task.job.may_restart()
    }

    /// Whether it has run long enough to be worth a second thought, under this target.
    #[inline]
    pub fn has_lasted(&self, now: f64, target: f64) -> bool {
        now >= self.start + RECHECK * (target / self.task.job.weight())
    }
}

#[derive(Clone, Copy)]
enum State {
    Absent,
    Idle { speed: f64 },
    Busy { run: usize },
}

#[derive(Default)]
pub struct Machines {
    /// Fastest first, and none empty.
    groups: Vec<Group>,
    states: Vec<State>,
    running: Vec<Run>,
    count: usize,
}

impl Machines {
    #[inline]
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    #[inline]
    pub fn running(&self) -> &[Run] {
        &self.running
    }

    /// The runs that have not been stopped.
    #[inline]
    pub fn working(&self) -> impl Iterator<Item = &Run> {
        self.running.iter().filter(|run| !run.is_stopped)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn any_idle(&self) -> bool {
        self.running.len() < self.count
    }

    /// The groups that have a free machine, fastest first.
    #[inline]
    pub fn idle_groups(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.groups.iter().enumerate().filter(|(_, group)| group.idle() > 0).map(|(index, _)| index)
    }

    #[inline]
    pub fn fastest_idle(&self) -> Option<usize> {
        self.idle_groups().next()
    }

    #[inline]
    pub fn fastest(&self) -> f64 {
        self.groups[0].speed
    }

    #[inline]
    pub fn slowest(&self) -> f64 {
        self.groups[self.groups.len() - 1].speed
    }

    /// The seconds that a unit of size counts for in a job's rank. Starting long jobs early keeps
    /// them from ending alone while other machines idle, which cannot happen on one machine.
    #[inline]
    pub fn rank_pace(&self) -> f64 {
        if self.count > 1 { self.groups[0].pace } else { 0.0 }
    }

    pub fn group_if_idle(&self, machine: MachineId) -> Option<usize> {
        match self.states.get(machine.index())? {
            State::Idle { speed } => Some(self.place_of(*speed)),
            State::Absent | State::Busy { .. } => None,
        }
    }

    fn place_of(&self, speed: f64) -> usize {
        self.groups.partition_point(|group| group.speed > speed)
    }

    pub fn join(&mut self, machine: MachineId, speed: f64) {
        self.leave(machine);
        let place = self.place_of(speed);
        if self.groups.get(place).is_none_or(|group| group.speed != speed) {
            self.groups.insert(
                place,
                Group { speed, pace: 1.0 / speed, count: 0, idle: BinaryHeap::new() },
            );
            self.running.iter_mut().filter(|run| run.group >= place).for_each(|run| run.group += 1);
        }
        if self.states.len() <= machine.index() {
            self.states.resize(machine.index() + 1, State::Absent);
        }
        self.states[machine.index()] = State::Idle { speed };
        self.groups[place].idle.push(Reverse(machine));
        self.groups[place].count += 1;
        self.count += 1;
    }

    pub fn leave(&mut self, machine: MachineId) {
        self.release(machine);
        let Some(place) = self.group_if_idle(machine) else { return };
        self.states[machine.index()] = State::Absent;
        self.groups[place].idle.retain(|other| other.0 != machine);
        self.groups[place].count -= 1;
        self.count -= 1;
        if self.groups[place].count == 0 {
            self.groups.remove(place);
            self.running.iter_mut().filter(|run| run.group > place).for_each(|run| run.group -= 1);
        }
    }

    /// Puts a job on the lowest-numbered free machine of a group.
    #[inline]
    pub fn occupy(&mut self, group: usize, now: f64, task: Task) -> Run {
        let Reverse(machine) = self.groups[group].idle.pop().expect("the group has a free machine");
        let length = task.size.tail / self.groups[group].speed;
        let run = Run {
            task,
            machine,
            group,
            speed: self.groups[group].speed,
            start: now,
            length,
            is_stopped: false,
            blamed: 0,
        };
        self.states[machine.index()] = State::Busy { run: self.running.len() };
        self.running.push(run);
        run
    }

    /// Frees a machine, and gives what ran on it.
    #[inline]
    pub fn release(&mut self, machine: MachineId) -> Option<Run> {
        let State::Busy { run: position } = *self.states.get(machine.index())? else { return None };
        let run = self.running.swap_remove(position);
        if let Some(moved) = self.running.get(position) {
            self.states[moved.machine.index()] = State::Busy { run: position };
        }
        let group = &mut self.groups[run.group];
        self.states[machine.index()] = State::Idle { speed: group.speed };
        group.idle.push(Reverse(machine));
        Some(run)
    }

    pub fn blame(&mut self, is_at_fault: impl Fn(&Run) -> bool) {
        self.running.iter_mut().for_each(|run| run.blamed += u32::from(is_at_fault(run)));
    }

    /// Marks a machine's run as stopped, and gives it unless it was so already.
    pub fn stop(&mut self, machine: MachineId) -> Option<Run> {
        let run = self.run_on(machine)?;
        (!std::mem::replace(&mut run.is_stopped, true)).then_some(*run)
    }

    /// Has a job stand in for a busy machine's run, as one that is stopped.
    pub fn keep_for(&mut self, machine: MachineId, task: Task) {
        if let Some(run) = self.run_on(machine) {
            (run.task, run.is_stopped) = (task, true);
        }
    }

    fn run_on(&mut self, machine: MachineId) -> Option<&mut Run> {
        let State::Busy { run } = *self.states.get(machine.index())? else { return None };
        Some(&mut self.running[run])
    }

    /// Lengthens the runs that have outlasted their forecasts.
    pub fn revise(&mut self, now: f64) {
        for run in &mut self.running {
            run.length = run.size_by(now).tail / run.speed;
        }
    }
}
