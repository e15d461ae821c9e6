//! Numbers as people write them.

/// What stands between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl DecimalMark {
    fn of(mark: char) -> Self {
        if mark == '.' { Self::Point } else { Self::Comma }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Number {
    /// It has one reading, and may show which decimal mark its file uses.
    Clear(f64, Option<DecimalMark>),
    /// Its one mark comes before three digits, as in `1,234`.
    Doubtful { mark: DecimalMark, as_decimal: f64, as_thousands: f64 },
}

/// The value of one to fifteen digits, all of which a float can hold.
#[inline(always)]
pub fn whole(digits: &[u8]) -> Option<u64> {
    let add = |value: u64, digit: &u8| {
        digit.is_ascii_digit().then(|| 10 * value + u64::from(digit - b'0'))
    };
    (1..=15).contains(&digits.len()).then(|| digits.iter().try_fold(0, add))?
}

pub fn parse(text: &str) -> Option<Number> {
    let text: String = text.chars().map(plain).collect();
    let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (sign, digits) = digits.split_at(usize::from(digits.starts_with(['-', '+'])));
    let value = |whole: &str, fraction: &str| -> Option<f64> {
        let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
        format!("{sign}{whole}.{fraction}{exponent}").parse().ok()
    };
    let Some(at) = digits.rfind(['.', ',']) else {
        let is_whole = is_digits(digits) || is_grouped(digits, ' ');
        return Some(Number::Clear(value(digits, "").filter(|_| is_whole)?, None));
    };
    let (whole, fraction) = (&digits[..at], &digits[at + 1..]);
    let symbol = char::from(digits.as_bytes()[at]);
    let (mark, other_symbol) = (DecimalMark::of(symbol), if symbol == '.' { ',' } else { '.' });
    if is_grouped(digits, symbol) && exponent.is_empty() {
        let as_thousands = value(digits, "")?;
        return Some(match is_digits(whole) {
            true => Number::Doubtful { mark, as_decimal: value(whole, fraction)?, as_thousands },
            false => Number::Clear(as_thousands, Some(mark.other())),
        });
    }
    let is_whole = is_digits(whole) || is_grouped(whole, other_symbol) || is_grouped(whole, ' ');
    let number = value(whole, fraction).filter(|_| is_whole && is_digits(fraction))?;
    Some(Number::Clear(number, Some(mark)))
}

/// Maps every kind of space and apostrophe between thousands to a space, and other look-alikes of
/// ASCII to it.
fn plain(letter: char) -> char {
    match letter {
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '’' | '_' => ' ',
        '−' => '-',
        '＋'..='９' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether this is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    text.split_once(separator).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && is_digits(first)
            && !first.starts_with('0')
            && rest.split(separator).all(|group| group.len() == 3 && is_digits(group))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::read::values::seeded;
    use crate::wording::count;

    #[test]
    fn misplaced_marks_are_not_numbers() {
        for text in ["", "-", ".", "1,23,4", "1.2.3", "12 34", "1,2345.6", "1.234,5,6", "1e", "x1"]
        {
            assert_eq!(parse(text), None, "{text:?}");
        }
    }

    #[test]
    fn only_three_digits_after_a_short_whole_part_are_in_doubt() {
        let comma = DecimalMark::Comma;
        let doubtful = Number::Doubtful { mark: comma, as_decimal: 1.234, as_thousands: 1234.0 };
        assert_eq!(parse("1,234"), Some(doubtful));
        for (text, value) in [("0,234", 0.234), ("1234,567", 1234.567), ("1,234e3", 1234.0)] {
            assert_eq!(parse(text), Some(Number::Clear(value, Some(comma))));
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn every_style_gives_the_plain_value(
            whole in 0..10_000_000_000usize,
            fraction in "[0-9]{1,2}|[0-9]{4,9}",
            style in prop::sample::select(&[(",", '.'), (".", ','), ("\u{a0}", ','), ("'", '.')]),
        ) {
            let (separator, mark) = style;
            let text = format!("{}{mark}{fraction}", count(whole).replace(',', separator));
            let value = format!("{whole}.{fraction}").parse().unwrap();
            prop_assert_eq!(parse(&text), Some(Number::Clear(value, Some(DecimalMark::of(mark)))));
        }

        #[test]
        fn plain_numbers_read_as_rust_reads_them(text in "[-+]?[0-9.e]{0,7}") {
            let value = parse(&text).and_then(|number| match number {
                Number::Clear(_, Some(DecimalMark::Comma)) => None,
                Number::Clear(value, _) | Number::Doubtful { as_decimal: value, .. } => Some(value),
            });
            prop_assert_eq!(value, text.parse().ok());
        }
    }
}
