//! The pool that each policy needs: as a table, notes and a finding, and all of it for a terminal.

use std::fmt::{self, Write};

use super::lead::Lead;
use super::scale::Scale;
use super::table::Table;
use super::{what_if, words};
use crate::policy::PolicyKind;
use crate::study::{Capacity, Need, Trial};
use crate::wording::{count, counted, listed, number, percent, wrapped};

/// The answer and its caveats.
pub fn lead(capacity: &Capacity) -> Lead {
    let sentences = match &capacity.what_if {
        Some(what_if) => {
            let mut sentences = what_if::sentences(what_if);
            sentences.splice(2..2, as_good(capacity, &what_if.sized));
            sentences
        }
        None => finding(capacity),
    };
    Lead::new(&capacity.log, sentences, &capacity.caveats)
}

/// The other policies that a real queue could run, if they need no more than the best of `few`.
fn as_good(capacity: &Capacity, few: &Capacity) -> Option<String> {
    let least = few.best()?.price();
    let is_other =
        |need: &Need| few.needs.iter().all(|shown| shown.contender.kind() != need.contender.kind());
    let others = capacity.choices().into_iter().filter(|it| is_other(it) && it.price() <= least);
    let others: Vec<_> = others.filter_map(|need| needs(capacity, need)).collect();
    (!others.is_empty()).then(|| format!("Of the other simple rules, {}.", listed(&others, 3)))
}

/// Such as `fifo needs 12 machines`.
fn needs(capacity: &Capacity, need: &Need) -> Option<String> {
    Some(format!("{} needs {}", words::who(&need.contender), size(capacity, need.found.as_ref()?)))
}

/// Writes the answer, and then the tables and their notes.
pub fn write(out: &mut dyn Write, capacity: &Capacity) -> fmt::Result {
    lead(capacity).write(out)?;
    if let Some(what_if) = &capacity.what_if {
        what_if::write_tables(out, what_if)?;
        writeln!(out)?;
    }
    writeln!(out, "{}", wrapped(&caption(capacity)))?;
    if capacity.minimum.is_some() {
        writeln!(out, "\n{}", table(capacity))?;
        notes(capacity).iter().try_for_each(|note| writeln!(out, "{}", wrapped(note)))?;
    }
    Ok(())
}

/// Such as `jobs.csv: the fewest machines of speed 1 that meet every deadline of 2,000 jobs`.
pub fn caption(capacity: &Capacity) -> String {
    let offers = capacity.catalog.offers.iter().map(|it| format!("{}@{}", it.speed, it.price));
    let sought = match is_priced(capacity) {
        true => format!(
            "the cheapest mix of {} (speed@price) to meet",
            listed(&Vec::from_iter(offers), 6)
        ),
        false => format!("the fewest machines of speed {} to meet", number(capacity.plan.speed)),
    };
    let (log, goal) = (&capacity.log, words::goal(&capacity.plan));
    let jobs = counted(log.workload().jobs().len(), "job");
    format!("{}, {jobs}: {sought} {goal}{}", words::title(log), words::skipped(log))
}

pub fn is_priced(capacity: &Capacity) -> bool {
    !capacity.plan.offers.is_empty()
}

