//! The policies against the lower bound.

use super::axis::Axis;
use super::bars::{self, Line};
use super::chart::Chart;
use super::{Block, Section, Series};
use crate::formats::Log;
use crate::policy::Aim;
use crate::report::scale::Scale;
use crate::report::{comparison, words};
use crate::study::{Comparison, Knowledge, ON_TIME, Ranking, Row};
use crate::wording::{percent, times};

pub(super) fn section(comparison: &Comparison, series: &[Series<'_>]) -> Section {
    let text = "No schedule can beat the lower bound, even one that knows the future, so a line shows \
                the most that is left to gain. Rejecting jobs lowers the bound, so each group has \
                its own.";
    let learns = |row: &Row| row.contender.knowledge(comparison.workload()) == Knowledge::Learned;
    let sizes = match comparison.rows(0).any(learns) {
        true => {
            " A filled dot knew no size in advance: at most, it learned from the jobs that had ended."
        }
        false => "",
    };
    let mut blocks = vec![Block::Text(format!("{text}{sizes}"))];
    if comparison.rows(0).any(|row| row.live) {
        let note = "The other rows are simulations of the same jobs, with their measured sizes.";
        blocks.push(Block::Note(note.to_owned()));
    }
    let several = comparison.rankings.len() > 1;
    if several {
        blocks.push(Block::Heading("The best policy for each pool and budget".to_owned()));
        blocks.push(Block::Table(comparison::pools(comparison)));
    }
    for ranking in &comparison.rankings {
        if several {
            blocks.push(Block::Heading(words::machines(&ranking.pool)));
        }
        blocks.extend((ranking.aim == Aim::Deadlines).then(|| misses(ranking, series).into()));
        blocks.push(chart(comparison, ranking, series).into());
        blocks.push(Block::Table(comparison::policies(comparison, ranking)));
        blocks.extend(comparison::notes(comparison, ranking).into_iter().map(Block::Note));
    }
    Section { id: "policies", title: "The policies against the lower bound".to_owned(), blocks }
}

/// The true-size twin of a series shares its colour.
fn class(row: &Row, series: &[Series<'_>]) -> &'static str {
    let is_row = |it: &&Series<'_>| it.row.is_some_and(|shown| shown.is_twin_of(row));
    series.iter().find(is_row).map_or("other", |series| series.class)
}

/// Each policy's avoidable misses, and the fewest that any scheduler could have.
fn misses(ranking: &Ranking, series: &[Series<'_>]) -> Chart {
    let tally = |row: &Row| row.figures.met.as_ref().map(|met| met.all).unwrap_or_default();
    let bars = ranking.listed().map(|row| {
        let (value, class) = (tally(row).avoidable_share(), class(row, series).to_owned());
        Line::Bar { name: words::label(row), class, value, label: percent(value) }
    });
    let possible = tally(&ranking.rows[0]).met + tally(&ranking.rows[0]).avoidable;
    let floor = ranking.miss_floor.map(|it| (it as f64 / possible.max(1) as f64, "lower bound"));
    bars::chart("Missed, of the deadlines that can be met", percent, bars.collect(), floor)
}

fn chart(comparison: &Comparison, ranking: &Ranking, series: &[Series<'_>]) -> Chart {
    let (scale, recorded) = (Scale::of(&comparison.log), comparison.recorded.as_ref());
    // A row that is over budget may be so far out that it would flatten the others.
    let is_scaled = |row: &&Row| {
        !row.over_budget
            || !row.budget().is_none()
            || series[0].row.is_some_and(|subject| std::ptr::eq(subject, *row))
    };
    let results = ranking.listed().filter(is_scaled).map(Row::worst);
    let marks = ranking.listed().filter_map(Row::lower_bound).chain(recorded.map(|it| it.worst()));
    let deadline = (scale == Scale::Deadlines).then_some(1.0);
    let axis = Axis::results(results.chain(marks).chain(deadline), scale);
    let groups = ranking.groups();
    let rows = groups.len() + ranking.listed().count() + 2 * usize::from(recorded.is_some());
    let mut chart = Chart::of_rows(axis, rows, 26);
    chart.key("bound", "lower bound");
    chart.key(
        "other round",
        if deadline.is_some() { "result" } else { "result, and its ratio to the bound" },
    );
    if let Some(told) = ranking.listed().find(|row| !row.is_real()) {
        let told = words::told(&told.contender, comparison.workload());
        chart.key("other hollow", &format!("† {told} in advance"));
    }
    if let Some(deadline) = deadline {
        chart.rule("limit", (deadline, 0.0), (deadline, f64::MAX));
        chart.key("limit", "the deadline");
    }
    let mut position = 0;
    for group in groups {
        chart.text("group", (0.0, position as f64 + 0.6), words::group(&group));
        for &row in &group.rows {
            position += 1;
            draw(&mut chart, position, row, class(row, series), scale);
            chart.explain_row(position, details(row, &comparison.log));
        }
        position += 1;
    }
    if let Some(recorded) = recorded {
        chart.text("group", (0.0, position as f64 + 0.6), "What the log shows".to_owned());
        chart.name_row(position + 1, comparison::RECORDED.to_owned());
        chart.dot("recorded", (recorded.worst(), position as f64 + 1.5));
        let statement = scale.statement(recorded.worst());
        chart.explain_row(position + 1, format!("{}\n{statement}", comparison::RECORDED));
    }
    chart
}

fn draw(chart: &mut Chart, position: usize, row: &Row, class: &str, scale: Scale) {
    let (worst, y) = (row.worst(), position as f64 + 0.5);
    let dot = if row.is_real() { class.to_owned() } else { format!("hollow {class}") };
    chart.name_row(position, words::label(row));
    if let Some(bound) = row.lower_bound() {
        chart.rule(&format!("span {class}"), (bound, y), (worst, y));
        chart.dot(&dot, (worst, y));
        chart.rule("bound", (bound, y - 0.32), (bound, y + 0.32));
        // Beside a scale of multiples of the deadline, a second multiple would be misread.
        let beside = match &row.figures.met {
            Some(met) if worst <= ON_TIME && met.all.missed() > 0 => {
                format!("{}, {} met", scale.figure(worst), percent(met.all.share()))
            }
            Some(_) => scale.figure(worst),
            None => row.ratio().map(times).unwrap_or_default(),
        };
        chart.text("beside", (worst.max(bound), y), beside);
    } else if chart.is_past_right(worst) {
        chart.text("end", (worst, y), format!("{}, off the scale ›", scale.figure(worst)));
    } else {
        chart.dot(&dot, (worst, y));
    }
}

/// A row's result, its bound and what it rejected, a line each.
pub(super) fn details(row: &Row, log: &Log) -> String {
    let scale = Scale::of(log);
    let bound = row.lower_bound().map(|bound| format!("lower bound {}", scale.figure(bound)));
    format!(
        "{}\n{}\n{}\nrejected {}",
        words::full_label(row, log.workload()),
        scale.statement(row.worst()),
        bound.as_deref().unwrap_or("no bound applies"),
        words::shares(row.summary().rejected.share)
    )
}
