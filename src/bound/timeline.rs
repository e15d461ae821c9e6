//! One machine's sequence of jobs, all on time, with the slack around each.

use std::ops::Range;

use super::problem::{Index, due};
use crate::model::Job;

/// A job on a machine.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) index: Index,
    release: f64,
    length: f64,
    due: f64,
    /// With every job as early as it can be.
    end: f64,
    /// With every job as late as it can be.
    latest_start: f64,
}

impl Slot {
    pub(super) fn new(index: Index, job: &Job, speed: f64, target: f64) -> Self {
        let (release, length, due) = (job.release(), job.size() / speed, due(job, target));
        Self { index, release, length, due, end: f64::NAN, latest_start: f64::NAN }
    }

    pub(super) fn can_be_on_time(&self) -> bool {
        self.end_after(f64::NEG_INFINITY) <= self.due
    }

    fn end_after(&self, free_at: f64) -> f64 {
        free_at.max(self.release) + self.length
    }
}

/// A run of slots that a job could take the place of, and the sum of their prices.
pub(super) struct Opening {
    pub(super) evicted: Range<usize>,
    pub(super) price: f64,
}

#[derive(Default)]
pub(super) struct Timeline {
    slots: Vec<Slot>,
}

impl Timeline {
    /// These slots in this order, except those that would be late, which go to `late`.
    pub(super) fn new(slots: impl Iterator<Item = Slot>, late: &mut Vec<Index>) -> Self {
        let mut timeline = Self::default();
        for slot in slots {
            let end = slot.end_after(timeline.free_at(timeline.slots.len()));
            if end <= slot.due {
                timeline.slots.push(Slot { end, ..slot });
            } else {
                late.push(slot.index);
            }
        }
        timeline.update_latest_starts(timeline.slots.len());
        timeline
    }

    pub(super) fn sequence(&self) -> Vec<Index> {
        self.slots.iter().map(|slot| slot.index).collect()
    }

    fn free_at(&self, position: usize) -> f64 {
        position.checked_sub(1).map_or(f64::NEG_INFINITY, |before| self.slots[before].end)
    }

    fn needed_at(&self, position: usize) -> f64 {
        self.slots.get(position).map_or(f64::INFINITY, |slot| slot.latest_start)
    }

    /// The first of the cheapest openings for `slot`, and how many steps it took to find.
    pub(super) fn cheapest_opening(&self, slot: &Slot, prices: &[f64]) -> (Option<Opening>, usize) {
        let first = self.slots.partition_point(|other| other.end <= slot.release);
        let price_at = |position: usize| prices[self.slots[position].index as usize];
        let (mut best, mut to, mut price) = (None::<Opening>, first, 0.0);
        for from in first..=self.slots.len() {
            let end = slot.end_after(self.free_at(from));
            if end > slot.due {
                break;
            }
            while self.needed_at(to) < end {
                price += price_at(to);
                to += 1;
            }
            if to == from {
                return (Some(Opening { evicted: from..to, price: 0.0 }), to - first);
            }
            if best.as_ref().is_none_or(|best| price < best.price) {
                best = Some(Opening { evicted: from..to, price });
            }
            price -= price_at(from);
        }
        (best, 2 * (to - first))
    }

    /// Puts `slot` in the place of others, which go to `homeless`. Returns the steps that it took.
    pub(super) fn insert(
        &mut self,
        slot: Slot,
        evicted: Range<usize>,
        homeless: &mut Vec<Index>,
    ) -> usize {
        const SLOTS_MOVED_IN_A_STEP: usize = 8;
        let position = evicted.start;
        homeless.extend(self.slots.splice(evicted, [slot]).map(|slot| slot.index));
        let moved = (self.slots.len() - position) / SLOTS_MOVED_IN_A_STEP;
        moved + self.update_ends(position) + self.update_latest_starts(position + 1)
    }

    /// Works forwards from `from` until nothing changes, and returns how far that was.
    fn update_ends(&mut self, from: usize) -> usize {
        let changed = (from..self.slots.len()).take_while(|&position| {
            let end = self.slots[position].end_after(self.free_at(position));
            std::mem::replace(&mut self.slots[position].end, end) != end
        });
        changed.count()
    }

    /// Works backwards from before `to` until nothing changes, and returns how far that was.
    fn update_latest_starts(&mut self, to: usize) -> usize {
        let changed = (0..to).rev().take_while(|&position| {
            let needed_at = self.needed_at(position + 1);
            let slot = &mut self.slots[position];
            let start = needed_at.min(slot.due) - slot.length;
            std::mem::replace(&mut slot.latest_start, start) != start
        });
        changed.count()
    }
}
