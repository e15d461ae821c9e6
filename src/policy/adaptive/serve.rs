//! One look at the queue: the steps in their order, and which of them can be spared.

use super::Adaptive;
use super::effort::GLANCE;
use super::profile::Arrivals;
use super::tuning::LEAN;
use crate::policy::Decisions;

impl Adaptive {
    /// Starts and rejects waiting jobs, and says when to look at them again.
    #[inline]
    pub(super) fn serve_queue(&mut self, now: f64, decisions: &mut Decisions<'_>) {
        if !self.can_act() {
            return;
        }
        let news = std::mem::take(&mut self.news);
        if self.watch.reserve_has_lapsed(now) {
            let is_over = self.profile.silent_from(self.machines.count() as f64) <= now;
            self.arrivals_are = if is_over { Arrivals::Over } else { Arrivals::Paused };
            self.reserve.expire();
            self.watch.outdate_plan();
        }
        let mut may_start = news.opening || self.watch.is_due(now);
        if let Some(from) = news.new_from {
            // Older jobs have passed over the free machines, so a newcomer needs no plan to take one.
            may_start = may_start || !self.start_jobs(now, Some(from), decisions);
            self.look_out(from);
        }
        if self.wants_plan(now) {
            self.plan(now, decisions);
            may_start = true;
        }
        if may_start {
            self.start_jobs(now, None, decisions);
            self.look_out(0);
        }
        if self.queue.is_empty() {
            self.target.relax();
            self.target.settle();
        }
        if !self.watch.sees_risk(now) {
            (self.urgent_from, self.latest) = (None, None);
        }
        if let Some(time) = self.watch.set_timer(now, self.holds_until()).filter(|_| self.can_act())
        {
            decisions.wake_at(time);
        }
    }

    /// Whether there is a job to start, to reject or to preempt for.
    #[inline]
    pub(super) fn can_act(&self) -> bool {
        let can_free = (self.sheds || self.restarts) && self.machines.count() > 0;
        !self.queue.is_empty() && (self.machines.any_idle() || can_free)
    }

    #[inline]
    pub(super) fn refresh_reserve(&mut self, now: f64) {
        if self.arrivals_are != Arrivals::Over
            && self.reserve.is_stale(self.target.value(), &self.profile)
        {
            self.machines.revise(now);
            self.planning.spend(2.0 * GLANCE * self.machines.running().len() as f64);
            let part = self.part_reserved();
            self.reserve.rebuild(self.target.value(), &self.profile, &self.machines, part);
        }
    }

    /// How much of the full reserve is called for.
    fn part_reserved(&self) -> f64 {
        let is_insured = self.restarts || (self.sheds && self.cuts_off);
        let part = LEAN.powi(i32::from(is_insured) + i32::from(self.learns));
        if self.arrivals_are == Arrivals::Paused { 0.0 } else { part }
    }

    /// When arrivals will seem to have stopped, if a machine is now held for them.
    #[inline]
    fn holds_until(&self) -> Option<f64> {
        let times = match self.arrivals_are {
            Arrivals::Coming => 1.0,
            Arrivals::Paused => self.machines.count() as f64,
            Arrivals::Over => return None,
        };
        self.machines.any_idle().then(|| self.profile.silent_from(times))
    }

    #[inline]
    fn look_out(&mut self, first_lane: usize) {
        self.watch.look(&self.queue, first_lane, self.target.value(), self.machines.slowest());
    }

    #[inline]
    fn wants_plan(&self, now: f64) -> bool {
        // Under a raised target no job may look at risk, and only a plan can lower it again.
        (self.watch.sees_risk(now) || self.target.is_raised())
            && self.planning.is_left()
            && self.can_act()
            && (self.watch.plan_is_outdated(now, self.queue.len())
                || (self.sheds && self.may_start_late(now)))
    }
}
