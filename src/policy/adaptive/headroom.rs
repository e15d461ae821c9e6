//! How many machines a job must leave free when it is [dispatched](super::dispatch).
//!
//! The headroom grows more slowly than the pool, but faster than the square root that would do for
//! Poisson arrivals: real ones come in bursts. It is kept for the tiers that the job would block,
//! because it may run for longer than they can wait, and it shrinks as the job itself runs out of
//! time.

use super::Adaptive;
use super::triage::Class;
use super::tuning::{LIGHTER, PROMOTION, SHORTFALL, STAFFING, WORTHWHILE_ARRIVALS};
use crate::policy::placement::Task;

/// The headroom for a job that would block every tier and has all its time left.
pub fn full_headroom(machines: usize) -> f64 {
    let root = (machines as f64).sqrt();
    STAFFING * root * root.sqrt()
}

impl Adaptive {
    /// Whether a job would leave too few machines free, if it started now on this group.
    #[inline]
    pub(super) fn takes_headroom(&self, now: f64, task: &Task, class: Class, group: usize) -> bool {
        let (job, pace) = (&task.job, self.machines.groups()[group].pace);
        let left = (self.machines.idle() - job.slots() as usize) as f64 + SHORTFALL;
        let most = self.full_headroom.min((self.machines.count() - job.slots() as usize) as f64);
        if left >= most || now >= self.profile.silent_from(1.0) {
            return false;
        }
        let (since, allowed) = self.allowance(task, class);
        let used = match class {
            // A job at its deadline keeps as much free as one that is being promoted.
            Class::Timely if self.triage.is_on => {
                PROMOTION * ((now + task.size.median * pace - since) / allowed).min(1.0)
            }
            _ => (now - since) / allowed,
        };
        // Machines that were gathered for a promoted job are not to idle any longer.
        if job.slots() > 1 && class != Class::Timely && used >= PROMOTION {
            return false;
        }
        let length = task.size.mean * pace / self.limit();
        // The work and the jobs of all tiers, and of those that it would block.
        let (mut all, mut blocked) = ([0.0; 2], [0.0; 2]);
        for tier in self.profile.tiers() {
            let lighter =
                if class == Class::Timely { LIGHTER * job.weight() / tier.weight } else { 0.0 };
            let odds = (length * tier.weight).powi(4);
            let share = (1.0 - lighter).max(0.0).powi(2) * (1.0 - 1.0 / (1.0 + odds));
            for (index, amount) in [tier.work, tier.jobs].into_iter().enumerate() {
                all[index] += amount;
                blocked[index] += share * amount;
            }
        }
        // An idle machine costs jobs too, so the mere chance of blocking a few is not worth one.
        let arrivals = blocked[1] / all[1] * self.profile.rate() * task.size.max * pace;
        let worth =
            if task.size.is_exact() { 1.0 } else { 1.0 / (1.0 + WORTHWHILE_ARRIVALS / arrivals) };
        // It goes with the fourth root of the share blocked, since a small stream of work is far more
        // bursty than a large one. It falls likewise with the width, or a wide job would never fit.
        let wanted = self.full_headroom * worth * (1.0 - used);
        wanted > 0.0 && wanted.powi(4) * blocked[0] > left.powi(4) * all[0] * f64::from(job.slots())
    }
}
