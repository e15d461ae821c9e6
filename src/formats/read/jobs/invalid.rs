//! Invalid rows. Reading goes on past the first, so that the advice can say how many there are.

use std::collections::BTreeMap;

use anyhow::anyhow;

use super::counts::Counts;
use super::notes::ReadNotes;
use crate::formats::read::cells::Row;
use crate::formats::read::quoted;
use crate::formats::read::roles::{Fields, TimeColumn};
use crate::formats::read::values::Shape;
use crate::wording::{count, percent};

/// So many different labels are counted at most.
const LABELS_KEPT: usize = 100;
/// Skipping is warned of from this share of the work,
const MUCH_WORK: f64 = 0.1;
/// and from this many rows with a label that no valid row has.
const CLASS_ROWS: usize = 3;

#[derive(Default)]
pub struct InvalidRows {
    rows: usize,
    /// The first, and the column at fault in it.
    first: Option<(String, Option<usize>)>,
    /// Roughly, where the fault is not in the size.
    work: f64,
    /// How many have each word in place of a weight or a deadline, and each tier or kind.
    words: BTreeMap<String, usize>,
    labels: BTreeMap<String, usize>,
}

fn tally(counts: &mut BTreeMap<String, usize>, label: &str) {
    if counts.len() < LABELS_KEPT || counts.contains_key(label) {
        *counts.entry(label.to_owned()).or_default() += 1;
    }
}

impl InvalidRows {
    pub fn add(&mut self, column: Option<usize>, error: impl FnOnce() -> anyhow::Error) {
        self.rows += 1;
        self.first.get_or_insert_with(|| (error().to_string(), column));
    }

    /// Notes what is lost with a row that has a fault in `column`.
    pub fn add_loss(&mut self, row: &Row, column: usize, fields: &Fields) {
        let cell = row.cell(column);
        if Some(column) == fields.weight.column() && Shape::of(cell) == Shape::Text {
            tally(&mut self.words, cell);
        }
        if let Some(label) = row.filled(fields.tier.or(fields.kind)) {
            tally(&mut self.labels, label);
        }
        let seconds = |at: Option<TimeColumn>| match Shape::of(row.cell(at?.column)) {
            _ if at?.column == column => None,
            Shape::Number(count) => Some(at?.unit.in_seconds(count)),
            other => other.value(),
        };
        let span = || Some(seconds(fields.times.end)? - seconds(fields.times.start)?);
        let size = seconds(fields.times.size).or_else(span);
        self.work += size.filter(|size| size.is_finite()).unwrap_or(0.0).max(0.0);
    }

    /// A word that several rows have in place of a number is a label, and no slip.
    fn label_among_numbers(&self) -> Option<(&String, &usize)> {
        self.words.iter().filter(|(_, rows)| **rows > 1).max_by_key(|(_, rows)| **rows)
    }

    /// The error for the first invalid row, if there was one, where `jobs` rows were valid.
    pub fn error(&self, jobs: usize, fields: &Fields) -> Option<anyhow::Error> {
        let (problem, column) = self.first.as_ref()?;
        let share = format!("{} of {}", count(self.rows), count(self.rows + jobs));
        let is_weight = column.is_some() && *column == fields.weight.column();
        let other = match column.and_then(|column| fields.flag_for(column)) {
            Some(flag) => format!("; {flag} chooses another column"),
            None if is_weight && fields.weight.is_numeric() => {
                "; --weight-column none leaves weights out".to_owned()
            }
            None => String::new(),
        };
        Some(match self.rows > jobs || self.label_among_numbers().is_some() {
            true => anyhow!("{problem} (invalid rows: {share}{other})"),
            false => {
                let other = if is_weight { other.as_str() } else { "" };
                anyhow!("{problem} (--skip-invalid skips such rows: {share}{other})")
            }
        })
    }

    /// Says what `--skip-invalid` has skipped. `is_kept` tells whether a valid row has a label.
    pub fn report(&self, valid: &Counts, is_kept: impl Fn(&str) -> bool, notes: &mut ReadNotes) {
        let Some((problem, _)) = &self.first else { return };
        notes.remark(format!("the first invalid row: {problem}"));
        let is_class = |(label, rows): &(&String, &usize)| **rows >= CLASS_ROWS && !is_kept(label);
        let class = self.label_among_numbers().or_else(|| self.labels.iter().find(is_class));
        let share = self.work / (self.work + valid.work);
        if self.rows > valid.jobs {
            let all = count(self.rows + valid.jobs);
            notes.warn(format!("most rows were skipped as invalid: {} of {all}", count(self.rows)));
        } else if let Some((label, &rows)) = class {
            let (label, rows) = (quoted(label), count(rows));
            notes.warn(format!("all {rows} rows with the label {label} were skipped as invalid"));
        } else if share >= MUCH_WORK && self.rows > 1 || share > 0.5 {
            notes.warn(format!("the rows skipped as invalid hold {} of the work", percent(share)));
        }
    }
}
