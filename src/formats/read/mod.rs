//! Readers of jobs, machines, commands and schedules.
//!
//! Every reader stands on the same layers: [`source`] undoes compression, [`text`] undoes
//! encodings, [`table`] cuts rows into cells, [`columns`] finds what each column is for, and
//! [`value`] reads numbers, durations and dates. None of them guesses: what a file leaves open is
//! an error that names the flag to settle it.

mod columns;
pub mod commands;
pub mod jobs;
mod limits;
pub mod machines;
pub mod schedule;
mod source;
mod table;
mod text;
pub mod value;

pub use value::duration::parse_duration;

/// Users' text in quotes, cut to a length that suits a message.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of some names, in quotes, for a message.
fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(60).map(|name| quoted(name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
