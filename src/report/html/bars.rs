//! Charts of one figure for each of a few policies.

use super::axis::Axis;
use super::chart::Chart;

/// One line of such a chart.
pub(super) enum Line {
    Title(String),
    Bar { name: String, class: String, value: f64, label: String },
}

/// A bar for each figure. `floor` is the least that the figure can be, and what to call that.
pub(super) fn chart(
    title: &str,
    ticks: fn(f64) -> String,
    lines: Vec<Line>,
    floor: Option<(f64, &str)>,
) -> Chart {
    let value = |line: &Line| if let Line::Bar { value, .. } = line { *value } else { 0.0 };
    // The margin leaves room for the labels beside the bars.
    let most = 1.15 * lines.iter().map(value).fold(0.0, f64::max);
    let mut chart = Chart::of_rows(Axis::from_zero(most, title, ticks), lines.len(), 26);
    for (position, line) in lines.into_iter().enumerate() {
        let top = position as f64;
        match line {
            Line::Title(title) => chart.text("group", (0.0, top + 0.6), title),
            Line::Bar { name, class, value, label } => {
                let details = format!("{name}: {label}");
                chart.block(&format!("bar {class}"), (0.0, top + 0.2), (value, top + 0.8), details);
                chart.text("beside", (value, top + 0.5), label);
                chart.name_row(position, name);
            }
        }
    }
    if let Some((floor, name)) = floor {
        chart.rule("limit", (floor, 0.0), (floor, f64::MAX));
        chart.key("limit", name);
    }
    chart
}
