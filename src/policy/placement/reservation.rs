//! EASY backfilling (Lifka, 1995): gathering machines for a wide job without idling them.
//!
//! The first wide job that cannot start is promised a host and a *shadow time*, when enough of that
//! host's machines should be free. A later job may take those machines only if it should end by
//! then, or if they are *extra*: more than the wide job needs. There is a reservation for each set
//! of needs, so that a queue for one sort of machine cannot starve a wide job of another.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::machines::Machines;
use super::{Run, Site};
use crate::model::{Job, Labels, MachineId};
use crate::policy::keys::TotalOrder;

#[derive(Clone, Copy)]
struct Reservation {
    host: u32,
    needs: Labels,
    shadow_time: f64,
    extra: usize,
}

impl Reservation {
    fn covers(&self, site: Site) -> bool {
        site.host == self.host && site.labels.covers(self.needs)
    }
}

/// The reservations of one pass through a queue.
#[derive(Clone, Default)]
pub struct Reservations(Vec<Reservation>);

impl Reservations {
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Reserves for a job that cannot start, if it is wide, some host could serve it, and no job
    /// with its needs has a reservation. The shadow time is no later than `latest`.
    pub fn reserve(&mut self, now: f64, job: &Job, machines: &Machines, latest: f64) {
        let (needs, slots) = (job.needs(), job.slots() as usize);
        if slots == 1 || self.0.iter().any(|reservation| reservation.needs == needs) {
            return;
        }
        let mut free = vec![0; machines.hosts.len()];
        let partitions = || machines.groups().iter().flat_map(|group| &group.partitions);
        for partition in partitions().filter(|partition| partition.site.labels.covers(needs)) {
            free[partition.site.host as usize] += partition.idle.len();
        }
        // A backfilled run that overstays does not move the shadow time, or a stream of such runs
        // could put the wide job off for ever.
        let end = |run: &Run| run.expected_end(now).min(run.backfilled_until).max(now);
        let runs = machines.running();
        let ends = runs.iter().zip(0u32..).map(|(run, n)| Reverse((TotalOrder::new(end(run)), n)));
        let mut ends: BinaryHeap<_> = ends.collect();
        let is_uniform = needs.is_empty() && partitions().nth(1).is_none();
        let mut found = free.iter().position(|&count| count >= slots).map(|host| (host, now));
        while let Some(Reverse((end, position))) = ends.pop() {
            let (end, run) = (end.value(), &runs[position as usize]);
            if found.is_some_and(|(_, shadow_time)| end > shadow_time) {
                break;
            }
            let host = machines.site_of(run.machine).host as usize;
            free[host] += if is_uniform {
                run.task.job.slots() as usize
            } else {
                machines.sites_of(run).filter(|site| site.labels.covers(needs)).count()
            };
            found = found.or((free[host] >= slots).then_some((host, end)));
        }
        self.0.extend(found.map(|(host, time)| Reservation {
            host: host as u32,
            needs,
            shadow_time: time.min(latest),
            extra: free[host] - slots,
        }));
    }

    /// Lets no job backfill the machines that are reserved so far.
    pub fn forbid_backfill(&mut self) {
        for reservation in &mut self.0 {
            (reservation.shadow_time, reservation.extra) = (f64::NEG_INFINITY, 0);
        }
    }

    /// Whether a machine that is present is being gathered.
    pub fn cover(&self, machines: &Machines, machine: MachineId) -> bool {
        self.0.iter().any(|reservation| reservation.covers(machines.site_of(machine)))
    }

    /// How many machines of a site may be taken until `end`.
    #[inline]
    pub(super) fn allows(&self, site: Site, end: f64) -> usize {
        let delayed = self.0.iter().filter(|one| end > one.shadow_time && one.covers(site));
        delayed.map(|reservation| reservation.extra).min().unwrap_or(usize::MAX)
    }

    /// Takes note that so many are. Gives the shadow time that the job should end by, or infinity.
    #[inline]
    pub(super) fn grant(&mut self, site: Site, end: f64, count: usize) -> f64 {
        let mut until = f64::INFINITY;
        for reservation in self.0.iter_mut().filter(|reservation| reservation.covers(site)) {
            if end > reservation.shadow_time {
                reservation.extra -= count;
            } else {
                until = until.min(reservation.shadow_time);
            }
        }
        until
    }
}
