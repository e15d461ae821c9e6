//! A comparison as tables and notes, and all of it for a terminal.

mod notes;

use std::fmt::{self, Write};

pub use self::notes::notes;
use super::lead::Lead;
use super::scale::{Scale, TierName};
use super::table::Table;
use super::{finding, what_if, words};
use crate::formats::PoolBasis;
use crate::policy::{Aim, PolicyKind};
use crate::study::caveats::Caveat;
use crate::study::{Comparison, Figures, Group, Ranking, Row, Tally};
use crate::wording::{count, counted, duration, percent, times, wrapped};

/// What the log itself shows is listed under this name.
pub const RECORDED: &str = "as recorded";

/// The answer and its caveats. With assumed deadlines, the rest of the results come [later](as_it_is).
pub fn lead(comparison: &Comparison) -> Lead {
    let Some(what_if) = comparison.what_if() else { return as_it_is(comparison) };
    // The answer rests on the first pool too.
    let mut caveats = what_if.sized.caveats.clone();
    caveats.extend(comparison.caveats.iter().filter(|caveat| caveat.comes_first()).cloned());
    let Lead { before, sentences, after } =
        Lead::new(&what_if.sized.log, what_if::sentences(what_if), &caveats);
    Lead { before: Vec::new(), sentences, after: before.into_iter().chain(after).collect() }
}

/// The finding for the jobs as they were read, and the caveats that no [lead] has given.
pub fn as_it_is(comparison: &Comparison) -> Lead {
    let mut caveats = comparison.caveats.clone();
    if comparison.what_if().is_some() {
        caveats.retain(|it| {
            !it.comes_first() && !matches!(it, Caveat::ParallelJobs(_) | Caveat::EqualWeights)
        });
    }
    Lead::new(&comparison.log, finding::sentences(comparison), &caveats)
}

/// The title of what follows an answer under assumed deadlines.
pub const AS_IT_IS: &str = "With no job more urgent than another, as in the log";

/// Writes the answer, a table and the waits by tier for each pool, and the best on each of several.
pub fn write(out: &mut dyn Write, comparison: &Comparison) -> fmt::Result {
    lead(comparison).write(out)?;
    if let Some(what_if) = comparison.what_if() {
        what_if::write_tables(out, what_if)?;
        writeln!(out, "\n{AS_IT_IS}\n{}", "─".repeat(AS_IT_IS.len()))?;
        as_it_is(comparison).write(out)?;
    }
    if comparison.workload().jobs().is_empty() {
        return Ok(());
    }
    let mut parts = Vec::new();
    for ranking in &comparison.rankings {
        parts.push(wrapped(&caption(comparison, ranking)) + "\n");
        parts.push(policies(comparison, ranking).to_string());
        parts.push(notes(comparison, ranking).iter().map(|note| wrapped(note) + "\n").collect());
        parts
            .extend(comparison.what_if().is_none().then(|| waits(comparison, ranking).to_string()));
    }
    if comparison.rankings.len() > 1 {
        parts.push(format!("The best policy for each pool and budget\n\n{}", pools(comparison)));
    }
    parts.extend(match comparison.caveats.len() {
        _ if comparison.what_if().is_some() => None,
        0 => None,
        1 => Some("Mind the caveat above.\n".to_owned()),
        caveats => Some(format!("Mind the {caveats} caveats above.\n")),
    });
    parts.retain(|part| !part.is_empty());
    write!(out, "{}", parts.join("\n"))
}

/// Such as `jobs.csv: 8,000 jobs on 16 machines (2x4,4x2,10x1) at a load of 80%`.
pub fn caption(comparison: &Comparison, ranking: &Ranking) -> String {
    let (log, pool) = (&comparison.log, &ranking.pool);
    let jobs = counted(log.workload().jobs().len(), "job");
    let mut text = format!("{}: {jobs} on {}", words::title(log), words::machines(pool));
    if let Some(load) = log.workload().load(pool) {
        text += &format!(" at a load of {}", percent(load));
    }
    text += &words::skipped(log);
    match log.pool_basis() {
        _ if log.pools().first() != Some(pool) => text,
        PoolBasis::Stated => {
            text + ". No pool was given, so these are the processors that the log states"
        }
        PoolBasis::RecordedPeak if log.models_widths() => {
            text + ". No pool was given, so these are the most that the log shows in use at once"
        }
        PoolBasis::RecordedPeak => {
            text + ". No pool was given, so there is a machine for each job that ran at the log's busiest moment"
        }
        PoolBasis::Load => {
            text + ". No pool was given, so these are the fewest that keep the load within 80%"
        }
        _ => text,
    }
}

