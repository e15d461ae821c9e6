//! Playing the queue forward, to learn early what target it calls for.
//!
//! A plan starts nothing. It takes the waiting jobs by due time, and books each where it would end
//! first. Seeing a backlog whole is what sends its first jobs to slow machines while that still
//! helps, and what lets a rejection be made before the harm is done.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::Adaptive;
use super::effort::{GLANCE, Reach};
use super::queue::{Queue, Waiting};
use super::timetable::{Slot, Soonest, Timetable};
use super::tuning::{COMFORT, STRIDE};
use crate::model::{Job, JobId};
use crate::policy::Decisions;

/// A job's place in the queue and in a plan.
#[derive(Clone, Copy)]
pub struct Booking {
    pub waiting: Waiting,
    pub lane: usize,
    pub position: usize,
    pub slot: Slot,
}

/// Merges the lanes by due time.
struct ByDueTime {
    target: f64,
    pace: f64,
    /// The id, lane and position of the next job of each lane.
    next: BinaryHeap<Soonest<(JobId, u32, u32)>>,
}

impl ByDueTime {
    fn new(queue: &Queue, target: f64, fastest: f64) -> Self {
        let pace = 1.0 / fastest;
        let firsts = queue.lanes().iter().zip(0..);
        let next = firsts.map(|(lane, index)| {
            Soonest(lane.rank(&lane.first.job, target, pace), (lane.first.id, index, 0))
        });
        Self { target, pace, next: next.collect() }
    }

    /// The next job, with its lane and position. The queue must be as it was.
    #[inline]
    fn next(&mut self, queue: &Queue) -> Option<(Waiting, usize, usize)> {
        let mut top = self.next.peek_mut()?;
        let (_, index, position) = top.1;
        let lane = &queue.lanes()[index as usize];
        match lane.get(position as usize + 1) {
            Some(after) => {
                *top = Soonest(
                    lane.rank(&after.job, self.target, self.pace),
                    (after.id, index, position + 1),
                )
            }
            None => drop(PeekMut::pop(top)),
        }
        Some((*lane.get(position as usize)?, index as usize, position as usize))
    }
}

enum Pass {
    Finished,
    /// The queue, the machines or the due times have changed under it.
    StartOver,
}

impl Adaptive {
    /// Sets the target to what the queue calls for, after any rejections that are worth making.
    pub(super) fn plan(&mut self, now: f64, reach: Reach, decisions: &mut Decisions<'_>) {
        self.refresh_reserve(now);
        // A quick plan cannot see that an earlier forecast no longer holds.
        if reach == Reach::Full {
            self.target.relax();
            self.urgent_from = None;
        }
        while let Pass::StartOver = self.pass(now, reach, decisions) {}
    }

    fn pass(&mut self, now: f64, reach: Reach, decisions: &mut Decisions<'_>) -> Pass {
        let (running, target) = (self.machines.running().len(), self.target.value());
        let may_start_over = self.effort.affords(reach, running);
        let may_shed = may_start_over && self.sheds && self.is_under_pressure();
        let mut timetable = Timetable::new(now, &self.machines, &self.reserve);
        let mut order = ByDueTime::new(&self.queue, target, self.machines.fastest());
        let groups = self.machines.groups().len();
        self.effort.spend(
            reach,
            4.0 + 2.0 * GLANCE * (running + groups + self.queue.lanes().len()) as f64,
        );
        let (mut booked, mut slots) = (Vec::new(), Vec::new());
        for step in 0..reach.depth(running) {
            let Some((waiting, lane, position)) = order.next(&self.queue) else { break };
            self.effort.spend(reach, 1.0 + GLANCE * groups as f64);
            if self.queue.is_withdrawn(waiting.id) {
                continue;
            }
            let slot = self.best_slot(&waiting.job, &timetable, &mut slots);
            let booking = Booking { waiting, lane, position, slot };
            let weighted_flow = waiting.job.weighted_flow(slot.end);
            if !self.target.allows(weighted_flow) {
                if may_shed {
                    self.effort.spend(reach, GLANCE * (booked.len() + running) as f64);
                    if self.shed_for(now, &booking, &booked, decisions) {
                        return Pass::StartOver;
                    }
                }
                // A higher target puts heavy jobs further ahead, so it may take far less than this.
                if step > 0 && target > 0.0 && weighted_flow > STRIDE * target {
                    self.target.raise(STRIDE * target);
                    self.refresh_reserve(now);
                    return if may_start_over { Pass::StartOver } else { Pass::Finished };
                }
                self.target.raise(weighted_flow);
            }
            timetable.book(slot);
            if may_shed {
                booked.push(booking);
            }
        }
        Pass::Finished
    }

    /// Where a job ends first, or a slower machine as soon on which it is comfortably early. A job
    /// that the reserve would make late becomes urgent. `slots` is working space.
    fn best_slot(&mut self, job: &Job, timetable: &Timetable, slots: &mut Vec<Slot>) -> Slot {
        let urgent = self.is_urgent(timetable.now, job);
        slots.clear();
        slots.extend(timetable.slots(job, urgent));
        let best = slots
            .iter()
            .fold(slots[0], |best, &slot| if slot.end < best.end { slot } else { best });
        if !urgent
            && !self.target.allows(job.weighted_flow(best.end))
            && slots.iter().any(|slot| slot.is_reserved)
        {
            self.urgent_from = Some(job.weight());
            return self.best_slot(job, timetable, slots);
        }
        let comfort = COMFORT * self.target.value();
        let suits =
            |slot: &&Slot| slot.start <= best.start && job.weighted_flow(slot.end) <= comfort;
        slots.iter().rfind(suits).copied().unwrap_or(best)
    }
}
