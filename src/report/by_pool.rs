//! An answer for each pool of a log: first a line for each, and then each in full.

use std::fmt::{self, Write};

use serde_json::{Value, json};

use super::json::{self, FORMAT_VERSION, merged};
use super::lead::Lead;
use super::table::Table;
use super::{capacity, comparison, what_if};
use crate::study::{ByPool, Capacity, Comparison};
use crate::wording::{abridged, counted, wrapped};

/// What can be asked of each pool.
pub trait Answer {
    fn lead(&self) -> Lead;
    /// The tables that bear the lead out.
    fn tables(&self) -> Vec<Table>;
    fn write(&self, out: &mut dyn Write) -> fmt::Result;
    fn json(&self) -> Value;
}

impl Answer for Comparison {
    fn lead(&self) -> Lead {
        comparison::lead(self)
    }

    fn tables(&self) -> Vec<Table> {
        match self.what_if() {
            Some(it) => vec![what_if::results(it), what_if::waits(it)],
            None => self.rankings.iter().map(|it| comparison::policies(self, it)).collect(),
        }
    }

    fn write(&self, out: &mut dyn Write) -> fmt::Result {
        comparison::write(out, self)
    }

    fn json(&self) -> Value {
        json::comparison(self)
    }
}

impl Answer for Capacity {
    fn lead(&self) -> Lead {
        capacity::lead(self)
    }

    fn tables(&self) -> Vec<Table> {
        Vec::from_iter(self.minimum.as_ref().map(|_| capacity::table(self)))
    }

    fn write(&self, out: &mut dyn Write) -> fmt::Result {
        capacity::write(out, self)
    }

    fn json(&self) -> Value {
        json::capacity(self)
    }
}

/// Such as `The log covers 3 pools, by partition.`
pub fn headline<T>(pools: &ByPool<T>) -> String {
    let column = abridged(&pools.column, 40);
    format!("The log covers {}, by {column}.", counted(pools.parts.len(), "pool"))
}

/// For each pool, a title such as `gpu (1,200 jobs)` and its answer, or why it has none.
pub fn titled<T>(pools: &ByPool<T>) -> impl Iterator<Item = (String, Result<&T, String>)> {
    pools.parts.iter().map(|part| {
        let name = if part.name.is_empty() { "blank" } else { &part.name };
        let title = format!("{} ({})", abridged(name, 40), counted(part.jobs, "job"));
        (title, part.answer.as_ref().map_err(|why| format!("There is no answer: {why}.")))
    })
}

/// A line for each pool.
pub fn overview<T: Answer>(pools: &ByPool<T>) -> Vec<String> {
    let line = |(title, answer): (String, Result<&T, String>)| {
        let headline = answer.map_or_else(|why| why, |it| it.lead().sentences.remove(0));
        format!("{title}: {headline}")
    };
    titled(pools).map(line).collect()
}

pub fn write<T: Answer>(out: &mut dyn Write, pools: &ByPool<T>) -> fmt::Result {
    writeln!(out, "{}", headline(pools))?;
    overview(pools).iter().try_for_each(|line| writeln!(out, "{}", wrapped(line)))?;
    for (title, answer) in titled(pools) {
        if let Ok(answer) = answer {
            writeln!(out, "\n{title}\n{}\n", "═".repeat(title.chars().count()))?;
            answer.write(out)?;
        }
    }
    Ok(())
}

pub fn json<T: Answer>(pools: &ByPool<T>) -> Value {
    let answers = pools.parts.iter().map(|part| {
        let error = part.answer.as_ref().err().map(ToString::to_string);
        let answer = part.answer.as_ref().map_or(Value::Null, Answer::json);
        merged([json!({ "name": part.name, "jobs": part.jobs, "error": error }), answer])
    });
    json!({
        "format_version": FORMAT_VERSION,
        "pool_column": pools.column,
        "by_pool": answers.collect::<Value>(),
    })
}
