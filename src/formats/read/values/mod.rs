//! Stage 3, cells to values: numbers, durations and dates.
//!
//! `1,234` and `03/04/2025` each have two readings. A [`Notation`] takes the one that other values
//! in the file show to be meant, and where none does, it says so.

mod date;
mod duration;
mod evidence;
mod moment;
mod notation;
mod number;
mod order;
mod problem;
mod shape;

pub use self::duration::{Clock, Unit, parse_duration};
pub use self::moment::{Moment, seconds_between};
pub use self::notation::{Conventions, Notation};
pub use self::number::DecimalMark;
pub use self::order::DateOrder;
pub use self::shape::{EPOCH_SECONDS, Shape, is_missing};
use crate::model::{Labels, ModelError};

/// Whether a number's digits spell a date of our times, as those of 20250314 do.
pub fn spells_date(number: f64) -> bool {
    let digits = number.to_string();
    matches!(digits.get(..2), Some("19" | "20")) && date::compact(&digits).is_some()
}

/// The words of a cell, between spaces or commas, or in a JSON list.
pub fn labels(cell: &str) -> Result<Labels, ModelError> {
    Labels::of(cell.split(|letter: char| letter.is_whitespace() || ",;[]\"".contains(letter)))
}

/// The same cases on every run.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