/// Each policy's need, cheapest first.
pub fn table(capacity: &Capacity) -> Table {
    let (workload, scale) = (capacity.log.workload(), Scale::of(&capacity.log));
    let worst = scale.heading("Worst");
    let size: &[&str] = if is_priced(capacity) { &["\nPool", "\nPrice"] } else { &["\nMachines"] };
    let results = ["\nLoad", "Deadlines\nmet", &worst, "Rejected\njobs"];
    let header = [&["\nPolicy", "\nSizes"], size, &results].concat();
    let rows = capacity.needs.iter().map(|need| {
        let sizes = words::sizes(&need.contender, workload).to_owned();
        let mut cells = vec![words::who(&need.contender), sizes];
        if let Some(trial) = &need.found {
            match is_priced(capacity) {
                true => cells.extend([words::pool(&trial.pool), number(trial.price)]),
                false => cells.push(count(trial.pool.speeds().len())),
            }
            cells.extend([
                workload.load(&trial.pool).map_or_else(|| "-".to_owned(), percent),
                percent(trial.met().all.share()),
                scale.figure(trial.figures.worst()),
                count(trial.figures.summary.rejected.jobs),
            ]);
        }
        cells.resize(header.len(), "-".to_owned());
        cells
    });
    let (labels, minor) = if is_priced(capacity) { (3, vec![4]) } else { (2, vec![3]) };
    let mut table = Table { labels, minor, ..Table::new(&header, rows) };
    if let Some(minimum) = &capacity.minimum {
        let mut cells = vec!["proved least".to_owned(), String::new()];
        match is_priced(capacity) {
            true => cells
                .extend([counted(minimum.machines, "machine"), number(round_down(minimum.price))]),
            false => cells.push(count(minimum.machines)),
        }
        cells.resize(header.len(), "-".to_owned());
        table.rows.insert(0, cells);
    }
    table
}

/// How far each answer can be relied on.
pub fn notes(capacity: &Capacity) -> Vec<String> {
    let workload = capacity.log.workload();
    let name = |need: &Need| words::with_sizes(&need.contender, workload);
    let lesser = if is_priced(capacity) { "cheaper" } else { "smaller" };
    let found = || capacity.needs.iter().filter(|need| need.found.is_some());
    let unproved: Vec<_> = found().filter(|need| !need.is_least).map(name).collect();
    let mut notes = vec![match unproved.len() {
        0 => format!("Each pool was simulated, and every {lesser} one falls short."),
        some => format!(
            "Each pool was simulated, and the {lesser} ones that were tried fall short. {}There were \
             too many to try them all{}.",
            if is_priced(capacity) { "" } else { "That includes one machine fewer. " },
            if some == found().count() {
                String::new()
            } else {
                format!(" for {}", listed(&unproved, 3))
            }
        ),
    }];
    for need in &capacity.needs {
        notes.extend(need.larger_that_fails.as_ref().map(|pool| {
            format!(
                "More is not always better: {} falls short again on {}.",
                name(need),
                words::pool(pool)
            )
        }));
        if let Some(problem) = &need.failure {
            notes.push(format!("{} failed: {problem}.", name(need)));
        } else if need.found.is_none() {
            let most = counted(need.most_tried, "machine");
            notes.push(format!("No pool was found for {}, with up to {most}.", name(need)));
        }
    }
    notes.push(
        "These pools fit this log with no margin added. A busier one may need more.".to_owned(),
    );
    notes
}

