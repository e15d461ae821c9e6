//! Jobs and schedules as tables.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use flowtime::formats::Log;
use flowtime::model::{Job, JobId, Kind, Outcome, Pool, Schedule, Status, Workload};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyCapsule, PyList};

use crate::arrow;
use crate::cells::{Cells, Columns};

/// Named columns of one length.
#[pyclass(frozen, module = "flowtime._native")]
pub struct Table {
    columns: Arc<Columns>,
    /// For each row, its position in the table in memory that the jobs came from.
    source_rows: Option<Vec<usize>>,
}

#[pymethods]
impl Table {
    #[getter]
    fn names(&self) -> Vec<String> {
        self.columns.0.iter().map(|(name, _)| name.to_string_lossy().into_owned()).collect()
    }

    fn __len__(&self) -> usize {
        self.columns.rows()
    }

    /// Return a column's first `rows` values, with None for those that are missing.
    fn values<'py>(
        &self,
        py: Python<'py>,
        column: usize,
        rows: usize,
    ) -> PyResult<Bound<'py, PyList>> {
        let cells = &self.columns.0[column].1;
        // Most text is a label that the row before has too, and can share its string.
        let mut last = ("", py.None());
        let value = |row: usize| match cells {
            _ if cells.is_missing(row) => Ok(py.None()),
            Cells::Floats(values) => values[row].into_py_any(py),
            Cells::Counts(values) => values[row].into_py_any(py),
            Cells::Text { offsets, text } => {
                let text = &text[offsets[row] as usize..offsets[row + 1] as usize];
                if text != last.0 {
                    last = (text, text.into_py_any(py)?);
                }
                Ok(last.1.clone_ref(py))
            }
        };
        PyList::new(
            py,
            (0..rows.min(self.columns.rows())).map(value).collect::<PyResult<Vec<_>>>()?,
        )
    }

    /// Return a column of numbers as its NumPy type and its bytes, or None for one of text.
    /// NaN, or a negative whole number, is missing.
    fn numbers<'py>(
        &self,
        py: Python<'py>,
        column: usize,
    ) -> Option<(&'static str, Bound<'py, PyByteArray>)> {
        let (dtype, words): (_, Vec<[u8; 8]>) = match &self.columns.0[column].1 {
            Cells::Floats(values) => {
                ("float64", values.iter().map(|it| it.to_ne_bytes()).collect())
            }
            Cells::Counts(values) => ("int64", values.iter().map(|it| it.to_ne_bytes()).collect()),
            Cells::Text { .. } => return None,
        };
        Some((dtype, PyByteArray::new(py, words.as_flattened())))
    }

    /// Return each row's position in the table that was read, as 64-bit numbers, or None for a file.
    fn source_rows<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyByteArray>> {
        let words = self.source_rows.as_ref()?.iter().map(|&row| (row as i64).to_ne_bytes());
        Some(PyByteArray::new(py, words.collect::<Vec<_>>().as_flattened()))
    }

    /// Return a capsule that holds an Arrow stream.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        arrow::export(py, Arc::clone(&self.columns))
    }
}

impl Table {
    pub fn of_jobs(log: &Log, has_whole_kinds: bool) -> Self {
        let (workload, mut table) = (log.workload(), jobs(log.workload()));
        add_details(&mut table, log, has_whole_kinds);
        if log.has_recorded_runs() {
            let runs = || ids(workload).map(|id| log.recorded_run(id));
            let origin = workload.origin();
            table.0.extend([
                (c"start", Cells::floats(runs().map(|run| Some(origin + run?.start)))),
                (c"end", Cells::floats(runs().map(|run| Some(origin + run?.end)))),
            ]);
        }
        Self { columns: Arc::new(table), source_rows: source_rows(log) }
    }

    /// The columns of the command's schedule CSV, and then the flow times. Jobs from a table in
    /// memory keep its order.
    pub fn of_schedule(log: &Log, has_whole_kinds: bool, pool: &Pool, schedule: &Schedule) -> Self {
        let (workload, origin) = (log.workload(), log.workload().origin());
        let outcomes = || schedule.outcomes().iter();
        let runs = || outcomes().map(Outcome::run);
        let reasons = outcomes().map(|outcome| match outcome.status() {
            Status::Rejected(reason) => reason.name(),
            _ => "",
        });
        let of_completed = |figure: fn(&Job, f64) -> f64| {
            Cells::floats(workload.jobs().iter().zip(outcomes()).map(|(job, outcome)| {
                (outcome.status() == Status::Completed).then(|| figure(job, outcome.end()))
            }))
        };
        let mut table = jobs(workload);
        table.0.extend([
            (c"status", Cells::text(outcomes().map(|outcome| outcome.status().name()))),
            (c"machine", Cells::counts(runs().map(|run| Some(run?.0.0)))),
            (c"speed", Cells::floats(runs().map(|run| Some(pool.speeds()[run?.0.index()])))),
            (c"start", Cells::floats(runs().map(|run| Some(origin + run?.1)))),
            (c"end", Cells::floats(outcomes().map(|outcome| origin + outcome.end()))),
            (c"reason", Cells::text(reasons)),
        ]);
        add_details(&mut table, log, has_whole_kinds);
        if workload.jobs().iter().any(|job| job.slots() > 1) {
            let spaced = |id| {
                let numbers = schedule.machines(id).iter().map(|machine| machine.0.to_string());
                numbers.collect::<Vec<_>>().join(" ")
            };
            table.0.push((c"machines", Cells::text(ids(workload).map(spaced))));
        }
        table.0.extend([
            (c"flow", of_completed(|job, end| end - job.release())),
            (c"weighted_flow", of_completed(Job::weighted_flow)),
        ]);
        let mut source_rows = source_rows(log);
        if let Some(rows) = source_rows.as_mut().filter(|rows| !rows.is_sorted()) {
            let mut order: Vec<usize> = (0..rows.len()).collect();
            order.sort_by_key(|&job| rows[job]);
            table.0.iter_mut().for_each(|(_, cells)| *cells = cells.reordered(&order));
            rows.sort_unstable();
        }
        Self { columns: Arc::new(table), source_rows }
    }

