//! A comparison as tables and notes, and all of it for a terminal.

mod notes;

use std::fmt::{self, Write};

pub use self::notes::notes;
use super::scale::{Scale, TierName};
use super::table::Table;
use super::{caveats, finding, words};
use crate::formats::PoolBasis;
use crate::policy::PolicyKind;
use crate::study::{Comparison, Figures, Group, Ranking, Row};
use crate::wording::{count, counted, duration, percent, times, wrapped};

/// What the log itself shows is listed under this name.
pub const RECORDED: &str = "as recorded";

/// Writes the caveats, a table for each pool, the waits by tier or the best on each of several
/// pools, and the finding.
pub fn write(out: &mut dyn Write, comparison: &Comparison) -> fmt::Result {
    caveats::write(out, &comparison.log, &comparison.caveats)?;
    if !comparison.workload().jobs().is_empty() {
        for ranking in &comparison.rankings {
            writeln!(out, "{}\n", wrapped(&caption(comparison, ranking)))?;
            writeln!(out, "{}", policies(comparison, ranking))?;
            for note in notes(comparison, ranking) {
                writeln!(out, "{}", wrapped(&note))?;
            }
            writeln!(out, "\n{}", waits(comparison, ranking))?;
        }
        if comparison.rankings.len() > 1 {
            writeln!(out, "The best policy for each pool and budget\n\n{}", pools(comparison))?;
        }
    }
    for text in finding::sentences(comparison) {
        writeln!(out, "{}", wrapped(&text))?;
    }
    match comparison.caveats.len() {
        0 => Ok(()),
        1 => writeln!(out, "Mind the caveat above."),
        caveats => writeln!(out, "Mind the {caveats} caveats above."),
    }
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
        PoolBasis::RecordedPeak => {
            text + ". No pool was given, so there is a machine for each job that ran at the log's busiest moment"
        }
        PoolBasis::Load => {
            text + ". No pool was given, so these are the fewest that keep the load within 80%"
        }
        _ => text,
    }
}

/// A row's ratio to the bound that applies to it, or a dash.
fn ratio(row: &Row) -> String {
    row.lower_bound().and(row.ratio()).map_or_else(dash, times)
}

fn dash() -> String {
    "-".to_owned()
}

/// The cells for a row's rejected weight and work.
pub fn rejected(row: &Row) -> [String; 2] {
    let share = row.summary().rejected.share;
    [share.weight, share.work].map(percent)
}

fn title(group: &Group<'_>, scale: Scale) -> String {
    let Some(bound) = group.bound else {
        return format!("{}: no bound applies", words::group(group));
    };
    let value = scale.figure(bound.value);
    if bound.budget.is_none() {
        format!("{}: lower bound {value}", words::group(group))
    } else {
        format!("Within a budget of {}: lower bound {value}", words::budget(bound.budget))
    }
}

/// A figure that may stand beside the objective. A table has room for two.
#[derive(Clone, Copy)]
enum Extra {
    Met,
    Abandoned,
    Mean,
    P99,
}

impl Extra {
    fn chosen(ranking: &Ranking, scale: Scale) -> [Self; 2] {
        let restarts = ranking.listed().any(|row| row.contender.may_restart());
        match (scale == Scale::Deadlines, restarts) {
            (true, true) => [Self::Met, Self::Abandoned],
            (true, false) => [Self::Met, Self::P99],
            (false, true) => [Self::Mean, Self::Abandoned],
            (false, false) => [Self::Mean, Self::P99],
        }
    }

    fn heading(self, scale: Scale) -> String {
        match self {
            Self::Met => "Deadlines\nmet".to_owned(),
            Self::Abandoned => "Restarts:\nwork lost".to_owned(),
            Self::Mean if scale == Scale::Time => scale.heading("Mean"),
            Self::Mean => "Weighted\nmean flow".to_owned(),
            Self::P99 => scale.heading("p99"),
        }
    }

    /// For the record, it is not known whether jobs could restart.
    fn cell(self, figures: &Figures, may_restart: Option<bool>, scale: Scale) -> String {
        match self {
            Self::Met => figures.met.as_ref().map_or_else(dash, |met| percent(met.share())),
            Self::Abandoned if may_restart == Some(true) => {
                percent(figures.summary.abandoned_work_share)
            }
            Self::Abandoned => may_restart.map_or_else(dash, |_| "off".to_owned()),
            Self::Mean => duration(figures.summary.weighted_mean_flow),
            Self::P99 => scale.figure(figures.summary.p99_weighted_flow),
        }
    }
}

/// Every policy on one pool, grouped by the bound that applies, and best first in each group.
pub fn policies(comparison: &Comparison, ranking: &Ranking) -> Table {
    let scale = Scale::of(&comparison.log);
    let extras = Extra::chosen(ranking, scale);
    let (worst, [first, second]) = (scale.heading("Worst"), extras.map(|it| it.heading(scale)));
    let header = [
        "\nPolicy",
        "\nSizes",
        "\nBudget",
        &worst,
        "Ratio to\nbound",
        &first,
        &second,
        "Rejected\nweight",
        "Rejected\nwork",
    ];
    // A phone keeps the share met before the ratio, and restarts, which tell rows apart, before both.
    let minor = match extras {
        [Extra::Met, Extra::Abandoned] => vec![4],
        [Extra::Met, _] => vec![4, 6],
        [_, Extra::Abandoned] => vec![4, 5],
        _ => vec![5, 6],
    };
    let mut table = Table { labels: 3, minor, ..Table::new(&header, []) };
    for group in ranking.groups() {
        table.start_group(title(&group, scale));
        table.rows.extend(group.rows.into_iter().map(|row| {
            let sizes = words::sizes(&row.contender, comparison.workload()).to_owned();
            let labels = [words::marked_name(row), sizes, words::allowance(row)];
            let results = [scale.figure(row.worst()), ratio(row)];
            let extras =
                extras.map(|it| it.cell(&row.figures, Some(row.contender.may_restart()), scale));
            [&labels[..], &results, &extras, &rejected(row)].concat()
        }));
    }
    if let Some(recorded) = &comparison.recorded {
        table.start_group("What the log shows".to_owned());
        let known = [
            RECORDED.to_owned(),
            String::new(),
            String::new(),
            scale.figure(recorded.worst()),
            dash(),
        ];
        let extras = extras.map(|extra| extra.cell(recorded, None, scale));
        table.rows.push([&known[..], &extras, &[dash(), dash()]].concat());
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
            cells.extend(figures.met.as_ref().map(|met| known(percent(met.share_in(number)))));
            cells
        }));
    }
    table
}

/// The best result for each pool and budget, of those that a real queue could match.
pub fn pools(comparison: &Comparison) -> Table {
    let scale = Scale::of(&comparison.log);
    let header = [
        "\nPool",
        "\nBudget",
        "Best\npolicy",
        "\nSizes",
        "\nLoad",
        &scale.heading("Worst"),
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
                scale.figure(best.worst()),
            ];
            cells.extend(rejected(best));
            Some(cells)
        })
    });
    Table { labels: 4, minor: vec![4], ..Table::new(&header, rows) }
}
