//! The columns that make a job.

mod find;
mod release;
mod rivals;
mod times;
mod weights;

use serde::Serialize;

use super::filter::Filter;
use super::schema::{Is, Then, Unfinished};
use crate::formats::read::values::Unit;

/// A column of times, and what its bare numbers count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TimeColumn {
    pub column: usize,
    pub unit: Unit,
    /// Whether nothing says what the unit is, so that it is seconds by default.
    pub is_unit_assumed: bool,
}

/// The columns of a job's times. There is a size, or a start and an end, or both.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Times {
    pub release: TimeColumn,
    /// What must be taken off that column where it is really the start, or the end.
    pub release_less: Option<TimeColumn>,
    /// Whether releases count from 1970, so that a time of 0 is none.
    pub has_epoch_releases: bool,
    /// Whether the start stands in for a release that the log lacks.
    pub lacks_waits: bool,
    pub size: Option<TimeColumn>,
    pub start: Option<TimeColumn>,
    pub end: Option<TimeColumn>,
    pub wait: Option<TimeColumn>,
    pub flow: Option<TimeColumn>,
    pub pause: Option<TimeColumn>,
}

/// Where a job's weight comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Weight {
    Equal,
    Column {
        column: usize,
        /// In JSON a row may leave its weight out. In a table, an empty cell is more likely a slip.
        is_optional: bool,
        /// Whether it is a priority that we picked ourselves, which may be a mere rank.
        is_priority: bool,
    },
    /// A map's number for the job's tier.
    Mapped,
    Deadline(Deadline),
}

/// A column of deadlines. A row without one is background work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Deadline {
    pub at: TimeColumn,
    /// Whether the user said that it holds moments, and not lengths of time.
    pub is_due: bool,
    /// In our own files, the weight that each job really had.
    pub weight: Option<usize>,
}

/// What it means when two jobs have one id.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Repeats {
    Invalid,
    /// The column is no id after all.
    Number,
    /// It is one job listed twice, or else another run of it.
    Reconcile,
}

#[derive(Debug, Clone)]
pub struct Fields {
    pub id: Option<usize>,
    pub id_scope: Option<usize>,
    pub repeats: Repeats,
    pub times: Times,
    /// Whether the user chose the column of ends.
    pub is_end_named: bool,
    pub weight: Weight,
    pub tier: Option<usize>,
    pub estimate: Option<TimeColumn>,
    pub kind: Option<usize>,
    pub kind_until: &'static str,
    pub processors: Option<usize>,
    /// Whether a job takes a machine for each of its processors.
    pub has_widths: bool,
    pub needs: Option<usize>,
    pub pool: Option<usize>,
    pub filter: Filter,
    pub state: Option<usize>,
    pub unfinished: Unfinished,
    /// Whether the source is known, and with it the units.
    pub has_known_units: bool,
    /// Pairs of a column and one that serves where a row has nothing in the first.
    pub fallbacks: Vec<(usize, usize)>,
    /// Those of the source's rules whose columns the table has.
    pub rules: Vec<(Vec<(usize, Is)>, Then)>,
    /// The flag that would give deadlines from a column that the table has.
    pub deadline_flag: Option<String>,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ColumnUse {
    pub role: &'static str,
    pub column: String,
    pub unit: Option<&'static str>,
}

impl Times {
    /// The column that holds the size, or the end from which it is worked out.
    pub fn size_column(&self) -> usize {
        self.size.or(self.end).unwrap_or(self.release).column
    }

    /// Whether there is more than a release and a size.
    pub fn has_runs(&self) -> bool {
        self.start.or(self.end).or(self.wait).or(self.flow).is_some()
    }
}

impl std::fmt::Display for ColumnUse {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} = {}", self.role, self.column)?;
        self.unit.map_or(Ok(()), |unit| write!(f, " ({unit})"))
    }
}

impl Weight {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Column { .. })
    }

    pub fn column(self) -> Option<usize> {
        match self {
            Self::Column { column, .. } => Some(column),
            Self::Deadline(deadline) => Some(deadline.at.column),
            Self::Equal | Self::Mapped => None,
        }
    }
}

impl Fields {
    /// The columns whose numbers and times a job cannot do without.
    pub fn value_columns(&self) -> Vec<usize> {
        let Times { release, size, start, .. } = self.times;
        let times = [Some(release), start.filter(|_| size.is_none()), self.estimate];
        let times = times.into_iter().flatten().map(|timed| timed.column);
        times.chain([self.times.size_column()]).chain(self.weight.column()).collect()
    }

