//! Commands to run: a table with a `command` column, or plain text with one on each line.
//!
//! Each command is given out as soon as its line has come, so the source may be a pipe that stays
//! open.

mod options;
mod rows;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;

pub use self::options::{Format, JobOption, JobOptions, MAX_SECONDS};
pub use self::rows::column_names;
use self::rows::{Rows, is_header, lacks_command};
use super::cells::header::{self, Header};
use super::cells::json::Objects;
use super::cells::{ReadAhead, Syntax, Table};
use super::listed;
use super::options::LabelMap;
use super::text::{Source, Text};

/// How far down a file, under titles, its header may be.
const LINES_SEARCHED: usize = 20;

/// A command and what its row says of it. Times are in seconds, and every number is in range.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Command {
    pub command: String,
    pub id: Option<String>,
    /// Seconds after the start of the run.
    pub release: Option<f64>,
    pub options: JobOptions,
    pub line: usize,
}

/// Where a table's deadlines are. With neither field, it is not searched for any.
#[derive(Debug, Clone, Default)]
pub struct Deadlines {
    pub column: Option<String>,
    /// If there is one, the cells are labels.
    pub map: Option<LabelMap>,
}

/// The context of an error after which a pipe's rows can no longer be told apart.
#[derive(Debug, thiserror::Error)]
#[error("no more of the list is taken (lines lost so far: {lines})")]
pub struct BrokenOff {
    pub lines: usize,
}

/// The commands of a file or of standard input. After an error in one row, the next can still be
/// read; after an error in the source itself, there are no more.
pub struct CommandReader {
    name: String,
    state: State,
    deadlines: Deadlines,
    interpreter: Option<String>,
}

enum State {
    Unread(Source),
    Lines(Text),
    Table(Box<Rows>),
    Ended,
}

impl CommandReader {
    /// Opens a file, or standard input for `-`. A pipe is not read until the first command is
    /// asked for.
    pub fn open(path: &Path, deadlines: Deadlines) -> Result<Self> {
        let source = Source::open(path, None)?;
        Ok(Self {
            name: source.name.clone(),
            state: State::Unread(source),
            deadlines,
            interpreter: None,
        })
    }

    /// The source's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What follows `#!` in the first line, once a command has been read.
    pub fn interpreter(&self) -> Option<&str> {
        self.interpreter.as_deref()
    }

    /// Whether the rows so far have a column for ids.
    pub fn has_ids(&self) -> bool {
        matches!(&self.state, State::Table(rows) if rows.has_ids())
    }

    /// A note on the columns that have been passed over since the last call, if any have.
    pub fn take_note(&mut self) -> Option<String> {
        let State::Table(rows) = &mut self.state else { return None };
        let ignored = std::mem::take(&mut rows.ignored);
        (!ignored.is_empty()).then(|| {
            format!(
                "{}: ignoring {}; the columns in use are {}, and any that --deadline-column names",
                self.name,
                listed(&ignored),
                column_names()
            )
        })
    }

    /// The outer error ends the reading, and the inner one is a row's own.
    fn advance(&mut self) -> Result<Option<Result<Command>>> {
        self.state = match std::mem::replace(&mut self.state, State::Ended) {
            State::Unread(source) => {
                let mut text = Text::new(source, None)?;
                self.interpreter = interpreter(&mut text)?;
                recognise(text, &self.deadlines)?
            }
            state => state,
        };
        match &mut self.state {
            State::Lines(text) => {
                next_line(text, self.deadlines.map.as_ref().and_then(|map| map.get("*")))
            }
            State::Table(rows) => rows.read(),
            State::Unread(_) | State::Ended => Ok(None),
        }
    }
}

impl Iterator for CommandReader {
    type Item = Result<Command>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().unwrap_or_else(|error| {
            self.state = State::Ended;
            Some(Err(error))
        })
    }
}

fn is_remark(line: &str) -> bool {
    line.is_empty() || line.starts_with('#') || line.starts_with("```")
}

