//! Caveats in words.

use std::fmt::{self, Write};

use serde_json::{Value, json};

use super::scale::Scale;
use super::words;
use crate::formats::Log;
use crate::model::Pool;
use crate::policy::PolicyKind;
use crate::study::Contender;
use crate::study::caveats::Caveat;
use crate::wording::{count, counted, duration, number, percent, times, wrapped};

/// A caveat in words.
pub struct Worded {
    /// A short sentence that says what is wrong.
    pub heading: &'static str,
    /// Why, and what to do.
    pub explanation: String,
}

impl fmt::Display for Worded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.heading, self.explanation)
    }
}

pub fn worded(log: &Log, caveat: &Caveat) -> Worded {
    Worded { heading: heading(caveat), explanation: explanation(log, caveat) }
}

/// Writes a paragraph for each caveat.
pub fn write(out: &mut dyn Write, caveats: &[Worded]) -> fmt::Result {
    caveats.iter().try_for_each(|it| writeln!(out, "{}\n", wrapped(&format!("Caveat: {it}"))))
}

/// A list of objects, each with a stable `kind` and the `text`.
pub fn json(log: &Log, caveats: &[Caveat]) -> Value {
    let object = |it| json!({ "kind": kind(it), "text": worded(log, it).to_string() });
    caveats.iter().map(object).collect()
}

fn kind(caveat: &Caveat) -> &'static str {
    match caveat {
        Caveat::Overload { .. } | Caveat::Unsustainable { .. } => "overload",
        Caveat::ParallelJobs(_) => "parallel_jobs",
        Caveat::TimesProcessors { .. } => "times_processors",
        Caveat::EveryLabel => "every_label",
        Caveat::EqualWeights => "equal_weights",
        Caveat::LongestJob { .. } => "longest_job",
        Caveat::UnlikeRecord { .. } => "unlike_record",
        Caveat::WorkBudgetPassed { .. } => "work_budget_passed",
    }
}

fn heading(caveat: &Caveat) -> &'static str {
    match caveat {
        Caveat::Overload { .. } => "The pool is overloaded.",
        Caveat::Unsustainable { .. } => "The smallest pool is overloaded.",
        Caveat::ParallelJobs(_) => "Parallel jobs are not modelled.",
        Caveat::TimesProcessors { .. } => "--times-processors makes one job most of the result.",
        Caveat::EveryLabel => "Each machine here has every label.",
        Caveat::EqualWeights => "No job is more urgent than another.",
        Caveat::LongestJob { .. } => "One job's own run time decides the worst result.",
        Caveat::UnlikeRecord { .. } => "The model does not resemble the recorded system.",
        Caveat::WorkBudgetPassed { contender, total, .. } => {
            match *total > contender.budget().work() {
                true => "The work budget was passed.",
                false => "The work budget was passed for a while.",
            }
        }
    }
}

fn explanation(log: &Log, caveat: &Caveat) -> String {
    let scale = Scale::of(log);
    match caveat {
        Caveat::Overload { pool, load } => format!(
            "{}, so the results mostly measure a backlog, which grows with the length of the log.",
            excess(pool, *load)
        ),
        Caveat::Unsustainable { pool, load } => format!(
            "{}. It meets the deadlines only because the log ends before the backlog is too long: a \
             steady stream of such jobs needs speeds that add up to over {}.",
            excess(pool, *load),
            number(load * pool.capacity())
        ),
        Caveat::ParallelJobs(jobs) => format!(
            "{} of the {} ran on several processors, but here each takes one machine, {}.",
            count(*jobs),
            counted(log.workload().jobs().len(), "job"),
            if log.is_times_processors() {
                "for its run time × its processors, which is longer than it really ran"
            } else {
                "so read a machine as room for one job, and not as a processor. --slots-column \
                 gives each job its width"
            },
        ),
        Caveat::TimesProcessors { job, run_time } => format!(
            "Job {} runs for {} here, which may be far longer than it really did. Leave that flag out.",
            words::id(log, *job),
            duration(*run_time),
        ),
        Caveat::EveryLabel => "Machines that can each serve only some of the jobs must be more. \
                               --pool-column sizes a pool for each set of needs."
            .to_owned(),
        Caveat::EqualWeights => {
            let (what, advice) = match scale {
                Scale::Deadlines => ("deadline", ""),
                _ => (
                    "weight",
                    " --deadline-map or --weight-map tells jobs apart by a column of labels.",
                ),
            };
            format!(
                "All have the same {what}, so the policies that go by urgency have nothing to work \
                 with.{advice}"
            )
        }
        Caveat::LongestJob { pool, job, run_time } => format!(
            "Job {} takes {} even with no wait, at its best speed on {}. A worst result near \
             that measures the job and not the policy, so read the other figures.",
            words::id(log, *job),
            duration(*run_time),
            words::pool(pool),
        ),
        Caveat::UnlikeRecord { nearest, simulated, recorded } => format!(
            "As recorded, the mean wait is {}, p99 is {} and {}. Under {}, the nearest simulation, \
             those are {}, {} and {}. The real pool may differ from this one, or have limits that \
             are not modelled, so compare the policies with each other and not with the record.",
            duration(recorded.mean_wait),
            scale.figure(recorded.p99),
            scale.statement(recorded.worst),
            words::name(nearest),
            duration(simulated.mean_wait),
            scale.figure(simulated.p99),
            scale.figure(simulated.worst),
        ),
        Caveat::WorkBudgetPassed { contender, total, peak } => passed(contender, *total, *peak),
    }
}

fn excess(pool: &Pool, load: f64) -> String {
    let load = if load < 2.0 { format!("{} of", percent(load.max(1.01))) } else { times(load) };
    format!("While jobs arrive, they bring {load} the work that {} can do", words::machines(pool))
}

fn passed(contender: &Contender, total: f64, peak: f64) -> String {
    let (name, budget) = (words::name(contender), contender.budget().work());
    let rejected = if total > budget {
        format!("it rejected {} of the work", percent(total))
    } else {
        format!(
            "it had at one moment rejected {}, and {} by the end",
            percent(peak),
            percent(total)
        )
    };
    let cause = match (contender.is(PolicyKind::Guarded), contender.settings.learn_sizes) {
        (true, _) => "The guard's own rejections are limited by weight alone.",
        (false, true) => "With learned sizes that budget is kept in estimates, as in a real queue.",
        (false, false) => "Its scheduler does not hold every rejection to that budget.",
    };
    let budget = percent(budget);
    format!("Where {name} was allowed {budget} of the work, {rejected}. {cause}")
}
