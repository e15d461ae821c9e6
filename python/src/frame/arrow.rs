//! An Arrow column as the readers take it.

use std::borrow::Cow;

use flowtime::formats::Values;

use super::{Converted, Unreadable, dates, durations};
use crate::arrow::{Cell, Field, Type};

pub fn column(name: Option<&str>, field: Field<'_>) -> Converted {
    let cells = field.may_have_nulls().then(|| field.cells());
    let nulls = cells.into_iter().flatten().map(|cell| cell.is_none());
    let copied = match field.of {
        Type::Float { .. } => field.words(f64::from_ne_bytes).map(Values::Floats),
        Type::Integer { is_signed: true, .. } => {
            field.words(i64::from_ne_bytes).map(Values::Integers)
        }
        _ => None,
    };
    super::column(name.unwrap_or(&field.name), copied.map_or_else(|| values(&field), Ok), nulls)
}

fn values(field: &Field<'_>) -> Result<Values, Unreadable> {
    let integers = || {
        field.cells().map(|cell| match cell {
            Some(Cell::Integer(value)) => Some(value),
            _ => None,
        })
    };
    let texts = || Values::Text(field.cells().map(text).collect());
    let unreadable = |why| Err(Unreadable(why, field.cells().count()));
    Ok(match field.of {
        Type::Integer { .. } => {
            let fitted = integers().map(|value| i64::try_from(value.unwrap_or(0)));
            fitted.collect::<Result<_, _>>().map_or_else(|_| texts(), Values::Integers)
        }
        Type::Float { .. } | Type::Null => Values::Floats(field.cells().map(float).collect()),
        Type::Decimal { scale, .. } => {
            // Parsing rounds once, as it does for the same digits in a file.
            let number = |digits: Option<i128>| format!("{}e{}", digits?, -scale).parse().ok();
            Values::Floats(integers().map(|digits| number(digits).unwrap_or(f64::NAN)).collect())
        }
        Type::Date { nanoseconds, is_utc, .. } => dates(integers(), nanoseconds, is_utc)?,
        Type::Duration { nanoseconds, .. } => durations(integers(), nanoseconds)?,
        Type::Interval if field.cells().any(|cell| matches!(cell, Some(Cell::Other))) => {
            unreadable("<some interval in this column has months>")?
        }
        Type::Interval => durations(integers(), 1)?,
        Type::Boolean | Type::Text { .. } | Type::TextView => texts(),
        Type::Struct | Type::Other => {
            unreadable("<a list, a struct or another type that is not read>")?
        }
    })
}

fn float(cell: Option<Cell<'_>>) -> f64 {
    if let Some(Cell::Float(value)) = cell { value } else { f64::NAN }
}

fn text(cell: Option<Cell<'_>>) -> Cow<'_, str> {
    match cell {
        Some(Cell::Bytes(bytes)) => {
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
        }
        Some(Cell::Boolean(value)) => if value { "true" } else { "false" }.into(),
        Some(Cell::Integer(value)) => value.to_string().into(),
        _ => "".into(),
    }
}
