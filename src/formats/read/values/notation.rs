//! How one file writes its values, as its flags say and as its values show.

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::date::{self, Day};
use super::duration::{self, Clock, Unit};
use super::evidence::{Evidence, Search};
use super::moment::Moment;
use super::number::{self, DecimalMark, Number};
use super::order::{DateOrder, Orders};
use super::problem::Problem;
use crate::formats::read::cells::{Parsed, Row, RowError, Separator, Table};

/// What the user has said about how values are written.
#[derive(Debug, Clone, Default)]
pub struct Conventions {
    pub decimal: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub clock: Option<Clock>,
    pub time_zone: Option<TimeZone>,
}

const NOT_A_NUMBER: Problem = Problem::Invalid("is not a number");
const MARK_FLAGS: Option<&str> = Some("--decimal point (1,234.5) or --decimal comma (1.234,5)");
const DOUBTFUL_MARK: Problem = Problem::Ambiguous(
    "is ambiguous: its mark could be a decimal mark or a thousands separator",
    MARK_FLAGS,
);
const MIXED_MARKS: Problem = Problem::Ambiguous(
    "has another decimal mark than the numbers before it, which makes some of those ambiguous",
    MARK_FLAGS,
);
const MIXED_ZONES: Problem = Problem::Ambiguous(
    "is among dates of which some have a zone and some have none",
    Some("--time-zone, such as --time-zone UTC"),
);

/// How one file writes its values.
#[derive(Clone)]
pub struct Notation {
    given: Conventions,
    /// The columns whose values are clues.
    pub columns: Vec<usize>,
    marks: Evidence<DecimalMark>,
    orders: Orders,
    /// The decimal mark where the file shows none.
    fallback: Option<DecimalMark>,
    /// Whatever Rust reads as a number is that number: nothing is left to learn from it.
    pub trusts_points: bool,
    /// The format has no other way to write a fraction.
    points_are_certain: bool,
    /// Between commas, `1.234` is a fraction unless the file itself shows otherwise.
    is_between_commas: bool,
    has_zones: Option<bool>,
}

impl Notation {
    pub fn new(table: &Table, given: Conventions) -> Self {
        let points_are_certain = table.syntax().has_decimal_points;
        Self {
            trusts_points: points_are_certain || given.decimal == Some(DecimalMark::Point),
            points_are_certain,
            is_between_commas: table.separator() == Some(&Separator::Quoted(b',')),
            orders: Orders::new(given.date_order),
            fallback: None,
            given,
            columns: Vec::new(),
            marks: Evidence::new(),
            has_zones: None,
        }
    }

    /// For a file beside the jobs. It shares their `decimal` flag but may be written another way,
    /// so its own clues come first.
    pub fn beside_jobs(table: &Table, decimal: Option<DecimalMark>) -> Self {
        Self { fallback: decimal, ..Self::new(table, Conventions::default()) }
    }

    /// A copy for columns that a job can do without. It asks for no clues, and what it sees does
    /// not bear on the other columns.
    pub fn lenient(&self) -> Self {
        let mut copy = self.clone();
        (copy.marks.search, copy.orders.search) = (Search::Done, Search::Done);
        copy.has_zones = None;
        copy
    }

