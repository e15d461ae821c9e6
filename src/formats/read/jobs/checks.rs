//! Checking a reading against itself: signs that a column does not mean what it was taken to.

use super::counts::Counts;
use crate::formats::read::roles::{TimeColumn, Times};
use crate::formats::read::values::Unit;
use crate::formats::read::{letters, quoted};
use crate::wording::{count, counted, duration};

/// A job of 30 years is a date.
const DATE_LIKE: f64 = 9.46e8;
/// Few real logs have jobs of a month on average.
const TOO_LONG: f64 = 2.6e6;

pub struct Checks<'a> {
    pub counts: &'a Counts,
    pub times: &'a Times,
    pub headings: &'a [String],
}

impl Checks<'_> {
    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        // Our own sizes are in seconds, and for speed 1, which need not be the speed they ran at.
        let is = |column: usize, name: &str| letters(&self.headings[column]) == name;
        let is_our_own =
            is(self.times.release.column, "release") && is(self.times.size_column(), "size");
        let of_sizes =
            || self.dates_as_sizes().or_else(|| self.disagreement()).or_else(|| self.long_sizes());
        self.early_starts().into_iter().chain(if is_our_own { None } else { of_sizes() })
    }

    fn heading(&self, at: TimeColumn) -> String {
        quoted(&self.headings[at.column])
    }

    fn mean_size(&self) -> f64 {
        self.counts.work / self.counts.jobs as f64
    }

    fn early_starts(&self) -> Option<String> {
        let start = self.times.start.or(self.times.end).filter(|_| self.counts.early_starts > 0)?;
        Some(format!(
            "the release follows the start for {} of {}, so {} may not be when they arrived, or \
             not on the clock of {}; --release-column names another column",
            count(self.counts.early_starts),
            counted(self.counts.jobs, "job"),
            self.heading(self.times.release),
            self.heading(start),
        ))
    }

    fn dates_as_sizes(&self) -> Option<String> {
        let size =
            self.times.size.filter(|at| at.is_unit_assumed && self.mean_size() > DATE_LIKE)?;
        Some(format!(
            "the sizes in {} look like dates: they average {}; if they are when jobs ended, name \
             that column with --end-column, beside --start-column and --size-column none, or else \
             give their unit with --size-unit",
            self.heading(size),
            duration(self.mean_size()),
        ))
    }

    fn disagreement(&self) -> Option<String> {
        let Counts { compared, disagreeing, run_times: [by_size, by_span], .. } = *self.counts;
        let differ = disagreeing > 0 && (by_size - by_span).abs() > 0.1 * by_size.max(by_span);
        let (size, start, end) =
            (self.times.size.filter(|_| differ)?, self.times.start?, self.times.end?);
        let unit = unit_that_fits(by_span / by_size).filter(|_| size.is_unit_assumed);
        let unit = unit.map(|(flag, unit)| {
            format!("if they are {}, pass --size-unit {flag}; or else ", unit.name)
        });
        Some(format!(
            "the sizes in {} disagree with {} - {} for {} of {}, and add up to {} against {}; \
             {}--size-column none takes the end less the start",
            self.heading(size),
            self.heading(end),
            self.heading(start),
            count(disagreeing),
            counted(compared, "job"),
            duration(by_size),
            duration(by_span),
            unit.unwrap_or_default(),
        ))
    }

    fn long_sizes(&self) -> Option<String> {
        let is_doubtful = |at: &TimeColumn| {
            at.is_unit_assumed && self.counts.compared == 0 && self.mean_size() > TOO_LONG
        };
        let at = self.times.size.or(self.times.end).filter(is_doubtful)?;
        Some(format!(
            "the jobs average {}, as {} was read as seconds; for another unit, pass {} ms (or us, \
             ns)",
            duration(self.mean_size()),
            self.heading(at),
            if self.times.size.is_some() { "--size-unit" } else { "--time-unit" },
        ))
    }
}

/// The unit that is about this many seconds, and its short name. Machines of other speeds, or a
/// time that includes the wait, make the fit rough.
fn unit_that_fits(seconds: f64) -> Option<(&'static str, Unit)> {
    let mut units = ["ns", "us", "ms", "m", "h", "d"]
        .into_iter()
        .filter_map(|name| Some((name, name.parse().ok()?)));
    units.find(|(_, unit): &(_, Unit)| (0.33..3.0).contains(&(unit.in_seconds(1.0) / seconds)))
}
