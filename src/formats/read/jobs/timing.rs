//! A row's times: when its job arrived, how long it ran, and whether it ran at all.

use super::cells::Cells;
use super::state::State;
use crate::formats::read::cells::{Parsed, RowError};
use crate::formats::read::roles::{
    BEGAN_BEFORE, Fields, NEVER_STARTED, NOT_ENDED, TimeColumn, Times, Unfinished,
};
use crate::formats::read::values::{EPOCH_SECONDS, Moment};

/// Dates within a day of 1970 are zeros, written out in some zone.
const ZERO_DATES: std::ops::Range<i64> = -86_400_000_000_000..86_400_000_000_000;
/// Google's traces have the largest integer for what happened after their end.
const NEVER: f64 = 9e18;

#[derive(Debug, Clone, Copy)]
pub struct Timing {
    pub release: Moment,
    pub size: f64,
    /// The seconds from the release to the recorded start and end.
    pub run: Option<[f64; 2]>,
    /// The run time that the start and the end give, where the size comes from another column.
    pub span: Option<f64>,
}

/// A start or an end.
#[derive(Debug, Clone, Copy)]
enum Event {
    /// There is no such column, or its value cannot be read.
    Unknown,
    NotYet,
    At(Moment, TimeColumn),
}

/// The times of a row, or the reason why it has no job to give.
#[inline(always)]
pub fn read(fields: &Fields, cells: &mut impl Cells) -> Parsed<Result<Timing, &'static str>> {
    match (fields.times.size, fields.state) {
        (Some(size), None) if !fields.times.has_runs() => {
            let release = cells.moment(fields.times.release)?;
            Ok(Ok(Timing { release, size: cells.seconds(size)?, run: None, span: None }))
        }
        _ => read_with_run(fields, cells),
    }
}

fn read_with_run(fields: &Fields, cells: &mut impl Cells) -> Parsed<Result<Timing, &'static str>> {
    let times = &fields.times;
    // A job that is skipped may lack a release too, so that fault must wait.
    let release = cells.moment(times.release);
    let size = match times.size {
        Some(size) if cells.digits(size.column).is_some() || !cells.is_missing(size.column) => {
            Some(cells.seconds(size)?)
        }
        _ => None,
    };
    let start = event(times.start, size.is_none(), cells)?;
    let end = event(times.end, size.is_none(), cells)?;
    let arrival = match times.has_epoch_releases {
        true => Some(EPOCH_SECONDS),
        false => release.as_ref().ok().map(|at| at.seconds(times.release.unit)),
    };
    let (start, end) = without_zeros(arrival, start, end);
    let span = match (start, end) {
        (Event::At(from, start), Event::At(to, end)) => from.until(start.unit, to, end.unit),
        _ => None,
    };
    let state = fields.state.map_or(State::Other, |column| State::of(cells.text(column)));
    if let Some(reason) = unfinished(fields.unfinished, state, size, (start, end), span) {
        // A job that waits has a release. One that ran with neither that nor a start was already there.
        let was_running = reason == NEVER_STARTED
            && (state == State::Running || (state == State::Other && matches!(end, Event::At(..))))
            && times.start.is_some_and(|start| start.column != times.release.column)
            && cells.is_missing(times.release.column);
        return Ok(Err(if was_running { BEGAN_BEFORE } else { reason }));
    }
    let pause = length(times.pause, cells)?.unwrap_or(0.0);
    let wait = length(times.wait, cells)?;
    let release = match length(times.release_less, cells)? {
        Some(less) => release?.less(times.release.unit, less),
        None => release?,
    };
    let run_time = match (size, span, times.size) {
        (Some(size), ..) => size,
        (None, Some(0.0..), _) => span.map_or(0.0, |span| (span - pause).max(0.0)),
        (None, _, Some(size)) => cells.seconds(size)?,
        (None, Some(_), _) => {
            return Err(RowError::in_cell(times.size_column(), "is before the start"));
        }
        (None, None, _) => {
            return Err(RowError::in_cell(times.size_column(), "is not written as the start is"));
        }
    };
    let flow = length(times.flow, cells)?;
    let run = recorded(times, release, (start, end), (wait, flow), run_time + pause);
    Ok(Ok(Timing { release, size: run_time, run, span: size.and(span).map(|span| span - pause) }))
}

