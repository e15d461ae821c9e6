//! The bounds on the optimum, for a terminal and as JSON.

use std::fmt::{self, Write};

use serde_json::json;

use super::json::{FORMAT_VERSION, impossible_jobs};
use super::scale::Scale;
use super::words;
use crate::study::{Bounds, Impossible, ON_TIME};
use crate::wording::{counted, number, percent, times, wrapped};

pub fn json(bounds: &Bounds) -> serde_json::Value {
    let (workload, pool, rejected) = (bounds.log.workload(), &bounds.pool, bounds.rejected());
    json!({
        "format_version": FORMAT_VERSION,
        "jobs": workload.jobs().len(),
        "skipped": bounds.log.skipped(),
        "machines": pool.speeds().len(),
        "pool": pool.to_string(),
        "budget": bounds.budget.map(|budget| budget.weight()),
        "work_budget": bounds.budget.map(|budget| budget.work()),
        "lower_bound": bounds.bracket().lower(),
        "upper_bound": bounds.bracket().upper(),
        "optimum": bounds.bracket().optimum(),
        "upper_bound_from": bounds.bracket().policy().map_or("search", |kind| kind.name()),
        "rejected_weight_share": rejected.weight,
        "rejected_work_share": rejected.work,
        "impossible_jobs": impossible_jobs(&bounds.log, pool),
        "avoidable_misses_at_least": bounds.miss_floor,
        "timed_out": bounds.bracket().timed_out(),
    })
}

pub fn write(out: &mut dyn Write, bounds: &Bounds) -> fmt::Result {
    let jobs = counted(bounds.log.workload().jobs().len(), "job");
    let machines = counted(bounds.pool.speeds().len(), "machine");
    let terms = bounds.budget.filter(|budget| !budget.is_none()).map_or_else(
        || "no budget".to_owned(),
        |budget| format!("a budget of {}", words::budget(budget)),
    );
    let title = format!("The worst weighted flow time of {jobs} on {machines}, with {terms}");
    let (lower, upper) = (number(bounds.bracket().lower()), number(bounds.bracket().upper()));
    let width = lower.len().max(upper.len());
    let maker = bounds.bracket().policy().map_or("the search", |kind| kind.name());
    let rejected = words::shares(bounds.rejected());
    writeln!(out, "{}\n", wrapped(&title))?;
    writeln!(out, "Lower bound  {lower:>width$}  proved for every schedule")?;
    writeln!(out, "Upper bound  {upper:>width$}  reached by {maker}, rejecting {rejected}")?;
    match bounds.bracket().optimum() {
        Some(_) => writeln!(out, "Optimum      {upper:>width$}  proved")?,
        None => writeln!(out, "\n{}", wrapped(&why_open(bounds)))?,
    }
    if let Some(floor) = bounds.miss_floor {
        writeln!(out, "\n{}", wrapped(&about_deadlines(bounds, floor)))?;
    }
    Ok(())
}

fn about_deadlines(bounds: &Bounds, floor: usize) -> String {
    let impossible = Impossible::on(&bounds.pool, bounds.log.workload()).jobs;
    let is_share = Scale::of(&bounds.log) == Scale::Deadlines;
    let verdict = words::unavoidable(impossible, floor).unwrap_or_else(|| {
        let verdict = match bounds.bracket() {
            known if is_share && known.upper() <= ON_TIME => match bounds.rejected().weight > 0.0 {
                true => "Every job that is not rejected can meet its own.",
                false => "Every deadline can be met on this pool.",
            },
            _ => "It is open whether every deadline can be met.",
        };
        verdict.to_owned()
    });
    let unit = "These figures are the worst job's flow time over its deadline. ";
    format!("{}{verdict}", if is_share { unit } else { "" })
}

fn why_open(bounds: &Bounds) -> String {
    let gap = match bounds.bracket().upper() / bounds.bracket().lower() {
        ratio @ ..2.0 => format!(", which are {} apart", percent(ratio - 1.0)),
        ratio @ ..f64::INFINITY => format!(", which are {} apart", times(ratio)),
        _ => String::new(),
    };
    let advice = match (bounds.bracket().timed_out(), bounds.search.exact) {
        (true, _) => "Time ran out: a longer --time-limit may narrow them.",
        _ if bounds.log.workload().is_constrained() => {
            "The lower one allows little for needs and widths."
        }
        (false, true) => "The times are too large beside the flow times to tell more.",
        (false, false) => "Add --exact to narrow them.",
    };
    format!("The optimum lies between the bounds{gap}. {advice}")
}
