//! The share of the machines that `reserved` keeps for heavier jobs.
//!
//! A job's *level* is the number of factors of ten between its weight and the heaviest seen. Each
//! level closes more machines: the jobs of a level and those below it together may not hold them.

use crate::model::Job;

/// A job that has waited for this share of the worst weighted flow time so far may take any machine.
pub(super) const EXEMPT_FROM: f64 = 0.6;
/// Each level closes one machine in this many, rounded up.
const MACHINES_FOR_EACH_CLOSED: usize = 20;
/// Lighter jobs share the last level, so that about half of a large pool is open to all.
const LEVELS: usize = 11;

#[derive(Default)]
pub(super) struct Levels {
    heaviest: f64,
    /// How many machines the jobs of each level hold. `None` once the levels have moved.
    held: Option<[usize; LEVELS]>,
}

impl Levels {
    pub(super) fn arrived(&mut self, job: &Job) {
        if job.weight() > self.heaviest {
            (self.heaviest, self.held) = (job.weight(), None);
        }
    }

    fn level(&self, job: &Job) -> usize {
        // An exact power of ten counts, however the division rounds.
        (((self.heaviest / job.weight()).log10() + 1e-9) as usize).min(LEVELS - 1)
    }

    /// A job started, with a `sign` of 1, or ended, with -1.
    pub(super) fn count(&mut self, job: &Job, sign: isize) {
        let level = self.level(job);
        if let Some(held) = &mut self.held {
            held[level] = held[level].saturating_add_signed(sign * job.slots() as isize);
        }
    }

    pub(super) fn has_room_for<'a>(
        &mut self,
        job: &Job,
        machines: usize,
        running: impl Iterator<Item = &'a Job>,
    ) -> bool {
        let held = self.held.unwrap_or_else(|| {
            let mut held = [0; LEVELS];
            running.for_each(|job| held[self.level(job)] += job.slots() as usize);
            held
        });
        self.held = Some(held);
        let slots = job.slots() as usize;
        (1..=self.level(job)).all(|level| {
            let closed = level * machines.div_ceil(MACHINES_FOR_EACH_CLOSED);
            held[level..].iter().sum::<usize>() + slots
                <= machines.saturating_sub(closed).max(slots)
        })
    }
}
