//! Flow times and waits by tier.

use super::axis::Axis;
use super::chart::Chart;
use super::{Block, Section, Series};
use crate::formats::Log;
use crate::report::comparison;
use crate::report::scale::{Scale, TierName};
use crate::study::Comparison;
use crate::wording::{count, counted, duration};

pub(super) fn section(
    comparison: &Comparison,
    series: &[Series<'_>],
    introduction: String,
) -> Section {
    let blocks = vec![
        Block::Text(introduction),
        chart(&comparison.log, series).into(),
        Block::Table(comparison::waits(comparison, &comparison.rankings[0])),
    ];
    Section { id: "tiers", title: "Each tier".to_owned(), blocks }
}

/// For each tier a heading, and then a row for each series. Tiers depend on the jobs alone, so
/// every series has the same ones.
fn chart(log: &Log, series: &[Series<'_>]) -> Chart {
    let tiers = &series[0].figures.summary.tiers;
    let is_share = Scale::of(log) == Scale::Deadlines;
    let deadline = |number: usize| {
        let tier = tiers[number];
        let tally = series[0].figures.met.as_ref().and_then(|met| met.tiers[number]);
        (is_share && tally.is_some() && tier.min_weight == tier.max_weight)
            .then(|| tier.min_weight.recip())
    };
    let all = series.iter().flat_map(|series| &series.figures.summary.tiers);
    let flows = all.flat_map(|tier| [tier.p50_flow, tier.max_flow]);
    let axis = Axis::durations(flows.chain((0..tiers.len()).filter_map(deadline)), "Flow time");
    let group = 1 + series.len();
    let mut chart = Chart::of_rows(axis, tiers.len() * group, 20);
    chart.key("other hollow", "median");
    chart.key("other round", "99th percentile");
    chart.key("other bound", "longest");
    if (0..tiers.len()).any(|number| deadline(number).is_some()) {
        chart.key("limit", "deadline");
    }
    for (number, name) in TierName::all(log, tiers).into_iter().enumerate() {
        let top = (number * group) as f64;
        chart.text(
            "group",
            (0.0, top + 0.6),
            format!("{name}: {}", counted(tiers[number].jobs, "job")),
        );
        if let Some(deadline) = deadline(number) {
            chart.rule("limit", (deadline, top + 1.0), (deadline, top + group as f64));
        }
        for (Series { label, class, figures, .. }, position) in
            series.iter().zip(number * group + 1..)
        {
            let (tier, y) = (&figures.summary.tiers[number], position as f64 + 0.5);
            chart.name_row(position, label.clone());
            if tier.completed == 0 {
                chart.text("beside", (0.0, y), "none completed".to_owned());
                continue;
            }
            chart.rule(&format!("span {class}"), (tier.p50_flow, y), (tier.max_flow, y));
            chart.rule(class, (tier.max_flow, y - 0.35), (tier.max_flow, y + 0.35));
            chart.dot(class, (tier.p99_flow, y));
            chart.dot(&format!("hollow {class}"), (tier.p50_flow, y));
            let [p50, p99, longest] = [tier.p50_flow, tier.p99_flow, tier.max_flow].map(duration);
            let flows = format!("median {p50}, p99 {p99}, longest {longest}");
            let rejected = count(tier.rejected);
            chart.explain_row(position, format!("{label}, {name}\n{flows}\n{rejected} rejected"));
        }
    }
    chart
}
