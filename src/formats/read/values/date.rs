//! Dates, with or without a time and a zone. This file finds the fields; `jiff` has the calendar.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

use super::number::whole;

/// A date with its day, its month or its year first, where the calendar has it.
pub type Readings = [Option<Date>; 3];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Day {
    Clear(Date),
    /// Custom puts the year last, as in `14.03.25`, unless the user says otherwise.
    Customary {
        year_last: Date,
        year_first: Date,
    },
    /// It depends on the order of the fields.
    Ordered(Readings),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Written {
    pub day: Day,
    time: Time,
    pub offset: Option<Offset>,
}

impl Written {
    pub fn on(&self, date: Date) -> DateTime {
        date.to_datetime(self.time)
    }
}

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[inline]
pub fn parse(text: &str) -> Option<Written> {
    as_programs_write(text.as_bytes()).or_else(|| in_any_style(text))
}

/// The quick way, for `2025-03-14T15:30:00`, with any fraction and any `Z`.
#[inline]
fn as_programs_write(text: &[u8]) -> Option<Written> {
    let (head, tail) = text.split_first_chunk::<19>()?;
    let is_marked = matches!(
        [head[4], head[7], head[10], head[13], head[16]],
        [b'-', b'-', b'T' | b' ', b':', b':']
    );
    let pair = |at: usize| Some(whole(&head[at..at + 2])? as i8);
    let (fraction, offset) =
        tail.strip_suffix(b"Z").map_or((tail, None), |it| (it, Some(Offset::UTC)));
    let nanoseconds = match fraction {
        _ if !is_marked => return None,
        [] => 0,
        [b'.', digits @ ..] => whole(digits)? * 10u64.pow(9u32.checked_sub(digits.len() as u32)?),
        _ => return None,
    };
    let day = Day::Clear(Date::new(whole(&head[..4])? as i16, pair(5)?, pair(8)?).ok()?);
    let time = Time::new(pair(11)?, pair(14)?, pair(17)?, nanoseconds as i32).ok()?;
    Some(Written { day, time, offset })
}

fn in_any_style(text: &str) -> Option<Written> {
    if matches!(text.as_bytes().get(..9), Some([b'0'..=b'9', .., b'0'..=b'9', b'T']))
        && let Some(written) = compact(text)
    {
        return Some(written);
    }
    let mut cursor = Cursor(text);
    if cursor.name(&WEEKDAYS).is_some() {
        cursor.skip(&[',', ' ']);
    }
    if let Some(written) = Cursor(cursor.0).with_year_last() {
        return Some(written);
    }
    let day = cursor.day()?;
    let has_time = cursor.skip(&['T', 't', ' ', ',', ':', '_']);
    let time = if has_time { cursor.time()? } else { Time::midnight() };
    let offset = cursor.zone()?;
    cursor.0.is_empty().then_some(Written { day, time, offset })
}

/// A date without marks: `20250314`, `20250314235959` or `20250314T2359Z`.
pub fn compact(text: &str) -> Option<Written> {
    let mut cursor = Cursor(text);
    let (day, mut time) = cursor.take(u8::is_ascii_digit).split_at_checked(8)?;
    if time.is_empty() && cursor.skip(&['T', ' ', '_']) {
        time = cursor.take(u8::is_ascii_digit);
    }
    let pair =
        |digits: &str, at: usize| digits.get(at..at + 2).map_or(Some(0), |two| two.parse().ok());
    let date = Date::new(day[..4].parse().ok()?, pair(day, 4)?, pair(day, 6)?).ok()?;
    let is_whole = matches!(time.len(), 0 | 4 | 6);
    let time = Time::new(pair(time, 0)?, pair(time, 2)?, pair(time, 4)?, 0).ok()?;
    let offset = cursor.zone()?;
    (is_whole && cursor.0.is_empty()).then_some(Written { day: Day::Clear(date), time, offset })
}

#[derive(Clone, Copy)]
enum Field {
    Digit(i8),
    /// Two digits, which may be a year.
    Pair(i8),
    Year(i16),
    Month(i8),
}

impl Field {
    fn year(self) -> Option<i16> {
        match self {
            Self::Pair(year) => Some(i16::from(year) + if year < 69 { 2000 } else { 1900 }),
            Self::Year(year) => Some(year),
            Self::Digit(_) | Self::Month(_) => None,
        }
    }

    fn month(self) -> Option<i8> {
        if let Self::Month(month) = self { Some(month) } else { self.day() }
    }

    fn day(self) -> Option<i8> {
        if let Self::Digit(day) | Self::Pair(day) = self { Some(day) } else { None }
    }
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn take(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(wanted).count());
        self.0 = rest;
        taken
    }

    fn skip(&mut self, marks: &[char]) -> bool {
        let before = self.0.len();
        self.0 = self.0.trim_start_matches(marks);
        self.0.len() < before
    }

    fn word(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    /// Takes one of `names`, or its first three letters or more, and gives its number from 1.
    fn name(&mut self, names: &[&str]) -> Option<i8> {
        let word = Self(self.0).take(u8::is_ascii_alphabetic);
        let matches = |name: &&str| word.len() >= 3 && Cursor(name).word(word);
        let position = names.iter().position(matches)?;
        self.word(word);
        Some(position as i8 + 1)
    }

    fn short(&mut self) -> Option<i8> {
        Some(self.take(u8::is_ascii_digit)).filter(|digits| digits.len() <= 2)?.parse().ok()
    }

    fn field(&mut self) -> Option<Field> {
        let digits = self.take(u8::is_ascii_digit);
        match digits.len() {
            0 => self.name(&MONTHS).map(Field::Month),
            1 => digits.parse().ok().map(Field::Digit),
            2 => digits.parse().ok().map(Field::Pair),
            4 => digits.parse().ok().map(Field::Year),
            _ => None,
        }
    }

    fn day(&mut self) -> Option<Day> {
        use Field::{Month, Year};
        const MARKS: [char; 5] = ['-', '/', '.', ' ', ','];
        let first = self.field()?;
        let mark = self.0.chars().next()?;
        let second = self.skip(&MARKS).then(|| self.field())??;
        let third = self.skip(&MARKS).then(|| self.field())??;
        let date = |year: Field, month: Field, day: Field| {
            Date::new(year.year()?, month.month()?, day.day()?).ok()
        };
        let year_first = date(first, second, third);
        let day_first = || date(third, second, first);
        let month_first = || date(third, first, second);
        let customary = || match (day_first(), year_first) {
            (Some(year_last), Some(year_first)) => Some(Day::Customary { year_last, year_first }),
            (year_last, _) => year_last.map(Day::Clear),
        };
        match (first, second, mark) {
            (Year(_), ..) => year_first.map(Day::Clear),
            (Month(_), ..) => month_first().map(Day::Clear),
            // No country puts the month first between points.
            (_, Month(_), _) | (.., '.') => customary(),
            (.., '/' | '-') => match [day_first(), month_first(), year_first] {
                [None, None, None] => None,
                [Some(one), Some(other), None] if one == other => Some(Day::Clear(one)),
                readings => Some(Day::Ordered(readings)),
            },
            _ => None,
        }
    }

    /// The form of C and of `date`: `May 20 08:00:00 2025`, perhaps with a zone before the year.
    fn with_year_last(mut self) -> Option<Written> {
        let month = self.name(&MONTHS)?;
        let day = self.skip(&[' ']).then(|| self.short())??;
        let (rest, year) =
            self.0.trim_start().rsplit_once(' ').filter(|(_, year)| year.len() == 4)?;
        let day = Day::Clear(Date::new(year.parse().ok()?, month, day).ok()?);
        self.0 = rest;
        let (time, offset) = (self.time()?, self.zone()?);
        self.0.is_empty().then_some(Written { day, time, offset })
    }

    fn time(&mut self) -> Option<Time> {
        let mut hour = self.short()?;
        let minute = self.word(":").then(|| self.short())??;
        let second = if self.word(":") { self.short()? } else { 0 };
        let mut nanosecond = 0;
        if self.word(".") || self.word(",") {
            let digits = self.take(u8::is_ascii_digit);
            let digits = &digits[..digits.len().min(9)];
            nanosecond = digits.parse::<i32>().ok()? * 10i32.pow(9 - digits.len() as u32);
        }
        self.skip(&[' ', '\u{a0}', '\u{202f}']);
        let is_afternoon = self.word("pm");
        if is_afternoon || self.word("am") {
            hour = (hour <= 12).then_some(hour % 12 + 12 * i8::from(is_afternoon))?;
        }
        // A leap second counts as the second before it, as in Unix time.
        Time::new(hour, minute, if second == 60 { 59 } else { second }, nanosecond).ok()
    }

    /// `Some(None)` where there is no zone, and `None` where it is malformed.
    fn zone(&mut self) -> Option<Option<Offset>> {
        self.skip(&[' ']);
        let is_universal = self.word("z") || self.word("utc") || self.word("gmt");
        let is_west = self.word("-");
        if !is_west && !self.word("+") {
            return Some(is_universal.then_some(Offset::UTC));
        }
        let digits = self.take(u8::is_ascii_digit);
        let (hours, minutes) = match digits.len() {
            1 | 2 => (digits, if self.word(":") { self.take(u8::is_ascii_digit) } else { "0" }),
            4 => digits.split_at(2),
            _ => return None,
        };
        let minutes = minutes.parse::<i32>().ok().filter(|&minutes| minutes < 60)?;
        let seconds = 3600 * hours.parse::<i32>().ok()? + 60 * minutes;
        // The zone's name after its offset adds nothing: `+0100 CET`, `+01:00[Europe/Paris]`.
        if self.word("[") {
            self.take(|&byte| byte != b']');
            self.word("]");
        } else if self.skip(&[' ']) {
            self.take(u8::is_ascii_uppercase);
        }
        Offset::from_seconds(if is_west { -seconds } else { seconds }).ok().map(Some)
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use jiff::tz::TimeZone;
    use proptest::prelude::*;

    use super::*;
    use crate::formats::read::values::seeded;

    #[test]
    fn impossible_dates_and_durations_are_not_dates() {
        let dates = ["2025-02-30", "13/13/2025", "2025-01-01 25:00", "2025-01-01 10:00 EST"];
        for text in dates.into_iter().chain(["2-03:00:00", "20251301T1000", "1.5", "1 2 3", "2025"])
        {
            assert_eq!(parse(text), None, "{text:?}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_quick_way_gives_what_the_general_one_does(
            text in "[12][09][0-9]{2}-[01][0-9]-[0-3][0-9][T ][0-2][0-9]:[0-6][0-9]:[0-6][0-9](\\.[0-9]{0,11})?Z?",
        ) {
            prop_assert_eq!(parse(&text), in_any_style(&text));
        }

        #[test]
        fn every_style_gives_the_instant_that_jiff_wrote(
            second in 0..4_000_000_000i64,
            nanosecond in 0..1_000_000_000i32,
            quarter_hours in -48..56i32,
            style in prop::sample::select(vec![
                "%Y-%m-%dT%H:%M:%S%.f%:z",
                "%Y/%m/%d %H:%M:%S%.f %z",
                "%d.%m.%Y %H:%M:%S%.f UTC%:z",
                "%a, %d %b %Y %H:%M:%S%.f %z",
                "%a %b %e %H:%M:%S%.f %z %Y",
                "%d/%b/%Y:%H:%M:%S%.f %z",
                "%B %-d, %Y %-I:%M:%S%.f %p %:z",
            ]),
        ) {
            let instant = Timestamp::new(second, nanosecond).unwrap();
            let zone = TimeZone::fixed(Offset::from_seconds(900 * quarter_hours).unwrap());
            let text = instant.to_zoned_datetime(zone).strftime(style).to_string();
            let written = parse(&text).unwrap();
            let Day::Clear(date) = written.day else { panic!("{written:?}") };
            let read = written.offset.unwrap().to_timestamp(written.on(date));
            prop_assert_eq!(read.unwrap(), instant);
        }

        #[test]
        fn two_fields_are_no_date(text in "[0-9]{1,4}[-/. é][0-9]{1,2}[:TZé+]{0,3}[0-9]{0,3}") {
            prop_assert_eq!(parse(&text), None);
        }
    }
}
