//! Finding the column of releases, whose names are the most varied.

use anyhow::Result;

use crate::formats::read::options::{ReadOptions, flag_words};
use crate::formats::read::quoted;
use crate::formats::read::roles::names::{LOOSE, Name};
use crate::formats::read::roles::picker::{Pick, Picker, Search};
use crate::formats::read::roles::sample::Profile;

pub fn pick(picker: &mut Picker, options: &ReadOptions) -> Result<Pick> {
    let (sample, schema) = (picker.sample, picker.schema);
    let mut doubtful = picker.ranked(Name::release);
    doubtful.retain(|&(rank, column)| rank >= LOOSE && is_doubtful(&sample.names[column]));
    let suits = &|profile: &Profile, rank: usize| {
        let is_sure = doubtful.iter().all(|&(own, _)| own != rank);
        profile.is_absolute() || (profile.is_amount() && is_sure)
    };
    let (flag, own, rank) = (&options.release_column, schema.release, Name::release);
    Ok(match picker.pick(Search { role: "release", flag, own, rank, suits })? {
        pick if !own.is_empty() || !schema.guesses => pick,
        Pick::Found(column) => Pick::Found(best_of_candidates(picker, column)),
        Pick::Nothing => {
            let mut columns = doubtful.iter().map(|&(_, column)| column);
            columns
                .find(|&column| acts_as_release(picker, column))
                .map_or(Pick::Nothing, Pick::Found)
        }
        pick => pick,
    })
}

/// Over small numbers, `queue_time` may be a wait, and `sent` a count of bytes.
fn is_doubtful(name: &Name) -> bool {
    !["releas", "submi", "arriv", "creat"].iter().any(|part| name.has(part))
}

/// Whether small numbers keep just ahead of the starts, or where there are none, only rise.
fn acts_as_release(picker: &Picker, column: usize) -> bool {
    let (sample, profile) = (picker.sample, picker.sample.profile(column));
    let is_plausible = match picker.ranked(Name::start).first() {
        // Over many jobs, waits fall far behind the clock.
        Some(&(_, start)) => {
            sample.follows(start, column)
                && (profile.filled < 10 || profile.median > 0.3 * sample.profile(start).median)
        }
        None => {
            sample.names[column].wait().is_none()
                && profile.shapes.iter().filter_map(|shape| shape.value()).is_sorted()
        }
    };
    profile.is_clock() && profile.filled > 0 && profile.durations == 0 && is_plausible
}

/// The best of a column and the others that might be the release. One may stand in for it.
fn best_of_candidates(picker: &mut Picker, mut column: usize) -> usize {
    let sample = picker.sample;
    let mut others: Vec<_> = picker.ranked(Name::release).into_iter().map(|(_, at)| at).collect();
    others.retain(|&other| other != column && sample.profile(other).is_absolute());
    // A bare `timestamp` may be of any event: of the latest, or of none.
    if sample.names[column].is_vague() && !others.is_empty() {
        let starts = picker.ranked(Name::start);
        let is_late = starts.first().is_some_and(|&(_, start)| sample.follows(column, start));
        if is_late || sample.profile(column).largest == 0.0 {
            picker.pass_over(column, "release", "it is not when jobs arrived");
            column = others.remove(0);
        }
    }
    // A job that never went through a queue was still submitted, or created.
    let is_alike = |&&other: &&usize| {
        let [own, others] = [column, other].map(|at| sample.profile(at));
        own.is_dated() == others.is_dated()
            && (0.5..2.0).contains(&(own.median / others.median))
            && !is_doubtful(&sample.names[other])
    };
    picker.fallbacks.extend(others.iter().find(is_alike).map(|&other| (column, other)));
    column
}

/// The warning for a log whose releases are worked out from this column, for want of their own.
pub fn lacking(picker: &Picker, start: usize) -> String {
    let sample = picker.sample;
    let is_absolute = sample.profile(start).is_absolute();
    let mut columns = sample.columns().filter(|_| is_absolute && picker.schema.guesses);
    let earlier = columns.find(|&column| sample.follows(start, column));
    let advice = earlier.map(|column| {
        let heading = &sample.headings[column];
        let flag = flag_words("release-column", Some(heading));
        format!("; if {} says when they arrived, pass {flag}", quoted(heading))
    });
    format!(
        "the log does not say when jobs arrived, so each is released when it started (by {}), and \
         its real wait is lost{}",
        quoted(&sample.headings[start]),
        advice.unwrap_or_default()
    )
}
