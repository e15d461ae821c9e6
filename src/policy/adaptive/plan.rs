//! Playing the queue forward, to learn early what target it calls for.
//!
//! A plan starts nothing. It takes the waiting jobs by due time, and books each where it would end
//! first. Seeing a backlog whole is what sends its first jobs to slow machines while that still
//! helps, and what lets a rejection be made before the harm is done.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::Adaptive;
use super::effort::GLANCE;
use super::queue::Queue;
use super::timetable::{Slot, Soonest, Timetable};
use super::tuning::{COMFORT, DEPTH};
use crate::model::JobId;
use crate::policy::Decisions;
use crate::policy::placement::Task;

/// A job's place in the queue and in a plan.
#[derive(Clone, Copy)]
pub struct Booking {
    pub task: Task,
    pub lane: usize,
    pub position: usize,
    pub slot: Slot,
}

/// The job that a plan finds likely to do worst.
#[derive(Clone, Copy)]
pub struct Latest {
    pub weight: f64,
    pub start: f64,
    pub weighted_flow: f64,
}

/// Merges the lanes by due time.
struct ByDueTime {
    target: f64,
    pace: f64,
    /// The id, lane and position of the next job of each lane.
    next: BinaryHeap<Soonest<(JobId, u32, u32)>>,
}

impl ByDueTime {
    fn new(queue: &Queue, target: f64, pace: f64) -> Self {
        let firsts = queue.lanes().iter().zip(0..);
        let next = firsts.map(|(lane, index)| {
            Soonest(lane.rank(&lane.first, target, pace), (lane.first.id, index, 0))
        });
        Self { target, pace, next: next.collect() }
    }

    /// The next job, with its lane and position. The queue must be as it was.
    #[inline]
    fn next(&mut self, queue: &Queue) -> Option<(Task, usize, usize)> {
        let mut top = self.next.peek_mut()?;
        let (_, index, position) = top.1;
        let lane = &queue.lanes()[index as usize];
        match lane.get(position as usize + 1) {
            Some(after) => {
                *top = Soonest(
                    lane.rank(after, self.target, self.pace),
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
    /// A rejection has changed the queue or the machines under it.
    StartOver,
}

impl Adaptive {
    /// Sets the target to what the queue calls for, after any rejections that are worth making.
    pub(super) fn plan(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        self.refresh_reserve(now);
        self.target.relax();
        self.urgent_from = None;
        while let Pass::StartOver = self.pass(now, decisions) {}
        self.watch.planned(now, self.depth(), self.queue.len());
    }

    /// How many jobs a plan books. A large pool needs a long view.
    fn depth(&self) -> usize {
        DEPTH + self.machines.running().len()
    }

    fn pass(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Pass {
        let (running, target) = (self.machines.running().len(), self.target.value());
        let may_shed = self.planning.is_left() && self.sheds && self.is_under_pressure();
        let mut timetable = Timetable::new(now, &self.machines, &self.reserve);
        let mut order = ByDueTime::new(&self.queue, target, self.rank_pace());
        let groups = self.machines.groups().len();
        let looked_at = running + groups + self.queue.lanes().len();
        self.planning.spend(4.0 + 2.0 * GLANCE * looked_at as f64);
        self.latest = None;
        let (mut booked, mut slots) = (Vec::new(), Vec::new());
        for _ in 0..self.depth() {
            let Some((task, lane, position)) = order.next(&self.queue) else { break };
            self.planning.spend(1.0 + GLANCE * groups as f64);
            if self.queue.is_withdrawn(task.id) {
                continue;
            }
            let slot = self.best_slot(&task, &timetable, &mut slots);
            self.note_if_latest(&task, &slot);
            let booking = Booking { task, lane, position, slot };
            let weighted_flow = task.job.weighted_flow(slot.end);
            if !self.target.allows(weighted_flow) {
                if may_shed {
                    self.planning.spend(GLANCE * (booked.len() + running) as f64);
                    if self.shed_for(now, &booking, &booked, decisions) {
                        self.target.settle();
                        return Pass::StartOver;
                    }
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

    #[inline]
    fn note_if_latest(&mut self, task: &Task, slot: &Slot) {
        let weighted_flow = task.job.weighted_flow(slot.likely_end);
        if self.latest.is_none_or(|latest| weighted_flow > latest.weighted_flow) {
            self.latest =
                Some(Latest { weight: task.job.weight(), start: slot.start, weighted_flow });
        }
    }

    /// Where a job ends first, or a slower machine as soon on which it is comfortably early. A job
    /// that the reserve would make late becomes urgent. `slots` is working space.
    fn best_slot(&mut self, task: &Task, timetable: &Timetable, slots: &mut Vec<Slot>) -> Slot {
        let (job, urgent) = (&task.job, self.is_urgent(timetable.now, task));
        slots.clear();
        slots.extend(timetable.slots(task, urgent));
        let best = slots
            .iter()
            .fold(slots[0], |best, &slot| if slot.end < best.end { slot } else { best });
        if !urgent
            && !self.target.allows(job.weighted_flow(best.end))
            && slots.iter().any(|slot| slot.is_reserved)
        {
            self.urgent_from = Some(job.weight());
            return self.best_slot(task, timetable, slots);
        }
        let comfort = COMFORT * self.target.value();
        let suits =
            |slot: &&Slot| slot.start <= best.start && job.weighted_flow(slot.end) <= comfort;
        slots.iter().rfind(suits).copied().unwrap_or(best)
    }
}
