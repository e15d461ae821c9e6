//! Columns on their way out to Python, laid out as Arrow and NumPy want them.

use std::ffi::CStr;

/// Named columns of one length.
pub struct Columns(pub Vec<(&'static CStr, Cells)>);

pub enum Cells {
    /// NaN is missing.
    Floats(Vec<f64>),
    /// A negative number is missing.
    Counts(Vec<i64>),
    /// Row `n` is the text between offsets `n` and `n + 1`. An empty one is missing.
    Text { offsets: Vec<i64>, text: String },
}

impl Columns {
    pub fn rows(&self) -> usize {
        match self.0.first() {
            Some((_, Cells::Floats(values))) => values.len(),
            Some((_, Cells::Counts(values))) => values.len(),
            Some((_, Cells::Text { offsets, .. })) => offsets.len() - 1,
            None => 0,
        }
    }
}

impl Cells {
    pub fn floats(values: impl Iterator<Item = impl Into<Option<f64>>>) -> Self {
        Self::Floats(values.map(|value| value.into().unwrap_or(f64::NAN)).collect())
    }

    pub fn counts(values: impl Iterator<Item = Option<u32>>) -> Self {
        Self::Counts(values.map(|value| value.map_or(-1, i64::from)).collect())
    }

    pub fn text(values: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let (mut offsets, mut text) = (vec![0], String::new());
        for value in values {
            text.push_str(value.as_ref());
            offsets.push(text.len() as i64);
        }
        Self::Text { offsets, text }
    }

    /// Whole numbers if all are written as such, so that they join with the frame they came from.
    pub fn ids<'a>(ids: impl Iterator<Item = &'a str> + Clone) -> Self {
        let number = |id: &str| {
            let is_plain = id == "0" || id.starts_with(|first| matches!(first, '1'..='9'));
            id.parse().ok().filter(|_| is_plain)
        };
        ids.clone().map(number).collect::<Option<_>>().map_or_else(|| Self::text(ids), Self::Counts)
    }

    /// The same cells, with `rows[n]` as row `n`.
    pub fn reordered(&self, rows: &[usize]) -> Self {
        let rows = rows.iter().copied();
        match self {
            Self::Floats(values) => Self::Floats(rows.map(|row| values[row]).collect()),
            Self::Counts(values) => Self::Counts(rows.map(|row| values[row]).collect()),
            Self::Text { offsets, text } => {
                Self::text(rows.map(|row| &text[offsets[row] as usize..offsets[row + 1] as usize]))
            }
        }
    }

    pub fn is_missing(&self, row: usize) -> bool {
        match self {
            Self::Floats(values) => values[row].is_nan(),
            Self::Counts(values) => values[row] < 0,
            Self::Text { offsets, .. } => offsets[row] == offsets[row + 1],
        }
    }
}
