//! The machines, grouped by speed, and what runs on them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::{Run, Site, Task};
use crate::model::{Labels, MachineId};

/// The machines of one speed and site, any of which is as good as another.
pub(super) struct Partition {
    pub(super) site: Site,
    pub(super) count: usize,
    pub(super) idle: BinaryHeap<Reverse<MachineId>>,
}

/// The machines of one speed.
pub struct Group {
    pub speed: f64,
    /// The seconds that they take for a unit of size.
    pub pace: f64,
    pub count: usize,
    idle: usize,
    /// In the order of their sites, and none empty.
    pub(super) partitions: Vec<Partition>,
}

impl Group {
    #[inline]
    pub fn idle(&self) -> usize {
        self.idle
    }

    /// The work that they do in a second.
    pub fn capacity(&self) -> f64 {
        self.count as f64 * self.speed
    }

    /// Whether they all have the same host and labels.
    pub fn is_uniform(&self) -> bool {
        self.partitions.len() == 1
    }

    fn place_of(&self, site: Site) -> usize {
        self.partitions.partition_point(|other| other.site.order() < site.order())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Absent,
    Idle,
    Busy {
        run: u32,
    },
    /// It is one of a wide job's, but not the first.
    Following(MachineId),
}

#[derive(Clone, Copy)]
struct Member {
    state: State,
    speed: f64,
    site: Site,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Host {
    pub(super) count: usize,
    pub(super) idle: usize,
}

#[derive(Default)]
pub struct Machines {
    /// Fastest first, and none empty.
    groups: Vec<Group>,
    /// By machine id.
    members: Vec<Member>,
    /// By host number.
    pub(super) hosts: Vec<Host>,
    running: Vec<Run>,
    /// The other machines of each wide job, by its first.
    followers: HashMap<MachineId, Vec<MachineId>>,
    count: usize,
    idle: usize,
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

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn idle(&self) -> usize {
        self.idle
    }

    #[inline]
    pub fn any_idle(&self) -> bool {
        self.idle > 0
    }

    pub fn has_wide_runs(&self) -> bool {
        !self.followers.is_empty()
    }

    /// The groups that have a free machine, fastest first.
    #[inline]
    pub fn idle_groups(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.groups.iter().enumerate().filter(|(_, group)| group.idle > 0).map(|(index, _)| index)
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
        let member = self.members.get(machine.index())?;
        (member.state == State::Idle).then(|| self.place_of(member.speed))
    }

    /// Whether a machine that is present has all of these labels.
    pub fn meets(&self, machine: MachineId, needs: Labels) -> bool {
        self.site_of(machine).labels.covers(needs)
    }

    pub(super) fn site_of(&self, machine: MachineId) -> Site {
        self.members[machine.index()].site
    }

    /// The sites of all the machines that a run holds.
    pub(super) fn sites_of(&self, run: &Run) -> impl Iterator<Item = Site> {
        let (first, is_wide) = (run.machine, run.task.job.slots() > 1);
        let rest = is_wide.then(|| self.followers.get(&first)).flatten().into_iter().flatten();
        let members = rest.map(|machine| &self.members[machine.index()]);
        let held = members.filter(move |member| member.state == State::Following(first));
        held.map(|member| member.site).chain([self.site_of(first)])
    }

    #[inline]
    fn place_of(&self, speed: f64) -> usize {
        self.groups.partition_point(|group| group.speed > speed)
    }

    /// A free machine joins, with no host and no labels.
    pub fn join(&mut self, machine: MachineId, speed: f64) {
        self.join_at(machine, speed, Site::default());
    }

    /// A machine that has just joined turns out to be at this site.
    pub fn locate(&mut self, machine: MachineId, site: Site) {
        if let Some(group) = self.group_if_idle(machine) {
            self.join_at(machine, self.groups[group].speed, site);
        }
    }

    pub fn join_at(&mut self, machine: MachineId, speed: f64, site: Site) {
        self.leave(machine);
        let place = self.place_of(speed);
        if self.groups.get(place).is_none_or(|group| group.speed != speed) {
            let partitions = Vec::new();
            self.groups
                .insert(place, Group { speed, pace: 1.0 / speed, count: 0, idle: 0, partitions });
            self.running.iter_mut().filter(|run| run.group >= place).for_each(|run| run.group += 1);
        }
        let group = &mut self.groups[place];
        let index = group.place_of(site);
        if group.partitions.get(index).is_none_or(|partition| partition.site != site) {
            group.partitions.insert(index, Partition { site, count: 0, idle: BinaryHeap::new() });
        }
        let member = Member { state: State::Absent, speed, site };
        self.members.resize(self.members.len().max(machine.index() + 1), member);
        self.members[machine.index()] = member;
        self.hosts.resize(self.hosts.len().max(site.host as usize + 1), Host::default());
        group.partitions[index].count += 1;
        group.count += 1;
        self.hosts[site.host as usize].count += 1;
        self.count += 1;
        self.free(machine, place);
    }

