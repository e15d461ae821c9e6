//! The worst weighted flow time at several budgets.

use crate::policy::{Aim, PolicyKind};

use super::axis::{Axis, compact, thinned};
use super::bars::{self, Line};
use super::chart::Chart;
use super::{Block, Section, policies};
use crate::formats::Log;
use crate::report::scale::Scale;
use crate::report::table::Table;
use crate::report::{comparison, finding, words};
use crate::study::{Bound, Ranking, Row};
use crate::wording::percent;

pub(super) fn section(sweep: &Ranking, log: &Log) -> Section {
    let points: Vec<(&Bound, &Row)> = (sweep.bounds.iter())
        .filter_map(|bound| Some((bound, sweep.row(PolicyKind::Adaptive, bound.budget)?)))
        .collect();
    let (scale, told) = (Scale::of(log), words::told(&sweep.rows[0].contender, log.workload()));
    let text = format!(
        "A simulation of {} at each budget, {told}, and the least that any schedule within that \
         budget could reach.",
        words::who(&sweep.rows[0].contender)
    );
    let chart = if sweep.aim == Aim::Deadlines { misses(&points) } else { chart(&points, log) };
    let mut blocks = vec![Block::Text(text), chart.into(), table(&points, scale)];
    let setbacks =
        sweep.bounds.iter().filter_map(|bound| finding::setback(sweep, bound.budget, scale));
    blocks.extend(setbacks.map(Block::Text));
    Section { id: "budgets", title: "What a budget buys".to_owned(), blocks }
}

/// A rejected job misses its deadline, so a budget pays only if it saves more than it costs.
fn misses(points: &[(&Bound, &Row)]) -> Chart {
    let bars = points.iter().filter_map(|(bound, row)| {
        let value = row.figures.met.as_ref()?.all.avoidable_share();
        let (name, class) = (words::share_of_weight(bound.budget), "subject".to_owned());
        Some(Line::Bar { name, class, value, label: percent(value) })
    });
    bars::chart(
        "Missed or rejected, of the deadlines that can be met",
        percent,
        bars.collect(),
        None,
    )
}

/// Bars, since the budgets are unevenly spaced and nothing is known of those between them.
fn chart(points: &[(&Bound, &Row)], log: &Log) -> Chart {
    let scale = Scale::of(log);
    let middles = || (0..points.len()).map(|position| position as f64 + 0.5);
    let mut x = Axis::blank(0.0, points.len() as f64);
    x.title = "Budget (% of weight)".to_owned();
    let ticks =
        middles().zip(points).map(|(at, (bound, _))| (at, words::share_of_weight(bound.budget)));
    x.ticks = thinned(ticks.collect());
    let labelled = x.ticks.len() == points.len();
    let most = points.iter().map(|(_, row)| row.worst()).fold(0.0, f64::max);
    // The margin leaves room for the labels above the bars.
    let mut chart = Chart::new(x, Axis::results_from_zero(1.1 * most, scale));
    chart.key("subject", "adaptive");
    chart.key("limit", "lower bound");
    for (at, (bound, row)) in middles().zip(points) {
        chart.block("bar subject", (at - 0.25, 0.0), (at + 0.25, row.worst()), String::new());
        chart.rule("limit", (at - 0.36, bound.value), (at + 0.36, bound.value));
        if labelled {
            chart.text(
                "above",
                (at, row.worst()),
                if scale == Scale::Weighted {
                    compact(row.worst())
                } else {
                    scale.figure(row.worst())
                },
            );
        }
        chart.explain_column(at - 0.5, at + 0.5, policies::details(row, log));
    }
    chart
}

fn table(points: &[(&Bound, &Row)], scale: Scale) -> Block {
    let worst = scale.heading("Worst");
    let mut header = vec![
        "Budget",
        "Work\nbudget",
        &worst,
        "Lower\nbound",
        "Rejected\nweight",
        "Rejected\nwork",
    ];
    header.extend(
        points.first().and_then(|(_, row)| row.figures.met.as_ref()).map(|_| "Deadlines\nmet"),
    );
    let rows = points.iter().map(|(bound, row)| {
        let work = percent(bound.budget.work());
        let mut cells =
            vec![words::allowance(row), work, scale.figure(row.worst()), scale.figure(bound.value)];
        cells.extend(comparison::rejected(row));
        cells.extend(row.figures.met.as_ref().map(|met| percent(met.all.share())));
        cells
    });
    Block::Table(Table { minor: vec![1], ..Table::new(&header, rows) })
}
