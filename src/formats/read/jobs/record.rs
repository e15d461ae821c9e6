//! The job that a row makes.

use super::cells::Cells;
use super::timing::{self, Timing};
use crate::formats::read::cells::{Parsed, RowError};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{Deadline, Fields, TimeColumn, Weight};
use crate::formats::read::values::{EPOCH_SECONDS, Moment, labels};
use crate::model::{Job, Kind, Labels, ModelError};

/// A row's job, before the first release is known.
#[derive(Debug, Clone, Copy)]
pub struct Record {
    /// Its release counts the column's unit, or is zero where there is a `date`.
    pub job: Job,
    pub date: Option<i64>,
    pub estimate: Option<f64>,
    /// The seconds from the release to the recorded start and end.
    pub run: Option<[f64; 2]>,
    /// The run time by the size column and by the start and end, where the row has both.
    pub run_times: Option<[f64; 2]>,
    pub is_parallel: bool,
    pub weight_source: WeightSource,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum WeightSource {
    Given,
    /// It weighs 1 for want of a value, or of a place for its label in the map.
    Default,
    /// Its priority is zero or less, so the priorities are ranks and not weights.
    Rank,
    /// It has no deadline, and is weighed once those of the others are known.
    Background,
}

impl Record {
    pub fn of(job: Job) -> Self {
        let (date, estimate, run, run_times) = (None, None, None, None);
        Self {
            job,
            date,
            estimate,
            run,
            run_times,
            is_parallel: false,
            weight_source: WeightSource::Given,
        }
    }

    /// The job of a row, or the reason why it has none to give.
    #[inline(always)]
    pub fn read(
        fields: &Fields,
        cells: &mut impl Cells,
        options: &ReadOptions,
    ) -> Parsed<Result<Self, &'static str>> {
        let timing = match timing::read(fields, cells)? {
            Ok(timing) => timing,
            Err(reason) => return Ok(Err(reason)),
        };
        let (release, date) = match timing.release {
            Moment::Count(count) => (count, None),
            Moment::Date(date) => (0.0, Some(date)),
        };
        let are_needed = fields.has_widths || options.serial_only || options.times_processors;
        let processors =
            fields.processors.map_or(Ok(1.0), |at| processors(cells, at, are_needed))?;
        let scale = if options.times_processors { processors } else { 1.0 };
        let Urgency { weight, source: weight_source, deadline } =
            urgency(fields, cells, &timing, options)?;
        let estimate = match fields.estimate {
            Some(at) if !cells.is_empty(at.column) => Some(scale * cells.seconds(at)?),
            _ => None,
        };
        let job = Job::new(release, scale * timing.size, weight);
        let mut job = job.map_err(|error| row_error(fields, &error))?;
        if let Some(column) = fields.kind {
            job = job.with_kind(Kind::named(kind_name(cells.text(column), fields.kind_until)));
        }
        if let Some(deadline) = deadline {
            job = job.with_deadline(deadline).map_err(|error| row_error(fields, &error))?;
        }
        if fields.has_widths {
            job = job
                .with_slots(processors.ceil() as u32)
                .map_err(|error| row_error(fields, &error))?;
        }
        if let Some(column) = fields.needs {
            job = job.with_needs(needs(cells, column)?);
        }
        let (run, run_times) = (timing.run, timing.span.map(|span| [timing.size, span]));
        Ok(Ok(Self {
            job,
            date,
            estimate,
            run,
            run_times,
            is_parallel: processors > 1.0,
            weight_source,
        }))
    }
}

#[inline]
pub fn kind_name<'a>(cell: &'a str, until: &str) -> &'a str {
    let cut = (!until.is_empty()).then(|| cell.split_once(until)).flatten();
    cut.map_or(cell, |(name, _)| name)
}

/// The model's refusal of a value, traced to its cell.
#[cold]
pub fn row_error(fields: &Fields, error: &ModelError) -> Box<RowError> {
    let column = match error {
        ModelError::OutOfRange { field: "release", .. } => Some(fields.times.release.column),
        ModelError::OutOfRange { field: "weight" | "deadline", .. } => fields.weight.column(),
        ModelError::OutOfRange { field: "slots", .. } => fields.processors,
        ModelError::OutOfRange { field: "estimate", .. } => fields.estimate.map(|at| at.column),
        _ => None,
    };
    RowError::out_of_range(column.unwrap_or(fields.times.size_column()), error)
}

struct Urgency {
    weight: f64,
    source: WeightSource,
    deadline: Option<f64>,
}