fn interpreter(text: &mut Text) -> Result<Option<String>> {
    let bookmark = text.bookmark();
    let named =
        text.line()?.and_then(|line| line.strip_prefix("#!")).map(|it| it.trim().to_owned());
    text.rewind(bookmark);
    Ok(named)
}

/// Tells a table from plain text: by its first line in a pipe, and by its first few in a file.
fn recognise(mut text: Text, deadlines: &Deadlines) -> Result<State> {
    let (bookmark, is_file) = (text.bookmark(), text.is_file());
    let (mut stated, mut passed, mut found) = (None, 0, None::<Header>);
    let mut is_json = false;
    while let Some(line) = text.line()? {
        if let Some(separator) = header::stated_separator(line) {
            stated = Some(separator);
        } else if !is_remark(line.trim()) {
            is_json = passed == 0 && begins_json(line);
            let least = usize::from(passed > 0);
            found = header::in_line(line, stated.as_ref(), |row| is_header(row, least));
            passed += 1;
            if is_json || found.is_some() || !is_file || passed == LINES_SEARCHED {
                break;
            }
        }
    }
    let after_header = text.line_number();
    text.rewind(bookmark);
    let table = match found {
        _ if is_json && is_file => Table::of_json_document(text, &["commands", "jobs"])?,
        _ if is_json => {
            let objects = Objects::detect(&mut text)?;
            Table::of_json(text, objects, ReadAhead::Never)?
        }
        Some(header) => {
            while text.line_number() < after_header && text.line()?.is_some() {}
            let read_ahead = if is_file { ReadAhead::Allowed } else { ReadAhead::Never };
            Table::under(text, header, Syntax::SPREADSHEET, read_ahead)?
        }
        None if passed > 0 && deadlines.column.is_some() => {
            let problem = "--deadline-column needs a table, whose header has a \"command\" column";
            return Err(text.error(1, problem));
        }
        None => return Ok(State::Lines(text)),
    };
    Ok(State::Table(Box::new(Rows::of(table, deadlines.clone()))))
}

/// In the shell, `{` and `[` have a space after them, and then no quoted word with a colon.
fn begins_json(line: &str) -> bool {
    let rest = line.trim_start_matches([' ', '\t', '[']);
    let key = rest.strip_prefix('{').and_then(|rest| rest.trim_start().strip_prefix('"'));
    let after_key = key.and_then(|key| key.split_once('"')).map(|(_, rest)| rest.trim_start());
    matches!(line.trim(), "[" | "[]" | "[{") || after_key.is_some_and(|rest| rest.starts_with(':'))
}

fn next_line(text: &mut Text, deadline: Option<f64>) -> Result<Option<Result<Command>>> {
    loop {
        let line = text.line_number();
        let Some(command) = text.line()?.map(str::trim_start) else { return Ok(None) };
        if is_remark(command) {
            continue;
        }
        let command = command.to_owned();
        let problem = if header::in_line(&command, None, |row| is_header(row, 1)).is_some() {
            "this is a table's header, which must come before any command"
        } else if header::in_line(&command, None, lacks_command).is_some() {
            "this is a table's header, and it has no \"command\" column"
        } else {
            let checked = check_text(&command, text).map_err(|problem| text.error(line, problem));
            return Ok(Some(checked.map(|()| Command {
                command,
                options: JobOptions { deadline, ..JobOptions::default() },
                line,
                ..Command::default()
            })));
        };
        // Its rows would otherwise be run as commands.
        return Err(text.error(line, problem));
    }
}

fn check_text(command: &str, text: &Text) -> Result<(), &'static str> {
    if command.contains('\0') {
        Err("the command has a NUL byte, which no shell accepts")
    } else if text.has_legacy_bytes() && !command.is_ascii() {
        // A guess at the code page could make it act on the wrong file.
        Err("the command is in a file that is not UTF-8; convert its encoding, with iconv for one")
    } else {
        Ok(())
    }
}
