//! A date in one column, and its time of day in another.

use super::names::Name;
use super::sample::Sample;
use crate::formats::read::cells::Join;
use crate::formats::read::letters;
use crate::formats::read::options::ReadOptions;
use crate::formats::read::values::is_missing;

/// Each pair of columns that make one moment, and the heading whose name that moment goes by.
pub fn find(sample: &Sample, options: &ReadOptions) -> Vec<(Join, String)> {
    let is_named = |column: usize, flags: &[&Option<String>]| {
        flags.iter().copied().flatten().any(|name| letters(name) == sample.letters[column])
    };
    let lengths = [&options.size_column, &options.estimate_column, &options.deadline_column];
    let holds = |column: usize, is_it: fn(&str) -> bool| {
        let mut cells = sample.cells(column).filter(|cell| !is_missing(cell)).peekable();
        cells.peek().is_some() && cells.all(is_it)
    };
    let is_time = |&column: &usize| {
        let name = &sample.names[column];
        holds(column, is_time_of_day)
            && name.size().or(name.wait()).is_none()
            && !is_named(column, &lengths)
    };
    let times: Vec<usize> = sample.columns().filter(is_time).collect();
    let is_date = |&column: &usize| {
        holds(column, |cell| !Join::day(cell).contains(':')) && sample.profile(column).is_dated()
    };
    let dates: Vec<usize> =
        sample.columns().filter(|_| !times.is_empty()).filter(is_date).collect();

    let stem = |column: usize| {
        let words = ["date", "day", "time", "hour", "of"];
        words.iter().fold(sample.letters[column].clone(), |stem, word| stem.replace(word, ""))
    };
    let moments = [&options.release_column, &options.start_column, &options.end_column];
    let has_role = |column: usize| is_moment(&sample.names[column]) || is_named(column, &moments);
    let join = |time: usize| {
        let beside = |&&date: &&usize| stem(time).is_empty() && date + 1 == time;
        let only = dates.first().filter(|_| dates.len() == 1 && has_role(time));
        let alike = dates.iter().find(|&&date| stem(date) == stem(time));
        let &date = alike.or_else(|| dates.iter().find(beside)).or(only)?;
        let into = if is_named(date, &moments) && !is_named(time, &moments) { date } else { time };
        let named = [time, date].into_iter().find(|&column| is_moment(&sample.names[column]));
        let heading = named.map_or("datetime", |column| &sample.headings[column]);
        Some((Join { date, time, into }, heading.to_owned()))
    };
    times.iter().copied().filter_map(join).collect()
}

fn is_moment(name: &Name) -> bool {
    name.release().or(name.start()).or(name.end()).is_some()
}

/// Such as `8:05`, `08:05:30.25` or `8:05 PM`.
fn is_time_of_day(cell: &str) -> bool {
    let Some((hour, rest)) = cell.split_once(':') else { return false };
    let rest = rest.trim_end_matches(['A', 'P', 'M', 'a', 'p', 'm', 'Z', ' ']);
    hour.parse::<u8>().is_ok_and(|hour| hour < 24)
        && rest.len() >= 2
        && rest.bytes().all(|byte| byte.is_ascii_digit() || b":.,+-".contains(&byte))
}
