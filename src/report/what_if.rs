//! What tiers and deadlines would gain, as an answer and its tables.

use std::fmt::{self, Write};

use super::scale::{Scale, TierName};
use super::table::Table;
use super::words;
use crate::formats::{AssumedTier, Log, PoolBasis};
use crate::policy::PolicyKind;
use crate::study::{Figures, Need, Replay, Tally, WhatIf};
use crate::wording::{abridged, count, counted, duration, listed, number, percent, wrapped};

/// The answer, a short paragraph at a time. The first can serve as a headline.
pub fn sentences(what_if: &WhatIf) -> Vec<String> {
    let sized = &what_if.sized;
    let mut sentences = vec![headline(what_if)];
    if sized.best().and_then(machines).is_some() {
        let mut parts = vec![format!("That is to meet {}.", words::goal(&sized.plan))];
        parts.extend(credits(&sized.needs));
        let least = sized.at_least().filter(|&least| least > 1);
        parts.extend(
            least.map(|it| format!("No scheduler could do with fewer than {}.", count(it))),
        );
        sentences.push(parts.join(" "));
    }
    let misses = what_if.replays.iter().map(|replay| misses(what_if, replay));
    sentences.push(misses.chain(price(what_if)).collect::<Vec<_>>().join(" "));
    sentences.extend(assumption(&sized.log));
    sentences
}

/// That the deadlines are assumed, if they are, and how to change them.
pub fn assumption(log: &Log) -> Option<String> {
    let tiers = log.assumed_tiers();
    let deadline =
        |tier: &AssumedTier| format!("{} for {} jobs", duration(tier.deadline), tier.name);
    let setting = |tier: &AssumedTier| format!(",{}=TIME", tier.name);
    tiers.first()?;
    Some(format!(
        "The deadlines are assumed, from how long each kind of job usually runs: {}. Give your own \
         with --deadline-map auto{}.",
        listed(&Vec::from_iter(tiers.iter().map(deadline)), tiers.len()),
        String::from_iter(tiers.iter().map(setting)),
    ))
}

fn machines(need: &Need) -> Option<usize> {
    need.found.as_ref().map(|trial| trial.pool.speeds().len())
}

fn headline(what_if: &WhatIf) -> String {
    let (sized, fifo) = (&what_if.sized, &what_if.sized.needs[0]);
    let Some((best, least)) = sized.best().and_then(|best| Some((best, machines(best)?))) else {
        let goal = words::goal(&sized.plan);
        return format!("With assumed deadlines, no pool was found that meets {goal}.");
    };
    let (name, mut pool) = (words::name(&best.contender), counted(least, "machine"));
    if sized.plan.speed != 1.0 {
        pool += &format!(" of speed {}", number(sized.plan.speed));
    }
    let claim = match machines(fifo) {
        Some(most) if most == least => format!("no policy saves a machine: fifo needs {pool}"),
        Some(most) => format!(
            "{name} needs {pool} where fifo needs {}: {:.0}% fewer",
            count(most),
            (100.0 * (most - least) as f64 / most as f64).max(1.0)
        ),
        None => format!("{name} needs {pool}, and no pool was found for fifo"),
    };
    format!("With assumed deadlines, {claim}.")
}

/// What each policy saves over the best of the simpler ones.
fn credits(needs: &[Need]) -> Option<String> {
    let (mut least, mut parts) = (machines(&needs[0])?, Vec::new());
    let mut has_saved = false;
    for need in &needs[1..] {
        let idea = match need.contender.kind() {
            Some(PolicyKind::Priority) => "Having tiers at all (priority)".to_owned(),
            _ => words::name(&need.contender),
        };
        let more = if has_saved { " more" } else { "" };
        parts.push(match machines(need) {
            None => format!("{idea} reaches it on no pool that was tried"),
            Some(own) if own > least => format!("{idea} costs {}", counted(own - least, "machine")),
            Some(own) if own == least => format!("{idea} saves nothing{more}"),
            Some(own) => {
                let saved = count(std::mem::replace(&mut least, own) - own);
                has_saved = true;
                format!("{idea} saves {saved}{more}")
            }
        });
    }
    let last = parts.pop()?;
    Some(format!("{}, and {last}.", parts.join(", ")))
}

fn tally(figures: &Figures) -> Tally {
    figures.met.as_ref().map(|met| met.all).unwrap_or_default()
}

fn misses(what_if: &WhatIf, replay: &Replay) -> String {
    let (log, is_own) = (&what_if.sized.log, replay.pool == what_if.replays[0].pool);
    let size = counted(replay.pool.speeds().len(), "machine");
    let place = match log.pool_basis() {
        _ if !is_own => format!("On {size}"),
        PoolBasis::Given if !log.pools().is_empty() => format!("On your {size}"),
        _ => format!("On the {size} that the log suggests"),
    };
    let tallies = replay.figures.iter().map(tally);
    if tallies.clone().all(|tally| tally.avoidable == 0) {
        return format!("{place}, no policy misses a deadline that can be met.");
    }
    let shares = what_if.sized.needs.iter().zip(tallies).enumerate().map(|(at, (need, tally))| {
        let (name, share) = (words::name(&need.contender), percent(tally.avoidable_share()));
        if at == 0 { format!("{name} misses {share}") } else { format!("{name} {share}") }
    });
    format!("{place}, {}.", listed(&Vec::from_iter(shares), usize::MAX))
}

