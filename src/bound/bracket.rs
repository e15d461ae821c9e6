//! What is known about the optimum.

use super::problem::Problem;
use crate::model::Schedule;
use crate::policy::PolicyKind;
use crate::verify::verify;

/// Two bounds meet when they differ by less than rounding can explain, but that is taken to be at
/// least the first of these shares and at most the second.
const FINEST: f64 = 1e-11;
const COARSEST: f64 = 1e-6;
/// Bounds that agree to this share are given as one number.
const SAME: f64 = 1e-10;
/// Times round by less than this share in all, in the schedules that the complete search builds.
const TIME_ROUNDING: f64 = 256.0 * f64::EPSILON;

/// A proved lower bound on the optimum, and a verified schedule above it.
#[derive(Debug, Clone)]
pub struct Bracket {
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) schedule: Schedule,
    /// The relative gap at which the bounds meet.
    pub(super) resolution: f64,
    pub(super) timed_out: bool,
    policy: Option<PolicyKind>,
}

impl Bracket {
    /// A bracket with no schedule yet.
    pub(super) fn open() -> Self {
        let schedule = Schedule::new(Vec::new());
        Self {
            lower: 0.0,
            upper: f64::INFINITY,
            schedule,
            resolution: FINEST,
            timed_out: false,
            policy: None,
        }
    }

    /// No schedule within the budget has a worst weighted flow time below this.
    pub fn lower(&self) -> f64 {
        if self.lower >= self.upper * (1.0 - SAME) && self.optimum().is_some() {
            self.upper
        } else {
            self.lower
        }
    }

    /// The worst weighted flow time of [`schedule`](Self::schedule).
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// The upper bound, if the lower bound meets it.
    ///
    /// They meet when they agree to eleven digits. Where times are so large beside flow times that
    /// a float has fewer digits to give, fewer will do, but never fewer than six.
    pub fn optimum(&self) -> Option<f64> {
        (self.lower >= self.closes_at()).then_some(self.upper)
    }

    /// The best schedule found. It is legal and within the budget.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The policy that made the schedule, or `None` if a search did.
    pub fn policy(&self) -> Option<PolicyKind> {
        self.policy
    }

    /// Whether the time limit cut the work short. If not, the same input gives the same bounds.
    pub fn timed_out(&self) -> bool {
        self.timed_out
    }

    /// The lower bound that would prove the schedule optimal.
    pub(super) fn closes_at(&self) -> f64 {
        self.upper * (1.0 - self.resolution)
    }

    /// Takes a schedule if it is better and the verifier accepts it, and says whether it did.
    pub(super) fn offer(
        &mut self,
        problem: &Problem<'_>,
        schedule: Schedule,
        policy: Option<PolicyKind>,
    ) -> bool {
        let value = problem.value(&schedule);
        let better = value < self.upper
            && verify(problem.workload, problem.pool, &schedule, Some(problem.budget)).is_ok();
        if better {
            let earliest = problem.jobs.first().map_or(0.0, |job| job.release());
            let reach = problem.jobs.iter().map(|job| job.weight() * job.release().max(-earliest));
            let blur = TIME_ROUNDING * reach.fold(f64::MIN_POSITIVE, f64::max);
            let resolution = (blur / value).clamp(FINEST, COARSEST);
            *self = Self { upper: value, schedule, resolution, policy, ..*self };
        }
        better
    }
}
