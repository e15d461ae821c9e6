//! Lengths of time: `90s`, `1h30m`, `01:30:00`, `2-03:00:00`, `1 day, 2:03:04` and `PT1H30M`.

use std::str::FromStr;
use std::time::Duration;

use super::problem::Problem;

/// A unit of time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    // A ratio, because dividing by 1000 is exact where multiplying by 0.001 is not.
    seconds: f64,
    parts: f64,
}

impl Unit {
    pub const SECOND: Self = Self { name: "seconds", seconds: 1.0, parts: 1.0 };
    pub const MILLISECOND: Self = Self { name: "milliseconds", seconds: 1.0, parts: 1e3 };
    pub const MICROSECOND: Self = Self { name: "microseconds", seconds: 1.0, parts: 1e6 };
    pub const NANOSECOND: Self = Self { name: "nanoseconds", seconds: 1.0, parts: 1e9 };
    pub const MINUTE: Self = Self { name: "minutes", seconds: 60.0, parts: 1.0 };

    #[inline]
    pub fn in_seconds(self, count: f64) -> f64 {
        if self.parts == 1.0 { count * self.seconds } else { count / self.parts }
    }

    /// The unit below a second in which `count` since 1970 is a date from 2000 to 2100, if any is.
    pub fn of_epoch(count: f64) -> Option<Self> {
        let is_recent = |unit: &Self| (9.46e8..4.11e9).contains(&unit.in_seconds(count));
        [Self::MILLISECOND, Self::MICROSECOND, Self::NANOSECOND].into_iter().find(is_recent)
    }

    pub fn count_in(self, seconds: f64) -> f64 {
        seconds * self.parts / self.seconds
    }
}

impl FromStr for Unit {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        let (name, seconds) = match word.to_lowercase().as_str() {
            "ns" | "nanos" | "nanosecond" | "nanoseconds" => return Ok(Self::NANOSECOND),
            "us" | "µs" | "μs" | "usec" | "micros" | "microsecond" | "microseconds" => {
                return Ok(Self::MICROSECOND);
            }
            "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => {
                return Ok(Self::MILLISECOND);
            }
            "s" | "sec" | "secs" | "second" | "seconds" => return Ok(Self::SECOND),
            "m" | "min" | "mins" | "minute" | "minutes" => return Ok(Self::MINUTE),
            "h" | "hr" | "hrs" | "hour" | "hours" => ("hours", 3600.0),
            "d" | "day" | "days" => ("days", 86_400.0),
            "w" | "week" | "weeks" => ("weeks", 604_800.0),
            _ => return Err("the units are ns, us, ms, s, m, h, d and w"),
        };
        Ok(Self { name, seconds, parts: 1.0 })
    }
}

/// What the two parts of `01:30` are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clock {
    MinutesSeconds,
    HoursMinutes,
}

const NOT_A_DURATION: Problem = Problem::Invalid("is not a number, or a duration such as 1h30m");

/// Reads bare seconds, or a duration such as `10s` or `1h30m`, as the command's flags do.
///
/// # Errors
/// What to write instead.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let number = |text: &str| text.parse().map_err(|_| NOT_A_DURATION);
    let seconds = number(text.trim()).or_else(|_| parse(text.trim(), None, number));
    let seconds = seconds.map_err(|_| "write seconds, or a duration such as 10s or 1h30m")?;
    // Far enough off to mean never, and near enough to add to any clock.
    if !(0.0..=1e10).contains(&seconds) {
        return Err("a duration is from 0 to 1e10 seconds".to_owned());
    }
    Ok(Duration::from_secs_f64(seconds))
}

/// The seconds in a duration that is not a bare number. `number` reads the numbers in it.
pub fn parse(
    text: &str,
    clock: Option<Clock>,
    mut number: impl FnMut(&str) -> Result<f64, Problem>,
) -> Result<f64, Problem> {
    let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let iso = from_iso(text);
    let mut rest = iso.as_deref().unwrap_or(text);
    let (mut total, mut last_unit) = (0.0, f64::INFINITY);
    loop {
        let Some(end) = rest.find(char::is_alphabetic) else {
            let clock = if last_unit.is_finite() { Some(Clock::HoursMinutes) } else { clock };
            return Ok(sign * (total + on_clock(rest, clock)?));
        };
        let (count, tail) = rest.split_at(end);
        let (word, tail) =
            tail.split_at(tail.find(|letter: char| !letter.is_alphabetic()).unwrap_or(tail.len()));
        let unit: Unit = word.parse().map_err(|_| NOT_A_DURATION)?;
        // A lone `5M` is as likely five million.
        let is_mega = word == "M" && tail.is_empty() && last_unit.is_infinite();
        if is_mega || unit.in_seconds(1.0) >= last_unit || count.starts_with(['-', '+']) {
            return Err(NOT_A_DURATION);
        }
        total += unit.in_seconds(number(count.trim_end())?);
        last_unit = unit.in_seconds(1.0);
        rest = tail.trim_start_matches([' ', ',']);
        if rest.is_empty() {
            return Ok(sign * total);
        }
    }
}

