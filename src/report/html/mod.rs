//! The HTML report: one page that needs no network, and whose size does not grow with the jobs.
//!
//! It ranks the policies, and then looks closely at one run, the subject, beside two rivals.

mod axis;
mod bars;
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
mod what_if;
mod worst;

use askama::Template;

use super::by_pool::{self, Answer};
use super::caveats::Worded;
use super::lead::Lead;
use super::scale::Scale;
use super::table::Table;
use super::{comparison, summary, words};
use crate::formats::Log;
use crate::model::JobId;
use crate::study::{BestSpeeds, ByPool, Capacity, Comparison, Figures, Row};
use chart::Chart;
use prose::Prose;

/// How many jobs a list shows.
const LISTED: usize = 10;

#[derive(Template)]
#[template(path = "page.html")]
struct Page {
    title: String,
    before: Vec<Worded>,
    headline: Prose,
    lead: Vec<Prose>,
    after: Vec<Worded>,
    note: String,
    sections: Vec<Section>,
}

impl Page {
    fn new(log: &Log, lead: Lead, caption: String, sections: Vec<Section>) -> Self {
        let note = format!("{caption}. {}", Scale::of(log).definition());
        Self::titled(words::title(log), lead, note, sections)
    }

    fn titled(title: String, lead: Lead, note: String, sections: Vec<Section>) -> Self {
        let Lead { before, sentences, after } = lead;
        let mut lead: Vec<_> = sentences.into_iter().map(Prose).collect();
        Self { title, before, headline: lead.remove(0), lead, after, note, sections }
    }
}

/// An answer that does not open the page.
fn paragraphs(Lead { before, sentences, after }: Lead) -> Vec<Block> {
    let caveats = before.into_iter().chain(after).map(Block::Caveat);
    sentences.into_iter().map(Block::Text).chain(caveats).collect()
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
    Caveat(Worded),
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
    if let Some(what_if) = comparison.what_if() {
        let (title, blocks) =
            (comparison::AS_IT_IS.to_owned(), paragraphs(comparison::as_it_is(comparison)));
        sections.extend([what_if::section(what_if), Section { id: "as-it-is", title, blocks }]);
    }
    if !run.workload().jobs().is_empty() {
        let introduction = format!(
            "From here on, the page follows {}. {}.",
            summary::title(run),
            summary::outcomes(run)
        );
        sections.push(policies::section(comparison, &series));
        sections.extend(late::section(log, &BestSpeeds::on(&run.pool, run.workload())));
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
    let caption = comparison::caption(comparison, ranking);
    Page::new(log, comparison::lead(comparison), caption, sections).to_string()
}

/// The page for a pool's size.
pub fn of_capacity(capacity: &Capacity) -> String {
    capacity::page(capacity).to_string()
}

/// The page for several pools, with each one's answer and its main tables.
pub fn of_pools<T: Answer>(pools: &ByPool<T>) -> String {
    let sections = by_pool::titled(pools).filter_map(|(title, answer)| {
        let answer = answer.ok()?;
        let mut blocks = paragraphs(answer.lead());
        blocks.extend(answer.tables().into_iter().map(Block::Table));
        Some(Section { id: "", title, blocks })
    });
    let sentences = [vec![by_pool::headline(pools)], by_pool::overview(pools)].concat();
    let lead = Lead { before: Vec::new(), sentences, after: Vec::new() };
    let note = Scale::Time.definition();
    Page::titled("Pools".to_owned(), lead, note, sections.collect()).to_string()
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
