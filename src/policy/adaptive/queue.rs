//! The waiting jobs, in lanes of like weight and size.
//!
//! Jobs so alike are due in order of arrival, whatever the target. A change of target therefore
//! moves nothing, and a decision looks only at the front of each lane, however many wait.

use std::collections::VecDeque;

use super::tuning::HEAD_START;
use crate::model::{Job, JobId};
use crate::policy::keys::JobSet;
use crate::policy::placement::Task;
use crate::policy::sizes::{Forecast, class_of};

/// A job's place in its lane.
#[inline]
fn order(task: &Task) -> (f64, JobId) {
    (task.job.release(), task.id)
}

/// Jobs within an eighth of a doubling in weight, within a factor of four in size, and with the
/// same needs and slots.
pub struct Lane {
    /// Apart from the rest, so that a scan of the lanes follows no pointer.
    pub first: Task,
    /// One over the largest weight that has been in the lane since it was last empty.
    per_weight: f64,
    rest: VecDeque<Task>,
}

impl Lane {
    #[inline]
    pub fn allowance(&self, target: f64) -> f64 {
        target * self.per_weight
    }

    /// A job's rank: its due time, a little earlier for a long one. `pace` is the fastest machine's
    /// seconds for a unit of size.
    #[inline]
    pub fn rank(&self, task: &Task, target: f64, pace: f64) -> f64 {
        task.job.release() + self.allowance(target) - HEAD_START * pace * task.size.high
    }

    #[inline]
    pub fn get(&self, position: usize) -> Option<&Task> {
        position.checked_sub(1).map_or(Some(&self.first), |position| self.rest.get(position))
    }

    pub fn len(&self) -> usize {
        1 + self.rest.len()
    }
}

#[derive(Default)]
pub struct Queue {
    lanes: Vec<Lane>,
    /// Each lane's needs, slots, and classes of weight and size.
    keys: Vec<u64>,
    /// Classes count from the first weight and the first size above zero, to be free of units.
    unit_weight: f64,
    unit_size: f64,
    /// Jobs that were taken back but are still in a lane, though never first in it.
    withdrawn: JobSet,
    /// The jobs in the lanes, with those.
    stored: usize,
    /// The small buffers of lanes that emptied, which happens at almost every start.
    spare: Vec<VecDeque<Task>>,
}

const SMALL_BUFFER: usize = 64;

impl Queue {
    #[inline]
    pub fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    /// The first job of each lane.
    #[inline]
    pub fn firsts(&self) -> impl Iterator<Item = &Task> {
        self.lanes.iter().map(|lane| &lane.first)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lanes.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.stored.saturating_sub(self.withdrawn.len())
    }

    #[inline]
    pub fn is_withdrawn(&self, id: JobId) -> bool {
        !self.withdrawn.is_empty() && self.withdrawn.contains(&id)
    }

    /// Adds a job, and gives its lane if it is the first there.
    #[inline(always)]
    pub fn push(&mut self, task: Task) -> Option<usize> {
        let (key, per_weight) = (self.key(&task.job, task.size.high), 1.0 / task.job.weight());
        self.stored += 1;
        let Some(index) = self.keys.iter().position(|&other| other == key) else {
            self.keys.push(key);
            self.lanes.push(Lane {
                first: task,
                per_weight,
                rest: self.spare.pop().unwrap_or_default(),
            });
            return Some(self.lanes.len() - 1);
        };
        let lane = &mut self.lanes[index];
        lane.per_weight = lane.per_weight.min(per_weight);
        let is_earlier = |other: &Task| order(other) <= order(&task);
        if is_earlier(lane.rest.back().unwrap_or(&lane.first)) {
            lane.rest.push_back(task);
        } else if is_earlier(&lane.first) {
            // A retry goes back to the place that its release earns it.
            lane.rest.insert(lane.rest.partition_point(is_earlier), task);
        } else {
            lane.rest.push_front(std::mem::replace(&mut lane.first, task));
            return Some(index);
        }
        None
    }

    #[inline]
    fn key(&mut self, job: &Job, size: f64) -> u64 {
        if self.unit_weight == 0.0 {
            self.unit_weight = job.weight();
        }
        if self.unit_size == 0.0 {
            self.unit_size = size;
        }
        let size = if size > 0.0 { class_of(size / self.unit_size, -1) } else { 0 };
        let weight = class_of(job.weight() / self.unit_weight, 3);
        // These take 20, 20, 14 and 10 bits.
        let shape = u64::from(job.needs().number()) << 20 | u64::from(job.slots());
        shape << 24 | (weight as u64) << 10 | size as u64
    }

    /// Takes a job out. If its lane empties, the last lane takes that lane's number.
    #[inline]
    pub fn remove(&mut self, lane: usize, position: usize) -> Task {
        self.stored -= 1;
        let Lane { first, rest, .. } = &mut self.lanes[lane];
        if position > 0 {
            return rest.remove(position - 1).expect("the lane is that long");
        }
        let task = *first;
        while let Some(next) = rest.pop_front() {
            if self.withdrawn.is_empty() || !self.withdrawn.remove(&next.id) {
                *first = next;
                if rest.capacity() > SMALL_BUFFER.max(8 * rest.len()) {
                    rest.shrink_to(2 * rest.len());
                }
                return task;
            }
            self.stored -= 1;
        }
        self.keys.swap_remove(lane);
        let buffer = self.lanes.swap_remove(lane).rest;
        if buffer.capacity() <= SMALL_BUFFER {
            self.spare.push(buffer);
        }
        task
    }

    /// The lane and position of a waiting job.
    pub fn find(&self, id: JobId, release: f64) -> Option<(usize, usize)> {
        let is_earlier = |task: &Task| order(task) < (release, id);
        self.lanes.iter().enumerate().find_map(|(index, lane)| {
            let position =
                usize::from(is_earlier(&lane.first)) + lane.rest.partition_point(is_earlier);
            (lane.get(position)?.id == id && !self.is_withdrawn(id)).then_some((index, position))
        })
    }

    /// Gives every job a new size, and so perhaps a new lane.
    pub fn resize(&mut self, size_of: impl Fn(&Task) -> Forecast) {
        let mut tasks = Vec::with_capacity(self.stored);
        for Lane { first, mut rest, .. } in self.lanes.drain(..) {
            tasks.push(first);
            tasks.extend(rest.drain(..));
            self.spare.extend(Some(rest).filter(|rest| rest.capacity() <= SMALL_BUFFER));
        }
        tasks.retain(|task| !self.withdrawn.contains(&task.id));
        tasks.sort_by(|a, b| a.job.release().total_cmp(&b.job.release()).then(a.id.cmp(&b.id)));
        self.keys.clear();
        self.withdrawn.clear();
        self.stored = 0;
        for task in tasks {
            self.push(Task { size: size_of(&task), ..task });
        }
    }

    pub fn withdraw(&mut self, id: JobId) {
        if let Some(lane) = self.lanes.iter().position(|lane| lane.first.id == id) {
            self.remove(lane, 0);
            return;
        }
        self.withdrawn.insert(id);
        if 2 * self.withdrawn.len() > self.stored {
            let withdrawn = std::mem::take(&mut self.withdrawn);
            for lane in &mut self.lanes {
                lane.rest.retain(|task| !withdrawn.contains(&task.id));
            }
            self.stored = self.lanes.iter().map(Lane::len).sum();
        }
    }
}
