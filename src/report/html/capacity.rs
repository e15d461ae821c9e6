//! The page for a pool's size: each policy's need, and its results on larger and smaller pools.

use super::axis::{Axis, compact};
use super::chart::Chart;
use super::{Block, Page, Section, late, what_if};
use crate::report::scale::Scale;
use crate::report::{capacity as text, words};
use crate::study::{BestSpeeds, Capacity, Need, Trial};
use crate::wording::{number, percent};

/// A curve's colour, by its place among those plotted.
const CLASSES: [&str; 5] = ["subject", "second", "third", "recorded", "stopped"];
/// The plot of the worst job shows results up to this many times its deadline, or the answers' own.
const HIGHEST: f64 = 4.0;

pub(super) fn page(capacity: &Capacity) -> Page {
    let mut sections = Vec::from_iter(capacity.what_if.as_deref().map(what_if::section));
    if capacity.minimum.is_some() {
        let mut blocks = vec![Block::Table(text::table(capacity))];
        blocks.extend(text::notes(capacity).into_iter().map(Block::Note));
        sections.extend(curves(capacity));
        sections.push(Section { id: "needs", title: "What each policy needs".to_owned(), blocks });
    }
    sections
        .extend(late::section(&capacity.log, &BestSpeeds::all(capacity.catalog.offers[0].speed)));
    Page::new(&capacity.log, text::lead(capacity), text::caption(capacity), sections)
}

fn curves(capacity: &Capacity) -> Option<Section> {
    let plotted = capacity.needs.iter().filter(|need| !need.curve.is_empty());
    let mut plotted: Vec<&Need> = plotted.collect();
    plotted.sort_by_key(|need| !need.contender.is_blind());
    let plotted: Vec<(&Need, &str)> = plotted.into_iter().zip(CLASSES).collect();
    let trials = || plotted.iter().flat_map(|(need, _)| &need.curve);
    trials().next()?;
    let worst = |trial: &Trial| trial.figures.worst();
    let answers = plotted.iter().filter_map(|(need, _)| need.found.as_deref()).map(worst);
    let top = answers.fold(HIGHEST, f64::max).min(trials().map(|it| worst(it)).fold(1.0, f64::max));
    let worst_axis = Axis::from_zero(top, &Scale::Deadlines.label("Worst"), |it| compact(it) + "×");
    let missed = |trial: &Trial| 1.0 - trial.met().all.share();
    let allowed = 1.0 - capacity.plan.met;
    let most = trials().map(|it| missed(it)).fold(0.0, f64::max).min(0.05 + 3.0 * allowed);
    let missed_axis = Axis::from_zero(most.max(allowed), "Deadlines missed", percent);

    let mut by_worst = chart(capacity, &plotted, worst_axis, worst);
    by_worst.level(1.0);
    by_worst.key("limit", "the deadline");
    let mut by_missed = chart(capacity, &plotted, missed_axis, missed);
    if allowed > 0.0 {
        by_missed.level(allowed);
        by_missed.key("limit", "the most allowed");
    }
    let about = match text::is_priced(capacity) {
        true => "Each line is a policy's own best mix, made larger and smaller.",
        false => "Each line is a policy on pools of several sizes.",
    };
    let about = format!(
        "{about} A dot is a simulation, and a ring marks the answer. Nothing is known between the \
         dots, and a line that leaves the top is far worse."
    );
    let mut blocks = vec![Block::Text(about), by_worst.into(), by_missed.into()];
    if allowed > 0.0 {
        blocks.swap(1, 2);
    }
    Some(Section { id: "curves", title: "The result against the pool's size".to_owned(), blocks })
}

fn chart(
    capacity: &Capacity,
    plotted: &[(&Need, &str)],
    y: Axis,
    value: impl Fn(&Trial) -> f64,
) -> Chart {
    let prices = plotted.iter().flat_map(|(need, _)| &need.curve).map(|trial| trial.price);
    let least = capacity.minimum.as_ref().map_or(0.0, |minimum| minimum.price);
    let (low, high) = prices.fold((least, least), |(low, high), it| (low.min(it), high.max(it)));
    let (title, finest) =
        if text::is_priced(capacity) { ("Price", 0.0) } else { ("Machines", 1.0) };
    let mut chart = Chart::new(Axis::between(low, high, finest, title), y);
    chart.rule("bound", (least, f64::MIN), (least, f64::MAX));
    let label = |need: &Need| words::with_sizes(&need.contender, capacity.log.workload());
    for (need, class) in plotted {
        chart.key(class, &label(need));
    }
    chart.key("bound", "proved least");
    for (need, class) in plotted.iter().rev() {
        chart.path(class, need.curve.iter().map(|trial| (trial.price, value(trial))));
        for trial in
            need.curve.iter().filter(|trial| !chart.is_past_top(value(trial))).collect::<Vec<_>>()
        {
            let is_answer = trial.price == need.price();
            let shape = if is_answer { "answer" } else { "small" };
            chart.dot(&format!("{shape} {class}"), (trial.price, value(trial)));
        }
    }
    let mut trials: Vec<_> =
        plotted.iter().flat_map(|(need, _)| need.curve.iter().map(move |it| (need, it))).collect();
    trials.sort_by(|a, b| a.1.price.total_cmp(&b.1.price));
    let columns: Vec<_> = trials.chunk_by(|a, b| a.1.price == b.1.price).collect();
    for (position, column) in columns.iter().enumerate() {
        let price = column[0].1.price;
        let edge =
            |other: usize| columns.get(other).map_or(price, |it| it[0].1.price).midpoint(price);
        let lines = column.iter().map(|(need, trial)| {
            let worst = Scale::Deadlines.figure(trial.figures.worst());
            format!(
                "\n{} on {}: worst {worst}, {} met",
                label(need),
                words::pool(&trial.pool),
                percent(trial.met().all.share())
            )
        });
        let details = format!("{title}: {}{}", number(price), lines.collect::<String>());
        chart.explain_column(edge(position.saturating_sub(1)), edge(position + 1), details);
    }
    chart
}
