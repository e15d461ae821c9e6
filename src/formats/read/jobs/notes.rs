//! What was understood of a log, for the user to check.

use serde::Serialize;

use crate::formats::read::cells::Table;
use crate::formats::read::roles::ColumnUse;
use crate::formats::read::{listed, quoted};
use crate::wording::{count, counted};

#[derive(Debug, Clone, Default, Serialize)]
pub struct ReadNotes {
    pub source: String,
    pub format: String,
    /// The rows that held data, used or not.
    pub rows: usize,
    pub columns: Vec<ColumnUse>,
    pub skipped_by_reason: Vec<Skipped>,
    #[serde(rename = "notes")]
    pub remarks: Vec<String>,
    /// Signs that the log may not mean what it was taken to.
    pub warnings: Vec<String>,
    /// What the source's lines are called.
    #[serde(skip)]
    pub line_word: &'static str,
    /// How many processors the log says that its machine had.
    #[serde(skip)]
    pub stated_machines: Option<usize>,
    /// The formats of the files, which `format` lists.
    #[serde(skip)]
    formats: Vec<String>,
    /// For each tally: what it counts, how many, and its place among the remarks.
    #[serde(skip)]
    tallied: Vec<(&'static str, usize, usize)>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Skipped {
    pub reason: &'static str,
    pub count: usize,
    pub first_line: Option<usize>,
}

impl ReadNotes {
    pub fn of(source: String) -> Self {
        Self { source, line_word: "line", ..Self::default() }
    }

    pub fn skipped(&self) -> usize {
        self.skipped_by_reason.iter().map(|skipped| skipped.count).sum()
    }

    /// Counts jobs left out.
    pub fn skip(&mut self, reason: &'static str, count: usize, line: Option<usize>) {
        match self.skipped_by_reason.iter_mut().find(|skipped| skipped.reason == reason) {
            Some(skipped) => skipped.count += count,
            None if count == 0 => {}
            None => self.skipped_by_reason.push(Skipped { reason, count, first_line: line }),
        }
    }

    /// Notes how many there were of something, in all files together, unless there were none.
    pub fn tally(&mut self, more: usize, what: &'static str) {
        if let Some((_, sum, place)) = self.tallied.iter_mut().find(|(own, ..)| *own == what) {
            *sum += more;
            self.remarks[*place] = format!("{what}: {}", count(*sum));
        } else if more > 0 {
            self.tallied.push((what, more, self.remarks.len()));
            self.remarks.push(format!("{what}: {}", count(more)));
        }
    }

    /// Adds a note, unless another file has brought the same.
    pub fn remark(&mut self, remark: String) {
        self.remarks.extend((!self.remarks.contains(&remark)).then_some(remark));
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
    }

    pub fn add_format(&mut self, format: String) {
        self.formats.extend((!self.formats.contains(&format)).then_some(format));
        self.format = self.formats.join("; ");
    }

    /// Says what was passed over around a table's rows.
    pub fn add_layout(&mut self, table: &Table) {
        self.tally(table.lines_above(), "lines passed over above the header");
        self.tally(table.commented_rows(), "rows commented out with #");
        for join in table.joins() {
            let [date, time] = [join.date, join.time].map(|at| quoted(&table.columns()[at]));
            self.remark(format!("{date} and {time} are read as one date and time"));
        }
        let Some(walk) = table.walk().filter(|walk| walk.path().depth() > 0) else { return };
        let path = quoted(&walk.path().to_string());
        if !walk.other_lists.is_empty() {
            let others = listed(&walk.other_lists);
            self.remark(format!(
                "the jobs are those under {path}, and not {others}; --list chooses"
            ));
        }
        if let Some(&line) = walk.lacking.first() {
            self.warn(format!(
                "{} has {} without {path}, the first ending on line {line}; the export may be \
                 incomplete",
                table.name(),
                counted(walk.lacking.len(), "object"),
            ));
        }
    }
}
