//! Finding the columns of a job's times, and their units.

use anyhow::Result;

use super::{TimeColumn, Times, release};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::heading::unit_of;
use crate::formats::read::roles::names::{LOOSE, Name};
use crate::formats::read::roles::picker::{Pick, Picker, Search};
use crate::formats::read::roles::sample::Profile;
use crate::formats::read::roles::schema::Schema;
use crate::formats::read::values::Unit;

/// The years 2010 to 2039, in seconds since 1970.
const RECENT: std::ops::Range<f64> = 1.262e9..2.209e9;

pub struct Picks {
    pub release: Pick,
    pub size: Pick,
    pub start: Pick,
    pub end: Pick,
    wait: Option<usize>,
}

impl Picks {
    pub fn of(picker: &mut Picker, options: &ReadOptions) -> Result<Self> {
        let (sample, schema) = (picker.sample, picker.schema);
        let release = release::pick(picker, options)?;
        // A completion time of 30 beside dates is a length of time, and not a time.
        let is_absolute = release.column().map(|column| sample.profile(column).is_absolute());
        let suits = &|profile: &Profile, rank: usize| {
            let is_on_clock = is_absolute.is_none_or(|is| is == profile.is_absolute());
            (rank < LOOSE && (profile.is_dated() || profile.is_amount()))
                || (profile.is_clock() && (is_on_clock || profile.filled == 0))
        };
        let (flag, own, rank) = (&options.start_column, schema.start, Name::start);
        let start = picker.pick(Search { role: "start", flag, own, rank, suits })?;
        let (flag, own, rank) = (&options.end_column, schema.end, Name::end);
        let end = picker.pick(Search { role: "end", flag, own, rank, suits })?;
        let has_span = start.column().and(end.column()).is_some();
        let suits = &|profile: &Profile, rank: usize| {
            profile.is_amount() && (rank < LOOSE || !(has_span || profile.is_absolute()))
        };
        let (flag, own, rank) = (&options.size_column, schema.size, Name::size);
        let size = picker.pick(Search { role: "size", flag, own, rank, suits })?;
        let mut picks = Self { release, size, start, end, wait: None };
        picks.fall_back(picker);
        picks.wait = picks.pick_wait(picker, options)?;
        Ok(picks)
    }

    /// Where a job would otherwise lack a time, takes columns by their names alone. Reading them
    /// says what is wrong with their values, or skips every job if none has ended yet.
    fn fall_back(&mut self, picker: &mut Picker) {
        let sample = picker.sample;
        let has_values = picker
            .ranked(Name::release)
            .iter()
            .any(|&(rank, column)| rank < LOOSE && !sample.is_empty(column));
        let mut fill = |pick: &mut Pick, rank| {
            if *pick == Pick::Nothing {
                *pick = picker.despite_values(rank).map_or(Pick::Nothing, Pick::Found);
            }
        };
        if self.start.column().and(self.end.column()).is_none() {
            fill(&mut self.size, Name::size);
            if matches!(self.size, Pick::Nothing | Pick::Disabled) {
                fill(&mut self.start, Name::start);
                fill(&mut self.end, Name::end);
            }
        }
        if has_values || self.start.column().or(self.end.column()).is_none() {
            fill(&mut self.release, Name::release);
        }
    }

    /// A wait is wanted where it gives a start or a release that has no column.
    fn pick_wait(&self, picker: &mut Picker, options: &ReadOptions) -> Result<Option<usize>> {
        let (release, size) = (self.release.column(), self.size.column());
        if release.and(self.start.column()).is_some()
            || options.start_column.as_deref() == Some("none")
        {
            return Ok(None);
        }
        let suits = &|profile: &Profile, _| profile.is_amount() && !profile.is_absolute();
        let (own, rank) = (picker.schema.wait, Name::wait);
        let wait = picker.pick(Search { role: "wait", flag: &None, own, rank, suits })?.column();
        Ok(wait.filter(|_| wait != release && wait != size))
    }

