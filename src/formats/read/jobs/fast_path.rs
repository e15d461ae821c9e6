//! A quick way through the rows that programs write: bare numbers between separators.
//!
//! It reads each row in one pass, straight from the buffer. It only ever accepts: a row with a
//! quote, a space, a date or an invalid value is left to the general reader.

use super::state::State;
use crate::formats::read::cells::digits::{above_nine, each, value_of};
use crate::formats::read::cells::{Separator, Summary, Table, first_stop};
use crate::formats::read::roles::Fields;
use crate::formats::read::values::Unit;
use crate::model::{Job, Kind};

#[derive(Clone, Copy, PartialEq)]
enum Cell {
    /// The release, size, weight or estimate, by that order.
    Number(u8),
    Id,
    Kind,
    Tier,
    State,
    Unused,
}

pub struct FastPath {
    separator: u8,
    cells: Vec<Cell>,
    size_unit: Unit,
    estimate_unit: Option<Unit>,
}

pub struct Scanned<'a> {
    pub id: Option<&'a str>,
    pub tier: Option<&'a str>,
    pub kind: &'a str,
    pub job: Job,
    pub estimate: Option<f64>,
    /// The bytes of the row, with its line end.
    pub length: usize,
}

impl FastPath {
    /// `None` for a table whose every row needs more than this.
    pub fn of(table: &Table, fields: &Fields) -> Option<Self> {
        let &Separator::Quoted(separator @ (b',' | b';' | b'\t' | b'|')) = table.separator()?
        else {
            return None;
        };
        let (size, estimate) = (fields.plain_size()?, fields.estimate);
        let uses = [
            (Some(fields.times.release.column), Cell::Number(0)),
            (Some(size.column), Cell::Number(1)),
            (fields.weight.column(), Cell::Number(2)),
            (estimate.map(|at| at.column), Cell::Number(3)),
            (fields.id, Cell::Id),
            (fields.kind, Cell::Kind),
            (fields.tier, Cell::Tier),
            (fields.state, Cell::State),
        ];
        let mut cells = vec![Cell::Unused; table.columns().len()];
        for (column, cell) in uses.into_iter().filter_map(|(column, cell)| Some((column?, cell))) {
            if std::mem::replace(&mut cells[column], cell) != Cell::Unused {
                return None;
            }
        }
        let estimate_unit = estimate.map(|at| at.unit);
        Some(Self { separator, cells, size_unit: size.unit, estimate_unit })
    }

    /// Whether it reads any text but ids. Tables without have a loop of their own.
    pub fn has_words(&self) -> bool {
        self.cells.iter().any(|cell| matches!(cell, Cell::Kind | Cell::Tier | Cell::State))
    }

    /// The row at the start of `text`. Unless `trusts_points`, its numbers must be whole.
    #[inline(always)]
    pub fn scan<'a, const HAS_WORDS: bool>(
        &self,
        text: &'a str,
        trusts_points: bool,
    ) -> Option<Scanned<'a>> {
        let bytes = text.as_bytes();
        if bytes.starts_with(b"#") {
            return None;
        }
        let (mut id, mut numbers, mut start, mut end) = (None, [0.0, 0.0, 1.0, 0.0], 0, 0);
        let (mut tier, mut kind) = (None, "");
        for (column, &cell) in self.cells.iter().enumerate() {
            if column > 0 {
                start = (*bytes.get(end)? == self.separator).then_some(end + 1)?;
            }
            let rest = &bytes[start..];
            if let Cell::Number(role) = cell {
                let (number, length) =
                    short_number(rest).or_else(|| fast_float2::parse_partial(rest).ok())?;
                numbers[usize::from(role)] = number;
                end =
                    start + (trusts_points || !rest[..length].contains(&b'.')).then_some(length)?;
                continue;
            }
            end = start + first_stop(rest, self.separator)?;
            if cell == Cell::Unused && column > 0 {
                continue;
            }
            let word = &text[start..end];
            let is_trim =
                start < end && bytes[start].is_ascii_graphic() && bytes[end - 1].is_ascii_graphic();
            let may_be_totals = (column == 0 || cell == Cell::Id) && Summary::named(word).is_some();
            match cell {
                _ if !is_trim && (start < end || cell == Cell::Id) || may_be_totals => return None,
                Cell::Id => id = Some(word),
                _ if !HAS_WORDS => {}
                Cell::Kind => kind = word,
                Cell::Tier => tier = Some(word),
                Cell::State if State::of(word) != State::Other => return None,
                _ => {}
            }
        }
        let length = match bytes[end..] {
            [b'\n', ..] => end + 1,
            [b'\r', b'\n', ..] => end + 2,
            _ => return None,
        };
        let [release, size, weight, estimate] = numbers;
        let job = Job::new(release, self.size_unit.in_seconds(size), weight).ok()?;
        let estimate = self.estimate_unit.map(|unit| unit.in_seconds(estimate));
        Some(Scanned { id, tier, kind, job: job.with_kind(Kind::named(kind)), estimate, length })
    }
}

/// The value and length of a number with up to seven digits on each side of its point.
///
/// Both sides of the division are exact, so its one rounding gives the nearest `f64`.
#[inline(always)]
fn short_number(bytes: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [i64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    let (whole, length) = digits(bytes)?;
    match bytes[length] {
        b'.' => {
            let (fraction, decimals) = digits(&bytes[length + 1..])?;
            let (scale, end) = (POWERS[decimals], length + 1 + decimals);
            let value = (whole * scale + fraction) as f64 / scale as f64;
            (!matches!(bytes[end], b'e' | b'E')).then_some((value, end))
        }
        b'e' | b'E' => None,
        _ => Some((whole as f64, length)),
    }
}

/// The value and count of one to seven leading digits, found without a branch on how many.
#[inline(always)]
fn digits(bytes: &[u8]) -> Option<(i64, usize)> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?) ^ each(b'0');
    let count = above_nine(word).trailing_zeros() as usize / 8;
    (1..8).contains(&count).then(|| (i64::from(value_of(word << (64 - 8 * count))), count))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::read::values::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn short_numbers_have_the_bits_that_rust_gives(
            number in "[0-9]{1,7}(\\.[0-9]{1,7})?",
            rest in "[,;\n/:é][0-9é,]{8}",
        ) {
            let expected = (number.parse().unwrap(), number.len());
            prop_assert_eq!(short_number(format!("{number}{rest}").as_bytes()), Some(expected));
        }

        #[test]
        fn longer_numbers_and_exponents_are_left_alone(number in "(1\\.)?([0-9]{8,12}|5[eE]3)") {
            prop_assert_eq!(short_number(format!("{number},,,,,,,,").as_bytes()), None);
        }
    }
}
