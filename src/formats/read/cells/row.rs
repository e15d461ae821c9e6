//! One row of a table, and what can be wrong with it.

use std::ops::Range;

use super::digits::{above_nine, each, value_of};
use crate::formats::write::rows::needs_guard;
use crate::model::ModelError;

/// A row's cells. One `Row` is filled again and again, so reading allocates nothing.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub(super) text: String,
    pub(super) spans: Vec<Range<usize>>,
    /// The line on which it begins.
    pub line: usize,
    /// Why its cells cannot be matched to the columns.
    pub damage: Option<String>,
}

impl Row {
    #[inline]
    pub(super) fn reset(&mut self, line: usize) {
        self.text.clear();
        self.spans.clear();
        self.line = line;
        self.damage = None;
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.spans[..])
    }

    /// How many cells it has.
    #[inline]
    pub fn width(&self) -> usize {
        self.spans.len()
    }

    /// A cell without the spaces around it. Cells past the end of the row are empty.
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &str {
        let Some(span) = self.spans.get(column) else { return "" };
        trimmed(&self.text[span.clone()])
    }

    /// The value of a cell of one to eight digits, found with no branch on how many. Near the end
    /// of the row there is none.
    #[inline(always)]
    pub fn digits(&self, column: usize) -> Option<u32> {
        let span = self.spans.get(column).filter(|span| (1..=8).contains(&span.len()))?;
        let word = u64::from_le_bytes(*self.text.as_bytes().get(span.start..)?.first_chunk()?);
        let digits = (word ^ each(b'0')) << (64 - 8 * span.len());
        (above_nine(digits) == 0).then(|| value_of(digits))
    }

    /// The cell of a column that the table may lack, unless it is empty.
    #[inline]
    pub fn filled(&self, column: Option<usize>) -> Option<&str> {
        column.map(|column| self.cell(column)).filter(|cell| !cell.is_empty())
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn set(&mut self, column: usize, value: &str) {
        if self.spans.len() <= column {
            self.spans.resize(column + 1, 0..0);
        }
        self.spans[column] = self.text.len()..self.text.len() + value.len();
        self.text.push_str(value);
    }

    /// Sets a cell to text that may span lines. Tables give LF for every kind of line end, and ids
    /// must match theirs.
    pub(super) fn set_lines(&mut self, column: usize, text: &str) {
        match text.contains('\r') {
            true => self.set(column, &text.replace("\r\n", "\n").replace('\r', "\n")),
            false => self.set(column, text),
        }
    }

    /// Gives the cell `to` the value of the cell `from`.
    pub fn copy(&mut self, from: usize, to: usize) {
        self.set(to, "");
        self.spans[to] = self.spans.get(from).cloned().unwrap_or_default();
    }

    /// Takes off the apostrophe that keeps a spreadsheet from running a cell as a formula.
    pub fn unguard(&mut self, column: usize) {
        if let Some(text) = self.cell(column).strip_prefix('\'')
            && needs_guard(text)
        {
            let text = text.to_owned();
            self.set(column, &text);
        }
    }

    /// Joins a cell and the `extra` cells after it, with what separated them.
    pub fn join(&mut self, column: usize, extra: usize) {
        self.spans[column].end = self.spans[column + extra].end;
        self.spans.drain(column + 1..=column + extra);
    }
}

/// A column of dates and one of times of day, which are read as one into either of them.
#[derive(Debug, Clone, Copy)]
pub struct Join {
    pub date: usize,
    pub time: usize,
    pub into: usize,
}

impl Join {
    /// A date without the midnight that a spreadsheet gives it.
    pub fn day(cell: &str) -> &str {
        cell.strip_suffix("00:00:00").map_or(cell, |day| day.trim_end_matches([' ', 'T']))
    }

    /// Without a time of day, the event has no moment.
    #[cold]
    pub(super) fn apply(self, row: &mut Row) {
        let (day, time) = (Self::day(row.cell(self.date)), row.cell(self.time));
        let is_whole = [day, time].iter().all(|part| part.contains(|it: char| it.is_ascii_digit()));
        row.set(self.into, &if is_whole { format!("{day} {time}") } else { String::new() });
    }
}

/// A cell without the spaces around it.
#[inline(always)]
pub fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => trim(cell),
    }
}

/// Files that were joined have byte-order marks in the middle, and fixed-width exports have NULs.
#[cold]
fn trim(cell: &str) -> &str {
    cell.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\0'))
}

/// Why a row cannot be used.
#[derive(Debug)]
pub struct RowError {
    /// The cell at fault, whose value `problem` follows in the message.
    pub column: Option<usize>,
    pub problem: String,
    /// What to do about it, which follows `problem`.
    pub advice: Option<String>,
    /// Whether the cell has two readings. That is a fault of the file, which skipping cannot mend.
    pub is_ambiguous: bool,
}

impl RowError {
    #[cold]
    pub fn in_row(problem: impl Into<String>) -> Box<Self> {
        Box::new(Self { column: None, problem: problem.into(), advice: None, is_ambiguous: false })
    }

    #[cold]
    pub fn in_cell(column: usize, problem: impl Into<String>) -> Box<Self> {
        Box::new(Self { column: Some(column), ..*Self::in_row(problem) })
    }

    /// A cell whose value the model refuses.
    #[cold]
    pub fn out_of_range(column: usize, error: &ModelError) -> Box<Self> {
        match error {
            ModelError::OutOfRange { expected, .. } => {
                Self::in_cell(column, format!("must be {expected}"))
            }
            _ => Self::in_row(error.to_string()),
        }
    }
}

/// A value from a row, or its error. The error is boxed to keep the usual result in registers.
pub type Parsed<T> = Result<T, Box<RowError>>;
