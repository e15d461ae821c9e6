//! When to plan, and when to look again: waiting makes jobs urgent, and estimates run out, with no
//! event to say so.

use std::hint::select_unpredictable;

use super::queue::Queue;
use super::tuning::{COMFORT, RECHECK};

/// A plan outlasts one arrival for each this many waiting jobs, up to a limit.
const WAITING_PER_ARRIVAL: usize = 512;
const MOST_UNPLANNED: usize = 128;

#[derive(Default)]
pub struct Watch {
    /// When some job is first *at risk*: no longer comfortable on the slowest machine.
    risk_from: f64,
    /// When the last plan is too old for some job at risk.
    stale_from: f64,
    /// The least allowance of a waiting job.
    allowance: f64,
    planned_at: f64,
    /// The arrivals since the last plan that did not start at once.
    unplanned: usize,
    /// How many more starts the last plan is good for, if it did not reach the end of the queue.
    starts_left: Option<usize>,
    /// When the reserve lapses, if no job arrives first.
    lapse: Option<f64>,
    timer: Option<f64>,
}

impl Watch {
    /// Takes in the first job of each lane from this one on. The others must be as they were.
    #[inline]
    pub fn look(&mut self, queue: &Queue, first_lane: usize, target: f64, slowest: f64) {
        // Unlike `f64::min`, this spends nothing on NaN.
        let least = |a: f64, b: f64| if b < a { b } else { a };
        let pace = 1.0 / slowest;
        let [mut risk_from, mut stale_from, mut allowance] = if first_lane == 0 {
            [f64::INFINITY; 3]
        } else {
            [self.risk_from, self.stale_from, self.allowance]
        };
        for lane in queue.lanes().iter().skip(first_lane) {
            let (task, own) = (&lane.first, lane.allowance(target));
            let from = task.job.release() + COMFORT * own - task.size.high * pace;
            risk_from = least(risk_from, from);
            let again = self.planned_at + RECHECK * own;
            stale_from =
                least(stale_from, select_unpredictable(from > self.planned_at, from, again));
            allowance = least(allowance, own);
        }
        (self.risk_from, self.stale_from, self.allowance) = (risk_from, stale_from, allowance);
    }

    #[inline]
    pub fn arrived(&mut self) {
        self.unplanned += 1;
        self.lapse = None;
    }

    #[inline]
    pub fn started(&mut self, at_once: bool) {
        self.unplanned = self.unplanned.saturating_sub(usize::from(at_once));
        self.starts_left = self.starts_left.map(|left| left.saturating_sub(1));
    }

    pub fn outdate_plan(&mut self) {
        self.stale_from = f64::NEG_INFINITY;
    }

    /// A plan booked at most `depth` of the `waiting` jobs.
    pub fn planned(&mut self, now: f64, depth: usize, waiting: usize) {
        (self.planned_at, self.unplanned) = (now, 0);
        self.starts_left = (waiting > depth).then_some(depth / 2);
    }

    #[inline]
    pub fn sees_risk(&self, now: f64) -> bool {
        self.risk_from <= now
    }

    /// A few arrivals change little for a queue of thousands.
    #[inline]
    pub fn plan_is_outdated(&self, now: f64, waiting: usize) -> bool {
        self.starts_left == Some(0)
            || self.unplanned > (waiting / WAITING_PER_ARRIVAL).min(MOST_UNPLANNED)
            || self.stale_from <= now
    }

    #[inline]
    pub fn reserve_has_lapsed(&self, now: f64) -> bool {
        self.lapse.is_some_and(|time| time <= now)
    }

    #[inline]
    pub fn is_due(&self, now: f64) -> bool {
        self.timer.is_some_and(|time| time <= now)
    }

    /// When to look again. An allowance too small for the clock gets no timer, and needs none: a
    /// job waits only while another runs, so an event is sure to come.
    #[inline]
    pub fn set_timer(&mut self, now: f64, silent_from: Option<f64>) -> Option<f64> {
        let time =
            if self.stale_from > now { self.stale_from } else { now + RECHECK * self.allowance };
        self.lapse = silent_from.map(|from| (from + RECHECK * self.allowance).max(now.next_up()));
        let time = self.lapse.map_or(time, |lapse| time.min(lapse));
        self.timer = (time > now && time.is_finite()).then_some(time);
        self.timer
    }
}
