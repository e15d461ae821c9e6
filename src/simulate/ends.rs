//! When each busy machine comes free.
//!
//! A tournament tree in place of a heap: its updates have no branch to mispredict, and the end of a
//! job that is cut off can be changed in place.

use std::hint::select_unpredictable;

use crate::model::{MachineId, ordered};

pub(super) struct Ends {
    /// Machine `m` is at `leaves + m`, and every other node `n` is the sooner of `2n` and `2n + 1`,
    /// or the lower machine of the two. An idle machine ends at infinity.
    nodes: Vec<(u64, MachineId)>,
    leaves: usize,
    machines: usize,
    next: f64,
}

impl Ends {
    pub(super) fn new(machines: usize) -> Self {
        let leaves = machines.next_power_of_two();
        let nodes = vec![(ordered::key(f64::INFINITY), MachineId(0)); 2 * leaves];
        Self { nodes, leaves, machines, next: f64::INFINITY }
    }

    /// False also for a machine that does not exist.
    #[inline]
    pub(super) fn is_idle(&self, machine: MachineId) -> bool {
        machine.index() < self.machines
            && self.nodes[self.leaves + machine.index()].0 == ordered::key(f64::INFINITY)
    }

    /// The first end, or infinity.
    #[inline]
    pub(super) fn next(&self) -> f64 {
        self.next
    }

    /// Frees the machine that is first to end, if that is by `now`.
    #[inline]
    pub(super) fn pop_by(&mut self, now: f64) -> Option<MachineId> {
        (self.next <= now).then(|| {
            let machine = self.nodes[1].1;
            self.set(machine, f64::INFINITY);
            machine
        })
    }

    #[inline]
    pub(super) fn set(&mut self, mut machine: MachineId, end: f64) {
        let (mut node, mut key) = (self.leaves + machine.index(), ordered::key(end));
        while node > 1 {
            self.nodes[node] = (key, machine);
            let (other_key, other) = self.nodes[node ^ 1];
            // An odd node's sibling has the lower machines, and so wins a tie.
            let other_wins = other_key - ((node as u64) & 1) < key;
            key = key.min(other_key);
            machine = select_unpredictable(other_wins, other, machine);
            node /= 2;
        }
        self.nodes[1] = (key, machine);
        self.next = ordered::value(key);
    }
}
