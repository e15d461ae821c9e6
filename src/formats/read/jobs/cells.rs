//! The values of one row, whether they are text or typed.

use crate::formats::read::cells::typed::{TypedRow, Value};
use crate::formats::read::cells::{Parsed, Row, RowError};
use crate::formats::read::roles::TimeColumn;
use crate::formats::read::values::{Moment, Notation, is_missing};

pub trait Cells {
    fn text(&mut self, column: usize) -> &str;
    /// Whether the cell has no value, or a word that says so.
    fn is_missing(&mut self, column: usize) -> bool;
    fn is_empty(&mut self, column: usize) -> bool;
    /// The value, if it is quickly seen to be a whole number that needs no thought.
    #[inline(always)]
    fn digits(&self, _column: usize) -> Option<u32> {
        None
    }
    fn number(&mut self, column: usize) -> Parsed<f64>;
    fn seconds(&mut self, at: TimeColumn) -> Parsed<f64>;
    fn moment(&mut self, at: TimeColumn) -> Parsed<Moment>;
    /// What `read` gives, for a column that a job can do without. `Ok(None)` is a value that cannot
    /// be read, which must not spoil the row.
    fn optional<T>(&mut self, read: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>>;
}

pub struct TextCells<'a> {
    pub row: &'a Row,
    pub notation: &'a mut Notation,
    /// The notation for optional columns.
    pub lenient: &'a mut Notation,
}

impl Cells for TextCells<'_> {
    #[inline(always)]
    fn digits(&self, column: usize) -> Option<u32> {
        self.row.digits(column)
    }

    #[inline(always)]
    fn text(&mut self, column: usize) -> &str {
        self.row.cell(column)
    }

    #[inline(always)]
    fn is_missing(&mut self, column: usize) -> bool {
        is_missing(self.row.cell(column))
    }

    #[inline(always)]
    fn is_empty(&mut self, column: usize) -> bool {
        self.row.cell(column).is_empty()
    }

    #[inline(always)]
    fn number(&mut self, column: usize) -> Parsed<f64> {
        self.notation.number(self.row, column)
    }

    #[inline(always)]
    fn seconds(&mut self, at: TimeColumn) -> Parsed<f64> {
        self.notation.seconds(self.row, at.column, at.unit)
    }

    #[inline(always)]
    fn moment(&mut self, at: TimeColumn) -> Parsed<Moment> {
        self.notation.moment(self.row, at.column, at.unit)
    }

    #[inline(always)]
    fn optional<T>(&mut self, read: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        std::mem::swap(&mut self.notation, &mut self.lenient);
        let mut value = read(self);
        if value.as_ref().is_err_and(|error| error.is_ambiguous) {
            // The other columns may have settled it since.
            *self.notation = self.lenient.lenient();
            value = read(self);
        }
        std::mem::swap(&mut self.notation, &mut self.lenient);
        Ok(value.ok())
    }
}

/// Typed values as they are. Whatever needs more thought is an error, and its row is read again as
/// text.
pub struct TypedCells<'a> {
    pub row: TypedRow<'a>,
    pub notation: &'a mut Notation,
    pub lenient: &'a mut Notation,
    pub buffer: &'a mut String,
}

impl Cells for TypedCells<'_> {
    #[inline(always)]
    fn text(&mut self, column: usize) -> &str {
        self.row.get(column).text(self.buffer)
    }

    #[inline(always)]
    fn is_missing(&mut self, column: usize) -> bool {
        match self.row.get(column) {
            Value::Text(text) => is_missing(text),
            value => matches!(value, Value::Missing),
        }
    }

    #[inline(always)]
    fn is_empty(&mut self, column: usize) -> bool {
        matches!(self.row.get(column), Value::Missing | Value::Text(""))
    }

    #[inline(always)]
    fn number(&mut self, column: usize) -> Parsed<f64> {
        self.row.get(column).number().ok_or_else(|| RowError::in_row(""))
    }

    #[inline(always)]
    fn seconds(&mut self, at: TimeColumn) -> Parsed<f64> {
        match self.row.get(at.column) {
            Value::Duration(nanoseconds) => Ok(nanoseconds as f64 / 1e9),
            _ => self.number(at.column).map(|count| at.unit.in_seconds(count)),
        }
    }

    #[inline(always)]
    fn moment(&mut self, at: TimeColumn) -> Parsed<Moment> {
        match self.row.get(at.column) {
            Value::Date { nanoseconds, is_utc } => {
                let instant = self.notation.typed_instant(nanoseconds, is_utc);
                instant.map(Moment::Date).ok_or_else(|| RowError::in_row(""))
            }
            Value::Duration(_) => {
                self.seconds(at).map(|seconds| Moment::Count(at.unit.count_in(seconds)))
            }
            _ => self.number(at.column).map(Moment::Count),
        }
    }

    #[inline(always)]
    fn optional<T>(&mut self, read: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        std::mem::swap(&mut self.notation, &mut self.lenient);
        let value = read(self);
        std::mem::swap(&mut self.notation, &mut self.lenient);
        value.map(Some)
    }
}
