//! Which field of `03/04/25` is the day, which the month and which the year.

use jiff::civil::Date;

use super::date::{Day, Readings};
use super::evidence::Search;
use super::problem::Problem;

/// The order of a date's fields, by its place among [`Readings`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

const YEAR_FIRST: usize = DateOrder::Ymd as usize;
const DOUBTFUL_DAY: Problem = Problem::Ambiguous(
    "is ambiguous: the day or the month could come first",
    Some("--date-order dmy or --date-order mdy"),
);
const DOUBTFUL_YEAR: Problem = Problem::Ambiguous(
    "is ambiguous: the year could come first or last",
    Some("--date-order ymd, dmy or mdy"),
);
const MIXED: Problem = Problem::Ambiguous(
    "has its fields in another order than the other dates, or than --date-order says",
    None,
);

/// The orders that a file's dates leave open.
#[derive(Clone)]
pub struct Orders {
    is_open: [bool; 3],
    first: Option<Day>,
    has_several_days: bool,
    pub(super) search: Search,
}

impl Orders {
    pub fn new(given: Option<DateOrder>) -> Self {
        let is_open = [0, 1, 2].map(|order| given.is_none_or(|given| given as usize == order));
        Self { is_open, first: None, has_several_days: false, search: Search::Unneeded }
    }

    /// Rules out the orders in which this is no date, unless none would be left.
    pub fn witness(&mut self, day: Day) {
        self.has_several_days |= *self.first.get_or_insert(day) != day;
        let Day::Ordered(readings) = day else { return };
        let fits = self.open(readings).map(|date| date.is_some());
        if fits.contains(&true) {
            self.is_open = fits;
        }
    }

    pub fn is_settled(&self) -> bool {
        self.is_open.iter().filter(|&&is_open| is_open).count() == 1
    }

    /// The date that is meant, among readings that have been witnessed.
    pub(super) fn choose(&mut self, readings: Readings) -> Result<Date, Problem> {
        let mut open = self.open(readings);
        // Within one day, the year changes no job's times.
        if self.search == Search::Done && !self.has_several_days && !self.is_settled() {
            open[YEAR_FIRST] = None;
        }
        let mut dates = open.into_iter().flatten();
        let date = dates.next().ok_or(MIXED)?;
        if dates.all(|other| other == date) {
            return Ok(date);
        }
        if self.search != Search::Done {
            self.search = Search::Wanted;
        }
        Err(if self.open(readings)[YEAR_FIRST].is_some() { DOUBTFUL_YEAR } else { DOUBTFUL_DAY })
    }

    pub fn remark(&self) -> Option<&'static str> {
        match self.is_open {
            [true, false, false] => Some("dates have the day before the month"),
            [false, true, false] => Some("dates have the month before the day"),
            [false, false, true] => Some("dates have the year first"),
            _ => None,
        }
    }

    fn open(&self, readings: Readings) -> Readings {
        std::array::from_fn(|order| readings[order].filter(|_| self.is_open[order]))
    }
}
