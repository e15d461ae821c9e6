//! A schedule and its abandoned runs, matched to the jobs that they claim to be of.

use std::path::Path;

use anyhow::Result;

use super::cells::typed::Column;
use super::cells::{Parsed, Row, RowError, Syntax, Table};
use super::error::{ReadError, ReadErrorKind};
use super::log::Log;
use super::options::ReadOptions;
use super::quoted;
use super::roles::{self, Role};
use super::text::{Source, Text};
use super::values::Notation;
use crate::model::{AbandonedRun, JobId, MachineId, Outcome, Reason, Schedule, Status, Workload};

const ID: Role = roles::ID.without_flag();
const STATUS: Role = Role::new("status", &["status"]);
const MACHINE: Role = Role::new("machine", &["machine"]);
const MACHINES: Role = Role::new("machines", &["machines"]);
const REASON: Role = Role::new("reason", &["reason"]);
/// Stands for a number that no machine can have.
const NO_SUCH_MACHINE: MachineId = MachineId(u32::MAX);

/// Reads a schedule of a log's jobs: a table with `id`, `status`, `machine`, `start` and `end`, and
/// with `machines` if jobs are wide. Its times are as `flowtime simulate` writes them, with the [origin](Workload::origin) included.
///
/// # Errors
/// If the file cannot be read, or is [not of these jobs](ReadErrorKind::Mismatch).
pub fn read_schedule(
    path: impl AsRef<Path>,
    log: &Log,
    options: &ReadOptions,
) -> Result<Schedule, ReadError> {
    open(path.as_ref(), options)
        .and_then(|table| schedule(table, log, options))
        .map_err(ReadError::of)
}

/// As [`read_schedule`], from columns in memory that messages call `name`.
///
/// # Errors
/// As for [`read_schedule`].
pub fn read_schedule_columns(
    name: &str,
    columns: Vec<Column>,
    log: &Log,
    options: &ReadOptions,
) -> Result<Schedule, ReadError> {
    let table = Table::of_columns(name, "columns", columns);
    table.and_then(|table| schedule(table, log, options)).map_err(ReadError::of)
}

/// Reads the runs that a schedule abandoned: a table with `id`, `machine`, `start` and `end`.
///
/// # Errors
/// As for [`read_schedule`].
pub fn read_abandoned(
    path: impl AsRef<Path>,
    log: &Log,
    options: &ReadOptions,
) -> Result<Vec<AbandonedRun>, ReadError> {
    open(path.as_ref(), options)
        .and_then(|table| abandoned(table, log, options))
        .map_err(ReadError::of)
}

/// As [`read_abandoned`], from columns in memory that messages call `name`.
///
/// # Errors
/// As for [`read_schedule`].
pub fn read_abandoned_columns(
    name: &str,
    columns: Vec<Column>,
    log: &Log,
    options: &ReadOptions,
) -> Result<Vec<AbandonedRun>, ReadError> {
    let table = Table::of_columns(name, "columns", columns);
    table.and_then(|table| abandoned(table, log, options)).map_err(ReadError::of)
}

fn open(path: &Path, options: &ReadOptions) -> Result<Table> {
    let text = Text::new(Source::open(path, options.progress)?, None)?;
    let roles = [ID, STATUS, MACHINE, roles::START, roles::END];
    let is_known = |heading: &str| roles.iter().any(|role| role.answers_to(heading));
    Table::open(text, Syntax::SCHEDULE, &[], &is_known)
}

fn mismatch(problem: String) -> anyhow::Error {
    ReadError::new(ReadErrorKind::Mismatch, problem).into()
}

fn schedule(table: Table, log: &Log, options: &ReadOptions) -> Result<Schedule> {
    let (workload, columns) = (log.workload(), Columns::of(&table, true)?);
    let mut outcomes = vec![None; workload.jobs().len()];
    let mut wide = Vec::new();
    each_row(table, &columns, workload, options, |job, outcome, machines| {
        wide.extend((machines.len() > 1).then_some((JobId(job as u64), machines)));
        outcomes[job].replace(outcome).map(|_| "is repeated in the schedule")
    })?;
    if let Some(missing) = outcomes.iter().position(Option::is_none) {
        let id = quoted(workload.id(JobId(missing as u64)));
        return Err(mismatch(format!("job {id} is missing from the schedule")));
    }
    Ok(Schedule::new(outcomes.into_iter().flatten().collect()).with_machines(wide))
}

fn abandoned(table: Table, log: &Log, options: &ReadOptions) -> Result<Vec<AbandonedRun>> {
    let mut runs = Vec::new();
    if !table.has_no_objects() {
        let columns = Columns::of(&table, false)?;
        each_row(table, &columns, log.workload(), options, |job, outcome, _| {
            let Some((machine, start)) = outcome.run() else {
                return Some("is abandoned on no machine");
            };
            runs.push(AbandonedRun { job: JobId(job as u64), machine, start, end: outcome.end() });
            None
        })?;
    }
    Ok(runs)
}