impl Urgency {
    fn of_weight(weight: Option<f64>) -> Self {
        let source = if weight.is_some() { WeightSource::Given } else { WeightSource::Default };
        Self { weight: weight.unwrap_or(1.0), source, deadline: None }
    }

    /// An infinite deadline is none.
    fn of_deadline(seconds: f64) -> Self {
        match seconds.is_finite() {
            true => Self { deadline: Some(seconds), ..Self::of_weight(Some(seconds.recip())) },
            false => Self { source: WeightSource::Background, ..Self::of_weight(None) },
        }
    }
}

#[inline(always)]
fn urgency(
    fields: &Fields,
    cells: &mut impl Cells,
    timing: &Timing,
    options: &ReadOptions,
) -> Parsed<Urgency> {
    let weight = match fields.weight {
        Weight::Equal => Some(1.0),
        Weight::Column { column, is_optional: true, .. } if cells.is_empty(column) => None,
        Weight::Column { column, is_priority, .. } => match cells.number(column) {
            Ok(..=0.0) if is_priority => {
                return Ok(Urgency { source: WeightSource::Rank, ..Urgency::of_weight(None) });
            }
            number => Some(number.map_err(suggest("--weight-map high=100,low=1"))?),
        },
        Weight::Mapped => {
            let label = fields.tier.map_or("", |column| cells.text(column));
            if let Some(seconds) = options.deadline_map.as_ref().and_then(|map| map.get(label)) {
                return Ok(Urgency::of_deadline(seconds));
            }
            options.weight_map.as_ref().and_then(|map| map.get(label))
        }
        Weight::Deadline(column) => {
            let seconds = deadline(cells, column, timing.release, fields.times.release)?;
            let urgency = Urgency::of_deadline(seconds);
            let Some(at) = column.weight.filter(|&at| !cells.is_missing(at)) else {
                return Ok(urgency);
            };
            return Ok(Urgency {
                weight: cells.number(at)?,
                source: WeightSource::Given,
                ..urgency
            });
        }
    };
    Ok(Urgency::of_weight(weight))
}

/// The seconds allowed to a job, which are infinite if it has no deadline. A date is a moment,
/// whichever flag named its column.
fn deadline(
    cells: &mut impl Cells,
    Deadline { at, is_due, .. }: Deadline,
    release: Moment,
    releases: TimeColumn,
) -> Parsed<f64> {
    if cells.is_missing(at.column) {
        return Ok(f64::INFINITY);
    }
    let read = cells.moment(at);
    let is_early =
        |count: f64| at.unit.in_seconds(count).min(release.seconds(releases.unit)) < EPOCH_SECONDS;
    let seconds =
        match if is_due { read } else { read.map_err(suggest("--deadline-map gold=10m,*=2h")) }? {
            Moment::Count(count) if !is_due && is_early(count) => Some(cells.seconds(at)?),
            due => release.until(releases.unit, due, at.unit),
        };
    let problem = match is_due {
        true => "must be a moment after the release; --deadline-column reads lengths of time",
        false => "must be a length of time above zero, or a date after the release",
    };
    seconds.filter(|&seconds| seconds > 0.0).ok_or_else(|| RowError::in_cell(at.column, problem))
}

/// A job's processors, or 1 where the log does not know. They matter only to some flags.
#[inline]
fn processors(cells: &mut impl Cells, column: usize, are_needed: bool) -> Parsed<f64> {
    if let Some(count) = cells.digits(column) {
        return Ok(count.max(1).into());
    }
    let cell = cells.text(column);
    // Slurm shortens large counts, to `2K` or `1.50K`.
    let (digits, scale) = cell.strip_suffix('K').map_or((cell, 1.0), |digits| (digits, 1024.0));
    let count = match fast_float2::parse::<f64, _>(digits) {
        Ok(count) => count * scale,
        Err(_) if cells.is_missing(column) || !are_needed => 1.0,
        Err(_) => cells.number(column)?,
    };
    Ok(count.max(1.0))
}

/// The words of a cell, which may be a JSON list. Logs write -1 for none.
fn needs(cells: &mut impl Cells, column: usize) -> Parsed<Labels> {
    if cells.is_missing(column) || cells.text(column) == "-1" {
        return Ok(Labels::NONE);
    }
    labels(cells.text(column)).map_err(|error| RowError::out_of_range(column, &error))
}

fn suggest(map: &'static str) -> impl Fn(Box<RowError>) -> Box<RowError> {
    move |mut error| {
        if !error.is_ambiguous {
            error.advice = Some(format!("for labels, pass a map such as {map}"));
        }
        error
    }
}
