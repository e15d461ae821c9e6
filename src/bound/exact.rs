//! Settling a target for an excerpt of the jobs, and the lower bound that comes cheaply of that.

use std::collections::BinaryHeap;

use super::bisection::Bisection;
use super::effort::{Effort, Exhausted, TimeLimit};
use super::excerpt::{self, Excerpt};
use super::problem::{Index, Problem, alone};
use super::relaxation::Relaxed;
use super::{assign, subsets};

/// The most answers that an excerpt remembers: 32 MB.
const MAX_MEMORY: u64 = 1 << 21;
/// Branching gets this part of the tables' steps before it gives way to them.
const BRANCHING_SHARE: u64 = 32;
/// When tightening, each target gets this many steps.
const QUICK_STEPS: u64 = 50_000;
/// After this many in all, tightening settles for less precision.
const CHEAP_STEPS: u64 = 400_000;

/// Each machine's share of `indices` in order, with the rest rejected, or `None` if the target is
/// refuted. Where there are few enough jobs for tables, enough `steps` always bring an answer.
pub(super) fn settle(
    problem: &Problem<'_>,
    indices: &[Index],
    target: f64,
    steps: u64,
    time_limit: TimeLimit,
) -> Result<Option<Vec<Vec<Index>>>, Exhausted> {
    let before_tables = (indices.len() <= subsets::MAX_JOBS)
        .then(|| subsets::steps(indices.len(), problem.pool.speeds().len()) / BRANCHING_SHARE)
        .filter(|&enough| enough <= steps);
    let steps = before_tables.unwrap_or(steps);
    let mut excerpt = Excerpt::new(problem, indices, target, (steps / 16).min(MAX_MEMORY) as usize);
    match assign::solve(problem, &mut excerpt, &mut Effort::new(steps, time_limit)) {
        Err(Exhausted) if before_tables.is_some() => {
            subsets::solve(problem, &excerpt, &mut Effort::new(u64::MAX, time_limit))
        }
        answer => answer,
    }
}

/// Raises a bound that lets jobs be split and interrupted, by a short search that does not, among
/// the jobs with the least slack: those of the whole workload, and those that the bound came from.
pub(super) fn tighten(problem: &Problem<'_>, relaxed: Relaxed, time_limit: TimeLimit) -> f64 {
    let mut lower = relaxed.value;
    let is_small = problem.jobs.len() <= excerpt::MAX_JOBS;
    // With the budget of many jobs, a few can nearly always be rejected.
    if lower > 0.0 && (is_small || problem.budget.is_none()) && !time_limit.has_passed() {
        lower = raise(problem, &tightest(problem, problem.indices()), lower, time_limit);
        if !is_small && !relaxed.crowded.is_empty() {
            lower = raise(problem, &tightest(problem, relaxed.crowded), lower, time_limit);
        }
    }
    lower
}

/// Whether a short search among the jobs with the least slack refutes a target.
#[cfg(feature = "study")]
pub(super) fn refutes_quickly(problem: &Problem<'_>, target: f64, time_limit: TimeLimit) -> bool {
    let indices = tightest(problem, problem.indices());
    !indices.is_empty()
        && matches!(settle(problem, &indices, target, QUICK_STEPS, time_limit), Ok(None))
}

fn tightest(problem: &Problem<'_>, among: impl IntoIterator<Item = Index>) -> Vec<Index> {
    // Positive floats are in the order of their bits.
    let key = |index| (!alone(problem.job(index), problem.fastest()).to_bits(), index);
    let mut chosen = BinaryHeap::new();
    for entry in among.into_iter().map(key) {
        if chosen.len() < excerpt::MAX_JOBS {
            chosen.push(entry);
        } else if let Some(mut loosest) = chosen.peek_mut().filter(|loosest| entry < **loosest) {
            *loosest = entry;
        }
    }
    chosen.into_sorted_vec().into_iter().map(|(_, index)| index).collect()
}

fn raise(problem: &Problem<'_>, indices: &[Index], lower: f64, time_limit: TimeLimit) -> f64 {
    let (mut search, mut spent) = (Bisection::new(lower), 0);
    while let Some(target) = search.target(spent < CHEAP_STEPS) {
        let excerpt = &mut Excerpt::new(problem, indices, target, 1 << 12);
        let effort = &mut Effort::new(QUICK_STEPS, time_limit);
        search.record(matches!(assign::solve(problem, excerpt, effort), Ok(None)));
        spent += effort.spent();
    }
    search.refuted()
}