    pub fn of_abandoned(workload: &Workload, schedule: &Schedule) -> Self {
        let (runs, origin) = (|| schedule.abandoned().iter(), workload.origin());
        // An id has the same type here as in the schedule.
        let ids = match id_cells(workload) {
            Cells::Counts(ids) => Cells::Counts(runs().map(|run| ids[run.job.index()]).collect()),
            _ => Cells::text(runs().map(|run| workload.id(run.job))),
        };
        let columns = Arc::new(Columns(vec![
            (c"id", ids),
            (c"machine", Cells::counts(runs().map(|run| Some(run.machine.0)))),
            (c"start", Cells::floats(runs().map(|run| origin + run.start))),
            (c"end", Cells::floats(runs().map(|run| origin + run.end))),
        ]));
        Self { columns, source_rows: None }
    }
}

fn ids(workload: &Workload) -> impl Iterator<Item = JobId> + Clone + use<> {
    (0..workload.jobs().len() as u64).map(JobId)
}

fn id_cells(workload: &Workload) -> Cells {
    Cells::ids(ids(workload).map(|id| workload.id(id)))
}

fn jobs(workload: &Workload) -> Columns {
    let jobs = || workload.jobs().iter();
    Columns(vec![
        (c"id", id_cells(workload)),
        (c"release", Cells::floats(jobs().map(|job| workload.origin() + job.release()))),
        (c"size", Cells::floats(jobs().map(Job::size))),
        (c"weight", Cells::floats(jobs().map(Job::weight))),
    ])
}

/// Adds the columns that only some logs have.
fn add_details(table: &mut Columns, log: &Log, has_whole_kinds: bool) {
    let workload = log.workload();
    let jobs = || workload.jobs().iter();
    if workload.has_estimates() {
        table.0.push((c"estimate", Cells::floats(ids(workload).map(|id| workload.estimate(id)))));
    }
    if jobs().any(|job| job.kind() != Kind::default()) {
        table.0.push((c"kind", kinds(log, has_whole_kinds)));
    }
    if ids(workload).any(|id| log.tier(id).is_some()) {
        table.0.push((c"tier", Cells::text(ids(workload).map(|id| log.tier(id).unwrap_or("")))));
    }
    if jobs().any(|job| job.deadline().is_some()) {
        table.0.push((c"deadline", Cells::floats(jobs().map(Job::deadline))));
    }
    if jobs().any(|job| !job.needs().is_empty()) {
        table.0.push((c"needs", Cells::text(jobs().map(|job| job.needs().to_string()))));
    }
    if jobs().any(|job| job.slots() > 1) {
        table.0.push((c"slots", Cells::counts(jobs().map(|job| Some(job.slots())))));
    }
}

/// The readers keep only so many names. Each kind past those is called `#1`, `#2` and so on.
fn kinds(log: &Log, are_whole: bool) -> Cells {
    let mut unnamed = HashMap::new();
    let names = log.workload().jobs().iter().map(|job| match log.kind_name(job.kind()) {
        _ if job.kind() == Kind::default() => Cow::Borrowed(""),
        Some(name) => Cow::Borrowed(name),
        None => {
            let next = unnamed.len() + 1;
            Cow::Owned(format!("#{}", unnamed.entry(job.kind()).or_insert(next)))
        }
    });
    let names: Vec<_> = names.collect();
    let number = |name: &Cow<'_, str>| match &**name {
        "" => Some(-1),
        name => name.parse().ok().filter(|&number| number >= 0),
    };
    let numbers = are_whole.then(|| names.iter().map(number).collect()).flatten();
    numbers.map_or_else(|| Cells::text(names.iter()), Cells::Counts)
}

/// Where each job was in the table in memory that it came from, if it came from one.
fn source_rows(log: &Log) -> Option<Vec<usize>> {
    ids(log.workload()).map(|id| log.row(id)).collect()
}