    /// The times, and warnings about them. There must be enough picks to give a job.
    pub fn times(&self, picker: &mut Picker, options: &ReadOptions) -> (Times, Vec<String>) {
        let (sample, schema) = (picker.sample, picker.schema);
        let timed = |column: Option<usize>, unit| {
            let mut timed = timed(&sample.headings[column?], column?, unit, schema, options);
            let profile = sample.profile(timed.column);
            timed.is_unit_assumed &= profile.numbers > 0 || profile.filled == 0;
            Some(timed)
        };
        let clock = |pick: &Pick| {
            let at = timed(pick.column(), options.release_unit)?;
            // A source's seconds since 1970 may have been turned into something else on the way.
            let is_stated = options
                .release_unit
                .or(options.time_unit)
                .or(unit_of(&sample.headings[at.column]))
                .is_some();
            let is_doubtful = !is_stated
                && schema.unit == Some(Unit::SECOND)
                && sample.profile(at.column).numbers > 0;
            Some(TimeColumn { is_unit_assumed: at.is_unit_assumed || is_doubtful, ..at })
        };
        let [flow, pause] = [schema.flow, schema.pause].map(|names| timed(picker.own(names), None));
        let (size, start, end) =
            (timed(self.size.column(), options.size_unit), clock(&self.start), clock(&self.end));
        let wait = timed(self.wait, None);
        let (release, release_less) = match (clock(&self.release), start) {
            (Some(release), _) => (release, None),
            (None, Some(start)) => (start, wait),
            (None, None) => (end.expect("a job has a release, a start or an end"), size),
        };
        let profile = sample.profile(release.column);
        let is_borrowed = self.release.column().is_none() && start.and(wait).is_none();
        let mut times = Times {
            release,
            release_less,
            has_epoch_releases: !profile.is_dated()
                && release.unit.in_seconds(profile.median) >= RECENT.start,
            lacks_waits: is_borrowed
                || (start.map(|at| at.column) == Some(release.column) && wait.is_none()),
            size,
            start,
            end,
            wait,
            flow,
            pause,
        };
        infer_epoch_units(&mut times, picker);
        (times, Vec::from_iter(is_borrowed.then(|| release::lacking(picker, release.column))))
    }
}

/// A column with its unit: the one that its own flag, the source, its heading or `--time-unit`
/// gives.
pub fn timed(
    heading: &str,
    column: usize,
    flag: Option<Unit>,
    schema: &Schema,
    options: &ReadOptions,
) -> TimeColumn {
    let fixed = schema.units.iter().find(|(name, _)| heading.eq_ignore_ascii_case(name));
    let unit = flag.or(fixed.map(|&(_, unit)| unit)).or(unit_of(heading));
    let unit = unit.or(options.time_unit).or(schema.unit);
    TimeColumn { column, unit: unit.unwrap_or(Unit::SECOND), is_unit_assumed: unit.is_none() }
}

/// Reads counts such as 1747728000000 in the one unit that makes them dates of our times. Where
/// sizes are bare numbers, they could be in that unit or in seconds, and the user must say.
fn infer_epoch_units(times: &mut Times, picker: &mut Picker) {
    let sample = picker.sample;
    let is_size_in_doubt = times.size.or(times.release_less).is_some_and(|at| at.is_unit_assumed);
    let is_our_own = sample.names[times.release.column].is("release");
    if times.release.is_unit_assumed && (is_size_in_doubt || is_our_own) {
        return;
    }
    for timed in
        [Some(&mut times.release), times.start.as_mut(), times.end.as_mut()].into_iter().flatten()
    {
        let profile = sample.profile(timed.column);
        let is_recent = |unit: &Unit| {
            [profile.least, profile.median].iter().all(|&at| RECENT.contains(&unit.in_seconds(at)))
        };
        let unit = Unit::of_epoch(profile.median).filter(is_recent);
        if let (Some(unit), true) = (unit, timed.is_unit_assumed) {
            (timed.unit, timed.is_unit_assumed) = (unit, false);
            let remark = format!("times are read as {} since 1970, by their size", unit.name);
            picker.remarks.push((None, remark));
        }
    }
}