    /// If it was the first of a wide job's machines, the others come free.
    pub fn leave(&mut self, machine: MachineId) {
        self.release(machine);
        let Some(member) = self.members.get_mut(machine.index()) else { return };
        let Member { state, speed, site } = *member;
        member.state = State::Absent;
        if state == State::Absent {
            return;
        }
        let (place, was_idle) = (self.place_of(speed), usize::from(state == State::Idle));
        let (group, host) = (&mut self.groups[place], &mut self.hosts[site.host as usize]);
        let index = group.place_of(site);
        let partition = &mut group.partitions[index];
        partition.idle.retain(|other| other.0 != machine);
        for count in [&mut partition.count, &mut group.count, &mut host.count, &mut self.count] {
            *count -= 1;
        }
        for idle in [&mut group.idle, &mut host.idle, &mut self.idle] {
            *idle -= was_idle;
        }
        if partition.count == 0 {
            group.partitions.remove(index);
        }
        if group.count == 0 {
            self.groups.remove(place);
            self.running.iter_mut().filter(|run| run.group > place).for_each(|run| run.group -= 1);
        }
    }

    /// Puts a job of one slot and no needs on a free machine of a group.
    #[inline(always)]
    pub fn occupy(&mut self, group: usize, now: f64, task: Task) -> Run {
        let partition = match self.groups[group].partitions.len() {
            1 => 0,
            _ => self.best_partition(group, |_| true).expect("the group has a free machine"),
        };
        let machine = self.take(group, partition);
        self.begin(now, task, group, machine, f64::INFINITY)
    }

    /// Puts a job of one slot on this very machine, if that is free.
    pub fn occupy_this(&mut self, machine: MachineId, start: f64, task: Task) -> Option<Run> {
        let group = self.group_if_idle(machine)?;
        let index = self.groups[group].place_of(self.site_of(machine));
        let idle = &mut self.groups[group].partitions[index].idle;
        idle.retain(|other| other.0 != machine);
        self.count_taken(group, index);
        Some(self.begin(start, task, group, machine, f64::INFINITY))
    }

    /// Takes the lowest-numbered free machine of a partition.
    #[inline(always)]
    pub(super) fn take(&mut self, group: usize, partition: usize) -> MachineId {
        self.count_taken(group, partition);
        self.groups[group].partitions[partition].idle.pop().expect("it has a free machine").0
    }

    #[inline]
    fn count_taken(&mut self, group: usize, partition: usize) {
        let group = &mut self.groups[group];
        self.hosts[group.partitions[partition].site.host as usize].idle -= 1;
        group.idle -= 1;
        self.idle -= 1;
    }

    /// Records a run on a machine that has been taken.
    #[inline(always)]
    pub(super) fn begin(
        &mut self,
        start: f64,
        task: Task,
        group: usize,
        machine: MachineId,
        backfilled_until: f64,
    ) -> Run {
        let speed = self.groups[group].speed;
        let run = Run {
            task,
            machine,
            group,
            speed,
            start,
            length: task.size.tail / speed,
            backfilled_until,
            is_stopped: false,
            blamed: 0,
        };
        self.members[machine.index()].state = State::Busy { run: self.running.len() as u32 };
        self.running.push(run);
        run
    }

    /// Adds machines that have been taken to the run on `first`.
    pub(super) fn attach(&mut self, first: MachineId, others: &[MachineId]) {
        for machine in others {
            self.members[machine.index()].state = State::Following(first);
        }
        self.followers.insert(first, others.to_vec());
    }

    /// Frees a machine, with the others of its run, and gives that run.
    #[inline(always)]
    pub fn release(&mut self, machine: MachineId) -> Option<Run> {
        let State::Busy { run: position } = self.members.get(machine.index())?.state else {
            return None;
        };
        let run = self.running.swap_remove(position as usize);
        if let Some(moved) = self.running.get(position as usize) {
            self.members[moved.machine.index()].state = State::Busy { run: position };
        }
        self.free(machine, run.group);
        if !self.followers.is_empty() {
            self.free_followers(machine);
        }
        Some(run)
    }

    fn free_followers(&mut self, first: MachineId) {
        for machine in self.followers.remove(&first).unwrap_or_default() {
            let Member { state, speed, .. } = self.members[machine.index()];
            if state == State::Following(first) {
                self.free(machine, self.place_of(speed));
            }
        }
    }

    #[inline]
    fn free(&mut self, machine: MachineId, group: usize) {
        let (member, group) = (&mut self.members[machine.index()], &mut self.groups[group]);
        let index = if group.is_uniform() { 0 } else { group.place_of(member.site) };
        member.state = State::Idle;
        group.partitions[index].idle.push(Reverse(machine));
        group.idle += 1;
        self.hosts[member.site.host as usize].idle += 1;
        self.idle += 1;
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
        let State::Busy { run } = self.members.get(machine.index())?.state else { return None };
        Some(&mut self.running[run as usize])
    }

    /// Lengthens the runs that have outlasted their forecasts.
    pub fn revise(&mut self, now: f64) {
        for run in &mut self.running {
            run.length = run.size_by(now).tail / run.speed;
        }
    }
}
