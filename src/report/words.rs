//! Phrases that the terminal and the HTML report share.

use crate::model::{Amount, Budget, Job, JobId, Pool, Reason, Workload};
use crate::policy::PolicyKind;

use super::scale::Scale;
use crate::formats::Log;
use crate::study::{CapacityPlan, Contender, Group, Knowledge, Row, Run};
use crate::wording::{abridged, count, counted, duration, number, percent};

/// A pool as it is typed, if that is short, or else its size.
pub fn pool(pool: &Pool) -> String {
    Some(pool.to_string()).filter(|spec| spec.len() <= 24).unwrap_or_else(|| {
        format!("{} of {}", count(pool.speeds().len()), counted(pool.groups().count(), "speed"))
    })
}

/// Such as `16 machines (2x4,4x2,10x1)`.
pub fn machines(pool: &Pool) -> String {
    let (machines, spec) = (counted(pool.speeds().len(), "machine"), pool.to_string());
    if spec.len() <= 40 {
        format!("{machines} ({spec})")
    } else {
        format!("{machines} of {}", counted(pool.groups().count(), "speed"))
    }
}

/// Such as `1% of weight and 5% of work`.
pub fn shares(share: Amount) -> String {
    format!("{} of weight and {} of work", percent(share.weight), percent(share.work))
}

/// A budget's two shares.
pub fn budget(budget: Budget) -> String {
    shares(Amount { weight: budget.weight(), work: budget.work() })
}

/// A budget in a word.
pub fn share_of_weight(budget: Budget) -> String {
    if budget.is_none() { "none".to_owned() } else { percent(budget.weight()) }
}

/// The schedules that keep a budget, as the start of a sentence.
pub fn scope(budget: Budget) -> String {
    if budget.is_none() {
        "Without rejection".to_owned()
    } else {
        format!("Within a budget of {}", share_of_weight(budget))
    }
}

/// Such as `Within a budget of 1%`.
pub fn group(group: &Group<'_>) -> String {
    group.bound.map_or_else(|| "Over budget".to_owned(), |bound| scope(bound.budget))
}

/// A log's name without its folder, which is no business of whoever is sent the result.
pub fn title(log: &Log) -> String {
    abridged(log.source().trim_end_matches('/').rsplit('/').next().unwrap_or_default(), 60)
}

/// A policy's name, fit to show.
pub fn name(contender: &Contender) -> String {
    abridged(contender.name(), 24)
}

/// A row's policy, marked if it is live or over budget.
pub fn marked_name(row: &Row) -> String {
    let (live, mark) =
        (if row.live { " live" } else { "" }, if row.over_budget { "*" } else { "" });
    format!("{}{live}{mark}", name(&row.contender))
}

/// What a row may reject, in a word.
pub fn allowance(row: &Row) -> String {
    if row.contender.is(PolicyKind::Windowed) {
        format!("ε={}", row.settings().epsilon.unwrap_or_default())
    } else {
        share_of_weight(row.budget())
    }
}

/// A policy as the subject of a sentence.
pub fn who(contender: &Contender) -> String {
    name(contender) + if contender.may_restart() { " with restarts" } else { "" }
}

/// The same, with what it knows of sizes if it looks at them.
pub fn with_sizes(contender: &Contender, workload: &Workload) -> String {
    match contender.knowledge(workload) {
        Knowledge::Unused => who(contender),
        _ => format!("{} ({} sizes)", who(contender), sizes(contender, workload)),
    }
}

/// What a policy knows of sizes, in a word.
pub fn sizes(contender: &Contender, workload: &Workload) -> &'static str {
    match contender.knowledge(workload) {
        Knowledge::Unused => "unused",
        Knowledge::Learned => "learned",
        Knowledge::Estimated => "estimated",
        Knowledge::True => "true",
    }
}

/// The same, as a phrase.
pub fn told(contender: &Contender, workload: &Workload) -> &'static str {
    match contender.knowledge(workload) {
        Knowledge::Unused => "with no use for sizes",
        Knowledge::Learned => "learning sizes as jobs end",
        Knowledge::Estimated => "told the log's estimates",
        Knowledge::True => "told every true size",
    }
}

/// A short name that tells a row from the others of its pool. A dagger marks one that was told sizes.
pub fn label(row: &Row) -> String {
    let mut label = marked_name(row) + if row.is_real() { "" } else { "†" };
    if !row.budget().is_none() {
        label += &format!(" {}", allowance(row));
    }
    label + if row.contender.may_restart() { " restart" } else { "" }
}

/// A name for a row that needs no key.
pub fn full_label(row: &Row, workload: &Workload) -> String {
    let mut options = Vec::new();
    if !row.live && row.contender.knowledge(workload) != Knowledge::Unused {
        options.push(format!("{} sizes", sizes(&row.contender, workload)));
    }
    options.extend((!row.budget().is_none()).then(|| format!("budget {}", allowance(row))));
    options.extend(row.contender.may_restart().then(|| "restarts".to_owned()));
    let name = name(&row.contender) + if row.live { " live" } else { "" };
    if options.is_empty() { name } else { format!("{name} ({})", options.join(", ")) }
}

