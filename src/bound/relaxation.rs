//! The lower bound that holds even if jobs could be split and interrupted.
//!
//! A job that misses the target on the fastest machine must be rejected. For each speed, the jobs
//! that miss it on anything slower must share the machines of that speed or more, and what those
//! cannot do even when [`Pooled`] must be rejected too. If the budget cannot pay, the target is
//! refuted.

use super::bisection::Bisection;
use super::effort::{Effort, Exhausted, TimeLimit};
use super::pooled::{Pooled, Shortfall};
use super::problem::{Index, Problem, alone, fits};
use crate::model::Amount;

/// After this many steps, the search settles for less precision.
const CHEAP_STEPS: u64 = 2_000_000;
/// The search gives up, with what it has proved, after this many steps and some more for each job.
const BASE_STEPS: u64 = 30_000_000;
const STEPS_PER_JOB: u64 = 120;
/// Speeds whose pooled capacities are within this ratio are first tried together.
const BAND: f64 = 1.1;
/// The ratio between one layer's least weight per work and the next's.
const LAYER: f64 = 1.5;
/// A shortfall is a long sum, so a little of it is forgiven.
pub(super) const SUM_ROUNDING: f64 = 1.0 - 1e-7;

/// A proved lower bound, and the jobs that it comes from.
pub(super) struct Relaxed {
    pub(super) value: f64,
    /// In order of release. Empty if the bound is some job's own running time.
    pub(super) crowded: Vec<Index>,
}

pub(super) fn lower_bound(problem: &Problem<'_>, time_limit: TimeLimit) -> Relaxed {
    let mut relaxed = Relaxed { value: longest_kept(problem), crowded: Vec::new() };
    if relaxed.value > 0.0 {
        // Running out of effort leaves the bound as far as it was raised.
        let _ = raise(problem, &mut relaxed, &mut Effort::new(steps(problem), time_limit));
    }
    relaxed
}

/// How many steps a proof may take.
pub(super) fn steps(problem: &Problem<'_>) -> u64 {
    BASE_STEPS + STEPS_PER_JOB * problem.jobs.len() as u64
}

/// Whether one target is refuted.
#[cfg(feature = "study")]
pub(super) fn refutes(problem: &Problem<'_>, target: f64, time_limit: TimeLimit) -> bool {
    let hopeless =
        problem.indices().filter(|&it| !fits(problem.job(it), problem.fastest(), target));
    if !problem.affords(Amount::default(), problem.cost(hopeless)) {
        return true;
    }
    let members: Vec<Index> = problem.indices().collect();
    let effort = &mut Effort::new(steps(problem), time_limit);
    Trial::new(problem, target, effort).refutes(&classes(problem), &members).unwrap_or(false)
}

/// The least target at which the budget pays for every job that cannot meet it even alone.
fn longest_kept(problem: &Problem<'_>) -> f64 {
    let values = problem.jobs.iter().map(|job| alone(job, problem.fastest()));
    if problem.budget.is_none() {
        return values.fold(0.0, f64::max);
    }
    let mut all: Vec<_> = values.zip(problem.indices()).collect();
    let (mut open, mut spent, mut kept) = (&mut all[..], Amount::default(), 0.0);
    while !open.is_empty() {
        let middle = open.len() / 2;
        open.select_nth_unstable_by(middle, |a, b| b.0.total_cmp(&a.0));
        let cost = problem.cost(open[..=middle].iter().map(|&(_, index)| index));
        if problem.affords(spent, cost) {
            spent += cost;
            open = &mut open[middle + 1..];
        } else {
            kept = open[middle].0;
            open = &mut open[..middle];
        }
    }
    kept
}

fn raise(
    problem: &Problem<'_>,
    relaxed: &mut Relaxed,
    effort: &mut Effort,
) -> Result<(), Exhausted> {
    let classes = classes(problem);
    let mut members: Vec<Index> = problem.indices().collect();
    let mut search = Bisection::new(relaxed.value);
    while let Some(target) = search.target(effort.spent() < CHEAP_STEPS) {
        let mut trial = Trial::new(problem, target, effort);
        let is_refuted = trial.refutes(&classes, &members)?;
        if is_refuted {
            *relaxed = Relaxed { value: target, crowded: trial.into_crowded() };
            // Without a budget, a busy period that meets one target meets every higher one.
            if problem.budget.is_none() {
                members.clone_from(&relaxed.crowded);
            }
        }
        search.record(is_refuted);
    }
    Ok(())
}

/// The machines of one speed or more.
pub(super) struct Class {
    pub(super) capacity: f64,
    /// The next speed down.
    pub(super) slower: Option<f64>,
}

