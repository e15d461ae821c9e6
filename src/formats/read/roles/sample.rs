//! The first rows of a table, by which its columns are judged.

use std::cell::OnceCell;

use anyhow::Result;

use super::filter::Filter;
use super::names::Name;
use crate::formats::read::cells::{Row, Table};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::values::{EPOCH_SECONDS, Shape, is_missing};
use crate::formats::read::{letters, limits};

const ROWS: usize = 1000;
/// The most that is kept, and the most that is read in search of a value for an empty column.
const KEPT_BYTES: usize = 16 << 20;
const SEARCHED_BYTES: usize = 64 << 20;

pub struct Sample {
    pub headings: Vec<String>,
    pub letters: Vec<String>,
    pub names: Vec<Name>,
    rows: Vec<Row>,
    profiles: Vec<OnceCell<Profile>>,
}

/// What a column holds.
#[derive(Debug, Default)]
pub struct Profile {
    /// For each row of the sample.
    pub shapes: Vec<Shape>,
    pub filled: usize,
    pub numbers: usize,
    pub durations: usize,
    pub dates: usize,
    pub objects: usize,
    /// Of the values above zero, or else zero.
    pub median: f64,
    pub least: f64,
    pub largest: f64,
}

impl Sample {
    /// Reads ahead, and further for as long as a column that might have a role has had no value.
    /// It holds only rows that `--where` keeps, unless there are none so near the top.
    pub fn of(table: &mut Table, options: &ReadOptions) -> Result<Self> {
        let conditions = if table.has_no_objects() { &[] } else { &options.conditions[..] };
        let filter = Filter::of(table, conditions)?;
        let sample = Self::of_kept(table, filter)?;
        match sample.rows.is_empty() && !conditions.is_empty() {
            true => Self::of_kept(table, Filter::default()),
            false => Ok(sample),
        }
    }

    fn of_kept(table: &mut Table, mut filter: Filter) -> Result<Self> {
        let might_serve = |heading: &String| {
            let name = Name::of(heading);
            [name.release(), name.size(), name.start(), name.end()].iter().any(Option::is_some)
                || name.hints_at_time()
        };
        let all = table.columns().iter().enumerate();
        let mut empty: Vec<_> =
            all.filter(|(_, heading)| might_serve(heading)).map(|(at, _)| at).collect();
        let (mut rows, mut seen, mut bytes) = (Vec::new(), 0, 0);
        let (mut kept, mut kept_bytes) = (0, 0);
        table.look_ahead(|row| {
            (seen, bytes) = (seen + 1, bytes + row.bytes());
            let is_far = seen == limits::SAMPLED_ROWS || bytes > SEARCHED_BYTES;
            if !filter.keeps(row) {
                return is_far;
            }
            (kept, kept_bytes) = (kept + 1, kept_bytes + row.bytes());
            let (wanted, before) = (kept <= ROWS && kept_bytes < KEPT_BYTES, empty.len());
            empty.retain(|&column| is_missing(row.cell(column)));
            if row.damage.is_none() && (wanted || empty.len() < before) {
                rows.push(row.clone());
            }
            is_far || (!wanted && empty.is_empty())
        })?;
        let headings = table.columns().to_vec();
        Ok(Self {
            letters: headings.iter().map(|heading| letters(heading)).collect(),
            names: headings.iter().map(|heading| Name::of(heading)).collect(),
            profiles: headings.iter().map(|_| OnceCell::new()).collect(),
            headings,
            rows,
        })
    }

    pub fn columns(&self) -> std::ops::Range<usize> {
        0..self.headings.len()
    }

    /// The column with this heading, whatever its case and punctuation.
    pub fn position(&self, heading: &str) -> Option<usize> {
        let exact = self.headings.iter().position(|own| own == heading);
        exact.or_else(|| self.letters.iter().position(|own| *own == letters(heading)))
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cell(column))
    }

    pub fn is_empty(&self, column: usize) -> bool {
        !self.rows.is_empty() && self.cells(column).all(is_missing)
    }

    pub fn profile(&self, column: usize) -> &Profile {
        self.profiles[column]
            .get_or_init(|| Profile::of(self.cells(column).map(Shape::of).collect()))
    }

    /// How many rows have the value of an earlier row that differs in some other way.
    pub fn repeats(&self, column: usize) -> usize {
        let mut first = foldhash::HashMap::<&str, &Row>::default();
        let filled = self.rows.iter().filter(|row| !row.cell(column).is_empty());
        filled
            .filter(|row| !first.entry(row.cell(column)).or_insert(row).cells().eq(row.cells()))
            .count()
    }

    /// The values of two columns, in the rows that have both.
    pub fn pairs(&self, first: usize, second: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
        let shapes = self.profile(first).shapes.iter().zip(&self.profile(second).shapes);
        shapes.filter_map(|(first, second)| first.value().zip(second.value()))
    }

    /// Whether `later` is on the clock of `earlier`, at or after it in nearly every row, and not
    /// just the same.
    pub fn follows(&self, later: usize, earlier: usize) -> bool {
        let gaps =
            self.pairs(later, earlier).filter(|&(to, _)| to > 0.0).map(|(to, from)| to - from);
        self.profile(later).is_absolute() == self.profile(earlier).is_absolute()
            && gaps.clone().any(|gap| gap > 0.0)
            && 10 * gaps.clone().filter(|&gap| gap < 0.0).count() <= gaps.count()
    }
}

impl Profile {
    fn of(shapes: Vec<Shape>) -> Self {
        let count = |is_it: fn(&Shape) -> bool| shapes.iter().filter(|shape| is_it(shape)).count();
        let mut values: Vec<_> = shapes.iter().filter_map(|shape| shape.value()).collect();
        values.retain(|&value| value > 0.0);
        values.sort_by(f64::total_cmp);
        Self {
            filled: count(|shape| *shape != Shape::Missing),
            numbers: count(|shape| matches!(shape, Shape::Number(_))),
            durations: count(|shape| matches!(shape, Shape::Duration(_))),
            dates: count(|shape| matches!(shape, Shape::Date(_))),
            objects: count(|shape| *shape == Shape::Object),
            median: values.get(values.len() / 2).copied().unwrap_or(0.0),
            least: values.first().copied().unwrap_or(0.0),
            largest: values.last().copied().unwrap_or(0.0),
            shapes,
        }
    }

    /// Whether this many are most of its values. Of no values, anything is.
    pub fn mostly(&self, count: usize) -> bool {
        2 * count > self.filled || self.filled == 0
    }

    pub fn is_dated(&self) -> bool {
        2 * self.dates > self.filled
    }

    /// Whether it holds dates, or counts since 1970.
    pub fn is_absolute(&self) -> bool {
        self.is_dated() || (self.is_amount() && self.median >= EPOCH_SECONDS)
    }

    /// Whether it holds numbers or durations.
    pub fn is_amount(&self) -> bool {
        self.mostly(self.numbers + self.durations)
    }

    /// Whether it could hold points in time, and not just flags such as 0 and 1.
    pub fn is_clock(&self) -> bool {
        self.is_dated() || (self.is_amount() && (self.largest > 1.0 || self.filled == 0))
    }
}