/// Rewrites ISO 8601's `P1DT2H` as `1D2h`. Before the `T`, an `M` is months, which have no length.
fn from_iso(text: &str) -> Option<String> {
    let rest = text.strip_prefix('P')?;
    let (days, time) = rest.split_once('T').unwrap_or((rest, ""));
    (!days.contains('M')).then(|| format!("{days}{}", time.to_lowercase()))
}

/// Reads `[D-]HH:MM:SS[.f]`, `D-HH:MM`, `MM:SS.f`, or two parts as `clock` says.
fn on_clock(text: &str, clock: Option<Clock>) -> Result<f64, Problem> {
    let whole = |part: &str, limit: u64| match part.parse::<u32>() {
        Ok(count) if u64::from(count) < limit && !part.starts_with('+') => Ok(u64::from(count)),
        _ => Err(NOT_A_DURATION),
    };
    let (days, text) = text.split_once('-').map_or((None, text), |(days, rest)| (Some(days), rest));
    let (text, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let most_hours = if days.is_some() { 24 } else { u64::MAX };
    let mut parts = text.split(':');
    let seconds = match [parts.next(), parts.next(), parts.next(), parts.next()] {
        [Some(hours), Some(minutes), Some(seconds), None] => {
            3600 * whole(hours, most_hours)? + 60 * whole(minutes, 60)? + whole(seconds, 60)?
        }
        [Some(first), Some(second), None, _] => {
            let count = 60 * whole(first, most_hours)? + whole(second, 60)?;
            match (days, fraction, clock) {
                (Some(_), "", _) | (None, "", Some(Clock::HoursMinutes)) => 60 * count,
                (Some(_), ..) => return Err(NOT_A_DURATION),
                (None, "", None) if count > 0 => {
                    return Err(Problem::Ambiguous(
                        "could be minutes and seconds, or hours and minutes",
                        Some("--clock mm:ss or --clock hh:mm"),
                    ));
                }
                (None, ..) => count,
            }
        }
        _ => return Err(NOT_A_DURATION),
    };
    let seconds = seconds + 86_400 * days.map_or(Ok(0), |days| whole(days, u64::MAX))?;
    match fraction {
        "" => Ok(seconds as f64),
        // Going through text rounds once, as for the same time written in seconds.
        _ if fraction.bytes().all(|byte| byte.is_ascii_digit()) => {
            format!("{seconds}.{fraction}").parse().map_err(|_| NOT_A_DURATION)
        }
        _ => Err(NOT_A_DURATION),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::read::values::seeded;

    #[test]
    fn near_misses_are_refused() {
        let texts =
            ["", "s", "5M", "1m1h", "1h30", "1h-5m", "P1M", "0:61:00", "1-25:00:00", "1:30"];
        for text in texts.into_iter().chain(["-1", "nan", "inf", "1e99", "1:2:3:4", "1x"]) {
            assert!(parse_duration(text).is_err(), "{text:?}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn every_style_gives_the_same_seconds(seconds in 0..40_000_000u64) {
            let [d, h, m, s] =
                [seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60];
            for text in [
                format!("{seconds}"),
                format!("{seconds}000 ms"),
                format!("{d}d{h}h{m}m{s}s"),
                format!("{d}-{h:02}:{m:02}:{s:02}"),
                format!("{}:{m:02}:{s:02}.000", d * 24 + h),
                format!("{d} days, {h}:{m:02}:{s:02}"),
                format!("P{d}DT{h}H{m}M{s}S"),
            ] {
                let expected = Ok(Duration::from_secs(seconds));
                prop_assert_eq!(parse_duration(&text), expected, "{}", text);
            }
        }

        #[test]
        fn no_text_gives_more_than_the_limit(text in "[0-9:.,PTµhmsd -]{0,14}") {
            prop_assert!(parse_duration(&text).unwrap_or_default().as_secs_f64() <= 1e10);
        }
    }
}
