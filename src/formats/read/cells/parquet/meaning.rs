//! Parquet's types as typed values.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::schema::types::ColumnDescriptor;

use crate::formats::read::cells::typed::{Texts, Values};

const DAY: i64 = 86_400_000_000_000;

/// What a column's stored values stand for.
#[derive(Clone, Copy)]
pub enum Meaning {
    Plain,
    Unsigned,
    /// They count this many nanoseconds each.
    Date {
        unit: i64,
        is_utc: bool,
    },
    Duration {
        unit: i64,
    },
    Decimal {
        scale: i32,
    },
    Interval,
    /// They are no text, so they are shown as digits.
    Binary,
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor) -> Self {
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => {
                Self::Date { unit: nanoseconds(&time.unit), is_utc: time.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(time)), _) => Self::Duration { unit: nanoseconds(&time.unit) },
            (Some(LogicalType::Uuid | LogicalType::Float16), _) => Self::Binary,
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Date { unit: 1_000_000, is_utc: true },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Date { unit: 1_000, is_utc: true },
            (_, ConvertedType::DATE) => Self::Date { unit: DAY, is_utc: false },
            (_, ConvertedType::TIME_MILLIS) => Self::Duration { unit: 1_000_000 },
            (_, ConvertedType::TIME_MICROS) => Self::Duration { unit: 1_000 },
            (_, ConvertedType::DECIMAL) => Self::Decimal { scale: column.type_scale() },
            (_, ConvertedType::INTERVAL) => Self::Interval,
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    pub fn of_integers(self, values: Vec<i64>) -> Values {
        // A date too far off to hold, such as the year 1 or 9999, stands for none.
        let scaled =
            |unit| values.iter().map(|n| n.checked_mul(unit).unwrap_or(i64::MIN)).collect();
        match self {
            Self::Date { unit, is_utc } => Values::Dates { nanoseconds: scaled(unit), is_utc },
            Self::Duration { unit } => Values::Durations(scaled(unit)),
            Self::Decimal { scale } if scale != 0 => Values::Floats(
                values.iter().map(|&value| value as f64 / 10f64.powi(scale)).collect(),
            ),
            Self::Unsigned if values.iter().any(|&value| value < 0) => {
                Values::Text(values.iter().map(|&value| (value as u64).to_string()).collect())
            }
            _ => Values::Integers(values),
        }
    }

    pub fn of_bytes<'a>(self, values: impl Iterator<Item = Option<&'a [u8]>>) -> Values {
        let values = values.map(Option::unwrap_or_default);
        match self {
            // Whole numbers may be ids, of which a float would lose digits.
            Self::Decimal { scale: 0 } => Values::Text(values.map(whole_number).collect()),
            Self::Decimal { scale } => {
                Values::Floats(values.map(|bytes| magnitude(bytes) / 10f64.powi(scale)).collect())
            }
            Self::Interval => Values::Text(values.map(interval).collect()),
            Self::Binary => {
                let hex = |bytes: &[u8]| {
                    bytes.iter().fold("0x".to_owned(), |text, byte| text + &format!("{byte:02x}"))
                };
                Values::Text(values.map(hex).collect())
            }
            _ => Values::Text(values.map(String::from_utf8_lossy).collect::<Texts>()),
        }
    }
}

/// A big-endian integer in two's complement, if it fits.
fn integer(bytes: &[u8]) -> Option<i128> {
    let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
    bytes.iter().try_fold(sign, |whole, &byte| whole.checked_mul(256)?.checked_add(byte.into()))
}

/// The same, however long it is.
fn magnitude(bytes: &[u8]) -> f64 {
    let by_halves = || {
        let (high, low) = bytes.split_at(bytes.len() / 2);
        low.iter().fold(magnitude(high), |whole, &byte| whole * 256.0 + f64::from(byte))
    };
    integer(bytes).map_or_else(by_halves, |whole| whole as f64)
}

fn whole_number(bytes: &[u8]) -> String {
    integer(bytes).map_or_else(|| magnitude(bytes).to_string(), |whole| whole.to_string())
}

/// Months, days and milliseconds as text. Months have no length, so that text will be refused.
fn interval(bytes: &[u8]) -> String {
    let parts: Vec<_> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    match parts[..] {
        [0, days, milliseconds] => format!("{days}d{milliseconds}ms"),
        [months, ..] => format!("{months} months"),
        [] => String::new(),
    }
}
