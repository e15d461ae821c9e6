//! The job that a row makes.

use super::cells::Cells;
use super::timing::{self, Timing};
use crate::formats::read::cells::{Parsed, RowError};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{Fields, TimeColumn, Weight};
use crate::formats::read::values::{EPOCH_SECONDS, Moment};
use crate::model::{Job, Kind, ModelError};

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
        let processors = fields.processors.map_or(Ok(1.0), |at| processors(cells, at, options))?;
        let scale = if options.times_processors { processors } else { 1.0 };
        let (weight, weight_source) = weight(fields, cells, &timing, options)?;
        let estimate = match fields.estimate {
            Some(at) if !cells.is_empty(at.column) => Some(scale * cells.seconds(at)?),
            _ => None,
        };
        let job = Job::new(release, scale * timing.size, weight);
        let mut job = job.map_err(|error| row_error(fields, &error))?;
        if let Some(column) = fields.kind {
            job = job.with_kind(kind(cells.text(column), fields.kind_until));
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
pub fn kind(cell: &str, until: &str) -> Kind {
    let cut = (!until.is_empty()).then(|| cell.split_once(until)).flatten();
    Kind::named(cut.map_or(cell, |(name, _)| name))
}

/// The model's refusal of a value, traced to its cell.
#[cold]
pub fn row_error(fields: &Fields, error: &ModelError) -> Box<RowError> {
    let column = match error {
        ModelError::OutOfRange { field: "release", .. } => Some(fields.times.release.column),
        ModelError::OutOfRange { field: "weight", .. } => fields.weight.column(),
        ModelError::OutOfRange { field: "estimate", .. } => fields.estimate.map(|at| at.column),
        _ => None,
    };
    RowError::out_of_range(column.unwrap_or(fields.times.size_column()), error)
}

#[inline(always)]
fn weight(
    fields: &Fields,
    cells: &mut impl Cells,
    timing: &Timing,
    options: &ReadOptions,
) -> Parsed<(f64, WeightSource)> {
    let weight = match fields.weight {
        Weight::Equal => Some(1.0),
        Weight::Column { column, is_optional: true, .. } if cells.is_empty(column) => None,
        Weight::Column { column, is_priority, .. } => match cells.number(column) {
            Ok(..=0.0) if is_priority => return Ok((1.0, WeightSource::Rank)),
            number => Some(number.map_err(suggest("--weight-map high=100,low=1"))?),
        },
        Weight::Mapped => {
            let label = fields.tier.map_or("", |column| cells.text(column));
            match (&options.weight_map, &options.deadline_map) {
                (Some(weights), _) => weights.get(label),
                (None, deadlines) => {
                    deadlines.as_ref().and_then(|map| map.get(label)).map(f64::recip)
                }
            }
        }
        Weight::Deadline(at) => {
            Some(deadline(cells, at, timing.release, fields.times.release)?.recip())
        }
    };
    Ok(weight.map_or((1.0, WeightSource::Default), |weight| (weight, WeightSource::Given)))
}

/// The seconds allowed to a job. A deadline that is a date counts from the release.
fn deadline(
    cells: &mut impl Cells,
    at: TimeColumn,
    release: Moment,
    releases: TimeColumn,
) -> Parsed<f64> {
    let seconds = match cells.moment(at).map_err(suggest("--deadline-map gold=10m,*=2h"))? {
        Moment::Count(count)
            if at.unit.in_seconds(count).min(release.seconds(releases.unit)) < EPOCH_SECONDS =>
        {
            Some(cells.seconds(at)?)
        }
        due => release.until(releases.unit, due, at.unit),
    };
    let problem = "must be a length of time above zero, or a date after the release";
    seconds.filter(|&seconds| seconds > 0.0).ok_or_else(|| RowError::in_cell(at.column, problem))
}

/// A job's processors, or 1 where the log does not know. They matter only to some flags.
#[inline]
fn processors(cells: &mut impl Cells, column: usize, options: &ReadOptions) -> Parsed<f64> {
    let cell = cells.text(column);
    // Slurm shortens large counts, to `2K` or `1.50K`.
    let (digits, scale) = cell.strip_suffix('K').map_or((cell, 1.0), |digits| (digits, 1024.0));
    let count = match fast_float2::parse::<f64, _>(digits) {
        Ok(count) => count * scale,
        Err(_)
            if cells.is_missing(column) || !(options.serial_only || options.times_processors) =>
        {
            1.0
        }
        Err(_) => cells.number(column)?,
    };
    Ok(count.max(1.0))
}

fn suggest(map: &'static str) -> impl Fn(Box<RowError>) -> Box<RowError> {
    move |mut error| {
        if !error.is_ambiguous {
            error.advice = Some(format!("for labels, pass a map such as {map}"));
        }
        error
    }
}
