//! The one error for a table whose times cannot be told, with a command that fits its first rows
//! or else the columns to choose from.

use anyhow::anyhow;

use super::picker::Pick;
use super::sample::Sample;
use crate::formats::read::options::{ReadOptions, flag_words};
use crate::formats::read::values::is_missing;
use crate::formats::read::{listed, quoted};

/// Parts of a name that make a column likelier to be a size, best first.
#[rustfmt::skip]
const SIZE_HINTS: [&str; 17] = [
    "run", "dur", "elapsed", "exec", "wall", "generated", "output", "response", "decode",
    "completion", "latency", "cputime", "sec", "time", "cost", "token", "len",
];
/// Parts of the name of a moment that was set in advance, and is no event.
const LIMITS: [&str; 5] = ["deadline", "expir", "due", "limit", "timeout"];
/// So many candidates are shown, with so many values each.
const CANDIDATES: usize = 12;
const VALUES: usize = 3;

/// The picks for a job's times, of which too few have one column.
pub struct MissingColumns<'a> {
    pub sample: &'a Sample,
    pub release: &'a Pick,
    pub size: &'a Pick,
    pub start: &'a Pick,
    pub end: &'a Pick,
    pub weight: &'a Pick,
}

impl MissingColumns<'_> {
    /// `files` are the words that name the input on a command line, if any do.
    pub fn error(&self, name: &str, files: &str, options: &ReadOptions) -> anyhow::Error {
        let headings = &self.sample.headings;
        let is_value =
            |heading: &&String| heading.starts_with(|first: char| first.is_ascii_digit());
        if 3 * headings.iter().filter(is_value).count() > headings.len() {
            return anyhow!(
                "{name} seems to have no header; name its columns in order, as in --columns \
                 id,release,size,weight"
            );
        }
        let (flags, is_complete) = self.likeliest();
        let advice = match (is_complete, files) {
            (false, _) => format!(
                "name {} with {}, or pass --columns if there is no header{}",
                if flags.len() > 1 { "them" } else { "it" },
                flags.join(" and "),
                self.candidates()
            ),
            (true, "") => format!("the likeliest options are {}", flags.join(" ")),
            (true, _) => {
                let is_kept = |words: &String| {
                    !flags
                        .iter()
                        .any(|flag| flag.split([' ', '=']).next() == words.split([' ', '=']).next())
                };
                let words: Vec<_> =
                    options.words().into_iter().filter(is_kept).chain(flags.clone()).collect();
                format!(
                    "this command names the likeliest:\nflowtime inspect {files} {}",
                    words.join(" ")
                )
            }
        };
        anyhow!("{name}: {}; {advice}", self.faults().join("; "))
    }

    fn lacks_release(&self) -> bool {
        let has_start = self.start.column().or(self.end.column().and(self.size.column())).is_some();
        self.release.column().is_none() && (!has_start || matches!(self.release, Pick::Several(_)))
    }

    fn lacks_size(&self) -> bool {
        let has_span = self.start.column().and(self.end.column()).is_some();
        self.size.column().is_none() && (!has_span || matches!(self.size, Pick::Several(_)))
    }

    pub fn any(&self) -> bool {
        self.lacks_release() || self.lacks_size() || matches!(self.weight, Pick::Several(_))
    }

    fn faults(&self) -> Vec<String> {
        let headings = &self.sample.headings;
        let (mut faults, mut missing) = (Vec::new(), Vec::new());
        let has_no_size = self.lacks_size() && !matches!(self.size, Pick::Several(_));
        for (role, pick, is_needed) in [
            ("release", self.release, self.lacks_release()),
            ("size", self.size, self.lacks_size()),
            ("start", self.start, has_no_size && matches!(self.start, Pick::Several(_))),
            ("end", self.end, has_no_size && matches!(self.end, Pick::Several(_))),
            ("weight", self.weight, matches!(self.weight, Pick::Several(_))),
        ] {
            match pick {
                _ if !is_needed => {}
                Pick::Several(columns) => {
                    let names = listed(columns.iter().map(|&column| &headings[column]));
                    faults.push(format!("the columns {names} could each be the {role}"));
                }
                _ => missing.push(role),
            }
        }
        if !missing.is_empty() {
            let (mut all, missing) = (Vec::from_iter(headings), missing.join(" or the "));
            all.sort_by_key(|heading| heading.matches('.').count());
            faults.push(format!("there is no column for the {missing} among {}", listed(all)));
        }
        if let (Some(release), Some(end), Pick::Nothing, true) =
            (self.release.column(), self.end.column(), self.start, has_no_size)
        {
            let [release, end] = [release, end].map(|column| quoted(&headings[column]));
            faults.push(format!("the time from {release} to {end} would count any wait as work"));
        }
        faults
    }

    /// A line for each column that could hold times, with a few of its values.
    fn candidates(&self) -> String {
        let is_candidate = |&column: &usize| {
            let profile = self.sample.profile(column);
            profile.filled > 0 && (profile.is_dated() || profile.is_amount())
        };
        let mut columns: Vec<_> = self.sample.columns().filter(is_candidate).collect();
        columns
            .sort_by_key(|&at| !self.sample.profile(at).is_absolute() && !self.has_time_hint(at));
        let line = |&column: &usize| {
            let values = self.sample.cells(column).filter(|cell| !is_missing(cell)).take(VALUES);
            format!("\n{}: {}", quoted(&self.sample.headings[column]), listed(values))
        };
        let lines: String = columns.iter().take(CANDIDATES).map(line).collect();
        if lines.is_empty() { lines } else { format!(". These could be times:{lines}") }
    }

    /// Whether a start and an end fit the first rows: they are in order, the runs differ in length,
    /// and no other clock could as well be one of them, or the release.
    fn is_sensible(
        &self,
        release: Option<usize>,
        start: usize,
        end: usize,
        later: &[usize],
    ) -> bool {
        let sample = self.sample;
        let is_same = |a: usize, b: usize| sample.pairs(a, b).all(|(a, b)| a == b);
        let spans: Vec<f64> = sample.pairs(end, start).map(|(to, from)| to - from).collect();
        let is_fixed = spans.len() > 2 && spans.iter().all(|&span| span == spans[0]);
        let is_unseen = |column: usize| sample.is_empty(column) && self.has_time_hint(column);
        let has_wait = Some(start) != release;
        let are_named = self.start.column().and(self.end.column()).is_some();
        sample.follows(end, start)
            && !is_fixed
            && release
                .is_none_or(|release| is_same(start, release) || sample.follows(start, release))
            && (are_named || later.iter().all(|&at| is_same(at, start) || is_same(at, end)))
            && (has_wait || !sample.columns().any(is_unseen))
    }

    /// A flag for each role that lacks a column, and whether each names one that fits the rows.
    fn likeliest(&self) -> (Vec<String>, bool) {
        let first = |pick: &Pick| match pick {
            Pick::Several(columns) => Some(columns[0]),
            _ => pick.column(),
        };
        let (mut flags, mut fits) = (Vec::new(), true);
        let release =
            first(self.release).or(first(self.start)).or_else(|| self.likeliest_release());
        if self.lacks_release() {
            flags.push(("release-column", release));
        }
        if self.lacks_size() {
            let later = release.map(|release| self.later_clocks(release)).unwrap_or_default();
            let end = first(self.end)
                .or(later.last().copied().filter(|&end| Some(end) != first(self.start)));
            let start = first(self.start).or(later
                .iter()
                .copied()
                .rfind(|&start| end.is_some_and(|end| self.sample.follows(end, start))));
            let hinted = first(self.size).or_else(|| self.likeliest_size(release, &later, true));
            match (start, end, hinted) {
                (Some(_), Some(_), _) | (_, Some(_), None) if first(self.size).is_none() => {
                    let start = start.or(release);
                    fits = start
                        .zip(end)
                        .is_some_and(|(start, end)| self.is_sensible(release, start, end, &later));
                    flags.extend([("start-column", start), ("end-column", end)]);
                }
                _ => flags.push((
                    "size-column",
                    hinted.or_else(|| self.likeliest_size(release, &later, false)),
                )),
            }
        }
        if let Pick::Several(columns) = self.weight {
            flags.push(("weight-column", Some(columns[0])));
        }
        // A flag cannot choose between columns of one name.
        let headings = &self.sample.headings;
        let is_unique =
            |heading: &&str| headings.iter().filter(|other| other == heading).count() == 1;
        let heading = |column: Option<usize>| Some(headings[column?].as_str()).filter(is_unique);
        let is_complete = fits && flags.iter().all(|&(_, column)| heading(column).is_some());
        let words =
            |&(flag, column): &(&str, _)| flag_words(flag, heading(column).filter(|_| is_complete));
        (flags.iter().map(words).collect(), is_complete)
    }

    /// The columns that hold values and have no role, nor the name of an id.
    fn free(&self) -> impl Iterator<Item = usize> {
        let taken = [self.release, self.size, self.start, self.end, self.weight].map(Pick::column);
        self.sample.columns().filter(move |&column| {
            let name = &self.sample.names[column];
            let is_id = name.id().is_some() || name.ends_with("id") || name.is("");
            !is_id && !taken.contains(&Some(column)) && !self.sample.is_empty(column)
        })
    }

    fn has_time_hint(&self, column: usize) -> bool {
        self.sample.names[column].hints_at_time()
    }

    /// The earliest of the columns that look most like a clock.
    fn likeliest_release(&self) -> Option<usize> {
        let clocks = self.free().filter(|&column| self.sample.profile(column).is_clock());
        let likeness = |&column: &usize| {
            let profile = self.sample.profile(column);
            let rises = profile.shapes.iter().filter_map(|shape| shape.value()).is_sorted();
            let depth = self.sample.headings[column].matches('.').count();
            let is_first = self
                .free()
                .take(50)
                .all(|other| !profile.is_absolute() || !self.sample.follows(column, other));
            (!profile.is_absolute(), depth, !is_first, !rises, !self.has_time_hint(column))
        };
        clocks.take(200).min_by_key(likeness)
    }

    /// The clocks that follow the release, earliest first.
    fn later_clocks(&self, release: usize) -> Vec<usize> {
        let is_clock =
            |column: usize| self.sample.profile(column).is_absolute() || self.has_time_hint(column);
        let mut later: Vec<_> = self
            .free()
            .filter(|&at| !LIMITS.iter().any(|part| self.sample.names[at].has(part)))
            .filter(|&at| is_clock(at) && self.sample.follows(at, release))
            .take(20)
            .collect();
        let all = later.clone();
        later
            .sort_by_key(|&at| all.iter().filter(|&&other| self.sample.follows(at, other)).count());
        later
    }

    fn likeliest_size(
        &self,
        release: Option<usize>,
        clocks: &[usize],
        needs_hint: bool,
    ) -> Option<usize> {
        let hint = |&column: &usize| {
            SIZE_HINTS.iter().position(|hint| self.sample.names[column].has(hint))
        };
        let amounts = self.free().filter(|&column| {
            let profile = self.sample.profile(column);
            let is_other_clock = clocks.contains(&column) && hint(&column).is_none_or(|at| at > 4);
            Some(column) != release
                && !is_other_clock
                && profile.is_amount()
                && !profile.is_absolute()
        });
        let amounts: Vec<_> = amounts.collect();
        let best =
            amounts.iter().copied().min_by_key(|column| hint(column).unwrap_or(SIZE_HINTS.len()));
        // Among several with no telling name, any choice would be chance.
        best.filter(|column| hint(column).is_some() || (!needs_hint && amounts.len() == 1))
    }
}
