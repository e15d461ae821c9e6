//! Putting every release on one clock, in seconds.

use anyhow::{Context, Result, bail};

use super::list::JobList;
use super::notes::ReadNotes;
use crate::formats::read::roles::TimeColumn;
use crate::formats::read::values::{EPOCH_SECONDS, Unit, seconds_between, spells_date};

/// As seconds since 1970 this is the year 5138; as milliseconds, 1973.
const TOO_LATE_FOR_SECONDS: f64 = 1e11;
/// The days that spreadsheets count from 1900, for the years 2000 to 2064.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 36_526.0..60_000.0;

pub struct ReleaseColumn {
    /// In quotes.
    pub heading: String,
    pub timed: TimeColumn,
    /// Whether it is not our own `release`, which is in seconds by definition.
    pub is_foreign: bool,
}

pub fn count_in_seconds(
    jobs: &mut JobList,
    release: &ReleaseColumn,
    notes: &mut ReadNotes,
) -> Result<()> {
    if jobs.has_dates() {
        return count_from_first_date(jobs, notes);
    }
    let ((first, last), unit) = (jobs.releases(), release.timed.unit);
    if release.timed.is_unit_assumed && jobs.count() > 0 {
        check_unit(jobs, (first, last), release, notes)?;
    }
    if first <= 0.0 && unit.in_seconds(last) > 9.0 * EPOCH_SECONDS && release.is_foreign {
        notes.warn(format!(
            "{} runs from {first} to {last}, as if some jobs had no release; if so, take them out",
            release.heading
        ));
    }
    // Where no release is over twice the first, subtracting that is exact.
    let is_epoch = unit.in_seconds(first) >= EPOCH_SECONDS && (first..=2.0 * first).contains(&last);
    let origin = if is_epoch { first } else { 0.0 };
    if is_epoch || unit != Unit::SECOND {
        jobs.move_releases(|release| unit.in_seconds(release - origin))
            .context(notes.source.clone())?;
    }
    jobs.origin = unit.in_seconds(origin);
    Ok(())
}

/// Time 0 is the first date, and output counts from there too: seconds since 1970 would keep only a
/// fifth of a microsecond.
fn count_from_first_date(jobs: &mut JobList, notes: &mut ReadNotes) -> Result<()> {
    let dates = jobs.take_dates();
    let first = dates.iter().copied().min().unwrap_or_default();
    let mut dates = dates.into_iter();
    jobs.move_releases(|_| dates.next().map_or(0.0, |date| seconds_between(first, date)))?;
    let first = jiff::Timestamp::from_nanosecond(first.into())?;
    notes.remark(format!("time 0 is the first release, {first}"));
    Ok(())
}

/// Looks for signs that releases of no stated unit are not seconds.
fn check_unit(
    jobs: &mut JobList,
    (first, last): (f64, f64),
    ReleaseColumn { heading, is_foreign, .. }: &ReleaseColumn,
    notes: &mut ReadNotes,
) -> Result<()> {
    let is_too_late = last >= TOO_LATE_FOR_SECONDS;
    let problem = if jobs.jobs_mut().iter().all(|job| spells_date(job.release())) {
        format!(
            "{heading} starts at {first}, which looks like a date; pass --date-order ymd for \
             dates, or --release-unit s for seconds"
        )
    } else if is_too_late {
        let (unit, name) = match Unit::of_epoch(last) {
            Some(Unit::MICROSECOND) => ("us", "microseconds"),
            Some(Unit::NANOSECOND) => ("ns", "nanoseconds"),
            _ => ("ms", "milliseconds or less"),
        };
        format!(
            "{heading} reaches {last}, which looks like {name} since 1970; pass --time-unit {unit} \
             if sizes are in that unit too, or else --release-unit {unit} (or s, ms, us, ns)"
        )
    } else if *is_foreign
        && [first, last].iter().all(|day| SPREADSHEET_DAYS.contains(day))
        && jobs.jobs_mut().iter().any(|job| job.release().fract() != 0.0)
    {
        format!(
            "{heading} was read as seconds; if it holds a spreadsheet's serial dates, pass \
             --release-unit d"
        )
    } else {
        return Ok(());
    };
    if *is_foreign && is_too_late {
        bail!("{}: {problem}", notes.source);
    }
    notes.warn(problem);
    Ok(())
}
