//! Columns on their way in from Python, for the library's readers.

mod arrow;
mod objects;

use std::iter::repeat_n;

use flowtime::formats::{Column, Values};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::arrow::Import;

/// Gathers columns, which one reading then takes.
#[pyclass(module = "flowtime._native")]
pub struct Frame {
    /// What messages call it.
    pub name: String,
    pub columns: Vec<Converted>,
}

/// A column for the readers, and what they will not know of it.
pub struct Converted {
    pub column: Column,
    pub name: String,
    /// Whether it holds whole numbers, and not text that spells them.
    pub is_whole: bool,
    /// Why it could not be converted.
    pub problem: Option<&'static str>,
}

/// Why a column cannot be converted, and how many rows it has.
struct Unreadable(&'static str, usize);

#[pymethods]
impl Frame {
    #[new]
    fn new(name: String) -> Self {
        Self { name, columns: Vec::new() }
    }

    /// Add every column of an Arrow stream.
    fn add_table(&mut self, py: Python<'_>, table: &Bound<'_, PyAny>) -> PyResult<()> {
        let import = Import::new(table)?;
        let read = |field| arrow::column(None, field);
        let columns =
            py.detach(|| Some(import.columns()?.into_iter().map(read).collect::<Vec<_>>()));
        let lone = || PyTypeError::new_err(format!("{} is one column, not a table", self.name));
        self.columns.extend(columns.ok_or_else(lone)?);
        Ok(())
    }

    /// Add an Arrow stream of one column.
    fn add_stream(
        &mut self,
        py: Python<'_>,
        name: &str,
        column: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let import = Import::new(column)?;
        self.columns.push(py.detach(|| arrow::column(Some(name), import.column())));
        Ok(())
    }

    /// Add 64-bit numbers. A date or a duration counts units of so many `nanoseconds`. `missing` is
    /// empty, or has a byte for each row.
    #[pyo3(signature = (name, meaning, data, missing = &[][..], nanoseconds = 1))]
    fn add_buffer(
        &mut self,
        name: &str,
        meaning: &str,
        data: &[u8],
        missing: &[u8],
        nanoseconds: i64,
    ) {
        let words = data.as_chunks().0.iter().copied();
        let is_missing = |row| missing.get(row).is_some_and(|&byte| byte != 0);
        // NumPy's "not a time" is the least count.
        let counts =
            words.clone().map(i64::from_ne_bytes).enumerate().map(|(row, count)| {
                (count != i64::MIN && !is_missing(row)).then_some(count.into())
            });
        let values = match meaning {
            "float" => Ok(Values::Floats(words.map(f64::from_ne_bytes).collect())),
            "integer" => Ok(Values::Integers(words.map(i64::from_ne_bytes).collect())),
            "duration" => durations(counts, nanoseconds),
            _ => dates(counts, nanoseconds, meaning == "utc"),
        };
        self.columns.push(column(name, values, missing.iter().map(|&byte| byte != 0)));
    }

    /// Add Python objects.
    fn add_objects(
        &mut self,
        name: &str,
        objects: &Bound<'_, PyList>,
        missing: &[u8],
    ) -> PyResult<()> {
        self.columns.push(objects::column(name, objects, missing)?);
        Ok(())
    }
}

/// A column that we cannot convert becomes text that says why. The readers then refuse it if it has
/// a role, and pass over it if it has none. To leave it out would drop weights in silence.
fn column(
    name: &str,
    values: Result<Values, Unreadable>,
    nulls: impl Iterator<Item = bool>,
) -> Converted {
    let problem = values.as_ref().err().map(|&Unreadable(why, _)| why);
    let values =
        values.unwrap_or_else(|Unreadable(why, rows)| Values::Text(repeat_n(why, rows).collect()));
    let is_whole = matches!(values, Values::Integers(_));
    let (column, nulls) = (Column::new(name, values), nulls.collect::<Vec<_>>());
    let column = if nulls.contains(&true) { column.with_nulls(nulls) } else { column };
    Converted { column, name: name.to_owned(), is_whole, problem }
}

fn dates(
    counts: impl Iterator<Item = Option<i128>>,
    unit: i64,
    is_utc: bool,
) -> Result<Values, Unreadable> {
    in_nanoseconds(counts, unit)
        .map(|nanoseconds| Values::Dates { nanoseconds, is_utc })
        .map_err(|rows| Unreadable("<some date in this column is before 1678 or after 2261>", rows))
}

fn durations(counts: impl Iterator<Item = Option<i128>>, unit: i64) -> Result<Values, Unreadable> {
    in_nanoseconds(counts, unit)
        .map(Values::Durations)
        .map_err(|rows| Unreadable("<some duration in this column is over 292 years>", rows))
}

/// The counts in nanoseconds, or how many there are if some do not fit.
fn in_nanoseconds(
    counts: impl Iterator<Item = Option<i128>>,
    unit: i64,
) -> Result<Vec<i64>, usize> {
    let mut all_fit = true;
    let scaled = counts.map(|count| {
        let scaled = count.map(|count| i64::try_from(count * i128::from(unit)));
        all_fit &= !matches!(scaled, Some(Err(_)));
        scaled.and_then(Result::ok).unwrap_or(i64::MIN)
    });
    let scaled: Vec<_> = scaled.collect();
    if all_fit { Ok(scaled) } else { Err(scaled.len()) }
}
