//! The upper bound that the built-in policies give.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Instant;

use super::Bracket;
use super::effort::TimeLimit;
use super::problem::Problem;
use crate::model::{Budget, Job, Schedule, Workload};
use crate::policy::PolicyKind::{
    self, Adaptive, Aging, Backfill, Density, Fifo, Greedy, Priority, Reserved, Sjf,
};
use crate::policy::{Aim, Scheduler, Settings};
use crate::simulate::simulate_until;

/// Above this many jobs, the policies that seldom win are left out.
const LARGE: usize = 200_000;
/// `adaptive` and `greedy` may look at every speed for every job. Past this many looks, and this
/// many speeds, they are left out.
const MAX_LOOKS: usize = 50_000_000;
const MANY_SPEEDS: usize = 100;
/// No policy, with the check of its schedule, is expected to take this many times as long as `fifo`.
const SLOWEST: u32 = 6;

/// The policies, run on true sizes.
pub(super) struct Portfolio<'a> {
    problem: &'a Problem<'a>,
    /// A copy without estimates, if the workload has some.
    truthful: Option<Workload>,
    /// The last time at which to begin a pass over all the jobs, which cannot be cut short.
    pub(super) last_start: TimeLimit<'a>,
}

impl<'a> Portfolio<'a> {
    /// Under a time limit, this runs `fifo` at once: some schedule is needed however late it is.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        time_limit: TimeLimit<'a>,
        bracket: &mut Bracket,
    ) -> Self {
        let truthful = (problem.workload.has_estimates())
            .then(|| problem.workload.clone().with_estimates(Job::size).expect("sizes are valid"));
        let mut portfolio = Self { problem, truthful, last_start: time_limit };
        if let Some(time_limit) = time_limit.time {
            let began = Instant::now();
            let Some(schedule) = portfolio.run(Fifo, None) else { return portfolio };
            let last_start = time_limit.checked_sub(SLOWEST * began.elapsed());
            portfolio.last_start.time = last_start.or(Some(began));
            bracket.offer(problem, schedule, Some(Fifo));
        }
        portfolio
    }

    /// Offers the best of their schedules to `bracket`. Only that one needs verifying.
    pub(super) fn finish(&self, bracket: &mut Bracket) {
        let problem = self.problem;
        let (mut least, mut best) = (bracket.upper, None);
        for (kind, budget) in self.entries() {
            if least <= bracket.lower || self.last_start.has_passed() {
                break;
            }
            if let Some(schedule) = self.run(kind, budget) {
                let value = problem.value(&schedule);
                if value < least {
                    (least, best) = (value, Some((schedule, kind)));
                }
            }
        }
        if let Some((schedule, kind)) = best {
            bracket.offer(problem, schedule, Some(kind));
        }
        let is_wanted = !(self.last_start.is_cancelled)() && !problem.workload.is_constrained();
        assert!(
            bracket.upper.is_finite() || !is_wanted,
            "the verifier refused a built-in policy's schedule"
        );
    }

    /// The likeliest winners first.
    fn entries(&self) -> impl Iterator<Item = (PolicyKind, Option<Budget>)> {
        let Problem { jobs, pool, budget, .. } = *self.problem;
        let (speeds, has_time_limit) = (pool.groups().count(), self.last_start.time.is_some());
        let is_quick = move |(kind, _): &(PolicyKind, _)| match kind {
            Adaptive | Greedy => speeds <= MANY_SPEEDS.max(MAX_LOOKS / jobs.len().max(1)),
            Aging | Priority => true,
            Backfill => jobs.iter().any(|job| job.slots() > 1),
            // Under a time limit, it has run already.
            Fifo if has_time_limit => false,
            _ => jobs.len() <= LARGE,
        };
        let budgeted = (!budget.is_none()).then_some((Adaptive, Some(budget)));
        let plain = [Adaptive, Aging, Greedy, Priority, Backfill, Density, Sjf, Fifo, Reserved]
            .map(|kind| (kind, None));
        budgeted.into_iter().chain(plain).filter(is_quick)
    }

    fn run(&self, kind: PolicyKind, budget: Option<Budget>) -> Option<Schedule> {
        let settings = Settings { budget, aim: Some(Aim::Worst), ..Settings::default() };
        let settings = settings.for_policy(kind);
        let mut scheduler = Scheduler::new(&settings).ok()?;
        let workload = self.truthful.as_ref().unwrap_or(self.problem.workload);
        let mut watch = |_| if (self.last_start.is_cancelled)() { Break(()) } else { Continue(()) };
        simulate_until(workload, self.problem.pool, &mut scheduler, &mut watch).ok()
    }
}
