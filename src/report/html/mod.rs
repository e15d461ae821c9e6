//! The HTML report: one page that needs no network, and whose size does not grow with the jobs.
//!
//! It ranks the policies, and then looks closely at one run, the subject, beside two rivals.

mod axis;
mod budgets;
mod capacity;
mod chart;
mod gantt;
mod late;
mod policies;
mod prose;
mod rejections;
mod restarts;
mod tiers;
mod timeline;
mod worst;

use askama::Template;

use super::scale::Scale;
use super::table::Table;
use super::{caveats, comparison, finding, summary, words};
use crate::formats::Log;
use crate::model::JobId;
use crate::study::caveats::Caveat;
use crate::study::{Capacity, Comparison, Figures, Row};
use chart::Chart;
use prose::Prose;

/// How many jobs a list shows.
const LISTED: usize = 10;

#[derive(Template)]
#[template(path = "page.html")]
struct Page {
    title: String,
    /// Each caveat's heading, and its explanation.
    caveats: Vec<(&'static str, String)>,
    headline: Prose,
    lead: Vec<Prose>,
    caption: String,
    definition: String,
    sections: Vec<Section>,
}

impl Page {
    /// The first of `finding` is the headline.
    fn new(
        log: &Log,
        caveats: &[Caveat],
        mut finding: Vec<Prose>,
        caption: String,
        sections: Vec<Section>,
    ) -> Self {
        let split = |caveat| (caveats::heading(caveat), caveats::explanation(log, caveat));
        Self {
            title: words::title(log),
            caveats: caveats.iter().map(split).collect(),
            headline: finding.remove(0),
            lead: finding,
            caption,
            definition: Scale::of(log).definition(),
            sections,
        }
    }
}

struct Section {
    id: &'static str,
    title: String,
    blocks: Vec<Block>,
}

enum Block {
    Heading(String),
    Text(String),
    Note(String),
    Table(Table),
    Chart(Box<Chart>),
}

impl From<Chart> for Block {
    fn from(chart: Chart) -> Self {
        Self::Chart(Box::new(chart))
    }
}

impl Table {
    /// Whether a phone must put each row's labels on a line above its figures.
    fn is_wide(&self) -> bool {
        self.header.len() - self.minor.len() > 5
    }

    /// The CSS classes of a column's cells.
    fn classes(&self, column: usize) -> String {
        let kind = if column < self.labels { "label" } else { "figure" };
        format!("{kind}{}", if self.minor.contains(&column) { " minor" } else { "" })
    }
}

/// A schedule that the charts follow, and the class that gives it one colour throughout.
struct Series<'a> {
    label: String,
    class: &'static str,
    figures: &'a Figures,
    /// There is none for the record.
    row: Option<&'a Row>,
}

/// The page for a comparison.
pub fn of_comparison(comparison: &Comparison) -> String {
    let (log, ranking, run) = (&comparison.log, &comparison.rankings[0], &comparison.subject());
    let (featured, scale) = (ranking.featured(), Scale::of(log));
    let rows = featured.iter().zip(["subject", "second", "third"]);
    let simulated = rows.map(|(row, class)| Series {
        label: words::label(row),
        class,
        figures: &row.figures,
        row: Some(row),
    });
    let recorded = comparison.recorded.iter().map(|figures| Series {
        label: comparison::RECORDED.to_owned(),
        class: "recorded",
        figures,
        row: None,
    });
    let series: Vec<_> = simulated.chain(recorded).collect();
    let mut sections = Vec::new();
    if !run.workload().jobs().is_empty() {
        let introduction = format!(
            "From here on, the page follows {}. {}.",
            summary::title(run),
            summary::outcomes(run)
        );
        sections.push(policies::section(comparison, &series));
        sections.extend(late::section(log, run.pool.speeds()[0]));
        sections.push(tiers::section(comparison, &series, introduction));
        sections.push(timeline::section(run, &series, featured[0].lower_bound()));
        sections.push(rejections::section(run, featured[0]));
        sections.extend(restarts::section(run));
        sections.extend(comparison.sweep.as_ref().map(|sweep| budgets::section(sweep, log)));
        sections.extend(worst::section(run, scale));
        sections.push(Section {
            id: "machines",
            title: "Use of the machines".to_owned(),
            blocks: vec![Block::Table(summary::speeds(&run.summary))],
        });
    }
    let finding = finding::sentences(comparison).into_iter().map(Prose).collect();
    let caption = comparison::caption(comparison, ranking);
    Page::new(log, &comparison.caveats, finding, caption, sections).to_string()
}

/// The page for a pool's size.
pub fn of_capacity(capacity: &Capacity) -> String {
    capacity::page(capacity).to_string()
}

/// The few jobs with the highest of these scores, one for each job, highest first. Earlier jobs win
/// ties.
fn leaders(scores: impl Iterator<Item = Option<f64>>) -> Vec<JobId> {
    let mut best: Vec<(f64, JobId)> = Vec::new();
    for (score, id) in scores.zip(0..).filter_map(|(score, id)| Some((score?, id))) {
        best.insert(best.partition_point(|&(other, _)| other >= score), (score, JobId(id)));
        best.truncate(LISTED);
    }
    best.into_iter().map(|(_, id)| id).collect()
}