/// Such as `every deadline` or `97% of the deadlines`.
pub fn deadlines(share: f64) -> String {
    if share >= 1.0 {
        "every deadline".to_owned()
    } else {
        format!("{} of the deadlines", percent(share))
    }
}

/// The deadlines that a pool must meet.
pub fn goal(plan: &CapacityPlan) -> String {
    match plan.met_possible {
        Some(share) => deadlines(share) + " that can be met",
        None => deadlines(plan.met),
    }
}

/// Why some deadlines are missed under any scheduler, if that is proved.
pub fn unavoidable(impossible: usize, floor: usize) -> Option<String> {
    let alone = format!("{} would be late even with no wait", counted(impossible, "job"));
    let cause = match (impossible, floor) {
        (0, 0) => return None,
        (_, 0) => alone,
        (0, _) => format!("at least {} must be late", counted(floor, "job")),
        _ => format!("{alone}, and at least {} more must be", count(floor)),
    };
    Some(format!(
        "No scheduler could meet every deadline on this pool, even one that knew the future: {cause}."
    ))
}

/// How urgent a job is, under [its heading](Scale::urgency_heading).
pub fn urgency(scale: Scale, job: &Job) -> String {
    match job.deadline() {
        None if scale == Scale::Deadlines => "none".to_owned(),
        _ => scale.urgency(job.weight()),
    }
}

/// A deadline, as it was most likely given.
pub fn deadline(seconds: f64) -> String {
    Scale::Deadlines.urgency(seconds.recip())
}

/// Such as `; 3 unusable rows skipped`, or nothing.
pub fn skipped(log: &Log) -> String {
    match log.skipped() {
        0 => String::new(),
        rows => format!("; {} skipped", counted(rows, "unusable row")),
    }
}

/// One of our own phrases, to open a sentence.
pub fn capitalized(phrase: &str) -> String {
    let mut letters = phrase.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// What governs a policy's rejections.
pub fn options(contender: &Contender) -> String {
    let settings = &contender.settings;
    let mut options = vec![match settings.budget.filter(|budget| !budget.is_none()) {
        _ if contender.is(PolicyKind::Windowed) => {
            format!("ε = {}", settings.epsilon.unwrap_or_default())
        }
        Some(allowed) => format!("a budget of {}", budget(allowed)),
        None => "no budget".to_owned(),
    }];
    options.extend(settings.aim.map(|aim| format!("the aim `{aim}`")));
    options.extend(settings.optimum.map(|optimum| format!("given optimum {}", number(optimum))));
    options.extend(settings.shed_after.map(|limit| format!("shedding after {}", number(limit))));
    let restart = settings.restart.filter(|&share| share > 0.0);
    options
        .extend(restart.map(|share| format!("restarts for up to {} of the work", percent(share))));
    options.join(", ")
}

/// What a reason for rejection means.
pub fn reason(reason: Reason) -> &'static str {
    match reason {
        Reason::Late => "would have ended too late",
        Reason::Overload => "most work for its weight in a long queue",
        Reason::CutOff => "running in the way of heavier jobs",
        Reason::Expired => "waited past the limit",
        Reason::LongestInWindow => "among the longest of its window",
        Reason::LongestOnMachine => "among the longest on its machine",
        Reason::Thinned => "a fixed share of the jobs that the guard took over",
        Reason::Displaced => "running in the way of a job that the guard placed",
        _ => "no reason on record",
    }
}

/// A job's id, fit to show.
pub fn id(log: &Log, job: JobId) -> String {
    abridged(log.workload().id(job), 60)
}

/// Such as `weight 10, waited 3 min, ran 20 s on machine 0 (speed 4)`.
pub fn history(run: &Run, scale: Scale, id: JobId) -> String {
    let (job, outcome) = (run.workload().jobs()[id.index()], run.schedule.outcome(id));
    let left_queue = outcome.run().map_or(outcome.end(), |(_, start)| start);
    let urgency = format!("{} {}", scale.urgency_heading().to_lowercase(), urgency(scale, &job));
    let mut text = format!("{urgency}, waited {}", duration(left_queue - job.release()));
    if let Some((machine, start)) = outcome.run() {
        let (length, speed) = (duration(outcome.end() - start), run.pool.speeds()[machine.index()]);
        let others = match job.slots() as usize - 1 {
            0 => String::new(),
            others => format!(" and {}", counted(others, "other")),
        };
        text +=
            &format!(", ran {length} on machine {} (speed {}){others}", machine.0, number(speed));
    }
    text
}

/// How often a job's wait included a run that was abandoned, or nothing.
pub fn restarts(run: &Run, id: JobId) -> Option<String> {
    let restarts = run.schedule.abandoned().iter().filter(|it| it.job == id).count();
    (restarts > 0).then(|| format!("that wait includes {}", counted(restarts, "abandoned run")))
}