fn dash() -> String {
    "-".to_owned()
}

/// The cells for a row's rejected weight and work.
pub fn rejected(row: &Row) -> [String; 2] {
    let share = row.summary().rejected.share;
    [share.weight, share.work].map(percent)
}

fn title(group: &Group<'_>, ranking: &Ranking, scale: Scale) -> String {
    let Some(bound) = group.bound else {
        return format!("{}: no bound applies", words::group(group));
    };
    let mut least = format!("lower bound {}", scale.figure(bound.value));
    if let Some(floor) = ranking.miss_floor.filter(|_| ranking.aim == Aim::Deadlines) {
        least =
            format!("lower bounds {} missed, {} worst", count(floor), scale.figure(bound.value));
    }
    match bound.budget.is_none() {
        true => format!("{}: {least}", words::group(group)),
        false => format!("Within a budget of {}: {least}", words::budget(bound.budget)),
    }
}

/// A figure in a table of policies, which has room for four.
#[derive(Clone, Copy, PartialEq)]
enum Column {
    Met,
    Avoidable,
    Worst,
    Ratio,
    Abandoned,
    Mean,
    P99,
}

impl Column {
    /// The figures, and those of them that a phone has no room for.
    fn chosen(ranking: &Ranking) -> ([Self; 4], [Self; 2]) {
        use Column::{Abandoned, Avoidable, Mean, Met, P99, Ratio, Worst};
        let restarts = ranking.listed().any(|row| row.contender.may_restart());
        let last = if restarts { Abandoned } else { P99 };
        match (ranking.aim, ranking.miss_floor) {
            (Aim::Deadlines, _) => ([Met, Avoidable, Worst, last], [Avoidable, P99]),
            (_, Some(_)) => ([Worst, Ratio, Met, last], [Ratio, P99]),
            _ if restarts => ([Worst, Ratio, Mean, last], [Ratio, Mean]),
            _ => ([Worst, Ratio, Mean, last], [Mean, P99]),
        }
    }

    fn heading(self, scale: Scale) -> String {
        match self {
            Self::Met => "Deadlines\nmet".to_owned(),
            Self::Avoidable => "Avoidable\nmisses".to_owned(),
            Self::Worst => scale.heading("Worst"),
            Self::Ratio => "Ratio to\nbound".to_owned(),
            Self::Abandoned => "Restarts:\nwork lost".to_owned(),
            Self::Mean if scale == Scale::Time => scale.heading("Mean"),
            Self::Mean => "Weighted\nmean flow".to_owned(),
            Self::P99 => scale.heading("p99"),
        }
    }

    /// The record has no row.
    fn cell(self, figures: &Figures, row: Option<&Row>, scale: Scale) -> Option<String> {
        Some(match self {
            Self::Met => percent(figures.met.as_ref()?.all.share()),
            Self::Avoidable => count(figures.met.as_ref()?.all.avoidable),
            Self::Worst => scale.figure(figures.worst()),
            Self::Ratio => times(row?.lower_bound().and(row?.ratio())?),
            Self::Abandoned if row?.contender.may_restart() => {
                percent(figures.summary.abandoned_work_share)
            }
            Self::Abandoned => "off".to_owned(),
            Self::Mean => duration(figures.summary.weighted_mean_flow),
            Self::P99 => scale.figure(figures.summary.p99_weighted_flow),
        })
    }
}

