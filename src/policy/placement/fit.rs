//! Matching a job to free machines.

use super::machines::{Machines, Partition};
use super::{Reservations, Run, Task};
use crate::model::{Job, Labels, MachineId};
use crate::policy::{Decisions, Wait};

/// Free machines that a job could start on now.
#[derive(Clone, Copy)]
pub struct Fit {
    /// The group of the slowest, at whose speed the job would run.
    pub group: usize,
    /// A partition of that group. A wide job takes what it can of that one's host.
    partition: usize,
    /// When the job should end.
    end: f64,
}

impl Machines {
    /// The fastest fit, of the group `from` or a slower one, for a job that should take `size`.
    #[inline]
    pub fn fit(
        &self,
        now: f64,
        job: &Job,
        size: f64,
        from: usize,
        reservations: &Reservations,
    ) -> Option<Fit> {
        let slots = job.slots() as usize;
        let mut idle = 0;
        for (group, machines) in self.groups().iter().enumerate() {
            idle += machines.idle();
            if group < from || machines.idle() == 0 || idle < slots {
                continue;
            }
            let end = now + size * machines.pace;
            if machines.is_uniform() && !job.is_constrained() && reservations.is_empty() {
                return Some(Fit { group, partition: 0, end });
            }
            let is_enough = |partition: &Partition| {
                let host = partition.site.host;
                partition.site.labels.covers(job.needs())
                    && reservations.allows(partition.site, end) > 0
                    && (slots == 1 || self.gather(job, host, group, end, reservations).is_some())
            };
            if let Some(partition) = self.best_partition(group, is_enough) {
                return Some(Fit { group, partition, end });
            }
        }
        None
    }

    /// Of a group's partitions that have a free machine and pass the test: the one with the fewest
    /// labels, which others may need, and then the one whose host is least busy.
    pub(super) fn best_partition(
        &self,
        group: usize,
        passes: impl Fn(&Partition) -> bool,
    ) -> Option<usize> {
        let mut best = None;
        for (index, partition) in self.groups()[group].partitions.iter().enumerate() {
            if partition.idle.is_empty() {
                continue;
            }
            let host = self.hosts[partition.site.host as usize];
            let busy = (host.count - host.idle) as f64 / host.count as f64;
            let cost = (partition.site.labels.len(), busy);
            if best.is_none_or(|(least, _)| cost < least) && passes(partition) {
                best = Some((cost, index));
            }
        }
        best.map(|(_, index)| index)
    }

    /// How many machines a wide job would take of which groups and partitions of a host: the
    /// slowest first, since it gains nothing from the faster ones.
    fn gather(
        &self,
        job: &Job,
        host: u32,
        slowest: usize,
        end: f64,
        reservations: &Reservations,
    ) -> Option<Vec<(usize, usize, usize)>> {
        let mut wanted = job.slots() as usize;
        if self.hosts[host as usize].idle < wanted {
            return None;
        }
        let (mut reservations, mut taken) = (reservations.clone(), Vec::new());
        for (group, machines) in self.groups()[..=slowest].iter().enumerate().rev() {
            let first = machines.partitions.partition_point(|other| other.site.host < host);
            let partitions = machines.partitions.iter().enumerate().skip(first);
            for (index, Partition { site, idle, .. }) in
                partitions.take_while(|(_, other)| other.site.host == host)
            {
                let count = wanted.min(idle.len()).min(reservations.allows(*site, end));
                if count > 0 && site.labels.covers(job.needs()) {
                    reservations.grant(*site, end, count);
                    taken.push((group, index, count));
                    wanted -= count;
                }
                if wanted == 0 {
                    return Some(taken);
                }
            }
        }
        None
    }

    /// Starts a job on its fit.
    #[inline]
    pub fn start(
        &mut self,
        now: f64,
        task: Task,
        Fit { group, partition, end }: Fit,
        reservations: &mut Reservations,
        decisions: &mut Decisions<'_>,
    ) -> Run {
        let site = self.groups()[group].partitions[partition].site;
        if task.job.slots() == 1 {
            let machine = self.take(group, partition);
            decisions.start(task.id, machine);
            return self.begin(now, task, group, machine, reservations.grant(site, end, 1));
        }
        let parts = self.gather(&task.job, site.host, group, end, reservations);
        let (mut all, mut until): (Vec<MachineId>, _) = (Vec::new(), f64::INFINITY);
        for (group, partition, count) in parts.expect("nothing has changed since the fit") {
            let site = self.groups()[group].partitions[partition].site;
            until = until.min(reservations.grant(site, end, count));
            all.extend((0..count).map(|_| self.take(group, partition)));
        }
        let run = self.begin(now, task, group, all[0], until);
        self.attach(all[0], &all[1..]);
        decisions.start_wide(task.id, all);
        run
    }

    /// The fastest group with a machine that has these labels, free or not.
    #[inline]
    pub fn fastest_for(&self, needs: Labels) -> usize {
        if needs.is_empty() {
            return 0;
        }
        let suits = |partition: &Partition| partition.site.labels.covers(needs);
        self.groups().iter().position(|group| group.partitions.iter().any(suits)).unwrap_or(0)
    }

    /// Whether a job could start, were no machine reserved.
    pub fn has_room_for(&self, job: &Job) -> bool {
        self.fit(0.0, job, 0.0, 0, &Reservations::default()).is_some()
    }

    /// What a job that has no fit waits for.
    pub fn why_no_fit(&self, job: &Job) -> Wait {
        let narrow = job.with_slots(1).unwrap_or(*job);
        match () {
            () if self.has_room_for(job) => Wait::Backfill,
            () if !job.needs().is_empty() && !self.has_room_for(&narrow) => Wait::Needs,
            () if job.slots() > 1 => Wait::Slots,
            () => Wait::Turn,
        }
    }
}