    /// The size's column, if a job is no more than a release, a size, and perhaps a weight and an
    /// estimate, each as its column has it.
    pub fn plain_size(&self) -> Option<TimeColumn> {
        let has_plain_weight = self.weight == Weight::Equal || self.weight.is_numeric();
        let has_fallbacks = self.times.has_epoch_releases && !self.fallbacks.is_empty();
        let has_more = has_fallbacks || self.processors.is_some() || self.times.has_runs();
        let has_more = has_more || self.needs.is_some() || self.sorts_rows();
        self.times.size.filter(|_| has_plain_weight && !has_more)
    }

    /// Whether rows are kept or dropped, or dealt to pools, by their cells.
    pub fn sorts_rows(&self) -> bool {
        self.pool.is_some() || !self.filter.is_empty()
    }

    /// Every column that is looked at.
    pub fn columns(&self) -> Vec<usize> {
        let Times { start, end, wait, flow, pause, .. } = self.times;
        let times = [start, end, wait, flow, pause].map(|timed| Some(timed?.column));
        let others = [self.id, self.id_scope, self.tier, self.kind, self.processors, self.state];
        let mut all = self.value_columns();
        all.extend(self.needs.into_iter().chain(self.pool).chain(self.filter.columns()));
        if let Weight::Deadline(deadline) = self.weight {
            all.extend(deadline.weight);
        }
        all.extend(times.into_iter().chain(others).flatten());
        all.extend(self.fallbacks.iter().map(|&(_, other)| other));
        all.extend(self.rules.iter().flat_map(|(tests, _)| tests).map(|&(column, _)| column));
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The flag that chooses another column in place of this one.
    pub fn flag_for(&self, column: usize) -> Option<&'static str> {
        let Times { release, size, start, end, .. } = self.times;
        let at = |timed: Option<TimeColumn>| Some(timed?.column);
        let flags = [
            (Some(release.column), "--release-column"),
            (at(size), "--size-column"),
            (at(start), "--start-column"),
            (at(end), "--end-column"),
            (at(self.estimate), "--estimate-column"),
            (self.processors.filter(|_| self.has_widths), "--slots-column"),
            (self.processors, "--processors-column"),
            (self.needs, "--needs-column"),
        ];
        flags.into_iter().find(|&(own, _)| own == Some(column)).map(|(_, flag)| flag)
    }

    pub fn describe(&self, headings: &[String], has_dates: bool) -> Vec<ColumnUse> {
        let Times { release, size, start, end, wait, .. } = self.times;
        let plain = |role, column: Option<usize>| {
            Some(ColumnUse { role, column: headings[column?].clone(), unit: None })
        };
        let timed = |role, timed: Option<TimeColumn>, is_dated: bool| {
            let unit = Some(if is_dated { "dates" } else { timed?.unit.name });
            Some(ColumnUse { unit, ..plain(role, Some(timed?.column))? })
        };
        let mut release = timed("release", Some(release), has_dates);
        if let (Some(release), Some(less)) = (&mut release, self.times.release_less) {
            release.column += &format!(" - {}", headings[less.column]);
        }
        let weight = match self.weight {
            Weight::Deadline(Deadline { at, is_due: true, .. }) => {
                timed("due", Some(at), has_dates)
            }
            Weight::Deadline(Deadline { at, .. }) => timed("deadline", Some(at), false),
            Weight::Mapped => plain("weight", self.tier),
            weight => plain("weight", weight.column()),
        };
        let uses = [
            plain("id", self.id),
            release,
            timed("size", size, false),
            timed("start", start, has_dates),
            timed("end", end, has_dates),
            timed("wait", wait.filter(|_| start.is_none()), false),
            weight,
            plain("weight", if let Weight::Deadline(it) = self.weight { it.weight } else { None }),
            plain("tier", self.tier.filter(|_| self.weight != Weight::Mapped)),
            timed("estimate", self.estimate, false),
            plain("kind", self.kind),
            plain(if self.has_widths { "slots" } else { "processors" }, self.processors),
            plain("needs", self.needs),
            plain("pool", self.pool),
        ];
        uses.into_iter().flatten().collect()
    }
}