fn longest_wait(figures: &Figures) -> f64 {
    figures.waits.iter().map(|waits| waits.max).fold(0.0, f64::max)
}

/// A policy can miss fewer deadlines by letting those it misses be later. This says if the best does.
fn price(what_if: &WhatIf) -> Option<String> {
    const MUCH_LONGER: f64 = 1.5;
    let (best, replay) = (what_if.sized.best()?, what_if.replays.last()?);
    let own = what_if.sized.needs.iter().position(|need| std::ptr::eq(need, best))?;
    let [own, fifo] = [own, 0].map(|position| longest_wait(&replay.figures[position]));
    (own > MUCH_LONGER * fifo).then(|| {
        format!(
            "The price is that the longest wait there grows from {} under fifo to {} under {}.",
            duration(fifo),
            duration(own),
            words::name(&best.contender)
        )
    })
}

/// Writes the tables and their notes.
pub fn write_tables(out: &mut dyn Write, what_if: &WhatIf) -> fmt::Result {
    writeln!(out, "{}\n{}", tiers(&what_if.sized.log), results(what_if))?;
    writeln!(out, "{}", waits(what_if))?;
    writeln!(out, "{}", wrapped(&note(what_if)))
}

/// What the tables leave unsaid.
pub fn note(what_if: &WhatIf) -> String {
    let mut note =
        "No policy is told a run time in advance, and none rejects a job. \"Worst job\" \
                    is the largest flow time ÷ deadline."
            .to_owned();
    if let impossible @ 1.. = what_if.sized.impossible.jobs {
        let jobs = counted(impossible, "job");
        note += &format!(" \"Missed\" leaves out {jobs} that would be late even with no wait.");
    }
    for need in what_if.sized.needs.iter().filter(|need| need.is_rough) {
        note += &format!(
            " The pool for {} was found to within {}; flowtime capacity narrows it down.",
            words::name(&need.contender),
            percent(what_if.sized.plan.tolerance)
        );
    }
    note
}

/// The tiers that were assumed.
pub fn tiers(log: &Log) -> Table {
    let kinds = match log.kind_column() {
        Some(column) => format!("Commonest kinds ({})", abridged(column, 20)),
        None => "Commonest kinds".to_owned(),
    };
    let rows = log.assumed_tiers().iter().map(|tier| {
        let mut examples: Vec<_> =
            tier.examples.iter().take(3).map(|it| abridged(it, 12)).collect();
        examples.extend((tier.kinds > examples.len()).then(|| "…".to_owned()));
        let figures = [count(tier.jobs), duration(tier.median_size), duration(tier.deadline)];
        [&[tier.name.to_owned(), examples.join(", ")], &figures[..]].concat()
    });
    let header = ["Assumed tier", &kinds, "Jobs", "Median run", "Deadline"];
    Table { labels: 2, minor: vec![1], ..Table::new(&header, rows) }
}

/// A heading for each of these figures on each pool.
fn headings(what_if: &WhatIf, figures: &[&str]) -> Vec<String> {
    let on_pool = |replay: &Replay| {
        let machines = count(replay.pool.speeds().len());
        figures.iter().map(move |figure| format!("{figure}\non {machines}"))
    };
    what_if.replays.iter().flat_map(on_pool).collect()
}

/// The machines that each policy needs, and its misses and worst job on each pool.
pub fn results(what_if: &WhatIf) -> Table {
    let rows = what_if.sized.needs.iter().enumerate().map(|(position, need)| {
        let needed = machines(need).map_or_else(|| "-".to_owned(), count);
        let on_pools = what_if.replays.iter().flat_map(|replay| {
            let figures = &replay.figures[position];
            let worst = Scale::Deadlines.figure(figures.worst());
            [percent(tally(figures).avoidable_share()), worst, duration(longest_wait(figures))]
        });
        [words::name(&need.contender), needed].into_iter().chain(on_pools).collect()
    });
    let mut table = Table::new(&["\nPolicy", "Machines\nneeded"], rows);
    table.header.extend(headings(what_if, &["Missed", "Worst job", "Longest wait"]));
    table.minor = (2..table.header.len()).filter(|column| column % 3 != 2).collect();
    table
}

/// Each tier's waits and misses on each pool.
pub fn waits(what_if: &WhatIf) -> Table {
    let mut table = Table::new(&["\nWaits by tier"], []);
    table.header.extend(headings(what_if, &["Median wait", "p99 wait", "Missed"]));
    table.minor = (1..table.header.len()).step_by(3).collect();
    let tiers = &what_if.replays[0].figures[0].summary.tiers;
    for (number, name) in TierName::all(&what_if.sized.log, tiers).into_iter().enumerate() {
        table.start_group(name.to_string());
        table.rows.extend(what_if.sized.needs.iter().enumerate().map(|(position, need)| {
            let on_pools = what_if.replays.iter().flat_map(|replay| {
                let figures = &replay.figures[position];
                let tally = figures.met.as_ref().and_then(|met| met.tiers[number]);
                let missed = percent(tally.unwrap_or_default().avoidable_share());
                [duration(figures.waits[number].p50), duration(figures.waits[number].p99), missed]
            });
            [words::name(&need.contender)].into_iter().chain(on_pools).collect()
        }));
    }
    table
}
