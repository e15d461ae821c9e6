//! Columns that were not chosen for a role, and that disagree with the one that was.

use super::{TimeColumn, Times, times};
use crate::formats::read::options::{ReadOptions, flag_words};
use crate::formats::read::quoted;
use crate::formats::read::roles::names::Name;
use crate::formats::read::roles::picker::Picker;
use crate::formats::read::values::Shape;
use crate::wording::duration;

/// Parts of the name of a run time, and of a limit on one.
const RUN_TIMES: [&str; 7] =
    ["wallclock", "walltime", "runtime", "duration", "elapsed", "exectime", "realtime"];
const LIMITS: [&str; 8] = ["req", "limit", "max", "estim", "expect", "timeout", "queue", "wait"];

/// A warning if another column has the same run times for some jobs, and far from them in all.
pub fn of_size(picker: &Picker, own: &Times, options: &ReadOptions) -> Option<String> {
    let sample = picker.sample;
    if !picker.schema.guesses || options.size_column.is_some() {
        return None;
    }
    let seconds = |at: TimeColumn| {
        sample.profile(at.column).shapes.iter().map(move |shape| match *shape {
            Shape::Number(count) => Some(at.unit.in_seconds(count)),
            other => other.value(),
        })
    };
    let (sizes, source): (Vec<Option<f64>>, _) = match (own.size, own.start.zip(own.end)) {
        (Some(size), _) => (seconds(size).collect(), quoted(&sample.headings[size.column])),
        (None, span) => {
            let (start, end) = span?;
            let spans = seconds(start).zip(seconds(end)).map(|(from, to)| Some(to? - from?));
            let [start, end] = [start, end].map(|at| quoted(&sample.headings[at.column]));
            (spans.collect(), format!("{end} - {start}"))
        }
    };
    let is_rival = |&column: &usize| {
        let has = |parts: &[&str]| parts.iter().any(|part| sample.names[column].has(part));
        column != own.size_column() && has(&RUN_TIMES) && !has(&LIMITS)
    };
    sample.columns().filter(is_rival).find_map(|column| {
        let heading = &sample.headings[column];
        let others = seconds(times::timed(heading, column, None, picker.schema, options));
        let pairs = sizes.iter().zip(others).filter_map(|(size, other)| size.zip(other));
        let pairs: Vec<_> = pairs.filter(|&(size, other)| size > 0.0 && other > 0.0).collect();
        let is_near = |a: f64, b: f64| (a - b).abs() <= 1.0 + 0.1 * a.max(b);
        let agreeing = pairs.iter().filter(|&&(size, other)| is_near(size, other)).count();
        let (ours, theirs) = pairs.iter().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        // One that includes the wait is longer, and no rival to a run time.
        (agreeing > 0 && 5 * agreeing >= pairs.len() && theirs < ours && !is_near(ours, theirs))
            .then(|| {
                format!(
                    "the sizes are {source}, but {} disagrees: in the first rows they add up to {} \
                 against {}; if jobs were held or suspended between runs, pass {}",
                    quoted(heading),
                    duration(ours),
                    duration(theirs),
                    flag_words("size-column", Some(heading)),
                )
            })
    })
}

/// A warning if another count shows many jobs to be parallel that the `chosen` one does not.
pub fn of_width(picker: &Picker, chosen: usize) -> Option<String> {
    let sample = picker.sample;
    let is_rival = |&(_, other): &(usize, usize)| {
        // Beside a GPU, the cores only feed it.
        let feeds = sample.names[chosen].has("gpu") && !sample.names[other].has("node");
        let most = if feeds { 0.0 } else { 1.0 };
        let pairs = sample.pairs(chosen, other);
        let missed = pairs.clone().filter(|&(own, other)| own <= most && other > 1.0).count();
        missed > 1 && missed * if feeds { 2 } else { 10 } > pairs.count()
    };
    let (_, other) = picker.ranked(Name::processors).into_iter().find(is_rival)?;
    Some(format!(
        "{} says which jobs are parallel, but {} shows many more to be; {} takes that instead",
        quoted(&sample.headings[chosen]),
        quoted(&sample.headings[other]),
        flag_words("processors-column", Some(&sample.headings[other])),
    ))
}
