//! Where each machine is, and what it has.

use std::collections::{BTreeMap, HashMap};

use crate::model::{Job, Labels, Machine, MachineId};

/// A host, by number, and a set of labels. The machines with no host are on host 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Site {
    pub host: u32,
    pub labels: Labels,
}

impl Site {
    /// By host, and within one the fewest labels first.
    pub fn order(self) -> (u32, usize, u32) {
        (self.host, self.labels.len(), self.labels.number())
    }
}

/// The scheduler's own record of the machines present.
#[derive(Debug, Default)]
pub struct Sites {
    hosts: HashMap<Box<str>, u32>,
    /// By machine id: its speed and its site.
    machines: Vec<Option<(f64, Site)>>,
    /// How many machines each site has, in the order of the sites.
    counts: BTreeMap<(u32, usize, u32), (Site, usize)>,
}

impl Sites {
    pub fn join(&mut self, id: MachineId, machine: &Machine) -> Site {
        self.leave(id);
        let next = self.hosts.len() as u32 + 1;
        let host = machine.host().map_or(0, |name| *self.hosts.entry(name.into()).or_insert(next));
        let site = Site { host, labels: machine.labels() };
        if self.machines.len() <= id.index() {
            self.machines.resize(id.index() + 1, None);
        }
        self.machines[id.index()] = Some((machine.speed(), site));
        self.counts.entry(site.order()).or_insert((site, 0)).1 += 1;
        site
    }

    pub fn leave(&mut self, id: MachineId) {
        let Some((_, site)) = self.machines.get_mut(id.index()).and_then(Option::take) else {
            return;
        };
        let (_, count) = self.counts.entry(site.order()).or_insert((site, 1));
        *count -= 1;
        if *count == 0 {
            self.counts.remove(&site.order());
        }
    }

    /// Each machine, with its speed and its site.
    pub fn present(&self) -> impl Iterator<Item = (MachineId, f64, Site)> {
        let numbered = self.machines.iter().zip(0..);
        numbered.filter_map(|(known, id)| known.map(|(speed, site)| (MachineId(id), speed, site)))
    }

    /// Whether some host has enough machines that meet the job's needs.
    pub fn can_serve(&self, job: &Job) -> bool {
        let (mut host, mut found) = (0, 0);
        self.counts.values().filter(|(site, _)| site.labels.covers(job.needs())).any(
            |&(site, count)| {
                found = count + if site.host == host { found } else { 0 };
                host = site.host;
                found >= job.slots() as usize
            },
        )
    }
}
