//! When each busy machine comes free.
//!
//! A tournament tree in place of a heap: its updates have no branch to mispredict, and the end of a
//! job that is cut off can be changed in place.

use crate::model::{MachineId, ordered};

/// A time and then a machine, packed so that one comparison orders them.
type Entry = u128;

const IDLE: Entry = Entry::MAX;

pub(super) struct Ends {
    /// Machine `m` is at `machines + m`, and every other node `n` is the least of `2n` and `2n + 1`.
    nodes: Vec<Entry>,
}

impl Ends {
    pub(super) fn new(machines: usize) -> Self {
        Self { nodes: vec![IDLE; 2 * machines] }
    }

    fn leaf(&self, machine: MachineId) -> usize {
        self.nodes.len() / 2 + machine.index()
    }

    /// False also for a machine that does not exist.
    pub(super) fn is_idle(&self, machine: MachineId) -> bool {
        self.nodes.get(self.leaf(machine)) == Some(&IDLE)
    }

    /// The first end, or infinity.
    pub(super) fn next(&self) -> f64 {
        if self.nodes[1] == IDLE {
            f64::INFINITY
        } else {
            ordered::value((self.nodes[1] >> 64) as u64)
        }
    }

    /// Frees the machine that is first to end, if that is by `now`.
    pub(super) fn pop_by(&mut self, now: f64) -> Option<MachineId> {
        let machine = MachineId(self.nodes[1] as u32);
        (self.next() <= now).then(|| {
            self.update(machine, IDLE);
            machine
        })
    }

    pub(super) fn set(&mut self, machine: MachineId, end: f64) {
        self.update(machine, Entry::from(ordered::key(end)) << 64 | Entry::from(machine.0));
    }

    fn update(&mut self, machine: MachineId, mut entry: Entry) {
        let mut node = self.leaf(machine);
        while node > 1 {
            self.nodes[node] = entry;
            let other = self.nodes[node ^ 1];
            entry = std::hint::select_unpredictable(other < entry, other, entry);
            node /= 2;
        }
        self.nodes[1] = entry;
    }
}
