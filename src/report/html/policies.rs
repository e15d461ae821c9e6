//! The policies against the lower bound.

use super::axis::Axis;
use super::chart::Chart;
use super::{Block, Section, Series, WEIGHTED_FLOW};
use crate::report::comparison::{Comparison, Row, Standing, tables};
use crate::report::text::{number, times};
use crate::report::words;

pub(super) fn section(comparison: &Comparison<'_>, series: &[Series<'_>]) -> Section {
    let mut blocks = vec![Block::Text(
        "No schedule can beat the lower bound, so a shorter line leaves less to gain.".to_owned(),
    )];
    if series[0].row.live {
        let note = "The other rows are simulations of the same jobs, with their measured sizes.";
        blocks.push(Block::Note(note.to_owned()));
    }
    let several = comparison.standings.len() > 1;
    if several {
        blocks.push(Block::Heading("The best policy for each pool and budget".to_owned()));
        blocks.push(Block::Table(tables::pools(comparison)));
    }
    for standing in &comparison.standings {
        if several {
            blocks.push(Block::Heading(words::machines(standing.pool)));
        }
        blocks.push(chart(standing, series).into());
        blocks.push(Block::Table(tables::policies(standing)));
        blocks.extend(tables::notes(standing).into_iter().map(Block::Note));
    }
    Section { id: "policies", title: "The policies against the lower bound".to_owned(), blocks }
}

fn chart(standing: &Standing<'_>, series: &[Series<'_>]) -> Chart {
    // A row that is over budget may be so far out that it would flatten the others.
    let is_subject = |row: &Row| row.label() == series[0].row.label();
    let scaled = standing.rows.iter().filter(|row| !row.over_budget || is_subject(row));
    let bounds = standing.rows.iter().map(|row| row.bound.value);
    let axis = Axis::fitting(scaled.map(Row::worst).chain(bounds), WEIGHTED_FLOW);
    let off_scale: Vec<bool> = standing.rows.iter().map(|row| axis.is_past(row.worst())).collect();
    let mut chart = Chart::of_rows(axis, standing.rows.len(), 27);
    chart.key("bound", "lower bound");
    chart.key("other round", "result, and its ratio to the bound");
    for (position, row) in standing.rows.iter().enumerate() {
        let is_row = |series: &&Series<'_>| series.row.label() == row.label();
        let class = series.iter().find(is_row).map_or("other", |series| series.class);
        let (bound, worst, y) = (row.bound.value, row.worst(), position as f64 + 0.5);
        chart.name_row(position, row.label());
        if off_scale[position] {
            chart.rule("span broken other", (bound, y), (worst, y));
            chart.text("end", (worst, y), "off the scale ›".to_owned());
        } else {
            chart.rule(&format!("span {class}"), (bound, y), (worst, y));
            chart.dot(class, (worst, y));
        }
        chart.rule("bound", (bound, y - 0.32), (bound, y + 0.32));
        chart.text("beside", (worst.max(bound), y), row.ratio().map(times).unwrap_or_default());
        chart.explain_row(position, details(row));
    }
    chart
}

/// A row's result, its bound and what it rejected, a line each.
pub(super) fn details(row: &Row) -> String {
    format!(
        "{}\nworst weighted flow time {}\nlower bound {}\nrejected {}",
        row.label(),
        number(row.worst()),
        number(row.bound.value),
        words::shares(row.summary.rejected.share)
    )
}