    /// What `parse` makes of `row`. Where a value has two readings, the rows to come are searched
    /// for one that shows which is meant.
    #[inline]
    pub fn parse_row<T>(
        &mut self,
        table: &mut Table,
        row: &Row,
        mut parse: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Result<Parsed<T>> {
        if let Some(damage) = &row.damage {
            return Ok(Err(RowError::in_row(damage)));
        }
        loop {
            let parsed = parse(self);
            if parsed.is_ok() || !self.wants_clue() {
                return Ok(parsed);
            }
            if !self.observe(row) {
                table.look_ahead(|row| self.observe(row))?;
            }
            self.end_search();
        }
    }

    /// Whether digits such as `20250314` are a date.
    #[inline(always)]
    pub fn has_compact_dates(&self) -> bool {
        self.given.date_order == Some(DateOrder::Ymd)
    }

    #[inline(always)]
    pub fn number(&mut self, row: &Row, column: usize) -> Parsed<f64> {
        if let Some(value) = row.digits(column) {
            return Ok(value.into());
        }
        let cell = row.cell(column);
        self.plain(cell).map_or_else(|| self.styled(cell).map_err(|problem| problem.at(column)), Ok)
    }

    /// A length of time in seconds, where a bare number counts `unit`s.
    #[inline(always)]
    pub fn seconds(&mut self, row: &Row, column: usize, unit: Unit) -> Parsed<f64> {
        if let Some(count) = row.digits(column) {
            return Ok(unit.in_seconds(count.into()));
        }
        let cell = row.cell(column);
        match self.plain(cell) {
            Some(count) => Ok(unit.in_seconds(count)),
            None => self.styled_seconds(cell, unit).map_err(|problem| problem.at(column)),
        }
    }

    #[inline(always)]
    pub fn moment(&mut self, row: &Row, column: usize, unit: Unit) -> Parsed<Moment> {
        if let Some(count) = row.digits(column).filter(|_| !self.has_compact_dates()) {
            return Ok(Moment::Count(count.into()));
        }
        let cell = row.cell(column);
        match self.plain(cell).filter(|_| !self.has_compact_dates()) {
            Some(count) => Ok(Moment::Count(count)),
            None => self.styled_moment(cell, unit).map_err(|problem| problem.at(column)),
        }
    }

    /// Whether a value has just failed for want of a clue that later rows may hold.
    fn wants_clue(&self) -> bool {
        self.marks.search == Search::Wanted || self.orders.search == Search::Wanted
    }

    /// Notes the clues in a row, and says whether the wanted one has been found.
    fn observe(&mut self, row: &Row) -> bool {
        for cell in self.columns.iter().filter(|_| row.damage.is_none()).map(|&at| row.cell(at)) {
            if let Some(written) = date::parse(cell) {
                self.orders.witness(written.day);
                continue;
            }
            let mut witness = |text: &str| {
                let number = number::parse(text).ok_or(NOT_A_NUMBER)?;
                if let Number::Clear(_, Some(mark)) = number {
                    self.marks.witness(mark);
                }
                Ok(0.0)
            };
            // A cell that is neither a number nor a duration is reported when its turn comes.
            let _ = witness(cell).or_else(|_| duration::parse(cell, None, witness));
        }
        (self.marks.search != Search::Wanted || self.marks.first.is_some())
            && (self.orders.search != Search::Wanted || self.orders.is_settled())
    }

    fn end_search(&mut self) {
        for search in [&mut self.marks.search, &mut self.orders.search] {
            if *search == Search::Wanted {
                *search = Search::Done;
            }
        }
    }

    /// The choices made that a user would want to check.
    pub fn remarks(&self) -> impl Iterator<Item = &'static str> {
        let relied_on = self.fallback.and(self.marks.relied_on);
        let marks = match (self.given.decimal.or(self.marks.first).or(relied_on), self.marks.search)
        {
            (Some(DecimalMark::Comma), _) => Some("numbers have decimal commas, as in 1.234,5"),
            (None, Search::Done) if !self.is_between_commas => Some(
                "numbers such as 1.234 are read as fractions; if the point separates thousands, \
                 pass --decimal comma",
            ),
            _ => None,
        };
        marks.into_iter().chain(self.orders.remark())
    }

    /// Whether the dates had no zone, and were read as if clocks never changed.
    pub fn lacks_zone(&self) -> bool {
        self.has_zones == Some(false)
    }

    /// The quick way, for a number that needs no thought.
    #[inline(always)]
    fn plain(&self, cell: &str) -> Option<f64> {
        // A date has a dash after its year, and is not worth a closer look.
        if matches!(cell.as_bytes(), [_, _, _, b'0'..=b'9', b'-', ..]) {
            return None;
        }
        let value = fast_float2::parse(cell).ok()?;
        (self.trusts_points || !cell.as_bytes().contains(&b'.')).then_some(value)
    }

