//! Tables of jobs: of no known source, of one that a schema describes, our own schedules, and
//! Batsim's results.

use serde_json::Value;

use super::{Dialect, RowKind};
use crate::formats::read::cells::{Parsed, Row, Syntax, Table};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{self, Fields, Is, Sample, Schema, Then, Unfinished};
use crate::formats::read::values::is_missing;

static SCHEDULE: Schema =
    Schema { name: "a schedule", unfinished: Unfinished::Keep, ..Schema::UNKNOWN };
/// One that we wrote, whose further columns mean what they do here.
static OWN_SCHEDULE: Schema =
    Schema { deadline: &["deadline"], slots: &["slots"], needs: &["needs"], ..SCHEDULE };
static BATSIM_RESULTS: Schema = Schema { name: "Batsim results", ..SCHEDULE };

#[derive(Clone, Copy)]
pub enum Generic {
    Unknown,
    Source(&'static Schema),
    Schedule { status: usize, is_own: bool },
    BatsimResults,
}

impl Generic {
    pub fn of(sample: &Sample, options: &ReadOptions) -> Self {
        Self::of_results(&sample.headings)
            .or_else(|| roles::source_of(sample, options).map(Self::Source))
            .unwrap_or(Self::Unknown)
    }

    fn of_results(headings: &[String]) -> Option<Self> {
        let position = |name: &str| headings.iter().position(|heading| heading == name);
        let has = |names: &[&str]| names.iter().all(|name| position(name).is_some());
        if has(&["id", "status", "machine", "start", "end"]) {
            let is_own = has(&["release", "size", "weight", "speed", "reason"]);
            position("status").map(|status| Self::Schedule { status, is_own })
        } else {
            has(&["submission_time", "execution_time", "requested_number_of_resources"])
                .then_some(Self::BatsimResults)
        }
    }

    /// The syntax of lines under these headings.
    pub fn syntax(headings: &[String]) -> Syntax {
        match Self::of_results(headings) {
            Some(Self::Schedule { .. }) => Syntax::SCHEDULE,
            _ if roles::source_by_headings(headings).is_some_and(|source| source.is_unquoted) => {
                Syntax::UNQUOTED
            }
            _ => Syntax::SPREADSHEET,
        }
    }
}

impl Dialect for Generic {
    fn schema(&self) -> &'static Schema {
        match self {
            Self::Unknown => &Schema::UNKNOWN,
            Self::Source(schema) => schema,
            Self::Schedule { is_own: true, .. } => &OWN_SCHEDULE,
            Self::Schedule { .. } => &SCHEDULE,
            Self::BatsimResults => &BATSIM_RESULTS,
        }
    }

    fn name(&self, table: &Table) -> String {
        match self {
            Self::Unknown => table.format(),
            _ => format!("{} in {}", self.schema().name, table.format()),
        }
    }

    fn is_plain(&self) -> bool {
        matches!(self, Self::Unknown)
    }

    fn reads_every_column(&self) -> bool {
        matches!(self, Self::Schedule { .. })
    }

    #[inline]
    fn screen(&mut self, row: &mut Row, fields: &Fields) -> Parsed<RowKind> {
        Ok(match *self {
            _ if row.damage.is_some() => RowKind::Job,
            Self::Unknown => RowKind::Job,
            Self::Source(_) => apply_rules(row, fields),
            Self::Schedule { .. } | Self::BatsimResults => self.screen_result(row, fields),
        })
    }
}

impl Generic {
    fn screen_result(self, row: &mut Row, fields: &Fields) -> RowKind {
        [fields.id, fields.kind, fields.tier, fields.needs]
            .into_iter()
            .flatten()
            .for_each(|at| row.unguard(at));
        let size = row.cell(fields.times.size_column());
        // Early versions of Batsim write -1 for the times of a job that they rejected.
        if size.is_empty() || (matches!(self, Self::BatsimResults) && size.starts_with('-')) {
            return RowKind::Skip("that never ran");
        }
        // A job that was cut short has no flow time to compare.
        if let (Self::Schedule { status, .. }, Some(end), Some(_)) =
            (self, fields.times.end, fields.times.size)
            && ["rejected", "failed", "cancelled"].contains(&row.cell(status))
        {
            row.set(end.column, "");
        }
        RowKind::Job
    }
}

fn apply_rules(row: &mut Row, fields: &Fields) -> RowKind {
    let holds = |&(column, is): &(usize, Is)| {
        let cell = row.cell(column);
        let is_among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
        match is {
            Is::OneOf(words) => is_among(words),
            Is::NoneOf(words) => !is_missing(cell) && !is_among(words),
            Is::Blank => is_missing(cell),
        }
    };
    let Some((tests, then)) = fields.rules.iter().find(|(tests, _)| tests.iter().all(holds)) else {
        return RowKind::Job;
    };
    match (*then, fields.times.start, fields.times.end) {
        (Then::Skip(reason), ..) => return RowKind::Skip(reason),
        (Then::ReleaseAtStart, Some(start), _) => {
            row.copy(start.column, fields.times.release.column)
        }
        (Then::EndAtLatest(pointer), _, Some(end)) if !fields.is_end_named => {
            let items: Vec<Value> = serde_json::from_str(row.cell(tests[0].0)).unwrap_or_default();
            // Dates in UTC sort as text.
            let latest = items.iter().filter_map(|item| item.pointer(pointer)?.as_str()).max();
            latest.into_iter().for_each(|latest| row.set(end.column, latest));
        }
        _ => {}
    }
    RowKind::Job
}
