//! Closing a bracket from both sides, by trying targets inside it with ever more effort.

use super::effort::{Effort, TimeLimit};
use super::excerpt::MAX_JOBS;
use super::problem::{Index, Problem};
use super::repair::Repair;
use super::{Bracket, exact};

/// Positions run from the lower bound at 0 to the upper at 1. These make what progress is easy
/// while the middle is too hard.
const ASIDE: [f64; 4] = [0.2, 0.8, 0.05, 0.95];
/// The steps for each target in the first round, and some more for each job.
const FIRST_STEPS: u64 = 20_000;
const FIRST_STEPS_PER_JOB: u64 = 10;

#[derive(PartialEq)]
enum Finding {
    Refuted,
    Improved,
    /// The target can be met only within rounding, which gives no better schedule.
    Blurred,
    Unknown,
}

/// Narrows `bracket` until it is closed, rounding blurs what is left of it, or time runs out.
pub(super) fn narrow(problem: &Problem<'_>, bracket: &mut Bracket, time_limit: TimeLimit) {
    let steps = FIRST_STEPS + FIRST_STEPS_PER_JOB * problem.jobs.len() as u64;
    let mut attempt = Attempt { problem, time_limit, steps, seed: 0 };
    let mut is_hard = true;
    while !attempt.is_over(bracket) {
        // Only the two ends can finish the search.
        if is_hard {
            attempt.at(0.0, bracket);
        }
        is_hard = attempt.at(0.5, bracket) == Finding::Unknown;
        if is_hard {
            ASIDE.into_iter().for_each(|position| _ = attempt.at(position, bracket));
        }
        match attempt.at(1.0, bracket) {
            Finding::Blurred => return,
            last if is_hard || last == Finding::Unknown => {
                attempt.steps = attempt.steps.saturating_add(attempt.steps / 2);
            }
            _ => {}
        }
    }
}

fn target(bracket: &Bracket, position: f64) -> f64 {
    let (low, high) = (bracket.lower * (1.0 + bracket.resolution / 2.0), bracket.closes_at());
    if position == 1.0 {
        high
    } else if low > 0.0 {
        low * (high / low).powf(position)
    } else {
        high * position
    }
}

struct Attempt<'a> {
    problem: &'a Problem<'a>,
    time_limit: TimeLimit<'a>,
    steps: u64,
    seed: u64,
}

impl Attempt<'_> {
    fn is_over(&self, bracket: &Bracket) -> bool {
        bracket.optimum().is_some() || self.time_limit.has_passed()
    }

    /// Looks for a schedule that meets a target, and then for a proof that there is none.
    fn at(&mut self, position: f64, bracket: &mut Bracket) -> Finding {
        if self.is_over(bracket) {
            return Finding::Unknown;
        }
        let (problem, target) = (self.problem, target(bracket, position));
        self.seed += 1;
        let mut repair = Repair::new(problem, &bracket.schedule, target, self.seed);
        let sequences = repair.run(&mut Effort::new(self.steps, self.time_limit));
        if sequences.is_some_and(|found| bracket.offer(problem, problem.schedule(&found), None)) {
            return Finding::Improved;
        }
        if problem.jobs.len() <= MAX_JOBS {
            return self.settle(&problem.indices().collect::<Vec<_>>(), target, bracket);
        }
        let conflict = repair.conflict(MAX_JOBS);
        if conflict.is_empty() { Finding::Unknown } else { self.settle(&conflict, target, bracket) }
    }

    fn settle(&self, indices: &[Index], target: f64, bracket: &mut Bracket) -> Finding {
        let problem = self.problem;
        match exact::settle(problem, indices, target, self.steps, self.time_limit) {
            Ok(None) => {
                bracket.lower = bracket.lower.max(target);
                Finding::Refuted
            }
            Ok(Some(sequences)) if indices.len() == problem.jobs.len() => {
                let improved = bracket.offer(problem, problem.schedule(&sequences), None);
                if improved { Finding::Improved } else { Finding::Blurred }
            }
            _ => Finding::Unknown,
        }
    }
}