    #[inline(never)]
    fn styled(&mut self, cell: &str) -> Result<f64, Problem> {
        match number::parse(cell).ok_or(NOT_A_NUMBER)? {
            Number::Clear(value, None) => Ok(value),
            Number::Clear(value, Some(mark)) => {
                self.marks.witness(mark);
                let is_unsafe = |relied_on| relied_on != mark && Some(relied_on) != self.fallback;
                if self.marks.relied_on.is_some_and(is_unsafe) {
                    return Err(MIXED_MARKS);
                }
                let shown = self.marks.first.filter(|_| !self.marks.is_mixed);
                self.trusts_points = self.points_are_certain
                    || self.given.decimal.or(shown) == Some(DecimalMark::Point);
                Ok(value)
            }
            Number::Doubtful { mark, as_decimal, as_thousands } => {
                let decimal = self.decimal_mark(mark).ok_or(DOUBTFUL_MARK)?;
                Ok(if decimal == mark { as_decimal } else { as_thousands })
            }
        }
    }

    /// The file's decimal mark, for a number whose only `mark` could be either kind.
    fn decimal_mark(&mut self, mark: DecimalMark) -> Option<DecimalMark> {
        let is_fraction =
            mark == DecimalMark::Point && (self.is_between_commas || self.fallback.is_none());
        let default = if is_fraction { Some(mark) } else { self.fallback };
        let shown = self.given.decimal.or_else(|| self.marks.choose(default));
        shown.or(self.fallback.filter(|_| self.marks.is_mixed))
    }

    #[inline(never)]
    fn styled_seconds(&mut self, cell: &str, unit: Unit) -> Result<f64, Problem> {
        if !cell.contains(':') {
            match self.styled(cell) {
                Err(Problem::Invalid(_)) => {}
                count => return count.map(|count| unit.in_seconds(count)),
            }
        }
        duration::parse(cell, self.given.clock, |text| {
            self.plain(text).map_or_else(|| self.styled(text), Ok)
        })
    }

    #[inline(never)]
    fn styled_moment(&mut self, cell: &str, unit: Unit) -> Result<Moment, Problem> {
        let compact = || self.has_compact_dates().then(|| date::compact(cell))?;
        if let Some(written) = date::parse(cell).or_else(compact) {
            return self.instant(&written).map(Moment::Date);
        }
        let count = match self.styled(cell) {
            Err(Problem::Invalid(_)) => {
                self.styled_seconds(cell, unit).map(|seconds| unit.count_in(seconds))
            }
            count => count,
        };
        count.map(Moment::Count).map_err(|problem| match problem {
            Problem::Invalid(_) => Problem::Invalid("is not a number, a date or a duration"),
            ambiguous => ambiguous,
        })
    }

    #[inline]
    fn instant(&mut self, written: &date::Written) -> Result<i64, Problem> {
        self.orders.witness(written.day);
        let date = match (written.day, self.given.date_order) {
            (Day::Customary { year_first, .. }, Some(DateOrder::Ymd)) => year_first,
            (Day::Clear(date) | Day::Customary { year_last: date, .. }, _) => date,
            (Day::Ordered(readings), _) => self.orders.choose(readings)?,
        };
        self.in_zone(written.on(date), written.offset)
    }

    /// The instant of a date that is given as nanoseconds since 1970 on a clock of no stated zone,
    /// unless it `is_utc`.
    #[inline]
    pub fn typed_instant(&mut self, nanoseconds: i64, is_utc: bool) -> Option<i64> {
        if self.has_zones == Some(is_utc) && (is_utc || self.given.time_zone.is_none()) {
            return Some(nanoseconds);
        }
        let clock = Offset::UTC.to_datetime(Timestamp::from_nanosecond(nanoseconds.into()).ok()?);
        self.in_zone(clock, is_utc.then_some(Offset::UTC)).ok()
    }

    #[inline]
    fn in_zone(&mut self, clock: DateTime, offset: Option<Offset>) -> Result<i64, Problem> {
        let has_zone = offset.is_some() || self.given.time_zone.is_some();
        if *self.has_zones.get_or_insert(has_zone) != has_zone {
            return Err(MIXED_ZONES);
        }
        let instant = match (offset, &self.given.time_zone) {
            (Some(offset), _) => offset.to_timestamp(clock),
            (None, Some(zone)) => zone.to_timestamp(clock),
            (None, None) => Offset::UTC.to_timestamp(clock),
        };
        let nanoseconds = instant.ok().and_then(|instant| instant.as_nanosecond().try_into().ok());
        nanoseconds.ok_or(Problem::Invalid("is outside the years 1678 to 2261"))
    }
}
