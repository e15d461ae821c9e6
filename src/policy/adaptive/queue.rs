//! The waiting jobs, in lanes of like weight and size.
//!
//! Jobs so alike are due in order of arrival, whatever the target. A change of target therefore
//! moves nothing, and a decision looks only at the front of each lane, however many wait.

use std::collections::{HashSet, VecDeque};

use super::class_of;
use super::tuning::HEAD_START;
use crate::model::{Job, JobId};

#[derive(Clone, Copy)]
pub struct Waiting {
    pub id: JobId,
    pub job: Job,
}

/// Jobs within a sixteenth of a doubling in weight, and within a factor of four in size.
pub struct Lane {
    /// Apart from the rest, so that a scan of the lanes follows no pointer.
    pub first: Waiting,
    /// One over the largest weight that has been in the lane since it was last empty.
    per_weight: f64,
    rest: VecDeque<Waiting>,
}

impl Lane {
    #[inline]
    pub fn allowance(&self, target: f64) -> f64 {
        target * self.per_weight
    }

    /// A job's rank: its due time, a little earlier for a long one. `pace` is the fastest machine's
    /// seconds for a unit of size.
    #[inline]
    pub fn rank(&self, job: &Job, target: f64, pace: f64) -> f64 {
        job.release() + self.allowance(target) - HEAD_START * pace * job.size()
    }

    #[inline]
    pub fn get(&self, position: usize) -> Option<&Waiting> {
        position.checked_sub(1).map_or(Some(&self.first), |position| self.rest.get(position))
    }

    pub fn len(&self) -> usize {
        1 + self.rest.len()
    }
}

#[derive(Default)]
pub struct Queue {
    lanes: Vec<Lane>,
    /// Each lane's classes of weight and size.
    keys: Vec<(i32, i32)>,
    /// Classes count from the first weight and the first size above zero, to be free of units.
    unit_weight: f64,
    unit_size: f64,
    /// Jobs that were taken back but are still in a lane, though never first in it.
    withdrawn: HashSet<JobId>,
    /// The jobs in the lanes, with those.
    stored: usize,
    /// The small buffers of lanes that emptied, which happens at almost every start.
    spare: Vec<VecDeque<Waiting>>,
}

const SMALL_BUFFER: usize = 64;

impl Queue {
    #[inline]
    pub fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lanes.is_empty()
    }

    pub fn len(&self) -> usize {
        self.stored.saturating_sub(self.withdrawn.len())
    }

    #[inline]
    pub fn is_withdrawn(&self, id: JobId) -> bool {
        !self.withdrawn.is_empty() && self.withdrawn.contains(&id)
    }

    /// Adds a job, and says whether it is the first of its lane.
    #[inline]
    pub fn push(&mut self, id: JobId, job: Job) -> bool {
        let (key, per_weight, waiting) = (self.key(&job), 1.0 / job.weight(), Waiting { id, job });
        self.stored += 1;
        let Some(lane) = self.keys.iter().position(|&other| other == key) else {
            self.keys.push(key);
            self.lanes.push(Lane {
                first: waiting,
                per_weight,
                rest: self.spare.pop().unwrap_or_default(),
            });
            return true;
        };
        let lane = &mut self.lanes[lane];
        lane.per_weight = lane.per_weight.min(per_weight);
        let is_earlier = |other: &Waiting| other.job.release() <= job.release();
        if is_earlier(lane.rest.back().unwrap_or(&lane.first)) {
            lane.rest.push_back(waiting);
        } else if is_earlier(&lane.first) {
            // A retry goes back to the place that its release earns it.
            lane.rest.insert(lane.rest.partition_point(is_earlier), waiting);
        } else {
            lane.rest.push_front(std::mem::replace(&mut lane.first, waiting));
            return true;
        }
        false
    }

    #[inline]
    fn key(&mut self, job: &Job) -> (i32, i32) {
        if self.unit_weight == 0.0 {
            self.unit_weight = job.weight();
        }
        if self.unit_size == 0.0 {
            self.unit_size = job.size();
        }
        let size = if job.size() > 0.0 { class_of(job.size() / self.unit_size, -1) } else { 0 };
        (class_of(job.weight() / self.unit_weight, 4), size)
    }

    /// Takes a job out. If its lane empties, the last lane takes that lane's number.
    #[inline]
    pub fn remove(&mut self, lane: usize, position: usize) {
        self.stored -= 1;
        let Lane { first, rest, .. } = &mut self.lanes[lane];
        if position > 0 {
            rest.remove(position - 1);
            return;
        }
        while let Some(next) = rest.pop_front() {
            if self.withdrawn.is_empty() || !self.withdrawn.remove(&next.id) {
                *first = next;
                if rest.capacity() > SMALL_BUFFER.max(8 * rest.len()) {
                    rest.shrink_to(2 * rest.len());
                }
                return;
            }
            self.stored -= 1;
        }
        self.keys.swap_remove(lane);
        let buffer = self.lanes.swap_remove(lane).rest;
        if buffer.capacity() <= SMALL_BUFFER {
            self.spare.push(buffer);
        }
    }

    pub fn withdraw(&mut self, id: JobId) {
        if let Some(lane) = self.lanes.iter().position(|lane| lane.first.id == id) {
            return self.remove(lane, 0);
        }
        self.withdrawn.insert(id);
        if 2 * self.withdrawn.len() > self.stored {
            let withdrawn = std::mem::take(&mut self.withdrawn);
            for lane in &mut self.lanes {
                lane.rest.retain(|waiting| !withdrawn.contains(&waiting.id));
            }
            self.stored = self.lanes.iter().map(Lane::len).sum();
        }
    }
}