/// A class for each speed, fastest first.
pub(super) fn classes(problem: &Problem<'_>) -> Vec<Class> {
    let mut groups = problem.pool.groups().peekable();
    let mut capacity = 0.0_f64;
    std::iter::from_fn(|| {
        let (count, speed) = groups.next()?;
        capacity = (capacity + count as f64 * speed).next_up();
        Some(Class { capacity, slower: groups.peek().map(|&(_, speed)| speed) })
    })
    .collect()
}

/// An attempt to refute one target.
struct Trial<'a, 'e> {
    problem: &'a Problem<'a>,
    target: f64,
    effort: &'a mut Effort<'e>,
    /// The jobs that miss the target even alone.
    hopeless: Amount,
    refuted: bool,
    /// Every job that could take part in refuting the target, some more than once.
    crowded: Vec<Index>,
}

impl<'a, 'e> Trial<'a, 'e> {
    fn new(problem: &'a Problem<'a>, target: f64, effort: &'a mut Effort<'e>) -> Self {
        let (hopeless, crowded) = Default::default();
        Self { problem, target, effort, hopeless, refuted: false, crowded }
    }

    fn into_crowded(mut self) -> Vec<Index> {
        // The stable sort merges the sorted runs.
        self.crowded.sort();
        self.crowded.dedup();
        self.crowded
    }

    fn refutes(&mut self, classes: &[Class], members: &[Index]) -> Result<bool, Exhausted> {
        if self.problem.budget.is_none() {
            self.try_classes(classes, members)?;
        } else {
            let (rest, hopeless) = self.split(members, self.problem.fastest())?;
            self.hopeless = self.problem.cost(hopeless);
            self.try_classes(classes, &rest)?;
        }
        Ok(self.refuted)
    }

    /// The members that could meet the target at this speed, and those that could not.
    fn split(
        &mut self,
        members: &[Index],
        speed: f64,
    ) -> Result<(Vec<Index>, Vec<Index>), Exhausted> {
        self.effort.spend(members.len())?;
        Ok(members.iter().partition(|&&index| fits(self.problem.job(index), speed, self.target)))
    }

    /// Tries a run of classes, given the jobs that are confined to the last.
    ///
    /// If the first class alone could serve all those jobs, none of the run can refute the target.
    /// That spares a look at most classes where there are thousands.
    fn try_classes(&mut self, classes: &[Class], members: &[Index]) -> Result<(), Exhausted> {
        if members.is_empty() || (self.refuted && !self.problem.budget.is_none()) {
            return Ok(());
        }
        let (first, last) = (&classes[0], &classes[classes.len() - 1]);
        if last.capacity > BAND * first.capacity {
            return self.try_halves(classes, members);
        }
        let Some(crowded) = self.overload(first.capacity, members)? else {
            return Ok(());
        };
        if classes.len() > 1 && !self.refuted {
            return self.try_halves(classes, &crowded);
        }
        self.refuted = true;
        self.crowded.extend(crowded);
        Ok(())
    }

    fn try_halves(&mut self, classes: &[Class], members: &[Index]) -> Result<(), Exhausted> {
        let (fast, slow) = classes.split_at(classes.len() / 2);
        let slower = fast[fast.len() - 1].slower.expect("the slow half follows");
        let (free, confined) = self.split(members, slower)?;
        let all_confined = free.is_empty();
        drop(free);
        self.try_classes(fast, &confined)?;
        // With no further jobs, more machines can only do better.
        if all_confined { Ok(()) } else { self.try_classes(slow, members) }
    }

    /// The jobs of the overloaded periods, if the budget cannot pay for their shortfall.
    fn overload(
        &mut self,
        capacity: f64,
        members: &[Index],
    ) -> Result<Option<Vec<Index>>, Exhausted> {
        let pooled = Pooled { problem: self.problem, capacity, target: self.target };
        let spare_work = (self.problem.allowance.work - self.hopeless.work) / SUM_ROUNDING;
        let shortfall = pooled.shortfall(members, spare_work.max(0.0), self.effort)?;
        let overloaded = shortfall.work > 0.0
            && (self.problem.budget.is_none()
                || shortfall.work > spare_work
                || self.is_too_heavy(&pooled, &shortfall)?);
        Ok(overloaded.then_some(shortfall.among))
    }

    /// Whether the least weight that would clear the shortfall is more than the budget has.
    fn is_too_heavy(&mut self, pooled: &Pooled<'_>, all: &Shortfall) -> Result<bool, Exhausted> {
        let spare = (self.problem.allowance.weight - self.hopeless.weight) / SUM_ROUNDING;
        let mut weight = 0.0;
        pooled.weigh(all, LAYER, spare, &mut weight, self.effort)?;
        Ok(weight > spare)
    }
}
