//! The machines, grouped by speed, and what runs on them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::tuning::OVERRUN;
use crate::model::{Job, JobId, MachineId};

/// The machines of one speed.
pub struct Group {
    pub speed: f64,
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
    pub id: JobId,
    pub job: Job,
    pub machine: MachineId,
    pub group: usize,
    pub speed: f64,
    pub start: f64,
    /// How long it should take.
    pub length: f64,
    /// Whether it has been rejected, so that its machine is about to be free.
    pub cut_off: bool,
    /// How many late jobs have been rejected that could have had its machine instead.
    pub blamed: u32,
}

impl Run {
    /// When the machine should be free.
    pub fn expected_end(&self, now: f64) -> f64 {
        match self.start + self.length {
            _ if self.cut_off => now,
            end if end >= now => end,
            _ => now + OVERRUN * (now - self.start),
        }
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
            self.groups.insert(place, Group { speed, count: 0, idle: BinaryHeap::new() });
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
    pub fn occupy(&mut self, group: usize, now: f64, id: JobId, job: Job) -> Run {
        let Reverse(machine) = self.groups[group].idle.pop().expect("the group has a free machine");
        let length = job.size() / self.groups[group].speed;
        let run = Run {
            id,
            job,
            machine,
            group,
            speed: self.groups[group].speed,
            start: now,
            length,
            cut_off: false,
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

    pub fn mark_cut_off(&mut self, position: usize) {
        self.running[position].cut_off = true;
    }

    /// Lengthens the runs that have outlasted their estimates.
    pub fn revise_estimates(&mut self, now: f64) {
        for run in self.running.iter_mut().filter(|run| run.start + run.length < now) {
            run.length = run.expected_end(now) - run.start;
        }
    }
}