#[inline]
fn event(at: Option<TimeColumn>, is_needed: bool, cells: &mut impl Cells) -> Parsed<Event> {
    let Some(at) = at else { return Ok(Event::Unknown) };
    if cells.is_missing(at.column) {
        return Ok(Event::NotYet);
    }
    let moment = if is_needed {
        Some(cells.moment(at)?)
    } else {
        cells.optional(|cells| cells.moment(at))?
    };
    Ok(moment.map_or(Event::Unknown, |moment| Event::At(moment, at)))
}

/// A length of time that a job can do without. Logs write -1 for none.
#[inline(always)]
fn length(at: Option<TimeColumn>, cells: &mut impl Cells) -> Parsed<Option<f64>> {
    let Some(at) = at else { return Ok(None) };
    if let Some(count) = cells.digits(at.column) {
        return Ok(Some(at.unit.in_seconds(count.into())));
    } else if cells.is_missing(at.column) {
        return Ok(None);
    }
    Ok(cells.optional(|cells| cells.seconds(at))?.filter(|seconds| (0.0..1e30).contains(seconds)))
}

/// Many logs write 0 or -1 for a time that has not come.
#[inline]
fn without_zeros(release: Option<f64>, start: Event, end: Event) -> (Event, Event) {
    let seconds = |event: Event| {
        if let Event::At(at, timed) = event { Some(at.seconds(timed.unit)) } else { None }
    };
    let is_zero = |event: Event| match event {
        Event::At(Moment::Count(count), _) => count == 0.0 || count == -1.0,
        Event::At(Moment::Date(date), _) => ZERO_DATES.contains(&date),
        _ => false,
    };
    let has_no_end = (is_zero(end)
        && seconds(end) < seconds(start).into_iter().chain(release).reduce(f64::max))
        || matches!(end, Event::At(Moment::Count(NEVER..), _));
    let end = if has_no_end { Event::NotYet } else { end };
    // On a clock that begins at 0, a start at 0 before the release is more likely a fault.
    let is_telling = release >= Some(EPOCH_SECONDS)
        || !matches!(end, Event::At(..))
        || seconds(start) < Some(0.0);
    let has_no_start = is_zero(start) && seconds(start) < release && is_telling;
    (if has_no_start { Event::NotYet } else { start }, end)
}

/// Why a job has no run time to give, if it has none.
#[inline]
fn unfinished(
    policy: Unfinished,
    state: State,
    size: Option<f64>,
    (start, end): (Event, Event),
    span: Option<f64>,
) -> Option<&'static str> {
    let has_end = matches!(end, Event::At(..));
    let has_no_time = size.or(span).is_none_or(|seconds| seconds <= 0.0);
    let keeps_running = policy == Unfinished::KeepRunning && size.is_some();
    match (start, end, state) {
        _ if policy == Unfinished::Keep => None,
        (Event::NotYet, ..)
            if has_no_time && !(size.is_some() && has_end && state == State::Other) =>
        {
            Some(NEVER_STARTED)
        }
        (Event::NotYet, _, State::Waiting) => Some(NEVER_STARTED),
        (.., State::Waiting | State::Cancelled) if has_no_time => Some(NEVER_STARTED),
        _ if keeps_running => None,
        (_, Event::NotYet, _) if has_no_time => Some(NOT_ENDED),
        (.., State::Running) if !has_end => Some(NOT_ENDED),
        _ => None,
    }
}

/// The seconds from the release to the start and the end. A column that the log lacks follows from
/// the others, but an empty cell does not.
#[inline]
fn recorded(
    times: &Times,
    release: Moment,
    (start, end): (Event, Event),
    (wait, flow): (Option<f64>, Option<f64>),
    length: f64,
) -> Option<[f64; 2]> {
    let since_release = |event: Event| match event {
        Event::At(at, timed) => release.until(times.release.unit, at, timed.unit),
        _ => None,
    };
    let start = if times.start.is_some() { Some(since_release(start)?) } else { wait };
    let end = if times.end.is_some() { Some(since_release(end)?) } else { flow };
    let run = match (start, end) {
        (Some(start), end) => [start, end.unwrap_or(start + length)],
        // A run time that is rounded up must not put the start before the release.
        (None, end) => [(end? - length).max(end?.min(0.0)), end?],
    };
    (run[0] <= run[1] && run.iter().all(|seconds| seconds.abs() < 1e30)).then_some(run)
}
