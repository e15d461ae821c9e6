//! Counts kept while a table is read, and what they say of its weights.

use std::collections::BTreeSet;

use anyhow::{Result, bail};

use super::notes::ReadNotes;
use super::record::{Record, WeightSource};
use crate::formats::read::cells::Table;
use crate::formats::read::listed;
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{Fields, Weight, passed_over};
use crate::model::Job;

/// A column of ids mistaken for labels would otherwise be kept whole.
const LABELS_KEPT: usize = 1000;
/// Clocks are often kept to the second, and two machines' clocks differ a little.
const CLOCK_SLACK: f64 = 1.0;

#[derive(Default)]
pub struct Counts {
    pub jobs: usize,
    pub work: f64,
    pub without_id: usize,
    pub with_fallback_release: usize,
    /// The line and position of the latest job that is labelled like a row of totals.
    pub suspect: Option<(usize, usize)>,
    without_weight: usize,
    ranks: usize,
    pub background: usize,
    pub left_out: usize,
    unmapped_labels: BTreeSet<String>,
    pub unrecorded: usize,
    pub early_starts: usize,
    /// How many jobs had two run times, how many of those disagreed, and the sum of each.
    pub compared: usize,
    pub disagreeing: usize,
    pub run_times: [f64; 2],
}

impl Counts {
    /// Whether the job's size is that of all before it, as in a row of totals.
    #[inline]
    pub fn adds_up_to(&self, job: &Job) -> bool {
        (job.size() - self.work).abs() < 1e-3 * job.size()
    }

    #[inline(always)]
    pub fn add(&mut self, record: &Record) {
        self.jobs += 1;
        self.work += record.job.size();
        self.without_weight += usize::from(record.weight_source == WeightSource::Default);
        self.ranks += usize::from(record.weight_source == WeightSource::Rank);
        self.background += usize::from(record.weight_source == WeightSource::Background);
        self.unrecorded += usize::from(record.run.is_none());
        self.early_starts += usize::from(record.run.is_some_and(|[start, _]| start < -CLOCK_SLACK));
        if let Some([size, span]) = record.run_times {
            self.compared += 1;
            self.disagreeing +=
                usize::from((size - span).abs() > CLOCK_SLACK + 0.1 * size.max(span));
            self.run_times = [self.run_times[0] + size, self.run_times[1] + span];
        }
    }

    pub fn add_unmapped(&mut self, label: &str) {
        if self.unmapped_labels.len() < LABELS_KEPT && !self.unmapped_labels.contains(label) {
            self.unmapped_labels.insert(label.to_owned());
        }
    }

    /// Says what became of the weights, and gives whether they must all be set back to 1.
    pub fn report_weights(
        &self,
        table: &Table,
        fields: &mut Fields,
        options: &ReadOptions,
        notes: &mut ReadNotes,
    ) -> Result<bool> {
        if let (Some((_, flag)), 1..) = (options.label_map(), self.without_weight) {
            let example = if options.weight_map.is_some() { "*=1" } else { "*=1h" };
            bail!(
                "{}: {flag} leaves out the labels {}; add them, or {example} for all others",
                table.name(),
                listed(&self.unmapped_labels),
            );
        }
        let why = match self.ranks {
            0 if self.without_weight < self.jobs.max(1) => None,
            0 => Some("it is empty"),
            _ => {
                Some("it goes down to zero or less, like a rank; --weight-map gives ranks weights")
            }
        };
        match (why, fields.weight.column()) {
            (Some(why), Some(column)) => {
                notes.remark(passed_over(&table.columns()[column], "weight", why));
                (fields.weight, fields.tier) = (Weight::Equal, None);
            }
            _ => notes.tally(self.without_weight, "jobs without a weight, which weigh 1"),
        }
        if fields.weight == Weight::Equal && !options.stretch && options.assumed_deadlines.is_none()
        {
            let flags = "--deadline-map, --weight-map, --weight-column or --stretch";
            notes.remark(match &fields.deadline_flag {
                Some(flag) => format!("every job weighs 1; {flag} weighs each by its deadline"),
                None => format!("every job weighs 1; {flags} give weights"),
            });
        }
        Ok(self.ranks > 0)
    }
}