/// Gives `take` each row's job, outcome and machines. It gives back what is wrong with them, if anything is.
fn each_row(
    mut table: Table,
    columns: &Columns,
    workload: &Workload,
    options: &ReadOptions,
    mut take: impl FnMut(usize, Outcome, Vec<MachineId>) -> Option<&'static str>,
) -> Result<()> {
    let mut notation = Notation::beside_jobs(&table, options.conventions.decimal);
    notation.columns = vec![columns.start, columns.end];
    let (mut index, mut row) = (Index { workload, next: 0, positions: None }, Row::default());
    while table.read(&mut row)? {
        // Only a file can have been guarded against a spreadsheet.
        if table.typed_mut().is_none() {
            row.unguard(columns.id);
        }
        let parse = |notation: &mut _| columns.outcome(&row, notation, workload.origin());
        let outcome = notation.parse_row(&mut table, &row, parse)?;
        let outcome = outcome.map_err(|error| table.error(&row, &error))?;
        let machines =
            columns.machines(&row, &outcome).map_err(|error| table.error(&row, &error))?;
        let id = row.cell(columns.id);
        let problem = match index.position(id).map(|position| take(position, outcome, machines)) {
            Some(None) if outcome.run().is_some_and(|(machine, _)| machine == NO_SUCH_MACHINE) => {
                &format!("is on machine {}, which the pool lacks", row.cell(columns.machine))
            }
            Some(None) => continue,
            Some(Some(problem)) => problem,
            None => "is unknown: it is not among the jobs",
        };
        let (line, among) =
            (table.text().line_word(), columns.status.map_or(" of the abandoned runs", |_| ""));
        return Err(mismatch(format!(
            "job {} on {line} {}{among} {problem}",
            quoted(id),
            row.line
        )));
    }
    Ok(())
}

/// Finds jobs by id. Rows in the jobs' own order, as ours are, need no map.
struct Index<'a> {
    workload: &'a Workload,
    next: usize,
    positions: Option<foldhash::HashMap<&'a str, usize>>,
}

impl Index<'_> {
    fn position(&mut self, id: &str) -> Option<usize> {
        let (workload, jobs) = (self.workload, self.workload.jobs().len());
        let id_at = |position: usize| workload.id(JobId(position as u64));
        let position = if self.next < jobs && id_at(self.next) == id {
            self.next
        } else {
            let all = || (0..jobs).map(|position| (id_at(position), position)).collect();
            *self.positions.get_or_insert_with(all).get(id)?
        };
        self.next = position + 1;
        Some(position)
    }
}

struct Columns {
    id: usize,
    /// Abandoned runs have none.
    status: Option<usize>,
    machine: usize,
    machines: Option<usize>,
    start: usize,
    end: usize,
    reason: Option<usize>,
}

impl Columns {
    fn of(table: &Table, has_status: bool) -> Result<Self> {
        Ok(Self {
            id: ID.require(table)?,
            status: has_status.then(|| STATUS.require(table)).transpose()?,
            machine: MACHINE.require(table)?,
            machines: MACHINES.find(table)?,
            start: roles::START.require(table)?,
            end: roles::END.require(table)?,
            reason: REASON.find(table)?,
        })
    }

    /// All the machines of a row that lists them, beginning with that of its `machine` column.
    fn machines(&self, row: &Row, outcome: &Outcome) -> Parsed<Vec<MachineId>> {
        let (Some(column), Some(cell)) = (self.machines, row.filled(self.machines)) else {
            return Ok(Vec::new());
        };
        let words = cell.split([' ', ',', '[', ']']).filter(|word| !word.is_empty());
        let mut machines = (words.map(|word| word.parse().map(MachineId)))
            .collect::<Result<Vec<_>, _>>()
            .map_err(|_| RowError::in_cell(column, "must be machines' numbers, between spaces"))?;
        let first = outcome.run().map(|(machine, _)| machine);
        match machines.iter().position(|&machine| Some(machine) == first) {
            Some(position) => machines[..=position].rotate_right(1),
            None if machines.is_empty() => {}
            None => return Err(RowError::in_cell(column, "must include the job's \"machine\"")),
        }
        Ok(machines)
    }

    fn outcome(&self, row: &Row, notation: &mut Notation, origin: f64) -> Parsed<Outcome> {
        let reason = row.filled(self.reason).and_then(Reason::from_name);
        let rejected = Status::Rejected(reason.unwrap_or(Reason::Unstated));
        let status = self.status.map_or(Ok(Status::Cancelled), |column| {
            let mut all =
                [Status::Completed, rejected, Status::Failed, Status::Cancelled].into_iter();
            all.find(|status| status.name().eq_ignore_ascii_case(row.cell(column))).ok_or_else(
                || RowError::in_cell(column, "must be completed, rejected, failed or cancelled"),
            )
        })?;
        let end = notation.number(row, self.end)? - origin;
        if row.cell(self.machine).is_empty() && row.cell(self.start).is_empty() {
            return Ok(Outcome::never_ran(status, end));
        }
        let machine = notation.number(row, self.machine)?;
        if machine.fract() != 0.0 {
            return Err(RowError::in_cell(self.machine, "must be a machine's number"));
        }
        let machine = u32::try_from(machine as i64).map_or(NO_SUCH_MACHINE, MachineId);
        Ok(Outcome::ran(status, machine, notation.number(row, self.start)? - origin, end))
    }
}
