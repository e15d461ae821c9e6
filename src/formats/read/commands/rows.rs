//! Commands in a table.

use crate::model::{Job, ModelError};
use anyhow::{Result, bail};
use serde_json::Value;

use super::{BrokenOff, Command, Deadlines, Format, JobOption, JobOptions, check_text};
use crate::formats::read::cells::{Parsed, Row, RowError, Table};
use crate::formats::read::options::LabelMap;
use crate::formats::read::roles::{self, Role, unit_of};
use crate::formats::read::values::{Conventions, Notation, Unit};

const COMMAND: Role = Role::new("command", &["command", "cmd", "commandline"]);
const ID: Role = roles::ID.without_flag();
const RELEASE: Role = roles::RELEASE.without_flag().or(&[]);
/// It goes before the size, which in a log of jobs is the true one.
const ESTIMATE: Role = roles::ESTIMATE.without_flag();
/// Its names are those of the columns in which `--deadline-map` looks, unless one is named.
#[rustfmt::skip]
const DEADLINE: Role = Role::new("deadline", &[
    "deadline", "weight", "priority", "prio", "tier", "class", "qos", "queue", "partition", "kind",
]).flag("--deadline-column");

/// The columns besides the command's.
fn details() -> impl Iterator<Item = Role> + Clone {
    [ID, RELEASE, ESTIMATE].into_iter().chain(JobOption::ALL.iter().filter_map(|it| it.column))
}

/// The headings that mean something, as words in a sentence.
pub fn column_names() -> String {
    let names: Vec<_> = [COMMAND].into_iter().chain(details()).map(|role| role.name).collect();
    names.join(", ")
}

/// Whether these cells are headings, with at least `least` known ones besides the command's.
pub fn is_header(row: &Row, least: usize) -> bool {
    let is_word = |cell: &str| cell.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    count_headings(row, [COMMAND].into_iter()) > 0
        && (count_headings(row, details()) > 0 || (least == 0 && row.cells().all(is_word)))
}

/// Names are matched without their punctuation, but `./cmd` and `cmd &` are not headings.
fn count_headings(row: &Row, roles: impl Iterator<Item = Role> + Clone) -> usize {
    let is_wordy = |cell: &&str| {
        cell.len() < 40
            && cell.starts_with(char::is_alphabetic)
            && cell.chars().all(|letter| letter.is_alphanumeric() || " _-()[]".contains(letter))
    };
    row.cells()
        .filter(is_wordy)
        .filter(|cell| roles.clone().any(|role| role.answers_to(cell)))
        .count()
}

/// Whether these cells are the headings of a table of jobs, with no command among them.
pub fn lacks_command(row: &Row) -> bool {
    count_headings(row, details()) >= 2
}

pub struct Rows {
    table: Table,
    notation: Notation,
    columns: Option<Columns>,
    row: Row,
    deadlines: Deadlines,
    /// The headings that mean nothing here, until they are taken to be told.
    pub ignored: Vec<String>,
}

impl Rows {
    pub fn of(table: Table, deadlines: Deadlines) -> Self {
        let notation = Notation::new(&table, Conventions::default());
        Self { table, notation, columns: None, row: Row::default(), deadlines, ignored: Vec::new() }
    }

    pub fn has_ids(&self) -> bool {
        self.columns.as_ref().is_some_and(|columns| columns.id.is_some())
    }

    /// The outer error ends the reading, and the inner one is a row's own.
    pub fn read(&mut self) -> Result<Option<Result<Command>>> {
        let Self { table, notation, columns, row, deadlines, ignored } = self;
        match table.read(row) {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) if table.text().is_file() => return Err(error),
            Err(error) => {
                let lines = table.text().line_number().saturating_sub(row.line).max(1);
                return Err(error.context(BrokenOff { lines }));
            }
        }
        if let Some(damage) = &row.damage {
            return Ok(Some(Err(table.text().error(row.line, damage))));
        }
        let columns = match columns {
            Some(columns) if columns.width == table.columns().len() => columns,
            _ => {
                let known = columns.as_ref().map_or(0, |columns| columns.width);
                let columns = columns.insert(Columns::of(table, deadlines)?);
                let unused = (known..columns.width).filter(|&column| !columns.uses(column));
                let headings = unused.map(|column| table.columns()[column].clone());
                ignored.extend(headings.filter(|heading| !heading.is_empty()));
                notation.columns = columns.numeric().collect();
                columns
            }
        };
        let parsed =
            notation.parse_row(table, row, |notation| columns.command(row, notation, deadlines))?;
        let parsed = parsed.map_err(|mut error| {
            // The flags that settle a reading belong to logs of jobs.
            if error.is_ambiguous && error.advice.is_some() {
                error.advice = Some("write it plainly, as in 1234, 1.5 or 1m30s".to_owned());
            }
            error
        });
        Ok(Some(parsed.map_err(|error| table.error(row, &error)).and_then(|command| {
            let text = table.text();
            check_text(&command.command, text).map_err(|problem| text.error(row.line, problem))?;
            Ok(command)
        })))
    }
}

