//! The output of Slurm's `sacct`, with bars, in fixed widths, or saved as CSV.

mod arrays;
mod recognise;
mod runs;

use anyhow::{Result, bail};

use self::arrays::array_tasks;
use self::recognise::{IDS, TIMES};
pub use self::recognise::{is_heading, recognises};
use self::runs::Run;
pub use self::runs::Runs;
use super::{Dialect, RowKind};
use crate::formats::read::cells::{Parsed, Row, RowError, Separator, Table};
use crate::formats::read::jobs::list::JobList;
use crate::formats::read::jobs::notes::ReadNotes;
use crate::formats::read::jobs::record::Record;
use crate::formats::read::limits;
use crate::formats::read::options::ReadOptions;
use crate::formats::read::roles::{Fields, NEVER_STARTED, Schema, Unfinished};
use crate::formats::read::values::Unit;
use crate::model::ModelError;

static SCHEMA: Schema = Schema {
    name: "Slurm sacct",
    id: &IDS,
    // A held, deferred or dependent job cannot run until it is eligible.
    release: &["Eligible", "Submit"],
    size: &["ElapsedRaw", "Elapsed"],
    start: &["Start"],
    end: &["End"],
    pause: &["Suspended"],
    kind: &["Kind", "User", "UID", "Account", "JobName"],
    state: &["State"],
    unit: Some(Unit::SECOND),
    units: &[("TimelimitRaw", Unit::MINUTE), ("ElapsedRaw", Unit::SECOND)],
    unfinished: Unfinished::KeepRunning,
    ..Schema::OWN_NAMES
};
/// Columns that every job has a value in, and no step.
const JOBS_ONLY: [&str; 6] = ["Partition", "User", "Timelimit", "TimelimitRaw", "QOS", "Priority"];
const COMMAND: &str = "sacct --allusers --allocations --duplicates --parsable2 \
    --starttime now-30days \
    --format JobID,Submit,Eligible,Start,End,Elapsed,State,User,AllocCPUS,Partition,QOS,Timelimit";
/// Columns of users' own text, which may hold the separator.
const FREE_TEXT: [&str; 7] =
    ["JobName", "SubmitLine", "Constraints", "Comment", "AdminComment", "WorkDir", "Extra"];
const COUNTS: [&str; 6] = ["ElapsedRaw", "AllocCPUS", "NCPUS", "ReqCPUS", "NNodes", "Priority"];

pub struct Sacct<'a> {
    width: usize,
    is_fixed_width: bool,
    job_id: Option<usize>,
    raw_id: Option<usize>,
    start: Option<usize>,
    end: Option<usize>,
    state: Option<usize>,
    nodes: Option<usize>,
    free_text: Vec<usize>,
    /// Columns whose cells begin with a digit, if they are known.
    numeric: Vec<usize>,
    /// Where there is no id to tell a step by: the name's column, and those empty for a step.
    step_signs: Option<(Option<usize>, Vec<usize>)>,
    submit: Option<usize>,
    runs: &'a mut Runs,
    steps: usize,
    array_tasks: usize,
}

impl<'a> Sacct<'a> {
    pub fn of(table: &Table, options: &ReadOptions, runs: &'a mut Runs) -> Result<Self> {
        let find =
            |name: &str| table.columns().iter().position(|own| own.eq_ignore_ascii_case(name));
        let has = |name| find(name).is_some();
        let has_size = has("Elapsed") || has("ElapsedRaw") || (has("Start") && has("End"));
        if !((has("Submit") || has("Eligible") || options.release_column.is_some())
            && (has_size || options.size_column.is_some()))
        {
            bail!(
                "{}: a Slurm log needs Submit and Elapsed columns, and a header or --columns. \
                 This command gives them:\n{COMMAND}",
                table.name()
            );
        }
        let all = |names: &[&str]| names.iter().filter_map(|name| find(name)).collect::<Vec<_>>();
        let mut free_text = all(&FREE_TEXT);
        free_text.sort_unstable();
        Ok(Self {
            width: table.columns().len(),
            is_fixed_width: matches!(table.separator(), Some(Separator::Widths(_))),
            job_id: find("JobID"),
            raw_id: find("JobIDRaw"),
            start: find("Start"),
            end: find("End"),
            state: find("State"),
            nodes: find("NodeList"),
            free_text,
            numeric: [all(&IDS), all(&TIMES), all(&COUNTS)].concat(),
            step_signs: IDS.iter().all(|id| !has(id)).then(|| (find("JobName"), all(&JOBS_ONLY))),
            submit: find("Submit"),
            runs,
            steps: 0,
            array_tasks: 0,
        })
    }

