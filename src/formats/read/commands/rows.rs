//! Commands in a table.

use crate::model::{Job, ModelError};
use anyhow::{Result, bail};

use super::{BrokenOff, Command, Deadlines, check_text};
use crate::formats::read::cells::{Parsed, Row, RowError, Table};
use crate::formats::read::options::LabelMap;
use crate::formats::read::roles::{self, Role, unit_of};
use crate::formats::read::values::{Conventions, Notation, Unit};

const COMMAND: Role = Role::new("command", &["command", "cmd", "commandline"]);
const ID: Role = roles::ID.without_flag();
const RELEASE: Role = roles::RELEASE.without_flag().or(&[]);
const SIZE: Role = roles::SIZE.without_flag();
const ESTIMATE: Role = roles::ESTIMATE.without_flag();
const WEIGHT: Role = roles::WEIGHT.without_flag();
const KIND: Role = Role::new("kind", &["kind"]);
const TIMEOUT: Role = Role::new("timeout", &["timeout", "timelimit"]);
const RETRIES: Role = Role::new("retries", &["retries"]);
const RESTART: Role = Role::new("restart", &["restart", "restartable"]);
/// Its names are those of the columns in which `--deadline-map` looks, unless one is named.
#[rustfmt::skip]
const DEADLINE: Role = Role::new("deadline", &[
    "deadline", "weight", "priority", "prio", "tier", "class", "qos", "queue", "partition", "kind",
]).flag("--deadline-column");
const DETAILS: [Role; 7] = [ID, RELEASE, SIZE, ESTIMATE, WEIGHT, KIND, TIMEOUT];

/// Whether these cells are headings, with at least `least` known ones besides the command's.
pub fn is_header(row: &Row, least: usize) -> bool {
    let is_word = |cell: &str| cell.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    count_headings(row, &[COMMAND]) > 0
        && (count_headings(row, &DETAILS) > 0 || (least == 0 && row.cells().all(is_word)))
}

/// Names are matched without their punctuation, but `./cmd` and `cmd &` are not headings.
fn count_headings(row: &Row, roles: &[Role]) -> usize {
    let is_wordy = |cell: &&str| {
        cell.len() < 40
            && cell.starts_with(char::is_alphabetic)
            && cell.chars().all(|letter| letter.is_alphanumeric() || " _-()[]".contains(letter))
    };
    row.cells()
        .filter(is_wordy)
        .filter(|cell| roles.iter().any(|role| role.answers_to(cell)))
        .count()
}

/// Whether these cells are the headings of a table of jobs, with no command among them.
pub fn lacks_command(row: &Row) -> bool {
    count_headings(row, &DETAILS) >= 2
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
                let times = columns.times.iter().flatten().map(|&(column, _)| column);
                notation.columns = times.chain(columns.weight).collect();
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
    kind: Option<usize>,
    weight: Option<usize>,
    retries: Option<usize>,
    restart: Option<usize>,
    /// Those that may hold a label that stands for a deadline.
    labels: Vec<usize>,
    /// The release, size, estimate, timeout and deadline.
    times: [Option<(usize, Unit)>; 5],
}

impl Columns {
    fn of(table: &Table, deadlines: &Deadlines) -> Result<Self> {
        let with_unit =
            |column: usize| (column, unit_of(&table.columns()[column]).unwrap_or(Unit::SECOND));
        let timed = |role: Role| role.find(table).map(|column| column.map(with_unit));
        let named =
            deadlines.column.as_ref().map(|name| DEADLINE.named(table, name)).transpose()?;
        let deadline = named.filter(|_| deadlines.map.is_none()).map(with_unit);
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
        Ok(Self {
            width: table.columns().len(),
            command: COMMAND.require(table)?,
            id: ID.find(table)?,
            kind: KIND.find(table)?,
            weight: if has_deadlines { None } else { WEIGHT.find(table)? },
            retries: RETRIES.find(table)?,
            restart: RESTART.find(table)?,
            labels,
            times: [timed(RELEASE)?, timed(SIZE)?, timed(ESTIMATE)?, timed(TIMEOUT)?, deadline],
        })
    }

    fn uses(&self, column: usize) -> bool {
        let Self { command, id, kind, weight, retries, restart, .. } = *self;
        [Some(command), id, kind, weight, retries, restart].contains(&Some(column))
            || self.labels.contains(&column)
            || self.times.iter().flatten().any(|&(timed, _)| timed == column)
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
        let in_range = |column: usize, job: Result<Job, ModelError>| {
            job.map_err(|error| RowError::out_of_range(column, &error))
        };
        let mut times = [None; 5];
        for (time, &found) in times.iter_mut().zip(&self.times) {
            if let Some((column, unit)) = found.filter(|&(column, _)| !row.cell(column).is_empty())
            {
                let seconds = notation.seconds(row, column, unit)?;
                *time = Some(in_range(column, Job::new(0.0, seconds, 1.0))?.size());
            }
        }
        let [release, size, estimate, timeout, deadline] = times;
        if let (Some(0.0), Some((column, _))) = (timeout, self.times[3]) {
            return Err(RowError::in_cell(column, "must be above zero, or empty for no timeout"));
        }
        if let (Some(0.0), Some((column, _))) = (deadline, self.times[4]) {
            return Err(RowError::in_cell(column, "must be above zero"));
        }
        let mapped =
            deadlines.map.as_ref().map(|map| self.mapped_deadline(row, map)).transpose()?;
        let mut weight = None;
        if let Some(column) = self.weight.filter(|&column| !row.cell(column).is_empty()) {
            let number = notation.number(row, column)?;
            weight = Some(in_range(column, Job::new(0.0, 0.0, number))?.weight());
        }
        Ok(Command {
            command: text(Some(self.command)).ok_or_else(|| RowError::in_cell(self.command, ""))?,
            id: text(self.id),
            kind: text(self.kind),
            release,
            size,
            estimate,
            weight,
            timeout,
            deadline: deadline.or(mapped.flatten()),
            retries: word(row, self.retries, "must be a whole number", |it| it.parse().ok())?,
            restart: word(row, self.restart, "must be yes or no", yes_or_no)?,
            line: row.line,
        })
    }
}

/// The value of a cell that may be empty or missing.
fn word<T>(
    row: &Row,
    column: Option<usize>,
    rule: &str,
    read: fn(&str) -> Option<T>,
) -> Parsed<Option<T>> {
    let cell = column.zip(row.filled(column));
    cell.map(|(column, text)| read(text).ok_or_else(|| RowError::in_cell(column, rule))).transpose()
}

fn yes_or_no(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "yes" | "y" | "true" | "1" => Some(true),
        "no" | "n" | "false" | "0" | "never" => Some(false),
        _ => None,
    }
}