/// The finding, a short paragraph at a time. The first can serve as a headline.
pub fn finding(capacity: &Capacity) -> Vec<String> {
    let Some(minimum) = &capacity.minimum else { return out_of_reach(capacity) };
    let (choices, goal) = (capacity.choices(), words::goal(&capacity.plan));
    let least = match is_priced(capacity) {
        true => format!(
            "for less than {}, or with fewer than {}",
            number(round_down(minimum.price)),
            counted(minimum.machines, "machine")
        ),
        false => format!("with fewer than {}", counted(minimum.machines, "machine")),
    };
    let proved = match minimum.machines > 1 || is_priced(capacity) {
        true => format!("No scheduler could do it {least}, even one that knew the future."),
        false => String::new(),
    };
    let Some((best, trial)) = choices.first().and_then(|best| Some((best, best.found.as_ref()?)))
    else {
        return vec![format!("No pool was found on which these policies meet {goal}."), proved];
    };
    let (tied, dearer): (Vec<&Need>, Vec<&Need>) =
        choices.iter().partition(|need| need.price() <= best.price());
    let names: Vec<_> = tied.iter().map(|need| words::who(&need.contender)).collect();
    let condition = match best.contender.is_blind() {
        true => "Without known sizes".to_owned(),
        false => words::capitalized(words::told(&best.contender, capacity.log.workload())),
    };
    // Pools of one price may differ, so with offers only the first policy is sure to suit this one.
    let names = listed(&names[..if is_priced(capacity) { 1 } else { names.len() }], 3);
    let mut sentences = vec![format!(
        "{condition}, it takes {} to meet {goal}, under {names}.",
        size(capacity, trial)
    )];
    let needs = |need: &Need| needs(capacity, need);
    let is_notable = |(position, need): &(usize, &&Need)| {
        *position == 0
            || [PolicyKind::Fifo, PolicyKind::Adaptive].iter().any(|&kind| need.contender.is(kind))
    };
    let rivals: Vec<_> =
        dearer.iter().enumerate().filter(is_notable).filter_map(|(_, need)| needs(need)).collect();
    if !rivals.is_empty() {
        sentences.push(format!("By comparison, {}.", listed(&rivals, 4)));
    }
    let told =
        capacity.needs.iter().find(|need| best.contender.is_blind() && !need.contender.is_blind());
    sentences.extend(told.and_then(|need| {
        let told = words::capitalized(words::told(&need.contender, capacity.log.workload()));
        Some(format!("{told} in advance, {}.", needs(need)?))
    }));
    sentences.extend(Some(proved).filter(|proved| !proved.is_empty()));
    sentences.extend(record(capacity));
    sentences.extend(match capacity.no_tiers.zip(capacity.log.assumed_tiers().first()) {
        Some((why, all)) => Some(format!(
            "One deadline is assumed for all, {}, which is twice the 95th percentile of their run \
             times. Give your own with --deadline-map '*=TIME'. There are no tiers, as {why}.",
            words::deadline(all.deadline)
        )),
        None => what_if::assumption(&capacity.log),
    });
    sentences
}

/// Such as `12 machines`, or `2x4,3x1 at a price of 11`.
fn size(capacity: &Capacity, trial: &Trial) -> String {
    match is_priced(capacity) {
        true => format!("{} at a price of {}", words::pool(&trial.pool), number(trial.price)),
        false => counted(trial.pool.speeds().len(), "machine"),
    }
}

fn record(capacity: &Capacity) -> Option<String> {
    let met = words::deadlines(capacity.recorded.as_ref()?.met.as_ref()?.all.share());
    let peak = counted(capacity.log.peak_running()?, "job");
    Some(format!("As recorded, the real system met {met}, with up to {peak} running at once."))
}

/// Why no pool will do, and what would.
fn out_of_reach(capacity: &Capacity) -> Vec<String> {
    let (impossible, speed) = (capacity.impossible, capacity.catalog.offers[0].speed);
    let goal = words::goal(&capacity.plan);
    let worst = impossible.worst.map(|(job, overrun)| (words::id(&capacity.log, job), overrun));
    let (worst, overrun) = worst.unwrap_or_default();
    let most = (1e4 * impossible.others() as f64 / impossible.among as f64).floor() / 100.0;
    let fast_enough = round_up(speed * overrun);
    let faster = match is_priced(capacity) {
        true => format!("an offer of speed {fast_enough} or more"),
        false => format!("--speed {fast_enough}"),
    };
    vec![
        format!("No number of these machines can meet {goal}."),
        format!(
            "{} would be late even with no wait, at speed {}. The worst is job {worst}, which would \
             take {} its deadline.",
            counted(impossible.jobs, "job"),
            number(speed),
            Scale::Deadlines.figure(overrun),
        ),
        match most > 0.0 {
            true => format!(
                "Leave them out of the goal with --met-possible, or allow for them with --met {most}% \
                 or less. Or try longer deadlines, or {faster}."
            ),
            false => format!("Try longer deadlines, or {faster}."),
        },
    ]
}

/// `value` to three digits, and no less than it is.
fn round_up(value: f64) -> f64 {
    rounded(value, f64::ceil)
}

/// `value` to three digits, and no more than it is but for rounding.
fn round_down(value: f64) -> f64 {
    rounded(value * (1.0 + 1e-12), f64::floor)
}

fn rounded(value: f64, to_whole: fn(f64) -> f64) -> f64 {
    let power = value.log10().floor() as i32 - 2;
    format!("{}e{power}", to_whole(value / 10f64.powi(power))).parse().unwrap_or(value)
}