    /// Gives a row's surplus cells back to the text that they were cut from. Each column of text
    /// takes as many as leave the columns up to the next one looking right.
    fn mend(&self, row: &mut Row) -> Parsed<()> {
        for (index, &column) in self.free_text.iter().enumerate() {
            let next = self.free_text.get(index + 1).copied().unwrap_or(self.width);
            let checked = self.numeric.iter().filter(|at| (column..next).contains(at));
            let score = |extra: &usize| -> usize {
                checked.clone().map(|at| looks_numeric(row.cell(at + extra))).sum()
            };
            let surplus = row.width() - self.width;
            // Of equally good choices the last column takes the most, and the others the fewest.
            let extra = match next == self.width {
                true => (0..=surplus).max_by_key(score),
                false => (0..=surplus).rev().max_by_key(score),
            };
            row.join(column, extra.unwrap_or(0));
        }
        match row.cells().skip(self.width).all(str::is_empty) {
            true => Ok(()),
            false => Err(self.misfit(row)),
        }
    }

    fn misfit(&self, row: &Row) -> Box<RowError> {
        RowError::in_row(format!("the row has {} cells for {} columns", row.width(), self.width))
    }

    fn never_started(&self, row: &Row) -> bool {
        self.start.is_some_and(|start| is_unknown(row.cell(start)))
            || row.filled(self.state) == Some("PENDING")
            || row.filled(self.nodes).is_some_and(|nodes| nodes.starts_with("None assig"))
    }

    /// Puts the raw id in place of one that was cut, and refuses any other cut value.
    fn check_cuts(&self, row: &mut Row, fields: &Fields) -> Parsed<()> {
        let is_cut = |row: &Row, column: usize| row.cell(column).ends_with('+');
        if let (Some(id), Some(raw_id)) = (fields.id, self.raw_id)
            && is_cut(row, id)
        {
            row.copy(raw_id, id);
        }
        let mut used =
            fields.id.into_iter().chain([fields.times.release.column, fields.times.size_column()]);
        used.find(|&column| is_cut(row, column)).map_or(Ok(()), |column| {
            Err(RowError::in_cell(column, "was cut short by sacct; run it with --parsable2"))
        })
    }

    fn is_step(&self, row: &Row) -> bool {
        if let Some((name, jobs_only)) = &self.step_signs {
            return matches!(row.filled(*name), Some("batch" | "extern"))
                || (!jobs_only.is_empty() && jobs_only.iter().all(|&at| row.cell(at).is_empty()));
        }
        // The dots of `2_[1,3,56...]` stand for more tasks.
        let has_dot =
            |column| row.filled(column).is_some_and(|id| id.contains('.') && !id.contains("..."));
        has_dot(self.job_id) || has_dot(self.raw_id)
    }
}

impl Dialect for Sacct<'_> {
    fn schema(&self) -> &'static Schema {
        &SCHEMA
    }

    fn jobs_in(&self, row: &Row) -> usize {
        row.filled(self.job_id).map_or(1, arrays::at_least)
    }

    fn screen(&mut self, row: &mut Row, fields: &Fields) -> Parsed<RowKind> {
        if row.width() > self.width {
            self.mend(row)?;
        } else if row.width() + 1 < self.width {
            return Err(self.misfit(row));
        }
        if self.is_step(row) {
            self.steps += 1;
            return Ok(RowKind::Drop);
        }
        if self.never_started(row) {
            return Ok(RowKind::Skip(NEVER_STARTED));
        }
        if self.is_fixed_width {
            self.check_cuts(row, fields)?;
        }
        // A time limit may be a word, such as UNLIMITED or Partition_Limit.
        if let Some(estimate) = fields.estimate
            && row.cell(estimate.column).starts_with(char::is_alphabetic)
        {
            row.set(estimate.column, "");
        }
        Ok(RowKind::Job)
    }

    fn add(
        &mut self,
        id: &str,
        record: &Record,
        row: &Row,
        jobs: &mut JobList,
    ) -> Result<(), ModelError> {
        let run = Run {
            submit: row.filled(self.submit),
            start: row.filled(self.start),
            has_ended: !self.end.is_some_and(|end| is_unknown(row.cell(end)))
                && row.filled(self.state) != Some("RUNNING"),
            is_resizing: row.filled(self.state) == Some("RESIZING"),
            line: row.line,
        };
        let Some((array, tasks)) = array_tasks(id) else {
            return self.runs.add(id, &run, record, jobs);
        };
        self.array_tasks += arrays::count(&tasks);
        if self.array_tasks > limits::ARRAY_TASKS {
            return Err(ModelError::TooMany {
                what: "tasks in ranges",
                limit: limits::ARRAY_TASKS,
            });
        }
        let mut tasks = tasks.into_iter().flat_map(|(range, step)| range.step_by(step));
        tasks.try_for_each(|task| self.runs.add(&format!("{array}_{task}"), &run, record, jobs))
    }

    fn finish(self, notes: &mut ReadNotes) -> Result<()> {
        notes.tally(self.steps, "rows dropped as steps of a job");
        Ok(())
    }
}

fn is_unknown(cell: &str) -> bool {
    matches!(cell, "" | "Unknown" | "None")
}

/// How much a cell looks like a time or a count: 2 for one, 1 for a word that stands for none.
fn looks_numeric(cell: &str) -> usize {
    let is_numeric = cell.starts_with(|letter: char| letter.is_ascii_digit());
    2 * usize::from(is_numeric) + usize::from(is_unknown(cell))
}