/// Every policy on one pool, grouped by the bound that applies, and best first in each group.
pub fn policies(comparison: &Comparison, ranking: &Ranking) -> Table {
    let (scale, (columns, lesser)) = (Scale::of(&comparison.log), Column::chosen(ranking));
    let mut table = Table { labels: 3, ..Table::new(&["\nPolicy", "\nSizes", "\nBudget"], []) };
    table.header.extend(columns.map(|column| column.heading(scale)));
    table.header.extend(["Rejected\nweight", "Rejected\nwork"].map(str::to_owned));
    table.minor = (3..).zip(columns).filter(|(_, it)| lesser.contains(it)).map(|it| it.0).collect();
    let cells = |figures, row| columns.map(|it| it.cell(figures, row, scale).unwrap_or_else(dash));
    for group in ranking.groups() {
        table.start_group(title(&group, ranking, scale));
        table.rows.extend(group.rows.into_iter().map(|row| {
            let sizes = words::sizes(&row.contender, comparison.workload()).to_owned();
            let labels = [words::marked_name(row), sizes, words::allowance(row)];
            [&labels[..], &cells(&row.figures, Some(row)), &rejected(row)].concat()
        }));
    }
    if let Some(recorded) = &comparison.recorded {
        table.start_group("What the log shows".to_owned());
        let labels = [RECORDED.to_owned(), String::new(), String::new()];
        table.rows.push([&labels[..], &cells(recorded, None), &[dash(), dash()]].concat());
    }
    if ranking.listed().all(|row| row.budget().is_none() && !row.contender.is(PolicyKind::Windowed))
    {
        table.remove_label(2);
    }
    table
}

/// How long each tier's jobs wait, under the featured policies and in the log's own record.
pub fn waits(comparison: &Comparison, ranking: &Ranking) -> Table {
    let featured = ranking.featured();
    let rows = featured
        .iter()
        .map(|row| (words::full_label(row, comparison.workload()), &row.figures, true));
    let recorded = comparison.recorded.iter().map(|figures| (RECORDED.to_owned(), figures, false));
    let rows: Vec<_> = rows.chain(recorded).collect();
    let mut header = vec!["Waits by tier", "Median", "p99", "Longest", "Rejected"];
    header.extend(comparison.log.has_deadlines().then_some("Deadlines met"));
    let mut table = Table { minor: vec![2], ..Table::new(&header, []) };
    let tiers = &featured[0].summary().tiers;
    for (number, name) in TierName::all(&comparison.log, tiers).into_iter().enumerate() {
        table.start_group(format!("{name}: {}", counted(tiers[number].jobs, "job")));
        table.rows.extend(rows.iter().map(|(label, figures, can_reject)| {
            let (tier, waits) = (&figures.summary.tiers[number], figures.waits[number]);
            let known = |cell| if tier.completed + tier.rejected > 0 { cell } else { dash() };
            let wait = |seconds| if tier.completed > 0 { duration(seconds) } else { dash() };
            let mut cells = vec![label.clone()];
            cells.extend([waits.p50, waits.p99, waits.max].map(wait));
            cells.push(if *can_reject { count(tier.rejected) } else { dash() });
            let share = |tally: Tally| known(percent(tally.share()));
            cells
                .extend(figures.met.as_ref().map(|met| met.tiers[number].map_or_else(dash, share)));
            cells
        }));
    }
    table
}

/// The best result for each pool and budget, of those that a real queue could match.
pub fn pools(comparison: &Comparison) -> Table {
    let scale = Scale::of(&comparison.log);
    let worst = scale.heading("Worst");
    let has_deadlines = comparison.log.has_deadlines();
    let header = [
        "\nPool",
        "\nBudget",
        "Best\npolicy",
        "\nSizes",
        "\nLoad",
        if has_deadlines { "Deadlines\nmet" } else { "" },
        &worst,
        "Rejected\nweight",
        "Rejected\nwork",
    ];
    let rows = comparison.rankings.iter().flat_map(|ranking| {
        ranking.bounds.iter().filter_map(|bound| {
            let best = *ranking.choices(bound.budget).first()?;
            let mut cells = vec![
                words::pool(&ranking.pool),
                words::share_of_weight(bound.budget),
                words::who(&best.contender),
                words::sizes(&best.contender, comparison.workload()).to_owned(),
                comparison.workload().load(&ranking.pool).map_or_else(dash, percent),
            ];
            cells.extend(best.figures.met.as_ref().map(|met| percent(met.all.share())));
            cells.push(scale.figure(best.worst()));
            cells.extend(rejected(best));
            Some(cells)
        })
    });
    let header: Vec<_> = header.into_iter().filter(|heading| !heading.is_empty()).collect();
    Table { labels: 4, minor: vec![4], ..Table::new(&header, rows) }
}
