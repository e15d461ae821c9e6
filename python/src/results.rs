//! The library's results, kept so that their tables and pages are made only when asked for.

use std::sync::Arc;

use flowtime::formats::Log;
use flowtime::model::{Pool, Schedule};
use flowtime::report::{Page, Report};
use flowtime::study::{self, StudyError};
use pyo3::prelude::*;

use crate::errors;
use crate::table::Table;
use crate::work::interruptibly;

/// What the command prints, with `--json` and without.
#[pyclass(frozen, subclass, get_all, module = "flowtime._native")]
pub struct Answer {
    json: String,
    text: String,
}

impl Answer {
    pub fn of(report: &impl Report) -> Self {
        Self { json: report.to_json(), text: report.to_text() }
    }
}

/// The jobs and the pool that a schedule is of.
pub struct Subject {
    pub log: Arc<Log>,
    pub pool: Pool,
    pub has_whole_kinds: bool,
}

impl Subject {
    /// The schedule's rows, and its abandoned runs.
    pub fn tables(&self, py: Python<'_>, schedule: &Schedule) -> (Table, Table) {
        let Self { log, pool, has_whole_kinds } = self;
        py.detach(|| {
            let rows = Table::of_schedule(log, *has_whole_kinds, pool, schedule);
            (rows, Table::of_abandoned(log.workload(), schedule))
        })
    }
}

#[pyclass(frozen, extends = Answer, module = "flowtime._native")]
pub struct Run(pub study::Run, pub Subject);

#[pymethods]
impl Run {
    fn tables(&self, py: Python<'_>) -> (Table, Table) {
        self.1.tables(py, self.0.schedule())
    }

    fn page(&self, py: Python<'_>) -> PyResult<String> {
        let run = self.0.clone();
        swept_page(py, move |progress| study::Comparison::around(&run, progress))
    }
}

#[pyclass(frozen, extends = Answer, module = "flowtime._native")]
pub struct Bounds(pub study::Bounds, pub Subject);

#[pymethods]
impl Bounds {
    fn tables(&self, py: Python<'_>) -> (Table, Table) {
        self.1.tables(py, self.0.bracket().schedule())
    }
}

#[pyclass(frozen, extends = Answer, module = "flowtime._native")]
pub struct Comparison(pub study::Comparison);

#[pymethods]
impl Comparison {
    fn page(&self, py: Python<'_>, sweep: bool) -> PyResult<String> {
        let comparison = self.0.clone();
        if sweep {
            swept_page(py, |_| Ok(comparison))
        } else {
            interruptibly(py, move |_| comparison.to_html())
        }
    }
}

#[pyclass(frozen, extends = Answer, module = "flowtime._native")]
pub struct Capacity(pub study::Capacity);

#[pymethods]
impl Capacity {
    fn page(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_html())
    }
}

#[pyclass(frozen, extends = Answer, module = "flowtime._native")]
pub struct ByPool {
    /// The name and the result of each pool that has one.
    #[pyo3(get)]
    pub parts: Vec<(String, Py<PyAny>)>,
    pub whole: Box<dyn Page + Send + Sync>,
}

#[pymethods]
impl ByPool {
    fn page(&self, py: Python<'_>) -> String {
        py.detach(|| self.whole.to_html())
    }
}

fn swept_page(
    py: Python<'_>,
    compare: impl FnOnce(study::Progress<'_>) -> Result<study::Comparison, StudyError> + Send + 'static,
) -> PyResult<String> {
    let page = interruptibly(py, move |progress| {
        let mut comparison = compare(progress)?;
        comparison.add_budget_sweep(progress)?;
        Ok(comparison.to_html())
    });
    page?.map_err(errors::of_study)
}
