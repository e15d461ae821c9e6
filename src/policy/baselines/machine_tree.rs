//! Machines by a time that often changes.

use super::keys::TotalOrder;
use crate::model::MachineId;

type Entry = (TotalOrder, MachineId);

/// A tournament tree in which each machine keeps one seat, so that changing its time needs no
/// search. The earliest time wins, then the lowest id.
pub(super) struct MachineTree {
    /// A binary tree with its root at 1, whose second half is the seats.
    nodes: Vec<Entry>,
    free_seats: Vec<usize>,
}

impl MachineTree {
    pub(super) fn new() -> Self {
        Self { nodes: vec![Self::vacant(); 2], free_seats: vec![0] }
    }

    fn vacant() -> Entry {
        (TotalOrder::new(f64::INFINITY), MachineId(u32::MAX))
    }

    fn seats(&self) -> usize {
        self.nodes.len() / 2
    }

    pub(super) fn is_empty(&self) -> bool {
        self.free_seats.len() == self.seats()
    }

    /// The winner of a tree that is not empty.
    #[inline]
    pub(super) fn first(&self) -> (f64, MachineId) {
        let (time, machine) = self.nodes[1];
        (time.value(), machine)
    }

    /// A free seat, to be filled with [`set`](Self::set).
    pub(super) fn take_seat(&mut self) -> usize {
        self.free_seats.pop().unwrap_or_else(|| {
            let seats = self.seats();
            let mut nodes = vec![Self::vacant(); 4 * seats];
            nodes[2 * seats..3 * seats].copy_from_slice(&self.nodes[seats..]);
            for node in (1..2 * seats).rev() {
                nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
            }
            self.nodes = nodes;
            self.free_seats.extend((seats + 1..2 * seats).rev());
            seats
        })
    }

    pub(super) fn vacate(&mut self, seat: usize) {
        self.replace(seat, Self::vacant());
        self.free_seats.push(seat);
    }

    #[inline]
    pub(super) fn set(&mut self, seat: usize, time: f64, machine: MachineId) {
        self.replace(seat, (TotalOrder::new(time), machine));
    }

    #[inline]
    fn replace(&mut self, seat: usize, mut entry: Entry) {
        let mut node = self.seats() + seat;
        while node > 0 && self.nodes[node] != entry {
            self.nodes[node] = entry;
            entry = entry.min(self.nodes[node ^ 1]);
            node /= 2;
        }
    }
}