struct Columns {
    /// How many columns the table had when these were found.
    width: usize,
    command: usize,
    id: Option<usize>,
    release: Option<Cell>,
    /// Of two for one option, the later holds.
    options: Vec<(&'static JobOption, Cell)>,
    /// Those that may hold a label that stands for a deadline.
    labels: Vec<usize>,
}

/// Where a value is in each row, and how it is written.
#[derive(Clone, Copy)]
struct Cell {
    column: usize,
    format: Format,
    unit: Unit,
}

impl Cell {
    fn is_numeric(self) -> bool {
        matches!(self.format, Format::Weight | Format::Duration | Format::PositiveDuration)
    }

    fn read(self, row: &Row, notation: &mut Notation) -> Parsed<Option<Value>> {
        let Self { column, format, unit } = self;
        let Some(text) = row.filled(Some(column)) else { return Ok(None) };
        let in_range = |job: Result<Job, ModelError>| {
            job.map_err(|error| RowError::out_of_range(column, &error))
        };
        Ok(Some(if format == Format::Weight {
            in_range(Job::new(0.0, 0.0, notation.number(row, column)?))?.weight().into()
        } else if self.is_numeric() {
            let seconds =
                in_range(Job::new(0.0, notation.seconds(row, column, unit)?, 1.0))?.size();
            if seconds == 0.0 && format == Format::PositiveDuration {
                return Err(RowError::in_cell(column, "must be above zero, or empty for none"));
            }
            seconds.into()
        } else {
            format.parse(text).map_err(|rule| RowError::in_cell(column, &rule))?
        }))
    }
}

impl Columns {
    fn of(table: &Table, deadlines: &Deadlines) -> Result<Self> {
        let cell = |column: usize, format| Cell {
            column,
            format,
            unit: unit_of(&table.columns()[column]).unwrap_or(Unit::SECOND),
        };
        let named =
            deadlines.column.as_ref().map(|name| DEADLINE.named(table, name)).transpose()?;
        let is_label = |column: &usize| {
            named.map_or_else(|| DEADLINE.answers_to(&table.columns()[*column]), |it| it == *column)
        };
        let labels: Vec<_> = (0..table.columns().len())
            .filter(|it| deadlines.map.is_some() && is_label(it))
            .collect();
        if deadlines.map.as_ref().is_some_and(|map| map.labels().any(|it| it != "*"))
            && labels.is_empty()
        {
            bail!(
                "{}: name the column of --deadline-map's labels with --deadline-column",
                table.name()
            );
        }
        let has_deadlines = deadlines.column.is_some() || deadlines.map.is_some();
        let mut options = Vec::new();
        for option in JobOption::ALL {
            let by_heading = || option.column.map_or(Ok(None), |role| role.find(table));
            let columns = match option.name {
                "deadline" => [named.filter(|_| deadlines.map.is_none()), None],
                "weight" if has_deadlines => continue,
                "size" => [by_heading()?, ESTIMATE.find(table)?],
                _ => [by_heading()?, None],
            };
            options
                .extend(columns.into_iter().flatten().map(|it| (option, cell(it, option.format))));
        }
        Ok(Self {
            width: table.columns().len(),
            command: COMMAND.require(table)?,
            id: ID.find(table)?,
            release: RELEASE.find(table)?.map(|column| cell(column, Format::Duration)),
            options,
            labels,
        })
    }

    fn cells(&self) -> impl Iterator<Item = Cell> {
        self.release.into_iter().chain(self.options.iter().map(|&(_, cell)| cell))
    }

    fn numeric(&self) -> impl Iterator<Item = usize> {
        self.cells().filter(|cell| cell.is_numeric()).map(|cell| cell.column)
    }

    fn uses(&self, column: usize) -> bool {
        [Some(self.command), self.id].contains(&Some(column))
            || self.labels.contains(&column)
            || self.cells().any(|cell| cell.column == column)
    }

    fn mapped_deadline(&self, row: &Row, map: &LabelMap) -> Parsed<Option<f64>> {
        let mut filled = self.labels.iter().copied().filter(|&column| !row.cell(column).is_empty());
        let deadline = filled.clone().find_map(|column| map.own(row.cell(column))).or(map.get("*"));
        match (deadline, filled.next()) {
            (None, Some(column)) => Err(RowError::in_cell(
                column,
                "is not in --deadline-map; add it, or * for all others",
            )),
            _ => Ok(deadline),
        }
    }

    fn command(
        &self,
        row: &Row,
        notation: &mut Notation,
        deadlines: &Deadlines,
    ) -> Parsed<Command> {
        let text = |column| row.filled(column).map(str::to_owned);
        let release = self.release.map(|cell| cell.read(row, notation)).transpose()?.flatten();
        let mut options = JobOptions::default();
        for (option, cell) in &self.options {
            if let Some(value) = cell.read(row, notation)? {
                (option.set)(&mut options, value);
            }
        }
        if let Some(map) = &deadlines.map {
            options.deadline = self.mapped_deadline(row, map)?;
        }
        Ok(Command {
            command: text(Some(self.command)).ok_or_else(|| RowError::in_cell(self.command, ""))?,
            id: text(self.id),
            release: release.and_then(|seconds| seconds.as_f64()),
            options,
            line: row.line,
        })
    }
}
